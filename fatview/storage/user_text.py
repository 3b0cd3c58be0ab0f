"""Text files that people write, such as settings, lessons and rosters, however they were saved."""

import locale
import re
import stat
import sys
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from fatview.errors import InputError, reason
from fatview.text import human_size, marked_encoding, unicode_encoding

# Far more than anyone types, so that a disk image given by mistake is not read.
LARGEST_FILE_SIZE = 1 << 20
_WESTERN_CODE_PAGE = "cp1252"
# On average, in bytes. Every space, digit and line end has a zero half.
_LONGEST_UTF16_STRETCH_WITHOUT_ZERO = 16
_BYTE_ORDER_MARK = "\ufeff"
# DOS ends a file with Ctrl+Z, and some programs pad one with zeros.
_PADDING = "\x1a\0"
_LINE_END = re.compile(r"\r\r?\n|\r")
# Before Python 3.14, tomllib gives the place of an error only in its words.
_ERROR_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")


class UserText(NamedTuple):
    # Every line end is "\n".
    text: str
    # A warning to pass on where the encoding had to be assumed, since no file tells its code page. Else empty.
    doubt: str = ""


def read_text(path: Path, encoding: str | None = None) -> UserText:
    """`encoding` is for a file that is neither UTF-8 nor UTF-16, in place of the usual code page."""
    try:
        # Opening a pipe would wait for a writer.
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path} is not a file")
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE_SIZE + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from error
    if len(data) > LARGEST_FILE_SIZE:
        raise InputError(f"{path} is too large: such a text file has at most {human_size(LARGEST_FILE_SIZE)}")
    return decode_text(data, str(path), encoding)


def decode_text(data: bytes, name: str, encoding: str | None = None) -> UserText:
    """`name` is what messages call the file."""
    unpadded = data.rstrip(b"\0")
    has_many_zeros = unpadded.count(0) * _LONGEST_UTF16_STRETCH_WITHOUT_ZERO > len(unpadded)
    own_encoding = unicode_encoding(unpadded) if has_many_zeros else marked_encoding(data)
    doubt = ""
    try:
        text = data.decode(own_encoding or "utf-8")
    except UnicodeDecodeError as error:
        place = f"{name}, line {_line_number(error)}"
        if own_encoding:
            raise InputError(f"{place}: this is not {error.encoding.upper()} as the rest is; save as UTF-8") from None
        text = _in_code_page(data, name, encoding) if encoding else _line_by_line(data, name)
        if not encoding:
            doubt = (
                f"{place}: this is not UTF-8, so it was read as {_usual_code_page()}; if that is wrong, save as UTF-8"
            )
    text = text.rstrip(_PADDING).replace(_BYTE_ORDER_MARK, "")
    if "\0" in text:
        line_number = len(_LINE_END.sub("\n", text).partition("\0")[0].split("\n"))
        raise InputError(f"{name}, line {line_number}: a zero byte is not plain text; save it as text in UTF-8")
    return UserText(_LINE_END.sub("\n", text), doubt)


def _usual_code_page() -> str:
    """What Notepad and Excel call ANSI."""
    code_page = locale.getencoding() if sys.platform == "win32" else _WESTERN_CODE_PAGE
    return _WESTERN_CODE_PAGE if code_page in ("cp65001", "utf-8") else code_page


def _line_by_line(data: bytes, name: str) -> str:
    """A line from another program may have been pasted into UTF-8, so only what is not UTF-8 is in the code page."""
    lines = []
    for lines_before, line in enumerate(data.splitlines(keepends=True)):
        try:
            lines.append(line.decode())
        except UnicodeDecodeError:
            lines.append(_in_code_page(line, name, _usual_code_page(), lines_before))
    return "".join(lines)


def _in_code_page(data: bytes, name: str, code_page: str, lines_before: int = 0) -> str:
    try:
        return data.decode(code_page)
    except LookupError:
        raise InputError(f"there is no encoding '{code_page}'; name one such as cp1250 or shift_jis") from None
    except UnicodeDecodeError as error:
        problem = f"this is neither UTF-8 nor {code_page}; save it as text in UTF-8"
        raise InputError(f"{name}, line {lines_before + _line_number(error)}: {problem}") from None


def _line_number(error: UnicodeDecodeError) -> int:
    before = error.object[: error.start]
    return max(before.count(b"\n"), before.count(b"\r")) + 1


def parse_toml(path: Path, text: str) -> dict[str, Any]:
    """An error names the line, and what to write where the cause is a usual one."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        lines = text.split("\n")
        place = _ERROR_PLACE.search(str(error))
        line_number = int(place[1]) if place and place[1] else len(lines)
        problem = _ERROR_PLACE.sub("", str(error)).lower()
        raise InputError(f"{path}, line {line_number}: {problem}{_advice(lines[line_number - 1])}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: a value is nested too deeply, or has too many digits") from None


def _advice(line: str) -> str:
    if re.search("=\\s*[“”‘’„]", line):
        return '; use straight "quotes"'
    if "\u00a0" in line:
        return "; the line has a no-break space, so type its spaces anew"
    return "; write / in paths" if "\\" in line else ""
