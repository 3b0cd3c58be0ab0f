"""The application: its themes, its first screen, and how it ends."""

import os
import re
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from io import StringIO
from typing import TYPE_CHECKING

from rich.console import Console
from textual.driver import Driver
from textual.filter import LineFilter

from fatview.disk.options import Options
from fatview.document import Document
from fatview.settings import Settings
from fatview.ui.ascii_only import AsciiOnly, surviving_other_encodings, terminal_has_utf8
from fatview.ui.editor import Editor
from fatview.ui.keyed_screen import KeyedApp
from fatview.ui.style import DARK_THEME, LIGHT_THEME

if TYPE_CHECKING:
    from fatview.learn.course import Course

# How long the background thread may keep a key waiting for the interpreter.
_SWITCH_INTERVAL_SECONDS = 0.001
_LONGEST_CAUSE = 300


def _terminal_is_light() -> bool:
    """Some terminals set COLORFGBG to "foreground;background". Colours 7 and 15 are the two whites."""
    return os.environ.get("COLORFGBG", "").endswith((";7", ";15"))


def _last_words(report: str) -> str:
    """What follows the last frame of a traceback as Rich draws it: the exception."""
    return " ".join(re.split(r"(?m)^(?:╰|└|\+-).*$", report)[-1].split())[:_LONGEST_CAUSE]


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
        settings: Settings | None = None,
    ) -> None:
        """Without a document, it offers some. `options` and `read_only` are for those.

        Without `settings`, neither the user's file nor the locale has any say.
        """
        super().__init__()
        self.settings = settings or Settings()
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
        characters = self.settings.characters
        is_ascii = characters == "ascii" or (characters == "auto" and settings is not None and not terminal_has_utf8())
        self._own_filters = [AsciiOnly()] if is_ascii else []
        self.register_theme(DARK_THEME)
        self.register_theme(LIGHT_THEME)
        if "TEXTUAL_THEME" not in os.environ:
            is_light = _terminal_is_light() if self.settings.theme == "auto" else self.settings.theme == "light"
            self.theme = LIGHT_THEME.name if is_light else DARK_THEME.name

    def get_driver_class(self) -> type[Driver]:
        return surviving_other_encodings(super().get_driver_class())

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._own_filters]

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
        opens_with_summary = offset is None and self.settings.start == "summary"
        if offset is None:
            volumes = document.disk.volumes
            offset = volumes[0].offset if volumes and opens_with_summary else document.disk.options.offset or 0
        self.editor = Editor(self, document, offset, course, opens_with_summary)
        self.open_screen(self.editor)

    def switch_theme(self) -> None:
        self.theme = LIGHT_THEME.name if self.current_theme.dark else DARK_THEME.name

    async def action_quit(self) -> None:
        from fatview.ui.handlers.quitting import quit_editor

        if self.editor is None:
            self.exit()
        elif not self.top_screen.blocks_quit:
            quit_editor(self.editor.session, self.editor)

    def run_guarded(self) -> str:
        """Returns what must be said once the screen is gone."""
        sys.setswitchinterval(_SWITCH_INTERVAL_SECONDS)
        # Textual's report of a failure is pages of locals. One line of it is passed on, unless FATVIEW_DEBUG is set.
        report = StringIO()
        if not os.environ.get("FATVIEW_DEBUG"):
            self.error_console = Console(file=report, color_system=None, soft_wrap=True)
        self.run()
        if not (self.return_code or report.getvalue()):
            return ""
        has_edits = self.editor and self.editor.session.document.pending.done
        kept = "; pending edits are offered when you reopen the disk" if has_edits else ""
        return f"internal error ({_last_words(report.getvalue()) or 'see above'}){kept}; FATVIEW_DEBUG=1 shows where"
