"""What is left of FAT directories."""

import numpy as np
from numpy.typing import NDArray

from fatview.disk.cluster_map import Mask
from fatview.disk.entry import Entry, Listing, Slots
from fatview.disk.fat.directory_heuristics import can_follow, dot_clusters
from fatview.disk.fat.geometry import MOST_FAT12_CLUSTERS, MOST_FAT16_CLUSTERS
from fatview.disk.fat.listing import parse_listing
from fatview.disk.remains import Dialect, Dots, Grid, Seam, SectorSlots, byte_table
from fatview.structures.directory import (
    ATTRIBUTES_AT,
    CASE_FLAGS_AT,
    CHECKSUM_AT,
    DIRECTORY,
    LABEL,
    LAST_SLOT,
    LONG_NAME,
    LOW_WORD_BYTES,
    MOST_SLOTS,
    SLOT_SIZE,
    is_long_name_slot,
    slot_structure,
)
from fatview.structures.field import Structure
from fatview.structures.names import DELETED_MARK, E5_STAND_IN, SHORT_NAME_SIZE

_ORDERS = bytes(range(1, MOST_SLOTS + 1))
_IS_ORDER = byte_table(_ORDERS + bytes(order | LAST_SLOT for order in _ORDERS) + bytes([DELETED_MARK]))
_NAME_BYTES = bytes(byte for byte in range(0x20, 0xFF) if byte not in b'"*/:<>?\\|\x7f')
_IS_IN_NAME = byte_table(_NAME_BYTES)
_BEGINS_NAME = byte_table(_NAME_BYTES[1:] + bytes([E5_STAND_IN]))
_IS_ATTRIBUTES = byte_table(bytes(bits for bits in range(0x40) if not (bits & LABEL and bits & DIRECTORY)))
# Windows keeps the case in two of these bits, and marks encrypted files in others.
_IS_CASE_FLAGS = byte_table(bytes(bits for bits in range(256) if not bits & 0xE0 or bits & 1))
_TOP_CLUSTER_BYTE_AT = 21
_DATE_AT = 24
_SIZE_AT = 28
# One slot may be spoiled among so many good ones.
_GOOD_SLOTS_PER_BAD = 7


def _is_long_name(slots: NDArray[np.uint8]) -> Mask:
    has_no_cluster = ~slots[..., LOW_WORD_BYTES].any(axis=-1)
    is_marked = (slots[..., ATTRIBUTES_AT] == LONG_NAME) & (slots[..., CASE_FLAGS_AT] == 0)
    mask: Mask = is_marked & has_no_cluster & _IS_ORDER[slots[..., 0]]
    return mask


def _is_short_entry(slots: NDArray[np.uint8]) -> Mask:
    has_name = _BEGINS_NAME[slots[..., 0]] & _IS_IN_NAME[slots[..., 1:SHORT_NAME_SIZE]].all(axis=-1)
    has_flags = _IS_ATTRIBUTES[slots[..., ATTRIBUTES_AT]] & _IS_CASE_FLAGS[slots[..., CASE_FLAGS_AT]]
    date = slots[..., _DATE_AT] | slots[..., _DATE_AT + 1].astype(np.uint16) << 8
    has_date = date >> 5 & 15 <= 12
    is_sizeless = (slots[..., ATTRIBUTES_AT] & (DIRECTORY | LABEL)) != 0
    has_size = ~is_sizeless | ~slots[..., _SIZE_AT:].any(axis=-1)
    # Text would pass for names, but it has no zero byte.
    has_zero = ~slots[..., CASE_FLAGS_AT:].all(axis=-1)
    mask: Mask = has_name & has_flags & has_date & has_size & has_zero
    return mask


class _FatDialect(Dialect):
    clears_whole_fat = True

    def may_begin_sector(self, first_slots: NDArray[np.uint8]) -> Mask:
        attributes = first_slots[:, ATTRIBUTES_AT]
        # A cluster's number has 28 bits, so one byte in sixteen passes here.
        may_be_short = (attributes < 0x40) & (first_slots[:, _TOP_CLUSTER_BYTE_AT] < 0x10)
        rows = np.flatnonzero(may_be_short | (attributes == LONG_NAME))
        slots = first_slots[rows]
        is_long_name = (slots[:, ATTRIBUTES_AT] == LONG_NAME) & (slots[:, CASE_FLAGS_AT] == 0)
        mask = np.zeros(len(first_slots), np.bool_)
        mask[rows] = _IS_IN_NAME.take(slots[:, 1:SHORT_NAME_SIZE]).all(axis=1) & _IS_CASE_FLAGS[slots[:, CASE_FLAGS_AT]]
        mask[rows] |= is_long_name
        rows = np.flatnonzero(mask)
        if len(rows):
            mask[rows] = _is_long_name(first_slots[rows]) | _is_short_entry(first_slots[rows])
        return mask

    def holds_slots(self, sectors: SectorSlots) -> Mask:
        is_good = _is_long_name(sectors) | _is_short_entry(sectors)
        is_bad = ~is_good & sectors[:, :, 1:].any(axis=-1)
        mask: Mask = is_bad.sum(axis=1) * _GOOD_SLOTS_PER_BAD <= is_good.sum(axis=1)
        # A file's last few bytes and the zeros behind them may pass for an entry, but no field follows those zeros.
        first_fields = sectors[:, 0, ATTRIBUTES_AT:] != 0
        mask &= (first_fields[:, 1:] > first_fields[:, :-1]).any(axis=1) | is_good[:, 1:].any(axis=1)
        return mask

    def parse(self, directory: Entry, slots: Slots, codepage: str, grid: Grid | None) -> Listing:
        return parse_listing(directory, slots, codepage, is_fat32=grid is None or grid.type == "FAT32")

    def seam(self, before: bytes, after: bytes) -> Seam:
        last_slot = before[-SLOT_SIZE:]
        slot = after[:SLOT_SIZE]
        if not can_follow(last_slot, slot):
            return Seam.BROKEN
        if not is_long_name_slot(last_slot):
            return Seam.POSSIBLE
        if last_slot[0] != DELETED_MARK:
            return Seam.PROVEN
        is_same_name = is_long_name_slot(slot) and slot[CHECKSUM_AT] == last_slot[CHECKSUM_AT]
        return Seam.PROVEN if is_same_name else Seam.POSSIBLE

    def slot_structure(self, slot: bytes, grid: Grid) -> Structure:
        return slot_structure(slot, grid.type == "FAT32")

    def type_name(self, clusters: int, has_fixed_root: bool) -> str:
        if clusters <= MOST_FAT12_CLUSTERS:
            return "FAT12"
        return "FAT16" if has_fixed_root or clusters <= MOST_FAT16_CLUSTERS else "FAT32"

    def dots(self, data: bytes) -> Dots | None:
        clusters = dot_clusters(data, is_fat32=True)
        return Dots(*clusters) if clusters else None


FAT_DIALECT = _FatDialect()
