"""Listing commits, pruning their journals, and the stored sample of the present formats."""

import shutil

import pytest

from fatview import open_disk
from fatview.storage.edits import Edit
from fatview.storage.files import Files
from fatview.storage.lazy_bytes import repeated
from fatview.storage.snapshot import Patch
from tests.storage.test_commit import DATA, interrupt, overwrite
from tests.support.commands import fatview, refusal
from tests.support.disks import Image
from tests.support.pilot import editing

MIB = 1 << 20
PATTERN_DISK = bytes(range(256)) * 16


@pytest.fixture
def disk(tmp_path):
    """With three commits of 1 MiB each."""
    path = Image.volume(16).save(tmp_path / "disk.img")
    with open_disk(path) as document:
        for pattern in (b"a", b"b", b"c"):
            document.apply(Edit(f"fill {pattern.decode()}", (Patch(MIB, repeated(MIB, pattern)),)))
            document.commit()
    return path


def pruned(path):
    return {row["id"]: row["pruned"] for row in fatview("history", path, "--json").rows}


def test_history_reads_only_what_it_lists(disk, state, monkeypatch):
    sizes = []
    read_part = Files.read_part
    monkeypatch.setattr(Files, "read_part", lambda *words: sizes.append(words[-1]) or read_part(*words))
    assert "finished  sectors 2048–4095  journal of 2 MiB" in fatview("history", disk).text.splitlines()[-2]
    assert fatview("history", disk, "--json").rows[0]["sectors"] == list(range(2048, 4096))
    assert 0 < sum(sizes) < 8000
    # So damage among the bytes shows only when they are needed.
    overwrite(next(state.rglob("000003.journal")), 5000, b"?")
    before = disk.read_bytes()
    assert "truncated or altered" in refusal("revert", disk, "--commit")
    assert disk.read_bytes() == before


def test_pruning_frees_the_room_and_keeps_the_record(disk, state):
    before = disk.read_bytes()
    listed = fatview("history", disk, "--json").rows
    assert "2 journals of 3 MiB would go" in fatview("prune", disk, "--keep", "1").text
    assert "forbids" in refusal("prune", disk, "--commit", "--read-only")
    assert "no commit 9" in refusal("prune", disk, "1", "9", "--commit")
    assert not any(pruned(disk).values())
    assert [row["id"] for row in fatview("prune", disk, "--keep", "1", "--commit", "--json").rows] == [1, 2]
    assert pruned(disk) == {1: True, 2: True, 3: False}
    assert "pruned already" in refusal("prune", disk, "2")
    assert "was pruned" in refusal("revert", disk, "2")
    fatview("prune", disk, "--commit")
    assert sum(path.stat().st_size for path in state.rglob("*.journal")) < 4000 and disk.read_bytes() == before
    for row, earlier in zip(fatview("history", disk, "--json").rows, listed, strict=True):
        assert row == earlier | {"pruned": True, "journal_size": row["journal_size"]}
    assert "as commit 4" in fatview("set", disk, "boot", "heads=1", "--commit").text


def test_an_unfinished_or_newer_journal_is_never_pruned_and_a_damaged_one_can_be(disk, state):
    interrupt(disk)
    next(state.rglob("000001.journal")).write_bytes(b"damaged")
    newer = next(state.rglob("000002.journal"))
    newer.write_bytes(b"fatview-journal 3\n")
    assert "is unfinished" in refusal("prune", disk, "4", "--commit")
    assert "newer fatview" in refusal("prune", disk, "2", "--commit")
    assert [row["id"] for row in fatview("prune", disk, "--commit", "--json").rows] == [1, 3]
    assert newer.read_bytes() == b"fatview-journal 3\n"
    assert "pruned  sector unknown" in fatview("history", disk, status=2).text
    fatview("recover", disk, "--roll-back")


def test_the_journals_of_an_image_that_is_gone_can_be_pruned(disk, tmp_path):
    other = Image.volume(12).save(tmp_path / "other.img")
    fatview("set", other, "boot", "heads=1", "--commit")
    assert "nothing to prune" in fatview("prune", "--missing", "--commit").text
    disk.unlink()
    rows = fatview("prune", "--missing", "--commit", "--json").rows
    assert [(row["image"], row["id"]) for row in rows] == [(str(disk), 1), (str(disk), 2), (str(disk), 3)]
    assert pruned(other) == {1: False}


def test_what_a_crash_left_of_a_journal_goes_at_the_next_commit(disk, state):
    draft = next(state.rglob("000003.journal")).with_name("000004.journal.1.draft")
    draft.write_bytes(b"half")
    fatview("revert", disk, "--commit")
    assert not draft.exists()


async def test_the_editor_prunes_after_asking(disk):
    async with editing(disk) as ui:
        await ui.press("H", "down", "o")
        assert "Pruning commits 1–2 gives up 3 MiB" in ui.words()
        await ui.press("escape", "p", "y")
        assert "fill b pruned" in ui.words()
    assert pruned(disk) == {1: False, 2: True, 3: False}


def test_a_journal_of_version_1_can_be_pruned(tmp_path, state):
    shutil.copytree(DATA / "state-version-1", state)
    path = tmp_path / "pattern.img"
    path.write_bytes(PATTERN_DISK[:700] + b"fatview" + PATTERN_DISK[707:])
    fatview("prune", path, "--commit")
    (row,) = fatview("history", path, "--json").rows
    assert (row["labels"], row["sectors"], row["pruned"]) == (["write 7 bytes at 0x2BC"], [1], True)


def test_state_stored_by_format_version_2_still_opens(tmp_path, state):
    shutil.copytree(DATA / "state-version-2", state)
    before = PATTERN_DISK[:700] + b"fatview" + PATTERN_DISK[707:]
    path = tmp_path / "pattern.img"
    path.write_bytes(before[:512] + bytes(512) + before[1024:2600] + b"two" + before[2603:])
    rows = fatview("history", path, "--json").rows
    assert [(row["sectors"], row["pruned"]) for row in rows] == [([1], True), ([1, 5], False)]
    with open_disk(path) as document:
        from_a_file, left = document.sidecar.left_edits()
        assert "cannot read" in from_a_file.obstacle and from_a_file.edits[0].patches[0].size == 3
        assert not left.obstacle
        document.restore(left)
        assert document.read(1199, 2502) == before[1199:1200] + b"ab" * 200 + b"kept" + b"ab" * 1048 + before[3700:3701]
    fatview("revert", path, "--commit")
    assert path.read_bytes() == before
