"""Repairs to the partition table."""

from collections.abc import Sequence

from fatview.disk.chs import chs_geometry
from fatview.disk.disk import Disk
from fatview.disk.findings import Finding
from fatview.disk.model import field_patches
from fatview.disk.partitions import gpt_writer
from fatview.disk.partitions.gpt import better_copy, gpt_copies
from fatview.disk.partitions.table import Partition
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.mbr import BOOT_SIGNATURE, PARTITION_ENTRY
from fatview.tasks.check.tables import TYPES_FOR, hidden_bit, right_chs
from fatview.tasks.repair.disk_remedies import disk_remedy


@disk_remedy("gpt-too-large", "gpt-header", "gpt-crc", "gpt-entry-count", "gpt-value", "gpt-differs")
def restore_gpt(disk: Disk, finding: Finding) -> Sequence[Patch]:
    primary, backup = gpt_copies(disk.snapshot, disk.sector_size)
    source = better_copy(primary, backup)
    has_usable_header = source.has_good_header or (source is primary and source.exists)
    if has_usable_header and 0 < source.entry_count == source.header("entry_count"):
        return gpt_writer.restoring_patches(primary, backup)
    return _new_gpt(disk)


def _new_gpt(disk: Disk) -> Sequence[Patch]:
    new, patches = gpt_writer.new_primary(disk.snapshot, disk.sector_size)
    first_usable = new.header("first_usable_lba")
    are_entries_sane = all(
        first_usable <= entry("first_lba") <= entry("last_lba") < new.last_lba for _, entry in new.entries()
    )
    if not are_entries_sane or any(volume.offset < new.array.end for volume in disk.volumes):
        raise InputError("neither GPT is whole, and other data lies where its entries belong; scan finds the volumes")
    return patches


@disk_remedy("gpt-too-small")
def grow_gpt(disk: Disk, finding: Finding) -> Sequence[Patch]:
    return gpt_writer.grown_to_the_end(*gpt_copies(disk.snapshot, disk.sector_size))


@disk_remedy("gpt-unprotected")
def protect_gpt(disk: Disk, finding: Finding) -> Sequence[Patch]:
    return gpt_writer.guard_patches(disk.snapshot, disk.sector_size)


@disk_remedy("ebr-loop")
def clear_link(disk: Disk, finding: Finding) -> Sequence[Patch]:
    link_offset = finding.offset - PARTITION_ENTRY["start_lba"].offset
    return [Patch(link_offset, bytes(PARTITION_ENTRY.size))]


@disk_remedy("table-signature")
def sign(disk: Disk, finding: Finding) -> Sequence[Patch]:
    return [Patch(finding.offset, BOOT_SIGNATURE)]


@disk_remedy("boot-flags")
def clear_boot_flag(disk: Disk, finding: Finding) -> Sequence[Patch]:
    return [Patch(finding.offset, b"\0")]


def _partition(disk: Disk, finding: Finding) -> Partition:
    if partition := disk.partition(finding.partition):
        return partition
    raise InputError(f"there is no {finding.partition} any more")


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
    return field_patches(partition.record.with_values(type=TYPES_FOR[content][0] | hidden_bit(partition)), "type")
