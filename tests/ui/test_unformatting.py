"""Unformatting in the editor."""

from tests.support.disks import contents
from tests.support.formatted import FOLDER, IN_FOLDER, formatted_card
from tests.support.pilot import editing


async def test_it_is_reviewed_and_becomes_one_pending_edit():
    async with editing(formatted_card().open()) as ui:
        await ui.command("put the found volume")
        assert "Not possible here or now: Unformat" in ui.text()
        await ui.press("escape", "r")
        await ui.command("unformat")
        assert "r1 becomes p0" in ui.words()
        assert not ui.document.pending.done
        await ui.press("y")
        files = contents(ui.document, "p0:/")
        assert {name: files[f"{FOLDER}/{name}"] for name in IN_FOLDER} == IN_FOLDER
        assert ui.session.place.volume.id == "p0"
        await ui.press("s", "escape", "u")
        assert contents(ui.document, "p0:/") == {}
        assert "r1 old FAT16" in ui.text("tree")
