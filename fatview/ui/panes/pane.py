"""What the panes have in common: a frame, and how input reaches them."""

from typing import NamedTuple

from textual import events

from fatview.ui.canvas import Canvas
from fatview.ui.lines import BLANK, Line, cut, fit, width_of
from fatview.ui.session import Session

# A line that the frame draws as a rule from side to side.
RULE: Line = (("─", "frame"),)


class View(NamedTuple):
    title: str
    lines: list[Line]
    footer: str = ""
    # (first line shown, lines shown, lines in all), for the scroll bar.
    scroll: tuple[int, int, int] | None = None


class Pane(Canvas, can_focus=True):
    # The key that leads here.
    digit = ""

    def __init__(self, session: Session, id: str) -> None:
        super().__init__(id)
        self.session = session

    def view(self, width: int, height: int) -> View:
        raise NotImplementedError

    def press(self, key: str) -> None:
        """One of the keys that the action table gives to this pane."""

    def click(self, x: int, y: int, is_drag: bool) -> None:
        """At a position inside the frame."""

    def enter(self) -> int | bool:
        """An offset to jump to; True if Enter was used otherwise; False to follow the cursor's link."""
        return False

    @property
    def inner_height(self) -> int:
        return max(1, self.size.height - 2)

    def paint(self, width: int, height: int) -> list[Line]:
        if width < 8 or height < 3:
            return []
        view = self.view(width - 2, height - 2)
        ink, (left, right, flat, side, low_left, low_right) = (
            ("focus", "┏┓━┃┗┛") if self.is_focused else ("frame", "╭╮─│╰╯")
        )
        title, footer = cut(f" {view.title} ", width - 6), cut(f" {view.footer} ", width - 4) if view.footer else ""
        lines: list[Line] = [
            (
                (f"{left}{flat}", ink),
                (self.digit, "key"),
                (title, "title focus" if self.is_focused else "title"),
                (flat * (width - 3 - len(self.digit) - width_of(title)) + right, ink),
            )
        ]
        thumb = range(0)
        if view.scroll and view.scroll[2] > view.scroll[1]:
            top, shown, total = view.scroll
            size = max(1, shown * shown // total)
            start = (shown - size) * top // (total - shown)
            thumb = range(start, start + size)
        for y in range(height - 2):
            line = view.lines[y] if y < len(view.lines) else BLANK
            body = (("─" * (width - 2), "frame"),) if line is RULE else fit(line, width - 2)
            lines.append(((side, ink), *body, ("█" if y in thumb else side, ink)))
        bottom = ((low_left + flat * (width - 3 - width_of(footer)), ink), (footer, "dim"), (flat + low_right, ink))
        return [*lines, bottom]

    def _inside(self, event: events.MouseEvent) -> bool:
        return 0 < event.x < self.size.width - 1 and 0 < event.y < self.size.height - 1

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if event.button == 1 and self._inside(event):
            self.click(event.x - 1, event.y - 1, is_drag=event.shift)

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if event.button == 1 and self._inside(event) and self.is_focused:
            self.click(event.x - 1, event.y - 1, is_drag=True)
