"""From an exFAT boot region, or its backup, to a geometry."""

from typing import NamedTuple

from fatview.disk.findings import Cause, Finding
from fatview.storage.snapshot import Snapshot
from fatview.structures.exfat import (
    BOOT_REGION_SECTORS,
    EXFAT_BOOT,
    EXFAT_NAME,
    SECOND_FAT_ACTIVE,
    SUMMED_SECTORS,
    boot_checksum,
)
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.field import Record

# The allocation index counts clusters in 31 bits.
_MOST_CLUSTERS = (1 << 31) - 16
_SECTOR_SIZES = (512, 1024, 2048, 4096)
# Clusters of 32 MiB.
_LARGEST_CLUSTER_SHIFT = 25
_FAT_ENTRY_SIZE = 4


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
    if not boot.is_whole or boot.raw(EXFAT_BOOT["name"]) != EXFAT_NAME or not _has_possible_layout(boot):
        return None
    sector_size = 1 << boot("sector_shift")
    heap_clusters = (boot("total_sectors") - boot("heap_offset")) >> boot("cluster_shift")
    fat_clusters = boot("sectors_per_fat") * sector_size // _FAT_ENTRY_SIZE - FIRST_CLUSTER
    clusters = min(boot("cluster_count"), heap_clusters, fat_clusters, _MOST_CLUSTERS)
    if clusters <= 0:
        return None
    return Shape(
        sector_size=sector_size,
        cluster_size=sector_size << boot("cluster_shift"),
        total_sectors=boot("total_sectors"),
        fat_sector=boot("fat_offset"),
        fat_sectors=boot("sectors_per_fat"),
        fat_count=boot("fat_count"),
        active_fat=boot("volume_flags") & SECOND_FAT_ACTIVE if boot("fat_count") > 1 else 0,
        heap_sector=boot("heap_offset"),
        clusters=clusters,
        root_cluster=boot("root_cluster"),
    )


def _has_possible_layout(boot: Record) -> bool:
    """Sections 3.1.6 to 3.1.8 and 3.1.14 to 3.1.16."""
    if 1 << boot("sector_shift") not in _SECTOR_SIZES or boot("fat_count") not in (1, 2):
        return False
    fats_end = boot("fat_offset") + boot("fat_count") * boot("sectors_per_fat")
    is_in_order = 0 < boot("fat_offset") < fats_end <= boot("heap_offset") < boot("total_sectors")
    return is_in_order and boot("sector_shift") + boot("cluster_shift") <= _LARGEST_CLUSTER_SHIFT


def checksum_sector(snapshot: Snapshot, offset: int, sector_size: int) -> bytes:
    """What the last sector of the boot region at this offset should hold."""
    return boot_checksum(snapshot.read(offset, SUMMED_SECTORS * sector_size)).to_bytes(4, "little") * (sector_size // 4)


def has_good_checksum(snapshot: Snapshot, offset: int, sector_size: int) -> bool:
    stored = snapshot.read(offset + SUMMED_SECTORS * sector_size, sector_size)
    return stored == checksum_sector(snapshot, offset, sector_size)


def detect_exfat(snapshot: Snapshot, offset: int) -> Detected | None:
    main = shape_of(snapshot.read(offset, EXFAT_BOOT.size))
    if main and has_good_checksum(snapshot, offset, main.sector_size):
        return Detected(main, offset, [])
    for sector_size in _SECTOR_SIZES:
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
