"""Remedies for the boot regions, the volume's flags and the FAT's first two entries."""

from fatview.disk.exfat.editing import boot_checksum_patch
from fatview.disk.exfat.repair.remedies import REMEDIES
from fatview.disk.exfat.writer import ExfatWriter
from fatview.disk.findings import Finding
from fatview.disk.model import field_patches
from fatview.errors import InputError
from fatview.progress import current_progress
from fatview.storage.snapshot import Patch
from fatview.structures.exfat import (
    BOOT_REGION_SECTORS,
    EXFAT_BOOT,
    EXTENDED_BOOT_SECTORS,
    EXTENDED_BOOT_SIGNATURE,
    FIRST_FAT_ENTRIES,
    VOLUME_DIRTY,
)


def _sum_region(writer: ExfatWriter, region_offset: int) -> None:
    writer.write("The boot region gets its checksum.", [boot_checksum_patch(writer.volume, region_offset)])


def _copy_region(writer: ExfatWriter, source_offset: int, target_offset: int) -> None:
    volume = writer.volume
    size = BOOT_REGION_SECTORS * volume.sector_size
    if volume.backup_offset + size > volume.fat.offsets[0]:
        raise InputError("the FAT lies where the backup boot region belongs")
    writer.write("The sound boot region replaces the other.", [Patch(target_offset, volume.read(source_offset, size))])
    _sum_region(writer, target_offset)


@REMEDIES.for_each("boot-region-from-backup")
def restore_main_region(writer: ExfatWriter, finding: Finding) -> None:
    _copy_region(writer, writer.volume.backup_offset, writer.volume.offset)


@REMEDIES.for_each("backup-region")
def restore_backup_region(writer: ExfatWriter, finding: Finding) -> None:
    _copy_region(writer, writer.volume.offset, writer.volume.backup_offset)


@REMEDIES.for_each("boot-checksum")
def sum_boot_region(writer: ExfatWriter, finding: Finding) -> None:
    _sum_region(writer, writer.volume.offset)


@REMEDIES.for_each("extended-signature")
def sign_extended_sectors(writer: ExfatWriter, finding: Finding) -> None:
    volume = writer.volume
    ends = (volume.offset + (sector + 1) * volume.sector_size for sector in EXTENDED_BOOT_SECTORS)
    patches = (Patch(end - len(EXTENDED_BOOT_SIGNATURE), EXTENDED_BOOT_SIGNATURE) for end in ends)
    writer.write("Each extended boot sector ends in its signature.", patches)
    _sum_region(writer, volume.offset)
    _copy_region(writer, volume.offset, volume.backup_offset)


@REMEDIES.for_each("fat-media")
def restore_first_fat_entries(writer: ExfatWriter, finding: Finding) -> None:
    fat = writer.volume.fat
    writer.write("The FAT's first two entries have fixed values.", [fat.patch(fat.offsets[0], 0, FIRST_FAT_ENTRIES)])


@REMEDIES.for_each("volume-dirty")
def mark_clean(writer: ExfatWriter, finding: Finding) -> None:
    """Only a consistent volume may be marked so (section 3.1.13.2)."""
    volume = writer.volume
    if error := next((other for other in volume.check(current_progress) if other.severity == "error"), None):
        raise InputError(f"it stays marked as dirty while this stands: {error.message}")
    boot = volume.record(EXFAT_BOOT, volume.offset)
    clean = boot.with_values(volume_flags=boot("volume_flags") & ~VOLUME_DIRTY)
    writer.write("The volume is marked as clean.", field_patches(clean, "volume_flags"))
