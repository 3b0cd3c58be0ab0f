"""Choosing free clusters for a writer.

1. A cluster that the claims hold is never chosen, whatever the FAT or the bitmap says, unless the writer gives it up.
2. Blank clusters come first, then those with leftover content, then those given up, and those of deleted files last.
3. Whatever is overwritten is named in a warning.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from fatview.disk.chain import NO_CHAIN, Chain, Run, joined
from fatview.disk.claims import RunSet
from fatview.disk.cluster_map import Integers, Mask
from fatview.disk.fat_table import CHUNK_ENTRIES
from fatview.errors import InputError
from fatview.progress import current_progress
from fatview.storage.device import BLOCK_SIZE
from fatview.structures.fat import FIRST_CLUSTER
from fatview.text import count, human_size

if TYPE_CHECKING:
    from fatview.disk.volume import Volume

# On a well-used card no free cluster is blank, and reading them all would take minutes. So many are tried from the
# start of the volume, and as many from its end, which drivers reach last.
_MOST_MISSES = 4096
_MOST_FILES_NAMED = 3
# Clusters are tested for blankness so many at a time, in reads of at most this size.
_FEWEST_TESTED = 64
_READ_SIZE = 1 << 20
_BLANK_BYTES = (0, 0xFF)


def is_blank(volume: "Volume", cluster: int) -> bool:
    """All zeros, or all FFh as erased flash is. The first sector nearly always tells."""
    offset = volume.cluster_offset(cluster)
    for size in (BLOCK_SIZE, volume.cluster_size):
        data = volume.read(offset, min(size, volume.cluster_size))
        if not data or data[0] not in _BLANK_BYTES or data.count(data[0]) < len(data):
            return False
    return True


def _blank_mask(volume: "Volume", clusters: Integers) -> Mask:
    """The same for many, which come in rising or in falling order. Holes in an image are not read."""
    start = volume.cluster_offset(int(clusters.min()))
    end = volume.cluster_offset(int(clusters.max()) + 1)
    ranges = np.array(volume.snapshot.data_ranges(start, end), np.int64).reshape(-1, 2) - volume.data_offset
    first = FIRST_CLUSTER + ranges[:, 0] // volume.cluster_size
    last = FIRST_CLUSTER + (ranges[:, 1] - 1) // volume.cluster_size
    has_data = RunSet(first, last).touching(clusters, clusters)
    blank = [np.empty(0, np.int64)]
    for run in _runs_of(np.sort(clusters[has_data])):
        blank.append(run.first + _blank_indices(volume, run))
    mask: Mask = ~has_data | np.isin(clusters, np.concatenate(blank))
    return mask


def _blank_indices(volume: "Volume", run: Run) -> Integers:
    size = volume.cluster_size
    data = volume.read(volume.cluster_offset(run.first), run.clusters * size)
    rows = np.frombuffer(data, np.uint8, len(data) - len(data) % size).reshape(-1, size)
    indices = np.flatnonzero(np.isin(rows[:, 0], _BLANK_BYTES) & (rows.min(axis=1) == rows.max(axis=1)))
    # The read ends at an unreadable sector.
    behind = [index for index in range(len(rows) + 1, run.clusters) if is_blank(volume, run.first + index)]
    return np.concatenate((indices, np.array(behind, np.int64)))


def _runs_of(clusters: Integers) -> list[Run]:
    """In the same order."""
    begins = np.flatnonzero(np.diff(clusters, prepend=clusters[:1]) != 1)
    return list(map(Run, clusters[begins].tolist(), np.diff(begins, append=len(clusters)).tolist()))


def _without(spared: RunSet, candidates: Iterable[Integers]) -> Iterator[Integers]:
    return (clusters[~spared.touching(clusters, clusters)] for clusters in candidates)


def _first(wanted: int, candidates: Iterator[Integers]) -> Chain:
    """There may be fewer."""
    runs: list[Run] = []
    while wanted > 0 and (clusters := next(candidates, None)) is not None:
        runs += _runs_of(clusters[:wanted])
        wanted -= len(clusters)
    return joined(runs)


class Allocator:
    def __init__(self, original: "Volume", free_mask: Callable[[int, int], Mask]) -> None:
        """`free_mask` tells which of so many clusters from a first one the volume calls free by now."""
        self._volume = original
        self._free_mask = free_mask
        self.warnings: list[str] = []

    def first_free(self, clusters: int, from_cluster: int) -> Chain:
        """As a driver chooses them: from here on, then from the start."""
        chosen = _first(clusters, self._candidates(from_cluster))
        self._check_enough(chosen.clusters, clusters)
        return chosen

    def least_harmful(self, clusters: int, given_up: Chain = NO_CHAIN) -> Chain:
        recoveries = self._volume.owners.recoveries().values()
        deleted = RunSet.of(run for recovery in recoveries for run in recovery.chain.runs)
        chosen = NO_CHAIN

        def lacking() -> int:
            return clusters - chosen.clusters

        def unchosen(backwards: bool = False) -> Iterator[Integers]:
            return _without(RunSet.of(chosen.runs), self._candidates(backwards=backwards))

        def with_these(more: Chain) -> Chain:
            return joined(sorted((*chosen.runs, *more.runs)))

        for backwards in (False, True):
            chosen = with_these(self._blank(lacking(), _without(deleted, unchosen(backwards))))
        with_content = _first(lacking(), _without(deleted, unchosen()))
        chosen = with_these(with_content)
        chosen = with_these(given_up.part(0, lacking()))
        of_deleted = _first(lacking(), unchosen())
        chosen = with_these(of_deleted)
        self._check_enough(chosen.clusters, clusters)
        self._warn(with_content, of_deleted)
        return chosen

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

    def _blank(self, wanted: int, candidates: Iterator[Integers]) -> Chain:
        most_tested = max(1, _READ_SIZE // self._volume.cluster_size)
        runs: list[Run] = []
        found = 0
        misses = 0
        clusters: Integers | None = np.empty(0, np.int64)
        while found < wanted and misses < _MOST_MISSES and clusters is not None:
            current_progress(found, wanted)
            tested, clusters = np.split(clusters, [min(max(wanted - found, _FEWEST_TESTED), most_tested)])
            if not len(tested):
                clusters = next(candidates, None)
                continue
            blank = tested[_blank_mask(self._volume, tested)]
            misses += len(tested) - len(blank)
            runs += _runs_of(np.sort(blank[: wanted - found]))
            found += len(blank)
        return joined(sorted(runs))

    def _check_enough(self, found: int, wanted: int) -> None:
        if found < wanted:
            lack = f"{human_size((wanted - found) * self._volume.cluster_size)} too little"
            raise InputError(f"{self._volume.id} is full: {count(wanted, 'cluster')} needed, {found:,} free; {lack}")

    def _warn(self, with_content: Chain, of_deleted: Chain) -> None:
        # Those behind the misses were not looked at, and only a few are now.
        sample = with_content.part(0, _MOST_MISSES)
        leftovers = sum(not is_blank(self._volume, cluster) for cluster in sample)
        if unseen := with_content.clusters - sample.clusters:
            overwritten = f"leftover data in up to {count(leftovers + unseen, 'free cluster')}"
            self.warnings.append(f"too few blank clusters were found, so {overwritten} will be overwritten")
        elif leftovers:
            overwritten = f"leftover data in {count(leftovers, 'free cluster')}"
            self.warnings.append(f"no blank clusters were found, so {overwritten} will be overwritten")
        if of_deleted.runs:
            self.warnings.append(f"there is no other room, so {self._deleted_files(of_deleted)} will be overwritten")

    def _deleted_files(self, chain: Chain) -> str:
        volume = self._volume
        taken = RunSet.of(chain.runs)
        entries = (entry for entry in volume.tree.walk(volume.root, deleted=True) if entry.deleted)
        paths = [entry.path for entry in entries if taken.touches_chain(volume.chain_of(entry))]
        others = len(paths) - _MOST_FILES_NAMED
        return f"the deleted {', '.join(paths[:_MOST_FILES_NAMED])}" + (f" and {others:,} more" if others > 0 else "")
