"""The tables of a lesson file. Each knows where it stands there, so that a mistake is reported with its line."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, NamedTuple, NoReturn

from fatview.errors import FatviewError, InputError

# The keys that a kind of table may have, and the types of their values.
Keys = Mapping[str, tuple[type, ...]]
# Bytes and tuples are never in the file; only expressions give them.
_PLAIN_TYPES = (str, int, bool, bytes, tuple)
_TYPE_NAMES = {
    str: 'text in "quotes"',
    int: "a whole number",
    bool: "true or false",
    dict: "a table such as { size = 5 }",
    list: "a list",
}
_HEADER = re.compile(r"\s*(\[\[?)\s*(\w+)\s*\]\]?\s*(#.*)?")


class LessonError(InputError):
    """A mistake in a lesson's file. The message has its place already."""


class Section(NamedTuple):
    values: Mapping[str, Any]
    path: str
    title: str
    first_line: int
    lines: list[str]

    def get(self, key: str, default: Any = None) -> Any:
        return self.values.get(key, default)

    def listed(self, key: str) -> list[Any]:
        """For a key that holds one value or a list of them."""
        value = self.get(key, [])
        return value if isinstance(value, list) else [value]

    def fail(self, key: str, problem: str) -> NoReturn:
        raise LessonError(f"{self.path}, line {self._line_of(key)}{self.title}: {problem}")

    @contextmanager
    def blamed(self, key: str) -> Iterator[None]:
        """What goes wrong inside is a mistake in this key."""
        try:
            yield
        except LessonError:
            raise
        except FatviewError as error:
            self.fail(key, str(error))

    def _line_of(self, key: str) -> int:
        """Failing that, the table's first line."""
        for number, line in enumerate(self.lines, self.first_line):
            if re.match(rf"[\s\[]*(\w+\.)?[\"']?{re.escape(key)}[\"']?\s*[=\].]", line):
                return number
        return self.first_line

    def check(self, known: Keys, *required: str, allows_expressions: bool = False) -> None:
        for key, value in self.values.items():
            if key not in known:
                alike = difflib.get_close_matches(key.lower(), known, 1)
                advice = f"did you mean {alike[0]}?" if alike else f"there are {', '.join(known)}"
                self.fail(key, f"'{key}' is not a key here; {advice}")
            is_expression = allows_expressions and isinstance(value, str) and "{" in value
            if type(value) not in known[key] and not is_expression:
                kinds = " or ".join(_TYPE_NAMES[kind] for kind in known[key] if kind in _TYPE_NAMES)
                self.fail(key, f"{key} must be {kinds}")
            if not all(isinstance(item, _PLAIN_TYPES) for item in _plain_items(key, value)):
                advice = 'put dates and dotted names in "quotes"'
                self.fail(key, f"{key} may hold only numbers, true, false and text; {advice}")
        for key in required:
            if self.values.get(key, "") in ("", []):
                self.fail(key, f"{key} is missing")

    def require_one_of(self, *keys: str) -> None:
        given = [key for key in keys if key in self.values]
        if len(given) != 1:
            self.fail((given or keys)[-1], f"give either {', '.join(keys[:-1])} or {keys[-1]}")

    def number(self, key: str, lowest: int, highest: int, default: int = 0) -> int:
        number: int = self.get(key, default)
        if not lowest <= number <= highest:
            self.fail(key, f"{key} must be from {lowest:,} to {highest:,}, not {number:,}")
        return number

    def choice(self, key: str, choices: Iterable[object], default: object = None) -> Any:
        value = self.get(key, default)
        if value not in choices:
            self.fail(key, f"{key} must be one of {', '.join(map(str, choices))}, not {value}")
        return value

    def table(self, name: str) -> "Section":
        """The table [name], which may be absent."""
        start, end = next(iter(self._places("[", name)), (0, len(self.lines)))
        return Section(self.get(name, {}), self.path, "", self.first_line + start, self.lines[start:end])

    def tables(self, name: str) -> "list[Section]":
        """Each table [[name]]."""
        places = self._places("[[", name)
        tables = self.get(name, [])
        if len(places) != len(tables):
            self.fail(name, f"begin each {name} with a line [[{name}]]")
        return [
            Section(table, self.path, f", {name} {number}", self.first_line + start, self.lines[start:end])
            for number, (table, (start, end)) in enumerate(zip(tables, places, strict=True), 1)
        ]

    def inner_tables(self, name: str) -> "list[Section]":
        """Those within this one, such as each [[step.mistake]] of a step."""
        tables = self.get(name, [])
        if not all(isinstance(table, dict) for table in tables):
            self.fail(name, f"each {name} must be a table")
        starts = [index for index, line in enumerate(self.lines) if re.match(rf"\s*\[\[\s*\w+\.{name}\b", line)]
        if len(starts) != len(tables):
            starts = [0] * len(tables)
        return [
            Section(table, self.path, f"{self.title}, {name} {number}", self.first_line + start, self.lines[start:])
            for number, (table, start) in enumerate(zip(tables, starts, strict=True), 1)
        ]

    def _places(self, brackets: str, name: str) -> list[tuple[int, int]]:
        """Where each table with this header begins and ends among the lines."""
        matches = enumerate(map(_HEADER.fullmatch, self.lines))
        headers = {index: match.group(1, 2) for index, match in matches if match and match[2] in self.values}
        bounds = pairwise([*headers, len(self.lines)])
        return [(start, end) for start, end in bounds if headers[start] == (brackets, name)]


def _plain_items(key: str, value: object) -> Iterable[object]:
    """What a value holds, where that may be no table or list again."""
    if isinstance(value, dict):
        return value.values() if key != "values" else ()
    return value if key in ("answer", "restores") and isinstance(value, list) else ()
