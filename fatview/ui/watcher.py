"""Looks out for other programs' writes to the disk, and keeps the panes up with them."""

import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.disk import Disk
from fatview.errors import FatviewError
from fatview.progress import Progress
from fatview.storage.write_stamp import WriteStamp, write_stamp
from fatview.ui.session import Session
from fatview.ui.worker import Worker
from fatview.ui.writes import SeenWrite, Writes

if TYPE_CHECKING:
    from fatview.tasks.diff.baseline import Baseline
    from fatview.tasks.diff.watching import Reading

LOOK_SECONDS = 0.25
_UNKEPT_WRITE = "written, but to no table, FAT or directory; this disk's file data is too large to be kept"
_UNCOMPARED_WRITE = "written; this disk's FATs are too large to be kept, so what changed cannot be told"


class Watcher:
    """Each look is a thread, since a read of a failing disk can hang. Its result is taken at the next look."""

    def __init__(self, session: Session, is_in_front: Callable[[], bool]) -> None:
        self._session = session
        self._writes = session.part(Writes)
        self._is_in_front = is_in_front
        self._worker: Worker[Reading | bool] | None = None
        self._looked_at: Disk | None = None
        self._source: object = None
        self._stamp: WriteStamp = ()
        # The stamp at which the disk could not be read anew. It is tried again when that changes.
        self._failed_stamp: WriteStamp | None = None
        self.keep_up()

    @property
    def is_looking(self) -> bool:
        return self._worker is not None and not self._worker.has_ended

    def stop(self) -> None:
        self._writes.is_watched = False
        if self._worker:
            self._worker.cancel()

    def look(self) -> None:
        """To be called every `LOOK_SECONDS`. Nothing happens under a dialog, which may be a commit's."""
        session = self._session
        self.keep_up()
        self._take_result()
        if self._worker or not self._writes.is_watched or not self._is_in_front() or session.document.is_throwaway:
            return
        baseline = session.baseline
        if baseline is None or baseline.source is not self._source:
            return  # The background work is still taking it.
        can_follow = not self._hindrance()
        if self._writes.why_behind and not can_follow:
            return
        self._looked_at = session.document.disk
        work = partial(self._look, self._looked_at, session.cursor, baseline if can_follow else None)
        self._worker = Worker(work)

    def _take_result(self) -> None:
        worker = self._worker
        if worker is None or not worker.has_ended:
            return
        self._worker = None
        is_current = self._looked_at is self._session.document.disk and self._writes.is_watched
        try:
            news = worker.result()
        except FatviewError as error:
            if is_current:
                self._failed_stamp = write_stamp(self._session.document.device)
                self._fall_behind(f"{error}; R tries again")
            return
        if isinstance(news, bool):
            if news and is_current and self._hindrance():
                self._fall_behind(self._hindrance())
        elif is_current and self._is_in_front() and not self._hindrance():
            self._follow(news)
        elif not news.device.is_block_device:
            news.device.close()

    def keep_up(self) -> None:
        """To be called at each redraw, so that a commit or a reload is not taken for another program's write."""
        document = self._session.document
        if self._source is document.disk.snapshot.source:
            return
        if self._source is not None:
            self._session.changed_extents = []
        self._source = document.disk.snapshot.source
        self._stamp = write_stamp(document.device)
        self._failed_stamp = None
        self._writes.why_behind = ""

    def _hindrance(self) -> str:
        session = self._session
        if session.document.pending.done:
            return "R reloads it under your edits"
        if session.rescue:
            return "R reloads it, and drops what rescue found"
        if session.walkthrough or session.is_overtyping:
            return "R reloads it"
        return ""

    def _fall_behind(self, why: str) -> None:
        self._writes.why_behind = why
        self._session.changed()

    def _follow(self, reading: "Reading") -> None:
        from fatview.tasks.diff import Event

        session = self._session
        earlier = session.baseline
        session.document.reload_from(reading.device)
        self.keep_up()
        self._stamp = reading.stamp
        reading.baseline.source = self._source
        session.baseline = reading.baseline
        session.baseline_before_reload = earlier
        session.changed_extents = reading.comparison.changed_extents
        if session.cursor >= session.document.size:
            session.drop_selection()
            session.move(session.cursor)
        if session.unfinished_commit:
            session.look_for_unfinished_commit()

        events = reading.comparison.events
        if not events and earlier and not earlier.is_whole:
            events = [Event("bytes", session.cursor, _UNCOMPARED_WRITE if earlier.pages is None else _UNKEPT_WRITE)]
        clock = time.strftime("%H:%M:%S")
        self._writes.seen.extend(SeenWrite(clock, event) for event in events)
        self._writes.is_shown = bool(self._writes.seen)
        session.changed()

    # In the thread

    def _look(self, disk: Disk, cursor: int, baseline: "Baseline | None", progress: Progress) -> "Reading | bool":
        """Whether the disk has been written; or, if it has and there is a baseline to go on from, its new reading."""
        from fatview.tasks.diff.watching import has_been_written, read_anew

        if write_stamp(disk.snapshot.device) == self._failed_stamp or not has_been_written(disk, self._stamp, cursor):
            return False
        return True if baseline is None else read_anew(disk, baseline, progress)
