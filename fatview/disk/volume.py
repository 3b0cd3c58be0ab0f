"""The one interface to a volume, and what every kind of volume does alike."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Self

from fatview.disk.chain import NO_CHAIN, Chain
from fatview.disk.decoder import Decoder
from fatview.disk.entry import Entry
from fatview.disk.fat_table import FatTable
from fatview.disk.findings import Finding
from fatview.disk.model import Extent, Kind, Region, Role
from fatview.disk.owners import Owners
from fatview.disk.recovery import Recovery
from fatview.disk.tree import DirectoryTree
from fatview.disk.volume_cache import VolumeCache, inherit
from fatview.errors import InputError
from fatview.progress import Progress, current_progress
from fatview.storage.snapshot import Patch, Snapshot, patched_ranges
from fatview.structures.codecs import Context
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.field import Record, Structure
from fatview.units import ceil_div

if TYPE_CHECKING:
    from fatview.disk.claims import Claims
    from fatview.disk.cluster_map import ClusterMap
    from fatview.disk.free_space import FreeSpace
    from fatview.disk.writer import VolumeWriter

# The limit of a volume outside any partition. It may claim more than the image holds; only the image's end stops it.
NO_LIMIT = 1 << 64


class Volume(ABC):
    """A volume as one snapshot shows it. Only its cache changes, so a worker thread can keep one."""

    type: str
    sector_size: int
    cluster_size: int
    clusters: int
    data_offset: int
    # As the volume itself states it.
    size: int
    root: Entry
    largest_directory_size: int
    map_title = "FAT map"
    deletion_words = "first byte of {} now E5"
    # What says which clusters are free, where that is not the FAT.
    bitmap_name = ""
    # Whether deleting a file may have cleared the upper half of its first cluster's number.
    may_clear_high_word = False
    # Whether rescue pieced it together. Such a volume has no FAT, and can only be read.
    is_found = False
    # Equal in two volumes whose every structure lies at the same place.
    shape: object

    def __init__(self, snapshot: Snapshot, id: str, offset: int, limit: int, codepage: str) -> None:
        """Nothing at or past `limit`, the end of the partition, counts as part of the volume."""
        self.snapshot = snapshot
        self.id = id
        self.offset = offset
        self.limit = limit
        self.codepage = codepage
        # What was odd or guessed when opening it.
        self.findings: list[Finding] = []
        self.cache = VolumeCache()

    # What each kind of volume provides

    @property
    @abstractmethod
    def fat(self) -> FatTable: ...

    @property
    @abstractmethod
    def tree(self) -> DirectoryTree: ...

    @property
    @abstractmethod
    def decoder(self) -> Decoder: ...

    @property
    @abstractmethod
    def label(self) -> str: ...

    @abstractmethod
    def writer(self, spares_deleted: bool = True) -> "VolumeWriter":
        """The one way to change its files. Without `spares_deleted` it takes the first free space, as a driver does."""

    @abstractmethod
    def is_free(self, cluster: int) -> bool: ...

    @abstractmethod
    def cluster_map(self, progress: Progress = current_progress) -> "ClusterMap":
        """Every cluster's state and owner. It reads the whole FAT and every directory, once."""

    @abstractmethod
    def claims(self, progress: Progress = current_progress) -> "Claims":
        """Whose each cluster is, by all the evidence. On a sound volume it costs about what the cluster map does."""

    @abstractmethod
    def find_deleted(self, space: "FreeSpace", progress: Progress) -> tuple[dict[int, Recovery], list[Entry]]:
        """What is left of the deleted directories, whose clusters it claims; and all deleted files, in them or not."""

    def surviving_chain(self, entry: Entry) -> Chain | None:
        """A deleted file's chain, where deleting leaves it and it has the file's length."""
        return None

    @abstractmethod
    def check(self, progress: Progress) -> list[Finding]:
        """All that is wrong inside the volume, beyond the `findings` of opening it."""

    def check_geometry(self, progress: Progress) -> list[Finding]:
        """The quick part of `check`: whether a wrong value makes files read wrongly with no other sign."""
        return []

    def check_start(self, lba_from_ebr: int | None) -> list[Finding]:
        """Whether a volume in a partition states its own start rightly. A logical one may count from its EBR."""
        return []

    @abstractmethod
    def _layout(self) -> list[Region]:
        """The regions, in order; what they leave out is reserved or slack."""

    @property
    def owners(self) -> Owners:
        return Owners(self)

    # Geometry

    @property
    def end(self) -> int:
        return min(self.offset + self.size, self.limit)

    @property
    def last_cluster(self) -> int:
        return self.clusters + FIRST_CLUSTER - 1

    @cached_property
    def context(self) -> Context:
        return Context(self.codepage, self.sector_size, self.cluster_size, self.last_cluster)

    @cached_property
    def regions(self) -> list[Region]:
        """They cover the volume without gaps."""
        regions = []
        position = self.offset
        data = Region("Data", Kind.DATA, self.data_offset, self.clusters * self.cluster_size, role=Role.DATA)
        for region in sorted([*self._layout(), data], key=lambda region: region.offset):
            if region.offset > position:
                regions.append(Region("Reserved", Kind.RESERVED, position, region.offset - position))
            if region.offset >= position and region.size:
                regions.append(region)
                position = region.end
        regions.append(Region("Volume slack", Kind.SLACK, position, self.end - position))
        cut = (region._replace(size=min(region.end, self.end) - region.offset) for region in regions)
        return [region for region in cut if region.size > 0]

    def region_at(self, offset: int) -> Region:
        return next(region for region in self.regions if offset < region.end)

    def cluster_offset(self, cluster: int) -> int:
        return self.data_offset + (cluster - FIRST_CLUSTER) * self.cluster_size

    def cluster_at(self, offset: int) -> int:
        return (offset - self.data_offset) // self.cluster_size + FIRST_CLUSTER

    def clusters_for(self, size: int) -> int:
        return ceil_div(size, self.cluster_size)

    def extents(self, chain: Chain) -> list[Extent]:
        return [Extent(self.cluster_offset(run.first), run.clusters * self.cluster_size) for run in chain.runs]

    # Reading

    def read(self, offset: int, size: int, is_glance: bool = False) -> bytes:
        """A glance takes only these bytes from the medium, and not the page around them."""
        read = self.snapshot.read_uncached if is_glance else self.snapshot.read
        return read(offset, min(size, self.limit - offset)) if offset < self.limit else b""

    def record(self, structure: Structure, offset: int, name: str = "") -> Record:
        return Record(structure, offset, self.read(offset, structure.size), self.context, name)

    def stated_chain(self, entry: Entry, most_clusters: int | None = None) -> Chain:
        """As the entry and the FAT tell it, whether or not the entry is live."""
        return self.fat.chain(entry.first_cluster, most_clusters)

    def chain_of(self, entry: Entry) -> Chain:
        """A deleted entry's is empty until `owners.recoveries` has been called, so that this is never slow."""
        if entry.kind == "dot" or (entry.kind == "label" and entry.deleted):
            return NO_CHAIN
        if not entry.deleted:
            return self.stated_chain(entry)
        recovery = (self.cache.recoveries or {}).get(entry.offset)
        return recovery.chain if recovery else NO_CHAIN

    def data_offset_of(self, entry: Entry) -> int | None:
        """Where a file's or directory's bytes begin."""
        if entry.is_root or (entry.kind == "dot" and not entry.first_cluster):
            if fixed := next((region for region in self.regions if region.kind == Kind.ROOT), None):
                return fixed.offset
            entry = self.root
        if entry.deleted and (runs := self.chain_of(entry).runs):
            return self.cluster_offset(runs[0].first)
        return self.cluster_offset(entry.first_cluster) if self.fat.is_cluster(entry.first_cluster) else None

    # Edits

    def patched(self, patches: Sequence[Patch]) -> Self:
        """This volume after patches that leave its shape alone."""
        check_inside(self, patches)
        edited = copy.copy(self)
        for name in list(vars(edited)):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(edited, name)
        edited.snapshot = self.snapshot.patched(patches)
        edited.cache = VolumeCache()
        inherit(edited, self, patched_ranges(patches))
        return edited


def check_inside(volume: Volume, patches: Iterable[Patch]) -> None:
    if any(patch.offset < volume.offset or patch.end > volume.limit for patch in patches):
        raise InputError(f"the edit would reach past the end of {volume.id}, which is shorter than its volume")


def size_findings(volume: Volume, size_position: int) -> list[Finding]:
    """Whether all of the volume is there. The boot sector states its size at `size_position`."""
    offset = volume.offset + size_position
    end = volume.offset + volume.size
    if end > volume.limit:
        room = volume.limit - volume.offset
        details = {"excess": end - volume.limit}
        return [Finding("volume-too-large", offset, expected=room, found=volume.size, details=details)]
    if end > volume.snapshot.size:
        excess = end - volume.snapshot.size
        # Old imaging tools drop an odd last sector. A check tells whether any file has data there.
        return [Finding("volume-cut-short", offset, is_mild=excess <= volume.cluster_size, details={"excess": excess})]
    return []
