"""Restoring or writing the boot sector of a FAT volume that opened without it."""

import zlib

from fatview.disk.fat.boot_writer import geometry_values, new_boot_sector
from fatview.disk.fat.detect import Detected, resembles_boot_sector
from fatview.disk.fat.geometry import Geometry
from fatview.disk.fat.repair.remedies import REMEDIES
from fatview.disk.fat.volume import FatVolume
from fatview.disk.fat.writer import FatWriter
from fatview.disk.findings import Finding
from fatview.disk.model import field_patches
from fatview.errors import InputError
from fatview.storage.snapshot import Patch, Snapshot
from fatview.structures.boot import FSINFO, UNKNOWN_COUNT
from fatview.structures.field import signed
from fatview.structures.names import label_fault

_USUAL_BACKUP_SECTOR = 6
# The lost serial number is made from so many FAT entries, so that the same disk always gets the same.
_SERIAL_ENTRIES = 128


@REMEDIES.for_each("boot-from-backup", lays_out=True)
def restore_from_backup(writer: FatWriter, finding: Finding) -> None:
    volume = writer.volume
    backup_offset = volume.boot_offset or 0
    patches = [Patch(volume.offset, volume.read(backup_offset, volume.sector_size))]
    if volume.geometry.fsinfo_sector == 1 and (fsinfo := volume.fsinfo) and fsinfo.problems():
        spare = volume.record(FSINFO, backup_offset + volume.sector_size)
        if spare.is_whole and not spare.problems():
            patches.append(Patch(fsinfo.offset, spare.data))
    writer.write("The boot sector is restored from its backup.", patches)


@REMEDIES.for_each("geometry-guessed", "size-guessed", lays_out=True)
def write_guess(writer: FatWriter, finding: Finding) -> None:
    volume = writer.volume
    if finding.is_mild:
        raise InputError("DOS 1 wrote no parameters; adding some would overwrite its boot code")
    boot = volume.boot_record(volume.offset)
    values = geometry_values(volume.geometry)
    if resembles_boot_sector(boot.data) and all(name in boot.structure for name in values):
        writer.write("The boot sector gets the guessed values.", field_patches(boot.with_values(**values), *values))
    else:
        patches = new_boot_record(volume.snapshot, volume.offset, volume.geometry, volume.codepage)
        writer.write("A boot sector is written for the guessed geometry.", patches)


def new_boot_record(snapshot: Snapshot, offset: int, geometry: Geometry, codepage: str) -> list[Patch]:
    if geometry.root_cluster is not None and geometry.reserved_sectors > _USUAL_BACKUP_SECTOR + 1:
        geometry = geometry._replace(fsinfo_sector=1, backup_sector=_USUAL_BACKUP_SECTOR)
    volume = FatVolume(snapshot, "", offset, snapshot.size, codepage, Detected(geometry, None, "", []))
    boot = new_boot_sector(geometry, offset, "", zlib.crc32(volume.fat.raw(0, _SERIAL_ENTRIES)))
    if volume.label_record and not label_fault(volume.label_record.raw("name"), codepage):
        boot = boot.with_values(label=volume.label_record.raw("name"))
    patches = [Patch(offset, boot.data)]
    if volume.backup_offset is not None:
        patches.append(Patch(volume.backup_offset, boot.data))
    if (fsinfo := volume.fsinfo) and fsinfo.problems():
        fresh = signed(FSINFO).with_values(free_clusters=UNKNOWN_COUNT, next_free=UNKNOWN_COUNT)
        patches.append(Patch(fsinfo.offset, fresh.data))
    return patches
