"""The long names in one FAT directory. FAT specification, section 7."""

from fatview.structures.codecs import decode_utf16
from fatview.structures.directory import CHECKSUM_AT, LAST_SLOT, MOST_SLOTS, SLOT_SIZE, SLOT_TEXT_SIZE
from fatview.structures.names import (
    DELETED_MARK,
    ILLEGAL_IN_SHORT_NAME,
    first_byte_for_checksum,
    short_name_checksum,
)

_TEXT_POSITIONS = (*range(1, 11), *range(14, 26), *range(28, 32))
# The order bytes of a name in so many slots, as they stand on the disk (section 7.1).
_ORDERS = [bytes([count | LAST_SLOT, *range(count - 1, 0, -1)]) for count in range(MOST_SLOTS + 1)]
_TERMINATOR_OR_PADDING = (b"\0\0", b"\xff\xff")


class LongNames:
    """The columns of a directory's slots, cut out once so that each name takes a few slices.

    The methods look at the long-name slots from index `start` up to the entry at index `end`.
    """

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._orders = data[::SLOT_SIZE]
        self._checksums = data[CHECKSUM_AT::SLOT_SIZE]
        # The slots' text from the last slot to the first, which puts each name's parts in reading order.
        self._text = bytearray(SLOT_TEXT_SIZE * len(self._orders))
        for column, position in enumerate(_TEXT_POSITIONS):
            self._text[column::SLOT_TEXT_SIZE] = data[position::SLOT_SIZE][::-1]

    def live_name(self, start: int, end: int, short_name: bytes) -> tuple[str, int]:
        """The name and its number of slots, or an empty name and 0."""
        for first in range(max(start, end - MOST_SLOTS), end):
            count = end - first
            if self._orders[first:end] == _ORDERS[count]:
                if self._checksums.count(short_name_checksum(short_name), first, end) < count:
                    break
                name = self._name(end, count)
                return name, count if name else 0
        return "", 0

    def deleted_name(self, start: int, end: int, short_name: bytes) -> tuple[str, int, bytes]:
        """Like `live_name`, and the short name with the first byte that the checksum gives back."""
        count = self._deleted_count(start, end)
        name = self._name(end, count)
        first_byte = first_byte_for_checksum(short_name, self._checksums[end - 1])
        if name and _could_begin(name, first_byte):
            return name, count, bytes([first_byte]) + short_name[1:]
        return "", 0, short_name

    def _deleted_count(self, start: int, end: int) -> int:
        """Deleting wipes the order bytes, so the name runs back to its terminator, or as far as one checksum does."""
        count = 0
        for index in reversed(range(max(start, end - MOST_SLOTS), end)):
            if self._checksums[index] != self._checksums[end - 1]:
                break
            count += 1
            order = self._orders[index]
            slot_end = SLOT_SIZE * (index + 1)
            is_marked_last = order != DELETED_MARK and order & LAST_SLOT
            if is_marked_last or self._data[slot_end - 2 : slot_end] in _TERMINATOR_OR_PADDING:
                break
        return count

    def _name(self, end: int, count: int) -> str:
        position = len(self._text) - SLOT_TEXT_SIZE * end
        return decode_utf16(bytes(self._text[position : position + SLOT_TEXT_SIZE * count])).rstrip("\uffff")


def _could_begin(long_name: str, first_byte: int) -> bool:
    """Whether a short name made for this long name could begin with this byte."""
    letter = long_name.lstrip(". ")[:1].upper()
    first = chr(first_byte)
    if letter.isascii() and letter not in ILLEGAL_IN_SHORT_NAME:
        return first in (letter, "_")
    return first > " " and first not in ILLEGAL_IN_SHORT_NAME and not "a" <= first <= "z"
