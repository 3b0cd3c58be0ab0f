"""Starting with a new image, and acting on a damaged file that is shown in order."""

import hashlib

from tests.support.disks import FILES, Image
from tests.support.judges import assert_sound
from tests.support.pilot import editing


def with_a_looped_chain():
    """/A.TXT has clusters 2 to 5. The last is lost."""
    image = Image.volume(16)
    image.set("fat:4", next=3)
    return image


async def test_the_file_shown_in_order_is_the_one_that_is_previewed_and_hashed():
    image = with_a_looped_chain()
    async with editing(image.open(), "/A.TXT") as ui:
        await ui.press("O")
        await ui.press("ctrl+end")
        assert ui.session.place.cluster == 5 and "/A.TXT (by the evidence)" in ui.text("fields")
        await ui.press("P")
        assert "alpha alpha" in ui.words() and ui.in_dialog
        await ui.press("escape", "#")
        await ui.press("enter")
        assert ui.app.clipboard == hashlib.sha256(FILES["/A.TXT"]).hexdigest()
        await ui.press("O")
        assert ui.session.place.entry is None and "none: lost" in ui.text("fields")


async def test_the_start_screen_makes_an_image_and_a_typed_folder_is_imported(tmp_path, monkeypatch):
    (folder := tmp_path / "notes").mkdir()
    (folder / "a.txt").write_bytes(b"abc")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("fatview.ui.start.list_devices", list)
    async with editing(None) as ui:
        await ui.press("down", "down", "enter")
        await ui.press("enter")
        assert ui.document.size == 1440 << 10
        await ui.command("import files")
        await ui.burst(*"notes", "enter", "enter")
        assert ui.document.read_file("/notes/a.txt") == b"abc"
    assert_sound(tmp_path / "new.img")
