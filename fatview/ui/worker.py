"""Work in a thread, which reports its progress and can be asked to stop. Every thread of the editor is one of these.

Textual's workers do not serve. They start only when the event loop next turns, so a key's handler cannot wait a moment
for quick work and keep the keys in order. And they run in a pool that Python joins at exit, so a read that hangs on a
failing disk would keep the program from ending.
"""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from fatview.errors import Cancelled
from fatview.progress import Progress, watched_by

Result = TypeVar("Result")


class Worker(Generic[Result]):
    _result: Result

    def __init__(
        self,
        work: Callable[[Progress], Result],
        can_cancel: bool = True,
        on_failure: Callable[[Exception], object] | None = None,
        on_end: Callable[[], object] | None = None,
    ) -> None:
        """Starts the work. Both callbacks are called from the thread; being cancelled is no failure."""
        self.can_cancel = can_cancel
        self.fraction_done = 0.0
        # Whether `result` can be asked for. The thread may run a moment longer.
        self.has_ended = False
        self._work = work
        self._on_end = on_end
        self._on_failure = on_failure
        self._is_cancelled = False
        self._error: Exception | None = None
        # What cannot be cancelled is a write, and the program must not end in the middle of one.
        self._thread = threading.Thread(target=self._run, daemon=can_cancel)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def wait(self, seconds: float | None = None) -> None:
        self._thread.join(seconds)

    def cancel(self) -> None:
        """The work stops when it next reports its progress."""
        self._is_cancelled = self.can_cancel

    def result(self) -> Result:
        """Once the work has ended: returns what it returned, or raises what it raised."""
        if self._error:
            raise self._error
        return self._result

    def _run(self) -> None:
        try:
            with watched_by(self._report):
                self._result = self._work(self._report)
        except Exception as error:
            self._error = error
            if self._on_failure and not isinstance(error, Cancelled):
                self._on_failure(error)
        self.has_ended = True
        if self._on_end:
            self._on_end()

    def _report(self, done: int, total: int) -> None:
        if self._is_cancelled:
            raise Cancelled("stopped")
        self.fraction_done = min(1.0, done / max(total, 1))
