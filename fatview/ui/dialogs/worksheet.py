"""A form that shows what its settings would give, as they are changed."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from textual import events
from textual.containers import Horizontal
from textual.widget import Widget
from textual.widgets import Input

from fatview.disk.formatting import WORKING_NAME_WIDTH
from fatview.errors import InputError
from fatview.ui.dialogs.dialog import Dialog, text_input
from fatview.ui.dialogs.rows import Rows
from fatview.ui.lines import BLANK, Line, Piece, clickable, line_width, sentence, wrap

_CHOOSE_KEY = "choose"
_STEPS = {"left": -1, "right": 1, "space": 1}

# By the settings' names.
Values = Mapping[str, str]


class Setting(NamedTuple):
    """Text to type or, with options, one of them."""

    name: str
    value: str = ""
    placeholder: str = ""
    options: Sequence[str] = ()


class Working(NamedTuple):
    # Each begins with its name, in a column.
    lines: Sequence[str]
    warnings: Sequence[str] = ()


class Worksheet(Dialog):
    """`work_out` is called at every change, and raises InputError to say what is wrong. `read` is as in a Form."""

    DEFAULT_CSS = f"""
    Worksheet Horizontal {{ height: 1; }}
    Worksheet Horizontal > * {{ width: 1fr; }}
    Worksheet Horizontal > .name {{ width: {WORKING_NAME_WIDTH}; }}
    """

    def __init__(
        self,
        title: str,
        settings: Sequence[Setting],
        work_out: Callable[[Values], Working],
        read: Callable[[Values], Callable[[], object]],
        working_lines: int,
    ) -> None:
        """The working always has so many lines, so that the settings stay in their place."""
        super().__init__(title, [("Enter", "OK"), ("↑↓", "Setting"), ("←→", "Option"), ("Esc", "Cancel")])
        self._settings = settings
        self._work_out = work_out
        self._read = read
        self._working_lines = working_lines
        self._chosen = {
            setting.name: setting.value if setting.value in setting.options else setting.options[0]
            for setting in settings
            if setting.options
        }
        self._names = [Rows() for _ in settings]
        self._controls: list[Rows | Input] = [
            Rows(focusable=True) if setting.options else text_input(setting.value, setting.placeholder)
            for setting in settings
        ]
        self._working_rows = Rows()
        self._worked: tuple[Values, Working | InputError] | None = None

    @property
    def values(self) -> Values:
        return {
            setting.name: control.value.strip() if isinstance(control, Input) else self._chosen[setting.name]
            for setting, control in zip(self._settings, self._controls, strict=True)
        }

    def parts(self) -> Iterable[Widget]:
        for name, control in zip(self._names, self._controls, strict=True):
            yield Horizontal(name.add_class("name"), control)
        yield self._working_rows

    def on_descendant_focus(self) -> None:
        self.update_parts()

    def update_parts(self) -> None:
        for index, (setting, control) in enumerate(zip(self._settings, self._controls, strict=True)):
            is_current = control is self.focused
            self._names[index].show([((setting.name, "key" if is_current else "title"),)])
            if isinstance(control, Rows):
                control.show([self._options_line(index, is_current)])
        lines = [BLANK, *self._working()]
        lines += [BLANK] * (1 + self._working_lines - len(lines))
        self._working_rows.show(lines, min(1 + self._working_lines, self.room(taken_lines=len(self._settings))))

    def _options_line(self, index: int, is_current: bool) -> Line:
        setting = self._settings[index]
        chosen = setting.options.index(self._chosen[setting.name])
        pieces: list[Piece] = []
        for number, option in enumerate(setting.options):
            piece = (f" ● {option} ", "lit" if is_current else "") if number == chosen else (f" ○ {option} ", "dim")
            pieces += clickable([piece], f"{_CHOOSE_KEY}:{index}:{number}")
        # Of more than fit, those in front give way until the one behind the chosen one shows.
        first = 0
        while first < chosen and line_width(pieces[first : chosen + 2]) >= self.text_width - WORKING_NAME_WIDTH:
            first += 1
        return (("…", "dim"), *pieces[first:]) if first else tuple(pieces)

    def _result(self) -> Working | InputError:
        values = self.values
        if self._worked is None or self._worked[0] != values:
            try:
                self._worked = values, self._work_out(values)
            except InputError as error:
                self._worked = values, error
        return self._worked[1]

    def _working(self) -> Iterator[Line]:
        result = self._result()
        if isinstance(result, InputError):
            yield from wrap(sentence(str(result)), self.text_width, "error")
            return
        for warning in result.warnings:
            yield from wrap(sentence(warning), self.text_width, "warning")
        for line in result.lines:
            name = line[:WORKING_NAME_WIDTH]
            for text in wrap(line[WORKING_NAME_WIDTH:], self.text_width - WORKING_NAME_WIDTH):
                yield ((name, "dim"), *text)
                name = " " * WORKING_NAME_WIDTH

    def accept(self) -> None:
        """What is wrong is on the screen already."""
        if isinstance(self._result(), Working):
            self.finish(self._read(self.values))

    def press(self, event: events.Key) -> bool:
        key = event.key
        current = next((index for index, control in enumerate(self._controls) if control is self.focused), 0)
        setting = self._settings[current]
        if key.startswith(f"{_CHOOSE_KEY}:"):
            _, index, number = key.split(":")
            self._choose(int(index), int(number))
        elif key in ("up", "down"):
            super().press(events.Key("shift+tab" if key == "up" else "tab", None))
        elif key in ("pageup", "pagedown"):
            return self._working_rows.press(key)
        elif setting.options and key in _STEPS:
            self._choose(current, setting.options.index(self._chosen[setting.name]) + _STEPS[key])
        elif not super().press(event):
            return False
        if self.is_active:
            self.update_parts()
        return True

    def _choose(self, index: int, number: int) -> None:
        setting = self._settings[index]
        self._chosen[setting.name] = setting.options[number % len(setting.options)]
        self.set_focus(self._controls[index])
