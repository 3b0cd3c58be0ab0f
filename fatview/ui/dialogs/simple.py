"""Dialogs that tell, ask, or offer a choice."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from textual import events
from textual.widget import Widget

from fatview.text import fold
from fatview.ui.canvas import padded
from fatview.ui.dialogs.dialog import Dialog, text_input
from fatview.ui.dialogs.rows import POINTER_WIDTH, Rows
from fatview.ui.keys import key_name, key_named
from fatview.ui.lines import BLANK, Line, Piece, spread, wrap

# Paragraphs, or a function from the width to the lines.
Body = Sequence[Piece] | Callable[[int], Iterable[Line]]
# An empty line between paragraphs.
GAP: Piece = ("", "")
# A longer list would hide all that is behind it, on a tall screen too.
_TALLEST_LIST = 24
_NO_MATCH = "Nothing matches."


def _body_lines(body: Body, width: int) -> Iterable[Line]:
    if callable(body):
        return body(width)
    return [line for text, style in body for line in wrap(text, width, style) or [BLANK]]


class Answer(NamedTuple):
    words: str
    run: Callable[[], object]


class Notice(Dialog):
    """Text that scrolls. `answers` are by their keys, and `leave` is the word for Esc."""

    def __init__(
        self,
        title: str,
        body: Body,
        answers: Mapping[str, Answer] | None = None,
        *,
        wide: bool = False,
        leave: str = "Close",
    ) -> None:
        self._answers = answers or {}
        hints = [(key_name(key), answer.words) for key, answer in self._answers.items()]
        super().__init__(title, [*hints, ("Esc", leave)], wide)
        self._body = body
        self.rows = Rows()

    def parts(self) -> Iterable[Widget]:
        yield self.rows

    def update_parts(self) -> None:
        self.rows.show(_body_lines(self._body, self.text_width), self.room(taken_lines=0))

    def accept(self) -> None:
        """Enter never gives an answer: each is a decision of its own."""
        if not self._answers:
            self.close()

    def press(self, event: events.Key) -> bool:
        if answer := self._answers.get(event.key):
            self.finish(answer.run)
        elif event.key in ("q", "n") or (event.character == "?" and not self._answers):
            self.cancel()
        elif not self.rows.press("pagedown" if event.key == "space" else event.key):
            return super().press(event)
        return True


class Ask(NamedTuple):
    label: str
    value: str = ""
    placeholder: str = ""


class Form(Dialog):
    """Asks for some texts. `read` checks them, and returns what to do once the dialog is closed."""

    def __init__(self, title: str, intro: str, asks: Sequence[Ask], read: Callable[..., Callable[[], object]]) -> None:
        tab_hint = [("Tab", "Next")] if len(asks) > 1 else []
        super().__init__(title, [("Enter", "OK"), *tab_hint, ("Esc", "Cancel")])
        self._intro = intro
        self._asks = asks
        self._read = read
        self._intro_rows = Rows()
        self._label_rows = [Rows() for _ in asks]
        self.inputs = [text_input(ask.value, ask.placeholder) for ask in asks]

    def parts(self) -> Iterable[Widget]:
        yield self._intro_rows
        for label_rows, text_box in zip(self._label_rows, self.inputs, strict=True):
            yield label_rows
            yield text_box

    def update_parts(self) -> None:
        paragraphs = self._intro.split("\n\n")
        self._intro_rows.show(line for paragraph in paragraphs for line in wrap(paragraph, self.text_width, "dim"))
        for label_rows, ask in zip(self._label_rows, self._asks, strict=True):
            label_rows.show([((ask.label, "title"),)] if ask.label else [])

    def accept(self) -> None:
        self.finish(self._read(*(text_box.value for text_box in self.inputs)))


def prompt(title: str, intro: str, read: Callable[[str], Callable[[], object]], value: str = "") -> Form:
    return Form(title, intro, [Ask("", value)], read)


class Choice(NamedTuple):
    line: Line
    run: Callable[[], object]
    # At the right end of the line.
    aside: str = ""
    # Shown under the list while this is the current choice.
    detail: Sequence[Piece] = ()
    # More keys, each with what it does to this choice.
    others: Mapping[str, Callable[[], object]] | None = None
    # Parted by spaces. They find it too, though they are not shown.
    search_words: str = ""


def narrowed(choices: Sequence[Choice], typed: str) -> list[Choice]:
    """Those that match what was typed, the best first."""
    ranked = [(rank, choice) for choice in choices if (rank := _rank(choice, typed))]
    return [choice for _, choice in sorted(ranked, key=lambda pair: pair[0])]


def _rank(choice: Choice, typed: str) -> tuple[int, int] | None:
    """By its beginning, a search word, all the typed words, and last by the typed letters in their order."""
    text = fold("".join(text for text, _ in choice.line))
    if text.startswith(typed):
        return 0, 0
    if any(word.startswith(typed) for word in fold(choice.search_words).split()):
        return 1, 0
    if all(word in text for word in typed.split()):
        return 2, 0
    distance = _scatter(text, typed.replace(" ", ""))
    return None if distance is None else (3, distance)


def _scatter(text: str, letters: str) -> int | None:
    """How many characters lie between the letters, where they lie closest. They must start where a word does."""
    distances: list[int] = []
    for start, character in enumerate(text):
        if character != letters[0] or (start and text[start - 1].isalnum()):
            continue
        position = start
        for letter in letters[1:]:
            position = text.find(letter, position + 1)
            if position < 0:
                return min(distances, default=None)
        distances.append(position - start + 1 - len(letters))
    return min(distances, default=None)


class Picker(Dialog):
    """A list to choose from. With `filters`, typing narrows it; without, letters can be keys of its own."""

    def __init__(
        self,
        title: str,
        choices: Sequence[Choice],
        hints: Sequence[tuple[str, str]] = (("Enter", "Choose"),),
        empty: str = _NO_MATCH,
        *,
        filters: bool = True,
        wide: bool = False,
        detail_lines: int = 0,
    ) -> None:
        super().__init__(title, [*hints, ("Esc", "Close")], wide)
        self._all_hints = self._hints
        self.choices = choices
        self.input = text_input(placeholder="Type to narrow the list") if filters else None
        self.rows = Rows(on_choose=self.accept)
        self._other_keys = {key for choice in choices for key in choice.others or ()}
        if detail_lines > 1 or self._other_keys:
            self.rows.on_point = self._show_detail  # There is more to read or do than choosing.
        self._empty = empty
        self._detail_lines = detail_lines
        self._detail_rows = Rows()
        self._matches = choices
        self._matched_text = ""

    def parts(self) -> Iterable[Widget]:
        if self.input:
            yield self.input
        yield self.rows
        yield self._detail_rows

    def replace_choices(self, choices: Sequence[Choice]) -> None:
        self.choices = choices
        self._matches = choices
        self._matched_text = ""
        self.update_parts()

    @property
    def matches(self) -> Sequence[Choice]:
        typed = fold(self.input.value) if self.input else ""
        if typed != self._matched_text:
            self._matches = narrowed(self.choices, typed)
            self._matched_text = typed
            self.rows.index = 0
        return self._matches

    @property
    def current(self) -> Choice | None:
        matches = self.matches
        return matches[min(self.rows.index, len(matches) - 1)] if matches else None

    def update_parts(self) -> None:
        width = self.text_width - POINTER_WIDTH
        lines = (spread(choice.line, ((f" {choice.aside}  ", "dim"),), width) for choice in self.matches)
        taken_lines = 2 + self._detail_lines  # The input, the detail, and the blank line above that.
        self.rows.show(lines, min(_TALLEST_LIST, self.room(taken_lines)), total=len(self.matches))
        self._show_detail()

    def _hint_only_what_works(self, current: Choice | None) -> None:
        """A key that only other choices have is left out."""
        idle_keys = self._other_keys.difference(current.others or ()) if current else self._other_keys
        if self._other_keys:
            self.show_hints([hint for hint in self._all_hints if key_named(hint[0]) not in idle_keys])

    def why_empty(self) -> str:
        """`empty` speaks of the whole list, and would be false of one that typing has narrowed to nothing."""
        return _NO_MATCH if self.choices else self._empty

    def _show_detail(self) -> None:
        current = self.current
        self._hint_only_what_works(current)
        if current is None:
            self._detail_rows.show(wrap(self.why_empty(), self.text_width, "dim"))
        elif self._detail_lines:
            detail = list(_body_lines(current.detail, self.text_width))
            self._detail_rows.show([BLANK, *padded(detail, self._detail_lines)])
        else:
            self._detail_rows.show([])

    def accept(self) -> None:
        if choice := self.current:
            self.finish(choice.run)

    def press(self, event: events.Key) -> bool:
        current = self.current
        has_typed = self.input and self.input.value
        if current and current.others and event.key in current.others:
            self.attempt(current.others[event.key])
        elif event.key in ("up", "down", "pageup", "pagedown") or (event.key in ("home", "end") and not has_typed):
            self.update_parts()  # Letters typed ahead have not narrowed the list yet.
            self.rows.press(event.key)
            self._show_detail()
        else:
            return super().press(event)
        return True
