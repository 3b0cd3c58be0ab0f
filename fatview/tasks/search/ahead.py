"""Doing the next steps of a long job in other threads, while the caller takes the results in order."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from queue import SimpleQueue
from typing import TypeVar

Step = TypeVar("Step")
Result = TypeVar("Result")
# One reads while the other sifts; more would only wait for the interpreter.
_THREADS = 2
_MOST_STEPS_AHEAD = 3


def map_ahead(
    work: Callable[[Step], Result], steps: Iterable[Step], is_large: Callable[[Step], bool]
) -> Iterator[Result]:
    """A step that is not large is done in this thread, which is quicker than handing it over.

    Python's own pool is joined at exit, so a read that hangs on a failing disk would keep the program from ending.
    """
    waiting: SimpleQueue[tuple[Step, Future[Result]] | None] = SimpleQueue()
    begun: deque[Future[Result]] = deque()

    def serve() -> None:
        while task := waiting.get():
            step, future = task
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work(step))
                except Exception as error:
                    future.set_exception(error)

    for _ in range(_THREADS):
        threading.Thread(target=serve, daemon=True).start()
    try:
        for step in steps:
            is_handed_over = is_large(step)
            if is_handed_over:
                begun.append(Future())
                waiting.put((step, begun[-1]))
            while len(begun) > (_MOST_STEPS_AHEAD if is_handed_over else 0):
                yield begun.popleft().result()
            if not is_handed_over:
                yield work(step)
        while begun:
            yield begun.popleft().result()
    finally:
        for future in begun:
            future.cancel()
        for _ in range(_THREADS):
            waiting.put(None)
