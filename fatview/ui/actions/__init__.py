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
from fatview.ui.lines import BLANK, Line, pad, wrap
from fatview.ui.session import Session
from fatview.ui.shell import FullShell, Shell

_HELP_INTRO = "The four panes show one place: move in any, and the others follow. Edits stay pending until you commit."
_HELP_KEYS_WIDTH = 20


def _help_entry(action: Action, width: int) -> Iterator[Line]:
    names = action.key_names
    keys = " ".join(names)
    if len(keys) >= _HELP_KEYS_WIDTH - 1:
        keys = f"{names[0]} {names[1]} …"
    lead = (f" {pad(keys or 'palette', _HELP_KEYS_WIDTH)}", "key" if names else "faint")
    indent = _HELP_KEYS_WIDTH + 1
    for line in wrap(action.title, width - indent - 2):
        yield (lead, *line)
        lead = (" " * indent, "")


def _help_lines(width: int) -> Iterator[Line]:
    yield from wrap(_HELP_INTRO, width)
    for group, actions in groupby(ACTIONS, lambda action: action.group):
        yield BLANK
        yield ((group, "title focus"),)
        for action in actions:
            yield from _help_entry(action, width)


def show_help(session: Session, shell: Shell) -> None:
    shell.open(Notice("Help", _help_lines))


def show_palette(session: Session, shell: FullShell) -> None:
    """What does not apply now comes last and dimmed; running it says why."""

    def choice(action: Action, style: str) -> Choice:
        first_key = action.key_names[0] if action.keys else ""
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

_BY_KEY = {(action.pane, key): action for action in ACTIONS for key in action.keys.split()}


def action_for(event: events.Key, pane_id: str | None) -> Action | None:
    """The focused pane's own action for a key comes before a general one."""
    key = event.key
    if event.character and event.is_printable and key != "space":
        key = event.character
    return _BY_KEY.get((pane_id or "", key)) or _BY_KEY.get(("", key))


def hints_for(session: Session, pane_id: str | None) -> list[Hint]:
    if session.is_overtyping:
        return [
            Hint("Tab", "Hex column" if session.in_text_column else "Text column"),
            Hint("^Z", "Undo", "undo"),
            Hint("^S", "Commit", "commit"),
            Hint("Esc", "Stop overtyping"),
        ]
    hints = [Hint("+ - 0", "Zoom", "zoom-in")] if pane_id == "map" else []
    for action in ACTIONS:
        if action.hint and action.applies(session) and action.is_hinted(session):
            short_key_name = action.key_names[0].replace("Ctrl+", "^").replace("Backspace", "Bksp")
            hints.append(Hint(short_key_name, action.hint, action.id))
    return hints
