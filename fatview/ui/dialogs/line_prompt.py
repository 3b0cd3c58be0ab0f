"""Asking for a text in place of the status bar, so that all the panes stay in view."""

from collections.abc import Callable, Iterable

from textual import events
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.widget import Widget

from fatview.ui.dialogs.dialog import Dialog, text_input
from fatview.ui.dialogs.rows import Rows
from fatview.ui.lines import key_hints, sentence


class LinePrompt(Dialog):
    """`read` returns what to do once it is closed, or None to stay open for another try."""

    # It lies under the guide in any case.
    may_cover_guide = True

    def __init__(self, label: str, placeholder: str, read: Callable[[str], Callable[[], object] | None]) -> None:
        super().__init__(label, [("Enter", label), ("Esc", "Back to the panes")])
        self.add_class("line")
        self.input = text_input(placeholder=placeholder)
        self._read = read
        self._error = ""
        self._second_line = Rows()

    def parts(self) -> Iterable[Widget]:
        return self.input, self._second_line

    def compose(self) -> ComposeResult:
        yield Vertical(*self.parts(), id="line")

    def show_error(self, message: str) -> None:
        """In place of the hints, until the next key."""
        self._error = sentence(message)
        self.update_parts()

    def update_parts(self) -> None:
        line = ((self._error, "error"),) if self._error else key_hints(self._hints)
        self._second_line.show([((" ", ""), *line)])

    def press(self, event: events.Key) -> bool:
        self.show_error("")
        return super().press(event)

    def accept(self) -> None:
        if then := self._read(self.input.value):
            self.finish(then)
        else:
            self.input.select_all()
