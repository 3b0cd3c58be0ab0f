"""Judging the key bindings of config.toml."""

import re
from collections.abc import Mapping

from fatview.errors import InputError
from fatview.settings import Binding, Mistake, Settings
from fatview.settings.presets import PRESETS
from fatview.settings.reading import did_you_mean
from fatview.ui.actions.action import Action
from fatview.ui.keys import MOTIONS, key_name, key_named

_NAMED_KEYS = "enter|escape|tab|space|backspace|delete|insert|(page)?(up|down)|left|right|home|end|f[1-9]|f1[0-2]"
_KEY = re.compile(rf"(alt\+)?(ctrl\+)?((shift\+)?({_NAMED_KEYS})|[a-z])")
_OTHER_KEYS = {"ctrl+h": "Backspace", "ctrl+i": "Tab", "ctrl+m": "Enter"}


def chosen_keys(settings: Settings, actions: Mapping[str, Action]) -> tuple[dict[str, list[str]], list[Mistake]]:
    """The preset's keys under the user's own, by action id; and the bindings that are left out."""
    own: dict[str, list[str]] = {}
    line_numbers: dict[str, int] = {}
    mistakes = []
    for binding in settings.bindings:
        try:
            keys = _keys_of(binding, actions)
            for key in keys:
                if key in line_numbers:
                    raise InputError(f"{key_name(key)} is given out in line {line_numbers[key]} already")
        except InputError as error:
            mistakes.append(Mistake(binding.line_number, str(error)))
            continue
        own[binding.action_id] = keys
        line_numbers |= dict.fromkeys(keys, binding.line_number)
    preset = {
        action_id: [key for key in keys.split() if key not in line_numbers]
        for action_id, keys in PRESETS[settings.preset].items()
    }
    return preset | own, mistakes


def _keys_of(binding: Binding, actions: Mapping[str, Action]) -> list[str]:
    action_id = binding.action_id
    if action_id not in actions and action_id not in MOTIONS:
        raise InputError(f"there is no action {action_id}{did_you_mean(action_id, [*actions, *MOTIONS])}")
    if action_id in actions and actions[action_id].handler is None:
        raise InputError(f"{action_id} stands for several keys; bind move-up, move-left, page-down and their like")
    return [_key(name) for name in binding.key_names]


def _key(name: str) -> str:
    """As Textual calls it, which has modifiers in alphabetical order."""
    if len(name) == 1 and name.isprintable():
        return key_named(name)
    *modifiers, base = key_named(name.replace("-", "+")).split("+")
    if modifiers == ["shift"] and len(base) == 1 and base.isalpha():
        return base.upper()
    key = "+".join([*sorted(modifiers), base])
    if not _KEY.fullmatch(key):
        raise InputError(f'\'{name}\' is not a key; write one as "g", "ctrl+g", "alt+left" or "f4"')
    if key in _OTHER_KEYS:
        raise InputError(f"a terminal sends {key_name(key)} as {_OTHER_KEYS[key]}")
    if key == "ctrl+q":
        raise InputError("Ctrl+Q always quits")
    return key
