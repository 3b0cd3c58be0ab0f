"""Writing an MBR's entries and its chains of EBRs."""

from collections.abc import Sequence
from typing import NamedTuple

from fatview.disk.partitions.mbr import is_extended, is_used, read_mbr, used_entries
from fatview.disk.partitions.table import Partition
from fatview.errors import InputError
from fatview.storage.snapshot import Patch, Snapshot
from fatview.structures.field import Record, blank
from fatview.structures.mbr import (
    BOOT_SIGNATURE,
    EBR,
    PARTITION_ENTRY,
    SIGNATURE,
    TABLE_OFFSET,
    USUAL_SHAPE,
    partition_entry,
)

LINK_TYPE = 0x05
EXTENDED_LBA_TYPE = 0x0F
# An MBR counts sectors in 32 bits.
MBR_REACH_LBA = 1 << 32


class Logical(NamedTuple):
    """A logical partition. Both LBAs count from the start of the disk."""

    ebr_lba: int
    lba: int
    # Its start_lba is worked out when it is written.
    entry: Record

    @property
    def end_lba(self) -> int:
        return self.lba + self.entry("sectors")


def table_patch(table_offset: int, entries: Sequence[bytes]) -> Patch:
    """All four entries of the MBR or EBR at this offset, and its signature. The boot code stays."""
    packed = b"".join(entries).ljust(SIGNATURE.offset - TABLE_OFFSET, b"\0")
    return Patch(table_offset + TABLE_OFFSET, packed + BOOT_SIGNATURE)


def new_table_patch(type_byte: int, start_lba: int, sectors: int) -> Patch:
    """An MBR of one partition."""
    return table_patch(0, [partition_entry(blank(PARTITION_ENTRY), type_byte, start_lba, sectors).data])


def primary_patches(snapshot: Snapshot, entry: Record) -> tuple[Patch, ...]:
    """The entry in the MBR's first unused place."""
    unused = [place for place in read_mbr(snapshot).parts() if not is_used(place)]
    if not unused:
        raise InputError("all four entries of the MBR are in use")
    return Patch(unused[0].offset, entry.data), Patch(SIGNATURE.offset, BOOT_SIGNATURE)


def logical_of(partition: Partition, sector_size: int) -> Logical:
    return Logical(partition.record.offset // sector_size, partition.offset // sector_size, partition.record)


def chain_patches(
    snapshot: Snapshot,
    sector_size: int,
    extended_lba: int,
    logicals: Sequence[Logical],
    shape: tuple[int, int] = USUAL_SHAPE,
) -> list[Patch]:
    """The EBRs that list these partitions in this order. The first one's is the extended partition's first sector."""
    if not logicals:
        return [table_patch(extended_lba * sector_size, [])]
    logicals = [logicals[0]._replace(ebr_lba=extended_lba), *logicals[1:]]
    patches = []
    for logical, following in zip(logicals, [*logicals[1:], None], strict=True):
        offset = logical.ebr_lba * sector_size
        entries = [logical.entry.with_values(start_lba=logical.lba - logical.ebr_lba)]
        if following:
            old_ebr = Record(EBR, offset, snapshot.read(offset, EBR.size))
            entries.append(_link(old_ebr, extended_lba, following, shape))
        patches.append(table_patch(offset, [entry.data for entry in entries]))
    return patches


def _link(old_ebr: Record, extended_lba: int, following: Logical, shape: tuple[int, int]) -> Record:
    """Programs differ in how they write a link, so one that is right stays."""
    sectors = following.end_lba - following.ebr_lba
    for link in filter(is_extended, used_entries(old_ebr)):
        if extended_lba + link("start_lba") == following.ebr_lba and link("sectors") >= sectors:
            return link
    return partition_entry(blank(PARTITION_ENTRY), LINK_TYPE, following.ebr_lba, sectors, extended_lba, shape)
