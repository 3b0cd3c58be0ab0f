"""The strip under the panes that lists what other programs have written."""

from itertools import islice

from fatview.text import count
from fatview.ui.lines import Line, sentence
from fatview.ui.panes.pane import FRAME, Pane, View
from fatview.ui.session import Session
from fatview.ui.writes import SeenWrite, Writes

# Of the screen's lines, the list gets one in so many.
_SHARE_OF_HEIGHT = 8


class WritesPane(Pane, can_focus=False):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "writes")
        self._writes = session.part(Writes)
        self._in_view: list[SeenWrite] = []

    @property
    def is_wanted(self) -> bool:
        return self._writes.is_shown or bool(self._writes.why_behind)

    def wanted_height(self, screen_height: int) -> int:
        line_count = 1 if self._writes.why_behind else max(1, screen_height // _SHARE_OF_HEIGHT)
        return line_count + FRAME

    def view(self, width: int, height: int) -> View:
        writes = self._writes
        if writes.why_behind:
            self._in_view = []
            advice: Line = ((f" {sentence(writes.why_behind)}.", "warning"),)
            return View("The disk was written by another program, so the panes may mix old and new", [advice])
        self._in_view = list(islice(reversed(writes.seen), height))[::-1]
        title = f"Written by another program · {count(len(writes.seen), 'change')}"
        lines = [((" ", ""), *seen.line) for seen in self._in_view]
        return View(title, lines, footer="E lists all · ( ) go to the lit bytes")

    def click(self, x: int, y: int, is_drag: bool) -> None:
        if y < len(self._in_view):
            self.session.jump(self._in_view[y].event.offset)
