"""Matching a regular expression, which takes UTF-8, against text in UTF-16."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from fatview.disk.model import Extent
from fatview.tasks.search.hit import Hit
from fatview.tasks.search.needle import UTF_16, UTF_16_UNIT_SIZE

if TYPE_CHECKING:
    from fatview.tasks.search.expression import Expression

LINE_END = ord("\n")
# From the space to the end of Arabic. Further up, random bytes would pass for text.
_FIRST_LETTER = 0x20
_LETTERS = 0x700 - _FIRST_LETTER
_FEWEST_LETTERS = 4


def wide_hits(expression: "Expression", data: bytes, first_unit: int) -> Iterator[Hit]:
    """In runs of letters, as `strings -el` finds them. Its extents, and `first_unit`, are positions in `data`."""
    units = np.frombuffer(data, "<u2", (len(data) - first_unit) // UTF_16_UNIT_SIZE, first_unit)
    if len(units) < _FEWEST_LETTERS:
        return
    is_letter = units - np.uint16(_FIRST_LETTER) < _LETTERS
    places = len(units) - _FEWEST_LETTERS + 1
    begins_run = is_letter[:places].copy()
    for skip in range(1, _FEWEST_LETTERS):
        begins_run &= is_letter[skip : skip + places]
    if not begins_run.any():
        return
    # Each run is kept with the unit behind it, which becomes its line end.
    is_kept = np.zeros(len(units) + 1, np.bool_)
    for skip in range(_FEWEST_LETTERS + 1):
        is_kept[skip : skip + places] |= begins_run
    kept = np.flatnonzero(is_kept[:-1])
    text = np.where(is_letter[kept], units[kept], LINE_END).astype("<u2").tobytes()
    for start, end in spans_in_units(expression, text):
        position = first_unit + UTF_16_UNIT_SIZE * int(kept[start])
        yield Hit((Extent(position, UTF_16_UNIT_SIZE * (end - start)),), UTF_16)


def spans_in_units(expression: "Expression", text: bytes) -> Iterator[tuple[int, int]]:
    """The matches that lie within one line."""
    # A lone surrogate becomes one replacement character, so the count of units stays.
    utf8 = text.decode(UTF_16, "replace").encode()
    passed_size = 0
    end_unit = 0
    for start, end in expression.spans_in_text(utf8):
        start_unit = end_unit + _units_in(utf8[passed_size:start])
        end_unit = start_unit + _units_in(utf8[start:end])
        passed_size = end
        if end_unit > start_unit and LINE_END not in utf8[start:end]:
            yield start_unit, end_unit


def _units_in(utf8: bytes) -> int:
    return len(utf8.decode(errors="ignore").encode(UTF_16)) // UTF_16_UNIT_SIZE
