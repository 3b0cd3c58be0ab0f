"""From an exFAT boot region, or its backup, to a geometry."""

from typing import NamedTuple

from fatview.disk.findings import Cause, Finding
from fatview.storage.snapshot import Snapshot
from fatview.structures.exfat import BOOT_REGION_SECTORS, EXFAT_BOOT, EXFAT_NAME, SUMMED_SECTORS, boot_checksum
from fatview.structures.field import Record

# The allocation index counts clusters in 31 bits.
_MOST_CLUSTERS = (1 << 31) - 16


class Shape(NamedTuple):
    sector_size: int
    cluster_size: int
    total_sectors: int
    fat_sector: int
    fat_sectors: int
    fat_count: int
    active_fat: int
    heap_sector: int
    clusters: int
    root_cluster: int


class Detected(NamedTuple):
    shape: Shape
    # The boot sector that was believed.
    boot_offset: int
    findings: list[Finding]


def shape_of(sector: bytes) -> Shape | None:
    boot = Record(EXFAT_BOOT, 0, sector)
    if sector[3:11] != EXFAT_NAME or not boot.is_whole:
        return None
    sector_shift, cluster_shift, fat_count = boot("sector_shift"), boot("cluster_shift"), boot("fat_count")
    fats_end = boot("fat_offset") + fat_count * boot("sectors_per_fat")
    if not (9 <= sector_shift <= 12 and sector_shift + cluster_shift <= 25 and fat_count in (1, 2)):
        return None
    if not 0 < boot("fat_offset") < fats_end <= boot("heap_offset") < boot("total_sectors"):
        return None
    room = (boot("total_sectors") - boot("heap_offset")) >> cluster_shift
    clusters = min(boot("cluster_count"), room, (boot("sectors_per_fat") << sector_shift) // 4 - 2, _MOST_CLUSTERS)
    sizes = 1 << sector_shift, 1 << sector_shift + cluster_shift, boot("total_sectors")
    fats = boot("fat_offset"), boot("sectors_per_fat"), fat_count, boot("volume_flags") & 1 & fat_count - 1
    return Shape(*sizes, *fats, boot("heap_offset"), clusters, boot("root_cluster")) if clusters > 0 else None


def checksum_sector(snapshot: Snapshot, offset: int, sector_size: int) -> bytes:
    """What the last sector of the boot region at this offset should hold."""
    return boot_checksum(snapshot.read(offset, SUMMED_SECTORS * sector_size)).to_bytes(4, "little") * (sector_size // 4)


def has_good_checksum(snapshot: Snapshot, offset: int, sector_size: int) -> bool:
    return snapshot.read(offset + SUMMED_SECTORS * sector_size, sector_size) == checksum_sector(
        snapshot, offset, sector_size
    )


def detect_exfat(snapshot: Snapshot, offset: int) -> Detected | None:
    main = shape_of(snapshot.read(offset, EXFAT_BOOT.size))
    if main and has_good_checksum(snapshot, offset, main.sector_size):
        return Detected(main, offset, [])
    for sector_size in (512, 1024, 2048, 4096):
        start = offset + BOOT_REGION_SECTORS * sector_size
        backup = shape_of(snapshot.read(start, EXFAT_BOOT.size))
        if (
            backup
            and backup.sector_size == sector_size
            and (not main or has_good_checksum(snapshot, start, sector_size))
        ):
            finding = Finding(
                "boot-region-from-backup",
                offset,
                cause=Cause.WRONG_CHECKSUM if main else None,
                details={"sector": BOOT_REGION_SECTORS},
            )
            return Detected(backup, start, [finding])
    return Detected(main, offset, []) if main else None
