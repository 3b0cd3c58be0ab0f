"""Edits that are kept as extents: from host files, and of a repeated pattern."""

import os
import random
import tracemalloc

import pytest

from fatview import CommitError, InputError, open_disk
from fatview.storage import file_device, ranges
from fatview.storage.edits import Edit
from fatview.storage.files import Files
from fatview.storage.lazy_bytes import host_bytes, repeated
from fatview.storage.snapshot import Patch
from fatview.tasks.operations.saving import save_image
from tests.storage.test_commit import overwrite
from tests.support.commands import fatview

MIB = 1 << 20
AT = 3 * MIB + 100
DATA = random.Random(1).randbytes(3 * MIB)


@pytest.fixture
def disk(tmp_path):
    """Its first half holds old data, and the rest is a hole. No landmark lies under an edit at AT."""
    path = tmp_path / "disk.img"
    path.write_bytes(random.Random(2).randbytes(5 * MIB))
    os.truncate(path, 32 * MIB)
    return path


@pytest.fixture
def source(tmp_path):
    path = tmp_path / "source.bin"
    path.write_bytes(DATA)
    return path


def load(document, content, offset=AT):
    return document.apply(Edit("load", (Patch(offset, content),)))


def test_memory_does_not_grow_with_the_edit(tmp_path):
    path = tmp_path / "disk.img"
    path.touch()
    os.truncate(path, 100 * MIB)
    with open_disk(path) as document:
        tracemalloc.start()
        try:
            for pattern in (b"old", b"newer"):
                load(document, repeated(80 * MIB, pattern))
                document.commit()
            assert document.read(AT + 80 * MIB - 5, 6) == b"newer\0"
            document.revert()
            peak_size = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert peak_size < 32 * MIB
    assert path.read_bytes()[AT - 1 : AT + 80 * MIB + 1] == b"\0" + bytes(repeated(80 * MIB, b"old")) + b"\0"


def rewrite_keeping_the_time(path):
    status = path.stat()
    overwrite(path, 2 * MIB, b"other")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (os.unlink, "source.bin any more: no such file"),
        (lambda path: os.truncate(path, MIB), "source.bin has changed"),
        (lambda path: overwrite(path, 2 * MIB, b"other"), "source.bin has changed"),
        pytest.param(
            rewrite_keeping_the_time,
            "source.bin has changed",
            marks=pytest.mark.skipif(os.name != "posix", reason="needs the time of the last status change"),
        ),
    ],
)
def test_a_source_that_changed_gives_no_bytes_at_all(disk, source, state, tmp_path, spoil, words):
    before = disk.read_bytes()
    with open_disk(disk) as document:
        document.sidecar.on_log_failure = pytest.fail
        load(document, host_bytes(source))
        assert document.read(AT - 2, 6) == before[AT - 2 : AT] + DATA[:4]
        spoil(source)
        assert document.read(AT - 2, 6) == before[AT - 2 : AT]
        with pytest.raises(CommitError, match=f"{words}.*nothing was written"):
            document.commit()
        with pytest.raises(InputError, match=words):
            save_image(document.disk, str(tmp_path / "copy.img"))
        assert len(document.pending.done) == 1
    assert disk.read_bytes() == before
    assert not [*state.rglob("*.journal*"), *tmp_path.glob("copy*")]
    with open_disk(disk) as document:
        assert words in document.sidecar.left_edits()[0].obstacle


