"""Where everything lies in a FAT volume."""

from typing import NamedTuple

from fatview.structures.directory import SLOT_SIZE
from fatview.structures.fat import FIRST_CLUSTER, bad_mark, stored_bits
from fatview.units import ceil_div

MOST_FAT12_CLUSTERS = 4084
MOST_FAT16_CLUSTERS = 65524
FAT32_BITS = 28
# By the width of a FAT entry: the counts of clusters for which every driver takes a volume to have it.
# Windows reads the two counts behind FAT12's last as FAT12 still.
CLUSTER_COUNTS = {
    12: range(1, MOST_FAT12_CLUSTERS + 1),
    16: range(MOST_FAT12_CLUSTERS + 3, MOST_FAT16_CLUSTERS + 1),
    FAT32_BITS: range(MOST_FAT16_CLUSTERS + 1, bad_mark(FAT32_BITS) - FIRST_CLUSTER + 1),
}
# What the boot sector's fields can hold.
MOST_SECTORS_PER_CLUSTER = 128
MOST_SECTORS = 0xFFFFFFFF


class Geometry(NamedTuple):
    sector_size: int
    sectors_per_cluster: int
    reserved_sectors: int
    fat_count: int
    fat_sectors: int
    root_entries: int
    total_sectors: int
    media: int
    # 12, 16 or 28.
    value_bits: int = 12
    # None where the root directory is a fixed region.
    root_cluster: int | None = None
    # With mirroring off, the one FAT in use.
    only_fat: int | None = None
    fsinfo_sector: int | None = None
    backup_sector: int | None = None

    @property
    def is_fat32(self) -> bool:
        """By its layout. `value_bits` may have been overridden."""
        return self.root_cluster is not None

    @property
    def cluster_size(self) -> int:
        return self.sectors_per_cluster * self.sector_size

    @property
    def fat_size(self) -> int:
        return self.fat_sectors * self.sector_size

    @property
    def fat_positions(self) -> list[int]:
        """In bytes from the start of the volume."""
        return [self.reserved_sectors * self.sector_size + copy * self.fat_size for copy in range(self.fat_count)]

    @property
    def root_sector(self) -> int:
        return self.reserved_sectors + self.fat_count * self.fat_sectors

    @property
    def root_sectors(self) -> int:
        return ceil_div(self.root_entries * SLOT_SIZE, self.sector_size)

    @property
    def data_sector(self) -> int:
        return self.root_sector + self.root_sectors

    @property
    def clusters_by_size(self) -> int:
        return (self.total_sectors - self.data_sector) // self.sectors_per_cluster

    def fat_capacity(self, value_bits: int) -> int:
        """How many clusters a FAT of this size and width can describe."""
        entries = self.fat_sectors * self.sector_size * 8 // stored_bits(value_bits)
        return min(entries, bad_mark(value_bits)) - FIRST_CLUSTER

    @property
    def clusters(self) -> int:
        return min(self.clusters_by_size, self.fat_capacity(self.value_bits))
