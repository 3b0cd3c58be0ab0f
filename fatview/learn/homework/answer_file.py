"""Reading answers.toml, a line at a time, so that a forgotten quote costs no marks, let alone all of them."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from fatview.errors import InputError
from fatview.storage.user_text import read_text

VERSION = 1
_QUOTES = "\"'“”„‘’«»"
_ASSIGNMENT = re.compile(rf"[{_QUOTES}]?(\w[\w -]{{0,60}})[{_QUOTES}]?\s?[=:＝](.*)")
# What opens a value that may go on over several lines, and what closes it.
_CLOSERS = {'"""': '"""', "'''": "'''", "[": "]"}
_MOST_LINES = 5000
_LONGEST_LINE = 4000


class AnswerFile(NamedTuple):
    # All that was written for each key, without the blanks.
    answers: dict[str, list[str]]
    unread_line_numbers: list[int]


def read_answer_file(path: Path) -> AnswerFile:
    lines = read_text(path).text.split("\n")
    if len(lines) > _MOST_LINES:
        raise InputError(f"{path} has more than {_MOST_LINES:,} lines")
    answer_file = AnswerFile({}, [])
    for line_number, key, written in _assignments(lines):
        if not key:
            answer_file.unread_line_numbers.append(line_number)
        elif answer := _value(written):
            answer_file.answers.setdefault(key, []).append(answer)
    for version in answer_file.answers.get("version", []):
        if re.fullmatch("[0-9]{1,9}", version) and int(version) > VERSION:
            raise InputError(f"{path} is of format version {version}; only a newer fatview can read it")
    return answer_file


def _assignments(lines: list[str]) -> Iterator[tuple[int, str, str]]:
    """Each one's line number, key and value. A line that is none has no key."""
    lines = [" ".join(line.split()) for line in lines]
    index = 0
    while index < len(lines):
        line = lines[index]
        index += 1
        line_number = index
        if not line or line.startswith(("#", "[")):
            continue
        assignment = _ASSIGNMENT.fullmatch(line) if len(line) <= _LONGEST_LINE else None
        if not assignment:
            yield line_number, "", ""
            continue
        written = assignment[2].strip()
        while _is_open(written) and index < len(lines) and not _ASSIGNMENT.match(lines[index]):
            written += "\n" + lines[index]
            index += 1
        yield line_number, re.sub("[ -]+", "_", assignment[1].strip().lower()), written


def _is_open(written: str) -> bool:
    return len(written) < _LONGEST_LINE and any(
        written.startswith(opener) and closer not in written[len(opener) :] for opener, closer in _CLOSERS.items()
    )


def _value(written: str) -> str:
    """As it was typed, where TOML would make another thing of it: 0x42 is not 66 to the one who judges it."""
    if written.startswith(('"', "'")) and not re.search(r"\\[^\"\\u]", written):
        with suppress(ValueError):
            return str(tomllib.loads(f"value = {written}")["value"]).strip()
    without_comments = re.sub(r"(?m)(^|\s)#(?!\d).*", "", written)
    return " ".join(re.sub(f'["“”„«»]|^[{_QUOTES}]|[{_QUOTES}]$', " ", without_comments.strip()).split())
