"""Repairs to the partition table."""

import os
from collections.abc import Sequence

from fatview.disk.chs import chs_geometry
from fatview.disk.disk import Disk
from fatview.disk.findings import Finding
from fatview.disk.model import field_patches
from fatview.disk.partitions.gpt import GptCopy, gpt_copies
from fatview.disk.partitions.table import Partition
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.field import blank, signed
from fatview.structures.gpt import GPT_ENTRY, GPT_HEADER
from fatview.structures.mbr import (
    BOOT_SIGNATURE,
    GPT_PROTECTIVE_TYPE,
    HIDDEN_TYPE_BIT,
    PARTITION_ENTRY,
    TABLE_OFFSET,
    partition_entry,
)
from fatview.tasks.check.tables import TYPES_FOR, right_chs
from fatview.tasks.repair.disk_remedies import disk_remedy

_USUAL_ENTRIES = 128


@disk_remedy("gpt-header", "gpt-crc", "gpt-entry-count", "gpt-differs")
def restore_gpt(disk: Disk, finding: Finding) -> Sequence[Patch]:
    primary, backup = gpt_copies(disk.snapshot, disk.sector_size)
    if primary.is_valid:
        return _copy_gpt(disk, primary, backup.header.offset // disk.sector_size)
    if backup.is_valid:
        return _copy_gpt(disk, backup, 1)
    if not primary.exists and backup.has_good_header:
        return _copy_gpt(disk, backup, 1)
    if not primary.exists or primary.entry_count != primary.header("entry_count"):
        return _new_gpt(disk)
    return primary.crc_patches()


def _new_gpt(disk: Disk) -> Sequence[Patch]:
    """A primary header of the usual shape, over whatever entries are left in the usual place."""
    size = disk.sector_size
    span, last_lba = _USUAL_ENTRIES * GPT_ENTRY.size // size, disk.size // size - 1
    if last_lba < 2 * span + 3:
        raise InputError("the disk is too small for a GPT")
    header = signed(GPT_HEADER, size).with_values(
        revision=b"\0\0\1\0",
        header_size=GPT_HEADER.size,
        this_lba=1,
        other_lba=last_lba,
        first_usable_lba=2 + span,
        last_usable_lba=last_lba - span - 1,
        disk_guid=os.urandom(16),
        entries_lba=2,
        entry_count=_USUAL_ENTRIES,
        entry_size=GPT_ENTRY.size,
    )
    patches = (Patch(size, header.data.ljust(size, b"\0")),)
    new = GptCopy(disk.snapshot.patched(patches), size, size)
    is_sane = all(1 + span < each("first_lba") <= each("last_lba") < last_lba for _, each in new.entries())
    if not is_sane or disk.volume_at(size) or any(each.offset < new.array.end for each in disk.volumes):
        raise InputError("neither GPT is whole, and other data lies where its entries belong; scan finds the volumes")
    return patches + new.crc_patches()


def _copy_gpt(disk: Disk, source: GptCopy, lba: int) -> Sequence[Patch]:
    size, header = disk.sector_size, source.header
    span = -(-source.array.size // size)
    entries_lba = 2 if lba == 1 else lba - span
    start, end = min(lba, entries_lba) * size, max(lba + 1, entries_lba + span) * size
    if end > disk.size:
        raise InputError("the backup GPT belongs past the end of the image, which is cut short")
    if start < 0 or any(each.offset < end and start < each.end for each in disk.partitions):
        raise InputError("a partition lies where this GPT belongs")
    copy = header.with_values(this_lba=lba, other_lba=header.offset // size, entries_lba=entries_lba)
    sector = copy.data + disk.snapshot.read(header.end, size - len(copy.data))
    patches = (Patch(lba * size, sector), Patch(entries_lba * size, source.array_data))
    return patches + GptCopy(disk.snapshot.patched(patches), lba * size, size).crc_patches()


@disk_remedy("gpt-unprotected")
def protect_gpt(disk: Disk, finding: Finding) -> Sequence[Patch]:
    sectors = min(disk.size // disk.sector_size - 1, 0xFFFFFFFF)
    entry = partition_entry(blank(PARTITION_ENTRY), GPT_PROTECTIVE_TYPE, 1, sectors)
    return [Patch(TABLE_OFFSET, entry.data.ljust(64, b"\0") + BOOT_SIGNATURE)]


@disk_remedy("ebr-loop")
def clear_link(disk: Disk, finding: Finding) -> Sequence[Patch]:
    return [Patch(finding.offset - PARTITION_ENTRY["start_lba"].offset, bytes(PARTITION_ENTRY.size))]


@disk_remedy("table-signature")
def sign(disk: Disk, finding: Finding) -> Sequence[Patch]:
    return [Patch(finding.offset, BOOT_SIGNATURE)]


@disk_remedy("boot-flags")
def clear_boot_flag(disk: Disk, finding: Finding) -> Sequence[Patch]:
    return [Patch(finding.offset, b"\0")]


def _partition(disk: Disk, finding: Finding) -> Partition:
    return next(each for each in disk.partitions if each.record.offset <= finding.offset < each.record.end)


@disk_remedy("partition-start")
def set_start(disk: Disk, finding: Finding) -> Sequence[Patch]:
    return field_patches(_partition(disk, finding).record.with_values(start_lba=finding.expected_number), "start_lba")


@disk_remedy("chs-mismatch")
def set_chs(disk: Disk, finding: Finding) -> Sequence[Patch]:
    partition = _partition(disk, finding)
    values = {name: chs.pack() for name, chs in right_chs(disk, partition, chs_geometry(disk)).items()}
    return field_patches(partition.record.with_values(**values), *values)


@disk_remedy("partition-type")
def set_type(disk: Disk, finding: Finding) -> Sequence[Patch]:
    partition = _partition(disk, finding)
    content = disk.content_of(partition)
    if content not in TYPES_FOR:
        raise InputError(f"fatview sets the types of FAT partitions only, and {partition.id} holds {content}")
    hidden = partition.record("type") & HIDDEN_TYPE_BIT if partition.record("type") < 0x20 else 0
    return field_patches(partition.record.with_values(type=TYPES_FOR[content][0] | hidden), "type")
