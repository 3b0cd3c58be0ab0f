"""For a terminal without UTF-8: all that is drawn passes here, and each character becomes as many cells of ASCII."""

import locale
import os
import sys
from contextlib import suppress
from functools import lru_cache

from rich.cells import cell_len
from rich.segment import Segment
from textual.color import Color
from textual.driver import Driver
from textual.filter import LineFilter

# Those that one picture or list shows together keep distinct stand-ins.
_STAND_INS = {
    "-": "─╌–—‑−",
    "=": "━═",
    "|": "│┃┆╎▌",
    "+": "╭╮╰╯┌┐└┘├┤┬┴┼▪✓±",
    "#": "┏┓┗┛█",
    "%": "▓",
    ":": "▒",
    ".": "░·⋅",
    "H": "■",
    "O": "□▣",
    "@": "●",
    "o": "○◦",
    "D": "◆",
    "c": "◇",
    "*": "•",
    "x": "×✗",
    "/": "÷",
    "E": "‼",
    ">": "→▸›»▶≥↳",
    "<": "←◂‹«◀≤",
    "^": "↑▴▲",
    "v": "↓▾▼",
    # A full stop would make a value that is cut look whole.
    "~": "…≈≠",
    "r": "↻↺",
    "0": "∅",
    "'": "‘’",
    '"': "“”",
    # A cell of a picture keeps the colour of its lower half.
    " ": "▀\u00a0",
}
_TABLE = {ord(character): stand_in for stand_in, characters in _STAND_INS.items() for character in characters}
_UNKNOWN = "?"


@lru_cache(4096)
def as_ascii(text: str) -> str:
    """A letter with no stand-in shows as unknown: a likeness would be another name."""
    return "".join(char if char.isascii() else _UNKNOWN * cell_len(char) for char in text.translate(_TABLE))


class AsciiOnly(LineFilter):
    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [Segment(as_ascii(text), style, control) for text, style, control in segments]


def surviving_other_encodings(driver_class: type[Driver]) -> type[Driver]:
    """Textual's POSIX driver ends the program at a byte that is not UTF-8, such as a Latin-1 terminal's é."""
    read_keys = getattr(driver_class, "run_input_thread", None)
    if read_keys is None:
        return driver_class

    def run_input_thread(driver: Driver) -> None:
        while True:
            with suppress(UnicodeDecodeError):  # What was read with that byte is dropped.
                read_keys(driver)
                return

    return type(driver_class.__name__, (driver_class,), {"run_input_thread": run_input_thread})


def terminal_has_utf8() -> bool:
    """By the locale. With none set, as in most containers, it is taken to have it."""
    if sys.platform == "win32":
        return True
    # Python turns the C locale into C.UTF-8 as it starts, and goes into its UTF-8 mode (PEP 538 and 540).
    was_c_locale = sys.flags.utf8_mode and "PYTHONUTF8" not in os.environ and os.environ.get("LANG") in ("C", "POSIX")
    # A locale that is named but not installed still tells what the terminal has.
    name = os.environ.get("LC_ALL") or os.environ.get("LC_CTYPE") or os.environ.get("LANG") or "UTF-8"
    return not was_c_locale and any("utf8" in words.lower().replace("-", "") for words in (name, locale.getencoding()))
