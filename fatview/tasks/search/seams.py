"""Where a chain leaves one cluster for another that does not follow it on the disk."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from fatview.disk.cluster_map import NOBODY, ClusterMap, Integers, State
from fatview.disk.model import Extent
from fatview.disk.volume import Volume
from fatview.progress import Progress


class Seams:
    """Each is the offset at which a fragment ends, and the one at which the next begins."""

    def __init__(self, pairs: Integers) -> None:
        self._pairs = pairs

    @cached_property
    def _by_end(self) -> tuple[Integers, Integers]:
        order = np.argsort(self._pairs[0], kind="stable")
        return self._pairs[0][order], self._pairs[1][order]

    @cached_property
    def _by_start(self) -> tuple[Integers, Integers]:
        order = np.argsort(self._pairs[1], kind="stable")
        return self._pairs[1][order], self._pairs[0][order]

    def ends_between(self, low: int, high: int) -> Integers:
        ends = self._by_end[0]
        return ends[ends.searchsorted(low) : ends.searchsorted(high)]

    def starts_between(self, low: int, high: int) -> Integers:
        starts = self._by_start[0]
        return starts[starts.searchsorted(low) : starts.searchsorted(high)]

    def after(self, offset: int, size: int) -> list[Extent]:
        """The bytes that follow in the chain, for one who has read up to this offset."""
        ends, starts = self._by_end
        extents = []
        index = int(ends.searchsorted(offset))
        while index < len(ends) and (step := int(ends[index]) - offset) < size:
            extents += [Extent(offset, step)] if step else []
            size -= step
            offset = int(starts[index])
            index = int(ends.searchsorted(offset, "right"))
        return [*extents, Extent(offset, size)]

    def before(self, offset: int, size: int) -> list[Extent]:
        """The bytes that the chain has in front of the one at this offset, in reading order."""
        starts, ends = self._by_start
        extents = []
        index = int(starts.searchsorted(offset, "right")) - 1
        while index >= 0 and (step := offset - int(starts[index])) < size:
            extents += [Extent(offset - step, step)] if step else []
            size -= step
            offset = int(ends[index])
            index = int(starts.searchsorted(offset)) - 1
        size = min(size, offset)
        return [Extent(offset - size, size), *reversed(extents)]


def find_seams(volumes: Sequence[Volume], progress: Progress) -> tuple[Seams, Seams]:
    """Those of all chains, be they live, lost, deleted or placed by the evidence; and those of directories alone."""
    everything = [_as_pairs([])]
    directories = [_as_pairs([])]
    for volume in volumes:
        cluster_map = volume.cluster_map(progress)
        leaving, arriving = _owned_seams(cluster_map)
        ends = volume.cluster_offset(0) + (cluster_map.last[leaving].astype(np.int64) + 1) * volume.cluster_size
        starts = volume.cluster_offset(0) + cluster_map.first[arriving].astype(np.int64) * volume.cluster_size
        owned = np.array([ends, starts])
        # Few, so they are not told apart.
        others = _as_pairs([*_lost_seams(volume, cluster_map), *_inferred_seams(volume, progress)])
        everything += [owned, others]
        directories += [owned[:, cluster_map.state[leaving] == State.DIRECTORY], others]
    return Seams(np.hstack(everything)), Seams(np.hstack(directories))


def _as_pairs(seams: list[tuple[int, int]]) -> Integers:
    return np.array(seams, np.int64).reshape(-1, 2).T


def _owned_seams(cluster_map: ClusterMap) -> tuple[Integers, Integers]:
    """The runs that a chain leaves, and those at which it arrives."""
    owned = np.flatnonzero(cluster_map.owner_index != NOBODY)
    in_order = owned[np.lexsort((cluster_map.position[owned], cluster_map.owner_index[owned]))]
    leaving = in_order[:-1]
    arriving = in_order[1:]
    is_seam = cluster_map.owner_index[leaving] == cluster_map.owner_index[arriving]
    is_seam &= cluster_map.last[leaving] + 1 != cluster_map.first[arriving]
    return leaving[is_seam], arriving[is_seam]


def _lost_seams(volume: Volume, cluster_map: ClusterMap) -> Iterator[tuple[int, int]]:
    for last in cluster_map.last[(cluster_map.state == State.LOST) & ~cluster_map.is_end].tolist():
        following = volume.fat.value(last) or 0
        if volume.fat.is_cluster(following) and following != last + 1:
            yield volume.cluster_offset(last + 1), volume.cluster_offset(following)


def _inferred_seams(volume: Volume, progress: Progress) -> Iterator[tuple[int, int]]:
    chains = [recovery.chain for recovery in volume.owners.recoveries(progress).values()]
    chains += [placement.chain for placement in volume.claims(progress).placements.values()]
    for chain in chains:
        for extent, following in pairwise(volume.extents(chain)):
            if extent.end != following.offset:
                yield extent.end, following.offset
