"""The directories of a FAT volume."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from fatview.disk.directory_problem import DirectoryProblem
from fatview.disk.entry import Batch, Entry, Listing, Slots
from fatview.disk.fat.listing import parse_listing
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

    def directory_extents(
        self, directory: Entry, seen: set[int] | None = None
    ) -> tuple[list[Extent], DirectoryProblem | None]:
        geometry = self.volume.geometry
        if directory.is_root and geometry.root_cluster is None:
            return [Extent(self.volume.sector_offset(geometry.root_sector), geometry.root_entries * SLOT_SIZE)], None
        return super().directory_extents(directory, seen)

    def walk_in_batches(
        self, top: Entry, deleted: bool, on_problem: Callable[[Entry, str], None], progress: Progress
    ) -> Iterator[Batch]:
        from fatview.disk.fat.bulk import tree_batches

        batches = None if deleted else tree_batches(self.volume, top, self._clusters_above(top), progress)
        return batches or super().walk_in_batches(top, deleted, on_problem, progress)
