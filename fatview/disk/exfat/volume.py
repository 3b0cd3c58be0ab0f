"""An exFAT volume."""

import struct
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, cast

from fatview.disk.chain import NO_CHAIN, Chain, Ending, Run
from fatview.disk.entry import Entry, root_entry
from fatview.disk.exfat.decoder import ExfatDecoder
from fatview.disk.exfat.detect import Detected
from fatview.disk.exfat.listing import SYSTEM_NAMES, stored_size
from fatview.disk.exfat.tree import ExfatTree
from fatview.disk.fat_table import FatTable
from fatview.disk.file_bytes import Incomplete, file_bytes
from fatview.disk.findings import Finding
from fatview.disk.model import Kind, Region, Role
from fatview.disk.recovery import Recovery
from fatview.disk.volume import Volume, size_findings
from fatview.progress import Progress, current_progress
from fatview.storage.snapshot import Snapshot
from fatview.structures.codecs import encode_utf16
from fatview.structures.exfat import (
    BOOT_REGION_SECTORS,
    EXFAT_BOOT,
    EXFAT_BOOT_CHECKSUM,
    EXFAT_EXTENDED_BOOT,
    EXFAT_OEM_PARAMETERS,
    rotating_sum,
)
from fatview.structures.exfat_directory import BITMAP, UPCASE
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.field import Structure

if TYPE_CHECKING:
    from fatview.disk.claims import Claims
    from fatview.disk.exfat.cluster_map import ExfatClusterMap
    from fatview.disk.exfat.writer import ExfatWriter

LARGEST_UPCASE_SIZE = 2 << 16
_ROLES: dict[Structure | None, Role] = {EXFAT_BOOT: Role.BOOT_SECTOR, EXFAT_BOOT_CHECKSUM: Role.BOOT_CHECKSUM}
_BACKUP_ROLES: dict[Structure | None, Role] = {EXFAT_BOOT: Role.BACKUP_BOOT_SECTOR}
# (name, first sector, sectors, structure)
_BOOT_REGION = (
    ("boot sector", 0, 1, EXFAT_BOOT),
    ("extended boot sectors", 1, 8, EXFAT_EXTENDED_BOOT),
    ("OEM parameters", 9, 1, EXFAT_OEM_PARAMETERS),
    ("boot checksum", 11, 1, EXFAT_BOOT_CHECKSUM),
)


