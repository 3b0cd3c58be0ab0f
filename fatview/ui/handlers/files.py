"""Files: which one is meant, and getting it off the disk."""

import os
from collections.abc import Callable
from functools import partial

from fatview.disk.entry import Entry
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.tasks import extract as extracting
from fatview.text import count
from fatview.ui.dialogs.simple import Notice, prompt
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


def extract(session: Session, shell: PaneShell, deleted: bool = False) -> None:
    volume, top = current_file(session, shell)

    def read(typed: str) -> Callable[[], object]:
        folder = os.path.expanduser(typed.strip())
        if not folder:
            raise InputError("name a folder")

        def work(progress: Progress) -> list[extracting.Extracted]:
            return list(extracting.extract(volume, top, folder, deleted, progress))

        return partial(shell.run_job, "Extracting", work, partial(_report, shell, folder))

    what = f"what is under {top.path}" if top.kind == "dir" else top.path
    intro = f"Copy {what} into this folder. Nothing there is overwritten."
    shell.open(prompt("Extract", intro, read, value="extracted"))


def _report(shell: Shell, folder: str, results: list[extracting.Extracted]) -> None:
    files = sum(not result.problem and result.entry.kind != "dir" for result in results)
    summary = f"Extracted {count(files, 'file')} into {os.path.abspath(folder)}"
    remarks = [
        (words, "error" if result.problem else "") for result in results if (words := extracting.describe(result))
    ]
    if remarks:
        shell.open(Notice("Extracted", [(summary, "good"), *remarks], wide=True))
    else:
        shell.tell(summary)
