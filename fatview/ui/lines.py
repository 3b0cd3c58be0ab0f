"""Lines of styled text. No markup is ever parsed, and every piece is sanitised before it is measured."""

import re
import textwrap
from collections.abc import Iterable

from rich.cells import cell_len, chop_cells, set_cell_size

from fatview.text import clean

# (text, style)
Piece = tuple[str, str]
Line = tuple[Piece, ...]
BLANK: Line = ()
# Two hex digits and a space.
CELLS_PER_BYTE = 3
# Text is not wrapped narrower than this, however small the terminal.
_NARROWEST_WRAP = 8


def width_of(text: str) -> int:
    return len(text) if text.isascii() and text.isprintable() else cell_len(clean(text))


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


def key_hints(hints: Iterable[tuple[str, str]]) -> Line:
    return tuple(piece for key, words in hints for piece in ((key, "key"), (f" {words}  ", "dim")))
