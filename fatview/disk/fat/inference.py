"""Working out a volume's layout from its FATs and directories, whatever its boot sector says.

1. Where FATs are seen to begin gives a few frames. Every cluster size and root directory that could fill one is tried.
2. The evidence decides between them. Where it cannot, what is left of the boot sector does, and then convention.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from fatview.disk.fat import conventions, sightings
from fatview.disk.fat.conventions import USUAL_SECTOR_SIZES
from fatview.disk.fat.directory_heuristics import share_of_likely_slots
from fatview.disk.fat.evidence import Evidence, begins_fat, weigh
from fatview.disk.fat.geometry import MOST_FAT12_CLUSTERS, MOST_FAT16_CLUSTERS, Geometry
from fatview.disk.fat.sightings import FatLayout
from fatview.disk.fat_table import FatTable
from fatview.progress import Progress
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Snapshot
from fatview.structures.boot import MEDIA_NAMES, SECTOR_SIZES
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.fat import FIRST_CLUSTER, FREE, bad_mark
from fatview.structures.names import DOT

NOTHING_STATED = Geometry(BLOCK_SIZE, 0, 0, 0, 0, 0, 0, 0)

_SECTORS_PER_CLUSTER = (1, 2, 4, 8, 16, 32, 64, 128)
# What the boot sector's fields can hold.
_MOST_IN_16_BITS = 0xFFFF
_MOST_IN_32_BITS = 0xFFFFFFFF
_MOST_CLUSTERS = {12: MOST_FAT12_CLUSTERS, 16: MOST_FAT16_CLUSTERS, 28: bad_mark(28) - FIRST_CLUSTER}
# A root that is not in the first cluster is looked for in so many, by so much of their start.
_ROOT_SEARCH_CLUSTERS = 256
_ROOT_SAMPLE_SIZE = 4 * SLOT_SIZE


class Site(NamedTuple):
    """Where a volume is looked for."""

    snapshot: Snapshot
    offset: int
    room: int
    # The user's, or the unit of the partition table.
    sector_size: int | None = None
    # At the start of a disk with no table, the volume may have lain in a partition.
    may_start_later: bool = False

    @property
    def end(self) -> int:
        return self.offset + self.room


class Layout(NamedTuple):
    offset: int
    geometry: Geometry

    @property
    def end(self) -> int:
        return self.offset + self.geometry.total_sectors * self.geometry.sector_size


def infer_layout(
    site: Site, stated: Geometry, present: Evidence | None, progress: Progress
) -> tuple[Layout, Evidence] | None:
    """The layout that fits best. `present` is the evidence for the stated geometry, if that opens."""
    weighed = []
    for layout in dict.fromkeys(_candidates(site, stated, progress)):
        progress(0, 1)
        evidence = weigh(site.snapshot, layout.offset, site.end - layout.offset, layout.geometry)
        if present is None or layout.geometry == stated or evidence.may_replace(present):
            weighed.append((layout, evidence))
    return max(weighed, key=lambda pair: _rank(site, stated, *pair), default=None)


def _rank(site: Site, stated: Geometry, layout: Layout, evidence: Evidence) -> tuple[int, ...]:
    geometry = layout.geometry
    # Damage that takes the boot sector often takes the first FAT too, so a missing copy does not count here.
    score = evidence.score + geometry.fat_count - evidence.fats
    kept_values = 0
    if stated != NOTHING_STATED:
        kept_values = sum(ours == theirs for ours, theirs in zip(geometry, stated, strict=True))
    has_usual_start = layout.offset == site.offset or layout.offset // BLOCK_SIZE in conventions.USUAL_FIRST_LBAS
    is_usual = has_usual_start and conventions.has_usual_reserved_area(geometry)
    fills_room = 0 <= site.end - layout.end < geometry.sector_size
    # Room for a FAT in front of the one that is left most likely held one. Behind it, a lost FAT needs evidence.
    fats_offset = layout.offset + geometry.fat_positions[0]
    has_all_fats = geometry.fat_count == evidence.fats
    return score, kept_values, geometry in conventions.FLOPPIES, is_usual, fills_room, -fats_offset, has_all_fats


def _candidates(site: Site, stated: Geometry, progress: Progress) -> Iterator[Layout]:
    stated_fats = FatLayout(stated.reserved_sectors * stated.sector_size, stated.fat_size, stated.fat_count)
    all_fats = []
    if all(stated_fats) and stated_fats.end < site.room:
        all_fats.append(stated_fats)
    heads = (site.snapshot.read(site.offset + position, BLOCK_SIZE) for position in stated_fats.positions)
    if not (all_fats and stated.fat_count == 2 and all(sightings.is_fat_start(head, site.room) for head in heads)):
        all_fats += sightings.fat_layouts(site.snapshot, site.offset, site.room, progress)
    for fats in dict.fromkeys(all_fats):
        yield from _Frame(site, stated, fats, progress).layouts()


class _Frame:
    """FATs in their places, and every way to complete a layout around them."""

    def __init__(self, site: Site, stated: Geometry, fats: FatLayout, progress: Progress) -> None:
        self._site = site
        self._snapshot = site.snapshot
        self._stated = stated
        self._fats = fats
        self._progress = progress
        # The root directory, or on FAT32 the first cluster.
        self._root_offset = site.offset + fats.end
        offsets = [site.offset + position for position in fats.positions]
        surviving = [offset for offset in offsets if begins_fat(self._snapshot.read(offset, BLOCK_SIZE))]
        self._fat_offset = (surviving or offsets)[0]
        self._fat_head = self._snapshot.read(self._fat_offset, BLOCK_SIZE) if surviving else b""

    def layouts(self) -> Iterator[Layout]:
        rooted = []
        may_be_fat32 = begins_fat(self._fat_head, 28) if self._fat_head else self._stated.is_fat32
        if may_be_fat32:
            for geometry in self._with_cluster_sizes(self._fat32_sector_sizes()):
                rooted += self._with_root_chains(geometry)
        for geometry in self._with_cluster_sizes([]):
            rooted += self._with_fixed_roots(geometry)
        for geometry in rooted:
            yield from self._with_totals(self._placed(geometry))

    def _with_cluster_sizes(self, hinted_sizes: list[int]) -> Iterator[Geometry]:
        """Files read alike under every sector size, so an unlikelier one is tried only for larger clusters."""
        largest_tried = 0
        for sector_size in self._sector_sizes(hinted_sizes):
            for sectors_per_cluster in _SECTORS_PER_CLUSTER:
                if sector_size * sectors_per_cluster > largest_tried or self._stated != NOTHING_STATED:
                    yield self._geometry(sector_size, sectors_per_cluster)
            largest_tried = sector_size * _SECTORS_PER_CLUSTER[-1]

    def _fat32_sector_sizes(self) -> list[int]:
        """Those that put FSInfo where it is, and then one that makes the reserved area the usual one."""
        sizes = [size for size in USUAL_SECTOR_SIZES if sightings.has_fsinfo(self._snapshot, self._site.offset, size)]
        # With the sizes in between, as much is more often one large cluster of small sectors.
        largest = USUAL_SECTOR_SIZES[-1]
        is_usual_in_largest = self._fats.reserved_size == conventions.USUAL_FAT32_RESERVED_SECTORS * largest
        return [*sizes, largest] if is_usual_in_largest else sizes

    def _sector_sizes(self, hinted_sizes: list[int]) -> list[int]:
        """The two likeliest."""
        stated = self._stated
        fats = self._fats
        sizes = [*hinted_sizes, BLOCK_SIZE, *reversed(USUAL_SECTOR_SIZES)]
        if self._site.sector_size:
            sizes = [self._site.sector_size]
        elif stated != NOTHING_STATED:
            sizes = [stated.sector_size, fats.reserved_size // max(1, stated.reserved_sectors), *sizes]
        possible = [size for size in dict.fromkeys(sizes) if size in SECTOR_SIZES]
        return [size for size in possible if not fats.reserved_size % size and not fats.fat_size % size][:2]

    def _geometry(self, sector_size: int, sectors_per_cluster: int) -> Geometry:
        stated = self._stated
        return stated._replace(
            sector_size=sector_size,
            sectors_per_cluster=sectors_per_cluster,
            reserved_sectors=self._fats.reserved_size // sector_size,
            fat_sectors=self._fats.fat_size // sector_size,
            fat_count=self._fats.fat_count,
            only_fat=stated.only_fat if (stated.only_fat or 0) < self._fats.fat_count else None,
            media=self._fat_head[0] if self._fat_head and stated.media not in MEDIA_NAMES else stated.media,
        )

    def _with_root_chains(self, geometry: Geometry) -> list[Geometry]:
        roots = [geometry.root_cluster or FIRST_CLUSTER, FIRST_CLUSTER]
        # Damage hardly ever leaves the usual value, so such a root is spoiled, not somewhere else.
        if geometry.root_cluster != FIRST_CLUSTER or self._snapshot.read(self._root_offset, len(DOT)) == DOT:
            roots += self._early_root(geometry.cluster_size)
        return [geometry._replace(value_bits=28, root_entries=0, root_cluster=root) for root in dict.fromkeys(roots)]

    def _early_root(self, cluster_size: int) -> list[int]:
        """The first early cluster that begins a chain and looks like a directory, but has no '.'."""
        for cluster in self._early_chain_starts:
            start = self._snapshot.read(self._root_offset + (cluster - FIRST_CLUSTER) * cluster_size, _ROOT_SAMPLE_SIZE)
            if not start.startswith(DOT[:1]) and share_of_likely_slots(start) == 1:
                return [cluster]
        return []

    @cached_property
    def _early_chain_starts(self) -> list[int]:
        fat = FatTable(self._snapshot, [self._fat_offset], 28, FIRST_CLUSTER + _ROOT_SEARCH_CLUSTERS)
        values = fat.values(FIRST_CLUSTER, _ROOT_SEARCH_CLUSTERS)
        followers = set(values)
        used = (cluster for cluster, value in enumerate(values, FIRST_CLUSTER) if value != FREE)
        return [cluster for cluster in used if cluster not in followers]

    def _with_fixed_roots(self, geometry: Geometry) -> list[Geometry]:
        if geometry.fat_sectors > _MOST_IN_16_BITS:
            return []
        seen_sizes = [self._blank_end_of_root or 0]
        if dot := self._first_dot:
            seen_sizes.insert(0, dot.offset - (dot.cluster - FIRST_CLUSTER) * geometry.cluster_size - self._root_offset)
        seen = [size // SLOT_SIZE for size in seen_sizes]
        counts = dict.fromkeys((geometry.root_entries, *conventions.USUAL_ROOT_ENTRIES, *seen))
        flat = geometry._replace(root_cluster=None, only_fat=None, fsinfo_sector=None, backup_sector=None)
        return [flat._replace(root_entries=count) for count in counts if 0 < count <= _MOST_IN_16_BITS]

    @cached_property
    def _first_dot(self) -> sightings.Dot | None:
        return sightings.first_dot(self._snapshot, self._root_offset, self._site.end, self._progress)

    @cached_property
    def _blank_end_of_root(self) -> int | None:
        return sightings.blank_end_of_root(self._snapshot, self._root_offset, _MOST_IN_16_BITS * SLOT_SIZE)

    def _placed(self, geometry: Geometry) -> Layout:
        site = self._site
        size = geometry.sector_size
        if not site.may_start_later or sightings.has_fsinfo(self._snapshot, site.offset, size):
            return Layout(site.offset, geometry)
        whole = _typed(geometry._replace(total_sectors=site.room // size))
        start_sector = conventions.likeliest_start(whole)
        moved = geometry._replace(reserved_sectors=geometry.reserved_sectors - start_sector)
        return Layout(site.offset + start_sector * size, moved)

    def _with_totals(self, layout: Layout) -> Iterator[Layout]:
        """The stated size, all the room there is, and as much of that as the FAT describes."""
        offset, geometry = layout
        room_sectors = min((self._site.end - offset) // geometry.sector_size, _MOST_IN_32_BITS)
        totals = [geometry.total_sectors, room_sectors]
        for value_bits in (28,) if geometry.is_fat32 else (16, 12):
            clusters = min(geometry.fat_capacity(value_bits), _MOST_CLUSTERS[value_bits])
            totals.append(min(room_sectors, geometry.data_sector + clusters * geometry.sectors_per_cluster))
        for total in dict.fromkeys(totals):
            whole = _typed(geometry._replace(total_sectors=total))
            is_storable = whole.reserved_sectors <= _MOST_IN_16_BITS
            if is_storable and 0 < whole.clusters_by_size <= _MOST_CLUSTERS[whole.value_bits]:
                yield Layout(offset, whole)


def _typed(geometry: Geometry) -> Geometry:
    if geometry.is_fat32:
        return geometry
    return geometry._replace(value_bits=12 if geometry.clusters_by_size <= MOST_FAT12_CLUSTERS else 16)
