"""Search, hash, copy as, passing blank sectors, and the map's marks."""

import ast
import asyncio
import hashlib
import threading

from fatview import make_directory, new_disk, write_file
from fatview.disk.model import Extent
from fatview.ui.canvas import Canvas
from fatview.ui.dialogs import hits
from tests.support.commands import fatview
from tests.support.disks import Image
from tests.support.judges import mtools
from tests.support.pilot import editing

VIDEO = "p1:/Holiday video.avi"


async def until(ui, words, pane=None):
    async with asyncio.timeout(60):
        while words not in " ".join(ui.text(pane).split()):
            await ui.pilot.pause(0.02)


async def click_on(ui, words):
    for canvas in ui.app.screen.query(Canvas):
        for y, line in enumerate(canvas.plain_text().splitlines()):
            if words in line:
                await ui.pilot.click(canvas, offset=(line.index(words), y))
                return await ui.settle()
    raise AssertionError(f"{words} is not in {ui.text()}")


def selected_bytes(ui):
    return b"".join(ui.document.read(*extent) for extent in ui.session.selected_extents)


async def test_hits_are_listed_chosen_and_stepped_through(demo):
    async with editing(demo, 0) as ui:
        await ui.burst("/", *"old NOTES", "enter")
        await until(ui, "1 of 42 hits")
        assert "entry of p1:/Old notes.txt (deleted)" in ui.text() and "notes.txt (deleted) at 64" in ui.text()
        await ui.press("down", "down", "enter")
        assert not ui.in_dialog and selected_bytes(ui) == b"Old notes" and "Hit 3 of 42" in ui.text()
        third = ui.cursor
        await ui.press("n")
        assert ui.cursor == third + 32
        await ui.press(*"NNNN")
        assert ui.cursor == third + 39 * 32 and "Hit 42 of 42, after going round the start" in ui.text()
        await ui.command("list the hits")
        await until(ui, "42 of 42 hits")
        await click_on(ui, "at 1,248")
        assert not ui.in_dialog and ui.cursor == third + 38 * 32
        # After an edit the list is out of date, and the disk is asked again.
        await ui.go(third + 32)
        await ui.burst("escape", "i", "0", "0", "escape")
        await ui.go(third)
        await ui.press("n")
        assert ui.cursor == third + 64


async def test_kinds_and_places_are_chosen_by_keys_and_by_the_mouse(demo):
    video = fatview("cat", demo, VIDEO).data
    across = video[12 * 512 - 20 : 12 * 512 + 20]
    async with editing(demo, VIDEO) as ui:
        await ui.burst("/", "tab", *"01 ?? 7? FA", "enter")
        await until(ui, "1 of 1 hit")
        await ui.press("enter")
        assert ui.cursor == 440
        await ui.press("backspace", "/")
        await ui.burst(*across.hex())
        await click_on(ui, "hex")
        await click_on(ui, "file Holiday")
        await ui.press("enter")
        await until(ui, "at 6,124 (in 2 pieces)")
        await ui.press("enter")
        assert selected_bytes(ui) == across
        await ui.burst("/", "tab", "tab", *"(old", "enter")
        assert ui.in_dialog and "missing )" in ui.words()
        await ui.burst("escape", "escape", "/", *"Holiday", "up", "enter")
        await until(ui, "'Holiday' is nowhere in p1's slack")
        assert not ui.in_dialog


async def test_hits_show_while_a_search_goes_on_and_it_can_be_stopped(monkeypatch):
    image = Image(1 << 40).put(5000, b"needle")
    image.device.data_ranges = lambda start, end: [(start, end)]
    async with editing(image.open(), 0) as ui:
        await ui.burst("/", *"needle", "enter")
        await until(ui, "1 of 1 hit so far; searching… 0%")
        await ui.press("escape")
        assert not ui.in_dialog and ui.cursor == 5000
        monkeypatch.setattr(hits, "MOST_LISTED_HITS", 50)
        await ui.burst("escape", "/", "tab", *"00", "enter")
        await until(ui, "50 hits, and there may be more")
        await ui.press("end", "n")
        assert ui.cursor == 50


async def test_the_selection_file_volume_and_disk_are_hashed(demo):
    disk_bytes = demo.read_bytes()
    video = fatview("cat", demo, VIDEO).data
    async with editing(demo, VIDEO) as ui:
        await ui.press("#")
        await until(ui, hashlib.sha256(video).hexdigest())
        await ui.press("tab", "tab", "down")
        await until(ui, hashlib.md5(disk_bytes[1 << 20 : 41 << 20]).hexdigest())
        await click_on(ui, "disk")
        await until(ui, hashlib.md5(disk_bytes).hexdigest())
        await ui.press("enter")
        assert ui.app.clipboard == hashlib.md5(disk_bytes).hexdigest()
        await ui.go("p1:cluster:25")
        await ui.press("2", "O", "v", "}", "#")
        await until(ui, hashlib.sha256(video[11 * 512 : 12 * 512 + 1]).hexdigest())
    image = Image.volume(12)
    async with editing(image.resized(image.at("p0:cluster:3")).open(), "/A.TXT") as ui:
        await ui.press("#")
        await until(ui, "There is no hash, as p0:/A.TXT: only 512 of 1,800 bytes")
        await ui.press("enter")
        assert ui.in_dialog and not ui.app.clipboard


