"""What is left of exFAT directories. Sections are those of the exFAT specification."""

import struct

import numpy as np
from numpy.typing import NDArray

from fatview.disk.cluster_map import Mask
from fatview.disk.entry import Entry, Listing, Slots
from fatview.disk.exfat.listing import parse_listing
from fatview.disk.remains import CLUSTER_SIZES, Dialect, Grid, Seam, SectorSlots, byte_table
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Snapshot
from fatview.structures.directory import EXFAT_UNUSED_SLOT, SLOT_SIZE
from fatview.structures.exfat import set_checksum
from fatview.structures.exfat_directory import (
    BITMAP,
    FILE,
    IN_USE,
    NAME,
    SECONDARY,
    STREAM,
    UPCASE,
    VOLUME_GUID,
    VOLUME_LABEL,
    entry_structure,
)
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.field import Structure
from fatview.units import round_up

# With the TexFAT padding entry and the two vendor entries (sections 7.8 to 7.10).
_TYPES = bytes((BITMAP, UPCASE, VOLUME_LABEL, FILE, VOLUME_GUID, STREAM, NAME, 0xA1, 0xE0, 0xE1))
_IS_TYPE = byte_table(_TYPES + bytes(entry_type & ~IN_USE for entry_type in _TYPES))
# By a slot's first two bytes. The second is a small count, or a few flags.
_IS_BEGINNING = np.outer(_IS_TYPE, np.arange(256) < 32).ravel()
# A file entry, a stream entry and up to 17 name entries (section 7.4).
_LONGEST_SET_SIZE = 19 * SLOT_SIZE
# An up-case table's entry ends with its first cluster and its size (section 7.2).
_UPCASE_PLACE = struct.Struct("<20xIQ")
# The first characters are their own capitals.
_UPCASE_HEAD = struct.pack("<16H", *range(16))


def _has_checksum(entry_set: bytes) -> bool:
    """Section 6.3.3. Deleting clears each entry's in-use bit, and most drivers leave the sum as it was."""
    as_in_use = bytearray(entry_set)
    as_in_use[::SLOT_SIZE] = bytes(entry_type | IN_USE for entry_type in entry_set[::SLOT_SIZE])
    stored = int.from_bytes(entry_set[2:4], "little")
    return set_checksum(bytes(as_in_use)) == stored or set_checksum(entry_set) == stored


class _ExfatDialect(Dialect):
    clears_whole_fat = False

    def may_begin_sector(self, first_slots: NDArray[np.uint8]) -> Mask:
        return _IS_BEGINNING.take(first_slots[:, :2].view(">u2")[:, 0])

    def holds_slots(self, sectors: SectorSlots) -> Mask:
        types = sectors[:, :, 0]
        mask: Mask = (_IS_TYPE[types] | (types == 0)).all(axis=1)
        rows = np.flatnonzero(mask)
        if not len(rows):
            return mask
        slots = sectors[rows]
        kinds = slots[:, :, 0] | IN_USE
        # A name entry has no flags, and a stream entry has only two (sections 7.6.2 and 7.7.2).
        has_flags = np.where(kinds == NAME, slots[:, :, 1] == 0, (kinds != STREAM) | (slots[:, :, 1] <= 3))
        is_filled_end = (slots[:, :, 0] == 0) & slots.any(axis=-1)
        mask[rows] = has_flags.all(axis=1) & ~is_filled_end.any(axis=1) & (kinds == NAME).any(axis=1)
        return mask

    def parse(self, directory: Entry, slots: Slots, codepage: str, grid: Grid | None) -> Listing:
        listing = parse_listing(directory, slots)
        if grid is None:
            return listing
        indices = {offset: index for index, offset in enumerate(slots.offsets)}

        def is_sound(entry: Entry) -> bool:
            start = indices[entry.offset] * SLOT_SIZE
            return _has_checksum(slots.data[start : start + (1 + len(entry.slot_offsets)) * SLOT_SIZE])

        return Listing(slots, [entry for entry in listing.children if is_sound(entry)])

    def seam(self, before: bytes, after: bytes) -> Seam:
        tail = before[-_LONGEST_SET_SIZE:]
        types = bytes(entry_type | IN_USE for entry_type in tail[::SLOT_SIZE])
        if not tail[-SLOT_SIZE]:
            return Seam.BROKEN
        start = types.rfind(FILE) * SLOT_SIZE
        set_size = (1 + tail[start + 1]) * SLOT_SIZE if start >= 0 else 0
        if start + set_size <= len(tail):
            is_live_secondary = after[0] & (IN_USE | SECONDARY) == IN_USE | SECONDARY
            return Seam.BROKEN if is_live_secondary else Seam.POSSIBLE
        entry_set = (tail[start:] + after[:set_size])[:set_size]
        return Seam.PROVEN if _has_checksum(entry_set) else Seam.BROKEN

    def grids_of_root(self, snapshot: Snapshot, offset: int, data: bytes) -> list[Grid]:
        """Formatting puts the root directory just behind the up-case table, which several cluster sizes may fit."""
        index = data[:BLOCK_SIZE:SLOT_SIZE].find(UPCASE)
        if index < 0:
            return []
        table_cluster, table_size = _UPCASE_PLACE.unpack_from(data, index * SLOT_SIZE)
        grids = []
        for cluster_size in CLUSTER_SIZES:
            table_offset = offset - round_up(table_size, cluster_size)
            data_offset = table_offset - (table_cluster - FIRST_CLUSTER) * cluster_size
            if 0 <= data_offset <= table_offset and snapshot.read(table_offset, len(_UPCASE_HEAD)) == _UPCASE_HEAD:
                grids.append(Grid(self, data_offset, cluster_size))
        return grids

    def slot_structure(self, slot: bytes, grid: Grid) -> Structure:
        return entry_structure(slot) if any(slot) else EXFAT_UNUSED_SLOT

    def type_name(self, clusters: int, has_fixed_root: bool) -> str:
        return "exFAT"


EXFAT_DIALECT = _ExfatDialect()
