"""What the panes have in common: a frame, and how input reaches them."""

from typing import NamedTuple

from textual import events

from fatview.ui.canvas import LEFT_BUTTON, Canvas
from fatview.ui.lines import BLANK, Line, cut, fit, width_of
from fatview.ui.scrolling import Scroll as Scroll
from fatview.ui.session import Session

# The cells that the frame takes, across or down.
FRAME = 2
# A line that the frame draws as a rule from side to side.
RULE: Line = (("─", "frame"),)
# Below this there is no room for the frame with a letter of the title in it.
_NARROWEST = 8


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
    footer: str = ""
    scroll: Scroll | None = None


class Pane(Canvas, can_focus=True):
    # The key that leads here.
    digit = ""
    bar_y = 1

    def __init__(self, session: Session, id: str) -> None:
        super().__init__(id)
        self.session = session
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
        view = self.view(inner_width, height - FRAME)
        border = _FOCUSED_BORDER if self.is_focused else _PLAIN_BORDER
        self.scroll_bar = view.scroll or Scroll(0, 0, 0)
        thumb = self.scroll_bar.thumb()
        side = (border.side, border.style)
        thumb_cell = ("█", "focus" if self.is_focused else "thumb")
        lines = [_top_edge(border, self.digit, view.title, inner_width)]
        for y in range(height - FRAME):
            line = view.lines[y] if y < len(view.lines) else BLANK
            body = (("─" * inner_width, "frame"),) if line is RULE else fit(line, inner_width)
            lines.append((side, *body, thumb_cell if y in thumb else side))
        return [*lines, _bottom_edge(border, view.footer, inner_width)]

    def is_inside(self, event: events.MouseEvent) -> bool:
        return 0 < event.x < self.size.width - 1 and 0 < event.y < self.size.height - 1

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self._is_pressed_inside = event.button == LEFT_BUTTON and self.is_inside(event) and not self.key_under(event)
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


def _top_edge(border: _Border, digit: str, title: str, inner_width: int) -> Line:
    title = cut(f" {title} ", inner_width - 4)
    rest = border.flat * (inner_width - 1 - len(digit) - width_of(title))
    return (
        (border.top_left + border.flat, border.style),
        (digit, "key"),
        (title, border.title_style),
        (rest + border.top_right, border.style),
    )


def _bottom_edge(border: _Border, footer: str, inner_width: int) -> Line:
    footer = cut(f" {footer} ", inner_width - 2) if footer else ""
    rest = border.flat * (inner_width - 1 - width_of(footer))
    return (
        (border.bottom_left + rest, border.style),
        (footer, "dim"),
        (border.flat + border.bottom_right, border.style),
    )
