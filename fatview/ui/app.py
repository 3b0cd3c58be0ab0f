"""The application: themes, screens, and the path that keys take."""

import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, cast

from textual import events
from textual.app import App
from textual.widget import AwaitMount

from fatview.disk.options import Options
from fatview.document import Document
from fatview.ui.editor import Editor
from fatview.ui.ink import DARK_THEME, LIGHT_THEME
from fatview.ui.stage import Stage

if TYPE_CHECKING:
    from fatview.learn.course import Course

# How long the background thread may keep a key waiting for the interpreter.
_SWITCH_INTERVAL_SECONDS = 0.001


class FatviewApp(App[None]):
    CSS_PATH = "fatview.tcss"
    TITLE = "fatview"
    ENABLE_COMMAND_PALETTE = False

    def __init__(
        self,
        document: Document | None,
        offset: int | None = None,
        options: Options | None = None,
        read_only: bool = False,
        course: "Course | None" = None,
        offers_lessons: bool = False,
    ) -> None:
        """Without a document, it offers some. `options` and `read_only` are for those."""
        super().__init__()
        self.animation_level = "none"
        self.options = options or Options()
        self.read_only = read_only
        self.editor: Editor | None = None
        # Holds the documents that were opened in here.
        self.resources = ExitStack()
        self._first = document, course.start_offset if course else offset, course
        self._offers_lessons = offers_lessons
        self._mounting: list[AwaitMount] = []
        self._failure: Exception | None = None
        self.register_theme(DARK_THEME)
        self.register_theme(LIGHT_THEME)
        if "TEXTUAL_THEME" not in os.environ:
            self.theme = (
                LIGHT_THEME.name if os.environ.get("COLORFGBG", "").endswith((";7", ";15")) else DARK_THEME.name
            )

    async def on_mount(self) -> None:
        document, offset, course = self._first
        if document:
            self.edit(document, offset, course)
        else:
            from fatview.ui.dialogs.start import offer_disks

            offer_disks(self, self._offers_lessons)
        await self._settle()

    def on_unmount(self) -> None:
        self.resources.close()

    def edit(self, document: Document, offset: int | None = None, course: "Course | None" = None) -> Editor:
        if self.editor and self.editor.is_active:
            self.pop_screen()
        self.editor = Editor(document, document.disk.options.offset or 0 if offset is None else offset, course)
        self.open_stage(self.editor)
        return self.editor

    @property
    def stage(self) -> Stage:
        return cast("Stage", self.screen)

    def open_stage(self, stage: Stage) -> None:
        self._mounting.append(self.push_screen(stage))

    async def _settle(self) -> None:
        while self._mounting:
            await self._mounting.pop(0)

    def soon(self, work: Callable[[], object]) -> None:
        """Run something that opens or closes screens in line with the keys, not in a widget's own task."""

        async def run() -> None:
            work()
            await self._settle()

        self.call_later(run)

    async def on_event(self, event: events.Event) -> None:
        if not isinstance(event, events.Key | events.Paste) or event.is_forwarded:
            await super().on_event(event)
            return
        await self._settle()
        stage = self.screen
        if not isinstance(stage, Stage):
            return
        self.app_focus = True
        if isinstance(event, events.Paste):
            stage.paste(event.text)
        elif event.key == "ctrl+q":
            await self.action_quit()
        elif not stage.press(event) and (bound := stage.active_bindings.get(event.key)) and bound.node is stage.focused:
            await self.run_action(bound.binding.action, bound.node)
        await self._settle()

    async def action_quit(self) -> None:
        from fatview.ui.handlers.committing import quit_editor

        if self.editor is None:
            self.exit()
        elif not getattr(self.screen, "blocks_quit", False):
            quit_editor(self.editor)

    def _handle_exception(self, error: Exception) -> None:
        self._failure = self._failure or error
        super()._handle_exception(error)

    def _print_error_renderables(self) -> None:
        """Textual's report is pages of locals. `run_guarded` gives one line, unless FATVIEW_DEBUG is set."""
        if os.environ.get("FATVIEW_DEBUG"):
            super()._print_error_renderables()

    def run_guarded(self) -> str:
        """Returns what must be said once the screen is gone."""
        sys.setswitchinterval(_SWITCH_INTERVAL_SECONDS)
        self.run()
        if self._failure is None:
            return ""
        kept = (
            "; pending edits are offered when you reopen the disk"
            if self.editor and self.editor.document.pending.done
            else ""
        )
        return f"internal error ({self._failure!r}){kept}; FATVIEW_DEBUG=1 shows where"
