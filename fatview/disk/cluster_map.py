"""Every cluster's state and owner, as sorted runs. Imports numpy, so it is loaded only when needed."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fatview.disk.model import Extent
from fatview.structures.fat import FIRST_CLUSTER

Integers = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]
NOBODY = -1


class State(IntEnum):
    FILE = 0
    DIRECTORY = 1
    BAD = 2
    # Marked as used, but no entry leads there.
    LOST = 3
    # Its part of the FAT or the bitmap cannot be read.
    UNKNOWN = 4
    # A file has it, but exFAT's bitmap says that it is free.
    UNMARKED = 5


@dataclass(frozen=True)
class EntryIndex:
    """Every live entry that can own clusters. Number 0 is the root."""

    offset: Integers
    parent: Integers
    first_cluster: Integers
    size: Integers
    is_directory: Mask
    is_file: Mask

    def entry_offsets(self, index: int) -> tuple[int, ...]:
        offsets = []
        while index:
            offsets.append(int(self.offset[index]))
            index = int(self.parent[index])
        return tuple(reversed(offsets))


@dataclass(frozen=True)
class ClusterMap(ABC):
    """Clusters outside every run are free."""

    entry_index: EntryIndex
    first: Integers
    last: Integers
    state: NDArray[np.uint8]
    # Whether the run's last cluster ends a chain.
    is_end: Mask
    # The owner's number in the entry index, and how many of its clusters come before the run.
    owner_index: Integers
    position: Integers
    # The bytes that all this was worked out from.
    sources: list[Extent]

    @abstractmethod
    def is_sound(self, cluster_size: int) -> Mask:
        """For each member of the entry index, whether its chain is its own, has an end, and fits its size."""

    @abstractmethod
    def entangled_offsets(self) -> set[int]:
        """The entries whose chain loops, or shares clusters with another."""

    def run_at(self, cluster: int) -> int | None:
        # With a number of another type, numpy would convert the whole array first.
        run = int(np.searchsorted(self.first, self.first.dtype.type(cluster), "right")) - 1
        return run if run >= 0 and cluster <= self.last[run] else None

    def next_used(self, cluster: int) -> int | None:
        """The first cluster from here on that is not free."""
        run = int(np.searchsorted(self.last, self.last.dtype.type(cluster)))
        return max(cluster, int(self.first[run])) if run < len(self.first) else None

    def state_of(self, cluster: int) -> State | None:
        run = self.run_at(cluster)
        return None if run is None else State(self.state[run])

    def owner(self, cluster: int) -> tuple[tuple[int, ...], int] | None:
        """The offsets of the entries that lead to the owner, and how many of its clusters come before this one."""
        run = self.run_at(cluster)
        if run is None or self.owner_index[run] == NOBODY:
            return None
        clusters_before = int(self.position[run] + cluster - self.first[run])
        return self.entry_index.entry_offsets(int(self.owner_index[run])), clusters_before

    @cached_property
    def _by_state(self) -> list[tuple[Integers, Integers, Integers]]:
        """For each state: its runs' first and last clusters, and the clusters in the runs before each."""
        tables = []
        for state in State:
            is_chosen = self.state == state
            first = self.first[is_chosen]
            last = self.last[is_chosen]
            clusters_before = np.concatenate(([0], np.cumsum(last - first + 1)))
            tables.append((first, last, clusters_before))
        return tables

    @cached_property
    def _ends(self) -> Integers:
        return self.last[self.is_end]

    def total(self, state: State) -> int:
        is_chosen = self.state == np.uint8(state)
        return int((self.last[is_chosen] - self.first[is_chosen]).sum() + np.count_nonzero(is_chosen))

    @cached_property
    def used_clusters(self) -> int:
        """All that are not free."""
        return int(self.last.sum() - self.first.sum() + len(self.first))

    def histogram(self, edges: Integers) -> tuple[Integers, Integers]:
        """Between each two edges: the clusters in each state (a row a state), and the chain ends."""
        edges = edges.astype(self.first.dtype)
        rows = []
        for first, last, clusters_before in self._by_state:
            runs_begun = np.searchsorted(first, edges)
            below_edge = clusters_before[runs_begun]
            if len(first):
                # The last run that begins below an edge may reach over it.
                overhang = np.maximum(last[runs_begun - 1] + 1 - edges, 0)
                below_edge -= np.where(runs_begun > 0, overhang, 0)
            rows.append(np.diff(below_edge))
        return np.array(rows), np.diff(np.searchsorted(self._ends, edges))

    def free_runs(self, last_cluster: int) -> tuple[Integers, Integers]:
        """The first and last cluster of each free run."""
        # Millions of runs may touch each other, so those are dropped before anything is copied.
        before_gap = np.flatnonzero(self.first[1:] - self.last[:-1] > 1)
        first = np.concatenate(([FIRST_CLUSTER], self.last[before_gap] + 1, self.last[-1:] + 1))
        last = np.concatenate((self.first[:1] - 1, self.first[before_gap + 1] - 1, [last_cluster]))
        is_gap = first <= last
        return first[is_gap], last[is_gap]
