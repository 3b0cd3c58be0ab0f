"""The list of lines that dialogs are built from."""

from collections.abc import Callable, Iterable, Iterator, Sized
from itertools import islice

from textual import events

from fatview.ui.canvas import LEFT_BUTTON, Canvas, scrolled_to, step_for
from fatview.ui.keyed_screen import KeyedScreen
from fatview.ui.lines import Line, fit
from fatview.ui.scrolling import Scroll

_TALLER_THAN_ANY_SCREEN = 1000
# Of a list of unknown length, this many lines are read ahead, so that the scroll bar is right for most.
_LINES_AHEAD = 200
# The cells in front of each line that can be chosen, where the current one has its arrow.
POINTER_WIDTH = 2


class Rows(Canvas):
    """Lines that scroll. With `on_choose`, one of them is current. Its last column is the scroll bar's."""

    def __init__(self, on_choose: Callable[[], None] | None = None, focusable: bool = False) -> None:
        super().__init__()
        self.can_focus = focusable
        self.content: list[Line] = []
        self.index = 0
        self.has_current = True
        # If set, a click on another line only makes that current and calls this; a second click chooses it.
        self.on_point: Callable[[], None] | None = None
        self._on_choose = on_choose
        self._total = 0
        self._top = 0
        self._height = 1
        self._unloaded: Iterator[Line] = iter(())

    def show(self, lines: Iterable[Line], most_height: int = _TALLER_THAN_ANY_SCREEN, total: int = 0) -> None:
        """Lines are drawn from the iterable only as they come into view. `total` is their number, if known."""
        self._total = len(lines) if isinstance(lines, Sized) else total
        self._unloaded = iter(lines)
        self.content = []
        self._load(max(most_height, self.index) + 1)
        self._height = max(0, min(len(self.content), most_height))
        self.styles.height = self._height
        self.display = self._height > 0
        self._make_current(self.index)
        if not self._on_choose:
            self._top = 0
        self.redraw()

    def _load(self, line_count: int) -> None:
        self.content += islice(self._unloaded, max(0, line_count - len(self.content)))

    def _make_current(self, index: int) -> None:
        self.index = max(0, min(index, len(self.content) - 1))
        self._top = scrolled_to(self.index, self._top, self._height, len(self.content), margin=0)

    def paint(self, width: int, height: int) -> list[Line]:
        self._load(self._top + height + (0 if self._total else _LINES_AHEAD))
        lines = self.content[self._top : self._top + height]
        if self._on_choose:
            lines = [self._with_pointer(index, line, width - 1) for index, line in enumerate(lines, self._top)]
        return self.with_scroll_bar(lines, Scroll(self._top, height, self._line_count), width)

    @property
    def _line_count(self) -> int:
        return max(self._total, len(self.content))

    def _with_pointer(self, index: int, line: Line, width: int) -> Line:
        if index == self.index and self.has_current and (self.is_focused or not self.can_focus):
            return fit((("▸".ljust(POINTER_WIDTH), "key"), *line), width, "lit")
        return fit(((" " * POINTER_WIDTH, ""), *line), width)

    def press(self, key: str) -> bool:
        step = step_for(key, page=self._height - 1, total=self._line_count)
        if step is None:
            return False
        if self._on_choose:
            self._load(self.index + step + 2)  # Up to the new current line, and one more.
            self._make_current(self.index + step)
        else:
            self.scroll_lines(step)
        self.redraw()
        return True

    def scroll_lines(self, lines: int) -> None:
        self._load(self._top + lines + self._height + 1)
        self._top = max(0, min(self._top + lines, len(self.content) - self._height))

    def on_click(self, event: events.Click) -> None:
        index = self._top + event.y
        dialog = self.screen
        choose = self._on_choose
        is_on_line = index < len(self.content) and not (self.is_on_scroll_bar(event) or self.key_under(event))
        if not (choose and is_on_line and event.button == LEFT_BUTTON and isinstance(dialog, KeyedScreen)):
            return
        work = self.on_point if self.on_point and index != self.index else choose
        self.index = index
        self.redraw()
        dialog.keyed_app.soon(lambda: dialog.attempt(work) if dialog.is_active else None)
