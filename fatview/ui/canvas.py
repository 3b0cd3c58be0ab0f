"""The base of every widget that fatview draws itself."""

from functools import lru_cache

from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.filter import ANSIToTruecolor
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from fatview.text import clean
from fatview.ui.keys import ClickedKey
from fatview.ui.lines import BLANK, CLICK_MARK, Line, fit, key_at
from fatview.ui.scrolling import THUMB, TRACK, Scroll
from fatview.ui.style import rich_style

LEFT_BUTTON = 1
# A line this close outside the view is scrolled to; one further off is jumped to.
_NEAR_LINES = 2


@lru_cache(4096)
def _strip(line: Line, width: int, is_dark: bool, base: Style) -> Strip:
    return Strip([Segment(clean(text), rich_style(style, is_dark, base)) for text, style in fit(line, width)], width)


class Canvas(Widget):
    """It describes all its lines, and only those that differ from last time are sent to the terminal.

    What `lines.clickable` marks can be clicked, and a scroll bar in its last column can be clicked and dragged.
    """

    ALLOW_SELECT = False
    wheel_lines = 3
    # Where the scroll bar begins. None is the last column.
    bar_x: int | None = None
    bar_y = 0

    def __init__(self, id: str | None = None) -> None:
        super().__init__(id=id)
        self.lines: list[Line] = []
        # As last painted.
        self.scroll_bar = Scroll(0, 0, 0)
        # While the thumb is dragged, the row of it that the mouse holds.
        self._held_thumb_row: int | None = None
        # The row under the mouse, and the key that a click there would send.
        self._hovered = (0, "")

    def paint(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def redraw(self) -> None:
        width, height = self.size if self.display else (0, 0)
        if not (width and height):
            return
        earlier = self.lines
        self.lines = padded(self.paint(width, height), height)
        hovered_y, hovered_key = self._hovered
        if hovered_key and hovered_y < height:
            self.lines[hovered_y] = _with_hover(self.lines[hovered_y], hovered_key)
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
            if not isinstance(line_filter, ANSIToTruecolor):  # No style here has an ANSI colour.
                background = self.background_colors[1]
                strips = [strip.apply_filter(line_filter, background) for strip in strips]
        return strips if crop.column_span == (0, width) else [strip.crop(*crop.column_span) for strip in strips]

    def plain_text(self) -> str:
        return "\n".join("".join(clean(text) for text, _ in line) for line in self.lines)

    def scroll_lines(self, lines: int) -> None:
        """The mouse wheel turned, or the scroll bar was moved."""

    def scroll_to_line(self, top: int) -> None:
        self.scroll_lines(top - self.scroll_bar.top)

    def with_scroll_bar(self, lines: list[Line], scroll: Scroll, width: int) -> list[Line]:
        """For the end of `paint`. The bar takes the last column, if there is more than is shown."""
        self.scroll_bar = scroll
        thumb = scroll.thumb()
        if not thumb:
            return lines
        lines = padded(lines, max(len(lines), self.bar_y + scroll.shown))
        for row in range(scroll.shown):
            cell = THUMB if row in thumb else TRACK
            lines[self.bar_y + row] = (*fit(lines[self.bar_y + row], width - 1), cell)
        return lines

    def is_on_scroll_bar(self, event: events.MouseEvent) -> bool:
        scroll = self.scroll_bar
        x = self.size.width - 1 if self.bar_x is None else self.bar_x
        return scroll.hidden > 0 and event.x == x and 0 <= event.y - self.bar_y < scroll.shown

    def key_under(self, event: events.MouseEvent) -> str:
        return key_at(self.lines[event.y], event.x) if 0 <= event.y < len(self.lines) and event.x >= 0 else ""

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

    def turn_wheel(self, notches: int) -> None:
        self.scroll_lines(notches * self.wheel_lines)
        self.redraw()

    def on_mouse_scroll_down(self) -> None:
        self.turn_wheel(1)

    def on_mouse_scroll_up(self) -> None:
        self.turn_wheel(-1)

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if event.button != LEFT_BUTTON or not self.is_on_scroll_bar(event):
            return
        row = event.y - self.bar_y
        thumb = self.scroll_bar.thumb()
        self._held_thumb_row = row - thumb.start if row in thumb else len(thumb) // 2
        self.capture_mouse()
        self._drag_thumb(row - self._held_thumb_row)

    def _drag_thumb(self, start: int) -> None:
        scroll = self.scroll_bar
        # A row of the bar can stand for gigabytes, so merely holding the thumb must not move the view.
        if start != scroll.thumb().start:
            self.scroll_to_line(scroll.top_for(start))
            self.redraw()

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if event.button != LEFT_BUTTON:
            self.let_go()  # The button may have come up outside the terminal.
        if self._held_thumb_row is not None:
            self._drag_thumb(event.y - self.bar_y - self._held_thumb_row)
        else:
            self._hover(event.y, self.key_under(event))

    def on_mouse_up(self) -> None:
        self.let_go()

    def let_go(self) -> None:
        self._held_thumb_row = None
        self.release_mouse()

    def on_leave(self) -> None:
        self._hover(0, "")

    def _hover(self, y: int, key: str) -> None:
        hovered = (y if key else 0, key)
        if hovered != self._hovered:
            self._hovered = hovered
            self.redraw()

    def on_click(self, event: events.Click) -> None:
        if event.button == LEFT_BUTTON and (key := self.key_under(event)):
            event.stop()
            self.app.post_message(ClickedKey(key))


def _with_hover(line: Line, key: str) -> Line:
    mark = CLICK_MARK + key
    return tuple((text, f"{style} hover" if mark in style.split() else style) for text, style in line)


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