async def test_a_selection_is_copied_in_each_notation():
    data = 'Zoë said "hi"\x1b\0\\ and left\n'.encode()
    async with editing(Image(1 << 20).put(600, data).open(), 600) as ui:
        copies = []
        for steps in range(4):
            await ui.go(600)
            await ui.burst("2", "v", *["right"] * (len(data) - 1), "C", *["down"] * steps, "enter")
            copies.append(ui.app.clipboard)
        as_hex, as_text, as_c, as_python = copies
        assert bytes.fromhex(as_hex) == data == ast.literal_eval(as_python)
        assert as_text == 'Zoë said "hi"..\\ and left\n'
        head, _, body = as_c.partition("{")
        assert f"[{len(data)}]" in head and bytes(ast.literal_eval(f"[{body.partition('}')[0]}]")) == data
        await ui.burst("v", *["pagedown"] * 60, "C")
        assert "takes up to 16 KiB" in ui.words() and ui.app.clipboard == as_python


async def test_blank_sectors_are_passed_on_a_sparse_image_of_2_tib():
    far = (2 << 40) - 4096
    image = Image(2 << 40).put(511, b"\1").put(1024, b"\xff" * 512 + b"\xf6" * 512 + b"\xff" * 511).put(far + 300, b"x")
    async with editing(image.open(), 0) as ui:
        stops = []
        for key in "zzzZZZ":
            await ui.press(key)
            stops.append(ui.cursor)
        assert stops == [2048, far, far, 2048, 0, 0] and "Every sector before this one is blank" in ui.text()


async def test_the_map_opens_on_the_used_part_and_marks_old_data_and_changes():
    image = Image.volume(32).set("p0:fat:20000", next="end")
    image.put(image.at("p0:cluster:30000") + 511, b"x").put(image.at("p0:cluster:30002"), b"\xff" * 512)
    may_read = threading.Event()
    async with editing(image.open(), "p0:boot") as ui:
        pane = ui.panes.map
        volume = ui.session.volume
        used = pane.clusters_per_cell(volume)
        seen = []
        for _ in range(3):
            await ui.press("0")
            seen.append(pane.clusters_per_cell(volume))
        assert "‼" in ui.text("map") and seen[1:] == [1, used] and 3 * used < seen[0] < 4 * used

        ranges = image.device.data_ranges
        image.device.data_ranges = lambda *span: may_read.wait(60) and ranges(*span)
        await ui.press("M", "2", "right")
        assert "reading free space" in ui.text("map") and ui.cursor == 1
        may_read.set()
        await until(ui, "512 B of old data", "map")
        y, line = next((y, line) for y, line in enumerate(ui.text("map").splitlines()) if "○" in line)
        await ui.pilot.click(pane, offset=(line.index("○"), y))
        assert ui.session.place.cluster == 30000
        await ui.press("M")
        assert "○" not in ui.text("map")

        await ui.go("p0:boot")
        await ui.press("0", "0", "4", "home")
        ui.session.changed_extents = [Extent(volume.fat.entry_offset(5), 4), Extent(volume.cluster_offset(9) + 7, 1)]
        pane.redraw()
        styles = [style for text, style in pane.lines[1][2:] for _ in text]
        assert [2 + index for index, style in enumerate(styles) if "changed" in style] == [5, 9]
        await ui.pilot.click(pane, offset=(pane.size.width - 1, pane.scroll_bar.shown))
        assert pane.scroll_bar.top == pane.scroll_bar.hidden > 0


async def test_a_narrow_list_keeps_names_whole_and_gives_the_current_hits_cluster(tmp_path):
    image = tmp_path / "disk.img"
    with new_disk(image, "1440K") as disk:
        make_directory(disk, "/Letters of last year")
        for name in ("To the bank.txt", "Minutes of the spring meeting.txt"):
            write_file(disk, f"/Letters of last year/{name}", bytes(525) + b"needle")
        disk.commit()
    mtools("mdel", image, "::Letters of last year/Minutes of the spring meeting.txt")
    async with editing(image, 0, size=(80, 24)) as ui:
        await ui.burst("/", *"needle", "enter")
        await until(ui, "1 of 2 hits")
        await ui.press("end")
        first, second, *others = ui.text().splitlines()
        assert "…/To the bank.txt at 525" in first and "✗ Minutes of the spring meeting.txt" in second
        cluster = ui.document.disk.volumes[0].cluster_at(ui.cursor)
        assert f"…/Minutes of the spring meeting.txt (deleted) at 525, cluster {cluster}" in "".join(others)
