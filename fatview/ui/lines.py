"""Lines of styled text. No markup is ever parsed, and every piece is sanitised before it is measured."""

import re
import textwrap
from collections.abc import Iterable
from functools import lru_cache

from rich.cells import cell_len, chop_cells, set_cell_size

from fatview.text import clean
from fatview.ui.keys import key_named

# (text, style)
Piece = tuple[str, str]
Line = tuple[Piece, ...]
BLANK: Line = ()
# Two hex digits and a space.
CELLS_PER_BYTE = 3
# Text is not wrapped narrower than this, however small the terminal.
_NARROWEST_WRAP = 8
# Among a piece's style names, this begins the key that a click on it sends.
CLICK_MARK = "@"
# One key of a hint such as "↑↓", "+ - 0" or "n/N", or what parts two.
_HINT_PARTS = re.compile(r"[ /]|[^ /↑↓←→]*[↑↓←→]|[^ /↑↓←→]+")


def width_of(text: str) -> int:
    return len(text) if text.isascii() and text.isprintable() else _width_of_any(text)


@lru_cache(4096)
def _width_of_any(text: str) -> int:
    return cell_len(clean(text))


def line_width(line: Iterable[Piece]) -> int:
    return sum(width_of(text) for text, _ in line)


def cut(text: str, width: int) -> str:
    text = clean(text)
    if width_of(text) <= width:
        return text
    return set_cell_size(text, width - 1) + "…" if width > 0 else ""


def pad(text: str, width: int) -> str:
    text = cut(text, width)
    return text + " " * (width - width_of(text))


def cut_start(text: str, width: int) -> str:
    """Keep the end, where a path has what matters."""
    text = clean(text)
    return text if width_of(text) <= width else cut(text[::-1], width)[::-1]


def fit(line: Iterable[Piece], width: int, style: str = "") -> Line:
    """Exactly `width` cells, with `style` added throughout."""
    pieces = []
    for text, own_style in line:
        size = width_of(text)
        if size > width:
            text = pad(text.rstrip(" "), width)
            size = width
        if size:
            pieces.append((text, f"{own_style} {style}" if style else own_style))
            width -= size
    return (*pieces, (" " * width, style)) if width else tuple(pieces)


def spread(left: Line, right: Line, width: int, style: str = "") -> Line:
    """`right` keeps its room; `left` gives way."""
    room = min(line_width(right), width)
    return fit(left, width - room, style) + fit(right, room, style)


def wrap(text: str, width: int, style: str = "", hang: str = "") -> list[Line]:
    """`hang` is put in front of every line but the first."""
    width = max(width, _NARROWEST_WRAP)
    lines: list[Line] = []
    for row in textwrap.wrap(clean(text), width, subsequent_indent=hang):
        # textwrap counts characters, and some take two cells.
        parts = [row] if row.isascii() else chop_cells(row, width)
        lines += [((part, style),) for part in parts]
    return lines


def sentence(message: str) -> str:
    """An error's words with a capital, unless they begin with a name."""
    return message[:1].upper() + message[1:] if re.match(r"[a-z]+([ ,;]|$)", message) else message


def clickable(line: Iterable[Piece], key: str) -> Line:
    """A click on it sends `key` to the screen. That may be a made-up one, with no space in it."""
    return tuple((text, f"{style} {CLICK_MARK}{key}") for text, style in line)


def key_at(line: Line, x: int) -> str:
    """The key that a click on this cell sends, if any."""
    for text, style in line:
        x -= width_of(text)
        if x < 0:
            return next((name[1:] for name in style.split() if name.startswith(CLICK_MARK)), "")
    return ""


def key_hints(hints: Iterable[tuple[str, str]]) -> Line:
    """Each can be clicked. Where a hint names several keys, its words stand for the last."""
    pieces: list[Piece] = []
    for names, words in hints:
        key = ""
        for name in _HINT_PARTS.findall(names):
            if name in " /" and name != names:
                pieces.append((name, "dim"))
            else:
                key = key_named(name)
                pieces += clickable([(name, "key")], key)
        pieces += [*clickable([(f" {words}", "dim")], key), ("  ", "")]
    return tuple(pieces)
