"""The base of the dialogs."""

from collections.abc import Callable, Iterable, Sequence

from textual import events
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.content import Content
from textual.geometry import Spacing
from textual.widget import Widget
from textual.widgets import Input

from fatview.errors import FatviewError
from fatview.text import clean
from fatview.ui.canvas import Canvas
from fatview.ui.dialogs.rows import Rows
from fatview.ui.keyed_screen import KeyedScreen
from fatview.ui.lines import BLANK, key_hints, line_width, sentence, wrap

# A refused value this short is more quickly typed anew than mended.
_LONGEST_RETYPED = 8
# These three are as in fatview.tcss.
_BOX_WIDTH = 76
_WIDE_BOX_WIDTH = 124
_BORDER_AND_PADDING_WIDTH = 4
_BORDER_LINES = 2
_LOWEST_USABLE = 10
# The key hints, with the blank line above them.
_FEWEST_HINT_LINES = 2


class Dialog(KeyedScreen):
    """A box over the screen. Esc or Ctrl+C closes it; an error in `accept` is shown in it, and it stays."""

    def __init__(self, title: str, hints: Sequence[tuple[str, str]], wide: bool = False) -> None:
        super().__init__(classes="wide" if wide else "")
        self._heading = title
        self._hints = hints
        self._error_rows = Rows()
        self._hint_rows = Rows()
        self._box_width = _WIDE_BOX_WIDTH if wide else _BOX_WIDTH
        self._margin: Callable[[], Spacing] = Spacing

    def keep_clear_of(self, margin: Callable[[], Spacing]) -> None:
        self._margin = margin
        self.add_class("undimmed")

    @property
    def _clear_edge(self) -> Spacing:
        """None on a screen so low that no dialog could be used beside it."""
        margin = self._margin()
        return margin if self.app.size.height - margin.height >= _LOWEST_USABLE else Spacing()

    @property
    def text_width(self) -> int:
        return min(self._box_width, self.app.size.width - self._clear_edge.width) - _BORDER_AND_PADDING_WIDTH

    def room(self, taken_lines: int) -> int:
        """The lines left for a list, when the dialog's other content takes this many."""
        hint_lines = max(_FEWEST_HINT_LINES, len(self._hint_rows.content))
        height = self.app.size.height - self._clear_edge.height
        return max(1, height - taken_lines - _BORDER_LINES - hint_lines - len(self._error_rows.content))

    def parts(self) -> Iterable[Widget]:
        raise NotImplementedError

    def update_parts(self) -> None:
        """Fill the parts, at the start and whenever the size or an input changes."""

    def accept(self) -> None:
        self.close()

    def cancel(self) -> None:
        self.close()

    def compose(self) -> ComposeResult:
        box = Vertical(*self.parts(), self._error_rows, self._hint_rows, id="box")
        box.border_title = Content(clean(self._heading))
        yield box

    def _place_box(self) -> None:
        """By its margin: padding on the screen would blank what lies behind."""
        edge = self._clear_edge
        for box in self.query("#box") if self.has_class("undimmed") else ():
            box.styles.margin = edge
            box.styles.max_width = self.app.size.width - edge.width
            box.styles.max_height = self.app.size.height - edge.height

    def on_mount(self) -> None:
        self._place_box()
        self.show_hints(self._hints)
        self.show_error("")
        self.set_focus(next(iter(self.focus_chain), None))
        self._select_input()

    def on_resize(self) -> None:
        self._place_box()
        self.show_hints(self._hints)
        self.update_parts()

    def on_input_changed(self) -> None:
        self.update_parts()

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._pass_wheel_on(event, notches=1)

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._pass_wheel_on(event, notches=-1)

    def _pass_wheel_on(self, event: events.MouseEvent, notches: int) -> None:
        """Over a part that does not scroll, the wheel turns the first that does."""
        scrolling = [part for part in self.query(Canvas) if part.display and part.scroll_bar.hidden]
        if scrolling and not any(part.region.contains(*event.screen_offset) for part in scrolling):
            scrolling[0].turn_wheel(notches)

    def show_error(self, message: str) -> None:
        self._error_rows.show(wrap(sentence(message), self.text_width, "error"))
        self.update_parts()

    def show_hints(self, hints: Sequence[tuple[str, str]]) -> None:
        """On further lines where one is too short, so that each can be read and clicked."""
        self._hints = hints
        lines = [BLANK, BLANK]
        for hint in hints:
            pieces = key_hints([hint])
            if lines[-1] and line_width(lines[-1] + pieces[:-1]) > self.text_width:
                lines.append(BLANK)
            lines[-1] += pieces
        self._hint_rows.show(lines)

    def close(self) -> None:
        if self.is_active:
            self.app.pop_screen()

    def finish(self, work: Callable[[], object]) -> None:
        """Close, then go on with something whose errors belong to the screen underneath."""
        self.close()
        self.keyed_app.top_screen.attempt(work)

    def attempt(self, work: Callable[[], object]) -> None:
        try:
            work()
        except FatviewError as error:
            self.show_error(str(error))
            if isinstance(self.focused, Input) and len(self.focused.value) <= _LONGEST_RETYPED:
                self.focused.select_all()

    def press(self, event: events.Key) -> bool:
        if self._error_rows.content:
            self.show_error("")
        if event.key == "escape":
            self.cancel()
        elif event.key == "enter":
            self.attempt(self.accept)
        elif event.key == "tab":
            self.focus_next()
            self._select_input()
        elif event.key == "shift+tab":
            self.focus_previous()
            self._select_input()
        elif isinstance(self.focused, Input) and event.is_printable and event.character:
            self.paste(event.character)
        else:
            return False
        return True

    def _select_input(self) -> None:
        if isinstance(self.focused, Input):
            self.focused.select_all()

    def paste(self, text: str) -> None:
        if isinstance(self.focused, Input):
            self.focused.replace(clean(" ".join(text.splitlines())), *self.focused.selection)


def text_input(value: str = "", placeholder: str = "") -> Input:
    # Selecting on focus happens by message, too late for what is typed ahead; Dialog does it itself.
    widget = Input(clean(value), placeholder, select_on_focus=False)
    widget.cursor_blink = False
    return widget
