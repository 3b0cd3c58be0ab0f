"""Working out a lesson's [values], and the expressions in its other tables, for one seed."""

from collections.abc import Mapping
from typing import Any

from fatview.disk.disk import Disk
from fatview.errors import InputError
from fatview.learn.chance import Chance
from fatview.learn.expressions import Budget, as_text, fill, unknown
from fatview.learn.functions import DISK_FUNCTIONS, DRAWING_FUNCTIONS, PLAIN_FUNCTIONS
from fatview.learn.lesson import MISTAKE_KEYS, Lesson
from fatview.learn.sections import Keys, Section

_MOST_REPEATS = 1000
_KEYS_THAT_NAME_A_CHOICE = ("table", "format", "fill", "unit")
# A call may read a directory or walk a chain, however little it returns.
_DISK_CALL_COST = 200


class Values:
    """A value is worked out when it is first needed, and draws under its own name, so their order does not matter."""

    def __init__(self, lesson: Lesson, seed: str) -> None:
        self.seed = seed
        self.budget = Budget()
        # What the expressions in [values] read. None while it is being built.
        self.built_disk: Disk | None = None
        self._has_expressions = lesson.has_expressions
        self._section = lesson.head.table("values")
        self._known: dict[str, Any] = {}
        self._begun: set[str] = set()

    def named(self, name: str) -> Any:
        if name not in self._section.values:
            raise unknown("value", name, self._section.values)
        if name not in self._known:
            if name in self._begun:
                self._section.fail(name, f"{name} is worked out from itself")
            self._begun.add(name)
            with self._section.blamed(name):
                value = _filled(self._section.get(name), _Scope(self, f"value {name}", self.built_disk, {}))
            self._known[name] = tuple(value) if isinstance(value, list) else value
        return self._known[name]

    def filled(self, sections: list[Section], keys: Keys, disk: Disk | None = None) -> list[Section]:
        """With every expression worked out. One is left out if its `when` is false, and repeated if it has `times`."""
        if not self._has_expressions:
            return sections
        filled = []
        for section in sections:
            if self._key(section, "when", disk, {}) is False:
                continue
            times = self._with_keys(section, ["times"], keys, disk, {}).number("times", 0, _MOST_REPEATS, default=1)
            names = [key for key in section.values if key != "times"]
            for index in range(times):
                extra = {"index": index} if "times" in section.values else {}
                filled.append(self._with_keys(section, names, keys, disk, extra))
        return filled

    def _with_keys(
        self, section: Section, names: list[str], keys: Keys, disk: Disk | None, extra: Mapping[str, int]
    ) -> Section:
        values: dict[str, Any] = {}
        for key in filter(section.values.__contains__, names):
            if key == "mistake":
                mistakes = self.filled(section.inner_tables(key), MISTAKE_KEYS, disk)
                values[key] = [mistake.values for mistake in mistakes]
                continue
            with section.blamed(key):
                values[key] = _fitted(self._key(section, key, disk, extra), keys[key])
            if key in _KEYS_THAT_NAME_A_CHOICE:
                values[key] = values[key].strip().lower()
        filled = section._replace(values=values)
        filled.check(keys)
        return filled

    def _key(self, section: Section, key: str, disk: Disk | None, extra: Mapping[str, int]) -> Any:
        purpose = f"{key}{section.title} {extra.get('index', 0)}"
        with section.blamed(key):
            self.budget.pay(1)
            return _filled(section.get(key), _Scope(self, purpose, disk, extra))


class _Scope:
    """What one key's expressions can see."""

    def __init__(self, values: Values, purpose: str, disk: Disk | None, extra: Mapping[str, int]) -> None:
        self._values = values
        self._chance = Chance(values.seed, purpose)
        self._disk = disk
        self._extra = extra

    def pay(self, cost: int) -> None:
        self._values.budget.pay(cost)

    def value(self, name: str) -> Any:
        return self._extra[name] if name in self._extra else self._values.named(name)

    def call(self, name: str, arguments: list[Any]) -> Any:
        if name in PLAIN_FUNCTIONS:
            return PLAIN_FUNCTIONS[name](*arguments)
        if name in DRAWING_FUNCTIONS:
            return DRAWING_FUNCTIONS[name](self._chance, *arguments)
        if name not in DISK_FUNCTIONS:
            raise unknown("function", name, [*DRAWING_FUNCTIONS, *DISK_FUNCTIONS, *PLAIN_FUNCTIONS])
        if self._disk is None:
            raise InputError(f"{name} reads the disk, so it cannot be used in building the disk")
        self.pay(_DISK_CALL_COST)
        return DISK_FUNCTIONS[name](self._disk, *arguments)


def _filled(value: Any, scope: _Scope) -> Any:
    if isinstance(value, list):
        return [_filled(item, scope) for item in value]
    if isinstance(value, dict):
        return {key: _filled(item, scope) for key, item in value.items()}
    return fill(value, scope) if isinstance(value, str) else value


def _fitted(value: Any, types: tuple[type, ...]) -> Any:
    """As a key of these types takes it."""
    if type(value) in types:
        return value
    if isinstance(value, tuple) and list in types:
        return list(value)
    return as_text(value) if str in types else value
