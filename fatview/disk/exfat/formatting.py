"""An empty exFAT volume, and the structures that every new one has. Sections are those of the exFAT specification."""

import struct
from collections.abc import Iterator
from functools import partial

from fatview.disk.chain import Run
from fatview.disk.clearing import filling
from fatview.disk.defaults import MIB
from fatview.disk.exfat.detect import Shape
from fatview.disk.exfat.entry_sets import label_slot
from fatview.disk.exfat.formatting_upcase import recommended_table
from fatview.disk.formatting import Layout, Naming, Space, choose_layout, step
from fatview.disk.writer import Step
from fatview.errors import InputError
from fatview.storage.snapshot import Patch, Snapshot
from fatview.structures.exfat import (
    BOOT_REGION_SECTORS,
    EXFAT_BOOT,
    EXTENDED_BOOT_SECTORS,
    EXTENDED_BOOT_SIGNATURE,
    FIRST_FAT_ENTRIES,
    KNOWN_REVISION,
    SUMMED_SECTORS,
    boot_checksum,
    rotating_sum,
)
from fatview.structures.exfat_directory import BITMAP, BITMAP_ENTRY, UPCASE, UPCASE_ENTRY
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.field import blank, signed
from fatview.text import count, human_size, span
from fatview.units import ceil_div

FAT_ENTRY_SIZE = 4
END_MARK = 0xFFFFFFFF
# Sections 3.1.5, 3.1.6, 3.1.9 and 3.1.15.
_SMALLEST_SIZE = 1 * MIB
FIRST_FAT_SECTOR = 2 * BOOT_REGION_SECTORS
_MOST_CLUSTERS = (1 << 32) - 11
_LARGEST_CLUSTER_SIZE = 32 * MIB
# The bitmap, the up-case table, the root, and one for a file.
_FEWEST_CLUSTERS = 4
# Sections 3.1.1 and 3.1.19.
_JUMP = b"\xeb\x76\x90"
_HALT = b"\xf4"
_FIRST_HARD_DISK = 0x80


def exfat_layout(volume_type: str, space: Space, cluster_size: int | None) -> Layout:
    if space.size < _SMALLEST_SIZE:
        raise InputError(
            f"{human_size(space.size)} is too small for exFAT, which begins at {human_size(_SMALLEST_SIZE)}"
        )
    return choose_layout(volume_type, space, cluster_size, _LARGEST_CLUSTER_SIZE, partial(ExfatLayout, space))


