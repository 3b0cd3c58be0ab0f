"""Names as directories store them: long ones cut up among slots, and short ones padded and without their dot.

Slots are known by their own bytes, so the names in deleted and forgotten directories are found too.
"""

import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fatview.disk.byte_order import joined_extents
from fatview.disk.model import Extent
from fatview.structures.directory import LONG_NAME, MOST_SLOTS, SLOT_SIZE
from fatview.structures.exfat_directory import IN_USE, NAME
from fatview.structures.names import DELETED_MARK, E5_STAND_IN
from fatview.tasks.search.hit import Hit
from fatview.tasks.search.needle import UTF_16, UTF_16_UNIT_SIZE
from fatview.tasks.search.query import Query
from fatview.tasks.search.sifting import every_start
from fatview.tasks.search.wide_text import LINE_END, spans_in_units
from fatview.text import fold

# No part of a name lies further than this from any other.
NAME_REACH = MOST_SLOTS * SLOT_SIZE
_WORD_SIZE = 2
_PADDING = 0xFFFF
# FAT specification, section 6.
_BASE_SIZE = 8
_EXTENSION_SIZE = 3
_ATTRIBUTES_AT = 11
_RESERVED_ATTRIBUTES = 0xC0
_CASE_FLAGS_AT = 12
_RESERVED_CASE_FLAGS = 0xE7
_CASE_BIT = 0x20


class _SlotKind(NamedTuple):
    # A word that tells such a slot: where it lies, the bits of it that vary, and its value with those set.
    mark_position: int
    varying_bits: int
    mark: int
    # Of each UTF-16 unit.
    positions: tuple[int, ...]
    # From one slot to the one in which the name goes on.
    step: int


_SLOT_KINDS = (
    # FAT specification, section 7.
    _SlotKind(_ATTRIBUTES_AT, 0, LONG_NAME, (*range(1, 11, 2), *range(14, 26, 2), 28, 30), step=-1),
    # exFAT specification, section 7.7.
    _SlotKind(0, IN_USE, NAME, tuple(range(2, SLOT_SIZE, 2)), step=1),
)


def name_hits(query: Query, data: bytes, first_slot: int) -> list[Hit]:
    """Their extents, and `first_slot`, are positions in `data`."""
    if query.mode == "hex" or len(data) < first_slot + SLOT_SIZE:
        return []
    hits = [hit for kind in _SLOT_KINDS for hit in _long_name_hits(query, data, first_slot, kind)]
    return [*hits, *_short_name_hits(query, data, first_slot)] if query.mode == "text" else hits


def _column(data: bytes, first_slot: int, position: int) -> NDArray[np.uint16]:
    """The word at this position of every slot."""
    slots = (len(data) - first_slot) // SLOT_SIZE
    return np.ndarray((slots,), "<u2", data, first_slot + position, (SLOT_SIZE,))


def _long_name_hits(query: Query, data: bytes, first_slot: int, kind: _SlotKind) -> Iterator[Hit]:
    marks = _column(data, first_slot, kind.mark_position)
    slots = ((marks | kind.varying_bits if kind.varying_bits else marks) == kind.mark).nonzero()[0][:: kind.step]
    if not len(slots):
        return
    positions = (first_slot + SLOT_SIZE * slots)[:, None] + np.array([*kind.positions, 0])
    units = np.ndarray((len(data) - 1,), "<u2", data, 0, (1,))[positions]
    # Each name becomes a line. The extra column holds its line end, and is dropped where the name goes on.
    units[:, -1] = LINE_END
    units[(units == 0) | (units == _PADDING)] = LINE_END
    is_kept = np.ones(units.shape, np.bool_)
    is_kept[:-1, -1] = slots[1:] - slots[:-1] != kind.step
    text = units[is_kept].tobytes()
    unit_positions = positions[is_kept]
    for start, end in _spans_in_names(query, text):
        units_there = (Extent(position, UTF_16_UNIT_SIZE) for position in unit_positions[start:end].tolist())
        yield Hit(tuple(joined_extents(units_there)), UTF_16, is_name=True)


def _spans_in_names(query: Query, text: bytes) -> Iterator[tuple[int, int]]:
    """In units."""
    if query.expression:
        yield from spans_in_units(query.expression, text)
    for needle in query.needles if "\n" not in query.text else ():
        for start in every_start(needle, text) if needle.encoding == UTF_16 else ():
            if start % UTF_16_UNIT_SIZE == 0:
                yield start // UTF_16_UNIT_SIZE, (start + needle.size) // UTF_16_UNIT_SIZE


def _short_name_hits(query: Query, data: bytes, first_slot: int) -> Iterator[Hit]:
    """For a text with a dot, such as README.TXT or ME.T, which is stored as README, two spaces and TXT."""
    base, _, extension = unicodedata.normalize("NFC", query.text).rpartition(".")
    if not (0 < len(base) <= _BASE_SIZE and 0 < len(extension) <= _EXTENSION_SIZE):
        return
    wanted_start = extension.upper().encode(query.codepage, "replace")[:_WORD_SIZE]
    wild_bits = int.from_bytes(bytes(_CASE_BIT for _ in wanted_start).ljust(_WORD_SIZE, b"\xff"), "little")
    fits = _column(data, first_slot, _BASE_SIZE) | wild_bits == int.from_bytes(wanted_start, "little") | wild_bits
    for index in fits.nonzero()[0].tolist():
        position = first_slot + SLOT_SIZE * index
        if span := _short_name_span(data[position : position + SLOT_SIZE], base, extension, query):
            encoding = "ascii" if query.text.isascii() else query.codepage
            yield Hit((Extent(position + span.start, len(span)),), encoding, is_name=True)


def _short_name_span(slot: bytes, base: str, extension: str, query: Query) -> range | None:
    stored_base = slot[:_BASE_SIZE].rstrip(b" ")
    if slot[0] == E5_STAND_IN:
        stored_base = bytes([DELETED_MARK]) + stored_base[1:]
    # Without these, prose would pass for an entry.
    if slot[_ATTRIBUTES_AT] & _RESERVED_ATTRIBUTES or slot[_CASE_FLAGS_AT] & _RESERVED_CASE_FLAGS:
        return None
    if min(stored_base, default=0) < ord(" "):
        return None
    key = str if query.match_case else fold
    letters = stored_base.decode(query.codepage, "replace")
    if slot[0] == DELETED_MARK and len(letters) == len(base) > 1:
        letters = base[0] + letters[1:]  # Deleting took the first letter, so any fits.
    stored_extension = slot[_BASE_SIZE:_ATTRIBUTES_AT].decode(query.codepage, "replace")
    if not (key(letters).endswith(key(base)) and key(stored_extension).startswith(key(extension))):
        return None
    start = len(letters[: -len(base)].encode(query.codepage, "replace"))
    return range(start, _BASE_SIZE + len(stored_extension[: len(extension)].encode(query.codepage, "replace")))
