"""Another program writes to the disk while the editor shows it."""

import asyncio
import mmap
import os
import shutil

import pytest

from fatview.tasks.diff import baseline
from fatview.ui.writes import Writes
from tests.support.judges import mtools
from tests.support.pilot import editing

P1_OFFSET = 1 << 20


async def look(ui):
    """One look from start to end. A look that was under way may have been too early."""
    watcher = ui.editor.watcher
    for _ in range(3):
        watcher.look()
        while watcher.is_looking:
            await asyncio.sleep(0.005)
        await ui.settle()


def told(ui):
    return [seen.event.message for seen in ui.session.part(Writes).seen]


def lit_offsets(ui):
    return [offset for extent in ui.session.changed_extents for offset in range(extent.offset, extent.end)]


async def test_the_panes_follow_each_write_and_light_its_bytes(demo, tmp_path):
    async with editing(demo, "p1:/README.TXT", size=(120, 36)) as ui:
        await look(ui)
        assert not ui.panes.writes.display
        before = demo.read_bytes()
        mtools("mdel", demo, "::Quarterly report.txt", offset=P1_OFFSET)
        await look(ui)
        after = demo.read_bytes()
        assert told(ui)[-1].startswith("/Quarterly report.txt deleted: first byte of 3 entries now E5")
        assert "/Quarterly report.txt deleted" in ui.text("writes")
        assert "Quarterly report.txt" not in [entry.name for entry in ui.document.entries("p1:/")]
        sectors = [
            start for start in range(0, len(before), 512) if before[start : start + 512] != after[start : start + 512]
        ]
        assert lit_offsets(ui) == [
            at for start in sectors for at in range(start, start + 512) if before[at] != after[at]
        ]

        await ui.go(0)
        await ui.press(")")
        assert ui.cursor == lit_offsets(ui)[0]
        await ui.press("(")
        assert ui.cursor == ui.session.changed_extents[-1].offset

        # Into what was a hole of the sparse image.
        (tmp_path / "log").write_bytes(b"x" * 300_000)
        mtools("mcopy", demo, tmp_path / "log", "::LOG.TXT", offset=P1_OFFSET)
        await look(ui)
        assert any(message.startswith("/LOG.TXT created") and "of sectors changed" in message for message in told(ui))
        assert ui.document.offset_of("p1:/LOG.TXT") in lit_offsets(ui)
        await ui.burst("E", *"LOG.TXT", "enter")
        assert ui.session.place.entry.name == "LOG.TXT"
        await ui.command("clear the list")
        assert not ui.panes.writes.display and not lit_offsets(ui)


async def test_pending_edits_are_left_alone_and_the_write_is_announced(demo):
    async with editing(demo, "p1:/README.TXT") as ui:
        await ui.edit("size", "5")
        mtools("mdel", demo, "::STORY.TXT", offset=59 << 20)
        await look(ui)
        assert "written by another program" in ui.words() and "R reloads it under your edits" in ui.words()
        assert len(ui.document.pending.done) == 1 and not told(ui)
        await ui.press("u")
        await look(ui)
        assert "mix old and new" not in ui.words() and "/STORY.TXT deleted" in ui.text("writes")


async def test_the_editors_own_commit_is_no_other_programs_write(demo):
    async with editing(demo, "p1:/README.TXT") as ui:
        await ui.edit("size", "5")
        await ui.press("ctrl+s", "y")
        await look(ui)
        assert not ui.document.pending.done and not ui.panes.writes.display


async def test_a_write_that_leaves_the_files_time_alone_is_seen_in_the_sector_shown(demo):
    async with editing(demo, "p1:/README.TXT") as ui:
        status = demo.stat()
        with demo.open("r+b") as file, mmap.mmap(file.fileno(), 0) as mapped:
            mapped[ui.cursor : ui.cursor + 4] = b"FEED"
        os.utime(demo, ns=(status.st_atime_ns, status.st_mtime_ns))
        await look(ui)
        assert told(ui) == ["/README.TXT renamed to /FEEDME.TXT"]


async def test_an_image_that_is_removed_and_made_anew(demo, tmp_path):
    async with editing(demo) as ui:
        rebuilt = shutil.copy(demo, tmp_path / "rebuilt.img")
        mtools("mdel", rebuilt, "::README.TXT", offset=P1_OFFSET)
        demo.unlink()
        await look(ui)
        assert "R tries again" in ui.words()
        os.rename(rebuilt, demo)
        await look(ui)
        assert "/README.TXT deleted" in ui.text("writes")


@pytest.mark.parametrize(("kept_size", "words"), [(1 << 20, "file data is too large"), (1024, "FATs are too large")])
async def test_a_write_that_cannot_be_told_is_still_followed(demo, monkeypatch, kept_size, words):
    monkeypatch.setattr(baseline, "LARGEST_BASELINE_SIZE", kept_size)
    dense = demo.with_name("dense.img")
    dense.write_bytes(demo.read_bytes())
    async with editing(dense, 40 << 20) as ui:
        with dense.open("r+b") as file:
            file.seek(40 << 20)
            file.write(b"new")
        await look(ui)
        assert ui.document.read(40 << 20, 3) == b"new"
        assert words in told(ui)[0]


async def test_the_editor_looks_by_itself_until_told_to_stop(demo, monkeypatch):
    monkeypatch.setattr("fatview.ui.watcher.LOOK_SECONDS", 0.01)
    async with editing(demo) as ui:
        mtools("mdel", demo, "::README.TXT", offset=P1_OFFSET)
        async with asyncio.timeout(60):
            while not any("/README.TXT deleted" in message for message in told(ui)):
                await asyncio.sleep(0.01)
        await ui.settle()
        await ui.command("stop or start watching")
        mtools("mdel", demo, "::STORY.TXT", offset=59 << 20)
        await look(ui)
        assert not any("STORY" in message for message in told(ui))
