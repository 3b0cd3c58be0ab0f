"""From a lesson's file to its text and its TOML values, with errors that name the line."""

import re
import tomllib
from pathlib import Path
from typing import Any

from fatview.errors import InputError, reason
from fatview.text import marked_encoding

# Far more than any lesson, so that a disk image given by mistake is not read.
_LARGEST_FILE_SIZE = 1 << 20
_DOS_END_OF_FILE = "\x1a"
# Before Python 3.14, tomllib gives the place of an error only in its words.
_ERROR_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")


def read_text(path: Path) -> str:
    """However an editor saved it."""
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_FILE_SIZE:
            raise InputError(f"{path} is not a lesson file")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from error
    encoding = marked_encoding(data) or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise _not_utf8(path, line_number=data[: error.start].count(b"\n") + 1) from None
    if "\0" in text:
        raise _not_utf8(path, line_number=1)
    return re.sub(r"\r\n?", "\n", text).rstrip(_DOS_END_OF_FILE)


def _not_utf8(path: Path, line_number: int) -> InputError:
    return InputError(f"{path}, line {line_number}: this is not UTF-8; save the file as UTF-8")


def parse_toml(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        lines = text.split("\n")
        place = _ERROR_PLACE.search(str(error))
        line_number = int(place[1]) if place and place[1] else len(lines)
        problem = _ERROR_PLACE.sub("", str(error)).lower()
        raise InputError(f"{path}, line {line_number}: {problem}{_advice(lines[line_number - 1])}") from None


def _advice(line: str) -> str:
    if re.search("=\\s*[“”‘’„]", line):
        return '; use straight "quotes"'
    return "; write / in paths" if "\\" in line else ""
