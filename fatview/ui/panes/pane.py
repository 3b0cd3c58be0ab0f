"""What the panes have in common: a frame, and how input reaches them."""

from functools import lru_cache
from typing import NamedTuple

from textual import events
from textual.geometry import Offset

from fatview.ui.canvas import LEFT_BUTTON, Canvas
from fatview.ui.keys import ACTION_PREFIX, Keymap
from fatview.ui.lines import BLANK, Line, clickable, cut, fit, line_width, width_of, wrap
from fatview.ui.scrolling import THUMB
from fatview.ui.scrolling import Scroll as Scroll
from fatview.ui.session import Session

# The cells that the frame takes, across or down.
FRAME = 2
# A line that the frame draws as a rule from side to side.
RULE: Line = (("─", "frame"),)
# Below this there is no room for the frame with a letter of the title in it.
_NARROWEST = 8


# Most lines are the same from one key to the next.
_fitted = lru_cache(1024)(fit)


class _Border(NamedTuple):
    style: str
    title_style: str
    top_left: str
    top_right: str
    bottom_left: str
    bottom_right: str
    flat: str
    side: str


_FOCUSED_BORDER = _Border("focus", "title focus", *"┏┓┗┛━┃")
_PLAIN_BORDER = _Border("frame", "title", *"╭╮╰╯─│")


class View(NamedTuple):
    title: str
    lines: list[Line]
    footer: str | Line = ""
    scroll: Scroll | None = None
    # The inner column in which the lines draw the scroll bar themselves. Else it is on the frame.
    bar_column: int | None = None


class Pane(Canvas, can_focus=True):
    # The key that leads here, as shipped.
    digit = ""
    bar_y = 1

    def __init__(self, session: Session, id: str) -> None:
        super().__init__(id)
        self.session = session
        self.fills_screen = False
        self._is_pressed_inside = False

    def view(self, width: int, height: int) -> View:
        """What goes inside the frame."""
        raise NotImplementedError

    def press(self, key: str) -> None:
        """One of the keys that the action table gives to this pane."""

    def click(self, x: int, y: int, is_drag: bool) -> None:
        """At a position inside the frame."""

    @property
    def inner_width(self) -> int:
        return self.size.width - FRAME

    @property
    def inner_height(self) -> int:
        return max(1, self.size.height - FRAME)

    @property
    def page_lines(self) -> int:
        """A page less two lines, which stay in view to read on from."""
        return max(1, self.inner_height - 2)

    def paint(self, width: int, height: int) -> list[Line]:
        if width < _NARROWEST or height <= FRAME:
            return []
        inner_width = width - FRAME
        view = self._covered_view(inner_width) if self.is_covered else self.view(inner_width, height - FRAME)
        border = _FOCUSED_BORDER if self.is_focused else _PLAIN_BORDER
        self.scroll_bar = view.scroll or Scroll(0, 0, 0)
        self.bar_x = None if view.bar_column is None else 1 + view.bar_column
        thumb = self.scroll_bar.thumb() if view.bar_column is None else range(0)
        side = (border.side, border.style)
        lines = [_top_edge(border, self._key_name(), view.title, self._button(), inner_width)]
        for y in range(height - FRAME):
            line = view.lines[y] if y < len(view.lines) else BLANK
            body = (("─" * inner_width, "frame"),) if line is RULE else _fitted(line, inner_width)
            lines.append((side, *body, THUMB if y in thumb else side))
        return [*lines, _bottom_edge(border, view.footer, inner_width)]

    @property
    def is_covered(self) -> bool:
        veil = self.session.veil
        return veil is not None and veil.covers(self.id or "")

    def _covered_view(self, width: int) -> View:
        words = wrap("Hidden while you work this step out.", width - 2, "dim")
        return View((self.id or "").title(), [((" ", ""), *line) for line in words])

    def _key_name(self) -> str:
        keymap = self.session.part(Keymap)
        if not keymap.is_bound:
            return self.digit
        return next((name for name, _ in keymap.hint(f"show-{self.id}", "")), "")

    def _button(self) -> Line:
        """It makes the pane fill the screen, or puts it back."""
        if not self.can_focus:
            return BLANK
        return clickable([(" ▣ ", "key") if self.fills_screen else (" □ ", "faint")], f"{ACTION_PREFIX}fill-screen")

    def is_on_content(self, screen_offset: Offset) -> bool:
        """Neither on the frame nor on the scroll bar."""
        x, y = screen_offset - self.region.offset
        return 0 < x < self.size.width - 1 and 0 < y < self.size.height - 1 and x != self.bar_x

    def on_mouse_down(self, event: events.MouseDown) -> None:
        is_inside = self.is_on_content(event.screen_offset) and not (self.key_under(event) or self.is_covered)
        self._is_pressed_inside = is_inside and event.button == LEFT_BUTTON
        if self._is_pressed_inside:
            self.capture_mouse()
            self.click(event.x - 1, event.y - 1, is_drag=event.shift)

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if not (self._is_pressed_inside and event.button == LEFT_BUTTON):
            return
        # Dragging past the top or the bottom scrolls.
        y = max(0, min(event.y - 1, self.inner_height - 1))
        if beyond := event.y - 1 - y:
            self.scroll_lines(beyond)
        self.click(max(0, min(event.x - 1, self.inner_width - 1)), y, is_drag=True)

    def let_go(self) -> None:
        super().let_go()
        self._is_pressed_inside = False


def _top_edge(border: _Border, key_name: str, title: str, button: Line, inner_width: int) -> Line:
    """The button gives way to the title."""
    room = inner_width - 2 - len(key_name)
    title = cut(f" {title} ", room)
    room -= width_of(title)
    if line_width(button) > room:
        button = BLANK
    return (
        (border.top_left + border.flat, border.style),
        (key_name, "key"),
        (title, border.title_style),
        (border.flat * (room - line_width(button)), border.style),
        *button,
        (border.flat + border.top_right, border.style),
    )


def _bottom_edge(border: _Border, footer: str | Line, inner_width: int) -> Line:
    if footer:
        footer = ((" ", ""), *([(footer, "dim")] if isinstance(footer, str) else footer), (" ", ""))
    shown = fit(footer, min(line_width(footer), inner_width - 2)) if isinstance(footer, tuple) else BLANK
    rest = border.flat * (inner_width - 1 - line_width(shown))
    return ((border.bottom_left + rest, border.style), *shown, (border.flat + border.bottom_right, border.style))
