"""A FAT volume's boot sector and FATs. The sections named are those of the FAT specification."""

import struct
from itertools import pairwise

from fatview.disk.fat.geometry import MOST_FAT12_CLUSTERS, MOST_FAT16_CLUSTERS, Geometry
from fatview.errors import InputError
from fatview.learn.boot_programs import boot_sector_program
from fatview.learn.chance import Chance
from fatview.learn.recipe.medium import BOOT_SIGNATURE, HEADS, SECTOR_SIZE, SECTORS_PER_TRACK, Medium
from fatview.learn.recipe.tables import Area
from fatview.learn.sections import Section
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.fat import FIRST_CLUSTER, stored_bits
from fatview.units import ceil_div

FORMATS = ("fat12", "fat16", "fat32")
NAME_SIZE = 11
_VALUE_BITS = {"fat12": 12, "fat16": 16, "fat32": 28}
_CLUSTER_COUNTS = {
    "fat12": range(1, MOST_FAT12_CLUSTERS + 1),
    "fat16": range(MOST_FAT12_CLUSTERS + 1, MOST_FAT16_CLUSTERS + 1),
    "fat32": range(MOST_FAT16_CLUSTERS + 1, 1 << 28),
}
_CLUSTER_SECTORS = (1, 2, 4, 8, 16, 32, 64)
_SLOTS_PER_SECTOR = SECTOR_SIZE // SLOT_SIZE
_LARGEST_WORD = 0xFFFF
_FIXED_DISK_MEDIA = 0xF8
_FIRST_HARD_DISK = 0x80
_EXTENDED_SIGNATURE = 0x29
_FSINFO_SECTOR = 1
_BACKUP_SECTOR = 6
_FAT32_LEAST_RESERVED = 9
_FAT32_USUAL_RESERVED = 32
_USUAL_ROOT_ENTRIES = 512
_JUMP_SIZE = 3
# Sections 3.1 to 3.3, and 5.
_PARAMETERS = struct.Struct("<8sHBHBHHBHHHII")
_FAT32_PARAMETERS = struct.Struct("<I4xIHH12x")
_IDENTITY = struct.Struct("<BxB4s11s8s")
_FSINFO = struct.Struct("<4s480x4sII14x2s")


def _geometry(section: Section, sectors: int) -> Geometry:
    format_name = section.get("format")
    geometry = Geometry(
        sector_size=SECTOR_SIZE,
        sectors_per_cluster=section.choice("sectors_per_cluster", _CLUSTER_SECTORS, 1),
        reserved_sectors=section.number("reserved_sectors", 1, _LARGEST_WORD, 1),
        fat_count=section.choice("fat_count", (1, 2), 2),
        fat_sectors=0,
        root_entries=0,
        total_sectors=sectors,
        media=_FIXED_DISK_MEDIA,
        value_bits=_VALUE_BITS[format_name],
    )
    if format_name == "fat32":
        reserved = section.number("reserved_sectors", _FAT32_LEAST_RESERVED, _LARGEST_WORD, _FAT32_USUAL_RESERVED)
        geometry = geometry._replace(reserved_sectors=reserved, root_cluster=FIRST_CLUSTER)
    else:
        root_entries = section.number("root_entries", _SLOTS_PER_SECTOR, _LARGEST_WORD, _USUAL_ROOT_ENTRIES)
        if root_entries % _SLOTS_PER_SECTOR:
            section.fail("root_entries", f"root_entries must be a multiple of {_SLOTS_PER_SECTOR}, to fill its sectors")
        geometry = geometry._replace(root_entries=root_entries)
    # Enough for the clusters that there would be if the FATs took no room.
    entries = max(0, geometry.clusters_by_size) + FIRST_CLUSTER
    geometry = geometry._replace(fat_sectors=ceil_div(entries * stored_bits(geometry.value_bits), 8 * SECTOR_SIZE))
    counts = _CLUSTER_COUNTS[format_name]
    if geometry.clusters_by_size not in counts:
        found = f"{sectors:,} sectors give {max(0, geometry.clusters_by_size):,} clusters"
        section.fail("sectors", f"{found}, but {format_name} has {counts[0]:,} to {counts[-1]:,}")
    return geometry


