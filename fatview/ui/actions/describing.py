"""The help, and the list of bindings. Both show the keys in force."""

import json
from collections.abc import Iterator, Sequence
from itertools import groupby

from fatview.settings import Settings
from fatview.ui.actions.action import Action
from fatview.ui.keys import MOTIONS, Keymap, key_name
from fatview.ui.lines import BLANK, Line, pad, wrap

_INTRO = "The four panes show one place: move in any, and the others follow. Edits stay pending until you commit."
_KEYS_WIDTH = 21
_BINDING_WIDTH = 46


def help_lines(actions: Sequence[Action], keymap: Keymap, width: int) -> Iterator[Line]:
    yield from wrap(_INTRO, width)
    if motion_ids := [motion_id for motion_id in MOTIONS if keymap.keys_of(motion_id)]:
        yield from _heading("In every pane and list")
        for motion_id in motion_ids:
            yield from _help_entry(keymap.keys_of(motion_id), f"As {key_name(MOTIONS[motion_id][0])}", width)
    for group, members in groupby(actions, lambda action: action.group):
        yield from _heading(group)
        for action in members:
            yield from _help_entry(keymap.keys_of(action.id), action.title, width)


def _heading(title: str) -> list[Line]:
    return [BLANK, ((title, "title focus"),)]


def _help_entry(keys: Sequence[str], title: str, width: int) -> Iterator[Line]:
    names = [key_name(key) for key in keys]
    shown = " ".join(names)
    if len(shown) >= _KEYS_WIDTH:
        shown = f"{' '.join(names[:2])} …"
    lead = (f" {pad(shown or 'palette', _KEYS_WIDTH)}", "key" if names else "faint")
    indent = _KEYS_WIDTH + 1
    for line in wrap(title, width - indent):
        yield (lead, *line)
        lead = (" " * indent, "")


def settings_lines(actions: Sequence[Action], keymap: Keymap, settings: Settings, width: int) -> Iterator[Line]:
    """The bindings are written as the file takes them."""
    yield from wrap(f"Settings are read at the start from {settings.path or 'config.toml'}", width)
    for mistake in settings.mistakes:
        yield from wrap(f"! {mistake.words('Left out')}", width, "warning", hang="  ")
    yield from _heading("[keys]")
    titles = {motion_id: f"As {key_name(meanings[0])}" for motion_id, meanings in MOTIONS.items()}
    titles |= {action.id: action.title for action in actions if action.handler}
    for action_id, title in titles.items():
        keys = json.dumps(keymap.keys_of(action_id), ensure_ascii=False).ljust(_BINDING_WIDTH - len(action_id) - 3)
        yield ((f"{action_id} = ", ""), (keys, "key"), (f" # {title}", "dim"))
