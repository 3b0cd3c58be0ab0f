"""The base of every widget that fatview draws itself."""

from functools import lru_cache

from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from fatview.text import clean
from fatview.ui.lines import BLANK, Line, fit
from fatview.ui.style import rich_style

_WHEEL_LINES = 3
# A line this close outside the view is scrolled to; one further off is jumped to.
_NEAR_LINES = 2


@lru_cache(4096)
def _strip(line: Line, width: int, is_dark: bool, base: Style) -> Strip:
    return Strip([Segment(clean(text), rich_style(style, is_dark, base)) for text, style in fit(line, width)], width)


class Canvas(Widget):
    """It describes all its lines, and only those that differ from last time are sent to the terminal."""

    ALLOW_SELECT = False

    def __init__(self, id: str | None = None) -> None:
        super().__init__(id=id)
        self.lines: list[Line] = []

    def paint(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def redraw(self) -> None:
        width, height = self.size
        if not (self.display and width and height):
            return
        earlier = self.lines
        self.lines = padded(self.paint(width, height), height)
        changed = [y for y, line in enumerate(self.lines) if y >= len(earlier) or line != earlier[y]]
        if len(changed) > height // 2:
            self.refresh()  # One region is cheaper than many.
        elif changed:
            self.refresh(*(Region(0, y, width, 1) for y in changed))

    def render_lines(self, crop: Region) -> list[Strip]:
        """Bypasses Textual's border and padding pass, which would cost as much as all the rest."""
        width = self.size.width
        is_dark = self.app.current_theme.dark
        base = self.rich_style
        strips = [
            _strip(self.lines[y] if y < len(self.lines) else BLANK, width, is_dark, base) for y in crop.line_range
        ]
        for line_filter in self.get_line_filters():
            strips = [strip.apply_filter(line_filter, self.background_colors[1]) for strip in strips]
        return strips if crop.column_span == (0, width) else [strip.crop(*crop.column_span) for strip in strips]

    def plain_text(self) -> str:
        return "\n".join("".join(clean(text) for text, _ in line) for line in self.lines)

    def scroll_lines(self, lines: int) -> None:
        """The mouse wheel turned."""

    def on_resize(self) -> None:
        self.redraw()

    def on_focus(self) -> None:
        self.redraw()

    def on_blur(self) -> None:
        self.redraw()

    @property
    def is_focused(self) -> bool:
        # `has_focus` follows by message, a moment later.
        return self.screen.focused is self

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self.scroll_lines(_WHEEL_LINES)
        self.redraw()

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self.scroll_lines(-_WHEEL_LINES)
        self.redraw()


def padded(lines: list[Line], height: int) -> list[Line]:
    """Exactly this many lines."""
    return lines[:height] + [BLANK] * (height - len(lines))


def is_near(index: int, top: int, height: int) -> bool:
    return top - _NEAR_LINES <= index < top + height + _NEAR_LINES


def scrolled_to(index: int, top: int, height: int, total: int, margin: int = 1) -> int:
    """The first line to show so that line `index` is in view. After a far move it stands a third down."""
    margin = min(margin, (height - 1) // 2)
    if not is_near(index, top, height):
        top = index - height // 3
    top = max(top, index + margin - height + 1)
    top = min(top, index - margin)
    return max(0, min(top, total - height))


def step_for(key: str, page: int, total: int) -> int | None:
    """How far a key moves in a list."""
    page = max(page, 1)
    return {"up": -1, "down": 1, "pageup": -page, "pagedown": page, "home": -total, "end": total}.get(key)


def grid_steps(columns: int, page_rows: int) -> dict[str, int]:
    """How many cells the arrows and the page keys move in a grid."""
    page = columns * page_rows
    return {"left": -1, "right": 1, "up": -columns, "down": columns, "pageup": -page, "pagedown": page}
