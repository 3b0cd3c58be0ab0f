"""Slow work in a thread, behind a progress bar that appears only if it is slow."""

import threading
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from textual.widget import Widget

from fatview.errors import Cancelled
from fatview.progress import Progress, watched_by
from fatview.ui.dialogs.dialog import Dialog, Rows
from fatview.ui.stage import Stage

Result = TypeVar("Result")
_PATIENCE_SECONDS = 0.25


class Job(Dialog, Generic[Result]):
    def __init__(
        self, title: str, work: Callable[[Progress], Result], then: Callable[[Result], object], can_cancel: bool
    ) -> None:
        super().__init__(title, [("Esc", "Stop")] if can_cancel else [("", "Please do not remove the disk.")])
        self.blocks_quit = True
        self._work, self._then, self._can_cancel = work, then, can_cancel
        self._bar = Rows()
        self._fraction = 0.0
        self._is_cancelled = False
        self._outcome: list[Result] = []
        self._error: Exception | None = None
        self.thread = threading.Thread(target=self._run, daemon=can_cancel)

    def _run(self) -> None:
        try:
            with watched_by(self._report):
                self._outcome.append(self._work(self._report))
        except Exception as error:
            self._error = error

    def _report(self, done: int, total: int) -> None:
        if self._is_cancelled:
            raise Cancelled("stopped")
        self._fraction = min(1.0, done / max(total, 1))

    def conclude(self) -> None:
        if self._error:
            raise self._error
        self._then(self._outcome[0])

    def parts(self) -> Iterable[Widget]:
        yield self._bar

    def on_mount(self) -> None:
        self.set_interval(0.1, lambda: self.fatview.soon(self._poll))

    def on_unmount(self) -> None:
        self.cancel()

    def _poll(self) -> None:
        if self.is_active and not self.thread.is_alive():
            self.finish(self.conclude)
        elif self.is_active:
            self.update_parts()

    def update_parts(self) -> None:
        width = self.text_width - 5
        done = round(width * self._fraction)
        bar = (("█" * done, "focus"), ("░" * (width - done), "frame"), (f"{self._fraction:5.0%}", ""))
        self._bar.show([(), bar if self._can_cancel else (("Working…", ""),)])

    def accept(self) -> None:
        """Only the work's end closes it."""

    def cancel(self) -> None:
        self._is_cancelled = self._can_cancel


def run_job(
    stage: Stage,
    title: str,
    work: Callable[[Progress], Result],
    then: Callable[[Result], object],
    can_cancel: bool = True,
) -> None:
    job = Job(title, work, then, can_cancel)
    job.thread.start()
    job.thread.join(_PATIENCE_SECONDS)
    if job.thread.is_alive():
        stage.open(job)
    else:
        job.conclude()
