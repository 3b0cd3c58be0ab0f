"""What a handler may ask of the screen around it.

A handler is `handler(session, shell)`, and names the narrowest of these that serves it. Most need only `Shell`.
"""

from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Protocol, TypeVar

from fatview.document import Document
from fatview.progress import Progress
from fatview.settings import Settings
from fatview.ui.keyed_screen import KeyedScreen
from fatview.ui.panes.layout import Panes

if TYPE_CHECKING:
    from fatview.learn.course import Course

Result = TypeVar("Result")


class Shell(Protocol):
    """Asking and telling."""

    @property
    def status_width(self) -> int:
        """How many cells of a message the status line shows."""

    def open(self, dialog: KeyedScreen) -> None: ...

    def tell(self, message: str, style: str = "good") -> None:
        """In the status line. An error or a warning that does not fit there gets a dialog."""

    def run_job(
        self,
        title: str,
        work: Callable[[Progress], Result],
        then: Callable[[Result], object],
        can_cancel: bool = True,
    ) -> None:
        """`work` runs in a thread, with a progress bar if it is slow. `then` gets its result, in line with the keys."""


class PaneShell(Shell, Protocol):
    """For a handler that moves the focus, or depends on the row that a pane has chosen."""

    @property
    def panes(self) -> Panes: ...


class Program(Protocol):
    """What outlasts the disk that is being edited."""

    # Closed when the program ends.
    resources: ExitStack
    settings: Settings

    def edit(self, document: Document, offset: int | None = None, course: "Course | None" = None) -> None: ...

    def open_screen(self, screen: KeyedScreen) -> None: ...

    def copy_to_clipboard(self, text: str) -> None: ...

    def switch_theme(self) -> None: ...

    def exit(self) -> None: ...


class ProgramShell(Shell, Protocol):
    """For a handler that opens another disk, talks to the terminal, or quits."""

    @property
    def program(self) -> Program: ...


class FullShell(PaneShell, ProgramShell, Protocol):
    """What the action table is given, so that it can call any handler."""
