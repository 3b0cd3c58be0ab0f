"""The one interface to a volume, and what every kind of volume does alike."""

import copy
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Self

from fatview.disk.chain import NO_CHAIN, Chain, Ending
from fatview.disk.entry import Batch, Entry, Listing, Slots, batch_of
from fatview.disk.file_bytes import file_bytes
from fatview.disk.model import Companion, Extent, Fact, Finding, Kind, Region
from fatview.disk.recovery import Recovery, overwritten
from fatview.disk.table import FatTable
from fatview.errors import InputError
from fatview.progress import Progress, ambient
from fatview.storage.snapshot import Patch, Snapshot
from fatview.structures.codecs import Context
from fatview.structures.fat import FIRST_CLUSTER, entry_structure
from fatview.structures.field import Field, Record, Structure
from fatview.text import human_size

if TYPE_CHECKING:
    from fatview.disk.allocation import Allocation

DEEPEST_NESTING = 2048
_CACHED_LISTINGS = 128
_REMEMBERED_FILES = 4


class Owner(NamedTuple):
    entry: Entry
    # How many of its clusters come before this one.
    clusters_before: int


class Volume(ABC):
    """A volume as one snapshot shows it. Only its caches change, so a worker thread can keep one."""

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
    # Whether deleting a file may have cleared the upper half of its first cluster's number.
    may_clear_high_word = False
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
        self.ready_allocation: Allocation | None = None
        # From before the latest edits: a hint that is checked before it is believed.
        self.stale_allocation: Allocation | None = None
        self.ready_recoveries: dict[int, Recovery] | None = None
        self._listings: dict[object, Listing] = {}
        self._trails: list[tuple[int, ...]] = []
        self._entries_by_trail: dict[tuple[int, ...], Entry | None] = {}

    @property
    @abstractmethod
    def table(self) -> FatTable: ...

    @property
    @abstractmethod
    def label(self) -> str: ...

    @property
    def boot_label(self) -> str:
        """A second label that the boot sector holds, if any."""
        return ""

    @property
    @abstractmethod
    def landmarks(self) -> list[Extent]:
        """The bytes that tell this volume from others and do not change in normal use."""

    @abstractmethod
    def facts(self) -> list[Fact]:
        """What follows from the boot sector."""

    @abstractmethod
    def companions(self, before: Record, after: Record, fields: list[Field], entry: Entry | None) -> list[Companion]:
        """What must change along with these fields."""

    @abstractmethod
    def renaming(self, entry: Entry, name: str) -> tuple[tuple[Patch, ...], int]:
        """The patches that give an entry any new name, and the entry's offset after them."""

    def cluster_facts(self, cluster: int) -> list[Fact]:
        """What this kind of volume knows of a cluster besides its FAT entry."""
        return []

    @abstractmethod
    def slot_structure(self, slot: bytes) -> Structure: ...

    @abstractmethod
    def is_free(self, cluster: int) -> bool: ...

    @abstractmethod
    def parse_directory(self, directory: Entry, slots: Slots) -> Listing: ...

    @abstractmethod
    def _layout(self) -> list[Region]:
        """The regions, in order; what they leave out is reserved or slack."""

    @abstractmethod
    def _build_allocation(self, progress: Progress) -> "Allocation": ...

    @abstractmethod
    def _find_recoveries(self, progress: Progress) -> dict[int, Recovery]: ...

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
        regions, position = [], self.offset
        data = Region("Data", Kind.DATA, self.data_offset, self.clusters * self.cluster_size)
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

    def fat_entry_offset(self, cluster: int) -> int:
        return self.table.offsets[0] + self.table.position(cluster)

    def read(self, offset: int, size: int) -> bytes:
        return self.snapshot.read(offset, min(size, self.limit - offset)) if offset < self.limit else b""

    def record(self, structure: Structure, offset: int, name: str = "") -> Record:
        return Record(structure, offset, self.read(offset, structure.size), self.context, name)

    def slot_record(self, offset: int) -> Record:
        slot = self.read(offset, 32)
        return Record(self.slot_structure(slot), offset, slot, self.context)

    def content_records(self, owner: Owner, start: int, end: int) -> Iterator[Record]:
        """The structures in a part of one cluster, or of a fixed root directory."""
        if owner.entry.kind == "dir":
            yield from map(self.slot_record, range(start - (start - self.offset) % 32, end, 32))

    def entry_records(self, entry: Entry) -> list[Record]:
        """The slots that say what an entry is, apart from those that only spell its name."""
        return [self.slot_record(entry.offset)]

    def fat_record(self, cluster: int, copy_offset: int | None = None) -> Record:
        offset = (self.table.offsets[0] if copy_offset is None else copy_offset) + self.table.position(cluster)
        return self.record(entry_structure(self.table.value_bits, cluster), offset, f"FAT entry {cluster:,}")

    def finding(self, finding: Finding) -> Finding:
        return finding._replace(volume=self.id)

    def size_findings(self, size_position: int) -> list[Finding]:
        """Whether all of the volume is there. The boot sector states its size at `size_position`."""
        offset, end = self.offset + size_position, self.offset + self.size
        if end > self.limit:
            message = f"the volume is {human_size(end - self.limit)} larger than its partition, and is cut off there"
            return [
                Finding("volume-too-large", "error", offset, message, f"{self.limit - self.offset:,}", f"{self.size:,}")
            ]
        if end > self.snapshot.size:
            message = f"the image ends {human_size(end - self.snapshot.size)} before the volume does"
            # Old imaging tools drop an odd last sector. A check tells whether any file has data there.
            is_slight = end - self.snapshot.size <= self.cluster_size
            return [Finding("volume-cut-short", "warning" if is_slight else "error", offset, message)]
        return []

    def check_inside(self, patches: Iterable[Patch]) -> None:
        if any(patch.offset < self.offset or patch.end > self.limit for patch in patches):
            raise InputError(f"the edit would reach past the end of {self.id}, which is shorter than its volume")

    # Files and directories

    def chain_of(self, entry: Entry) -> Chain:
        if entry.kind in ("dot", "label") and (entry.deleted or entry.kind == "dot"):
            return NO_CHAIN
        return self._deleted_chain(entry) if entry.deleted else self._live_chain(entry)

    def _live_chain(self, entry: Entry, most_clusters: int | None = None) -> Chain:
        return self.table.chain(entry.first_cluster, most_clusters)

    def _deleted_chain(self, entry: Entry) -> Chain:
        """Empty until `recoveries` has been called, so that it is never slow."""
        recovery = (self.ready_recoveries or {}).get(entry.offset)
        return recovery.chain if recovery else NO_CHAIN

    def recoveries(self, progress: Progress = ambient) -> dict[int, Recovery]:
        """What is left of each deleted file and directory, by the offset of its entry."""
        if self.ready_recoveries is None:
            self.allocation(progress)
            self.ready_recoveries = self._find_recoveries(progress)
            self._entries_by_trail = {}
        return self.ready_recoveries

    def recovery(self, entry: Entry) -> Recovery:
        return self.recoveries().get(entry.offset) or overwritten("its directory cannot be trusted")

    def extents(self, chain: Chain) -> list[Extent]:
        return [Extent(self.cluster_offset(run.first), run.clusters * self.cluster_size) for run in chain.runs]

    def data_offset_of(self, entry: Entry) -> int | None:
        """Where a file's or directory's bytes begin."""
        if entry.is_root or (entry.kind == "dot" and not entry.first_cluster):
            if fixed := next((region for region in self.regions if region.kind == Kind.ROOT), None):
                return fixed.offset
            entry = self.root
        if entry.deleted and (runs := self._deleted_chain(entry).runs):
            return self.cluster_offset(runs[0].first)
        return self.cluster_offset(entry.first_cluster) if self.table.is_cluster(entry.first_cluster) else None

    def directory_extents(self, directory: Entry, seen: set[int] | None = None) -> tuple[list[Extent], str]:
        """Where a directory lies, and why that is not all of it. `seen` gathers clusters, and none is given twice."""
        if directory.deleted:
            chain, problem = self._deleted_chain(directory), ""
        else:
            chain = self._live_chain(directory, max(1, self.largest_directory_size // self.cluster_size))
            problem = "" if chain.ending == Ending.END else f"its chain ends in {chain.ending.value}"
            if chain.ending == Ending.CUT:
                problem = f"it is longer than {self.largest_directory_size // 32:,} slots"
            elif chain.ending == Ending.EMPTY:
                problem = "it has no clusters"
        if seen is not None:
            for index, cluster in enumerate(chain):
                if cluster in seen:
                    chain, problem = chain.part(0, index), f"its cluster {cluster:,} is another directory's too"
                    break
                seen.add(cluster)
        return self.extents(chain), problem

    def read_slots(self, extents: Sequence[Extent], problem: str = "") -> Slots:
        pieces, found = [], []
        for extent in extents:
            readable = list(self.snapshot.read_around(extent.offset, min(extent.end, self.limit) - extent.offset))
            for offset, data in readable:
                skip = (extent.offset - offset) % 32
                if size := max(0, len(data) - skip) // 32 * 32:
                    pieces.append(data[skip : skip + size])
                    found.append(Extent(offset + skip, size))
            if sum(len(data) for _, data in readable) < extent.size:
                problem = "part of it is missing or unreadable"
        return Slots(found, b"".join(pieces), problem)

    def listing(self, directory: Entry) -> Listing:
        extents, problem = self.directory_extents(directory)
        key = (directory.full_trail, directory.path, directory.deleted, tuple(extents), problem)
        listing = self._listings.get(key)
        if listing is None:
            if len(self._listings) >= _CACHED_LISTINGS:
                self._listings = {}
            listing = self._listings[key] = self.parse_directory(directory, self.read_slots(extents, problem))
        return listing

    def walk(
        self, top: Entry, deleted: bool = False, on_problem: Callable[[Entry, str], None] = lambda *_: None
    ) -> Iterator[Entry]:
        """Everything under a directory, each directory followed by its content. No cluster is listed twice."""
        if deleted:
            self.recoveries()
        seen = self._clusters_above(top)

        def children(directory: Entry) -> Iterator[Entry]:
            if len(directory.trail) >= DEEPEST_NESTING:
                on_problem(directory, f"it is nested more than {DEEPEST_NESTING:,} deep")
                return iter(())
            slots = self.read_slots(*self.directory_extents(directory, seen))
            if slots.problem and not directory.deleted:
                on_problem(directory, slots.problem)
            return iter(self.parse_directory(directory, slots).children)

        stack = [children(top)]
        while stack:
            entry = next(stack[-1], None)
            if entry is None:
                stack.pop()
            elif deleted or not entry.deleted:
                if entry.kind == "dir":
                    ambient(0, 1)
                yield entry
                if entry.kind == "dir":
                    stack.append(children(entry))

    def walk_in_batches(
        self, top: Entry, deleted: bool, on_problem: Callable[[Entry, str], None], progress: Progress
    ) -> Iterator[Batch]:
        """The same as `walk`, for a volume that has a quicker way to list much."""
        return map(batch_of, self.walk(top, deleted, on_problem))

    def _clusters_above(self, directory: Entry) -> set[int]:
        clusters: set[int] = set()
        for ancestor in self.lineage(directory)[:-1]:
            self.directory_extents(ancestor, clusters)
        return clusters

    def find(self, path: str) -> Entry:
        entries = [self.root]
        for name in path.replace("\\", "/").split("/"):
            if name == "..":
                entries = entries[:-1] or entries
            elif name not in ("", "."):
                if entries[-1].kind != "dir":
                    raise InputError(f"{self.id}:{entries[-1].path} is a file, not a directory")
                listing = self.listing(entries[-1])
                entry = listing.find(name) or listing.find(name.strip())
                if entry is None:
                    cause = f" ({listing.slots.problem})" if listing.slots.problem else ""
                    raise InputError(f"{self.id}:{entries[-1].path} holds no '{name}'{cause}")
                if entry.deleted:
                    self.recoveries()
                entries.append(entry)
        return entries[-1]

    def entry_by_trail(self, trail: tuple[int, ...]) -> Entry | None:
        """The entry that a trail leads to now."""
        known = len(trail)
        while known and trail[:known] not in self._entries_by_trail:
            known -= 1
        entry = self._entries_by_trail[trail[:known]] if known else self.root
        for depth in range(known, len(trail)):
            entry = self.listing(entry).by_slot.get(trail[depth]) if entry and entry.kind == "dir" else None
            self._entries_by_trail[trail[: depth + 1]] = entry
        return entry

    def lineage(self, entry: Entry) -> list[Entry]:
        """The root, the directories on the way, and the entry."""
        ancestors = (self.entry_by_trail(entry.trail[:depth]) for depth in range(len(entry.full_trail)))
        return [*filter(None, ancestors), entry]

    def parent_of(self, entry: Entry) -> Entry:
        return self.entry_by_trail(entry.trail) or self.root

    def read_file(self, entry: Entry) -> Iterator[bytes]:
        """The file's bytes. Raises Incomplete after the last that could be read."""
        return file_bytes(self, entry)

    # Who owns a cluster

    def allocation(self, progress: Progress = ambient) -> "Allocation":
        """Every cluster's state and owner. It reads the whole FAT and every directory, once."""
        if self.ready_allocation is None:
            self.ready_allocation = self._build_allocation(progress)
            self.stale_allocation = None
        return self.ready_allocation

    def remember(self, entry: Entry) -> None:
        """Ask this file first who owns a cluster. That needs no allocation, and settles cross-links."""
        trail = entry.full_trail
        if self._trails[:1] != [trail]:
            self._trails[:] = [trail, *(each for each in self._trails if each != trail)][:_REMEMBERED_FILES]

    def owner(self, cluster: int, wait: bool = True) -> Owner | None:
        """Without `wait`, None may also mean that the allocation is not ready."""
        for trail in (*(each[:depth] for each in self._trails for depth in (len(each), len(each) - 1)), ()):
            if owner := self._owner_if(trail, cluster):
                return owner
        allocation = self.allocation() if wait else self.ready_allocation or self.stale_allocation
        found = allocation.owner(cluster) if allocation else None
        if found is None:
            return None
        if allocation is not self.ready_allocation:
            return self._owner_if(found[0], cluster)
        entry = self.entry_by_trail(found[0])
        return Owner(entry, found[1]) if entry else None

    def _owner_if(self, trail: tuple[int, ...], cluster: int) -> Owner | None:
        entry = self.entry_by_trail(trail)
        index = self.chain_of(entry).index_of(cluster) if entry else None
        return Owner(entry, index) if entry and index is not None else None

    # Edits

    def patched(self, patches: Sequence[Patch]) -> Self:
        """This volume after patches that leave its shape alone."""
        self.check_inside(patches)
        edited = copy.copy(self)
        for name in list(vars(edited)):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(edited, name)
        Volume.__init__(edited, self.snapshot.patched(patches), self.id, self.offset, self.limit, self.codepage)
        edited.findings = self.findings
        edited.inherit(self, sorted({offset for patch in patches for offset in patch.block_offsets()}))
        return edited

    def inherit_hints(self, earlier: "Volume") -> None:
        """Take over what is checked before use, and so is safe after any change."""
        self._trails = earlier._trails
        if earlier.shape == self.shape:
            self.stale_allocation = earlier.ready_allocation or earlier.stale_allocation

    def inherit(self, earlier: "Volume", touched_blocks: Sequence[int]) -> None:
        """Keep what was worked out for the same volume before an edit, unless the edit's blocks feed it."""
        self.inherit_hints(earlier)
        if (earlier.shape, earlier.limit, earlier.codepage) != (self.shape, self.limit, self.codepage):
            return

        def is_touched(extent: Extent) -> bool:
            found = bisect_left(touched_blocks, extent.offset - 511)
            return found < len(touched_blocks) and touched_blocks[found] < extent.end

        listings = dict(earlier._listings).items()
        self._listings = {key: each for key, each in listings if not any(map(is_touched, each.slots.extents))}
        if not any(is_touched(Extent(offset, self.table.size)) for offset in self.table.offsets):
            self.table.chains = dict(earlier.table.chains)
        allocation = earlier.ready_allocation
        if allocation and not any(map(is_touched, allocation.sources)):
            self.ready_allocation, self.stale_allocation = allocation, None
