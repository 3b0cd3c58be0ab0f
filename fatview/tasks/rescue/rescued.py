"""A file that a survey has found."""

from typing import Literal, NamedTuple

from fatview.disk.arranging.placing import ChainSource, Placing
from fatview.disk.entry import Entry
from fatview.disk.model import Extent
from fatview.disk.volume import Volume

Source = Literal["live", "deleted", "orphan", "carved"]


class Rescued(NamedTuple):
    volume: Volume
    entry: Entry
    source: Source
    placing: Placing

    @property
    def path(self) -> str:
        return self.entry.path

    @property
    def extents(self) -> list[Extent]:
        """Where its bytes lie on the disk, as far as they are known."""
        extents = []
        left_size = self.entry.size
        for extent in self.volume.extents(self.placing.chain):
            if left_size > 0:
                extents.append(Extent(extent.offset, min(extent.size, left_size)))
            left_size -= extent.size
        return extents

    @property
    def found_size(self) -> int:
        return min(self.entry.size, self.placing.chain.clusters * self.volume.cluster_size)

    @property
    def content(self) -> ChainSource:
        return ChainSource(self.volume, self.placing.chain, self.entry.size)
