"""The pane that a disk opens with: what it is, how full, whether it is sound, and what to do next."""

from collections.abc import Callable

from fatview.ui.canvas import scrolled_to, step_for
from fatview.ui.lines import Line, clickable, fit
from fatview.ui.panes.pane import Pane, Scroll, View
from fatview.ui.panes.summary_lines import Item, Offer, summary_items
from fatview.ui.session import Session

# Longer lines are hard to follow from a volume's name to its figures.
_WIDEST_TEXT = 104
# The pointer and its space, and a blank cell at the far end.
_MARGINS = 4


class SummaryPane(Pane):
    digit = "~"

    def __init__(self, session: Session, offers: Callable[[], list[Offer]]) -> None:
        super().__init__(session, "summary")
        # What was wrong in config.toml.
        self.remarks: list[str] = []
        self._offers = offers
        self._items: list[Item] = []
        self._items_for: object = None
        self._top = 0
        # Of the item that the user went to. Its line moves as the check's results arrive.
        self._chosen_key = ""

    def _sync(self) -> None:
        session = self.session
        width = min(_WIDEST_TEXT, self.inner_width - _MARGINS)
        offers = self._offers()
        state = (session.knowledge, session.damage, offers, len(self.remarks), width, self.inner_height)
        if state == self._items_for:
            return
        self._items_for = state
        self._items = summary_items(session, offers, self.remarks, width, self.inner_height)

    @property
    def _keys(self) -> list[str]:
        self._sync()
        return [item.key for item in self._items if item.key]

    @property
    def current_key(self) -> str:
        """What Enter stands for: the key that a click on the current line sends."""
        keys = self._keys
        return self._chosen_key if self._chosen_key in keys else next(iter(keys), "")

    def view(self, width: int, height: int) -> View:
        current_key = self.current_key
        self._top = max(0, min(self._top, len(self._items) - height))
        line_width = min(width, _WIDEST_TEXT + _MARGINS)
        lines = [self._line(item, current_key, line_width) for item in self._items[self._top : self._top + height]]
        return View("Summary", lines, scroll=Scroll(self._top, height, len(self._items)))

    def _line(self, item: Item, current_key: str, width: int) -> Line:
        if not item.key:
            return (("   ", ""), *item.line)
        line = clickable(item.line, item.key)
        if item.key != current_key:
            return (("   ", ""), *line)
        return fit(((" ▸ ", "key"), *line), width, "lit" if self.is_focused else "row")

    def press(self, key: str) -> None:
        keys = self._keys
        if not keys:
            return
        step = step_for(key, page=self.page_lines, total=len(keys)) or 0
        position = max(0, min(keys.index(self.current_key) + step, len(keys) - 1))
        self._chosen_key = keys[position]
        index = next(index for index, item in enumerate(self._items) if item.key == self._chosen_key)
        self._top = scrolled_to(index, self._top, self.inner_height, len(self._items)) if position else 0

    def scroll_lines(self, lines: int) -> None:
        self._top += lines
