"""Small things that a new user runs into."""

from fatview import add_partition, format_volume, open_disk
from fatview.cli.main import main
from fatview.disk.model import Extent
from fatview.tasks.operations.copying import copy_sectors
from tests.support.disks import Image
from tests.support.pilot import editing
from tests.ui.test_finding import listed, open_find


async def test_a_list_narrowed_to_nothing_does_not_say_that_it_is_empty():
    async with editing(Image.volume().open(), "/A.TXT") as ui:
        await ui.edit("size", "5")
        await ui.press("D", "enter")
        assert "/A.TXT" in ui.words()
        await ui.burst(*"zzzz")
        assert "Nothing matches." in ui.words() and "No byte differs" not in ui.words()


async def test_short_names_are_found_and_bare_hex_is_an_offset(demo):
    async with editing(demo) as ui:
        await open_find(ui)
        await ui.burst(*"holida~")
        assert listed(ui) == ["p1:/Holiday video.avi"] and "HOLIDA~1.AVI Holiday video.avi" in ui.words()
        await ui.burst("ctrl+u", *"l*~2.txt")
        assert listed(ui) == ["p5:/Letters/Letter of 1999.txt"]
        await ui.burst("ctrl+u", *"oldnot~1")
        assert listed(ui) == ["p1:/Old notes.txt"]
        await ui.press("escape")
        await ui.go("1be")
        assert ui.cursor == 446
        await ui.go("512b")
        assert ui.cursor != 0x512B


def test_the_command_finds_short_names_but_not_by_their_extension_alone(tmp_path, capsys):
    (page := tmp_path / "index.html").write_text("x")
    Image.volume().save(path := tmp_path / "disk.img")
    assert main(["import", str(path), "/", str(page), "--commit"]) == 0
    for pattern, is_found in {"index~1.htm": True, "*~1.htm": True, "*.htm": False}.items():
        capsys.readouterr()
        main(["find", str(path), pattern])
        assert ("/index.html" in capsys.readouterr().out) == is_found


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
