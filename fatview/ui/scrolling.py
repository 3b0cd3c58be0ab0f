"""The arithmetic of a scroll bar."""

from typing import NamedTuple

# A cell of the bar, as a piece of a line.
THUMB = ("█", "thumb")
TRACK = ("│", "frame")


class Scroll(NamedTuple):
    """In lines. The bar has a row for each line that is shown."""

    top: int
    shown: int
    total: int

    @property
    def hidden(self) -> int:
        return max(0, self.total - self.shown)

    def thumb(self) -> range:
        """The rows of the bar that are filled."""
        if not self.hidden:
            return range(0)
        size = max(1, self.shown * self.shown // self.total)
        start = (self.shown - size) * min(self.top, self.hidden) // self.hidden
        return range(start, start + size)

    def top_for(self, thumb_start: int) -> int:
        """The first line to show so that the thumb begins at this row."""
        travel = max(1, self.shown - len(self.thumb()))
        top, remainder = divmod(thumb_start * self.hidden, travel)
        return max(0, min(top + bool(remainder), self.hidden))
