from textual import events

from fatview import open_disk
from fatview.disk.model import Extent
from fatview.learn.exfat_sample import build_exfat
from tests.support.disks import changed_offsets
from tests.support.judges import assert_sound, mtools
from tests.support.pilot import editing

P1 = 1 << 20
VIDEO = "p1:/Holiday video.avi"


def video_of(image):
    return mtools("mtype", image, "::Holiday video.avi", offset=P1)


def fragments(document, location):
    volume, entry = document.lookup.entry_at(location)
    return volume.extents(volume.chain_of(entry))


def cell_of(ui, address, column=0):
    x, y = ui.find(f"{address:08X}")
    return x + 10 + 3 * column + column // 8, y


def styled(ui, style):
    """The hex pane's text in a style, row by row."""
    rows = ("".join(text for text, names in line if style in names.split()) for line in ui.panes.hex.lines)
    return [row for row in rows if row]


async def test_keys_and_the_mouse_follow_the_chain(demo):
    video = video_of(demo)
    async with editing(demo, VIDEO) as ui:
        first, second, third = fragments(ui.document, VIDEO)
        seam = first.size
        await ui.press("O")
        assert ui.cursor == first.offset
        assert "file order · Holiday video.avi" in ui.text("hex") and "0 of 30,000" in ui.text("hex")

        await ui.go(first.end - 1)
        await ui.burst("right")
        assert ui.cursor == second.offset
        assert f"fragment 2 of 3, skips {(second.offset - first.end) // 512} clusters" in ui.text("hex")
        await ui.burst("up")
        assert ui.cursor == first.end - 16

        await ui.drag(cell_of(ui, seam - 16, 12), cell_of(ui, seam, 3))
        assert ui.session.selected_extents == [Extent(first.end - 4, 4), Extent(second.offset, 4)]
        assert len(styled(ui, "selected")) == 2
        await ui.burst("c")
        assert ui.session.clipboard == video[seam - 4 : seam + 4]

        await ui.wheel(cell_of(ui, seam), 12)
        await ui.click(cell_of(ui, seam + 512, 9))
        assert ui.cursor == second.offset + 512 + 9

        await ui.burst("ctrl+end", "right", "down")
        assert ui.cursor == third.end - 1
        assert "slack +207" in ui.text("hex") and "End: 30,000 bytes in 3 fragments, then 208 bytes" in ui.text("hex")
        await ui.go("p1:boot")
        assert "no file here" in ui.text("hex") and f"{P1:08X}" in ui.text("hex")
        await ui.burst("backspace", "v", "ctrl+home")
        assert ui.session.selected_extents == [first, second, third]
        await ui.burst("O")
        assert ui.cursor == first.offset and not ui.session.selection and f"{first.offset:08X}" in ui.text("hex")


async def test_edits_save_and_load_follow_the_chain(demo, tmp_path):
    before = demo.read_bytes()
    expected = bytearray(video_of(demo))
    async with editing(demo, VIDEO) as ui:
        first, second, third = fragments(ui.document, VIDEO)
        seam = first.size
        second_seam = seam + second.size
        await ui.press("O")
        await ui.go(first.end - 512)
        await ui.burst("v", "}", "f", *'"abc"', "enter")
        assert not ui.in_dialog
        expected[seam - 512 : seam + 1] = b"abc" * 171

        await ui.go(second.end - 2)
        await ui.burst("i", "tab", *"WXYZ", "escape")
        assert ui.cursor == third.offset + 2 and len(ui.document.pending.done) == 2
        await ui.burst("u")
        assert ui.cursor == second.end - 2
        await ui.burst("ctrl+r", *["shift+right"] * 3, "c")
        expected[second_seam - 2 : second_seam + 2] = b"WXYZ"
        await ui.go(first.end - 1)
        await ui.burst("p")
        expected[seam - 1 : seam + 3] = b"WXYZ"
        await ui.burst("i")
        ui.app.post_message(events.Paste("hi"))
        await ui.burst("escape")
        assert ui.cursor == second.offset + 1
        expected[seam - 1 : seam + 1] = b"hi"

        saved = tmp_path / "saved.bin"
        await ui.press("W")
        await ui.burst("down", "enter", *str(saved), "enter")
        assert saved.read_bytes() == expected
        saved.write_bytes(expected[::-1])
        await ui.press("L")
        await ui.burst("down", "enter", *str(saved), "enter")

        await ui.burst("ctrl+end", "p")
        assert "has only 1 byte from here" in ui.words()
        await ui.press("ctrl+s", "y")
        assert_sound(demo, ui.session.volume)
    assert video_of(demo) == expected[::-1]
    in_file = {offset for extent in (first, second, third) for offset in range(extent.offset, extent.end)}
    assert changed_offsets(before, demo.read_bytes()) <= in_file


