"""A hash, with the choice of what it is of and by which algorithm. It is worked out while the dialog is open."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import NamedTuple

from textual import events
from textual.widget import Widget

from fatview.errors import FatviewError
from fatview.progress import Progress
from fatview.tasks.hashing import ALGORITHMS, digest_of
from fatview.text import count
from fatview.ui.dialogs.dialog import Dialog
from fatview.ui.dialogs.options import Options
from fatview.ui.dialogs.rows import Rows
from fatview.ui.lines import BLANK, Line, sentence, wrap
from fatview.ui.worker import Worker

_OFFERED_ALGORITHMS = ("sha256", "sha1", "md5", "crc32", "sha512")
_PATIENCE_SECONDS = 0.25
_POLL_SECONDS = 0.1
# That of a SHA-256, and half a SHA-512.
_DIGITS_PER_LINE = 64


class Content(NamedTuple):
    pieces: Iterable[bytes]
    # What a person must be told, once the pieces have been read.
    remarks: Callable[[], list[str]] = list


class Subject(NamedTuple):
    title: str
    size: int
    # Called in a thread.
    open: Callable[[], Content]


def _hash(subject: Subject, algorithm: str, progress: Progress) -> tuple[str, list[str]]:
    content = subject.open()
    return digest_of(content.pieces, subject.size, algorithm, progress), content.remarks()


class HashDialog(Dialog):
    def __init__(self, subjects: Mapping[str, Subject], caveats: list[str], copy: Callable[[str, str], object]) -> None:
        """`copy` gets the digest and the algorithm's name."""
        super().__init__("Hash", [("Enter", "Copy"), ("↑↓", "Of"), ("Tab", "Algorithm"), ("Esc", "Close")])
        self._subjects = subjects
        self._caveats = caveats
        self._copy = copy
        self._names = Options("Of", list(subjects), {"down": 1, "up": -1})
        titles = [ALGORITHMS[name] for name in _OFFERED_ALGORITHMS]
        self._algorithms = Options("By", titles, {"tab": 1, "shift+tab": -1, "right": 1, "left": -1})
        self._rows = Rows()
        self._digest = ""
        self._has_shown_end = False
        self.worker = self._start()

    def _start(self) -> Worker[tuple[str, list[str]]]:
        algorithm = _OFFERED_ALGORITHMS[self._algorithms.index]
        worker = Worker(partial(_hash, self._subjects[self._names.chosen], algorithm))
        worker.wait(_PATIENCE_SECONDS)
        return worker

    def parts(self) -> Iterable[Widget]:
        yield self._rows

    def on_mount(self) -> None:
        self.set_interval(_POLL_SECONDS, lambda: None if self._has_shown_end else self.update_parts())

    def on_unmount(self) -> None:
        self.worker.cancel()

    def update_parts(self) -> None:
        width = self.text_width
        subject = self._subjects[self._names.chosen]
        heading = wrap(f"{subject.title}, {count(subject.size, 'byte')}", width, "dim")
        self._rows.show([*self._names.lines(width), *self._algorithms.lines(width), BLANK, *heading, *self._result()])

    def _result(self) -> list[Line]:
        self._digest = ""
        self._has_shown_end = self.worker.has_ended
        if not self._has_shown_end:
            return [((f"Reading… {self.worker.fraction_done:.0%}", "note"),)]
        try:
            self._digest, remarks = self.worker.result()
        except FatviewError as error:
            return wrap(f"There is no hash, as {error}.", self.text_width, "error")
        lines = wrap(self._digest, min(_DIGITS_PER_LINE, self.text_width), "title")
        for remark in (*remarks, *self._caveats):
            lines += wrap(f"{sentence(remark)}.", self.text_width, "warning")
        return lines

    def accept(self) -> None:
        self.update_parts()
        if self._digest:
            self.finish(partial(self._copy, self._digest, self._algorithms.chosen))

    def press(self, event: events.Key) -> bool:
        if not (self._names.press(event.key) or self._algorithms.press(event.key)):
            return super().press(event)
        self.worker.cancel()
        self.worker = self._start()
        self.update_parts()
        return True
