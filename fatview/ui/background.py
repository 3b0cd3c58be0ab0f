"""Keeps the map, the owners and the findings up with the document, in a thread."""

from collections.abc import Callable
from functools import partial

from fatview.disk.disk import Disk
from fatview.disk.findings import Finding
from fatview.progress import Progress
from fatview.ui.session import Session
from fatview.ui.worker import Worker


class Background:
    def __init__(
        self, session: Session, on_news: Callable[[], object], on_failure: Callable[[Exception], object]
    ) -> None:
        """Both callbacks are called from the thread."""
        self._session = session
        self._on_news = on_news
        self._on_failure = on_failure
        self._disk: Disk | None = None
        self._worker: Worker[None] | None = None
        # The reading of the device whose free space showed no old directories. It is not sampled after every edit.
        self._source_without_old_directories: object = None
        self._is_stopped = False

    @property
    def is_busy(self) -> bool:
        return self._worker is not None and self._worker.is_running

    def keep_up(self) -> None:
        """If the session shows another disk than last time, drop the work on that one and start on this."""
        if self._is_stopped or self._disk is self._session.disk:
            return
        earlier = self._worker
        if earlier:
            earlier.cancel()
        self._disk = self._session.disk
        volume = self._session.volume
        work = partial(self._study, self._disk, volume.id if volume else "", earlier)
        self._worker = Worker(work, on_failure=self._on_failure)

    def stop(self) -> None:
        self._is_stopped = True
        if self._worker:
            self._worker.cancel()

    def _study(self, disk: Disk, shown_volume_id: str, earlier: Worker[None] | None, progress: Progress) -> None:
        if earlier:
            earlier.wait()  # So that its findings cannot arrive after these.
        shown_first = sorted(disk.volumes, key=lambda volume: volume.id != shown_volume_id)
        for maps_done, volume in enumerate(shown_first):
            progress(maps_done, len(shown_first))
            volume.cluster_map(progress)
            self._on_news()

        # Imported only now, so that the map does not wait for them.
        from fatview.tasks.check import check_disk
        from fatview.tasks.diff.baseline import Baseline

        findings = check_disk(disk, progress)
        for volume in disk.volumes:
            volume.owners.recoveries(progress)
        if self._session.baseline is None or self._session.baseline.source is not disk.snapshot.source:
            self._session.baseline = Baseline(disk, progress)
        self._session.set_findings(disk, findings)
        self._on_news()
        if notes := self._old_directories(disk, progress):
            self._session.set_findings(disk, findings + notes)
            self._on_news()

    def _old_directories(self, disk: Disk, progress: Progress) -> list[Finding]:
        from fatview.tasks.check.old_directories import find_old_directories

        if self._source_without_old_directories is disk.snapshot.source:
            return []
        notes = find_old_directories(disk, progress)
        if not notes and not disk.snapshot.changes:
            self._source_without_old_directories = disk.snapshot.source
        return notes
