"""The directories of a FAT volume."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from fatview.disk.chain import Chain, Ending
from fatview.disk.directory_problem import DirectoryProblem, Obstacle
from fatview.disk.entry import Batch, Entry, Listing, Slots
from fatview.disk.fat.listing import parse_listing
from fatview.disk.fat.spoiled import without_junk
from fatview.disk.model import Extent
from fatview.disk.tree import DirectoryTree
from fatview.progress import Progress
from fatview.structures.directory import SLOT_SIZE

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume


class FatTree(DirectoryTree):
    volume: "FatVolume"

    def parse_directory(self, directory: Entry, slots: Slots) -> Listing:
        return parse_listing(directory, slots, self.volume.codepage, self.volume.is_fat32)

    def stated_extents(
        self, directory: Entry, seen: set[int] | None = None
    ) -> tuple[list[Extent], DirectoryProblem | None]:
        geometry = self.volume.geometry
        if directory.is_root and geometry.root_cluster is None:
            return [Extent(self.volume.sector_offset(geometry.root_sector), geometry.root_entries * SLOT_SIZE)], None
        return super().stated_extents(directory, seen)

    def directory_extents(
        self, directory: Entry, seen: set[int] | None = None
    ) -> tuple[list[Extent], DirectoryProblem | None]:
        if directory.deleted or not directory.first_cluster:
            return self.stated_extents(directory, seen)
        known_chains = self.volume.cache.directory_chains
        if directory.offset not in known_chains:
            known_chains[directory.offset] = self._best_chain(directory)
        return self._unseen(*known_chains[directory.offset], seen)

    def _best_chain(self, directory: Entry) -> tuple[Chain, DirectoryProblem | None]:
        chain, problem = self._stated_chain(directory)
        is_broken = problem is not None and problem.is_in_chain and problem.ending != Ending.UNREADABLE
        if is_broken or self.is_disputed(directory.first_cluster):
            best = self.volume.claims().reading(directory).chain
            if best.runs != chain.runs:
                return best, problem or DirectoryProblem(Obstacle.DISPUTED_CHAIN)
        return chain, problem

    def is_disputed(self, first_cluster: int) -> bool:
        """Whether the FATs tell a directory's chain differently."""
        fat = self.volume.fat
        chain = fat.chain(first_cluster, max(1, self.volume.largest_directory_size // self.volume.cluster_size))
        others = [fat.copy_at(offset) for offset in fat.offsets[1:]]
        runs = [run for run in chain.runs for other in others if fat.raw(*run) != other.raw(*run)]
        # FAT12's entries share bytes, and a copy may be unreadable.
        said = ((fat.values(*run), other.values(*run)) for run in runs for other in others)
        return any(len(ours) == len(theirs) and ours != theirs for ours, theirs in said)

    def read_directory(self, directory: Entry, extents: Sequence[Extent], problem: DirectoryProblem | None) -> Slots:
        slots = self.read_slots(extents, problem)
        if directory.deleted:
            return slots
        return without_junk(slots, is_root=directory.is_root, largest_size=self.volume.size)

    def walk_in_batches(
        self, top: Entry, deleted: bool, on_problem: Callable[[Entry, str], None], progress: Progress
    ) -> Iterator[Batch]:
        from fatview.disk.fat.bulk import tree_batches

        batches = None if deleted else tree_batches(self.volume, top, self._clusters_above(top), progress)
        return batches or super().walk_in_batches(top, deleted, on_problem, progress)

    def deleted_entries(self) -> Iterator[Entry]:
        """Where no directory is damaged, only those with deleted slots need reading."""
        cluster_map = self.volume.cluster_map()
        table = cluster_map.directory_slots
        if table.problems or table.impostors or table.spoiled:
            yield from super().deleted_entries()
            return
        self.volume.owners.recoveries()
        for directory in filter(None, map(self.entry_at, cluster_map.directories_with_deleted_slots())):
            for entry in self.listing(directory).children:
                if entry.deleted:
                    yield entry
                    if entry.kind == "dir":
                        yield from self.walk(entry, deleted=True)
