"""Undeleting a file or a directory in place."""

from collections.abc import Callable
from functools import partial

from fatview.disk.entry import Entry
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.tasks.operations.undelete import likely_name
from fatview.tasks.operations.undelete import undelete as undelete_entry
from fatview.ui.dialogs.simple import prompt
from fatview.ui.handlers.files import file_to_change
from fatview.ui.handlers.operations import operate
from fatview.ui.session import Session
from fatview.ui.shell import PaneShell, Shell


def undelete(session: Session, shell: PaneShell) -> None:
    volume, entry = file_to_change(session, shell)
    if not entry.deleted:
        raise InputError("first go to a deleted file; the tree marks them with ✗")
    shell.run_job(
        "Looking for deleted files", volume.owners.recoveries, lambda _: _ask_name(session, shell, volume, entry)
    )


def _ask_name(session: Session, shell: Shell, volume: Volume, entry: Entry) -> None:
    recovery = volume.owners.recovery(entry)
    if recovery.certainty == "overwritten":
        raise InputError(f"{entry.name} is overwritten: {recovery.why}")

    def read(name: str) -> Callable[[], object]:
        operation = partial(undelete_entry, session.disk, volume, entry, name.rstrip())
        return operate(session, shell, volume, operation, is_large=entry.kind == "dir")

    advice = "x extracts it without touching the disk. To undelete it in place, give its name."
    intro = f"{recovery.certainty.title()}: {recovery.why}. {advice}"
    shell.open(prompt("Undelete", intro, read, value=likely_name(volume, entry)))
