"""Choosing free clusters for a writer.

1. A cluster that the claims hold is never chosen, whatever the FAT or the bitmap says.
2. Blank clusters come first, then those with leftover content, and those of deleted files last.
3. Whatever is overwritten is named in a warning.
"""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from fatview.disk.chain import Chain
from fatview.disk.claims import RunSet
from fatview.disk.cluster_map import Integers, Mask
from fatview.disk.fat_table import CHUNK_ENTRIES
from fatview.errors import InputError
from fatview.storage.device import BLOCK_SIZE
from fatview.structures.fat import FIRST_CLUSTER
from fatview.text import count

if TYPE_CHECKING:
    from fatview.disk.volume import Volume

# On a well-used card no free cluster is blank, and reading them all would take minutes. So many are tried from the
# start of the volume, and as many from its end, which drivers reach last.
_MOST_MISSES = 4096
_MOST_FILES_NAMED = 3


def is_blank(volume: "Volume", cluster: int) -> bool:
    """All zeros, or all FFh as erased flash is. The first sector nearly always tells."""
    offset = volume.cluster_offset(cluster)
    for size in (BLOCK_SIZE, volume.cluster_size):
        data = volume.read(offset, min(size, volume.cluster_size))
        if not data or data[0] not in (0, 0xFF) or data.count(data[0]) < len(data):
            return False
    return True


class Allocator:
    def __init__(self, original: "Volume", free_mask: Callable[[int, int], Mask]) -> None:
        """`free_mask` tells which of so many clusters from a first one the volume calls free by now."""
        self._volume = original
        self._free_mask = free_mask
        self.warnings: list[str] = []

    def first_free(self, clusters: int, from_cluster: int) -> Chain:
        """As a driver chooses them: from here on, then from the start."""
        chosen = self._first(clusters, self._candidates(from_cluster))
        self._check_enough(len(chosen), clusters)
        return Chain.of_clusters(chosen)

    def least_harmful(self, clusters: int) -> Chain:
        recoveries = self._volume.owners.recoveries().values()
        deleted = RunSet.of(run for recovery in recoveries for run in recovery.chain.runs)
        chosen: set[int] = set()
        for backwards in (False, True):
            self._add_blank(chosen, clusters, self._without(deleted, self._candidates(backwards=backwards)))
        with_content = self._first(clusters - len(chosen), self._without(deleted, self._candidates()), chosen)
        chosen.update(with_content)
        of_deleted = self._first(clusters - len(chosen), self._candidates(), chosen)
        chosen.update(of_deleted)
        self._check_enough(len(chosen), clusters)
        if leftovers := sum(not is_blank(self._volume, cluster) for cluster in with_content):
            overwritten = f"leftover data in {count(leftovers, 'free cluster')}"
            self.warnings.append(f"no blank clusters were found, so {overwritten} will be overwritten")
        if of_deleted:
            self.warnings.append(f"there is no other room, so {self._deleted_files(of_deleted)} will be overwritten")
        return Chain.of_clusters(sorted(chosen))

    def _candidates(self, from_cluster: int = FIRST_CLUSTER, backwards: bool = False) -> Iterator[Integers]:
        volume = self._volume
        held = volume.claims().held
        # Clusters that the partition or the image does not hold cannot be written.
        end = min(volume.last_cluster + 1, volume.cluster_at(min(volume.limit, volume.snapshot.size)))
        step = -1 if backwards else 1
        for low, high in ((from_cluster, end), (FIRST_CLUSTER, min(from_cluster, end))):
            for start in range(low, high, CHUNK_ENTRIES)[::step]:
                free = start + np.flatnonzero(self._free_mask(start, min(CHUNK_ENTRIES, high - start)))
                yield free[~held.touching(free, free)][::step]

    @staticmethod
    def _without(spared: RunSet, candidates: Iterator[Integers]) -> Iterator[Integers]:
        return (clusters[~spared.touching(clusters, clusters)] for clusters in candidates)

    @staticmethod
    def _first(wanted: int, candidates: Iterator[Integers], taken: set[int] | None = None) -> list[int]:
        taken = taken or set()
        chosen: list[int] = []
        while len(chosen) < wanted and (clusters := next(candidates, None)) is not None:
            chosen += [cluster for cluster in clusters[: wanted + len(taken)].tolist() if cluster not in taken]
        return chosen[:wanted]

    def _add_blank(self, chosen: set[int], wanted: int, candidates: Iterator[Integers]) -> None:
        misses = 0
        while len(chosen) < wanted and (clusters := next(candidates, None)) is not None:
            for cluster in clusters[: wanted + _MOST_MISSES].tolist():
                if is_blank(self._volume, cluster):
                    chosen.add(cluster)
                else:
                    misses += 1
                if len(chosen) == wanted or misses == _MOST_MISSES:
                    return

    def _check_enough(self, found: int, wanted: int) -> None:
        if found < wanted:
            raise InputError(f"{self._volume.id} is full: {count(wanted, 'cluster')} needed, {found:,} free")

    def _deleted_files(self, clusters: list[int]) -> str:
        volume = self._volume
        taken = RunSet(np.array(clusters), np.array(clusters))
        entries = (entry for entry in volume.tree.walk(volume.root, deleted=True) if entry.deleted)
        paths = [entry.path for entry in entries if taken.touches_chain(volume.chain_of(entry))]
        others = len(paths) - _MOST_FILES_NAMED
        return f"the deleted {', '.join(paths[:_MOST_FILES_NAMED])}" + (f" and {others:,} more" if others > 0 else "")
