"""A TOML file, one statement at a time: each value keeps its line, and a mistake spoils only its own statement."""

import re
import tomllib
from collections.abc import Iterator
from typing import Any, NamedTuple

from fatview.settings import Mistake

# What word processors and web pages make of quotes, spaces and hyphens.
_PLAIN_FORMS = str.maketrans("“”„‘’\u00a0\u3000–‑", '"""\'\'  --')
# A table's heading, or a name and its equals sign. Any other line may continue a list.
_BEGINNING = re.compile(r"""\s*(\[|[\w.\s-]+=|["'][\w-]+["']\s*=)""")
_ERROR_PLACE = re.compile(r" \(at .*\)$")
_BARE_WORD = re.compile(r"""[^=]+=\s*([^\s"'\[{#][^\s#]*)\s*(#.*)?""")


class Assignment(NamedTuple):
    # With the names of the tables around it.
    names: tuple[str, ...]
    value: object
    line_number: int


def assignments(text: str) -> Iterator[Assignment | Mistake]:
    # None under a heading that cannot be read.
    table: tuple[str, ...] | None = ()
    for line_number, statement in _statements(text):
        is_heading = statement.lstrip().startswith("[")
        try:
            values = _parse(statement)
        except (ValueError, RecursionError) as error:
            consequence = "; what stands under it is left out" if is_heading else ""
            yield Mistake(line_number, _problem(statement, error) + consequence)
            table = None if is_heading else table
            continue
        for names, value in _flattened(values):
            if is_heading:
                table = names
            elif table is not None:
                yield Assignment(table + names, value, line_number)


def _statements(text: str) -> Iterator[tuple[int, str]]:
    lines = text.split("\n")
    start = 0
    while start < len(lines):
        end = start + 1
        if re.search(r"=\s*\[[^]]*$", lines[start]):
            while end < len(lines) and not _BEGINNING.match(lines[end]):
                end += 1
        yield start + 1, "\n".join(lines[start:end])
        start = end


def _parse(statement: str) -> dict[str, Any]:
    try:
        return tomllib.loads(statement)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(statement.translate(_PLAIN_FORMS))


def _problem(statement: str, error: Exception) -> str:
    if bare := _BARE_WORD.fullmatch(statement):
        return f'text needs quotes, as in "{bare[1]}"'
    return f"this is not TOML ({_ERROR_PLACE.sub('', str(error)).lower()})"


def _flattened(values: dict[str, Any]) -> Iterator[tuple[tuple[str, ...], object]]:
    for name, value in values.items():
        if isinstance(value, dict) and value:
            yield from (((name, *names), inner) for names, inner in _flattened(value))
        else:
            yield (name,), value
