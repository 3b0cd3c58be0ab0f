"""An empty FAT12, FAT16 or FAT32 volume. Sections are those of the FAT specification."""

from collections.abc import Iterator
from datetime import datetime

from fatview.disk import clock
from fatview.disk.clearing import filling
from fatview.disk.defaults import KIB, MIB
from fatview.disk.fat.boot_writer import boot_sectors, new_boot_sector
from fatview.disk.fat.conventions import (
    FIXED_DISK_MEDIA,
    FLOPPIES_BY_KIB,
    USUAL_BACKUP_SECTOR,
    USUAL_FAT32_RESERVED_SECTORS,
    USUAL_FAT_COUNT,
    USUAL_FSINFO_SECTOR,
    USUAL_ROOT_ENTRIES,
)
from fatview.disk.fat.geometry import CLUSTER_COUNTS, FAT32_BITS, MOST_SECTORS, MOST_SECTORS_PER_CLUSTER, Geometry
from fatview.disk.fat.spelling import new_slot
from fatview.disk.formatting import Layout, Naming, Space, choose_layout, step
from fatview.disk.writer import Step
from fatview.errors import InputError
from fatview.storage.snapshot import Snapshot
from fatview.structures.directory import LABEL, SLOT_SIZE
from fatview.structures.fat import FIRST_CLUSTER, end_mark, stored_bits
from fatview.structures.field import Record
from fatview.structures.names import encode_label
from fatview.text import count, human_size
from fatview.units import ceil_div

VALUE_BITS = {"FAT12": 12, "FAT16": 16, "FAT32": FAT32_BITS}
# Windows NT and Linux take more, but DOS and many devices do not.
_LARGEST_PORTABLE_CLUSTER_SIZE = 32 * KIB
# The reserved sectors do the aligning, and their count has 16 bits.
_LARGEST_BOUNDARY_SIZE = 4 * MIB
# Below a floppy's size, the usual root directory would take too much: it gets at most this share of the volume.
_LARGEST_ROOT_SHARE = 1 / 32


