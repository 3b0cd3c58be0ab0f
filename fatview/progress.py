"""How long work reports itself and is stopped."""

from collections.abc import Callable

# Called with (done, total). It stops the work by raising Cancelled.
Progress = Callable[[int, int], None]


def unwatched(done: int, total: int) -> None:
    """The progress of work that nobody watches."""
