"""Opening whatever volume lies at an offset.

A boot sector in its place is believed. Whatever stands in for one (a backup, a displaced boot sector, a floppy's usual
geometry) counts only if the FATs and directories fit it.
"""

from fatview.disk.displacement import Displacement
from fatview.disk.exfat import detect as exfat_detect
from fatview.disk.fat import detect as fat_detect
from fatview.disk.fat.volume import FatVolume
from fatview.disk.options import Options
from fatview.disk.volume import Volume
from fatview.storage.snapshot import Snapshot
from fatview.structures.boot import BOOT_SECTOR_SIZE

Detected = fat_detect.Detected | exfat_detect.Detected


def open_volume(snapshot: Snapshot, id: str, offset: int, limit: int, options: Options) -> Volume | None:
    detected = _detect(snapshot, offset, limit, options)
    if isinstance(detected, exfat_detect.Detected):
        from fatview.disk.exfat.volume import ExfatVolume

        return ExfatVolume(snapshot, id, offset, limit, options.codepage, detected)
    return FatVolume(snapshot, id, offset, limit, options.codepage, detected) if detected else None


def _detect(snapshot: Snapshot, offset: int, limit: int, options: Options) -> Detected | None:
    fat = fat_detect.detect_geometry(snapshot, offset, limit, options)
    if fat and fat.boot_offset == offset:
        return fat
    sector = snapshot.read(offset, BOOT_SECTOR_SIZE)
    is_foreign = fat_detect.is_foreign_boot_sector(sector)
    if is_foreign and not fat_detect.is_exfat_boot_sector(sector):
        return None  # A backup behind it would be from an earlier life of the disk.
    exfat = exfat_detect.detect_exfat(snapshot, offset)
    if is_foreign:
        return exfat
    return _stand_in(snapshot, offset, min(limit, snapshot.size), options, fat, exfat)


def _stand_in(
    snapshot: Snapshot,
    offset: int,
    limit: int,
    options: Options,
    fat: fat_detect.Detected | None,
    exfat: exfat_detect.Detected | None,
) -> Detected | None:
    from fatview.disk.exfat import placement as exfat_placement
    from fatview.disk.fat import placement as fat_placement

    if exfat and exfat_placement.may_stand_in(snapshot, offset, exfat):
        return exfat
    if fat and fat_placement.may_stand_in(snapshot, offset, limit, fat):
        return fat
    displacement = find_displacement(snapshot, offset, limit)
    if displacement is None or not displacement.is_readable:
        return None
    if shape := exfat_detect.shape_of(snapshot.read(displacement.boot_offset, BOOT_SECTOR_SIZE)):
        return exfat_detect.Detected(shape, displacement.boot_offset, [displacement.finding()])
    late = fat_detect.detect_geometry(snapshot, displacement.boot_offset, limit + displacement.shift, options)
    return late and late._replace(findings=[displacement.finding(), *late.findings])


def find_displacement(snapshot: Snapshot, offset: int, limit: int) -> Displacement | None:
    from fatview.disk.exfat import placement as exfat_placement
    from fatview.disk.fat import placement as fat_placement

    exfat = exfat_placement.find_displacement(snapshot, offset, limit)
    return exfat or fat_placement.find_displacement(snapshot, offset, limit)


def volume_begins_at(snapshot: Snapshot, offset: int) -> bool:
    """Whether a boot sector lies here, and the structures behind it fit that start."""
    from fatview.disk.exfat import placement as exfat_placement
    from fatview.disk.fat import placement as fat_placement

    return exfat_placement.begins_at(snapshot, offset) or fat_placement.begins_at(snapshot, offset, snapshot.size)
