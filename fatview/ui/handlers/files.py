"""Files: which one is meant, and getting it off the disk."""

import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from fatview.disk.entry import Entry
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.tasks import extract as extracting
from fatview.tasks.browsing.columns import FileFacts
from fatview.tasks.extract import Extracted
from fatview.tasks.operations.guards import check_changeable
from fatview.text import count
from fatview.ui.dialogs.file_picker import host_path, path_prompt
from fatview.ui.dialogs.simple import Answer, Notice
from fatview.ui.lines import sentence
from fatview.ui.session import Session
from fatview.ui.shell import PaneShell, Shell


def current_file(session: Session, shell: PaneShell) -> tuple[Volume, Entry]:
    """The file or directory that the tree or the cursor is on; elsewhere in a volume, its root."""
    if chosen := shell.panes.chosen_file():
        return chosen
    place = session.place
    if not place.volume:
        raise InputError("first go to a file or a directory")
    if place.entry and place.entry.kind in ("file", "dir"):
        return place.volume, place.entry
    return place.volume, place.owner.entry if place.owner else place.volume.root


def file_to_change(session: Session, shell: PaneShell) -> tuple[Volume, Entry]:
    """The current file. One of a found volume is refused now, before any form is filled in."""
    volume, entry = current_file(session, shell)
    check_changeable(volume)
    return volume, entry


def facts_for(session: Session, volume: Volume) -> FileFacts:
    found = session.found
    return FileFacts(volume, partial(found.judgement_of, volume)) if found else FileFacts(volume)


class Extractions:
    """The folder that was last extracted into is offered again."""

    def __init__(self) -> None:
        self.folder = "extracted"


def extract(session: Session, shell: PaneShell, deleted: bool = False) -> None:
    ask_to_extract(session, shell, *current_file(session, shell), deleted)


def ask_to_extract(session: Session, shell: Shell, volume: Volume, top: Entry, deleted: bool = False) -> None:
    what = f"what is under {top.path}" if top.kind == "dir" else top.path
    _ask_for_folder(session, shell, volume, what, partial(extracting.extract, volume, top), deleted)


def ask_to_extract_all(session: Session, shell: Shell, volume: Volume, entries: Sequence[Entry], deleted: bool) -> None:
    what = f"the {len(entries):,} marked entries" if entries[1:] else entries[0].path
    _ask_for_folder(session, shell, volume, what, partial(extracting.extract_all, volume, entries), deleted)


def _ask_for_folder(
    session: Session,
    shell: Shell,
    volume: Volume,
    what: str,
    copy: Callable[[str, bool, Progress], Iterable[Extracted]],
    deleted: bool,
) -> None:
    extractions = session.part(Extractions)

    def read(typed: str) -> Callable[[], object]:
        folder = host_path(typed)
        if not folder:
            raise InputError("name a folder")
        extractions.folder = typed

        def work(progress: Progress) -> list[Extracted]:
            return list(copy(folder, deleted, progress))

        return partial(shell.run_job, "Extracting", work, partial(_report, shell, volume, folder))

    task = f"Copy {what} into this folder. Nothing there is overwritten."
    intro = "\n\n".join([task, *map(sentence, extracting.caveats(volume.snapshot))])
    shell.open(path_prompt("Extract", intro, read, extractions.folder, only_folders=True))


def _report(shell: Shell, volume: Volume, folder: str, results: list[Extracted]) -> None:
    files = sum(not result.problem and result.entry.kind != "dir" for result in results)
    summary = f"Extracted {count(files, 'file')} into {os.path.abspath(folder)}"
    remarks = [(sentence(caveat), "warning") for caveat in extracting.caveats(volume.snapshot)]
    remarks += [(words, _style(result)) for result in results if (words := extracting.describe(result))]
    if not remarks:
        shell.tell(summary)
        return

    def add_as_stored(progress: Progress) -> list[Extracted]:
        return list(extracting.add_as_stored(volume, results, progress))

    answers = {}
    if any(result.differs_as_stored for result in results):
        start = partial(shell.run_job, "Extracting", add_as_stored, partial(_report, shell, volume, folder))
        answers["a"] = Answer("Also save the bytes as stored", start)
    shell.open(Notice("Extracted", [(summary, "good"), *remarks], answers, wide=True))


def _style(result: Extracted) -> str:
    if result.problem:
        return "error"
    return "warning" if result.doubt else ""
