import random
import shutil

import pytest

from fatview.tasks.diff import baseline, compare
from tests.support.commands import fatview
from tests.support.corruption import SHAPES, corrupted
from tests.support.disks import Image
from tests.support.judges import mtools, rounds, run
from tests.support.pilot import editing


def told(old, new):
    return [row["message"] for row in fatview("diff", old, new, "--json", status=1).rows]


@pytest.mark.parametrize(
    ("words", "messages"),
    [
        (
            ["mdel", "::A long name.txt"],
            ["/A long name.txt deleted: first byte of 3 entries now E5; FAT 1 and 2: clusters 6–8 freed"],
        ),
        (["mren", "::A.TXT", "::B.TXT"], ["/A.TXT renamed to /B.TXT"]),
        (["mmove", "::A.TXT", "::SUB"], ["/A.TXT moved to /SUB/A.TXT: first byte of 1 entry now E5; 1 entry written"]),
        (["mattrib", "+r", "::SUB/INNER.BIN"], ["/SUB/INNER.BIN modified: attributes archive → read_only, archive"]),
        (["mmd", "::NEW"], ["/NEW created: 1 entry written; FAT 1 and 2: cluster 12 allocated"]),
        (["mlabel", "::OTHER"], ["Boot sector: label TEST → OTHER", "the label TEST renamed to OTHER"]),
        (
            ["mdeltree", "::SUB"],
            ["/SUB deleted: first byte of 1 entry now E5; FAT 1 and 2: cluster 9 freed", "/SUB/INNER.BIN deleted"],
        ),
        (
            ["mcopy", "data", "::Some data"],
            ["/Some data created: 2 entries written, size 700; FAT 1 and 2: clusters 12–13 allocated; 1 KiB"],
        ),
        (["mcopy", "-o", "data", "::A.TXT"], ["/A.TXT modified: created"]),
    ],
    ids=lambda value: value[0][:9],
)
@pytest.mark.parametrize("fat_type", [12, 16])
def test_changes_made_by_mtools_are_told_in_structures(tmp_path, monkeypatch, fat_type, words, messages):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").write_bytes(b"x" * 700)
    old, new = (Image.volume(fat_type).save(tmp_path / name) for name in ("old", "new"))
    assert fatview("diff", old, new).text == ""
    mtools(words[0], new, *words[1:])
    found = told(old, new)
    assert [message[: len(start)] for message, start in zip(found, messages, strict=True)] == messages


def test_a_directory_that_grows_and_a_table_that_changes(demo, tmp_path):
    other = shutil.copy(demo, tmp_path / "other.img")
    mtools("mmd", other, "::A name that takes the last slots", offset=1 << 20)
    run("sfdisk", "--delete", other, 6)
    found = "\n".join(told(demo, other))
    assert "the chain of / changed: FAT 1 and 2: cluster" in found and "FSInfo: free_clusters" in found
    assert "partition p6 removed: FAT12" in found and "EBR 1: entry2." in found


@pytest.mark.parametrize("batch", range(rounds(3)))
def test_any_difference_at_all_is_told(batch):
    for seed in range(40 * batch, 40 * batch + 40):
        dice, sound, changed = random.Random(seed), SHAPES[seed % len(SHAPES)](), corrupted(seed)
        if seed % 2:
            changed = SHAPES[seed % len(SHAPES)]()
            offset = dice.choice(
                [dice.choice(list(changed.device.blocks)) + dice.randrange(512), dice.randrange(changed.device.size)]
            )
            changed.put(offset, bytes([changed.read(offset, 1)[0] ^ 1 << dice.randrange(8)]))
        for old, new in ((sound, changed), (changed, sound)):
            assert bool(compare(old.open().disk, new.open().disk)) == (old.read() != new.read()), seed


@pytest.mark.parametrize("keeps_all", [True, False])
async def test_the_editor_tells_what_a_reload_brought(demo, monkeypatch, keeps_all):
    if not keeps_all:
        monkeypatch.setattr(baseline, "LARGEST_BASELINE_SIZE", 4 << 20)
    async with editing(demo) as ui:
        mtools("mdel", demo, "::Quarterly report.txt", offset=1 << 20)
        await ui.press("R", "D", "enter")
        assert (
            "/Quarterly report.txt deleted: first byte of 3 entries now E5; FAT 1 and 2: clusters 5–8 freed"
            in ui.words()
        )
        await ui.press("end", "enter", "enter")
        assert ui.session.place.slot_entry.deleted


async def test_the_editor_compares_with_another_image(demo, tmp_path):
    other = shutil.copy(demo, tmp_path / "other.img")
    mtools("mdel", other, "::STORY.TXT", offset=59 << 20)
    async with editing(demo) as ui:
        await ui.burst("D", *str(other), "enter")
        assert "/STORY.TXT created" in ui.words()


def test_space(demo):
    (row,) = fatview("space", demo, "p1", "--json").rows
    sizes = [each["size"] for each in fatview("ls", demo, "p1", "-r", "--json").rows if each["kind"] == "file"]
    assert f"{row['free']:,}".replace(",", " ").encode() + b" bytes free" in mtools("mdir", demo, offset=1 << 20)
    assert (row["files"], row["fragmented_files"], row["fragments"]) == (len(sizes), 1, 3)
    assert row["used"] + row["free"] == row["capacity"] and row["slack"] == sum(-size % 512 for size in sizes)
    assert row["slack_by_cluster_size"]["32768"] == sum(-size % 32768 for size in sizes)
