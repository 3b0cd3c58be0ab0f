"""Keys: how they are written for people, and which action each one runs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from textual import events

_NAMES = {
    "escape": "Esc",
    "up": "↑",
    "down": "↓",
    "left": "←",
    "right": "→",
    "pageup": "PgUp",
    "pagedown": "PgDn",
}
_KEYS_BY_NAME = {name.lower(): key for key, name in _NAMES.items()} | {
    "bksp": "backspace",
    "del": "delete",
    "ins": "insert",
}
# A click can send a key that no keyboard has. These two run an action by its id, and go to an offset.
ACTION_PREFIX = "action:"
OFFSET_PREFIX = "offset:"
# These are bound as actions are. Each stands for the first of its keys that a pane has; a dialog gets the last.
MOTIONS = {
    "move-left": ("left",),
    "move-down": ("down",),
    "move-up": ("up",),
    "move-right": ("right",),
    "page-down": ("pagedown",),
    "page-up": ("pageup",),
    "move-home": ("home",),
    "move-end": ("end",),
    "move-first": ("ctrl+home", "home"),
    "move-last": ("ctrl+end", "end"),
}


class ClickedKey(events.Key):
    """A key that a click stands for."""

    def __init__(self, key: str) -> None:
        super().__init__(key, " " if key == "space" else key if len(key) == 1 else None)


def key_of(event: events.Key) -> str:
    """As the table of actions writes it: a printable key as itself."""
    is_plain = event.is_printable and event.key != "space" and not event.key.startswith(("alt+", "ctrl+"))
    return event.character if is_plain and event.character else event.key


def key_name(key: str) -> str:
    """From "ctrl+pageup", "Ctrl+PgUp"."""
    return key if len(key) == 1 else "+".join(_NAMES.get(part, part.title()) for part in key.split("+"))


def short_key_name(key: str) -> str:
    return key_name(key).replace("Ctrl+", "^").replace("Backspace", "Bksp")


def key_named(name: str) -> str:
    """The reverse of `key_name` and `short_key_name`."""
    if len(name) == 1:
        return _KEYS_BY_NAME.get(name, name)
    return "+".join(_KEYS_BY_NAME.get(part, part) for part in name.lower().replace("^", "ctrl+").split("+"))


class Bindable(Protocol):
    @property
    def id(self) -> str: ...

    @property
    def keys(self) -> str: ...

    @property
    def pane(self) -> str: ...


class Keymap:
    """The keys in force. It is empty until the table of actions is loaded, after the first frame."""

    def __init__(self) -> None:
        self._keys_by_id: dict[str, list[str]] = {}
        self._ids_by_key: dict[tuple[str, str], str] = {}
        self._motions: dict[str, tuple[str, ...]] = {}

    @property
    def is_bound(self) -> bool:
        return bool(self._keys_by_id)

    def bind(self, actions: Iterable[Bindable], chosen: Mapping[str, Sequence[str]]) -> None:
        """`chosen` replaces the keys of some actions, and takes those keys from the actions that had them."""
        taken = {key for keys in chosen.values() for key in keys}
        for action in actions:
            own_keys = [key for key in action.keys.split() if key not in taken]
            keys = list(chosen.get(action.id, own_keys))
            self._keys_by_id[action.id] = keys
            self._ids_by_key |= {(action.pane, key): action.id for key in keys}
        for motion_id, meanings in MOTIONS.items():
            self._keys_by_id[motion_id] = list(chosen.get(motion_id, ()))
            self._motions |= dict.fromkeys(self._keys_by_id[motion_id], meanings)

    def meanings(self, key: str) -> tuple[str, ...]:
        """The keys that this one stands for: itself, unless it is bound to a motion."""
        return self._motions.get(key, (key,))

    def keys_of(self, action_id: str) -> list[str]:
        return self._keys_by_id.get(action_id, [])

    def name_of(self, action_id: str) -> str:
        """Its first key, for a message. An action with no key is found in the palette."""
        keys = self.keys_of(action_id)
        return key_name(keys[0]) if keys else "the palette"

    def hint(self, action_id: str, words: str) -> list[tuple[str, str]]:
        """For `key_hints`. An action with no key has none."""
        return [(short_key_name(key), words) for key in self.keys_of(action_id)[:1]]

    def action_id(self, key: str, pane_id: str) -> str | None:
        """The focused pane's own action for a key comes before a general one."""
        if key.startswith(ACTION_PREFIX):
            return key.removeprefix(ACTION_PREFIX)
        return self._ids_by_key.get((pane_id, key)) or self._ids_by_key.get(("", key))
