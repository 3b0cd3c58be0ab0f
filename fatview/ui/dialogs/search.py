"""Asking what to search for."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from textual import events
from textual.widget import Widget

from fatview.errors import InputError
from fatview.tasks.search import Mode, Query, make_query
from fatview.text import hex_bytes
from fatview.ui.dialogs.dialog import Dialog, text_input
from fatview.ui.dialogs.rows import Rows
from fatview.ui.lines import BLANK, Line


class _SearchKind(NamedTuple):
    name: str
    mode: Mode
    match_case: bool


_KINDS = (
    _SearchKind("text", "text", match_case=False),
    _SearchKind("hex", "hex", match_case=True),
    _SearchKind("UTF-16", "utf-16", match_case=False),
    _SearchKind("text, exact case", "text", match_case=True),
)
_PREVIEW_BYTES = 16


class SearchDialog(Dialog):
    def __init__(self, text: str, codepage: str, on_accept: Callable[[Query], object]) -> None:
        super().__init__("Search", [("Enter", "Find"), ("Tab", "Kind"), ("Esc", "Cancel")])
        self.input = text_input(text)
        self._codepage = codepage
        self._on_accept = on_accept
        self._kind_index = 0
        self._rows = Rows()

    def parts(self) -> Iterable[Widget]:
        return (self.input, self._rows)

    def _query(self) -> Query:
        kind = _KINDS[self._kind_index]
        return make_query(self.input.value, kind.mode, self._codepage, kind.match_case)

    def update_parts(self) -> None:
        buttons = tuple(
            (f"(•) {kind.name}  ", "title focus") if index == self._kind_index else (f"( ) {kind.name}  ", "dim")
            for index, kind in enumerate(_KINDS)
        )
        self._rows.show([buttons, self._preview()])

    def _preview(self) -> Line:
        try:
            query = self._query()
        except InputError:
            return BLANK
        digits = hex_bytes(min(query.needles), _PREVIEW_BYTES)
        return ((f"{digits} and in any letter case" if query.ignores_case else digits, "dim"),)

    def accept(self) -> None:
        query = self._query()
        self.finish(lambda: self._on_accept(query))

    def press(self, event: events.Key) -> bool:
        step = {"tab": 1, "down": 1, "shift+tab": -1, "up": -1}.get(event.key)
        if step is None:
            return super().press(event)
        self._kind_index = (self._kind_index + step) % len(_KINDS)
        self.show_error("")
        return True
