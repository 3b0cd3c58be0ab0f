"""Restoring or writing the boot sector of a FAT volume that opened without it."""

from fatview.disk.fat.boot_writer import geometry_values
from fatview.disk.fat.conventions import USUAL_FSINFO_SECTOR
from fatview.disk.fat.detect import resembles_boot_sector
from fatview.disk.fat.reconstruction import new_boot_record
from fatview.disk.fat.repair.remedies import REMEDIES
from fatview.disk.fat.writer import FatWriter
from fatview.disk.findings import Finding
from fatview.disk.model import field_patches
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.boot import FSINFO


@REMEDIES.for_each("boot-from-backup", lays_out=True)
def restore_from_backup(writer: FatWriter, finding: Finding) -> None:
    volume = writer.volume
    backup_offset = volume.boot_offset or 0
    patches = [Patch(volume.offset, volume.read(backup_offset, volume.sector_size))]
    if volume.geometry.fsinfo_sector == USUAL_FSINFO_SECTOR and (fsinfo := volume.fsinfo) and fsinfo.problems():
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
        writer.write("A reconstruction of the boot sector is written, for the guessed geometry.", patches)
