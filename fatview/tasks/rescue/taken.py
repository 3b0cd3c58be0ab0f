"""Which bytes of the disk are spoken for, across volumes whose clusters differ."""

from collections.abc import Iterable

import numpy as np

from fatview.disk.claims import RunSet
from fatview.disk.free_space import FreeSpace
from fatview.disk.model import Extent
from fatview.disk.volume import Volume
from fatview.structures.fat import FIRST_CLUSTER


class Taken:
    def __init__(self) -> None:
        # Its "clusters" are single bytes.
        self._bytes = RunSet.of(())

    def add(self, extents: Iterable[Extent]) -> None:
        offsets, sizes = np.fromiter((extent for extent in extents if extent.size), np.dtype((np.int64, 2))).T
        self._bytes |= RunSet(offsets, offsets + sizes - 1)

    def holds(self, offset: int) -> bool:
        return self._bytes.touches(offset, offset)

    @property
    def size(self) -> int:
        return self._bytes.clusters

    def space_of(self, volume: Volume) -> FreeSpace:
        """The volume's clusters of which no byte is taken."""
        first = (self._bytes.first - volume.data_offset) // volume.cluster_size + FIRST_CLUSTER
        last = (self._bytes.last - volume.data_offset) // volume.cluster_size + FIRST_CLUSTER
        is_inside = (last >= FIRST_CLUSTER) & (first <= volume.last_cluster)
        return FreeSpace(*RunSet(first[is_inside], last[is_inside]).gaps(volume.last_cluster))
