"""The application: its themes, its first screen, and how it ends."""

import os
import sys
from contextlib import ExitStack
from typing import TYPE_CHECKING

from fatview.disk.options import Options
from fatview.document import Document
from fatview.ui.editor import Editor
from fatview.ui.keyed_screen import KeyedApp
from fatview.ui.style import DARK_THEME, LIGHT_THEME

if TYPE_CHECKING:
    from fatview.learn.course import Course

# How long the background thread may keep a key waiting for the interpreter.
_SWITCH_INTERVAL_SECONDS = 0.001


def _terminal_is_light() -> bool:
    """Some terminals set COLORFGBG to "foreground;background". Colours 7 and 15 are the two whites."""
    return os.environ.get("COLORFGBG", "").endswith((";7", ";15"))


class FatviewApp(KeyedApp):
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
        self.editor: Editor | None = None
        # Holds the documents that were opened in here.
        self.resources = ExitStack()
        self._first_document = document
        self._first_offset = course.start_offset if course else offset
        self._first_course = course
        self._disk_options = options or Options()
        self._read_only = read_only
        self._offers_lessons = offers_lessons
        self._failure: Exception | None = None
        self.register_theme(DARK_THEME)
        self.register_theme(LIGHT_THEME)
        if "TEXTUAL_THEME" not in os.environ:
            self.theme = LIGHT_THEME.name if _terminal_is_light() else DARK_THEME.name

    async def on_mount(self) -> None:
        if self._first_document:
            self.edit(self._first_document, self._first_offset, self._first_course)
        else:
            from fatview.ui import start

            if self._offers_lessons:
                start.offer_lessons(self)
            else:
                start.offer_disks(self, self._disk_options, self._read_only)
        await self.wait_for_screens()

    def on_unmount(self) -> None:
        self.resources.close()

    def edit(self, document: Document, offset: int | None = None, course: "Course | None" = None) -> None:
        if self.editor and self.editor.is_active:
            self.pop_screen()
        if offset is None:
            offset = document.disk.options.offset or 0
        self.editor = Editor(self, document, offset, course)
        self.open_screen(self.editor)

    def switch_theme(self) -> None:
        self.theme = LIGHT_THEME.name if self.current_theme.dark else DARK_THEME.name

    async def action_quit(self) -> None:
        from fatview.ui.handlers.quitting import quit_editor

        if self.editor is None:
            self.exit()
        elif not self.top_screen.blocks_quit:
            quit_editor(self.editor.session, self.editor)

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
        has_edits = self.editor and self.editor.session.document.pending.done
        kept = "; pending edits are offered when you reopen the disk" if has_edits else ""
        return f"internal error ({self._failure!r}){kept}; FATVIEW_DEBUG=1 shows where"
