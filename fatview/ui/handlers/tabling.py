"""The current directory as a table, and what can be done to the files that are marked in it."""

from collections.abc import Callable, Sequence
from functools import partial

from fatview.disk.entry import Entry
from fatview.errors import InputError
from fatview.tasks.browsing.table import DirectoryTable
from fatview.tasks.operations.files import delete_all
from fatview.tasks.operations.guards import check_changeable
from fatview.text import count
from fatview.ui.dialogs.simple import GAP, Answer, Notice
from fatview.ui.dialogs.table import TableDialog
from fatview.ui.handlers import previewing
from fatview.ui.handlers.files import ask_to_extract_all, current_file, facts_for
from fatview.ui.handlers.operations import operate
from fatview.ui.lines import Piece
from fatview.ui.session import Session
from fatview.ui.shell import PaneShell, Shell

_MOST_NAMED = 200


def show(session: Session, shell: PaneShell) -> None:
    """Outside any volume, it is the root of the one last visited."""
    if session.place.volume or shell.panes.chosen_file():
        volume, current = current_file(session, shell)
    elif session.volume:
        volume = session.volume
        current = volume.root
    else:
        raise InputError("the disk has no volume to list")
    directory = current if current.kind == "dir" else volume.tree.parent_of(current)
    browser = _Browser(session, shell)
    shell.open(TableDialog(browser, DirectoryTable(facts_for(session, volume), directory), current))


class _Browser:
    def __init__(self, session: Session, shell: Shell) -> None:
        self._session = session
        self._shell = shell
        self._known = self._knowledge()
        self._taken_message = session.message

    def _knowledge(self) -> object:
        session = self._session
        found = session.found
        has_recoveries = [volume.cache.recoveries is not None for volume in session.disk.volumes]
        return session.shown_disk, has_recoveries, found and (found.stage, len(found.judgements))

    def renewed(self, table: DirectoryTable) -> DirectoryTable | None:
        if self._known == (known := self._knowledge()):
            return table
        self._known = known
        volume = self._session.shown_disk.find_volume(table.facts.volume.id)
        if volume is None:
            return None
        directory = volume.tree.entry_at(table.directory.entry_offsets)
        facts = facts_for(self._session, volume)
        return table.renewed(facts, directory) if directory and directory.kind == "dir" else None

    def take_message(self) -> Piece | None:
        message = self._session.message
        is_new = message is not self._taken_message
        self._taken_message = message
        return message if is_new else None

    def go_to(self, table: DirectoryTable, entry: Entry) -> None:
        self._session.show_entry(table.facts.volume, entry, jump=True)

    def preview(self, table: DirectoryTable, index: int, on_arrival: Callable[[int], object]) -> None:
        rows = table.rows
        previewing.show_among(
            self._session, self._shell, lambda index: (table.facts.volume, rows[index]), index, len(rows), on_arrival
        )

    def extract(self, table: DirectoryTable, entries: Sequence[Entry], deleted: bool) -> None:
        ask_to_extract_all(self._session, self._shell, table.facts.volume, entries, deleted)

    def can_delete(self, table: DirectoryTable) -> bool:
        return not table.facts.volume.is_found

    def delete(self, table: DirectoryTable, entries: Sequence[Entry]) -> None:
        session = self._session
        disk = session.disk
        volume = table.facts.volume
        check_changeable(volume)
        live = [entry for entry in entries if not entry.deleted]
        if not live:
            raise InputError("these are deleted already" if entries[1:] else f"{entries[0].name} is deleted already")

        def go_on() -> None:
            if session.disk is not disk:
                raise InputError("the disk has changed meanwhile; nothing was deleted")
            operate(session, self._shell, volume, partial(delete_all, disk, volume, live))()
            table.unmark()

        title = f"Delete {count(len(live), 'entry', 'entries')}?"
        self._shell.open(Notice(title, _doomed_words(live), {"y": Answer("Delete", go_on)}, leave="Keep"))


def _doomed_words(entries: Sequence[Entry]) -> list[Piece]:
    names = [
        (f"{entry.name}/, with all that is in it", "directory") if entry.kind == "dir" else (entry.name, "")
        for entry in entries[:_MOST_NAMED]
    ]
    if entries[_MOST_NAMED:]:
        names.append((f"and {len(entries) - _MOST_NAMED:,} more", "dim"))
    return [("This is one edit. It is pending until you commit, and can be undone.", "dim"), GAP, *names]
