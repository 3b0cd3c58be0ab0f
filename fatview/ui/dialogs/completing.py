"""Asking for a text that Tab completes, with the ways to go on in view."""

import os
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from textual import events
from textual.widget import Widget
from textual.widgets import Input

from fatview.text import clean, fold
from fatview.ui.canvas import padded
from fatview.ui.dialogs.dialog import Dialog, text_input
from fatview.ui.dialogs.long_rows import LongRows, clicked_row
from fatview.ui.dialogs.rows import POINTER_WIDTH, Rows
from fatview.ui.lines import Line, Piece, spread, wrap

_TALLEST_LIST = 8
_REMARK_LINES = 2
_STEPS = {"down": 1, "tab": 1, "up": -1, "shift+tab": -1}


class Suggestion(NamedTuple):
    # What the box holds once it is taken.
    text: str
    shown: Piece
    aside: str = ""
    # False for one that is another text, not the rest of this one.
    completes: bool = True


def shared_start(texts: Sequence[str]) -> str:
    """What they all begin with, in the first one's letter case."""
    first = texts[0]
    folded = [fold(text) for text in texts]
    # What the first and the last in sorted order share, all share.
    extremes = (min(folded), max(folded))
    length = len(first)
    while not all(text.startswith(fold(first[:length])) for text in extremes):
        length -= 1
    return first[:length]


def set_text(box: Input, text: str) -> None:
    box.value = clean(text)
    box.cursor_position = len(box.value)


class CompletingPrompt(Dialog):
    """`read` checks the text, and returns what to do once the dialog is closed. `remark` says what it means so far."""

    def __init__(
        self,
        title: str,
        intro: str,
        read: Callable[[str], Callable[[], object]],
        suggest: Callable[[str], Sequence[Suggestion]],
        *,
        value: str = "",
        remark: Callable[[str], Piece] | None = None,
    ) -> None:
        super().__init__(title, [("Enter", "OK"), ("Tab", "Complete"), ("↑↓", "Choose"), ("Esc", "Cancel")])
        self.input = text_input(value)
        self.rows = LongRows(self._line_at)
        self._intro = intro
        self._read = read
        self._suggest = suggest
        self._remark = remark
        self._intro_rows = Rows()
        self._remark_rows = Rows()
        self._suggestions: Sequence[Suggestion] = ()
        # The list stays while the box holds this: what was typed, or the suggestion that the arrows put there.
        self._listed_for: str | None = None

    def parts(self) -> Iterable[Widget]:
        yield from (self._intro_rows, self.input, self._remark_rows, self.rows)

    def _catch_up(self) -> None:
        if self.input.value != self._listed_for:
            self._listed_for = self.input.value
            self._suggestions = self._suggest(self.input.value)
            self.rows.has_current = False
            self.rows.go_to(0, len(self._suggestions))

    def update_parts(self) -> None:
        self._catch_up()
        width = self.text_width
        intro = [line for paragraph in self._intro.split("\n\n") for line in wrap(paragraph, width, "dim")]
        remark: list[Line] = []
        if self._remark:
            words, style = self._remark(self.input.value)
            remark = padded(wrap(words, width, style), _REMARK_LINES)
        self._intro_rows.show(intro)
        self._remark_rows.show(remark)
        self.rows.show(len(self._suggestions), min(_TALLEST_LIST, self.room(len(intro) + 1 + len(remark))))

    def _line_at(self, index: int) -> Line:
        suggestion = self._suggestions[index]
        return spread((suggestion.shown,), ((f" {suggestion.aside} ", "dim"),), self.text_width - POINTER_WIDTH)

    def accept(self) -> None:
        self.finish(self._read(self.input.value))

    def press(self, event: events.Key) -> bool:
        row = clicked_row(event)
        if row is not None:
            self._click(row)
        elif event.key in _STEPS:
            self._catch_up()
            if event.key != "tab" or not self._complete():
                self._step(_STEPS[event.key])
            self.show_error("")
        elif self._is_on_folder() and (event.key == "right" or event.character == "/"):
            self._listed_for = None
            self.update_parts()
        else:
            return super().press(event)
        return True

    def _is_on_folder(self) -> bool:
        """Whether the box holds a suggestion that has suggestions of its own."""
        text = self.input.value
        return self.rows.has_current and text == self._listed_for and text.endswith(("/", os.sep, ":"))

    def _complete(self) -> bool:
        """Returns whether there was more that all the suggestions agree on."""
        texts = [suggestion.text for suggestion in self._suggestions if suggestion.completes]
        if self.rows.has_current or not texts:
            return False
        shared = shared_start(texts)
        if len(shared) <= len(self.input.value) and len(texts) > 1:
            return False
        set_text(self.input, shared)
        return True

    def _step(self, step: int) -> None:
        if self._suggestions:
            index = self.rows.index + step if self.rows.has_current else min(step, 0)
            self._take(index % len(self._suggestions))

    def _take(self, index: int) -> None:
        set_text(self.input, self._suggestions[index].text)
        self._listed_for = self.input.value
        self.rows.has_current = True
        self.rows.go_to(index)

    def _click(self, index: int) -> None:
        if index >= len(self._suggestions):
            return
        if not (self.rows.has_current and self.rows.index == index):
            self._take(index)
        elif self._is_on_folder():
            self._listed_for = None
        else:
            self.attempt(self.accept)
            return
        self.show_error("")
