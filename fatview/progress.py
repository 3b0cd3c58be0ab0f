"""How long work reports itself and is stopped."""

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


@contextmanager
def watched_by(watcher: Progress) -> Iterator[None]:
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)
