"""A FAT12, FAT16 or FAT32 volume."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, cast

from fatview.disk.entry import Entry, root_entry
from fatview.disk.fat.decoder import FatDecoder
from fatview.disk.fat.detect import Detected
from fatview.disk.fat.tree import FatTree
from fatview.disk.fat_table import FatTable
from fatview.disk.findings import Finding
from fatview.disk.free_space import FreeSpace
from fatview.disk.model import Kind, Region, Role
from fatview.disk.recovery import Recovery
from fatview.disk.volume import Volume, size_findings
from fatview.progress import Progress, current_progress
from fatview.storage.snapshot import Snapshot
from fatview.structures.boot import BOOT_CONTINUED, BOOT_SECTOR_SIZE, FSINFO, boot_structure
from fatview.structures.directory import LABEL_ENTRY, SLOT_SIZE
from fatview.structures.fat import FREE, stored_bits
from fatview.structures.field import Record, Structure
from fatview.structures.names import DELETED_MARK

if TYPE_CHECKING:
    from fatview.disk.fat.claims import FatClaims
    from fatview.disk.fat.cluster_map import FatClusterMap
    from fatview.disk.fat.writer import FatWriter

# Four times what the specification allows.
_MOST_SLOTS_IN_A_DIRECTORY = 1 << 18
_MAY_BE_LABEL = bytes(attributes & 0x18 == 0x08 and attributes & 0x3F != 0x0F for attributes in range(256))


class FatVolume(Volume):
    largest_directory_size = _MOST_SLOTS_IN_A_DIRECTORY * SLOT_SIZE

    def __init__(self, snapshot: Snapshot, id: str, offset: int, limit: int, codepage: str, detected: Detected) -> None:
        super().__init__(snapshot, id, offset, limit, codepage)
        self.geometry = self.shape = geometry = detected.geometry
        self.boot_offset = detected.boot_offset
        self.type_reason = detected.type_reason
        self.type = f"FAT{stored_bits(geometry.value_bits)}"
        self.is_fat32 = self.may_clear_high_word = geometry.value_bits == 28
        self.sector_size = geometry.sector_size
        self.cluster_size = geometry.sectors_per_cluster * geometry.sector_size
        self.clusters = geometry.clusters
        self.size = geometry.total_sectors * geometry.sector_size
        self.data_offset = self.sector_offset(geometry.data_sector)
        self.root = root_entry(geometry.root_cluster or 0)
        self.fat_offsets = [
            self.sector_offset(geometry.reserved_sectors + copy * geometry.fat_sectors)
            for copy in range(geometry.fat_count)
        ]
        self.findings = [replace(finding, volume=id) for finding in (*detected.findings, *size_findings(self, 0x13))]

    def sector_offset(self, sector: int) -> int:
        return self.offset + sector * self.sector_size

    @cached_property
    def fat(self) -> FatTable:
        only = self.geometry.only_fat
        offsets = self.fat_offsets if only is None else [self.fat_offsets[only]]
        return FatTable(self.snapshot, offsets, self.geometry.value_bits, self.last_cluster)

    def through_fat(self, fat_offset: int) -> "FatVolume":
        """The volume as one copy of its FAT shows it."""
        geometry = self.geometry._replace(only_fat=self.fat_offsets.index(fat_offset))
        detected = Detected(geometry, self.boot_offset, self.type_reason, [])
        return FatVolume(self.snapshot, self.id, self.offset, self.limit, self.codepage, detected)

    @cached_property
    def boot(self) -> Record | None:
        """The boot sector that the geometry came from."""
        return None if self.boot_offset is None else self.boot_record(self.boot_offset)

    def boot_record(self, offset: int) -> Record:
        return self.record(boot_structure(self.read(offset, BOOT_SECTOR_SIZE)), offset)

    @property
    def backup_offset(self) -> int | None:
        return None if self.geometry.backup_sector is None else self.sector_offset(self.geometry.backup_sector)

    @property
    def fsinfo(self) -> Record | None:
        sector = self.geometry.fsinfo_sector
        record = None if sector is None else self.record(FSINFO, self.sector_offset(sector))
        return record if record and record.is_whole else None

    @cached_property
    def label_record(self) -> Record | None:
        """The label's entry in the root directory."""
        slots = self.tree.read_directory(self.root, *self.tree.stated_extents(self.root))
        marks = slots.data[11 : 32 * slots.end_index : 32].translate(_MAY_BE_LABEL)
        index = marks.find(1)
        while index >= 0 and slots.slot(index)[0] == DELETED_MARK:
            index = marks.find(1, index + 1)
        return None if index < 0 else self.record(LABEL_ENTRY, slots.offset_of(index))

    @property
    def label(self) -> str:
        return str(self.label_record.value("name")) if self.label_record else self.decoder.boot_label()

    @property
    def tree(self) -> FatTree:
        return FatTree(self)

    @property
    def decoder(self) -> FatDecoder:
        return FatDecoder(self)

    def writer(self, spares_deleted: bool = True) -> "FatWriter":
        from fatview.disk.fat.writer import FatWriter

        return FatWriter(self, spares_deleted)

    def is_free(self, cluster: int) -> bool:
        return self.fat.is_cluster(cluster) and self.fat.value(cluster) == FREE

    def _layout(self) -> list[Region]:
        geometry, size = self.geometry, self.sector_size

        def sector(name: str, number: int, structure: Structure | None, role: Role | None = None) -> Region:
            return Region(name, Kind.BOOT, self.sector_offset(number), size, structure, role=role)

        # Without parameters, as under DOS 1, the sector is all code.
        has_parameters = self.boot or any(finding.severity == "error" for finding in self.findings)
        believed = self.boot or self.boot_record(self.offset)
        regions = [sector("Boot sector", 0, believed.structure if has_parameters else None, Role.BOOT_SECTOR)]
        if geometry.fsinfo_sector:
            regions.append(sector("FSInfo", geometry.fsinfo_sector, FSINFO, Role.FSINFO))
        if backup := geometry.backup_sector:
            regions.append(sector("Backup boot sector", backup, believed.structure, Role.BACKUP_BOOT_SECTOR))
            if geometry.fsinfo_sector == 1 and backup > 2:
                regions.append(sector("Boot sector 3", 2, BOOT_CONTINUED))
                regions.append(sector("Backup FSInfo", backup + 1, FSINFO))
                regions.append(sector("Backup boot sector 3", backup + 2, BOOT_CONTINUED))
        regions = [region for region in regions if region.offset < self.fat_offsets[0]]
        for copy, offset in enumerate(self.fat_offsets):
            remark = "" if geometry.only_fat in (None, copy) else " (not in use)"
            regions.append(Region(f"FAT {copy + 1}{remark}", Kind.FAT, offset, geometry.fat_sectors * size))
        root_size = geometry.root_entries * SLOT_SIZE
        return [*regions, Region("Root directory", Kind.ROOT, self.sector_offset(geometry.root_sector), root_size)]

    def cluster_map(self, progress: Progress = current_progress) -> "FatClusterMap":
        from fatview.disk.fat.cluster_map import build_cluster_map

        if self.cache.cluster_map is None:
            self.cache.cluster_map = build_cluster_map(self, progress)
            self.cache.stale_cluster_map = None
        return cast("FatClusterMap", self.cache.cluster_map)

    def check(self, progress: Progress) -> list[Finding]:
        from fatview.disk.fat.check.volume import check_fat

        return check_fat(self, progress)

    def check_geometry(self, progress: Progress) -> list[Finding]:
        from fatview.disk.fat.check.geometry import check_geometry

        return check_geometry(self, progress)

    def check_start(self, lba_from_ebr: int | None) -> list[Finding]:
        from fatview.disk.fat.check.boot import check_hidden_sectors

        return list(check_hidden_sectors(self, lba_from_ebr))

    def claims(self, progress: Progress = current_progress) -> "FatClaims":
        from fatview.disk.fat.claims import weigh_claims

        if self.cache.claims is None:
            self.cache.claims = weigh_claims(self, progress)
        return cast("FatClaims", self.cache.claims)

    def find_deleted(self, space: FreeSpace, progress: Progress) -> tuple[dict[int, Recovery], list[Entry]]:
        from fatview.disk.fat.deleted import find_deleted

        return find_deleted(self, space, progress)
