"""From a FAT directory's slots to its entries."""

import struct
from itertools import compress

from fatview.disk.entry import Entry, EntryKind, EntryState, Listing, Slots
from fatview.disk.fat.directory_heuristics import is_likely_slot
from fatview.structures.codecs import decode_utf16
from fatview.structures.directory import (
    DIRECTORY,
    LABEL,
    LAST_SLOT,
    LONG_NAME,
    LONG_NAME_MASK,
    MOST_SLOTS,
    SLOT_TEXT_SIZE,
)
from fatview.structures.names import (
    DELETED_MARK,
    DOT,
    DOT_DOT,
    END_MARK,
    ILLEGAL_IN_SHORT_NAME,
    decode_label,
    decode_short_name,
    first_byte_for_checksum,
    short_name_checksum,
)

# Name, attributes, case flags, creation in two parts, access date, high cluster word, modification, low word, size.
_SLOT = struct.Struct("<11sBBBIHHIHI")
_CHECKSUM = 13
# An empty slot that was marked as deleted, so that it is no end mark.
_WIPED_NAME = bytes([DELETED_MARK]).ljust(11, b"\0")


_IS_SHORT = bytes(attributes & LONG_NAME_MASK != LONG_NAME for attributes in range(256))
_TEXT_POSITIONS = (*range(1, 11), *range(14, 26), *range(28, 32))
# The order bytes of a name in so many slots, as they stand on the disk.
_ORDERS = [bytes([count | LAST_SLOT, *range(count - 1, 0, -1)]) for count in range(MOST_SLOTS + 1)]


class _LongNames:
    """The columns of a directory's slots, cut out once so that each name takes a few slices."""

    def __init__(self, data: bytes) -> None:
        self._data, self._orders, self._checksums = data, data[::32], data[_CHECKSUM::32]
        # The slots' text from the last slot to the first, which puts each name's parts in reading order.
        self._text = bytearray(SLOT_TEXT_SIZE * len(self._orders))
        for column, position in enumerate(_TEXT_POSITIONS):
            self._text[column::SLOT_TEXT_SIZE] = data[position::32][::-1]

    def live_count(self, start: int, end: int, raw: bytes) -> int:
        """How many of the slots start..end spell the name of the entry behind them."""
        for first in range(max(start, end - MOST_SLOTS), end):
            if self._orders[first:end] == _ORDERS[end - first]:
                return end - first if self._checksums.count(short_name_checksum(raw), first, end) == end - first else 0
        return 0

    def deleted_count(self, start: int, end: int) -> int:
        """Deleting wipes the order bytes, so the name runs back to its terminator, or as far as one checksum does."""
        count = 0
        for index in range(end - 1, max(start, end - MOST_SLOTS) - 1, -1):
            order = self._orders[index]
            if self._checksums[index] != self._checksums[end - 1]:
                break
            count += 1
            if self._data[32 * index + 30 : 32 * index + 32] in (b"\0\0", b"\xff\xff") or (
                order != DELETED_MARK and order & LAST_SLOT
            ):
                break
        return count

    def name(self, end: int, count: int) -> str:
        position = len(self._text) - SLOT_TEXT_SIZE * end
        return decode_utf16(bytes(self._text[position : position + SLOT_TEXT_SIZE * count])).rstrip("\uffff")


def parse_listing(directory: Entry, slots: Slots, codepage: str, is_fat32: bool) -> Listing:
    data, offsets = slots.data[: -(-len(slots.data.rstrip(b"\0")) // 32) * 32], slots.offsets
    folder, parent_offsets, end_index = directory.children_folder, directory.entry_offsets, slots.end_index
    usual_state: EntryState = "deleted" if directory.deleted else "live"
    long_names, entries = _LongNames(data), []
    orphans: list[tuple[int, ...]] = []

    def give_up(start: int, end: int) -> None:
        live = [offsets[index] for index in range(start, min(end, end_index)) if data[32 * index] != DELETED_MARK]
        if live and not directory.deleted:
            orphans.append(tuple(live))

    following = 0
    for index in compress(range(len(data) // 32), data[11::32].translate(_IS_SHORT)):
        raw, attributes, case, fine, created, accessed, high, modified, low, size = _SLOT.unpack_from(data, 32 * index)
        start, following = following, index + 1
        state = usual_state if raw[0] != DELETED_MARK else "deleted"
        if index >= end_index:
            give_up(start, index)
            start, state = max(start, end_index + 1), "past end"
            # Past the end lies whatever the cluster held before; only likely entries are shown.
            if raw[0] == END_MARK or len(set(raw)) == 1 or not is_likely_slot(slots.slot(index)):
                continue
        if raw == _WIPED_NAME and not (attributes or low or size):
            give_up(start, index)
            continue
        kind: EntryKind = (
            "dot"
            if raw in (DOT, DOT_DOT)
            else "dir"
            if attributes & DIRECTORY
            else "label"
            if attributes & LABEL
            else "file"
        )
        name, count = "", 0
        if start < index:
            if kind == "file" or kind == "dir":
                is_deleted = raw[0] == DELETED_MARK
                count = (
                    long_names.deleted_count(start, index) if is_deleted else long_names.live_count(start, index, raw)
                )
                name = long_names.name(index, count)
                if name and is_deleted:
                    first = first_byte_for_checksum(raw, data[32 * index - 32 + _CHECKSUM])
                    raw, name = (bytes([first]) + raw[1:], name) if _could_begin(name, first) else (raw, "")
            count = count if name else 0
            if start < index - count:
                give_up(start, index - count)
        short = decode_label(raw, codepage) if kind == "label" else decode_short_name(raw, codepage)
        name = name or (decode_short_name(raw, codepage, case) if case and kind != "label" else short)
        cluster, size = high << 16 | low if is_fat32 else low, 0 if kind == "dir" else size
        where = offsets[index], cluster, size, folder, parent_offsets, tuple(offsets[index - count : index])
        entries.append(Entry(name, short, kind, state, *where, modified << 8, accessed << 24, created << 8 | fine))
    give_up(following, len(data) // 32)
    return Listing(slots, entries, orphans)


def _could_begin(long_name: str, first_byte: int) -> bool:
    """Whether a short name made for this long name could begin with this byte."""
    letter = long_name.lstrip(". ")[:1].upper()
    if letter.isascii() and letter not in ILLEGAL_IN_SHORT_NAME:
        return chr(first_byte) == letter or chr(first_byte) == "_"
    return first_byte > 0x20 and chr(first_byte) not in ILLEGAL_IN_SHORT_NAME and not 0x61 <= first_byte <= 0x7A
