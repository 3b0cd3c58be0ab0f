"""The one table of actions. Keys, the key hints, the help and the command palette all come from it."""

import os
from functools import partial

from fatview.ui.actions import (
    binding,
    browsing,
    committing,
    describing,
    editing,
    files,
    guiding,
    making,
    mapping,
    moving,
    offering,
    panes,
    rescuing,
    searching,
    viewing,
)
from fatview.ui.actions.action import Action
from fatview.ui.dialogs.simple import Notice
from fatview.ui.handlers import quitting
from fatview.ui.keys import Keymap
from fatview.ui.session import Session
from fatview.ui.shell import FullShell, Shell


def show_help(session: Session, shell: Shell) -> None:
    shell.open(Notice("Help", partial(describing.help_lines, ACTIONS, session.part(Keymap))))


def show_settings(session: Session, shell: FullShell) -> None:
    lines = partial(describing.settings_lines, ACTIONS, session.part(Keymap), shell.program.settings)
    shell.open(Notice("Settings", lines, wide=True))


def show_palette(session: Session, shell: FullShell) -> None:
    listed = [action for action in ACTIONS if action.handler not in (None, show_palette)]
    shell.open(offering.Palette(session, shell, listed))


ACTIONS = (
    *moving.ACTIONS,
    *browsing.ACTIONS,
    *searching.ACTIONS,
    *editing.ACTIONS,
    *committing.ACTIONS,
    *files.ACTIONS,
    *making.ACTIONS,
    *guiding.ACTIONS,
    *rescuing.ACTIONS,
    *viewing.ACTIONS,
    *mapping.ACTIONS,
    *panes.ACTIONS,
    Action("palette", "General", "ctrl+p :", "Command palette", show_palette, hint="Commands"),
    Action("help", "General", "? f1", "Help", show_help, hint="Help"),
    Action(
        "settings", "General", "", "Settings: the file, and the keys in force", show_settings, search_words="config"
    ),
    Action("quit", "General", "q", "Quit", quitting.quit_editor, hint="Quit"),
)

BY_ID = {action.id: action for action in ACTIONS}


def bind_keys(session: Session, shell: FullShell) -> None:
    """Put the keys of the settings in force, and tell of all that is wrong in those."""
    settings = shell.program.settings
    chosen, key_mistakes = binding.chosen_keys(settings, BY_ID)
    session.part(Keymap).bind(ACTIONS, chosen)
    mistakes = tuple(sorted({*settings.mistakes, *key_mistakes}))
    shell.program.settings = settings._replace(mistakes=mistakes)
    remarks = [mistake.words(os.path.basename(settings.path)) for mistake in mistakes]
    shell.panes.summary.remarks = remarks
    if remarks:
        more = f" (and {len(remarks) - 1} more, in the summary)" if len(remarks) > 1 else ""
        session.message = (remarks[0] + more, "warning")


def action_for(session: Session, key: str, pane_id: str) -> tuple[Action, str] | None:
    """With the key that this one stands for."""
    if borrower := guiding.borrowed_keys(session).get(key):
        return BY_ID[borrower], key
    keymap = session.part(Keymap)
    for meaning in keymap.meanings(key):
        if action := BY_ID.get(keymap.action_id(meaning, pane_id) or ""):
            return action, meaning
    return None
