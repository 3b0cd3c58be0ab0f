"""Slow work behind a progress bar that appears only if it is slow."""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from textual.widget import Widget

from fatview.progress import Progress
from fatview.ui.dialogs.dialog import Dialog
from fatview.ui.dialogs.rows import Rows
from fatview.ui.keyed_screen import KeyedScreen
from fatview.ui.lines import BLANK, Line
from fatview.ui.worker import Worker

Result = TypeVar("Result")
# A wait this short is less disturbing than a dialog that flashes by.
_PATIENCE_SECONDS = 0.25
_POLL_SECONDS = 0.1


class Job(Dialog, Generic[Result]):
    blocks_quit = True

    def __init__(self, title: str, worker: Worker[Result], then: Callable[[Result], object]) -> None:
        super().__init__(title, [("Esc", "Stop")] if worker.can_cancel else [("", "Please do not remove the disk.")])
        self._worker = worker
        self._then = then
        self._bar_rows = Rows()

    def parts(self) -> Iterable[Widget]:
        yield self._bar_rows

    def on_mount(self) -> None:
        self.set_interval(_POLL_SECONDS, lambda: self.keyed_app.soon(self._poll))

    def on_unmount(self) -> None:
        self.cancel()

    def _poll(self) -> None:
        if not self.is_active:
            return
        if self._worker.is_running:
            self.update_parts()
        else:
            self.finish(lambda: self._then(self._worker.result()))

    def update_parts(self) -> None:
        has_progress = self._worker.can_cancel or self._worker.fraction_done > 0
        self._bar_rows.show([BLANK, self._bar() if has_progress else (("Working…", ""),)])

    def _bar(self) -> Line:
        fraction = self._worker.fraction_done
        percentage = f"{fraction:5.0%}"
        width = self.text_width - len(percentage)
        filled = round(width * fraction)
        return (("█" * filled, "focus"), ("░" * (width - filled), "frame"), (percentage, ""))

    def accept(self) -> None:
        """Only the work's end closes it."""

    def cancel(self) -> None:
        self._worker.cancel()


def run_job(
    open_dialog: Callable[[KeyedScreen], None],
    title: str,
    work: Callable[[Progress], Result],
    then: Callable[[Result], object],
    can_cancel: bool = True,
) -> None:
    worker = Worker(work, can_cancel)
    worker.wait(_PATIENCE_SECONDS)
    if worker.is_running:
        open_dialog(Job(title, worker, then))
    else:
        then(worker.result())