async def test_directories_and_deleted_files_have_an_order(demo):
    async with editing(demo, "p1:/Documents") as ui:
        extents = fragments(ui.document, "p1:/Documents")
        assert len(extents) > 1
        await ui.press("O", "v", "ctrl+end")
        assert ui.session.selected_extents == extents
        await ui.press("escape", "O")

        await ui.go("p6:/?ECRET.TXT")
        await ui.press("O")
        assert "✗" in ui.text("hex") and "0 of 36" in ui.text("hex")
        start = ui.cursor
        await ui.burst("i", "tab", *"Keep", "escape")
        assert ui.document.read(start, 8) == b"Keepting" and "4 of 36" in ui.text("hex")

        await ui.press("O")
        await ui.go("p1:/empty.txt")
        await ui.press("O")
        assert "has no bytes to show" in ui.text() and not ui.session.wants_file_order


async def test_a_found_volume_s_file_is_shown_in_order_and_only_read(demo):
    with open_disk(demo) as document:
        picture = document.read_file("p1:/DCIM/100CANON/IMG_0001.BMP")
        volume = document.disk.volume("p1")
        for offset in volume.fat.offsets:
            document.write(offset + 12, bytes(4096))
        document.set("p1:fat:2", {"next": "end"})
        document.write(volume.cluster_offset(2), bytes(512))
        document.commit()
    async with editing(demo, "p1:boot") as ui:
        await ui.press("r")
        found = ui.session.shown_disk.found_volumes[0]
        path = next(entry.path for entry in found.tree.walk(found.root) if entry.name == "IMG_0001.BMP")
        await ui.go(f"{found.id}:{path}")
        await ui.press("O", "v", "ctrl+end", "c")
        assert ui.session.clipboard[: len(picture)] == picture
        await ui.press("i")
        assert "can only be read" in ui.text() and not ui.session.is_overtyping


async def test_an_exfat_file_is_shown_in_order(tmp_path):
    image = tmp_path / "card.img"
    build_exfat().save(str(image))
    async with editing(image, "/Holiday video.avi") as ui:
        video = ui.document.read_file("/Holiday video.avi")
        await ui.press("O", "v", "ctrl+end")
        assert len(ui.session.selected_extents) > 1
        await ui.press("c")
        assert ui.session.clipboard[: len(video)] == video


async def test_the_pane_marks_the_entry_changed_bytes_and_the_typed_column(demo):
    async with editing(demo, VIDEO, size=(120, 36)) as ui:
        assert ui.panes.hex.bytes_per_row == 16 and all(pane.display for pane in ui.panes.focusable)
        entry = ui.session.place.entry
        rows = [slot + half for slot in (*entry.slot_offsets, entry.offset) for half in (0, 16)]
        marked = [int(line[2:10], 16) for line in ui.text("hex").splitlines() if line[1] == "▌"]
        assert marked == [row for row in sorted(rows) if f"{row:08X}" in ui.text("hex")] != []
        assert len(styled(ui, "entry")) == len(marked)

        await ui.go(4096)
        ui.session.changed_extents = [Extent(0, 1), Extent(4096 + 15, 2), Extent(1 << 25, 1)]
        await ui.burst("i", "4")
        assert styled(ui, "changed") == ["00·", "00·"] and "+00001010" in ui.text("hex")
        assert "00001000 ┃40 00" in ui.text("hex") and styled(ui, "cursor") == ["0"]
        await ui.burst("tab")
        assert "00 ┃@···" in ui.text("hex") and "overtyping TEXT" in ui.text("hex") and styled(ui, "cursor") == ["@"]
