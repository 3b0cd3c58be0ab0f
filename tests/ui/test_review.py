from textual import events

from fatview import open_disk
from fatview.storage.lazy_bytes import HostFile
from fatview.tasks.operations.importing import import_paths
from tests.support.disks import changed_offsets
from tests.support.judges import mkfs
from tests.support.pilot import editing

VIDEO = "p1:/Holiday video.avi"


def labels(ui):
    return [edit.label for edit in ui.document.pending.done]


async def test_a_fill_across_fragments_names_the_files_between_first(demo):
    async with editing(demo, VIDEO) as ui:
        await ui.burst("d", "v", *"}" * 12, "f", "enter")
        assert "• p1:/Documents/Список покупок.txt" in ui.words() and not labels(ui)
        await ui.press("enter", "escape")
        assert not labels(ui) and ui.session.selection
        await ui.burst("f", "enter")
        await ui.click("Overwrite them all")
        assert not any(ui.document.read_file("p1:/Documents/Список покупок.txt"))
        await ui.press("ctrl+s")
        text = ui.words()
        assert text.index("p1:/Documents/Список покупок.txt data in") < text.index("1. fill") < text.index("LBA")


async def test_paste_terminal_paste_and_load_ask_too(demo, tmp_path):
    (tmp_path / "two.bin").write_bytes(b"ld")
    async with editing(demo, "p6:/CONFIG.SYS") as ui:
        await ui.burst("d", "left")
        seam = ui.cursor
        await ui.burst("shift+left", "c", "right", "p")
        assert "It overwrites • p6:/AUTOEXEC.BAT (1 B) • p6:/CONFIG.SYS (1 B)" in ui.words()
        await ui.press("escape", "i")
        ui.app.post_message(events.Paste("41 42"))
        await ui.settle()
        assert "p6:/CONFIG.SYS (1 B)" in ui.words() and not labels(ui)
        await ui.press("y")
        assert ui.document.read(seam, 2) == b"AB" and ui.cursor == seam + 2
        await ui.burst("escape", "left", "left", "L", "end", "enter", *str(tmp_path / "two.bin"), "enter")
        assert "p6:/CONFIG.SYS (1 B)" in ui.words() and len(labels(ui)) == 1
        await ui.press("y")
        assert ui.document.read(seam, 2) == b"ld"


async def test_undo_takes_a_typed_run_and_goes_there_and_backspace_takes_a_byte(demo):
    async with editing(demo, 4096) as ui:
        await ui.burst("i", *"0011223", "backspace", "backspace", *"44", "down", *"55", "escape")
        assert labels(ui) == ["type 00 11 44 at 0x1000", "type 55 at 0x1013"]
        assert ui.document.read(4096, 5) == b"\0\x11\x44\0\0"
        await ui.go("p5:boot")
        await ui.burst("u", "u")
        assert ui.cursor == 4096 and not any(ui.document.read(4096, 32))
        await ui.burst("ctrl+r", "ctrl+r")
        assert ui.cursor == 4096 + 19 and ui.document.read(ui.cursor, 1) == b"\x55"
        await ui.burst("ctrl+end", "i", *"6677")
        assert ui.document.read(ui.cursor, 1) == b"\x66" and "disk ends here" in ui.text()
        await ui.burst("backspace")
        assert len(labels(ui)) == 2 and ui.document.read(ui.cursor, 1) == b"\0"


async def test_review_drops_an_edit_with_those_that_build_on_it(demo):
    before = demo.read_bytes()
    async with editing(demo, 4096) as ui:
        await ui.burst("i", *"11", "right", *"22", "escape")
        await ui.burst("left", "left", "left", "i", "3", "escape", "down", "i", *"44", "escape", "ctrl+s")
        await ui.burst("d", "enter")
        assert "A later edit builds on it" in ui.words() and "3. type 31 at 0x1000" in ui.words()
        await ui.press("escape")
        assert len(labels(ui)) == 4
        await ui.burst("d", "enter")
        await ui.press("d")
        assert labels(ui) == ["type 22 at 0x1002", "type 44 at 0x1010"]
        await ui.click("[drop]")
        assert "builds on" not in ui.words()
        await ui.click("Drop it")
        assert "1. type 44" in ui.words()
        await ui.press("y")
        assert not ui.in_dialog
    assert changed_offsets(before, demo.read_bytes()) == {0x1010}


async def test_the_editor_offers_chs_with_a_partition_s_size(demo):
    async with editing(demo, 446 + 12) as ui:
        await ui.burst("e", *"80000")
        assert "[x] end_chs to 5/27/22" in ui.words()
        await ui.press("enter")
        assert ui.document.fields("mbr")["entry1.end_chs"].value == "5/27/22"


async def test_review_tells_a_large_import_in_files_and_reads_little_of_it(tmp_path, monkeypatch):
    image = tmp_path / "card.img"
    mkfs(image, 300 << 10, "-F", "32")
    film = tmp_path / "film.bin"
    with film.open("wb") as file:
        file.truncate(200 << 20)
    document = open_disk(image)
    volume = document.disk.volume()
    document.apply(import_paths(document.disk, volume, volume.root, [str(film)]).edit)
    async with editing(document) as ui:
        sizes = []
        read = HostFile.read
        monkeypatch.setattr(HostFile, "read", lambda self, at, size: sizes.append(size) or read(self, at, size))
        await ui.press("ctrl+s")
        assert "p0:/film.bin new, 200 MiB" in ui.words()
        for _ in range(5):
            await ui.burst("end")
        assert "more sectors, 200 MiB" in ui.words() and 0 < sum(sizes) < 1 << 20
