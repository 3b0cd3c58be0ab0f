"""The directories of an exFAT volume."""

from typing import TYPE_CHECKING

from fatview.disk.chain import Chain, Ending
from fatview.disk.directory_problem import DirectoryProblem, Obstacle
from fatview.disk.entry import Entry, Listing, Slots
from fatview.disk.exfat.listing import parse_listing, stored_size
from fatview.disk.model import Extent
from fatview.disk.tree import DirectoryTree
from fatview.structures.directory import SLOT_SIZE

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume


class ExfatTree(DirectoryTree):
    volume: "ExfatVolume"

    def parse_directory(self, directory: Entry, slots: Slots) -> Listing:
        return parse_listing(directory, slots)

    def stated_root(self) -> Listing:
        """By the FAT alone. The claims rest on the bitmap, so its entry must be found without them."""
        return self.parse_directory(self.volume.root, self.read_slots(*self.stated_extents(self.volume.root)))

    def _stated_chain(self, directory: Entry) -> tuple[Chain, DirectoryProblem | None]:
        chain, problem = super()._stated_chain(directory)
        # A directory may have a size of 0, and then has no clusters (section 7.6.7).
        is_empty = chain.ending == Ending.EMPTY and not directory.is_root
        return chain, None if is_empty else problem

    def directory_extents(
        self, directory: Entry, seen: set[int] | None = None
    ) -> tuple[list[Extent], DirectoryProblem | None]:
        chain, problem = self._stated_chain(directory)
        if self._may_lie_otherwise(directory, chain, problem):
            best = self.volume.claims().reading(directory).chain
            if best.runs != chain.runs:
                chain = best
                problem = problem or DirectoryProblem(Obstacle.WRONG_LENGTH)
        return self._unseen(chain, problem, seen)

    def _may_lie_otherwise(self, directory: Entry, chain: Chain, problem: DirectoryProblem | None) -> bool:
        volume = self.volume
        if directory.deleted or directory.offset in volume.directory_chains:
            return False
        if problem:
            return problem.is_in_chain and problem.ending != Ending.UNREADABLE
        if not directory.is_root:
            return chain.clusters != volume.clusters_for(stored_size(directory))
        # The root has no size, but one with an end mark is whole.
        return any(volume.read(volume.cluster_offset(chain.runs[-1].last + 1) - SLOT_SIZE, 1))