class NewVolume:
    """Hands out clusters. `finish` writes the boot sector and the FATs."""

    def __init__(self, medium: Medium, area: Area) -> None:
        self.medium = medium
        self.area = area
        self.geometry = _geometry(area.section, area.sectors)
        label = area.section.get("label", "").upper()
        if len(label) > NAME_SIZE or not label.isascii():
            area.section.fail("label", f"a label has at most {NAME_SIZE} letters, without accents")
        self.label: bytes = label.encode()
        self._end_mark = (1 << self.geometry.value_bits) - 1
        self._fat = {0: self._end_mark & ~0xFF | _FIXED_DISK_MEDIA, 1: self._end_mark}

    def sector_offset(self, sector: int) -> int:
        return (self.area.lba + sector) * SECTOR_SIZE

    def cluster_offset(self, cluster: int) -> int:
        return self.sector_offset(self.geometry.data_sector) + (cluster - FIRST_CLUSTER) * self.geometry.cluster_size

    def take(self, clusters: int, lowest: int = FIRST_CLUSTER) -> range:
        """The first so many free ones in a row."""
        first = cluster = lowest
        while cluster < first + clusters:
            if cluster in self._fat:
                first = cluster + 1
            cluster += 1
        if cluster > self.geometry.clusters + FIRST_CLUSTER:
            raise InputError(f"{self.area.id} has no room for this; it has {self.geometry.clusters:,} clusters")
        self._fat.update(dict.fromkeys(range(first, cluster), self._end_mark))
        return range(first, cluster)

    def link(self, chain: list[int]) -> None:
        self._fat.update(pairwise(chain))

    def finish(self, chance: Chance) -> None:
        geometry = self.geometry
        boot_record = self._boot_sector(serial=chance.data(4))
        if geometry.is_fat32:
            free_clusters = geometry.clusters + FIRST_CLUSTER - len(self._fat)
            boot_record += _FSINFO.pack(b"RRaA", b"rrAa", free_clusters, max(self._fat), BOOT_SIGNATURE)
            boot_record += BOOT_SIGNATURE.rjust(SECTOR_SIZE, b"\0")
            self.medium.put(self.sector_offset(_BACKUP_SECTOR), boot_record)
        self.medium.put(self.sector_offset(0), boot_record)
        fat = self._packed_fat()
        for position in geometry.fat_positions:
            self.medium.put(self.sector_offset(0) + position, fat)

    def _packed_fat(self) -> bytes:
        """Two entries fill whole bytes at every width."""
        bits = stored_bits(self.geometry.value_bits)
        evens = range(0, max(self._fat) + 1, 2)
        pairs = (self._fat.get(even, 0) | self._fat.get(even + 1, 0) << bits for even in evens)
        return b"".join(pair.to_bytes(2 * bits // 8, "little") for pair in pairs)[: self.geometry.fat_size]

    def _boot_sector(self, serial: bytes) -> bytes:
        geometry = self.geometry
        is_small = geometry.total_sectors <= _LARGEST_WORD and not geometry.is_fat32
        fields = _PARAMETERS.pack(
            b"MSWIN4.1",
            SECTOR_SIZE,
            geometry.sectors_per_cluster,
            geometry.reserved_sectors,
            geometry.fat_count,
            geometry.root_entries,
            geometry.total_sectors if is_small else 0,
            geometry.media,
            0 if geometry.is_fat32 else geometry.fat_sectors,
            SECTORS_PER_TRACK,
            HEADS,
            self.area.lba,
            0 if is_small else geometry.total_sectors,
        )
        if geometry.is_fat32:
            fields += _FAT32_PARAMETERS.pack(geometry.fat_sectors, FIRST_CLUSTER, _FSINFO_SECTOR, _BACKUP_SECTOR)
        drive_number_offset = _JUMP_SIZE + len(fields)
        label = (self.label or b"NO NAME").ljust(NAME_SIZE)
        type_text = self.area.section.get("format").upper().encode().ljust(8)
        fields += _IDENTITY.pack(_FIRST_HARD_DISK, _EXTENDED_SIGNATURE, serial, label, type_text)
        # A short jump over the fields, counted from the no-op that follows it.
        jump = bytes([0xEB, len(fields) + 1, 0x90])
        code = boot_sector_program(_JUMP_SIZE + len(fields), drive_number_offset)
        return (jump + fields + code).ljust(SECTOR_SIZE - len(BOOT_SIGNATURE), b"\0") + BOOT_SIGNATURE
