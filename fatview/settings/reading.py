"""Finding config.toml, and checking what it says."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from platformdirs import user_config_path

from fatview.disk.options import Options
from fatview.errors import InputError
from fatview.settings import Binding, Layout, Mistake, Settings
from fatview.settings.presets import PRESETS

VERSION = 1
PATH_VARIABLE = "FATVIEW_CONFIG"
_LARGEST_PANE = 1000


def config_path() -> Path:
    if chosen := os.environ.get(PATH_VARIABLE):
        return Path(os.path.expanduser(chosen))
    return user_config_path("fatview", appauthor=False) / "config.toml"


def load_settings() -> Settings:
    """Never fails: what is wrong is left out, and named in `mistakes`."""
    path = config_path()
    if not os.path.lexists(path):
        return Settings(path=str(path))
    # Imported only now, so that the first frame waits for no TOML parser where there is no file.
    from fatview.storage.user_text import read_text

    try:
        text, doubt = read_text(path)
    except InputError as error:
        return Settings(path=str(path), mistakes=(Mistake(0, str(error)),))
    settings = parse_settings(text)._replace(path=str(path))
    # Outside comments, only a key can be more than ASCII.
    if doubt and not all(name.isascii() for binding in settings.bindings for name in binding.key_names):
        return settings._replace(mistakes=(Mistake(0, doubt), *settings.mistakes))
    return settings


def parse_settings(text: str) -> Settings:
    from fatview.settings.statements import assignments

    values: dict[str, Any] = {}
    bindings = []
    mistakes = []
    first_lines: dict[str, int] = {}
    for found in assignments(text):
        if isinstance(found, Mistake):
            mistakes.append(found)
            continue
        name = ".".join(found.names).lower().replace("_", "-")
        try:
            if name in first_lines:
                raise InputError(f"{name} is set in line {first_lines[name]} already")
            if name.startswith("keys.") and _CHECKS.keys().isdisjoint({name, name.removeprefix("keys.")}):
                bindings.append(Binding(name.removeprefix("keys."), _key_names(found.value), found.line_number))
            else:
                values[name.rpartition(".")[2].replace("-", "_")] = _checked(name, found.value)
            first_lines[name] = found.line_number
        except InputError as error:
            mistakes.append(Mistake(found.line_number, str(error)))
    values.pop("version", None)
    layout = Layout(**{name: values.pop(name) for name in Layout._fields if name in values})
    return Settings(**values, layout=layout, bindings=tuple(bindings), mistakes=tuple(mistakes))


def did_you_mean(word: str, known: Iterable[str]) -> str:
    from difflib import get_close_matches

    return "".join(f"; did you mean {match}?" for match in get_close_matches(word, list(known), n=1))


def _checked(name: str, value: object) -> object:
    if name in _CHECKS:
        return _CHECKS[name](name, value)
    own_name = name.rpartition(".")[2]
    for known in _CHECKS:
        table, _, known_name = known.rpartition(".")
        if known_name == own_name:
            raise InputError(f"{own_name} belongs {f'under [{table}]' if table else 'above the first [table]'}")
    raise InputError(f"there is no setting {name}{did_you_mean(name, _CHECKS)}")


def _key_names(value: object) -> tuple[str, ...]:
    names: list[Any] = value if isinstance(value, list) else [value]
    if not all(isinstance(name, str) for name in names):
        raise InputError('keys stand in quotes, as in "ctrl+g" or ["g", "f4"]')
    return tuple(part for name in names for part in (["space"] if name == " " else name.split()))


def _one_of(choices: tuple[str, ...], name: str, value: object) -> str:
    word = str(value).strip().lower()
    if word not in choices:
        raise InputError(f"{name} is {', '.join(choices[:-1])} or {choices[-1]}, not '{value}'")
    return word


def _number(largest: int, name: str, value: object) -> int:
    word = str(value).strip().lower()
    if word == "auto":
        return 0
    if word not in map(str, range(1, largest + 1)):
        raise InputError(f'{name} is "auto" or a number from 1 to {largest}, not {value!r}')
    return int(word)


def _switch(name: str, value: object) -> bool:
    return _one_of(("true", "false"), name, value) == "true"


def _codepage(name: str, value: object) -> str:
    return Options.parse(codepage=str(value)).codepage


def _version(name: str, value: object) -> int:
    if str(value) != str(VERSION):
        raise InputError(f"this fatview knows version {VERSION} of the settings, not {value!r}; it reads them as that")
    return VERSION


_CHECKS: dict[str, Callable[[str, object], object]] = {
    "version": _version,
    "theme": partial(_one_of, ("auto", "dark", "light")),
    "characters": partial(_one_of, ("auto", "unicode", "ascii")),
    "start": partial(_one_of, ("summary", "hex")),
    "codepage": _codepage,
    "watch": _switch,
    "layout.columns": partial(_number, 3),
    "layout.tree-width": partial(_number, _LARGEST_PANE),
    "layout.fields-width": partial(_number, _LARGEST_PANE),
    "layout.map-height": partial(_number, _LARGEST_PANE),
    "layout.fields-height": partial(_number, _LARGEST_PANE),
    "keys.preset": partial(_one_of, tuple(PRESETS)),
}
