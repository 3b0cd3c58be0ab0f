"""Asking what to search for."""

from collections.abc import Callable, Iterable

from textual import events
from textual.widget import Widget

from fatview.errors import InputError
from fatview.tasks.search import Mode, Query, make_query
from fatview.text import hex_bytes
from fatview.ui.dialogs.dialog import Dialog, Rows, text_input
from fatview.ui.lines import BLANK, Line

_MODES: tuple[tuple[str, Mode, bool], ...] = (
    ("text", "text", False),
    ("hex", "hex", True),
    ("UTF-16", "utf-16", False),
    ("text, exact case", "text", True),
)


class SearchDialog(Dialog):
    def __init__(self, text: str, codepage: str, on_accept: Callable[[Query], object]) -> None:
        super().__init__("Search", [("Enter", "Find"), ("Tab", "Kind"), ("Esc", "Cancel")])
        self.input = text_input(text)
        self._codepage, self._on_accept = codepage, on_accept
        self._mode_index = 0
        self._rows = Rows()

    def parts(self) -> Iterable[Widget]:
        return (self.input, self._rows)

    def _query(self) -> Query:
        _, mode, match_case = _MODES[self._mode_index]
        return make_query(self.input.value, mode, self._codepage, match_case)

    def update_parts(self) -> None:
        modes = tuple(
            (f"(•) {name}  ", "title focus") if index == self._mode_index else (f"( ) {name}  ", "dim")
            for index, (name, _, _) in enumerate(_MODES)
        )
        try:
            query = self._query()
            preview: Line = (
                (hex_bytes(min(query.needles), 16) + " and in any letter case" * query.ignores_case, "dim"),
            )
        except InputError:
            preview = BLANK
        self._rows.show([modes, preview])

    def accept(self) -> None:
        query = self._query()
        self.finish(lambda: self._on_accept(query))

    def press(self, event: events.Key) -> bool:
        step = {"tab": 1, "down": 1, "shift+tab": -1, "up": -1}.get(event.key)
        if step is None:
            return super().press(event)
        self._mode_index = (self._mode_index + step) % len(_MODES)
        self.show_error("")
        return True
