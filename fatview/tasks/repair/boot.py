"""Repairs to a boot sector that is wrong, gone or out of its place."""

from collections.abc import Sequence

from fatview.disk.disk import Disk
from fatview.disk.fat.reconstruction import Mending
from fatview.disk.findings import Cause, Finding
from fatview.disk.partitions.mbr_writer import new_table_patch
from fatview.errors import InputError
from fatview.progress import current_progress
from fatview.storage.snapshot import Patch
from fatview.structures.fat import stored_bits
from fatview.tasks.check.geometry import displacement_of, find_mending
from fatview.tasks.check.tables import TYPES_FOR
from fatview.tasks.repair.disk_remedies import disk_remedy


@disk_remedy("boot-displaced")
def put_back(disk: Disk, finding: Finding) -> Sequence[Patch]:
    displacement = displacement_of(disk, finding.volume)
    if displacement is None:
        raise InputError("the boot sector no longer lies late")
    return displacement.patches


@disk_remedy("bpb-value", "boot-missing")
def reconstruct(disk: Disk, finding: Finding) -> Sequence[Patch]:
    mending = find_mending(disk, finding.volume, current_progress)
    if mending is None:
        raise InputError("the FATs and directories no longer suggest another geometry")
    patches = mending.patches(disk.snapshot, disk.options.codepage)
    return [*patches, _table_for(mending)] if finding.cause is Cause.BOTH_ABSENT else patches


def _table_for(mending: Mending) -> Patch:
    geometry = mending.geometry
    type_byte = TYPES_FOR[f"FAT{stored_bits(geometry.value_bits)}"][0]
    return new_table_patch(type_byte, mending.offset // geometry.sector_size, geometry.total_sectors)