@pytest.mark.parametrize("offset", [AT + MIB, AT + 3 * MIB - 1], ids=["old data", "hole"])
def test_a_change_under_a_large_edit_refuses_the_commit_until_reloaded(disk, source, offset):
    with open_disk(disk) as document:
        load(document, host_bytes(source))
        overwrite(disk, offset, b"?")
        before = disk.read_bytes()
        with pytest.raises(CommitError, match="another program has changed some of sector"):
            document.commit()
        assert disk.read_bytes() == before
        assert document.reload() == [offset // MIB * 2048]
        # In the same page as the edit's last byte, but not under it.
        overwrite(disk, AT + len(DATA) + 1000, b"beside")
        before = disk.read_bytes()
        document.commit()
        assert disk.read_bytes() == before[:AT] + DATA + before[AT + len(DATA) :]
        document.revert()
    assert disk.read_bytes() == before


def test_restored_edits_are_held_to_what_they_were_first_made_on(disk, source):
    with open_disk(disk) as document:
        document.sidecar.on_log_failure = pytest.fail
        load(document, repeated(25 * MIB, b"xy"))
        load(document, host_bytes(source)[5:])
        new = document.read(0, document.size)
    overwrite(disk, 20 * MIB + 7, b"?")
    with open_disk(disk) as document:
        (left,) = document.sidecar.left_edits()
        assert left.path.stat().st_size < 4000
        document.restore(left)
        assert document.read(0, document.size) == new
        with pytest.raises(CommitError, match="another program"):
            document.commit()


def test_the_journal_holds_what_changes_and_no_zeros(disk, tmp_path):
    with open_disk(disk) as document:
        assert not load(document, repeated(20 * MIB), 10 * MIB)
        load(document, repeated(28 * MIB), 4 * MIB)
        assert list(document.pending.snapshot.changed_ranges(512)) == [(4 * MIB, 5 * MIB)]
        save_image(document.disk, str(tmp_path / "copy.img"))
        document.commit()
    (row,) = fatview("history", disk, "--json").rows
    assert (row["runs"], row["sector_count"], row["journal_size"] // 4096) == ([[8192, 2048]], 2048, 256)
    assert disk.read_bytes() == (tmp_path / "copy.img").read_bytes()


def test_a_lack_of_room_is_refused_before_anything_is_written(disk, source, state, monkeypatch):
    before = disk.read_bytes()
    with open_disk(disk) as document:
        load(document, host_bytes(source))
        monkeypatch.setattr(Files, "free_size", lambda *_: 6 * MIB)
        with pytest.raises(CommitError, match=r"need.* [67] MiB, but .* 6 MiB free.*nothing was written"):
            document.commit()
        assert disk.read_bytes() == before and not list(state.rglob("*.journal*"))
        # Less than twice the edit's size and the image's growth, but enough, as the hole need not be stored.
        monkeypatch.setattr(Files, "free_size", lambda *_: 7 * MIB + MIB // 2)
        assert document.commit() == 1


def test_an_interrupted_commit_needs_no_source_and_loses_no_edit(disk, source, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    before = disk.read_bytes()
    with open_disk(disk) as document:
        load(document, host_bytes(source))
        with monkeypatch.context() as patch, pytest.raises(CommitError, match=r"interrupted.*commit 1 is unfinished"):
            patch.setattr(file_device._Channel, "sync", interrupt)
            document.commit()
        with pytest.raises(CommitError, match="unfinished"):
            document.commit()
        assert document.pending.done
    source.unlink()
    overwrite(disk, 4 * MIB, before[4 * MIB : 4 * MIB + 700])
    found = fatview("recover", disk, "--json").rows[0]["found"]
    assert found == {"new": 3 * 2048 - 1, "old": 1, "torn": 1}
    fatview("recover", disk, "--finish")
    assert disk.read_bytes() == before[:AT] + DATA + before[AT + len(DATA) :]


def test_a_large_write_that_is_dropped_is_caught_by_the_read_back(disk, source, monkeypatch):
    write = file_device._Channel.write
    monkeypatch.setattr(file_device._Channel, "write", lambda *words: words[1] == 4 * MIB or write(*words))
    with open_disk(disk) as document, pytest.raises(CommitError, match=r"sectors 8192–10239 of .* did not read back"):
        load(document, host_bytes(source))
        document.commit()


def test_a_large_change_is_printed_by_runs(disk, monkeypatch):
    with open_disk(disk) as document:
        load(document, repeated(2 * MIB, b"x"), 9 * MIB)
        load(document, repeated(MIB, b"y"), 12 * MIB)
        document.commit()
    text = fatview("revert", disk).text
    assert "and 6,120 more sectors" in text and "6,144 sectors  3 MiB" in text and "6,144 sectors would" in text
    monkeypatch.setattr("fatview.cli.changing._LARGEST_SIZE_TOLD_BY_FIELD", MIB)
    for flags, commit_id in ([], None), (["--commit"], 2):
        rows = fatview("revert", disk, "--json", *flags).rows
        expected = [(9 * 2048, 2 * MIB, None, commit_id), (12 * 2048, MIB, None, commit_id)]
        assert [(row["lba"], row["size"], row["new"], row["commit"]) for row in rows] == expected
    assert "Wrote 6,144 sectors as commit 3" in fatview("revert", disk, "--commit").text


def test_differing_units_are_those_that_a_plain_comparison_finds():
    dice = random.Random(3)
    for _ in range(500):
        new = bytes(dice.choices(b"\0\0\0\0\0\1", k=dice.randrange(1, 40)))
        old = bytes(dice.choices(b"\0\0\0\0\0\1", k=dice.choice([len(new), dice.randrange(len(new))])))
        units = [(at, min(at + 4, len(new))) for at in range(0, len(new), 4) if old[at : at + 4] != new[at : at + 4]]
        assert ranges.differing(0, old, new, 4) == ranges.merged_ranges(units, 0, len(new))
