"""What is kept beside the disk: the log of pending edits that survives a crash, and bookmarks."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from fatview.document.history import landmarks
from fatview.errors import InputError, reason
from fatview.storage.bookmarks import load_bookmarks, save_bookmarks
from fatview.storage.disk_state import DiskState
from fatview.storage.edit_log import EditLog, LeftEdits, left_edits
from fatview.storage.edits import Edit, PendingEdits


class Sidecar:
    def __init__(self, state: DiskState, pending: PendingEdits) -> None:
        self._state = state
        self.pending = pending
        # Set to keep pending edits on disk as well; it is told if that fails.
        self.on_log_failure: Callable[[str], None] | None = None
        self._log: EditLog | None = None

    @property
    def holds_every_edit(self) -> bool:
        return self._log is not None or not self.pending.done

    def close(self) -> None:
        if self._log:
            self._log.close()

    def keep(self, undone_count: int, edits: Sequence[Edit]) -> None:
        """Log that so many edits were taken off, and these made. A new log begins with every edit so far."""
        if not self.on_log_failure:
            return
        snapshot = self.pending.snapshot
        try:
            if not self.pending.done:
                self.drop_log()
            elif self._log is None:
                self._log = EditLog(self._folder())
                self._log.record(0, self.pending.done, snapshot)
            else:
                self._log.record(undone_count, edits, snapshot)
        except OSError as error:
            report = self.on_log_failure
            self.on_log_failure = None
            self.drop_log()  # A log that misses an edit would restore the wrong thing.
            report(f"cannot keep pending edits in {self._state.root}: {reason(error)}; a crash would lose them")

    def renew_log(self) -> None:
        """After the edits were made again on fresh bytes. The old log goes only once the new one stands."""
        earlier_log = self._log
        self._log = None
        self.keep(0, [])
        if earlier_log and self.holds_every_edit:
            earlier_log.discard()

    def drop_log(self) -> None:
        if self._log:
            self._log.discard()
            self._log = None

    def _folder(self) -> Path:
        self._state.adopt()
        folders = self._state.folders()
        return folders[0] if folders else self._state.claim(landmarks(self.pending.snapshot.unedited()))

    def left_edits(self) -> list[LeftEdits]:
        """The pending edits that earlier runs left behind."""
        if any(left_edits(self._state, self.pending.snapshot)):
            with suppress(OSError):  # They can still be restored from where they are.
                self._state.adopt()
        return list(left_edits(self._state, self.pending.snapshot))

    def bookmarks(self) -> dict[int, str]:
        return load_bookmarks(self._state)

    def set_bookmarks(self, bookmarks: dict[int, str]) -> None:
        try:
            save_bookmarks(self._state, self._folder(), bookmarks)
        except OSError as error:
            raise InputError(f"cannot keep bookmarks in {self._state.root}: {reason(error)}") from error
