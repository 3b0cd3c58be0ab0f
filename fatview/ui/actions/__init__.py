"""The one table of actions. Keys, the key hints, the help and the command palette all come from it."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby

from textual import events

from fatview.ui.actions import (
    browsing,
    committing,
    editing,
    files,
    guiding,
    making,
    mapping,
    moving,
    panes,
    rescuing,
    searching,
    viewing,
)
from fatview.ui.actions.action import Action
from fatview.ui.bars import Hint
from fatview.ui.dialogs.simple import Choice, Notice, Picker
from fatview.ui.handlers import quitting
from fatview.ui.keys import Keymap, key_name, short_key_name
from fatview.ui.lines import BLANK, Line, pad, wrap
from fatview.ui.session import Session
from fatview.ui.shell import FullShell, Shell

_HELP_INTRO = "The four panes show one place: move in any, and the others follow. Edits stay pending until you commit."
_HELP_KEYS_WIDTH = 20


def _help_entry(action: Action, keymap: Keymap, width: int) -> Iterator[Line]:
    names = [key_name(key) for key in keymap.keys_of(action.id)]
    keys = " ".join(names)
    if len(keys) >= _HELP_KEYS_WIDTH - 1:
        keys = f"{names[0]} {names[1]} …"
    lead = (f" {pad(keys or 'palette', _HELP_KEYS_WIDTH)}", "key" if names else "faint")
    indent = _HELP_KEYS_WIDTH + 1
    for line in wrap(action.title, width - indent - 2):
        yield (lead, *line)
        lead = (" " * indent, "")


def _help_lines(keymap: Keymap, width: int) -> Iterator[Line]:
    yield from wrap(_HELP_INTRO, width)
    for group, actions in groupby(ACTIONS, lambda action: action.group):
        yield BLANK
        yield ((group, "title focus"),)
        for action in actions:
            yield from _help_entry(action, keymap, width)


def show_help(session: Session, shell: Shell) -> None:
    shell.open(Notice("Help", partial(_help_lines, session.part(Keymap))))


def show_palette(session: Session, shell: FullShell) -> None:
    """What does not apply now comes last and dimmed; running it says why."""

    def choice(action: Action, style: str) -> Choice:
        first_key = next(map(key_name, session.part(Keymap).keys_of(action.id)), "")
        run = partial(action.run, session, shell)
        return Choice(((action.title, style),), run, aside=first_key, search_words=action.search_words)

    offered = [action for action in ACTIONS if action.handler not in (None, show_palette)]
    applying = [choice(action, "") for action in offered if action.applies(session)]
    others = [choice(action, "faint") for action in offered if not action.applies(session)]
    shell.open(Picker("Commands", applying + others, hints=[("Enter", "Run")]))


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
    Action("quit", "General", "q", "Quit", quitting.quit_editor, hint="Quit"),
)

BY_ID = {action.id: action for action in ACTIONS}


def action_for(session: Session, event: events.Key, pane_id: str) -> Action | None:
    key = event.key
    if event.character and event.is_printable and key != "space":
        key = event.character
    return BY_ID.get(session.part(Keymap).action_id(key, pane_id) or "")


def hints_for(session: Session, pane_id: str | None) -> list[Hint]:
    keymap = session.part(Keymap)

    def hint(action_id: str, words: str, typing: bool = False) -> list[Hint]:
        """While typing, a printable key would be typed."""
        keys = [key for key in keymap.keys_of(action_id) if len(key) > 1 or not typing]
        return [Hint(short_key_name(keys[0]), words, action_id)] if keys and BY_ID[action_id].applies(session) else []

    if session.is_overtyping:
        return [
            Hint("Tab", "Hex column" if session.in_text_column else "Text column"),
            *hint("undo", "Undo", typing=True),
            *hint("commit", "Commit", typing=True),
            Hint("Esc", "Stop overtyping"),
        ]
    hints = []
    if pane_id == "map":
        hints += hint("zoom-in", "In") + hint("zoom-out", "Out") + hint("zoom-switch", "Whole")
    for action in ACTIONS:
        if action.hint and action.pane in ("", pane_id) and action.is_hinted(session):
            hints += hint(action.id, action.hint)
    return hints
