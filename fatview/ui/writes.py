"""What the editor has seen other programs write to the disk."""

from collections import deque
from typing import TYPE_CHECKING, NamedTuple

from fatview.ui.lines import Line

if TYPE_CHECKING:
    from fatview.tasks.diff import Event

# Hours of a busy logger, in a few MiB.
_MOST_KEPT = 20_000
_EVENT_STYLES = {"created": "good", "deleted": "error", "renamed": "link", "modified": "warning"}


def event_line(event: "Event") -> Line:
    return (f"{event.volume:<3} ", "link"), (event.message, _EVENT_STYLES.get(event.kind, ""))


class SeenWrite(NamedTuple):
    # The time of day at which it was noticed.
    clock: str
    event: "Event"

    @property
    def line(self) -> Line:
        return ((f"{self.clock} ", "dim"), *event_line(self.event))


class Writes:
    """A part of the session."""

    def __init__(self) -> None:
        self.is_watched = True
        # The oldest first.
        self.seen: deque[SeenWrite] = deque(maxlen=_MOST_KEPT)
        # Whether the latest stand under the panes.
        self.is_shown = False
        # Why the panes do not follow a write that has been noticed.
        self.why_behind = ""
