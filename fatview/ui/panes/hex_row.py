"""A row of the hex view: a margin, the address, a gap, the hex column, a gap, and the text column."""

from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from fatview.ui.lines import CELLS_PER_BYTE, Line, Piece
from fatview.ui.panes.hex_sector import PENDING, UNREADABLE

# In place of "cursor" on a byte whose first digit has been typed.
LOW_NIBBLE = "low-nibble"

_MARGIN_WIDTH = 1
# Unless the row is tight, the hex column has an extra space after this many bytes.
_GROUP = 8
_FEWEST_ADDRESS_DIGITS = 8
_DOTS_FOR_UNPRINTABLE = {byte: "·" for byte in range(256) if not ord(" ") <= byte <= ord("~")}
# Those that run on from byte to byte, through the space between.
_BACKGROUNDS = ("entry", "changed", "lit", "selected")
# Styles that would show on a space, as a background or an underline.
_SHOWING_ON_SPACES = (*_BACKGROUNDS, "cursor", PENDING, "shadow")
# On both sides of the column that takes the keys.
_RAIL: Piece = ("┃", "key")


class RowShape(NamedTuple):
    bytes_per_row: int
    address_digits: int
    # With gaps of one cell, and no margin on the right.
    is_tight: bool

    @classmethod
    def of(cls, bytes_per_row: int, disk_size: int, is_tight: bool) -> "RowShape":
        return cls(bytes_per_row, max(_FEWEST_ADDRESS_DIGITS, len(f"{disk_size - 1:X}")), is_tight)

    @property
    def gap_width(self) -> int:
        return 1 if self.is_tight else 2

    @property
    def hex_x(self) -> int:
        return _MARGIN_WIDTH + self.address_digits + self.gap_width

    @property
    def text_x(self) -> int:
        group_gaps = 0 if self.is_tight else (self.bytes_per_row - 1) // _GROUP
        return self.hex_x + CELLS_PER_BYTE * self.bytes_per_row - 1 + group_gaps + self.gap_width

    @property
    def width(self) -> int:
        return self.text_x + self.bytes_per_row + (0 if self.is_tight else _MARGIN_WIDTH)

    def column_at(self, x: int) -> tuple[int, bool]:
        """The nearest byte of a row, and whether `x` is in the text column."""
        is_in_text = x >= self.text_x - 1
        if is_in_text:
            column = x - self.text_x
        else:
            x_in_hex = x - self.hex_x
            group_gaps = 0 if self.is_tight else x_in_hex // (CELLS_PER_BYTE * _GROUP + 1)
            column = (x_in_hex - group_gaps) // CELLS_PER_BYTE
        return max(0, min(column, self.bytes_per_row - 1)), is_in_text


@lru_cache(64)
def fitting_shape(width: int, disk_size: int) -> RowShape:
    """The one with the most bytes."""
    shapes = [RowShape.of(size, disk_size, is_tight) for size in (32, 16, 8, 4) for is_tight in (False, True)]
    return next((shape for shape in shapes if shape.width <= width), shapes[-1])


@lru_cache(2048)
def columns(
    data: bytes, hex_styles: tuple[str, ...], text_styles: tuple[str, ...], is_tight: bool, typed_column: str
) -> Line:
    """All that follows the address. `typed_column` is "hex", "text" or empty.

    Neighbours in one style become one piece, which is what keeps a redraw quick.
    """
    in_hex = _hex_column(data, hex_styles, is_tight)
    in_text = _text_column(data, text_styles)
    gap: Line = ((" " if is_tight else "  ", ""),)
    rest_of_gap: Line = () if is_tight else ((" ", ""),)
    if typed_column == "hex":
        return (*rest_of_gap, _RAIL, *in_hex, _RAIL, *rest_of_gap, *in_text)
    if typed_column == "text":
        return (*gap, *in_hex, *rest_of_gap, _RAIL, *in_text, *(() if is_tight else (_RAIL,)))
    return (*gap, *in_hex, *gap, *in_text)


def _hex_column(data: bytes, styles: tuple[str, ...], is_tight: bool) -> list[Piece]:
    digits = data.hex(" ").upper().split()
    digits += ["??" if UNREADABLE in style else "--" for style in styles[len(data) :]]
    pieces = _digit_pieces(digits[0], styles[0])
    for index in range(1, len(styles)):
        style = styles[index]
        gap = " " if is_tight or index % _GROUP else "  "
        previous_text, previous_style = pieces[-1]
        if style == previous_style:
            pieces[-1] = (previous_text + gap + digits[index], style)
        elif " " in style or style in _SHOWING_ON_SPACES:
            shared = " ".join(name for name in _BACKGROUNDS if name in style and name in previous_style)
            pieces += [(gap, shared), *_digit_pieces(digits[index], style)]
        else:
            pieces.append((gap + digits[index], style))
    return pieces


def _digit_pieces(digits: str, style: str) -> list[Piece]:
    if LOW_NIBBLE not in style:
        return [(digits, style)]
    return [(digits[0], style.replace(LOW_NIBBLE, "shadow")), (digits[1], style.replace(LOW_NIBBLE, "cursor"))]


def _text_column(data: bytes, styles: tuple[str, ...]) -> list[Piece]:
    letters = data.decode("latin-1").translate(_DOTS_FOR_UNPRINTABLE).ljust(len(styles))
    pieces = []
    position = 0
    for style, run in groupby(styles):
        size = len(list(run))
        pieces.append((letters[position : position + size], style))
        position += size
    return pieces
