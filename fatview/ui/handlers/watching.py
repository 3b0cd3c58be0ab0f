"""The list of what other programs have written."""

from functools import partial

from fatview.ui.dialogs.simple import Choice, Picker
from fatview.ui.session import Session
from fatview.ui.shell import Shell
from fatview.ui.writes import Writes


def list_writes(session: Session, shell: Shell) -> None:
    writes = session.part(Writes)
    choices = [
        Choice(seen.line, partial(session.jump, seen.event.offset), detail=[(seen.event.message, "")])
        for seen in reversed(writes.seen)
    ]
    empty = "Nothing matches." if choices else "No other program has written to the disk since it was opened."
    title = "Written by other programs, the latest first"
    hints = [("Enter", "Go there")]
    shell.open(Picker(title, choices, hints=hints, empty=empty, filters=bool(choices), wide=True, detail_lines=3))


def clear(session: Session, shell: Shell) -> None:
    writes = session.part(Writes)
    writes.seen.clear()
    writes.is_shown = False
    session.changed_extents = []
    shell.tell("the list is empty, and no byte is lit")


def toggle(session: Session, shell: Shell) -> None:
    writes = session.part(Writes)
    writes.is_watched = not writes.is_watched
    writes.is_shown = writes.is_watched and bool(writes.seen)
    shell.tell("watching for other programs' writes" if writes.is_watched else "not watching; R reloads the disk")
