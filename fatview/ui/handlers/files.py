"""Files: which one is meant, and getting it off the disk."""

import os
from collections.abc import Callable
from functools import partial

from fatview.disk.entry import Entry
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.tasks import extract as extracting
from fatview.tasks.extract import Extracted
from fatview.tasks.operations.guards import check_changeable
from fatview.text import count
from fatview.ui.dialogs.simple import Answer, Notice, prompt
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


def extract(session: Session, shell: PaneShell, deleted: bool = False) -> None:
    ask_to_extract(shell, *current_file(session, shell), deleted)


def ask_to_extract(shell: Shell, volume: Volume, top: Entry, deleted: bool = False) -> None:
    def read(typed: str) -> Callable[[], object]:
        folder = os.path.expanduser(typed.strip())
        if not folder:
            raise InputError("name a folder")

        def work(progress: Progress) -> list[Extracted]:
            return list(extracting.extract(volume, top, folder, deleted, progress))

        return partial(shell.run_job, "Extracting", work, partial(_report, shell, volume, folder))

    what = f"what is under {top.path}" if top.kind == "dir" else top.path
    task = f"Copy {what} into this folder. Nothing there is overwritten."
    intro = "\n\n".join([task, *map(sentence, extracting.caveats(volume.snapshot))])
    shell.open(prompt("Extract", intro, read, value="extracted"))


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
