"""Driving the editor by its keys."""

import asyncio
import math
from contextlib import asynccontextmanager

from rich.cells import cell_len
from textual import events

from fatview import open_disk
from fatview.document import Document
from fatview.settings import Settings
from fatview.ui.app import FatviewApp
from fatview.ui.canvas import Canvas
from fatview.ui.dialogs.job import Job

SETTLE_ROUNDS = 3000
# Most tests begin among the bytes. None depends on the locale.
STRAIGHT_TO_HEX = Settings(start="hex", characters="unicode")


class Driver:
    def __init__(self, pilot):
        self.pilot = pilot
        self.app = pilot.app

    @property
    def editor(self):
        return self.app.editor

    @property
    def session(self):
        return self.editor.session

    @property
    def panes(self):
        return self.editor.panes

    @property
    def document(self):
        return self.session.document

    @property
    def cursor(self):
        return self.session.cursor

    @property
    def in_dialog(self):
        return self.app.screen is not self.editor

    async def settle(self):
        """As a user who waits, and looks at the screen."""
        await self._come_to_rest()
        self.app.type_ahead.resume()

    async def _come_to_rest(self):
        for _ in range(SETTLE_ROUNDS):
            await self.pilot.pause(0)
            editor = self.editor
            is_behind = editor and (
                editor.background.is_busy or editor.sweeper.is_busy or not editor.session.is_checked
            )
            if not is_behind and not isinstance(self.app.screen, Job):
                return await self.pilot.pause(0)
            if self.app.return_code is not None:
                return None
            await asyncio.sleep(0.005)
        raise AssertionError("the editor did not come to rest")

    async def next_frame(self):
        """Until the keys sent so far are handled and drawn. Far quicker than `settle`."""
        # Looked up late, as a key may have replaced the editor.
        for pump in (lambda: self.app, lambda: self.editor):
            reached = asyncio.Event()
            if self.app.return_code is None and pump().call_later(reached.set):
                await asyncio.wait_for(reached.wait(), 30)

    async def press(self, *keys):
        for key in keys:
            await self.pilot.press(key)
            self.app.type_ahead.resume()
        await self.settle()

    def send(self, *keys):
        """All at once, as keys typed ahead arrive."""
        for key in keys:
            self.app.post_message(events.Key("space" if key == " " else key, key if len(key) == 1 else None))

    async def burst(self, *keys):
        self.send(*keys)
        await self.settle()

    async def go(self, location):
        await self.burst("g", *str(location), "enter")

    async def go_to_field(self, name):
        """With the arrow keys of the field panel."""
        await self.burst("3", "home")
        rows = [row for row in self.panes.fields.rows if not row.is_heading]
        names = [row.field.name if row.field else row.name for row in rows]
        await self.burst(*["down"] * names.index(name))

    async def edit(self, name, text):
        await self.go_to_field(name)
        await self.press("e")
        await self.burst(*text)
        await self.press("enter")

    async def command(self, words):
        await self.burst("ctrl+p", *words, "enter")

    def screen_lines(self):
        """All that the terminal shows, frames and dialogs included."""
        return [strip.text for strip in self.app.screen._compositor.render_strips()]

    def find(self, words):
        """The cell where these words first stand on the screen."""
        for y, line in enumerate(self.screen_lines()):
            if words in line:
                return cell_len(line[: line.index(words)]), y
        raise AssertionError(f"no {words!r} on the screen:\n" + "\n".join(self.screen_lines()))

    async def mouse(self, kind, x, y, button=1):
        """Through the app, as the terminal's events come."""
        self.app.post_message(kind(None, x, y, 0, 0, button, False, False, False, screen_x=x, screen_y=y))
        await self.pilot.pause(0)

    async def click(self, where, times=1):
        """At some words or a cell. Clicks of separate calls never make a double click."""
        x, y = self.find(where) if isinstance(where, str) else where
        self.app.CLICK_CHAIN_TIME_THRESHOLD = -1
        for _ in range(times):
            await self.mouse(events.MouseDown, x, y)
            await self.mouse(events.MouseUp, x, y)
            await self.settle()
            self.app.CLICK_CHAIN_TIME_THRESHOLD = math.inf
        self.app.CLICK_CHAIN_TIME_THRESHOLD = -1

    async def drag(self, start, end):
        await self.mouse(events.MouseDown, *start)
        await self.mouse(events.MouseMove, *end)
        await self.mouse(events.MouseUp, *end)
        await self.settle()

    async def wheel(self, where, notches):
        x, y = self.find(where) if isinstance(where, str) else where
        for _ in range(abs(notches)):
            await self.mouse(events.MouseScrollDown if notches > 0 else events.MouseScrollUp, x, y, button=0)
        await self.settle()

    def text(self, pane=None):
        canvases = [getattr(self.panes, pane)] if pane else self.app.screen.query(Canvas)
        return "\n".join(canvas.plain_text() for canvas in canvases if canvas.display)

    def words(self):
        """The screen's text, with its line breaks undone."""
        return " ".join(self.text().split())


@asynccontextmanager
async def editing(source, at=None, size=(160, 48), course=None, settings=STRAIGHT_TO_HEX, **options):
    document = source if source is None or isinstance(source, Document) else open_disk(source, **options)
    app = FatviewApp(document, None if at is None else document.offset_of(at), course=course, settings=settings)
    try:
        async with app.run_test(size=size) as pilot:
            driver = Driver(pilot)
            await driver.settle()
            yield driver
    finally:
        if document:
            document.close()
