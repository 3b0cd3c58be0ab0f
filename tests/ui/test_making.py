"""Formatting and partitioning in the editor."""

import fatview
from tests.support.pilot import editing
from tests.support.tables import assert_table_is_sound


async def test_a_format_shows_its_arithmetic_and_its_losses_first(demo):
    async with editing(demo, at="p5:/SUNSET.BMP", size=(80, 24)) as ui:
        await ui.burst("K", "enter")
        assert "● p5" in ui.words() and "● FAT16" in ui.words()
        await ui.burst("down", "right", "enter")
        assert ui.in_dialog and "too small for FAT32" in ui.words()
        await ui.click("exFAT")
        await ui.burst("down", *"Trip", "down", *"8K")
        assert "(32,768 − 64) ÷ 16 = 2,044" in ui.words()
        await ui.press("enter")
        assert "loses 4 files" in ui.words() and "/SUNSET.BMP" in ui.words()
        assert not ui.document.pending.done
        await ui.press("y")
        volume = ui.session.place.volume
        assert (volume.id, volume.type, volume.label, volume.cluster_size) == ("p5", "exFAT", "Trip", 8192)
        await ui.press("s", "escape", "u")
        assert ui.document.read_file("p5:/SUNSET.BMP").startswith(b"BM")


async def test_a_blank_disk_is_partitioned_from_the_menu(tmp_path):
    image = tmp_path / "blank.img"
    async with editing(fatview.new_disk(image, "64M", blank=True)) as ui:
        await ui.press("K")
        assert "Delete a partition" not in ui.words()
        await ui.burst("down", "enter", "left", "down", *"99M")
        assert "There is no room for 99 MiB" in ui.words()
        await ui.burst("up", "down", *"8M")
        assert "LBA 2,048 + 16,384 − 1 = 18,431" in ui.words()
        await ui.press("enter")
        await ui.command("add a partition")
        await ui.press("enter")
        await ui.command("change a partition")
        await ui.burst("enter", *"linux", "down", *"hidden", "down", *"Data", "enter")
        await ui.command("delete a partition")
        await ui.burst("up", "enter")
        ui.document.commit()
        (only,) = assert_table_is_sound(image)["partitions"]
        assert (only["start"], only["name"], only["attrs"], only["type"][:8]) == (18432, "Data", "GUID:62", "0FC63DAF")


async def test_a_new_image_is_made_and_opened(demo, monkeypatch):
    monkeypatch.chdir(demo.parent)
    async with editing(demo) as ui:
        await ui.command("make a new image")
        await ui.burst(*"demo.img", "enter")
        assert "already exists" in ui.words() and "as on a floppy of 1440 KB" in ui.words()
        await ui.burst(*"dos.img", "enter")
        assert ui.document.size == (demo.parent / "dos.img").stat().st_size == 1440 * 1024