class ExfatVolume(Volume):
    type = "exFAT"
    largest_directory_size = 256 << 20
    map_title = "Bitmap"
    bitmap_name = "bitmap"
    deletion_words = "in-use bit of {} now clear"

    def __init__(self, snapshot: Snapshot, id: str, offset: int, limit: int, codepage: str, detected: Detected) -> None:
        super().__init__(snapshot, id, offset, limit, codepage)
        self.geometry = self.shape = shape = detected.shape
        self.boot_offset = detected.boot_offset
        self.sector_size, self.cluster_size, self.clusters = shape.sector_size, shape.cluster_size, shape.clusters
        self.size = shape.total_sectors * shape.sector_size
        self.data_offset = offset + shape.heap_sector * shape.sector_size
        self.backup_offset = offset + BOOT_REGION_SECTORS * shape.sector_size
        self.root = root_entry(shape.root_cluster)
        self.findings = [replace(finding, volume=id) for finding in (*detected.findings, *size_findings(self, 72))]

    def _fat_offset(self, copy: int) -> int:
        return self.offset + (self.geometry.fat_sector + copy * self.geometry.fat_sectors) * self.sector_size

    @cached_property
    def fat(self) -> FatTable:
        return FatTable(self.snapshot, [self._fat_offset(self.geometry.active_fat)], 32, self.last_cluster)

    @property
    def label(self) -> str:
        return next((entry.name for entry in self.tree.listing(self.root).entries if entry.kind == "label"), "")

    def system_entry(self, entry_type: int) -> Entry | None:
        entries = [
            each
            for each in self.tree.listing(self.root).entries
            if (each.kind, each.name) == ("system", SYSTEM_NAMES[entry_type])
        ]
        return entries[min(self.geometry.active_fat, len(entries) - 1)] if entries else None

    @cached_property
    def _bitmap_chain(self) -> Chain:
        entry = self.system_entry(BITMAP)
        return self.chain_of(entry) if entry else NO_CHAIN

    def bitmap_offset(self, cluster: int) -> int | None:
        """Where the byte with this cluster's bit lies."""
        index, skip = divmod((cluster - FIRST_CLUSTER) // 8, self.cluster_size)
        holder = self._bitmap_chain.cluster_at(index)
        return None if holder is None else self.cluster_offset(holder) + skip

    def is_free(self, cluster: int) -> bool:
        offset = self.bitmap_offset(cluster) if self.fat.is_cluster(cluster) else None
        byte = b"" if offset is None else self.read(offset, 1)
        return bool(byte) and not byte[0] >> (cluster - FIRST_CLUSTER) % 8 & 1

    @cached_property
    def upcase_data(self) -> bytes:
        entry = self.system_entry(UPCASE)
        pieces: list[bytes] = []
        if entry and entry.size <= LARGEST_UPCASE_SIZE:
            with suppress(Incomplete):
                pieces.extend(file_bytes(self, entry))
        return b"".join(pieces)

    @cached_property
    def capitals(self) -> dict[int, int]:
        """The characters that the up-case table changes. Without a table, those of ASCII."""
        units = iter(struct.unpack_from(f"<{len(self.upcase_data) // 2}H", self.upcase_data))
        table, code = {}, 0
        for unit in units:
            if unit == 0xFFFF and code != 0xFFFF:
                code += next(units, 0)
                continue
            if unit != code:
                table[code] = unit
            code += 1
        return table or {code: code - 0x20 for code in range(0x61, 0x7B)}

    def in_capitals(self, name: str) -> bytes:
        units = struct.unpack(f"<{len(data := encode_utf16(name)) // 2}H", data)
        return struct.pack(f"<{len(units)}H", *(self.capitals.get(unit, unit) for unit in units))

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
        if not entry.is_contiguous:
            return self.fat.chain(entry.first_cluster, most_clusters)
        wanted = -(-stored_size(entry) // self.cluster_size)
        if not wanted or not self.fat.is_cluster(entry.first_cluster):
            return Chain((), Ending.OUT_OF_RANGE) if wanted else NO_CHAIN
        room = self.last_cluster + 1 - entry.first_cluster
        clusters = min(wanted, room, most_clusters or room)
        return Chain(
            [Run(entry.first_cluster, clusters)],
            Ending.END if clusters == wanted else Ending.OUT_OF_RANGE if clusters == room else Ending.CUT,
        )

    def _layout(self) -> list[Region]:
        size, regions = self.sector_size, []
        for prefix, start, roles in (("", self.offset, _ROLES), ("backup ", self.backup_offset, _BACKUP_ROLES)):
            for name, first, sectors, structure in _BOOT_REGION:
                title = (prefix + name)[0].upper() + (prefix + name)[1:]
                stride = size if sectors > 1 else 0
                role = roles.get(structure)
                regions.append(Region(title, Kind.BOOT, start + first * size, sectors * size, structure, stride, role))
        regions = [region for region in regions if region.end <= self._fat_offset(0)]
        names = ["FAT"] if self.geometry.fat_count == 1 else ["FAT 1", "FAT 2"]
        return regions + [
            Region(name, Kind.FAT, self._fat_offset(copy), self.geometry.fat_sectors * size)
            for copy, name in enumerate(names)
        ]

    def cluster_map(self, progress: Progress = current_progress) -> "ExfatClusterMap":
        from fatview.disk.exfat.cluster_map import build_cluster_map

        if self.cache.cluster_map is None:
            self.cache.cluster_map = build_cluster_map(self, progress)
            self.cache.stale_cluster_map = None
        return cast("ExfatClusterMap", self.cache.cluster_map)

    def check(self, progress: Progress) -> list[Finding]:
        from fatview.disk.exfat.check import check_exfat

        return list(check_exfat(self, progress))

    def claims(self, progress: Progress = current_progress) -> "Claims":
        from fatview.disk.exfat.claims import weigh_claims

        if self.cache.claims is None:
            self.cache.claims = weigh_claims(self, progress)
        return self.cache.claims

    def find_recoveries(self, progress: Progress) -> dict[int, Recovery]:
        from fatview.disk.exfat.deleted import find_recoveries

        return find_recoveries(self, progress)
