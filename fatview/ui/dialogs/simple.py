"""Dialogs that tell, ask, or offer a choice."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from textual import events
from textual.widget import Widget

from fatview.text import fold
from fatview.ui.dialogs.dialog import Dialog, Rows, text_input
from fatview.ui.lines import BLANK, Line, Piece, spread, wrap

# Paragraphs, or a function from the width to the lines.
Body = Sequence[Piece] | Callable[[int], Iterable[Line]]
Answers = Mapping[str, tuple[str, Callable[[], object]]]


def body_lines(body: Body, width: int) -> Iterable[Line]:
    if callable(body):
        return body(width)
    return [line for text, ink in body for line in wrap(text, width, ink) or [BLANK]]


class Notice(Dialog):
    """Text that scrolls. `answers` maps a key to its words and what it does."""

    def __init__(
        self, title: str, body: Body, answers: Answers | None = None, wide: bool = False, leave: str = "Close"
    ) -> None:
        self._answers = answers or {}
        super().__init__(title, [*((key, words) for key, (words, _) in self._answers.items()), ("Esc", leave)], wide)
        self._body = body
        self.rows = Rows()

    def parts(self) -> Iterable[Widget]:
        yield self.rows

    def update_parts(self) -> None:
        self.rows.show(body_lines(self._body, self.text_width), self.room(0))

    def accept(self) -> None:
        """Enter never gives an answer: each is a decision of its own."""
        if not self._answers:
            self.close()

    def press(self, event: events.Key) -> bool:
        if answer := self._answers.get(event.key):
            self.finish(answer[1])
        elif event.key in ("q", "n") or (event.key == "question_mark" and not self._answers):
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
        hints = [("Enter", "OK"), *([("Tab", "Next")] if len(asks) > 1 else []), ("Esc", "Cancel")]
        super().__init__(title, hints)
        self._intro, self._asks, self._read = intro, asks, read
        self._intro_rows, self._labels = Rows(), [Rows() for _ in asks]
        self.inputs = [text_input(ask.value, ask.placeholder) for ask in asks]

    def parts(self) -> Iterable[Widget]:
        yield self._intro_rows
        for label, field in zip(self._labels, self.inputs, strict=True):
            yield from (label, field)

    def update_parts(self) -> None:
        self._intro_rows.show(line for part in self._intro.split("\n\n") for line in wrap(part, self.text_width, "dim"))
        for rows, ask in zip(self._labels, self._asks, strict=True):
            rows.show([((ask.label, "title"),)] if ask.label else [])

    def accept(self) -> None:
        self.finish(self._read(*(field.value for field in self.inputs)))


def prompt(title: str, intro: str, read: Callable[[str], Callable[[], object]], value: str = "") -> Form:
    return Form(title, intro, [Ask("", value)], read)


class Choice(NamedTuple):
    line: Line
    run: Callable[[], object]
    aside: str = ""
    # Shown under the list while this is the current choice.
    detail: Sequence[Piece] = ()
    # More keys, each with what it does to this choice.
    others: Mapping[str, Callable[[], object]] | None = None


class Picker(Dialog):
    """A list to choose from. Typing narrows it, unless letters are keys of its own."""

    def __init__(
        self,
        title: str,
        choices: Sequence[Choice],
        hints: Sequence[tuple[str, str]] = (("Enter", "Choose"),),
        empty: str = "Nothing matches.",
        filters: bool = True,
        wide: bool = False,
        detail_lines: int = 0,
    ) -> None:
        super().__init__(title, [*hints, ("Esc", "Close")], wide)
        self.choices = choices
        self._empty = empty
        self._detail_lines = detail_lines
        self.input = text_input(placeholder="Type to narrow the list") if filters else None
        self.rows, self._detail_rows = Rows(self.accept), Rows()
        self._narrowed: tuple[str, Sequence[Choice]] = ("", choices)

    def parts(self) -> Iterable[Widget]:
        yield from filter(None, (self.input, self.rows, self._detail_rows))

    def replace_choices(self, choices: Sequence[Choice]) -> None:
        self.choices, self._narrowed = choices, ("", choices)
        self.update_parts()

    @property
    def matches(self) -> Sequence[Choice]:
        typed = fold(self.input.value) if self.input else ""
        if typed != self._narrowed[0]:
            texts = ((fold("".join(text for text, _ in choice.line)), choice) for choice in self.choices)
            found = [(text, choice) for text, choice in texts if all(word in text for word in typed.split())]
            self._narrowed = (
                typed,
                [choice for text, choice in sorted(found, key=lambda each: not each[0].startswith(typed))],
            )
            self.rows.index = 0
        return self._narrowed[1]

    @property
    def current(self) -> Choice | None:
        matches = self.matches
        return matches[min(self.rows.index, len(matches) - 1)] if matches else None

    def update_parts(self) -> None:
        width = self.text_width - 2
        lines = (spread(choice.line, ((f" {choice.aside}  ", "dim"),), width) for choice in self.matches)
        self.rows.show(lines, min(24, self.room(2 + self._detail_lines)))
        self._show_detail()

    def _show_detail(self) -> None:
        current = self.current
        detail = (
            [BLANK, *body_lines(current.detail, self.text_width)]
            if current
            else wrap(self._empty, self.text_width, "dim")
        )
        height = self._detail_lines + 1 if self._detail_lines and current else 0 if current else len(detail)
        self._detail_rows.show((detail + [BLANK] * height)[:height])

    def accept(self) -> None:
        if choice := self.current:
            self.finish(choice.run)

    def press(self, event: events.Key) -> bool:
        current, has_typed = self.current, self.input and self.input.value
        if current and current.others and event.key in current.others:
            self.attempt(current.others[event.key])
        elif event.key in ("up", "down", "pageup", "pagedown") or (event.key in ("home", "end") and not has_typed):
            self.update_parts()
            self.rows.press(event.key)
            self._show_detail()
        else:
            return super().press(event)
        return True
