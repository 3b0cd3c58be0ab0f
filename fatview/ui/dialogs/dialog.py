"""The base of the dialogs, and the list they are built from."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

from textual import events
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.content import Content
from textual.widget import Widget
from textual.widgets import Input

from fatview.errors import FatviewError
from fatview.text import clean
from fatview.ui.canvas import Canvas, scrolled_to, step_for
from fatview.ui.lines import Line, fit, key_hints, wrap
from fatview.ui.stage import Stage, sentence

# A refused value this short is more quickly typed anew than mended.
_LONGEST_RETYPED = 8


class Rows(Canvas):
    """Lines that scroll. With `on_choose`, one of them is current."""

    def __init__(self, on_choose: Callable[[], None] | None = None, focusable: bool = False) -> None:
        super().__init__()
        self.can_focus = focusable
        self.content: list[Line] = []
        self.index = 0
        self.has_current = True
        self._on_choose = on_choose
        self._top = 0
        self._height = 1
        self._more: Iterator[Line] = iter(())

    def show(self, lines: Iterable[Line], most_height: int = 1000) -> None:
        """Lines are drawn from the iterable only as they come into view."""
        self._more, self.content = iter(lines), []
        self._load(max(most_height, self.index) + 1)
        self.index = max(0, min(self.index, len(self.content) - 1))
        self.styles.height = self._height = max(0, min(len(self.content), most_height))
        self.display = bool(self._height)
        self._top = scrolled_to(self.index, self._top, self._height, len(self.content), 0) if self._on_choose else 0
        self.redraw()

    def _load(self, lines: int) -> None:
        self.content += islice(self._more, max(0, lines - len(self.content)))

    def paint(self, width: int, height: int) -> list[Line]:
        self._load(self._top + 2 * height + 1)
        lines = self.content[self._top : self._top + height]
        if self._on_choose:
            is_active = self.has_current and (self.is_focused or not self.can_focus)
            marked = (
                ((("▸ ", "key"), *line), "lit") if index == self.index and is_active else ((("  ", ""), *line), "")
                for index, line in enumerate(lines, self._top)
            )
            lines = [fit(line, width, ink) for line, ink in marked]
        if lines and self._top:
            lines[0] = (*fit(lines[0], width - 2), (" ↑", "key"))
        if lines and self._top + height < len(self.content):
            lines[-1] = (*fit(lines[-1], width - 2), (" ↓", "key"))
        return lines

    def press(self, key: str) -> bool:
        step = step_for(key, self._height - 1, len(self.content))
        if step is None:
            return False
        if self._on_choose:
            self._load(self.index + step + 2)
            self.index = max(0, min(self.index + step, len(self.content) - 1))
            self._top = scrolled_to(self.index, self._top, self._height, len(self.content), 0)
        else:
            self.scroll_lines(step)
        self.redraw()
        return True

    def scroll_lines(self, lines: int) -> None:
        self._load(self._top + lines + self._height + 1)
        self._top = max(0, min(self._top + lines, len(self.content) - self._height))

    def on_click(self, event: events.Click) -> None:
        if self._on_choose and self._top + event.y < len(self.content) and isinstance(self.screen, Dialog):
            self.index, dialog, choose = self._top + event.y, self.screen, self._on_choose
            self.redraw()
            dialog.fatview.soon(lambda: dialog.attempt(choose) if dialog.is_active else None)


class Dialog(Stage):
    """A box over the screen. Esc closes it; an error in `accept` is shown in it, and it stays."""

    # For a dialog that must not be left by Ctrl+Q.
    blocks_quit = False

    def __init__(self, title: str, hints: Sequence[tuple[str, str]], wide: bool = False) -> None:
        super().__init__(classes="wide" if wide else "")
        self.heading = title
        self.hints = hints
        self.error_rows, self.hint_rows = Rows(), Rows()
        self._widest = 124 if wide else 76

    @property
    def text_width(self) -> int:
        return min(self._widest, self.app.size.width) - 4

    def room(self, taken_lines: int) -> int:
        """The lines left for a list, when the dialog's other content takes this many."""
        return max(1, self.app.size.height - taken_lines - 4 - len(self.error_rows.content))

    def parts(self) -> Iterable[Widget]:
        raise NotImplementedError

    def update_parts(self) -> None:
        """Fill the parts, at the start and whenever the size or an input changes."""

    def accept(self) -> None:
        self.close()

    def cancel(self) -> None:
        self.close()

    def compose(self) -> ComposeResult:
        box = Vertical(*self.parts(), self.error_rows, self.hint_rows, id="box")
        box.border_title = Content(clean(self.heading))
        yield box

    def on_mount(self) -> None:
        self.show_error("")
        self.set_focus(next(iter(self.focus_chain), None))
        if isinstance(self.focused, Input):
            self.focused.select_all()

    def on_resize(self) -> None:
        self.update_parts()

    def on_input_changed(self) -> None:
        self.update_parts()

    def show_error(self, message: str) -> None:
        self.error_rows.show(wrap(sentence(message), self.text_width, "error"))
        self.update_parts()
        self.hint_rows.show([(), key_hints(self.hints)])

    def close(self) -> None:
        if self.is_active:
            self.app.pop_screen()

    def finish(self, work: Callable[[], object]) -> None:
        """Close, then go on with something whose errors belong to the screen underneath."""
        self.close()
        self.fatview.stage.attempt(work)

    def attempt(self, work: Callable[[], object]) -> None:
        try:
            work()
        except FatviewError as error:
            self.show_error(str(error))
            if isinstance(self.focused, Input) and len(self.focused.value) <= _LONGEST_RETYPED:
                self.focused.select_all()

    def press(self, event: events.Key) -> bool:
        if self.error_rows.content:
            self.show_error("")
        if event.key == "escape":
            self.cancel()
        elif event.key == "enter":
            self.attempt(self.accept)
        elif event.key in ("tab", "shift+tab"):
            self.focus_next() if event.key == "tab" else self.focus_previous()
            if isinstance(self.focused, Input):
                self.focused.select_all()
        elif isinstance(self.focused, Input) and event.is_printable and event.character:
            self.paste(event.character)
        else:
            return False
        return True

    def paste(self, text: str) -> None:
        if isinstance(self.focused, Input):
            self.focused.replace(clean(" ".join(text.splitlines())), *self.focused.selection)


def text_input(value: str = "", placeholder: str = "") -> Input:
    # Selecting on focus happens by message, too late for what is typed ahead; Dialog does it itself.
    field = Input(clean(value), placeholder, select_on_focus=False)
    field.cursor_blink = False
    return field


def check_box(is_on: bool, label: str) -> Line:
    return (("[x] ", "good") if is_on else ("[ ] ", "dim"), (label, ""))
