"""A whole FAT as runs of consecutive clusters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fatview.disk.cluster_map import NOBODY, Integers
from fatview.disk.fat.ranking import gather
from fatview.disk.fat_table import CHUNK_ENTRIES, FatTable
from fatview.progress import Progress
from fatview.structures.fat import FIRST_CLUSTER, FREE

# In place of the value of an entry that cannot be read.
UNREADABLE = -1
# With more than one look-up for this many clusters, filling a table is quicker than searching.
_CLUSTERS_PER_LOOKUP = 8


class Runs(NamedTuple):
    """The clusters that are not free. In a run, each leads to the one after it, and the last holds `value`."""

    first: Integers
    last: Integers
    value: Integers

    def containing(self, clusters: Integers) -> Integers:
        """The run that each cluster lies in, or NOBODY."""
        if not len(self.first):
            return np.full(len(clusters), NOBODY, np.int32)
        clusters = np.minimum(clusters, np.iinfo(np.int32).max).astype(np.int32, copy=False)
        run = (np.searchsorted(self.first, clusters, "right") - 1).astype(np.int32)
        run[clusters > self.last[run]] = NOBODY
        return run

    def beginning_at(self, clusters: Integers) -> tuple[Integers, Integers]:
        """The run that each cluster begins, or NOBODY; and the clusters that lie inside a run instead."""
        if len(self.first) and len(clusters) * _CLUSTERS_PER_LOOKUP > self.last[-1]:
            return self._beginning_at_by_table(clusters)
        run = self.containing(clusters)
        is_inside = (run != NOBODY) & (np.append(self.first, 0)[run] != clusters)
        return run, clusters[is_inside]

    def _beginning_at_by_table(self, clusters: Integers) -> tuple[Integers, Integers]:
        # The last place takes all that is out of range.
        table = np.full(self.last[-1] + 2, NOBODY, np.int32)
        table[self.first] = np.arange(len(self.first), dtype=np.int32)
        run = gather(table, clusters, "clip")
        others = clusters[(run == NOBODY) & (clusters <= self.last[-1])]
        return run, others[self.containing(others) != NOBODY]

    def split_at(self, clusters: Integers) -> "Runs":
        """The same runs, cut so that each of these clusters, all inside runs, begins one."""
        cuts = np.unique(clusters).astype(np.int32)
        run = self.containing(cuts)
        return Runs(
            first=np.insert(self.first, run + 1, cuts),
            last=np.insert(self.last, run, cuts - 1),
            value=np.insert(self.value, run, cuts),
        )


def read_runs(table: FatTable, progress: Progress) -> Runs:
    nothing = np.zeros(0, np.int32)
    pieces = [Runs(nothing, nothing, nothing)]
    steps = np.arange(1, CHUNK_ENTRIES + 1, dtype=np.uint32)
    start = FIRST_CLUSTER
    end = table.last_cluster + 1
    while start < end:
        progress(start, end)
        values = table.array(start, min(CHUNK_ENTRIES, end - start))
        if len(values):
            if values.any():
                pieces.append(_runs_in_chunk(values, start, steps, table.bad_mark))
            start += len(values)
        else:
            readable = table.next_readable(start)
            pieces.append(Runs(np.array([start]), np.array([readable - 1]), np.array([UNREADABLE])))
            start = readable
    return Runs(
        first=np.concatenate([piece.first for piece in pieces], dtype=np.int32),
        last=np.concatenate([piece.last for piece in pieces], dtype=np.int32),
        value=np.concatenate([piece.value for piece in pieces], dtype=np.int32),
    )


def _runs_in_chunk(values: NDArray[np.uint32], start: int, steps: NDArray[np.uint32], bad_mark: int) -> Runs:
    """`values` are the entries from cluster `start` on. `steps` is 1, 2, 3 and so on, made once for all chunks."""
    is_used = values != FREE
    # A run goes on where an entry names the next cluster, unless that is free, bad or in the next chunk.
    goes_on = values - steps[: len(values)] == start
    goes_on[:-1] &= is_used[1:]
    goes_on[-1] = False
    if bad_mark in values:
        goes_on[:-1] &= values[1:] != bad_mark
    last = np.flatnonzero(is_used & ~goes_on)
    is_first = is_used
    is_first[1:] &= ~goes_on[:-1]
    return Runs(
        first=(np.flatnonzero(is_first) + start).astype(np.int32),
        last=(last + start).astype(np.int32),
        value=values[last].astype(np.int32),
    )
