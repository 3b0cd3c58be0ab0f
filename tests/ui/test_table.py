"""A directory as a table, and the tree's marks for deleted files."""

from tests.support.disks import Image
from tests.support.formatted import IN_FOLDER, formatted_card
from tests.support.judges import assert_sound, files_under, mkfs, mtools
from tests.support.pilot import editing

NAMES = [f"shot {number}.jpg" for number in range(40, 0, -1)]


def floppy(tmp_path):
    """Each shot is as long as its number, in hundreds."""
    image = mkfs(tmp_path / "floppy.img", 1440)
    for name in NAMES:
        (tmp_path / name).write_bytes(content(name))
    mtools("mcopy", image, *(tmp_path / name for name in NAMES), "::")
    mtools("mmd", image, "::Sub")
    mtools("mcopy", image, tmp_path / NAMES[0], "::Sub/inner")
    return image


def content(name):
    number = int(name[5:-4])
    return bytes([number]) * 100 * number


def names(ui):
    return [entry.name for entry in ui.app.screen.table.rows]


async def test_it_sorts_filters_and_scrolls_by_keys_and_mouse(tmp_path):
    async with editing(floppy(tmp_path), "/shot 39.jpg", size=(80, 24)) as ui:
        await ui.press("T")
        table = ui.app.screen
        assert names(ui) == [*NAMES, "Sub"] and table.current.name == "shot 39.jpg"
        assert "shot 40.jpg" in ui.words()
        assert all(words in ui.words() for words in ("Short name", "Created", "Accessed", "Frags", "Cluster", "----A"))
        await ui.press("right")
        assert names(ui) == [*NAMES[::-1], "Sub"] and table.current.name == "shot 39.jpg"
        await ui.click("Size")
        assert names(ui)[:2] == ["Sub", "shot 1.jpg"]
        await ui.click("Size")
        assert names(ui) == [*NAMES, "Sub"] and "Size▼" in ui.words()
        await ui.burst("r", "home", "right", "right", "right")
        assert "Accessed▲" in ui.words()
        await ui.click("#")

        await ui.burst("/", *"x 3")
        assert "No name fits" in ui.words()
        await ui.burst("escape", "/", *"*3.jpg", "enter")
        assert names(ui) == ["shot 33.jpg", "shot 23.jpg", "shot 13.jpg", "shot 3.jpg"] and "4 of 41" in ui.words()
        await ui.burst("P", "right", "escape")
        assert table.current.name == "shot 23.jpg"
        await ui.burst("escape", "home")
        await ui.wheel("shot 40", 12)
        await ui.click("Sub/", times=2)
        assert names(ui) == ["inner"]
        await ui.burst("backspace", "P")
        assert "Directory, 1 entry" in ui.words()
        await ui.burst("escape", "up", "enter")
        assert not ui.in_dialog and ui.session.place.entry.name == "shot 1.jpg"


async def test_the_marked_are_extracted_and_deleted_as_one_edit(tmp_path):
    image = floppy(tmp_path)
    async with editing(image, "root", size=(120, 36)) as ui:
        await ui.burst("T", "home", " ", "/", *"t 7.", "enter", "a", "escape", "end", " ", "home")
        x, y = ui.find("shot 38")
        await ui.click((x - 4, y))
        marked = ["shot 40.jpg", "shot 38.jpg", "shot 37.jpg", "shot 27.jpg", "shot 17.jpg", "shot 7.jpg"]
        assert "7 marked" in ui.words()
        await ui.burst("x", *str(tmp_path / "out"), "enter")
        expected = {name: content(name) for name in marked} | {"Sub/inner": content(NAMES[0])}
        assert files_under(tmp_path / "out") == expected and "Extracted 7 files" in ui.words()

        await ui.burst("delete", "enter", "escape")
        assert not ui.document.pending.done
        await ui.burst("delete", "y")
        await ui.press("home")
        assert len(ui.document.pending.done) == 1 and "marked" not in ui.words() and "contiguous" in ui.words()
        await ui.press("delete")
        assert "is deleted already" in ui.words()
        await ui.press("escape", "ctrl+s", "y")
    assert_sound(image)
    left = mtools("mdir", image, "-b", "-/").decode().splitlines()
    assert left == [f"::/{name}" for name in NAMES if name not in marked]


async def test_the_tree_and_the_table_tell_what_can_be_had_back(demo, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    async with editing(demo, "p1:/Documents/?RAFT1.TMP") as ui:
        lines = ui.text("tree").splitlines()
        assert any("?RAFT1" in line and "∅" in line and "↺" not in line for line in lines)
        assert any("Old notes" in line and "↺" in line for line in lines)
        await ui.press("T")
        assert any("▸" in line and "?RAFT1" in line and "overwritten" in line for line in ui.text().splitlines())


async def test_exfat_has_no_column_of_short_names():
    async with editing(Image.exfat().open()) as ui:
        await ui.press("T")
        assert "Holiday video.avi" in names(ui) and "Short name" not in ui.words() and "----A" in ui.words()


async def test_a_found_volume_is_searched_and_listed_but_not_changed(tmp_path):
    async with editing(formatted_card().open()) as ui:
        await ui.press("r")
        await ui.burst("ctrl+f", *"frstph", "enter")
        assert (ui.session.place.volume.id, ui.session.place.entry.name) == ("r1", "First photo.png")
        await ui.press("T")
        assert "verified" in ui.words() and "Delete" not in ui.words()
        await ui.burst("a", "x", *str(tmp_path / "out"), "enter")
        assert files_under(tmp_path / "out") == IN_FOLDER
        await ui.press("delete")
        assert "can only be read" in ui.words() and not ui.document.pending.done


async def test_the_tree_uses_the_tables_word_for_a_file_in_one_piece(demo):
    async with editing(demo, "p6:/?ECRET.TXT", size=(240, 60)) as ui:
        assert any("?ECRET.TXT" in line and "contiguous ↺" in line for line in ui.text("tree").splitlines())
