import re
from itertools import product

import pytest
from textual.geometry import Region

from fatview.learn.exfat_sample import build_exfat
from fatview.settings import Layout, Settings
from fatview.ui.panes.arrangement import Arrangement
from tests.support.disks import Image
from tests.support.pilot import editing

VIDEO = "p1:/Holiday video.avi"
HEX_WIDTHS = (146, 80, 76, 47, 31)
SIXTEEN_BYTES = r"([0-9A-F]{2} +){16}"


def test_the_panes_tile_any_screen_whatever_is_asked_for():
    layouts = [Layout(), Layout(1), Layout(2, 1, 1, 1, 1), Layout(3, 999, 999, 999, 999), Layout(3, fields_width=70)]
    sizes = product((0, 7, 40, 80, 99, 100, 120, 150, 200, 300), (0, 3, 21, 57))
    for layout, size, side, has_summary in product(layouts, sizes, ("tree", "fields", "map"), (False, True)):
        area = Region(0, 0, *size)
        regions = Arrangement(layout, area, HEX_WIDTHS, side, has_summary).regions
        assert side in regions or (has_summary and side == "fields")
        assert sum(region.area for region in regions.values()) == area.area
        assert all(min(region) >= 0 and region.right <= area.right for region in regions.values())


def test_the_hex_pane_has_16_bytes_or_more_and_no_empty_space_from_120_columns():
    for width in range(120, 260):
        regions = Arrangement(Layout(), Region(0, 0, width, 33), HEX_WIDTHS, "fields", False).regions
        assert len(regions) == 4 and regions["hex"].width in (80, 146)


@pytest.mark.parametrize("size", [(120, 36), (150, 40)])
async def test_all_four_panes_and_16_bytes_a_row_on_the_largest_disk(size):
    async with editing(Image(2 << 40).place(0, Image.volume(16)).open(), size=size) as ui:
        assert all(pane.display for pane in ui.panes.focusable) and re.search(SIXTEEN_BYTES, ui.text("hex"))


async def test_values_line_up_and_no_date_is_cut_at_80_by_24(tmp_path, demo):
    build_exfat().save(str(exfat := tmp_path / "exfat.img"))
    for image, location in ((demo, VIDEO), (exfat, "/Holiday video.avi")):
        async with editing(image, location, size=(80, 24)) as ui:
            await ui.edit("created", "2031-12-30 23:58:57.99")
            for keys in ([], ["5"], ["5", "|"], ["|"]):
                await ui.burst(*keys)
                listed = re.findall(r"(?m)^┃.[0-9A-F]{3}[ *]\S+ +(?=\S)", ui.text("fields"))
                assert len(listed) > 3 and len(set(map(len, listed))) == 1
                assert re.search(r"created +2031-12-30 23:58:57\.99", ui.text("fields"))


async def test_a_pane_fills_the_screen_by_key_button_or_double_click(demo):
    async with editing(demo, VIDEO) as ui:
        panes = ui.panes

        def shown():
            return {pane.id: pane.size.width for pane in panes.focusable if pane.display}

        at_first = shown()
        await ui.press("5")
        assert shown() == {"hex": 160} and re.search(SIXTEEN_BYTES * 2, ui.text("hex"))
        await ui.press("tab")
        assert shown() == {"fields": 160}
        await ui.click("All panes")
        assert shown() == at_first
        await ui.click("□")
        assert shown() == {"tree": 160}
        await ui.click("Disk", times=2)
        assert shown() == at_first and ui.cursor == ui.document.offset_of(VIDEO)


async def test_splits_move_by_key_and_by_dragging(demo):
    async with editing(demo, VIDEO, size=(180, 48)) as ui:
        tree, hex_pane, fields, fat_map = ui.panes.focusable
        width, height = tree.size.width, fat_map.size.height
        await ui.press("1", "ctrl+right", "alt+right", "2", "ctrl+up")
        assert (tree.size.width, hex_pane.size.width, fat_map.size.height) == (width + 4, 80, height + 1)
        await ui.drag((hex_pane.region.x, 9), (hex_pane.region.x - 14, 20))
        assert (tree.size.width, hex_pane.size.width, fields.region.right) == (width - 10, 80, 180)
        await ui.drag((fields.region.x, 9), (fields.region.x + 6, 9))
        assert (tree.size.width, hex_pane.size.width) == (width - 4, 80)
        await ui.drag((hex_pane.region.x + 50, fat_map.region.y), (hex_pane.region.x + 50, fat_map.region.y - 9))
        assert fat_map.size.height == height + 10 and hex_pane.region.bottom == fat_map.region.y
        assert ui.cursor == ui.document.offset_of(VIDEO) and not ui.session.selection
        await ui.press("|")
        assert fields.region.x == hex_pane.region.x and fat_map.region.x == 0
        await ui.press("|", "|")
        assert (tree.size.width, fat_map.size.height) == (width, height)


async def test_the_wheel_and_the_bar_work_in_a_field_panel_with_its_explanation_beside(demo):
    async with editing(demo, "p1:boot", size=(80, 24)) as ui:
        fields = ui.panes.fields
        await ui.wheel("oem_name", 1)
        assert fields.scroll_bar.top == 3
        await ui.drag((fields.bar_x, fields.region.y + 2), (fields.bar_x, 23))
        assert "signature" in ui.text("fields") and ui.cursor == ui.document.offset_of("p1:boot")
        await ui.click("signature")
        assert ui.session.place.field.name.endswith("signature")


async def test_a_disk_opens_with_its_summary_which_leads_on_and_comes_back(demo):
    async with editing(demo, size=(120, 36), settings=Settings()) as ui:
        panes = ui.panes
        assert not ui.in_dialog and panes.current is panes.summary and not panes.hex.display
        for words in ("64 MiB raw image", "FAT16 ARCHIVE", "14 files, 3 folders", "39.2 MiB free", "✓ Sound"):
            assert words in ui.text("summary")
        await ui.burst("down", "enter", "down")
        assert panes.current is panes.tree and ui.session.volume.id == "p5" and panes.hex.display
        await ui.go("p1:fat:25")
        await ui.edit("next", "free")
        await ui.click("demo.img")
        assert "The check found 2 errors" in ui.text("summary") and "with 1 pending edit" in ui.text("summary")
        await ui.click("See what is wrong")
        assert "Holiday video.avi" in ui.text() and ui.in_dialog
        await ui.press("escape", "escape")
        assert panes.current is panes.hex and ui.cursor == ui.document.offset_of("p1:fat:25")
        await ui.press("f2")
        await ui.click(" p6 ")
        assert ui.session.volume.id == "p6" and not panes.summary.display
        await ui.burst("~", "i")
        assert panes.hex.display and ui.session.is_overtyping
    async with editing(demo, VIDEO, settings=Settings()) as ui:
        assert ui.panes.current is ui.panes.hex and not ui.panes.summary.display


async def test_the_summary_calls_no_disk_sound_before_the_check_or_without_a_volume(demo, monkeypatch):
    async with editing(Image(1 << 20).open(), size=(80, 24), settings=Settings()) as ui:
        assert "Sound" not in ui.text() and "Scan for lost" in ui.text() and "Browse" not in ui.text()
    monkeypatch.setattr("fatview.ui.background.Background.keep_up", lambda self: None)
    monkeypatch.setattr("tests.support.pilot.Driver._come_to_rest", lambda self: self.pilot.pause())
    async with editing(demo, settings=Settings()) as ui:
        assert "Checking…" in ui.text("summary") and "reading…" in ui.text("summary") and "✓" not in ui.text("summary")
