"""Finding a file by name, in every volume that the panes show."""

import gc
from collections.abc import Callable
from functools import partial

from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.tasks.browsing.name_index import Match, Matches, NameIndex, index_deleted, index_live
from fatview.ui.dialogs.find import FindDialog
from fatview.ui.handlers import previewing
from fatview.ui.handlers.files import facts_for
from fatview.ui.session import Session
from fatview.ui.shell import Shell
from fatview.ui.worker import Worker

# A small disk's names are there in the dialog's first frame.
_PATIENCE_SECONDS = 0.05
_POLL_SECONDS = 0.05


class Names:
    """The indexes for the disk as it now is. A thread makes them: those of the live files first."""

    def __init__(self) -> None:
        self.last_typed = ""
        self.worker: Worker[None] | None = None
        self._volumes: list[Volume] = []
        self._ready: list[NameIndex] = []

    def keep_up(self, volumes: list[Volume]) -> tuple[list[NameIndex], bool]:
        if self.worker is None or volumes != self._volumes:
            if self.worker:
                self.worker.cancel()
            self._volumes = volumes
            self._ready = []
            self.worker = Worker(partial(_read_names, volumes, self._ready))
            self.worker.wait(_PATIENCE_SECONDS)
        has_ended = self.worker.has_ended
        if has_ended:
            self.worker.result()  # What went wrong must not pass for "not found".
        return list(self._ready), has_ended


def _read_names(volumes: list[Volume], ready: list[NameIndex], progress: Progress) -> None:
    for make_index in (index_live, index_deleted):
        for volume in volumes:
            ready.append(make_index(volume, progress))
    # The collector looks through new lists twice before it leaves them alone. Later, that would hold up a key.
    gc.collect(1)


class _Finder:
    def __init__(self, session: Session, shell: Shell) -> None:
        self._session = session
        self._shell = shell
        self._names = session.part(Names)

    def indexes(self) -> tuple[list[NameIndex], bool]:
        disk = self._session.shown_disk
        return self._names.keep_up([*disk.volumes, *disk.found_volumes])

    def wait(self, then: Callable[[], object]) -> None:
        worker = self._names.worker

        def watch(progress: Progress) -> None:
            while worker and not worker.has_ended:
                progress(round(100 * worker.fraction_done), 100)
                worker.wait(_POLL_SECONDS)

        self._shell.run_job("Reading the directories", watch, lambda _: then())

    def verdict(self, match: Match) -> str:
        if not (match.deleted_entry or match.volume.is_found):
            return ""
        return facts_for(self._session, match.volume).verdict(match.entry())

    def go_to(self, match: Match) -> None:
        self._session.show_entry(match.volume, match.entry(), jump=True)

    def preview(self, matches: Matches, rank: int, on_arrival: Callable[[int], object]) -> None:
        def file_at(index: int) -> previewing.File:
            return matches[index].volume, matches[index].entry()

        previewing.show_among(self._session, self._shell, file_at, rank, len(matches), on_arrival)

    def remember(self, typed: str) -> None:
        self._names.last_typed = typed


def ask(session: Session, shell: Shell) -> None:
    if not (session.disk.volumes or session.shown_disk.found_volumes):
        raise InputError("the disk has no volume to find files in; a rescue may find one")
    shell.open(FindDialog(_Finder(session, shell), session.part(Names).last_typed))
