"""Small things that a new user runs into."""

from fatview import add_partition, format_volume, open_disk
from fatview.disk.model import Extent
from fatview.tasks.operations.copying import copy_sectors
from tests.support.disks import Image
from tests.support.pilot import editing


async def test_a_list_narrowed_to_nothing_does_not_say_that_it_is_empty():
    async with editing(Image.volume().open(), "/A.TXT") as ui:
        await ui.edit("size", "5")
        await ui.press("D", "enter")
        assert "/A.TXT" in ui.words()
        await ui.burst(*"zzzz")
        assert "Nothing matches." in ui.words() and "No byte differs" not in ui.words()


async def test_review_of_a_format_names_and_counts_what_is_written(tmp_path):
    with (path := tmp_path / "blank.img").open("wb") as file:
        file.truncate(4 << 30)
    document = open_disk(path)
    add_partition(document)
    document.commit()
    format_volume(document, "p1")
    changed_count = len(document.disk.changed_sectors())
    async with editing(document) as ui:
        await ui.press("ctrl+s")
        assert f"Review · {changed_count} sectors" in "".join(ui.screen_lines())
        assert "p1 Boot sector" in ui.words() and "Unrecognised" not in ui.words().partition("Edits")[0]
        await ui.press("y")
        assert f"Wrote {changed_count} sectors" in ui.words()


def test_copying_across_names_only_the_entries_that_differ():
    ours = Image.volume(16)
    theirs = Image.volume(16)
    theirs.set("/A.TXT", size=5)
    outcome = copy_sectors(ours.open().disk, theirs.open().disk, Extent(ours.at("root"), 512))
    assert outcome.warnings == ["It overwrites p0:/A.TXT (its entry)."]


def test_a_typed_name_keeps_its_leading_space():
    document = Image.volume().open()
    document.set("/A.TXT", {"name": " A.TXT"})
    assert " A.TXT" in [entry.name for entry in document.entries()]


async def test_bare_hex_is_an_offset(demo):
    async with editing(demo) as ui:
        await ui.go("1be")
        assert ui.cursor == 446
        await ui.go("512b")
        assert ui.cursor != 0x512B