def fat_layout(volume_type: str, space: Space, cluster_size: int | None) -> Layout:
    if space.sectors > MOST_SECTORS + 1:
        limit = human_size((MOST_SECTORS + 1) * space.sector_size)
        raise InputError(
            f"{human_size(space.size)} is too large for {volume_type}: its count of sectors ends at {limit}"
        )
    floppy = FLOPPIES_BY_KIB.get(space.size // KIB) if volume_type == "FAT12" and not space.offset else None
    if floppy and floppy.total_sectors == space.sectors and cluster_size in (None, floppy.cluster_size):
        layout = FatLayout(space, floppy)
        layout.cluster_size_reason = f"as on a floppy of {space.size // KIB} KB"
        return layout

    def lay(size: int) -> Layout:
        geometry = bare_geometry(VALUE_BITS[volume_type], space.sectors, space.sector_size, size)
        boundary_size = min(_LARGEST_BOUNDARY_SIZE, max(size, space.boundary_size))
        return FatLayout(space, _aligned(geometry, space, boundary_size))

    return choose_layout(volume_type, space, cluster_size, MOST_SECTORS_PER_CLUSTER * space.sector_size, lay)


def bare_geometry(value_bits: int, sectors: int, sector_size: int, cluster_size: int) -> Geometry:
    """The usual values of sections 3.1 and 3.3, with no sectors for the FATs yet."""
    geometry = Geometry(
        sector_size=sector_size,
        sectors_per_cluster=cluster_size // sector_size,
        reserved_sectors=1,
        fat_count=USUAL_FAT_COUNT,
        fat_sectors=0,
        root_entries=0,
        total_sectors=min(sectors, MOST_SECTORS),
        media=FIXED_DISK_MEDIA,
        value_bits=value_bits,
    )
    if value_bits == FAT32_BITS:
        return geometry._replace(
            reserved_sectors=USUAL_FAT32_RESERVED_SECTORS,
            root_cluster=FIRST_CLUSTER,
            fsinfo_sector=USUAL_FSINFO_SECTOR,
            backup_sector=USUAL_BACKUP_SECTOR,
        )
    most_root_sectors = max(1, int(sectors * _LARGEST_ROOT_SHARE))
    return geometry._replace(root_entries=min(USUAL_ROOT_ENTRIES[0], most_root_sectors * sector_size // SLOT_SIZE))


def with_smallest_fat(geometry: Geometry) -> Geometry:
    """The smallest FAT that has an entry for every cluster behind it."""
    entry_bits = stored_bits(geometry.value_bits)
    per_cluster = geometry.sectors_per_cluster
    room_sectors = geometry.total_sectors - geometry.reserved_sectors - geometry.root_sectors
    # A sector of the FAT stands for the sectors of its clusters, and for itself in each copy.
    estimate = room_sectors * entry_bits // (geometry.sector_size * 8 * per_cluster + geometry.fat_count * entry_bits)
    geometry = geometry._replace(fat_sectors=max(1, estimate))
    while (geometry.clusters_by_size + FIRST_CLUSTER) * entry_bits > geometry.fat_size * 8:
        geometry = geometry._replace(fat_sectors=geometry.fat_sectors + 1)
    return geometry


def _aligned(geometry: Geometry, space: Space, boundary_size: int) -> Geometry:
    geometry = with_smallest_fat(geometry)
    padding_sectors = space.padding_sectors(geometry.data_sector, boundary_size)
    return geometry._replace(reserved_sectors=geometry.reserved_sectors + padding_sectors)


class FatLayout(Layout):
    def __init__(self, space: Space, geometry: Geometry) -> None:
        self.type = f"FAT{stored_bits(geometry.value_bits)}"
        self.space = space
        self.cluster_size = geometry.cluster_size
        self.cluster_counts = CLUSTER_COUNTS[geometry.value_bits]
        self.clusters = self._clusters_within(geometry.clusters_by_size)
        self.data_sector = geometry.data_sector
        self.total_sectors = geometry.total_sectors
        if self.clusters < geometry.clusters_by_size:
            self.total_sectors = self.data_sector + self.clusters * geometry.sectors_per_cluster
        self.geometry = geometry._replace(total_sectors=self.total_sectors)

    def _front_working(self) -> Iterator[tuple[str, str]]:
        geometry = self.geometry
        least_reserved = USUAL_FAT32_RESERVED_SECTORS if geometry.is_fat32 else 1
        padding_sectors = geometry.reserved_sectors - least_reserved
        padding = f" + {padding_sectors:,} to align the data = {geometry.reserved_sectors:,}" if padding_sectors else ""
        yield "Reserved", count(least_reserved, "sector") + padding
        bits = stored_bits(geometry.value_bits)
        entries = f"({self.clusters:,} + {FIRST_CLUSTER}) entries × {bits} bits"
        yield "FATs", f"{geometry.fat_count} × {count(geometry.fat_sectors, 'sector')}, for {entries}"
        if geometry.is_fat32:
            yield "Root", f"cluster {geometry.root_cluster}"
        else:
            yield (
                "Root",
                f"{geometry.root_entries} entries × {SLOT_SIZE} bytes = {count(geometry.root_sectors, 'sector')}",
            )

    def _front_terms(self) -> str:
        geometry = self.geometry
        root = f" + {geometry.root_sectors}" if geometry.root_sectors else ""
        return f"{geometry.reserved_sectors:,} + {geometry.fat_count} × {geometry.fat_sectors:,}{root}"

    def warnings(self) -> list[str]:
        if self.cluster_size <= _LARGEST_PORTABLE_CLUSTER_SIZE:
            return []
        return [f"DOS and many devices do not take clusters above {human_size(_LARGEST_PORTABLE_CLUSTER_SIZE)} on FAT"]

    def check_label(self, naming: Naming) -> None:
        if naming.label:
            encode_label(naming.label, naming.codepage)

    def steps(self, snapshot: Snapshot, naming: Naming) -> list[Step]:
        boot = new_boot_sector(self.geometry, self.space.offset, "", naming.serial)
        if naming.label:
            boot = boot.with_values(label=encode_label(naming.label, naming.codepage))
        return empty_volume_steps(snapshot, self.geometry, boot, clock.now() if naming.label else None)


def empty_volume_steps(snapshot: Snapshot, geometry: Geometry, boot: Record, labelled: datetime | None) -> list[Step]:
    """With the time at which it is `labelled`, the root gets the boot sector's label."""
    sector_size = geometry.sector_size
    # On FAT32 the root has taken the first cluster, which lies where the others have their root.
    reserved = boot_sectors(boot, geometry, free_clusters=geometry.clusters - 1, next_free=FIRST_CLUSTER)
    root_size = geometry.cluster_size if geometry.is_fat32 else geometry.root_sectors * sector_size
    root = new_slot(boot.raw("label"), LABEL, labelled) if labelled else b""
    fat_patches = (
        patch
        for position in geometry.fat_positions
        for patch in filling(snapshot, boot.offset + position, geometry.fat_size, _first_fat_entries(geometry))
    )
    return [
        step(
            "The boot sector says where the FATs, the root and the data lie.",
            filling(snapshot, boot.offset, geometry.reserved_sectors * sector_size, reserved),
        ),
        step("The FATs call the clusters free.", fat_patches),
        step(
            "The root directory lists no file.",
            filling(snapshot, boot.offset + geometry.root_sector * sector_size, root_size, root),
        ),
    ]


def _first_fat_entries(geometry: Geometry) -> bytes:
    """The two reserved ones (section 4.2), and on FAT32 the root directory's."""
    end = end_mark(geometry.value_bits)
    values = [end & ~0xFF | geometry.media, end]
    if geometry.is_fat32:
        values.append(end)
    bits = stored_bits(geometry.value_bits)
    packed = sum(value << index * bits for index, value in enumerate(values))
    return packed.to_bytes(ceil_div(len(values) * bits, 8), "little")
