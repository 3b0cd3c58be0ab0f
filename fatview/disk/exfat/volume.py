"""An exFAT volume."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, cast

from fatview.disk.chain import NO_CHAIN, Chain, Ending, Run
from fatview.disk.entry import Entry, root_entry
from fatview.disk.exfat.decoder import ExfatDecoder
from fatview.disk.exfat.detect import Detected
from fatview.disk.exfat.fat_table import ExfatTable
from fatview.disk.exfat.listing import SYSTEM_NAMES, stored_size
from fatview.disk.exfat.tree import ExfatTree
from fatview.disk.exfat.upcase import LARGEST_UPCASE_SIZE, capitals_of
from fatview.disk.fat_table import FatTable
from fatview.disk.findings import Finding
from fatview.disk.free_space import FreeSpace
from fatview.disk.model import Kind, Region, Role
from fatview.disk.recovery import Recovery
from fatview.disk.volume import Volume, size_findings
from fatview.disk.volume_cache import VolumeCache
from fatview.progress import Progress, current_progress
from fatview.storage.snapshot import Snapshot
from fatview.structures.codecs import encode_utf16
from fatview.structures.exfat import (
    BOOT_REGION_SECTORS,
    EXFAT_BOOT,
    EXFAT_OEM_PARAMETERS,
    EXTENDED_BOOT_SECTORS,
    SUMMED_SECTORS,
    boot_checksum_structure,
    extended_boot_structure,
    rotating_sum,
)
from fatview.structures.exfat_directory import BITMAP, UPCASE
from fatview.structures.fat import FIRST_CLUSTER

if TYPE_CHECKING:
    from fatview.disk.exfat.claims import ExfatClaims
    from fatview.disk.exfat.cluster_map import ExfatClusterMap
    from fatview.disk.exfat.writer import ExfatWriter

_OEM_SECTOR = 9


class ExfatVolume(Volume):
    type = "exFAT"
    largest_directory_size = 256 << 20
    map_title = "Bitmap"
    bitmap_name = "bitmap"
    deletion_words = "in-use bit of {} now clear"

    def __init__(self, snapshot: Snapshot, id: str, offset: int, limit: int, codepage: str, detected: Detected) -> None:
        super().__init__(snapshot, id, offset, limit, codepage)
        shape = detected.shape
        self.geometry = shape
        self.shape = shape
        self.boot_offset = detected.boot_offset
        self.sector_size = shape.sector_size
        self.cluster_size = shape.cluster_size
        self.clusters = shape.clusters
        self.size = shape.total_sectors * shape.sector_size
        self.data_offset = offset + shape.heap_sector * shape.sector_size
        self.backup_offset = offset + BOOT_REGION_SECTORS * shape.sector_size
        self.root = root_entry(shape.root_cluster)
        # Only in the claims' copy: the directories that lie otherwise than the FAT says, by their entry's offset.
        self.directory_chains: Mapping[int, Chain] = {}
        findings = (*detected.findings, *size_findings(self, EXFAT_BOOT["total_sectors"].offset))
        self.findings = [replace(finding, volume=id) for finding in findings]

    def with_directories(self, chains: Mapping[int, Chain]) -> "ExfatVolume":
        """A copy that reads these directories from these clusters."""
        placed = self.patched(())
        placed.directory_chains = chains
        placed.cache = VolumeCache()
        return placed

    def _fat_offset(self, copy: int) -> int:
        return self.offset + (self.geometry.fat_sector + copy * self.geometry.fat_sectors) * self.sector_size

    @cached_property
    def fat(self) -> FatTable:
        return ExfatTable(self.snapshot, [self._fat_offset(self.geometry.active_fat)], 32, self.last_cluster)

    @property
    def label(self) -> str:
        return next((entry.name for entry in self.tree.listing(self.root).entries if entry.kind == "label"), "")

    # The bitmap and the up-case table

    @cached_property
    def _system_entries(self) -> list[Entry]:
        return [entry for entry in self.tree.stated_root().entries if entry.kind == "system"]

    def system_entry(self, entry_type: int) -> Entry | None:
        """With two FATs there are two bitmaps, and the active one is meant (section 3.1.13.1)."""
        entries = [entry for entry in self._system_entries if entry.name == SYSTEM_NAMES[entry_type]]
        return entries[min(self.geometry.active_fat, len(entries) - 1)] if entries else None

    def system_chain(self, entry: Entry) -> Chain:
        """Formatters write these files in one piece, so where the FAT does not fit their size, that is assumed."""
        chain = self.stated_chain(entry)
        if chain.ending == Ending.END and chain.clusters == self.clusters_for(entry.size):
            return chain
        return self.chain_from(entry.first_cluster, entry.size, is_contiguous=True)

    @cached_property
    def bitmap_chain(self) -> Chain:
        entry = self.system_entry(BITMAP)
        return self.system_chain(entry) if entry else NO_CHAIN

    def bitmap_offset(self, cluster: int) -> int | None:
        """Where the byte with this cluster's bit lies."""
        index, skip = divmod((cluster - FIRST_CLUSTER) // 8, self.cluster_size)
        holder = self.bitmap_chain.cluster_at(index)
        return None if holder is None else self.cluster_offset(holder) + skip

    def is_free(self, cluster: int) -> bool:
        offset = self.bitmap_offset(cluster) if self.fat.is_cluster(cluster) else None
        byte = b"" if offset is None else self.read(offset, 1)
        return bool(byte) and not byte[0] >> (cluster - FIRST_CLUSTER) % 8 & 1

    @cached_property
    def upcase_data(self) -> bytes:
        entry = self.system_entry(UPCASE)
        if entry is None or entry.size > LARGEST_UPCASE_SIZE:
            return b""
        return b"".join(self.read(*extent) for extent in self.extents(self.system_chain(entry)))[: entry.size]

    @cached_property
    def capitals(self) -> dict[int, int]:
        """The characters that the up-case table changes. Without a table, those of ASCII."""
        return capitals_of(self.upcase_data)

    def in_capitals(self, name: str) -> bytes:
        # Characters beyond U+FFFF are not in the table, and nor are the two units that stand for each.
        return encode_utf16(name.translate(self.capitals))

    def name_hash(self, name: str) -> int:
        return rotating_sum(self.in_capitals(name), 16)

    @property
    def tree(self) -> ExfatTree:
        return ExfatTree(self)

    @property
    def decoder(self) -> ExfatDecoder:
        return ExfatDecoder(self)

    def writer(self, spares_deleted: bool = True) -> "ExfatWriter":
        from fatview.disk.exfat.writer import ExfatWriter

        return ExfatWriter(self, spares_deleted)

    def stated_chain(self, entry: Entry, most_clusters: int | None = None) -> Chain:
        """As the entry and the FAT tell it, whether or not the entry is live."""
        if entry.offset in self.directory_chains:
            return self.directory_chains[entry.offset]
        return self.chain_from(entry.first_cluster, stored_size(entry), entry.is_contiguous, most_clusters)

    def chain_from(self, first: int, size: int, is_contiguous: bool, most_clusters: int | None = None) -> Chain:
        """For clusters in a row the FAT says nothing, and the size says all (section 6.3.4.2)."""
        if not is_contiguous:
            return self.fat.chain(first, most_clusters)
        if not size:
            return NO_CHAIN
        if not self.fat.is_cluster(first):
            return Chain((), Ending.OUT_OF_RANGE)
        wanted = self.clusters_for(size)
        room = self.last_cluster + 1 - first
        run = Run(first, min(wanted, room, most_clusters or room))
        if run.clusters == wanted:
            return Chain([run], Ending.END)
        return Chain([run], Ending.OUT_OF_RANGE if run.clusters == room else Ending.CUT)

    def _layout(self) -> list[Region]:
        boot_regions = (
            *_boot_region(self.offset, self.sector_size, is_backup=False),
            *_boot_region(self.backup_offset, self.sector_size, is_backup=True),
        )
        regions = [region for region in boot_regions if region.end <= self._fat_offset(0)]
        names = ["FAT"] if self.geometry.fat_count == 1 else ["FAT 1", "FAT 2"]
        fat_size = self.geometry.fat_sectors * self.sector_size
        return regions + [Region(name, Kind.FAT, self._fat_offset(copy), fat_size) for copy, name in enumerate(names)]

    def cluster_map(self, progress: Progress = current_progress) -> "ExfatClusterMap":
        from fatview.disk.exfat.cluster_map import build_cluster_map

        if self.cache.cluster_map is None:
            self.cache.cluster_map = build_cluster_map(self, progress)
            self.cache.stale_cluster_map = None
        return cast("ExfatClusterMap", self.cache.cluster_map)

    def check(self, progress: Progress) -> list[Finding]:
        from fatview.disk.exfat.check import check_exfat

        return list(check_exfat(self, progress))

    def claims(self, progress: Progress = current_progress) -> "ExfatClaims":
        from fatview.disk.exfat.claims import weigh_claims

        if self.cache.claims is None:
            self.cache.claims = weigh_claims(self, progress)
        return cast("ExfatClaims", self.cache.claims)

    def find_deleted(self, space: FreeSpace, progress: Progress) -> tuple[dict[int, Recovery], list[Entry]]:
        from fatview.disk.exfat.deleted import find_deleted

        return find_deleted(self, space, progress)

    def surviving_chain(self, entry: Entry) -> Chain | None:
        # Deleting clears the bitmap, and usually leaves the FAT as it was.
        wanted_clusters = self.clusters_for(stored_size(entry))
        chain = self.stated_chain(entry, most_clusters=wanted_clusters + 1)
        return chain if chain.ending == Ending.END and chain.clusters == wanted_clusters else None


def _boot_region(offset: int, sector_size: int, *, is_backup: bool) -> list[Region]:
    boot_role = Role.BACKUP_BOOT_SECTOR if is_backup else Role.BOOT_SECTOR
    checksum_role = None if is_backup else Role.BOOT_CHECKSUM
    checksum_sectors = range(SUMMED_SECTORS, BOOT_REGION_SECTORS)
    parts = (
        ("boot sector", range(1), EXFAT_BOOT, boot_role),
        ("extended boot sectors", EXTENDED_BOOT_SECTORS, extended_boot_structure(sector_size), None),
        ("OEM parameters", range(_OEM_SECTOR, _OEM_SECTOR + 1), EXFAT_OEM_PARAMETERS, None),
        ("boot checksum", checksum_sectors, boot_checksum_structure(sector_size), checksum_role),
    )
    regions = []
    for name, sectors, structure, role in parts:
        title = f"Backup {name}" if is_backup else name[0].upper() + name[1:]
        start = offset + sectors.start * sector_size
        stride = sector_size if len(sectors) > 1 else 0
        regions.append(Region(title, Kind.BOOT, start, len(sectors) * sector_size, structure, stride, role))
    return regions
