"""Actions that show files and copy them out."""

from functools import partial

from fatview.ui.actions.action import Action
from fatview.ui.actions.conditions import has_file, has_plain_file
from fatview.ui.handlers import (
    files,
    previewing,
)
from fatview.ui.session import Session
from fatview.ui.shell import PaneShell, Shell


def _has_any_volume(session: Session) -> bool:
    return bool(session.disk.volumes or session.shown_disk.found_volumes)


def _find(session: Session, shell: Shell) -> None:
    # Imported only now, so that the first key does not wait for numpy.
    from fatview.ui.handlers import finding_files

    finding_files.ask(session, shell)


def _show_table(session: Session, shell: PaneShell) -> None:
    from fatview.ui.handlers import tabling

    tabling.show(session, shell)


# fmt: off
ACTIONS = (
    Action("find-file", "Browse", "ctrl+f", "Find a file by name, deleted ones too", _find,
           hint="Find", applies=_has_any_volume, search_words="locate fuzzy search"),
    Action("directory-table", "Browse", "T", "This directory as a table: sort, filter, mark", _show_table,
           hint="Table", applies=lambda session: session.volume, search_words="list ls files folder"),
    Action("preview", "Browse", "P", "Preview this file: its text, picture or format", previewing.show,
           hint="Preview", applies=has_plain_file),
    Action("extract", "Browse", "x", "Extract this file or directory", files.extract,
           hint="Extract", applies=lambda session: session.place.volume, is_hinted=has_file),
    Action("extract-with-deleted", "Browse", "X", "Extract this directory with its deleted files",
           partial(files.extract, deleted=True), applies=lambda session: session.place.volume),
)
# fmt: on
