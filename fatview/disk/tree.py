"""Reading a volume's directories, and finding the way through them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.directory_problem import DirectoryProblem, Obstacle
from fatview.disk.entry import Batch, Entry, Listing, Slots, batch_of
from fatview.disk.model import Extent
from fatview.errors import InputError
from fatview.progress import Progress, current_progress
from fatview.structures.directory import SLOT_SIZE
from fatview.text import count
from fatview.units import round_down

if TYPE_CHECKING:
    from fatview.disk.volume import Volume

# Linux's longest path, 4,096 bytes, has room for no more levels.
DEEPEST_NESTING = 2048
NESTED_TOO_DEEP = DirectoryProblem(Obstacle.TOO_DEEP, limit=DEEPEST_NESTING)
# More than the tree pane and a walk have open at once.
_CACHED_LISTINGS = 128


class DirectoryTree(ABC):
    """A view of a volume. What it works out is kept in the volume's cache."""

    def __init__(self, volume: "Volume") -> None:
        self.volume = volume

    @abstractmethod
    def parse_directory(self, directory: Entry, slots: Slots) -> Listing: ...

    def stated_extents(
        self, directory: Entry, seen: set[int] | None = None
    ) -> tuple[list[Extent], DirectoryProblem | None]:
        """Where the FAT puts a directory, and why that is not all of it. `seen` gathers clusters; none comes twice."""
        return self._unseen(*self._stated_chain(directory), seen)

    def directory_extents(
        self, directory: Entry, seen: set[int] | None = None
    ) -> tuple[list[Extent], DirectoryProblem | None]:
        """The same by all the evidence, for a kind of volume that weighs more than the FAT."""
        return self.stated_extents(directory, seen)

    def _stated_chain(self, directory: Entry) -> tuple[Chain, DirectoryProblem | None]:
        volume = self.volume
        if directory.deleted:
            return volume.chain_of(directory), None
        chain = volume.stated_chain(directory, max(1, volume.largest_directory_size // volume.cluster_size))
        if chain.ending == Ending.END:
            return chain, None
        if chain.ending == Ending.CUT:
            return chain, DirectoryProblem(Obstacle.TOO_LONG, limit=volume.largest_directory_size // SLOT_SIZE)
        if chain.ending == Ending.EMPTY:
            return chain, DirectoryProblem(Obstacle.NO_CLUSTERS)
        problem = DirectoryProblem(Obstacle.BROKEN_CHAIN, ending=chain.ending)
        # The first cluster needs no FAT to be found.
        if not chain.runs and volume.fat.is_cluster(directory.first_cluster):
            chain = Chain([Run(directory.first_cluster, 1)], chain.ending)
        return chain, problem

    def _unseen(
        self, chain: Chain, problem: DirectoryProblem | None, seen: set[int] | None
    ) -> tuple[list[Extent], DirectoryProblem | None]:
        if seen is not None:
            for index, cluster in enumerate(chain):
                if cluster in seen:
                    shared = DirectoryProblem(Obstacle.SHARED_CLUSTER, cluster=cluster)
                    return self.volume.extents(chain.part(0, index)), shared
                seen.add(cluster)
        return self.volume.extents(chain), problem

    def read_directory(self, directory: Entry, extents: Sequence[Extent], problem: DirectoryProblem | None) -> Slots:
        """Its slots, as entries are to be read from them."""
        return self.read_slots(extents, problem)

    def read_slots(self, extents: Sequence[Extent], problem: DirectoryProblem | None = None) -> Slots:
        volume = self.volume
        pieces = []
        found = []
        for extent in extents:
            readable = list(volume.snapshot.read_around(extent.offset, min(extent.end, volume.limit) - extent.offset))
            for offset, data in readable:
                skip = (extent.offset - offset) % SLOT_SIZE
                if size := round_down(max(0, len(data) - skip), SLOT_SIZE):
                    pieces.append(data[skip : skip + size])
                    found.append(Extent(offset + skip, size))
            if sum(len(data) for _, data in readable) < extent.size:
                problem = DirectoryProblem(Obstacle.UNREADABLE)
        return Slots(found, b"".join(pieces), problem)

    def listing(self, directory: Entry) -> Listing:
        cache = self.volume.cache
        extents, problem = self.directory_extents(directory)
        key = (directory.entry_offsets, directory.path, directory.deleted, tuple(extents), problem)
        listing = cache.listings.get(key)
        if listing is None:
            if len(cache.listings) >= _CACHED_LISTINGS:
                cache.listings = {}
            listing = self.parse_directory(directory, self.read_directory(directory, extents, problem))
            cache.listings[key] = listing
        return listing

    def walk(
        self, top: Entry, deleted: bool = False, on_problem: Callable[[Entry, str], None] = lambda *_: None
    ) -> Iterator[Entry]:
        """Everything under a directory, each directory followed by its content. No cluster is listed twice."""
        if deleted:
            self.volume.owners.recoveries()
        seen = self._clusters_above(top)

        def children(directory: Entry) -> Iterator[Entry]:
            if len(directory.parent_offsets) >= DEEPEST_NESTING:
                on_problem(directory, str(NESTED_TOO_DEEP))
                return iter(())
            slots = self.read_directory(directory, *self.directory_extents(directory, seen))
            if slots.problem and not directory.deleted:
                on_problem(directory, str(slots.problem))
            elif slots.spoiled_offsets:
                on_problem(directory, f"{count(len(slots.spoiled_offsets), 'sector')} of it hold no entries")
            return iter(self.parse_directory(directory, slots).children)

        stack = [children(top)]
        while stack:
            entry = next(stack[-1], None)
            if entry is None:
                stack.pop()
            elif deleted or not entry.deleted:
                if entry.kind == "dir":
                    current_progress(0, 1)
                yield entry
                if entry.kind == "dir":
                    stack.append(children(entry))

    def walk_in_batches(
        self, top: Entry, deleted: bool, on_problem: Callable[[Entry, str], None], progress: Progress
    ) -> Iterator[Batch]:
        """The same as `walk`, for a volume that has a quicker way to list much."""
        return map(batch_of, self.walk(top, deleted, on_problem))

    def deleted_entries(self) -> Iterator[Entry]:
        """All of the volume's, in deleted directories too."""
        return (entry for entry in self.walk(self.volume.root, deleted=True) if entry.deleted)

    def _clusters_above(self, directory: Entry) -> set[int]:
        clusters: set[int] = set()
        for ancestor in self.lineage(directory)[:-1]:
            self.directory_extents(ancestor, clusters)
        return clusters

    def find(self, path: str) -> Entry:
        entries = [self.volume.root]
        for name in path.replace("\\", "/").split("/"):
            if name == "..":
                entries = entries[:-1] or entries
            elif name not in ("", "."):
                entries.append(self._child(entries[-1], name))
        return entries[-1]

    def _child(self, directory: Entry, name: str) -> Entry:
        if directory.kind != "dir":
            raise InputError(f"{self.volume.id}:{directory.path} is a file, not a directory")
        listing = self.listing(directory)
        entry = listing.find(name) or listing.find(name.strip())
        if entry is None:
            cause = f" ({listing.slots.problem})" if listing.slots.problem else ""
            raise InputError(f"{self.volume.id}:{directory.path} holds no '{name}'{cause}")
        if entry.deleted:
            self.volume.owners.recoveries()
        return entry

    def entry_at(self, entry_offsets: tuple[int, ...]) -> Entry | None:
        """The entry that these offsets lead to now, from the root down."""
        known_entries = self.volume.cache.entries_by_offsets
        known_depth = len(entry_offsets)
        while known_depth and entry_offsets[:known_depth] not in known_entries:
            known_depth -= 1
        entry = known_entries[entry_offsets[:known_depth]] if known_depth else self.volume.root
        for depth in range(known_depth, len(entry_offsets)):
            entry = self.listing(entry).by_slot.get(entry_offsets[depth]) if entry and entry.kind == "dir" else None
            known_entries[entry_offsets[: depth + 1]] = entry
        return entry

    def lineage(self, entry: Entry) -> list[Entry]:
        """The root, the directories on the way, and the entry."""
        ancestors = (self.entry_at(entry.parent_offsets[:depth]) for depth in range(len(entry.entry_offsets)))
        return [*filter(None, ancestors), entry]

    def parent_of(self, entry: Entry) -> Entry:
        return self.entry_at(entry.parent_offsets) or self.volume.root
