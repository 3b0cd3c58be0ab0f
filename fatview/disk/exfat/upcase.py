"""The up-case table, which gives each character's capital (exFAT specification, section 7.2.5)."""

import struct
from collections.abc import Iterator

_CHARACTERS = 0x10000
_UNIT_SIZE = 2
LARGEST_UPCASE_SIZE = _UNIT_SIZE * _CHARACTERS
# This unit and a count stand for that many characters that are their own capitals.
_SKIP = 0xFFFF
# The first 128 characters must map so.
_MANDATORY_COUNT = 128
ASCII_CAPITALS = {ord(letter): ord(letter.upper()) for letter in "abcdefghijklmnopqrstuvwxyz"}
MANDATORY_START = struct.pack("<128H", *(ASCII_CAPITALS.get(code, code) for code in range(_MANDATORY_COUNT)))


def _mappings(table: bytes) -> Iterator[tuple[int, int, int]]:
    """Each character that is spelled out or ends a skip, its capital, and the table's size up to there."""
    units = enumerate(struct.unpack_from(f"<{len(table) // _UNIT_SIZE}H", table), 1)
    code = 0
    for unit_count, unit in units:
        # The last character's capital is no skip.
        if unit == _SKIP and code != _SKIP:
            unit_count, skipped = next(units, (unit_count, 0))
            code += skipped
            yield code - 1, code - 1, _UNIT_SIZE * unit_count
        else:
            yield code, unit, _UNIT_SIZE * unit_count
            code += 1


def capitals_of(table: bytes) -> dict[int, int]:
    """The characters that it changes. Those of ASCII are as they must be, whatever a damaged table says."""
    changed = {code: capital for code, capital, _ in _mappings(table) if code >= _MANDATORY_COUNT and capital != code}
    return changed | ASCII_CAPITALS


def measure_table(data: bytes) -> int:
    """The size of the table that these bytes begin with. It ends with the last character, or else before zeros."""
    size = 0
    for code, capital, size_so_far in _mappings(data):
        if code >= _CHARACTERS or (code and not capital):
            break
        size = size_so_far
    return size


def is_likely_table(table: bytes) -> bool:
    ascii_part = {code: capital for code, capital, _ in _mappings(table) if capital != code < _MANDATORY_COUNT}
    return ascii_part == ASCII_CAPITALS and measure_table(table) == len(table)
