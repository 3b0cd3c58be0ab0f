"""A FAT12, FAT16 or FAT32 volume around files that lie on the disk already."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fatview.disk.chain import NO_CHAIN
from fatview.disk.fat.boot_writer import boot_sectors, new_boot_sector
from fatview.disk.fat.conventions import (
    FIXED_DISK_MEDIA,
    FLOPPIES,
    USUAL_BACKUP_SECTOR,
    USUAL_FAT32_RESERVED_SECTORS,
    USUAL_FAT_COUNT,
    USUAL_FSINFO_SECTOR,
    USUAL_ROOT_ENTRIES,
)
from fatview.disk.fat.directory_heuristics import DOTS_SIZE, dot_clusters
from fatview.disk.fat.geometry import CLUSTER_COUNTS, FAT32_BITS, MOST_SECTORS, MOST_SECTORS_PER_CLUSTER, Geometry
from fatview.disk.fat.spelling import new_slot
from fatview.disk.fat.volume import FatVolume
from fatview.disk.formatting import step
from fatview.disk.model import field_patches
from fatview.disk.rebuilding import Item, Rebuilder, Site, TakeRun, link
from fatview.disk.volume import Volume
from fatview.disk.writer import Step
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.boot import UNKNOWN_COUNT
from fatview.structures.directory import (
    ARCHIVE,
    CASE_FLAGS_AT,
    DIRECTORY,
    HIGH_WORD_BYTES,
    LABEL,
    LOW_WORD_BYTES,
    SLOT_SIZE,
    long_name_slots,
)
from fatview.structures.fat import FIRST_CLUSTER, end_mark, stored_bits
from fatview.structures.names import (
    DELETED_MARK,
    DOT,
    DOT_DOT,
    SHORT_NAME_SIZE,
    alias_for,
    exact_short_name,
    label_fault,
)
from fatview.text import count
from fatview.units import ceil_div, round_up

_MOST_IN_16_BITS = 0xFFFF
# The boot sector, FSInfo and one more sector; and their backups.
_FAT32_BOOT_SECTORS = 3
_LEAST_FAT32_RESERVED_SECTORS = USUAL_BACKUP_SECTOR + _FAT32_BOOT_SECTORS
# A second FAT is worth a tenth of the volume, since some devices know no other number.
_WORTH_OF_ONE_FAT = 0.9


class FatRebuilder(Rebuilder):
    def __init__(self, site: Site, root: Item, present: Volume | None, codepage: str) -> None:
        super().__init__(site, root, present, codepage)
        self._label_name = self._storable_label()
        if site.sectors_per_cluster > MOST_SECTORS_PER_CLUSTER:
            raise InputError(f"a FAT cluster has at most {MOST_SECTORS_PER_CLUSTER} sectors")
        self._kept = self._volume_to_keep()
        geometry = self._kept.geometry if self._kept else max(self._possible_geometries(), key=_worth, default=None)
        if geometry is None:
            raise InputError("no boot sector, FAT and root fit around its files")
        self._geometry = geometry
        self.type = f"FAT{stored_bits(geometry.value_bits)}"
        self.clusters = geometry.clusters
        self.size = geometry.total_sectors * geometry.sector_size
        self.has_usual_fats = bool(self._kept) or geometry.fat_count == USUAL_FAT_COUNT

    def _storable_label(self) -> bytes:
        """Empty if FAT cannot hold the label."""
        try:
            name = self.label.upper().encode(self.codepage).ljust(SHORT_NAME_SIZE)
        except UnicodeEncodeError:
            return b""
        is_storable = len(name) == SHORT_NAME_SIZE and name[0] != DELETED_MARK and not label_fault(name, self.codepage)
        return name if is_storable else b""

    # Geometry

    def _volume_to_keep(self) -> FatVolume | None:
        """The present one if its boot sector will do as it is, as after a quick format with the same settings."""
        present = self.present
        site = self.site
        if not isinstance(present, FatVolume) or present.findings or present.geometry.only_fat is not None:
            return None
        is_in_place = (present.offset, present.data_offset) == (site.offset, site.data_offset)
        has_same_units = (present.sector_size, present.cluster_size) == (site.sector_size, site.cluster_size)
        if present.is_fat32:
            holds_root = present.root.first_cluster == self.root.first_cluster
        else:
            holds_root = len(self._content(self.root)) <= present.geometry.root_entries * SLOT_SIZE
        holds_files = self.least_clusters <= present.clusters <= site.clusters
        return present if is_in_place and has_same_units and holds_root and holds_files else None

    def _possible_geometries(self) -> Iterator[Geometry]:
        """The likeliest first."""
        site = self.site
        root_slots = len(self._content(self.root)) // SLOT_SIZE
        for floppy in FLOPPIES:
            stated = (0, floppy.sector_size, floppy.total_sectors, floppy.data_sector, floppy.cluster_size)
            is_that_floppy = stated == (
                site.offset,
                site.sector_size,
                site.sectors,
                site.data_sector,
                site.cluster_size,
            )
            if is_that_floppy and root_slots <= floppy.root_entries and self.least_clusters <= floppy.clusters:
                yield floppy
                return
        slots_per_sector = site.sector_size // SLOT_SIZE
        root_sizes = [round_up(entries, slots_per_sector) for entries in (*USUAL_ROOT_ENTRIES, max(1, root_slots))]
        root_sizes = [entries for entries in root_sizes if root_slots <= entries <= _MOST_IN_16_BITS]
        for value_bits in CLUSTER_COUNTS:
            for fat_count in (USUAL_FAT_COUNT, 1):
                for root_entries in [0] if value_bits == FAT32_BITS else root_sizes:
                    if geometry := self._fitted(value_bits, fat_count, root_entries):
                        yield geometry

    def _fitted(self, value_bits: int, fat_count: int, root_entries: int) -> Geometry | None:
        """With as many clusters as the site has, and the FATs in front of them can describe."""
        site = self.site
        is_fat32 = value_bits == FAT32_BITS
        room_sectors = site.data_sector - root_entries * SLOT_SIZE // site.sector_size
        most_fat_sectors = (room_sectors - (_LEAST_FAT32_RESERVED_SECTORS if is_fat32 else 1)) // fat_count
        entry_bits = stored_bits(value_bits)
        clusters = min(
            site.clusters,
            CLUSTER_COUNTS[value_bits][-1],
            most_fat_sectors * site.sector_size * 8 // entry_bits - FIRST_CLUSTER,
            (MOST_SECTORS - site.data_sector) // site.sectors_per_cluster,
        )
        if clusters < self.least_clusters or clusters not in CLUSTER_COUNTS[value_bits]:
            return None
        fat_sectors = ceil_div((clusters + FIRST_CLUSTER) * entry_bits, site.sector_size * 8)
        reserved_sectors = room_sectors - fat_count * fat_sectors
        if reserved_sectors > _MOST_IN_16_BITS:
            return None
        geometry = Geometry(
            sector_size=site.sector_size,
            sectors_per_cluster=site.sectors_per_cluster,
            reserved_sectors=reserved_sectors,
            fat_count=fat_count,
            fat_sectors=fat_sectors,
            root_entries=root_entries,
            total_sectors=site.data_sector + clusters * site.sectors_per_cluster,
            media=FIXED_DISK_MEDIA,
            value_bits=value_bits,
        )
        if is_fat32:
            return geometry._replace(
                root_cluster=FIRST_CLUSTER, fsinfo_sector=USUAL_FSINFO_SECTOR, backup_sector=USUAL_BACKUP_SECTOR
            )
        return geometry

    # Building

    def steps(self, take: TakeRun) -> list[Step]:
        geometry = self._geometry
        in_clusters = self.directories
        if not geometry.is_fat32:
            self.root.chain = NO_CHAIN
            in_clusters = self.directories[1:]
        for directory in in_clusters:
            self._grow(directory, len(self._content(directory)), take)
        patches = [patch for item in in_clusters for patch in self._filling(item.chain, self._content(item))]
        if geometry.is_fat32:
            geometry = geometry._replace(root_cluster=self.root.first_cluster)
        else:
            root_offset = self.site.offset + geometry.root_sector * geometry.sector_size
            patches.append(Patch(root_offset, self._content(self.root).ljust(geometry.root_entries * SLOT_SIZE, b"\0")))
        fat = self._packed_fat()
        return [
            step(f"The entries go into {count(len(self.directories), 'directory', 'directories')}.", patches),
            step(
                "The FATs link each file's clusters where they lie.",
                (Patch(self.site.offset + position, fat) for position in geometry.fat_positions),
            ),
            self._boot_step(geometry),
        ]

    def _boot_step(self, geometry: Geometry) -> Step:
        free_clusters = self.clusters - sum(item.chain.clusters for item in self.items)
        if not self._kept:
            boot_area = self._boot_area(geometry, free_clusters)
            return step("The boot sector says where all of that is.", [Patch(self.site.offset, boot_area)])
        fsinfo = self._kept.fsinfo
        patches = field_patches(fsinfo.with_values(free_clusters=free_clusters), "free_clusters") if fsinfo else ()
        return step("FSInfo keeps a count of free clusters.", patches)

    def _packed_fat(self) -> bytes:
        """FAT specification, sections 4.1 and 4.2."""
        geometry = self._geometry
        end = end_mark(geometry.value_bits)
        fat = np.zeros(round_up(self.clusters + FIRST_CLUSTER, 2), np.uint32)
        fat[:FIRST_CLUSTER] = (end & ~0xFF | geometry.media, end)
        link(fat, (item.chain for item in self.items), end)
        entry_bits = stored_bits(geometry.value_bits)
        packed = _packed_in_12_bits(fat) if entry_bits == 12 else fat.astype(f"<u{entry_bits // 8}").tobytes()
        return packed[: geometry.fat_size].ljust(geometry.fat_size, b"\0")

    def _boot_area(self, geometry: Geometry, free_clusters: int) -> bytes:
        """The first reserved sectors. Those not in use are cleared, as another format's backup may lie there."""
        label = self._label_name.decode(self.codepage).rstrip()
        boot = new_boot_sector(geometry, self.site.offset, label if label.isascii() else "", self.serial)
        size = min(geometry.reserved_sectors, USUAL_FAT32_RESERVED_SECTORS) * geometry.sector_size
        return boot_sectors(boot, geometry, free_clusters, next_free=UNKNOWN_COUNT).ljust(size, b"\0")

    # Directories

    def _content(self, directory: Item) -> bytes:
        slots = [self._dots(directory, directory.parent) if directory.parent else self._label_slot()]
        old_slots = {child: _old_slots(child) for child in directory.children}
        live = [child for child in directory.children if not child.is_deleted]
        # Those that keep their slots have the first say in short names.
        owners: dict[bytes, Item] = {}
        for child in live:
            if old_slots[child] and child.name == child.entry.name:
                owners.setdefault(old_slots[child][-1][:SHORT_NAME_SIZE], child)
        keepers = set(owners.values())
        for child in directory.children:
            if child.is_deleted:
                slots += (bytes([DELETED_MARK]) + slot[1:] for slot in old_slots[child])
                continue
            *long_slots, slot = old_slots[child] if child in keepers else self._named(child, old_slots[child], owners)
            slots += (*long_slots, _pointed_at(slot, child.first_cluster))
        return b"".join(slots)

    def _named(self, item: Item, old_slots: list[bytes], owners: dict[bytes, Item]) -> list[bytes]:
        """Slots that spell its name, with a short name that joins those of `owners`."""
        exact = exact_short_name(item.name, self.codepage)
        if exact and exact[0] not in owners:
            short_name, case_flags = exact
            long_slots = []
        else:
            short_name = alias_for(item.name, owners)
            case_flags = 0
            long_slots = long_name_slots(item.name, short_name)
        owners[short_name] = item
        attributes = DIRECTORY if item.is_directory else ARCHIVE
        slot = bytearray(
            old_slots[-1] if old_slots else new_slot(short_name, attributes, item.when, size=item.entry.size)
        )
        slot[:SHORT_NAME_SIZE] = short_name
        slot[CASE_FLAGS_AT] = case_flags
        return [*long_slots, bytes(slot)]

    def _label_slot(self) -> bytes:
        return new_slot(self._label_name, LABEL, self.root.when) if self._label_name else b""

    def _dots(self, directory: Item, parent: Item) -> bytes:
        """'..' holds 0 for the root, on FAT32 too."""
        targets = (directory.first_cluster, parent.first_cluster if parent.parent else 0)
        if directory.source and directory.first_cluster:
            old_dots = directory.source.read(self.site.cluster_offset(directory.first_cluster), DOTS_SIZE)
            if dot_clusters(old_dots, is_fat32=True) == targets:
                return old_dots
        dots = zip((DOT, DOT_DOT), targets, strict=True)
        return b"".join(new_slot(name, DIRECTORY, directory.when, first_cluster=target) for name, target in dots)


def _worth(geometry: Geometry) -> float:
    return geometry.clusters * (1 if geometry.fat_count == USUAL_FAT_COUNT else _WORTH_OF_ONE_FAT)


def _old_slots(item: Item) -> list[bytes]:
    if item.source is None:
        return []
    return [item.source.read(offset, SLOT_SIZE) for offset in (*item.entry.slot_offsets, item.entry.offset)]


def _pointed_at(slot: bytes, cluster: int) -> bytes:
    high, low = divmod(cluster, 1 << 16)
    pointed = bytearray(slot)
    pointed[HIGH_WORD_BYTES] = high.to_bytes(2, "little")
    pointed[LOW_WORD_BYTES] = low.to_bytes(2, "little")
    return bytes(pointed)


def _packed_in_12_bits(fat: NDArray[np.uint32]) -> bytes:
    """Two entries share three bytes."""
    pairs = (fat[0::2] | fat[1::2] << 12).astype("<u4")
    return pairs.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
