"""Asking what to search for, and where."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from textual import events
from textual.widget import Widget

from fatview.tasks.search.query import Mode, Query, make_query
from fatview.ui.dialogs.dialog import Dialog, text_input
from fatview.ui.dialogs.options import Options
from fatview.ui.dialogs.rows import Rows
from fatview.ui.lines import BLANK, Line


class _SearchKind(NamedTuple):
    mode: Mode
    match_case: bool
    explanation: str


_KINDS = {
    "text": _SearchKind("text", False, "In any letter case, as UTF-8, UTF-16 or a code page; file names too."),
    "hex": _SearchKind("hex", True, "Two digits a byte, and ? for any digit: 55 ?? A?"),
    "regex": _SearchKind("regex", True, r"As in \w+@\w+\.com or \xFF\xD8.{4}JFIF. (?i) ignores letter case."),
    "text, exact case": _SearchKind("text", True, "As typed, in UTF-8, UTF-16 or a code page; file names too."),
}


class SearchDialog(Dialog):
    def __init__(
        self, text: str, codepage: str, places: Sequence[str], on_accept: Callable[[Query, str], object]
    ) -> None:
        """`on_accept` gets the query and one of the places."""
        super().__init__("Search", [("Enter", "Find"), ("Tab", "Kind"), ("↑↓", "Where"), ("Esc", "Cancel")])
        self.input = text_input(text)
        self._codepage = codepage
        self._on_accept = on_accept
        self._kinds = Options("Kind", list(_KINDS), {"tab": 1, "shift+tab": -1})
        self._places = Options("Where", places, {"down": 1, "up": -1})
        self._rows = Rows()

    def parts(self) -> Iterable[Widget]:
        return (self.input, self._rows)

    def _query(self) -> Query:
        kind = _KINDS[self._kinds.chosen]
        return make_query(self.input.value, kind.mode, self._codepage, kind.match_case)

    def update_parts(self) -> None:
        explanation: Line = ((_KINDS[self._kinds.chosen].explanation, "dim"),)
        self._rows.show([explanation, BLANK, *self._kinds.lines(self.text_width), *self._places.lines(self.text_width)])

    def accept(self) -> None:
        query = self._query()
        self.finish(lambda: self._on_accept(query, self._places.chosen))

    def press(self, event: events.Key) -> bool:
        if not (self._kinds.press(event.key) or self._places.press(event.key)):
            return super().press(event)
        self.show_error("")
        return True
