"""Two disks side by side."""

import shutil

import pytest

from tests.support.judges import mtools
from tests.support.pilot import editing

P1_OFFSET = 1 << 20


@pytest.mark.parametrize("size", [(80, 24), (160, 48)])
async def test_stepping_through_the_differences_and_copying_them_across(demo, tmp_path, size):
    good = shutil.copy(demo, tmp_path / "good.img")
    mtools("mdel", demo, "::README.TXT", offset=P1_OFFSET)
    async with editing(demo, size=size) as ui:
        await ui.burst("D", *str(good), "enter")
        await ui.burst(*"README", "enter")
        dialog = ui.app.screen
        assert "good.img" in ui.text() and "This disk" in ui.text()
        (bytes_line,) = [line for line in ui.text().splitlines() if "52*45 41 44" in line]
        assert "E5*45 41 44" in bytes_line.partition("│")[2]
        assert "README.TXT" in ui.text().partition("52*45")[0]

        entry_sector = dialog.sector
        await ui.press("c")
        assert "The same on both disks now" in ui.text() and len(ui.document.pending.done) == 1
        assert ui.document.read(*entry_sector) == good.read_bytes()[entry_sector.offset : entry_sector.end]

        await ui.burst(*["left"] * 9)
        assert dialog.number == 0
        await ui.burst(*["C", "tab"] * 9)
        assert dialog.sector == entry_sector
        await ui.press("enter")
        assert ui.cursor == entry_sector.offset and not ui.in_dialog
        await ui.press("D", "enter")
        assert ui.app.screen.sector == entry_sector
        await ui.press("escape", "ctrl+s", "y")
    assert demo.read_bytes() == good.read_bytes()
