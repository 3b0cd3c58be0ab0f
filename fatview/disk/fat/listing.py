"""From a FAT directory's slots to its entries."""

import struct
from itertools import compress

from fatview.disk.entry import Entry, EntryKind, EntryState, Listing, Slots
from fatview.disk.fat.directory_heuristics import is_likely_slot
from fatview.disk.fat.long_names import LongNames
from fatview.structures.directory import ATTRIBUTES_AT, DIRECTORY, LABEL, LONG_NAME, LONG_NAME_MASK, SLOT_SIZE
from fatview.structures.names import (
    DELETED_MARK,
    DOT,
    DOT_DOT,
    END_MARK,
    SHORT_NAME_SIZE,
    decode_label,
    decode_short_name,
)
from fatview.units import round_up

# Name, attributes, case flags, creation in two parts, access date, high cluster word, modification, low word, size.
# FAT specification, section 6.
_SLOT = struct.Struct("<11sBBBIHHIHI")
# An empty slot that was marked as deleted, so that it is no end mark.
_WIPED_NAME = bytes([DELETED_MARK]).ljust(SHORT_NAME_SIZE, b"\0")
# For bytes.translate: 0 for the attributes of a long-name slot, else 1.
_IS_SHORT = bytes(attributes & LONG_NAME_MASK != LONG_NAME for attributes in range(256))


def parse_listing(directory: Entry, slots: Slots, codepage: str, is_fat32: bool) -> Listing:
    return _Parser(directory, slots, codepage, is_fat32).listing()


class _Parser:
    def __init__(self, directory: Entry, slots: Slots, codepage: str, is_fat32: bool) -> None:
        self._slots = slots
        self._codepage = codepage
        self._is_fat32 = is_fat32
        self._is_deleted = directory.deleted
        self._folder = directory.children_folder
        self._parent_offsets = directory.entry_offsets
        self._end_index = slots.end_index
        # Most of a directory's last cluster is zeros, which need no look.
        self._data = slots.data[: round_up(len(slots.data.rstrip(b"\0")), SLOT_SIZE)]
        self._long_names = LongNames(self._data)
        self._orphans: list[tuple[int, ...]] = []

    def listing(self) -> Listing:
        slot_count = len(self._data) // SLOT_SIZE
        is_short = self._data[ATTRIBUTES_AT::SLOT_SIZE].translate(_IS_SHORT)
        entries = []
        start = 0
        for index in compress(range(slot_count), is_short):
            entry = self._entry(start, index) if index < self._end_index else self._entry_past_end(start, index)
            if entry:
                entries.append(entry)
            start = index + 1
        self._add_orphans(start, slot_count)
        return Listing(self._slots, entries, self._orphans)

    def _entry_past_end(self, start: int, index: int) -> Entry | None:
        """Past the end lies whatever the cluster held before; only likely entries are shown."""
        self._add_orphans(start, index)
        slot = self._slots.slot(index)
        is_filler = len(set(slot[:SHORT_NAME_SIZE])) == 1
        if slot[0] == END_MARK or is_filler or not is_likely_slot(slot):
            return None
        entry = self._entry(max(start, self._end_index + 1), index)
        return entry._replace(state="past end") if entry else None

    def _entry(self, start: int, index: int) -> Entry | None:
        """The entry at `index`. The slots from `start` up to it are long-name slots."""
        values = _SLOT.unpack_from(self._data, SLOT_SIZE * index)
        raw_name, attributes, case_flags, created_10ms, created, accessed, high, modified, low, size = values
        if raw_name == _WIPED_NAME and not (attributes or low or size):
            self._add_orphans(start, index)
            return None
        kind = _kind(raw_name, attributes)
        is_marked = raw_name[0] == DELETED_MARK
        state: EntryState = "deleted" if is_marked or self._is_deleted else "live"

        name = ""
        name_slots = 0
        if start < index and kind in ("file", "dir"):
            if is_marked:
                name, name_slots, raw_name = self._long_names.deleted_name(start, index, raw_name)
            else:
                name, name_slots = self._long_names.live_name(start, index, raw_name)
        if start < index - name_slots:
            self._add_orphans(start, index - name_slots)

        if kind == "label":
            short_name = decode_label(raw_name, self._codepage)
        else:
            short_name = decode_short_name(raw_name, self._codepage)
            if case_flags and not name:
                name = decode_short_name(raw_name, self._codepage, case_flags)

        offsets = self._slots.offsets
        # By position, since keywords would slow the listing of a large directory.
        return Entry(
            name or short_name,
            short_name,
            kind,
            state,
            offsets[index],
            high << 16 | low if self._is_fat32 else low,
            0 if kind == "dir" else size,
            self._folder,
            self._parent_offsets,
            tuple(offsets[index - name_slots : index]),
            modified << 8,
            accessed << 24,
            created << 8 | created_10ms,
            attributes=attributes,
        )

    def _add_orphans(self, start: int, end: int) -> None:
        """These long-name slots belong to no entry. Only live ones are a fault."""
        indices = range(start, min(end, self._end_index))
        live = [self._slots.offsets[index] for index in indices if self._data[SLOT_SIZE * index] != DELETED_MARK]
        if live and not self._is_deleted:
            self._orphans.append(tuple(live))


def _kind(raw_name: bytes, attributes: int) -> EntryKind:
    if raw_name in (DOT, DOT_DOT):
        return "dot"
    if attributes & DIRECTORY:
        return "dir"
    return "label" if attributes & LABEL else "file"
