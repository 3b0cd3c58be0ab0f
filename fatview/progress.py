"""How long work reports itself and is stopped."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Called with (done, total). It stops the work by raising Cancelled.
Progress = Callable[[int, int], None]
_WATCHER: ContextVar[Progress | None] = ContextVar("watcher", default=None)


def current_progress(done: int, total: int) -> None:
    """The progress of work that was given none: it goes to whoever is watching this thread, if anyone."""
    if watcher := _WATCHER.get():
        watcher(done, total)


def part_of(progress: Progress, index: int, parts: int) -> Progress:
    """The progress of one of so many equal parts of the work."""
    steps = 1000
    return lambda done, total: progress(steps * index + steps * done // max(total, 1), steps * parts)


class TimeLeft:
    """By the pace since the work, or its latest stage, began."""

    # An estimate from a shorter time jumps about.
    _LEAST_SECONDS = 2

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._total = 0
        self._first_done = 0
        self._last_done = 0
        self._began = 0.0

    def words(self, done: int, total: int) -> str:
        """To follow a percentage. Empty while it cannot be told."""
        if total != self._total or done < self._last_done:
            self._total, self._first_done, self._began = total, done, self._clock()
        self._last_done = done
        elapsed = self._clock() - self._began
        if elapsed < self._LEAST_SECONDS or done <= self._first_done:
            return ""
        seconds = round(elapsed * (total - done) / (done - self._first_done))
        if seconds < 90:
            return f", about {max(1, seconds)} s left"
        hours, minutes = divmod(round(seconds / 60), 60)
        return f", about {hours} h {minutes} min left" if hours else f", about {minutes} min left"


@contextmanager
def watched_by(watcher: Progress) -> Iterator[None]:
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)
