"""From an exFAT directory's slots to its entries. Sections are those of the exFAT specification."""

import re
import struct

from fatview.disk.entry import Entry, EntryKind, EntryState, Listing, Slots
from fatview.disk.exfat.entry_sets import COUNT_POSITION, Stream, has_right_checksum
from fatview.structures.codecs import decode_utf16
from fatview.structures.directory import DIRECTORY, SLOT_SIZE
from fatview.structures.exfat_directory import (
    ALLOCATION_POSSIBLE,
    BENIGN,
    BITMAP,
    FILE,
    IN_USE,
    NAME,
    NAME_UNITS_PER_ENTRY,
    NO_FAT_CHAIN,
    SECONDARY,
    STREAM,
    UPCASE,
    VOLUME_LABEL,
    utc_offset_minutes,
)

SYSTEM_NAMES = {BITMAP: "Allocation bitmap", UPCASE: "Up-case table"}
_BENIGN_PRIMARY_TYPES = range(IN_USE | BENIGN, IN_USE | SECONDARY)
_PRIMARY = re.compile(b"[%s]" % bytes((FILE, FILE & ~IN_USE, BITMAP, UPCASE, VOLUME_LABEL, *_BENIGN_PRIMARY_TYPES)))
# Secondary count, attributes, three times, two 10 ms parts, the modification time's zone (section 7.4).
_FILE = struct.Struct("<xB2xH2xIIIBBxB8x")
# First cluster and length, in any entry that can have clusters (section 6.2).
_ALLOCATION = struct.Struct("<20xIQ")
# In a label entry and a name entry, two bytes stand before the text.
_TEXT_AT = 2
# Where a primary and a secondary entry have their flags (sections 6.3 and 6.4).
_PRIMARY_FLAGS_AT = 4
_SECONDARY_FLAGS_AT = 1
# Even the bitmap of the largest volume is smaller.
_MOST_SYSTEM_FILE_SIZE = 1 << 32


def parse_listing(directory: Entry, slots: Slots) -> Listing:
    types = slots.data[::SLOT_SIZE]
    end_index = slots.end_index
    folder = directory.children_folder
    parent_offsets = directory.entry_offsets
    entries = []
    for match in _PRIMARY.finditer(types):
        index = match.start()
        state = _state(directory, types[index], is_past_end=index > end_index)
        blank = Entry("", "", "file", state, slots.offset_of(index), 0, 0, folder, parent_offsets)
        if types[index] | IN_USE == FILE:
            if entry := _file(slots, types, index, blank):
                entries.append(entry)
                if state == "live" and types[index + len(entry.slot_offsets)] != NAME:
                    entries += _allocations(slots, index, blank, f"Vendor allocation of {entry.name}")
        elif state != "live":
            continue
        elif types[index] in _BENIGN_PRIMARY_TYPES:
            entries += _allocations(slots, index, blank, f"Allocation of entry type {types[index]:02X}h")
        elif directory.is_root and is_root_entry(slots.slot(index)):
            entries.append(_label_or_system_file(slots.slot(index), blank))
    return Listing(slots, entries)


def is_root_entry(slot: bytes) -> bool:
    """Whether it is the label, the bitmap's or the up-case table's. These have no checksum to tell them from junk."""
    if slot[0] == VOLUME_LABEL:
        return slot[1] <= NAME_UNITS_PER_ENTRY or not slot[-1]
    _, size = _ALLOCATION.unpack(slot)
    return slot[0] in SYSTEM_NAMES and 0 < size < _MOST_SYSTEM_FILE_SIZE


def _allocations(slots: Slots, index: int, blank: Entry, name: str) -> list[Entry]:
    """The clusters that a set has besides a file's own. A driver must leave them alone (sections 7.9 and 8.2)."""
    members = range(index, index + 1 + slots.slot(index)[COUNT_POSITION])
    if not has_right_checksum(slots.data[SLOT_SIZE * members.start : SLOT_SIZE * members.stop]):
        return []
    entries = []
    for member in members:
        slot = slots.slot(member)
        if not slot or slot[0] in (FILE, STREAM, NAME):
            continue
        flags = slot[_SECONDARY_FLAGS_AT if slot[0] & SECONDARY else _PRIMARY_FLAGS_AT]
        first_cluster, size = _ALLOCATION.unpack(slot)
        if flags & ALLOCATION_POSSIBLE and first_cluster and size:
            entry = blank._replace(name=name, kind="system", offset=slots.offset_of(member))
            entries.append(
                entry._replace(first_cluster=first_cluster, size=size, is_contiguous=bool(flags & NO_FAT_CHAIN))
            )
    return entries


def _state(directory: Entry, entry_type: int, is_past_end: bool) -> EntryState:
    if is_past_end:
        return "past end"
    return "live" if entry_type & IN_USE and not directory.deleted else "deleted"


def _label_or_system_file(slot: bytes, blank: Entry) -> Entry:
    if slot[0] == VOLUME_LABEL:
        # Section 7.3.2 allows 11 characters; a longer label is read as far as its slot goes.
        character_count = slot[1]
        return blank._replace(name=decode_utf16(slot[_TEXT_AT:][: 2 * character_count]), kind="label")
    first_cluster, size = _ALLOCATION.unpack(slot)
    return blank._replace(name=SYSTEM_NAMES[slot[0]], kind="system", first_cluster=first_cluster, size=size)


def _secondary_types(types: bytes, index: int, stated_count: int) -> bytes:
    """The types of a set's other entries, each as if in use. They end where one is primary, or in another state."""
    wanted_bits = types[index] & IN_USE | SECONDARY
    found = bytearray()
    for entry_type in types[index + 1 : index + 1 + stated_count]:
        if entry_type & (IN_USE | SECONDARY) != wanted_bits:
            break
        found.append(entry_type | IN_USE)
    return bytes(found)


def _file(slots: Slots, types: bytes, index: int, blank: Entry) -> Entry | None:
    """None unless a stream and a name follow, as section 7.4 demands."""
    count, attributes, created, modified, accessed, created_10ms, modified_10ms, zone = _FILE.unpack(slots.slot(index))
    secondary_types = _secondary_types(types, index, count)
    if not secondary_types.startswith(bytes((STREAM, NAME))):
        return None
    flags, name_length, _, valid_size, first_cluster, size = Stream.unpack(slots.slot(index + 1), 0)
    secondaries = list(enumerate(secondary_types, index + 1))
    text = b"".join(slots.slot(member)[_TEXT_AT:] for member, entry_type in secondaries if entry_type == NAME)
    kind: EntryKind = "dir" if attributes & DIRECTORY else "file"
    return blank._replace(
        name=text[: 2 * name_length].decode("utf-16-le", "surrogatepass"),
        kind=kind,
        first_cluster=first_cluster,
        size=0 if kind == "dir" else size,
        slot_offsets=tuple(slots.offset_of(member) for member, _ in secondaries),
        modified_bits=modified << 8 | modified_10ms,
        accessed_bits=accessed << 8,
        created_bits=created << 8 | created_10ms,
        utc_offset_minutes=utc_offset_minutes(zone),
        is_contiguous=bool(flags & NO_FAT_CHAIN),
        valid_size=size if kind == "dir" else valid_size,
        attributes=attributes,
    )


def stored_size(entry: Entry) -> int:
    """The length that the stream entry states. A directory's is kept as its valid size."""
    if entry.kind == "dir":
        return entry.valid_size or 0
    return entry.size
