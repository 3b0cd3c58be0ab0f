"""From an exFAT directory's slots to its entries. Sections are those of the exFAT specification."""

import re
import struct

from fatview.disk.entry import Entry, EntryKind, EntryState, Listing, Slots
from fatview.structures.codecs import decode_utf16
from fatview.structures.directory import DIRECTORY, SLOT_SIZE
from fatview.structures.exfat_directory import (
    BITMAP,
    FILE,
    IN_USE,
    NAME,
    NO_FAT_CHAIN,
    SECONDARY,
    STREAM,
    UPCASE,
    VOLUME_LABEL,
    utc_offset_minutes,
)

SYSTEM_NAMES = {BITMAP: "Allocation bitmap", UPCASE: "Up-case table"}
_PRIMARY = re.compile(b"[%s]" % bytes((FILE, FILE & ~IN_USE, BITMAP, UPCASE, VOLUME_LABEL)))
# Secondary count, attributes, three times, two 10 ms parts, the modification time's zone (section 7.4).
_FILE = struct.Struct("<xB2xH2xIIIBBxB8x")
# Flags, name length, valid length, first cluster, length (section 7.6).
_STREAM = struct.Struct("<xBxB4xQ4xIQ")
# First cluster and length, in the entries of the bitmap and the up-case table (sections 7.1 and 7.2).
_SYSTEM_FILE = struct.Struct("<20xIQ")
# In a label entry and a name entry, two bytes stand before the text.
_TEXT_AT = 2


def parse_listing(directory: Entry, slots: Slots) -> Listing:
    types = slots.data[::SLOT_SIZE]
    end_index = slots.end_index
    folder = directory.children_folder
    parent_offsets = directory.entry_offsets
    entries = []
    broken_sets = []
    for match in _PRIMARY.finditer(types):
        index = match.start()
        state = _state(directory, types[index], is_past_end=index > end_index)
        blank = Entry("", "", "file", state, slots.offset_of(index), 0, 0, folder, parent_offsets)
        if types[index] | IN_USE == FILE:
            if entry := _file(slots, types, index, blank):
                entries.append(entry)
            elif state == "live":
                broken_sets.append((blank.offset,))
        elif directory.is_root and state == "live":
            entries.append(_label_or_system_file(slots.slot(index), blank))
    return Listing(slots, entries, broken_sets)


def _state(directory: Entry, entry_type: int, is_past_end: bool) -> EntryState:
    if is_past_end:
        return "past end"
    return "live" if entry_type & IN_USE and not directory.deleted else "deleted"


def _label_or_system_file(slot: bytes, blank: Entry) -> Entry:
    if slot[0] == VOLUME_LABEL:
        # Section 7.3.2 allows 11 characters; a longer label is read as far as its slot goes.
        character_count = slot[1]
        return blank._replace(name=decode_utf16(slot[_TEXT_AT:][: 2 * character_count]), kind="label")
    first_cluster, size = _SYSTEM_FILE.unpack(slot)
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
    flags, name_length, valid_size, first_cluster, size = _STREAM.unpack(slots.slot(index + 1))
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
    )


def stored_size(entry: Entry) -> int:
    """The length that the stream entry states. A directory's is kept as its valid size."""
    if entry.kind == "dir":
        return entry.valid_size or 0
    return entry.size
