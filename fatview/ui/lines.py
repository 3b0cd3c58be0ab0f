"""Lines of styled text. No markup is ever parsed, and every piece is sanitised before it is measured."""

import textwrap
from collections.abc import Iterable

from rich.cells import cell_len, chop_cells, set_cell_size

from fatview.text import clean

# (text, ink)
Piece = tuple[str, str]
Line = tuple[Piece, ...]
BLANK: Line = ()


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


def fit(line: Iterable[Piece], width: int, ink: str = "") -> Line:
    """Exactly `width` cells, with `ink` added throughout."""
    pieces = []
    for text, own_ink in line:
        size = width_of(text)
        if size > width:
            text, size = pad(text.rstrip(" "), width), width
        if size:
            pieces.append((text, f"{own_ink} {ink}" if ink else own_ink))
            width -= size
    return (*pieces, (" " * width, ink)) if width else tuple(pieces)


def spread(left: Line, right: Line, width: int, ink: str = "") -> Line:
    """`right` keeps its room; `left` gives way."""
    room = min(line_width(right), width)
    return fit(left, width - room, ink) + fit(right, room, ink)


def wrap(text: str, width: int, ink: str = "", hang: str = "") -> list[Line]:
    width = max(width, 8)
    rows = textwrap.wrap(clean(text), width, subsequent_indent=hang)
    return [((part, ink),) for row in rows for part in ([row] if row.isascii() else chop_cells(row, width))]


def key_hints(hints: Iterable[tuple[str, str]]) -> Line:
    return tuple(piece for key, words in hints for piece in ((key, "key"), (f" {words}  ", "dim")))
