"""Keeps the map, the owners and the findings up with the document, in a thread."""

import threading
from collections.abc import Callable

from fatview.disk.disk import Disk
from fatview.errors import Cancelled
from fatview.ui.session import Session


class Background:
    def __init__(
        self, session: Session, on_news: Callable[[], object], on_failure: Callable[[Exception], object]
    ) -> None:
        """Both callbacks are called from the thread."""
        self._session = session
        self._on_news = on_news
        self._on_failure = on_failure
        self._disk: Disk | None = None
        self._thread: threading.Thread | None = None
        self._baseline_source: object = None
        self._is_stopped = False

    @property
    def is_busy(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def keep_up(self) -> None:
        if self._disk is not self._session.disk and not self._is_stopped:
            self._disk, volume = self._session.disk, self._session.volume
            arguments = (self._disk, volume.id if volume else "", self._thread)
            self._thread = threading.Thread(target=self._work, args=arguments, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        self._is_stopped = True

    def _work(self, disk: Disk, first_id: str, earlier: threading.Thread | None) -> None:
        def poll(done: int = 0, total: int = 0) -> None:
            if self._is_stopped or disk is not self._disk:
                raise Cancelled

        try:
            if earlier:
                earlier.join()
            for volume in sorted(disk.volumes, key=lambda volume: volume.id != first_id):
                poll()
                volume.cluster_map(poll)
                self._on_news()
            from fatview.tasks.check import check_disk
            from fatview.tasks.diff.baseline import Baseline

            findings = check_disk(disk, poll)
            for volume in disk.volumes:
                volume.owners.recoveries(poll)
            if self._session.baseline is None or self._baseline_source is not disk.snapshot.source:
                self._session.baseline, self._baseline_source = Baseline(disk, poll), disk.snapshot.source
            self._session.set_findings(disk, findings)
            self._on_news()
        except Cancelled:
            pass
        except Exception as error:
            self._on_failure(error)
