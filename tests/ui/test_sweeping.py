"""Rescue in the editor."""

import asyncio
import json
import threading

import pytest

from fatview.errors import FatviewError
from fatview.tasks.rescue import saving, sweep
from tests.support.disks import Image, table
from tests.support.formatted import FOLDER, IN_FOLDER, IN_ROOT, formatted_card, used_card
from tests.support.pilot import editing

PHOTO = f"r1:{FOLDER}/First photo.png"


def tree_line(ui, name):
    return next(line for line in ui.text("tree").splitlines() if name in line)


async def until(is_reached):
    async with asyncio.timeout(30):
        while not is_reached():
            await asyncio.sleep(0.01)


async def test_a_formatted_card_offers_r_and_a_sound_one_does_not():
    async with editing(formatted_card().open()) as ui:
        assert "holds old directories: r rescues" in ui.text() and "r Rescue" in ui.text()
        await ui.press("k", "r")
        assert "r1 old FAT16" in ui.text("tree")
    async with editing(used_card().open()) as ui:
        assert "escue" not in ui.text()


@pytest.mark.parametrize("word", ["formatted", "photo", "recover"])
async def test_the_palette_puts_it_first(word):
    async with editing(formatted_card().open()) as ui:
        await ui.command(word)
        assert "4 found" in ui.text()


async def test_every_pane_shows_a_found_file(tmp_path):
    async with editing(formatted_card().open()) as ui:
        await ui.press("r")
        assert ui.session.place.entry.name == "First photo.png"
        assert "✓" in tree_line(ui, "First photo") and "likely ~" in tree_line(ui, "notes.txt")
        assert "Verified: its clusters lie in a row" in ui.words() and "Found map · r1" in ui.text("map")
        await ui.go_to_field("volume")
        assert "old entries" in ui.words()
        await ui.press("d")
        assert ui.document.read(ui.cursor, 100) == IN_FOLDER["First photo.png"][:100] and "89 50 4E" in ui.text("hex")
        await ui.press("P")
        assert "PNG" in ui.text() and "doubt" not in ui.text()
        await ui.burst("x", *str(tmp_path), "enter")
    assert (tmp_path / "First photo.png").read_bytes() == IN_FOLDER["First photo.png"]


async def test_a_carved_file_has_no_slot_so_its_data_stands_for_it():
    async with editing(formatted_card().open()) as ui:
        await ui.press("r")
        await ui.go("r2:/png")
        assert ui.document.read(ui.cursor, len(IN_ROOT)) == IN_ROOT and "◇" in tree_line(ui, "  sector")
        await ui.press("enter")
        assert "Nothing leads on" in ui.text()


async def test_a_file_of_an_old_fixed_root_is_shown_at_its_data():
    old = used_card()
    image = Image(4 << 20).place(1 << 20, old.put(0, bytes(old.at("root"))))
    async with editing(image.put(0, table((0x83, 64, 8000))).open()) as ui:
        await ui.press("r")
        await ui.go("r1:/ROOT.PNG")
        assert ui.document.read(ui.cursor, len(IN_ROOT)) == IN_ROOT and ui.panes.tree.node.entry.name == "ROOT.PNG"


async def test_the_volume_last_chosen_is_in_front():
    async with editing(formatted_card().open()) as ui:
        await ui.press("r", "d")
        offset = ui.cursor
        await ui.press("escape")
        assert (ui.cursor, ui.session.place.volume.id, ui.session.place.owner) == (offset, "p0", None)
        await ui.press("backspace")
        assert (ui.cursor, ui.session.place.volume.id) == (offset, "r1")
        await ui.go("p0:cluster:3")
        assert ui.session.place.volume.id == "p0"
        await ui.press("1", "end")
        assert ui.session.place.volume.id == "r2"
        await ui.press("home")
        assert ui.session.place.volume.id == "p0"


@pytest.mark.parametrize("key", ["e", "F"])
async def test_a_found_volume_is_not_changed(key):
    async with editing(formatted_card().open()) as ui:
        await ui.press("r", key)
        assert "is a found volume, which can only be read" in ui.text() and not ui.in_dialog
        assert not ui.document.disk.found_volumes and not ui.document.pending.done


async def test_an_edit_hides_what_was_found_and_a_reload_drops_it(tmp_path):
    async with editing(formatted_card().save(tmp_path / "card.img")) as ui:
        await ui.press("r", "d", "f", "enter")
        assert "r1" not in ui.text("tree") and "hidden until you undo" in ui.text()
        assert ui.session.place.volume.id == "p0"
        await ui.press("u")
        assert "✓" in tree_line(ui, "First photo")
        await ui.press("ctrl+r", "r")
        await ui.go(PHOTO)
        assert "✓" not in tree_line(ui, "First photo")
        await ui.press("R")
        assert "r1" not in ui.text("tree") and "what rescue found is dropped" in ui.text()


async def test_everything_is_saved_and_a_stopped_save_goes_on(tmp_path, monkeypatch):
    save_all = saving.save_all
    has_saved_one = threading.Event()

    def stalling(disk, files, folder, progress):
        yield next(save_all(disk, files, folder, progress))
        has_saved_one.set()
        while not threading.Event().wait(0.01):
            progress(1, len(files))

    async with editing(formatted_card().open()) as ui:
        await ui.press("r")
        with monkeypatch.context() as patch:
            patch.setattr(saving, "save_all", stalling)
            ui.send("r", "s", *str(tmp_path), "enter")
            await until(has_saved_one.is_set)
            await ui.press("escape")
        assert "Saved 1 file" in ui.words() and "Stopped" in ui.words()
        await ui.press("escape", "r", "s", "enter")
        assert "Saved 4 files" in ui.words() and "(1 there already)" in ui.words()
    report = tmp_path / "report.jsonl"
    saved = [path.read_bytes() for path in tmp_path.rglob("*.*") if path.suffix in (".png", ".txt")]
    assert sorted(saved) == sorted([*IN_FOLDER.values(), IN_ROOT])
    verdicts = [json.loads(line)["verdict"] for line in report.read_text().splitlines()[1:]]
    assert sorted(verdicts) == ["carved", "likely", "verified", "verified"]


async def test_the_editor_goes_on_during_a_sweep_which_can_be_stopped(monkeypatch):
    has_stopped = threading.Event()

    def endless(snapshot, progress):
        try:
            while not has_stopped.wait(0.01):
                progress(1, 4)
        finally:
            has_stopped.set()

    monkeypatch.setattr(sweep, "sweep", endless)
    async with editing(formatted_card().open()) as ui:
        ui.send("r", "right")
        await until(lambda: "sweeping 25%" in ui.text() and ui.cursor == 1)
        await ui.press("r", "x")
        await until(has_stopped.is_set)
        assert "sweeping" not in ui.text() and ui.session.rescue is None


async def test_a_blank_card_and_a_failure_are_told(monkeypatch):
    def failing(snapshot, progress):
        raise FatviewError("the card is gone")

    async with editing(Image(1 << 20).open()) as ui:
        await ui.press("r")
        assert "TRIM" in ui.words() and ui.session.rescue is None
        monkeypatch.setattr(sweep, "sweep", failing)
        await ui.press("escape", "r")
        assert "Rescue stopped: the card is gone" in ui.text()
