"""A list of any length, with a current row. Only the rows in view are ever made."""

from collections.abc import Callable

from textual import events

from fatview.ui.canvas import LEFT_BUTTON, Canvas, scrolled_to, step_for
from fatview.ui.dialogs.rows import POINTER_WIDTH
from fatview.ui.keys import ClickedKey
from fatview.ui.lines import Line, fit
from fatview.ui.scrolling import Scroll

# A click on a row sends this and the row's index, so that it stays in order with the keys.
_ROW_PREFIX = "row:"


def clicked_row(event: events.Key) -> int | None:
    return int(event.key.removeprefix(_ROW_PREFIX)) if event.key.startswith(_ROW_PREFIX) else None


class LongRows(Canvas):
    """Its last column is the scroll bar's. It keeps its height however few rows there are."""

    def __init__(self, line_at: Callable[[int], Line]) -> None:
        super().__init__()
        self.index = 0
        self.has_current = True
        self._line_at = line_at
        self._count = 0
        self._top = 0
        self._height = 0
        self._empty: list[Line] = []

    def show(self, count: int, height: int, empty: list[Line] | None = None) -> None:
        """`empty` stands there if there are no rows."""
        is_resized = (count, height) != (self._count, self._height)
        self._count = count
        self._height = height
        self._empty = empty or []
        self.styles.height = height
        if is_resized:
            self.go_to(self.index)
        self.redraw()

    def go_to(self, index: int, count: int | None = None) -> None:
        """`count` is for a list that has changed and is not yet shown."""
        if count is not None:
            self._count = count
        self.index = max(0, min(index, self._count - 1))
        if self._height:
            self._top = scrolled_to(self.index, self._top, self._height, self._count, margin=0)

    def paint(self, width: int, height: int) -> list[Line]:
        shown = range(self._top, min(self._top + height, self._count))
        lines = [self._with_pointer(index, width - 1) for index in shown] or self._empty
        return self.with_scroll_bar(lines, Scroll(self._top, height, self._count), width)

    def _with_pointer(self, index: int, width: int) -> Line:
        if index == self.index and self.has_current:
            return fit((("▸".ljust(POINTER_WIDTH), "key"), *self._line_at(index)), width, "lit")
        return fit(((" " * POINTER_WIDTH, ""), *self._line_at(index)), width)

    def press(self, key: str) -> bool:
        step = step_for(key, page=self._height - 1, total=self._count)
        if step is not None:
            self.go_to(self.index + step)
        return step is not None

    def scroll_lines(self, lines: int) -> None:
        self._top = max(0, min(self._top + lines, self._count - self._height))

    def on_click(self, event: events.Click) -> None:
        index = self._top + event.y
        is_on_row = 0 <= event.y < self._height and index < self._count
        if event.button == LEFT_BUTTON and is_on_row and not (self.is_on_scroll_bar(event) or self.key_under(event)):
            self.app.post_message(ClickedKey(f"{_ROW_PREFIX}{index}"))
