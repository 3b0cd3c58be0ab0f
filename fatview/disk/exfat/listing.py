"""From an exFAT directory's slots to its entries."""

import re
import struct

from fatview.disk.entry import Entry, EntryKind, EntryState, Listing, Slots
from fatview.structures.codecs import decode_utf16
from fatview.structures.directory import DIRECTORY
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
# Secondary count, attributes, three times, two 10 ms parts, the modification time's zone.
_FILE = struct.Struct("<xB2xH2xIIIBBxB8x")
# Flags, name length, valid length, first cluster, length.
_STREAM = struct.Struct("<xBxB4xQ4xIQ")


def parse_listing(directory: Entry, slots: Slots) -> Listing:
    types, end_index = slots.data[::32], slots.end_index
    folder, parent_offsets = directory.children_folder, directory.entry_offsets
    entries, broken = [], []
    for index in (match.start() for match in _PRIMARY.finditer(types)):
        slot, offset = slots.slot(index), slots.offset_of(index)
        state: EntryState = (
            "past end" if index > end_index else "live" if slot[0] & IN_USE and not directory.deleted else "deleted"
        )
        if slot[0] | IN_USE == FILE:
            entry = _file(slots, types, index, Entry("", "", "file", state, offset, 0, 0, folder, parent_offsets))
            if entry:
                entries.append(entry)
            elif state == "live":
                broken.append((offset,))
        elif directory.is_root and state == "live":
            is_label = slot[0] == VOLUME_LABEL
            name = decode_utf16(slot[2 : 2 + 2 * min(slot[1], 15)]) if is_label else SYSTEM_NAMES[slot[0]]
            cluster, size = (0, 0) if is_label else struct.unpack_from("<IQ", slot, 20)
            entries.append(
                Entry(name, "", "label" if is_label else "system", state, offset, cluster, size, folder, parent_offsets)
            )
    return Listing(slots, entries, broken)


def _file(slots: Slots, types: bytes, index: int, place: Entry) -> Entry | None:
    """None unless a stream and a name follow."""
    count, attributes, created, modified, accessed, created_fine, modified_fine, zone = _FILE.unpack(slots.slot(index))
    in_use = types[index] & IN_USE
    members = types[index + 1 : index + 1 + count]
    count = next(
        (at for at, code in enumerate(members) if code & (IN_USE | SECONDARY) != in_use | SECONDARY), len(members)
    )
    if count < 2 or members[0] | IN_USE != STREAM or members[1] | IN_USE != NAME:
        return None
    flags, name_length, valid_size, cluster, size = _STREAM.unpack(slots.slot(index + 1))
    parts = [slots.slot(index + 1 + at)[2:] for at in range(count) if members[at] | IN_USE == NAME]
    kind: EntryKind = "dir" if attributes & DIRECTORY else "file"
    return place._replace(
        name=b"".join(parts)[: 2 * name_length].decode("utf-16-le", "surrogatepass"),
        kind=kind,
        first_cluster=cluster,
        size=0 if kind == "dir" else size,
        slot_offsets=tuple(slots.offset_of(index + 1 + at) for at in range(count)),
        modified_bits=modified << 8 | modified_fine,
        accessed_bits=accessed << 8,
        created_bits=created << 8 | created_fine,
        utc_offset_minutes=utc_offset_minutes(zone),
        is_contiguous=bool(flags & NO_FAT_CHAIN),
        valid_size=size if kind == "dir" else valid_size,
    )


def stored_size(entry: Entry) -> int:
    """The length that the stream entry states. A directory's is kept as its valid size."""
    return entry.valid_size or 0 if entry.kind == "dir" else entry.size
