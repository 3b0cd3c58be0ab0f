"""Find, Go to and the file pickers."""

import threading

from textual import events

from fatview.ui.handlers import finding_files
from tests.support.disks import Image
from tests.support.pilot import editing

DELETED_PICTURE = "/DCIM/100CANON/?MG_0003.BMP"


def listed(ui):
    matches = ui.app.screen.matches
    return [f"{match.volume.id}:{match.folder}{match.name}" for match in map(matches.__getitem__, range(len(matches)))]


async def open_find(ui):
    await ui.press("ctrl+f")
    ui.session.part(finding_files.Names).worker.wait()


async def test_files_are_found_as_their_names_are_typed(demo):
    async with editing(demo, size=(80, 24)) as ui:
        await open_find(ui)
        await ui.burst(*"ltr99")
        assert listed(ui) == ["p5:/Letters/Letter of 1998.txt", "p5:/Letters/Letter of 1999.txt"]
        await ui.burst("down", "tab")
        assert "Text in ASCII" in ui.words() and "2 of 2" in ui.words()
        await ui.burst("left", "escape", "enter")
        assert ui.cursor == ui.document.offset_of("p5:/Letters/Letter of 1998.txt")

        await ui.burst("ctrl+f", *"img3")
        assert listed(ui) == [f"p1:{DELETED_PICTURE}"] and "deleted, contiguous" in ui.words()
        await ui.press("enter")
        assert ui.session.place.entry.path == DELETED_PICTURE
        await ui.press("backspace")
        assert ui.session.place.volume.id == "p5"

        for typed, first in {"*.s?s": "p6:/CONFIG.SYS", "games/": "p6:/GAMES/SCORES.DAT"}.items():
            await ui.burst("ctrl+f", *typed)
            assert listed(ui) == [first]
            await ui.press("escape")
        await ui.burst("ctrl+f", *"canon 5")
        assert listed(ui) == ["p1:/DCIM/100CANON/IMG_0005.BMP"]
        await ui.burst(*"zz", "enter")
        assert "No name has" in ui.words()

        await ui.burst("escape", "ctrl+f", "backspace")
        await ui.wheel("README", 9)
        await ui.click("SCORES.DAT", times=2)
        assert not ui.in_dialog and ui.cursor == ui.document.offset_of("p6:/GAMES/SCORES.DAT")


async def test_a_pending_edit_is_found_and_enter_waits_for_the_names(monkeypatch):
    may_read = threading.Event()
    index_live = finding_files.index_live
    monkeypatch.setattr(finding_files, "index_live", lambda *arguments: may_read.wait(60) and index_live(*arguments))
    async with editing(Image.volume().open()) as ui:
        await ui.burst("ctrl+f", *"inner")
        assert "still reading" in ui.words()
        ui.send("enter")
        await ui.next_frame()
        may_read.set()
        await ui.settle()
        assert not ui.in_dialog and ui.session.place.entry.path == "/SUB/INNER.BIN"
        ui.document.set("/A.TXT", {"name": "ZEBRA.TXT"})
        await open_find(ui)
        await ui.burst(*"zeb")
        assert listed(ui) == ["p0:/ZEBRA.TXT"]


async def test_go_to_completes_remembers_and_reckons(demo):
    async with editing(demo, size=(80, 24)) as ui:
        await ui.burst("g", *"p1:/d")
        assert "Documents/" in ui.words() and "DCIM/" in ui.words()
        await ui.burst("tab", "tab", "/", "tab")
        assert ui.app.screen.input.value == "p1:/DCIM/100CANON/"
        await ui.burst("escape", "g", *"p1:/dc", "tab", "tab", "i", "tab")
        assert ui.app.screen.input.value == "p1:/DCIM/100CANON/IMG_000"
        await ui.click("IMG_0004.BMP", times=2)
        assert ui.session.place.entry.name == "IMG_0004.BMP"

        await ui.burst("g", *"00100000")
        assert "1,048,576 · LBA 2,048 · p1 Boot sector" in ui.words()
        await ui.press("enter")
        await ui.go("+3 sectors")
        await ui.burst("g", "down", "enter")
        assert ui.cursor == 0x100000 + 6 * 512
        await ui.burst("g", "down", "down", "enter")
        assert ui.cursor == 0x100000
        await ui.go("-1 GiB")
        assert ui.in_dialog and "but the disk has bytes" in ui.words()


async def test_host_paths_are_completed(tmp_path, monkeypatch):
    folder = tmp_path / "host"
    (folder / "pictures" / "empty").mkdir(parents=True)
    (folder / "pictures" / "beach one.bin").write_bytes(b"one")
    (folder / "pictures" / "beach two.bin").write_bytes(b"two")
    monkeypatch.chdir(tmp_path)
    async with editing(Image.volume().open(), "/A.TXT") as ui:
        await ui.burst("x", *"h", "tab", "tab")
        assert "empty/" in ui.words() and "beach" not in ui.words()
        await ui.burst("tab", "enter")
        assert (folder / "pictures" / "empty" / "A.TXT").read_bytes() == b"alpha " * 300

        await ui.command("import files")
        ui.app.post_message(events.Paste(f"'{folder}/PIC"))
        await ui.burst("tab", "b", "tab")
        assert ui.app.screen.input.value == f"{folder}/pictures/beach "
        await ui.burst("down", "enter")
        assert ui.document.read_file("/beach two.bin") == b"two"
