"""Which of a found volume's clusters are spoken for, and which can take a new directory or a system file.

1. A cluster with a byte of any file that rescue finds is never written on. Nor is another directory's.
2. Those come first that hold nothing: blank ones, and the present volume's own bookkeeping.
3. Whatever else is overwritten is told in a warning.
"""

from collections.abc import Iterator, Sequence
from itertools import chain as joined
from itertools import islice

import numpy as np

from fatview.disk.allocator import is_blank
from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.claims import RunSet
from fatview.disk.found_volume import FoundVolume
from fatview.disk.model import Extent
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.structures.fat import FIRST_CLUSTER
from fatview.tasks.rescue.survey import Survey
from fatview.text import count

# On a well-used card no free cluster is blank, and reading them all would take minutes.
_MOST_TRIED_FROM_EACH_END = 4096


def bytes_of(extents: list[Extent]) -> RunSet:
    """Its "clusters" are single bytes."""
    return RunSet.of(Run(*extent) for extent in extents if extent.size)


class Room:
    def __init__(self, survey: Survey, found: FoundVolume, present: Volume | None) -> None:
        self._found = found
        self._last_cluster = found.last_cluster
        self._file_data = self._clusters_of([extent for file in survey.files for extent in file.extents])
        old_directories = (extents for volume in survey.volumes for extents in volume.directories.values())
        self._directories = self._clusters_of([extent for extents in old_directories for extent in extents])
        self._bookkeeping = bytes_of(_bookkeeping_of(present) if present else [])
        self._is_given = np.zeros(found.last_cluster + 1, np.bool_)
        self._holds_nothing: dict[int, bool] = {}
        self._overwritten_clusters = 0

    def _clusters_of(self, extents: list[Extent]) -> RunSet:
        found = self._found
        inside = (extent for extent in extents if extent.size and extent.end > found.data_offset)
        spans = (
            (found.cluster_at(max(extent.offset, found.data_offset)), found.cluster_at(extent.end - 1))
            for extent in inside
        )
        return RunSet.of(Run(first, last + 1 - first) for first, last in spans)

    def end_at(self, clusters: int) -> None:
        """The volume will have so many."""
        self._last_cluster = min(self._last_cluster, clusters + FIRST_CLUSTER - 1)

    def chain_at(self, extents: Sequence[Extent]) -> Chain | None:
        """The clusters that hold just these bytes in this order, if there are such."""
        found = self._found
        are_whole = not any(extent.size % found.cluster_size for extent in extents[:-1])
        if not extents or not are_whole or not all(found.grid.is_cluster_start(extent.offset) for extent in extents):
            return None
        runs = [Run(found.cluster_at(extent.offset), found.clusters_for(extent.size)) for extent in extents]
        return Chain(runs, Ending.END) if max(run.last for run in runs) <= self._last_cluster else None

    def give_to_file(self, chain: Chain) -> bool:
        """False if some of them have been given away."""
        if any(self._is_given[run.first : run.last + 1].any() for run in chain.runs):
            return False
        for run in chain.runs:
            self._is_given[run.first : run.last + 1] = True
        return True

    def give_to_directory(self, cluster: int) -> bool:
        """For one that holds its slots already. False if it cannot be written on."""
        is_open = FIRST_CLUSTER <= cluster <= self._last_cluster and not self._is_given[cluster]
        if not is_open or self._file_data.touches(cluster, cluster):
            return False
        self._is_given[cluster] = True
        return True

    def take(self, clusters: int) -> Run:
        """So many in a row."""
        forwards = islice(self._open_runs(clusters, backwards=False), _MOST_TRIED_FROM_EACH_END)
        backwards = islice(self._open_runs(clusters, backwards=True), _MOST_TRIED_FROM_EACH_END)
        harmless = (
            run for run in joined(forwards, backwards) if all(map(self._is_empty, range(run.first, run.last + 1)))
        )
        run = next(harmless, None)
        if run is None:
            # Drivers reach the end last, so what lies there is the oldest.
            run = next(self._open_runs(clusters, backwards=True), None)
            self._overwritten_clusters += clusters
        if run is None:
            raise InputError("no cluster is free for its directories and system files")
        self._is_given[run.first : run.last + 1] = True
        return run

    def _open_runs(self, clusters: int, backwards: bool) -> Iterator[Run]:
        step = -1 if backwards else 1
        firsts, lasts = (self._file_data | self._directories).gaps(self._last_cluster)
        for first, last in zip(firsts[::step].tolist(), lasts[::step].tolist(), strict=True):
            for start in range(first, min(last, self._last_cluster) + 2 - clusters)[::step]:
                if not self._is_given[start : start + clusters].any():
                    yield Run(start, clusters)

    def _is_empty(self, cluster: int) -> bool:
        if cluster not in self._holds_nothing:
            offset = self._found.cluster_offset(cluster)
            bookkeeping = self._bookkeeping
            is_spent = (bookkeeping.first <= offset) & (offset + self._found.cluster_size - 1 <= bookkeeping.last)
            self._holds_nothing[cluster] = bool(is_spent.any()) or is_blank(self._found, cluster)
        return self._holds_nothing[cluster]

    def warnings(self) -> list[str]:
        if not self._overwritten_clusters:
            return []
        overwritten = count(self._overwritten_clusters, "cluster")
        return [f"no blank space was found, so this overwrites {overwritten} whose content is part of no file found"]


def _bookkeeping_of(volume: Volume) -> list[Extent]:
    """Its root directory and system files, which the new volume replaces."""
    system_files = (entry for entry in volume.tree.listing(volume.root).entries if entry.kind == "system")
    return [extent for entry in (volume.root, *system_files) for extent in volume.extents(volume.chain_of(entry))]
