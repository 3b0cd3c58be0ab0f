"""Making the next megabytes of a stream in a second thread, while the last ones are written."""

from collections.abc import Callable, Generator, Iterable
from contextvars import copy_context
from typing import TypeVar

Item = TypeVar("Item")
_BATCH_SIZE = 4 << 20


def read_ahead(items: Iterable[Item], size_of: Callable[[Item], int]) -> Generator[Item, None, None]:
    """The same items, and the same errors. Making them must only read. Close it, so that the thread has ended."""
    remaining = iter(items)

    def next_batch() -> tuple[list[Item], bool]:
        batch = []
        size = 0
        for item in remaining:
            batch.append(item)
            size += size_of(item)
            if size >= _BATCH_SIZE:
                return batch, False
        return batch, True

    batch, is_last = next_batch()
    if not is_last:
        # Not at the top, as only a large commit needs it.
        from concurrent.futures import ThreadPoolExecutor

        # With this thread's context, progress goes to whoever watches here.
        context = copy_context()
        with ThreadPoolExecutor(max_workers=1) as thread:
            while not is_last:
                following = thread.submit(context.run, next_batch)
                yield from batch
                batch, is_last = following.result()
    yield from batch
