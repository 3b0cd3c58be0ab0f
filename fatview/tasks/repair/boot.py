"""Rebuilding a FAT boot sector from the FATs and directories."""

from collections.abc import Sequence

from fatview.disk.disk import Disk
from fatview.disk.fat.repair.layout import new_boot_record
from fatview.disk.findings import Finding
from fatview.disk.model import field_patches
from fatview.errors import InputError
from fatview.progress import current_progress
from fatview.storage.snapshot import Patch
from fatview.structures.boot import BOOT_SECTOR_SIZE
from fatview.tasks.check.geometry import find_mending
from fatview.tasks.repair.disk_remedies import disk_remedy


@disk_remedy("bpb-value", "boot-missing")
def rebuild(disk: Disk, finding: Finding) -> Sequence[Patch]:
    offset = finding.offset - (finding.offset - _start(disk, finding.volume)) % BOOT_SECTOR_SIZE
    mending = find_mending(disk, finding.volume, offset, current_progress)
    if mending is None:
        raise InputError("the FATs and directories no longer suggest another geometry")
    if mending.boot:
        return field_patches(mending.boot.with_values(**mending.wrong_values), *mending.wrong_values)
    return new_boot_record(disk.snapshot, offset, mending.geometry, disk.options.codepage)


def _start(disk: Disk, id: str) -> int:
    holder = disk.partition(id) or disk.find_volume(id)
    return holder.offset if holder else disk.options.offset or 0