class ExfatLayout(Layout):
    type = "exFAT"
    cluster_counts = range(_FEWEST_CLUSTERS, _MOST_CLUSTERS + 1)

    def __init__(self, space: Space, cluster_size: int) -> None:
        self.space = space
        self.cluster_size = cluster_size
        self._upcase = recommended_table()
        # A card's FAT lies in the second half of the first block of flash memory.
        self._fat_sector = max(FIRST_FAT_SECTOR, space.boundary_size // 2 // space.sector_size)
        most_clusters = (space.sectors - self._fat_sector) // self.sectors_per_cluster
        fat_end_sector = self._fat_sector + self._fat_sectors_for(most_clusters)
        self.data_sector = fat_end_sector + space.padding_sectors(
            fat_end_sector, max(cluster_size, space.boundary_size)
        )
        self.total_sectors = space.sectors
        self.clusters = (space.sectors - self.data_sector) // self.sectors_per_cluster
        self._fat_sectors = self._fat_sectors_for(self.clusters)
        self._bitmap_size = ceil_div(self.clusters, 8)
        self._bitmap_run = Run(FIRST_CLUSTER, ceil_div(self._bitmap_size, cluster_size))
        self._upcase_run = Run(self._bitmap_run.last + 1, ceil_div(len(self._upcase), cluster_size))
        self._root_run = Run(self._upcase_run.last + 1, 1)

    def _fat_sectors_for(self, clusters: int) -> int:
        return ceil_div((clusters + FIRST_CLUSTER) * FAT_ENTRY_SIZE, self.space.sector_size)

    def _front_working(self) -> Iterator[tuple[str, str]]:
        yield "Boot", f"2 × {BOOT_REGION_SECTORS} sectors; the FAT begins at sector {self._fat_sector:,}"
        entries = f"({self.clusters:,} + {FIRST_CLUSTER}) entries × {FAT_ENTRY_SIZE * 8} bits"
        yield "FAT", f"{count(self._fat_sectors, 'sector')}, for {entries}"
        yield "Bitmap", f"{self.clusters:,} bits = {count(self._bitmap_size, 'byte')}, in {_words(self._bitmap_run)}"
        yield "Up-case", f"{count(len(self._upcase), 'byte')}, in {_words(self._upcase_run)}"
        yield "Root", _words(self._root_run)

    def _front_terms(self) -> str:
        padding_sectors = self.data_sector - self._fat_sector - self._fat_sectors
        padding = f" + {padding_sectors:,} to align it" if padding_sectors else ""
        return f"{self._fat_sector:,} + {self._fat_sectors:,}{padding}"

    def check_label(self, naming: Naming) -> None:
        label_slot(naming.label)

    def steps(self, snapshot: Snapshot, naming: Naming) -> list[Step]:
        offset = self.space.offset
        sector_size = self.space.sector_size
        runs = (self._bitmap_run, self._upcase_run, self._root_run)
        used_clusters = sum(run.clusters for run in runs)
        shape = Shape(
            sector_size=sector_size,
            cluster_size=self.cluster_size,
            total_sectors=self.total_sectors,
            fat_sector=self._fat_sector,
            fat_sectors=self._fat_sectors,
            fat_count=1,
            active_fat=0,
            heap_sector=self.data_sector,
            clusters=self.clusters,
            root_cluster=self._root_run.first,
        )
        region = boot_region(shape, offset, naming.serial, used_clusters)
        entries = [*FIRST_FAT_ENTRIES]
        for run in runs:
            entries += [*range(run.first + 1, run.last + 1), END_MARK]
        fat = struct.pack(f"<{len(entries)}I", *entries)
        bitmap = ((1 << used_clusters) - 1).to_bytes(ceil_div(used_clusters, 8), "little")
        root = system_slots(naming.label, FIRST_CLUSTER, self._bitmap_size, self._upcase_run.first, self._upcase)

        def stored(run: Run, size: int, start: bytes) -> list[Patch]:
            return filling(snapshot, self.data_offset + (run.first - FIRST_CLUSTER) * self.cluster_size, size, start)

        return [
            step(
                "The boot region and its backup say where the FAT and the data lie.",
                filling(snapshot, offset, len(region) * 2, region * 2),
            ),
            step(
                "The FAT links the clusters of the bitmap, the up-case table and the root.",
                filling(snapshot, offset + self._fat_sector * sector_size, self._fat_sectors * sector_size, fat),
            ),
            step("The bitmap calls all other clusters free.", stored(self._bitmap_run, self._bitmap_size, bitmap)),
            step(
                "The up-case table gives each letter's capital.",
                stored(self._upcase_run, len(self._upcase), self._upcase),
            ),
            step("The root directory lists no file.", stored(self._root_run, self.cluster_size, root)),
        ]


def _words(run: Run) -> str:
    return f"{'cluster' if run.clusters == 1 else 'clusters'} {span(run.first, run.last)}"


def boot_region(shape: Shape, offset: int, serial: int, used_clusters: int, oem_parameters: bytes = b"") -> bytes:
    """For a volume at this offset. Section 3."""
    sector_size = shape.sector_size
    boot = signed(EXFAT_BOOT).with_values(
        jump=_JUMP,
        partition_offset=offset // sector_size,
        total_sectors=shape.total_sectors,
        fat_offset=shape.fat_sector,
        sectors_per_fat=shape.fat_sectors,
        heap_offset=shape.heap_sector,
        cluster_count=shape.clusters,
        root_cluster=shape.root_cluster,
        serial=serial,
        version=KNOWN_REVISION,
        sector_shift=sector_size.bit_length() - 1,
        cluster_shift=(shape.cluster_size // sector_size).bit_length() - 1,
        fat_count=shape.fat_count,
        drive_number=_FIRST_HARD_DISK,
        percent_in_use=100 * used_clusters // shape.clusters,
        boot_code=_HALT * EXFAT_BOOT["boot_code"].size,
    )
    extended_sectors = EXTENDED_BOOT_SIGNATURE.rjust(sector_size, b"\0") * len(EXTENDED_BOOT_SECTORS)
    summed = boot.data.ljust(sector_size, b"\0") + extended_sectors + oem_parameters
    summed = summed.ljust(SUMMED_SECTORS * sector_size, b"\0")
    checksum = boot_checksum(summed).to_bytes(4, "little")
    return summed + checksum * (sector_size // len(checksum))


def system_slots(label: str, bitmap_cluster: int, bitmap_size: int, upcase_cluster: int, upcase: bytes) -> bytes:
    """What a root begins with, in the order that formatters give them, since some tools look nowhere else."""
    bitmap_slot = blank(BITMAP_ENTRY).with_values(entry_type=BITMAP, first_cluster=bitmap_cluster, size=bitmap_size)
    upcase_slot = blank(UPCASE_ENTRY).with_values(
        entry_type=UPCASE, table_checksum=rotating_sum(upcase, 32), first_cluster=upcase_cluster, size=len(upcase)
    )
    return label_slot(label) + bitmap_slot.data + upcase_slot.data
