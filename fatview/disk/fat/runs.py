"""A whole FAT as runs of consecutive clusters, and the unbranched paths that those runs form."""

from typing import NamedTuple

import numpy as np

from fatview.disk.cluster_map import NOBODY, Integers
from fatview.disk.fat.ranking import gather, rank
from fatview.disk.fat_table import CHUNK_ENTRIES, FatTable
from fatview.progress import Progress
from fatview.structures.fat import FIRST_CLUSTER, FREE

# In place of the value of an entry that cannot be read.
UNREADABLE = -1
_DENSE = 8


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
        if len(self.first) and len(clusters) * _DENSE > self.last[-1]:
            # With this many to look up, a table beats a search. Its last place takes all that is out of range.
            table = np.full(self.last[-1] + 2, NOBODY, np.int32)
            table[self.first] = np.arange(len(self.first), dtype=np.int32)
            run = gather(table, clusters, "clip")
            others = clusters[(run == NOBODY) & (clusters <= self.last[-1])]
            return run, others[self.containing(others) != NOBODY]
        run = self.containing(clusters)
        is_inside = (run != NOBODY) & (np.append(self.first, 0)[run] != clusters)
        return run, clusters[is_inside]

    def split_at(self, clusters: Integers) -> "Runs":
        """The same runs, cut so that each of these clusters, all inside runs, begins one."""
        cuts = np.unique(clusters).astype(np.int32)
        run = self.containing(cuts)
        return Runs(
            np.insert(self.first, run + 1, cuts), np.insert(self.last, run, cuts - 1), np.insert(self.value, run, cuts)
        )


def read_runs(table: FatTable, progress: Progress) -> Runs:
    pieces: list[tuple[Integers, Integers, Integers]] = []
    steps = np.arange(1, CHUNK_ENTRIES + 1, dtype=np.uint32)
    start, end = FIRST_CLUSTER, table.last_cluster + 1
    while start < end:
        progress(start, end)
        values = table.array(start, min(CHUNK_ENTRIES, end - start))
        if not len(values):
            readable = table.next_readable(start)
            pieces.append((np.array([start]), np.array([readable - 1]), np.array([UNREADABLE])))
            start = readable
            continue
        if values.any():
            used = values != FREE
            goes_on = values - steps[: len(values)] == start
            goes_on[:-1] &= used[1:]
            goes_on[-1] = False
            if table.bad_mark in values:
                goes_on[:-1] &= values[1:] != table.bad_mark
            last = np.flatnonzero(used & ~goes_on)
            used[1:] &= ~goes_on[:-1]
            pieces.append(
                (
                    (np.flatnonzero(used) + start).astype(np.int32),
                    (last + start).astype(np.int32),
                    values[last].astype(np.int32),
                )
            )
        start += len(values)
    empty = np.zeros(0, np.int32)
    return Runs(*(np.concatenate([empty, *(piece[part] for piece in pieces)], dtype=np.int32) for part in range(3)))


class Paths(NamedTuple):
    """Runs joined wherever exactly one thing leads to the next. A sound file is one path."""

    runs: Runs
    # For each run: the path it is in, and the clusters before it there.
    path: Integers
    position: Integers
    # For each path: its first and last run, its clusters, the path it leads to, and how many things lead to it.
    head: Integers
    tail: Integers
    length: Integers
    successor: Integers
    arrivals: Integers
    # For each entry: the path it leads to.
    entered: Integers


def _paths_of(path: Integers, runs: Integers) -> Integers:
    found = np.full(len(runs), NOBODY, np.int32)
    found[runs != NOBODY] = path[runs[runs != NOBODY]]
    return found


def join_runs(runs: Runs, first_clusters: Integers, bad_mark: int) -> Paths:
    (successor, cuts), (entered, more_cuts) = runs.beginning_at(runs.value), runs.beginning_at(first_clusters)
    if len(cuts) or len(more_cuts):
        return join_runs(runs.split_at(np.concatenate((cuts, more_cuts))), first_clusters, bad_mark)
    is_dead_end = (runs.value == bad_mark) | (runs.value == UNREADABLE)
    if is_dead_end.any():
        successor[is_dead_end[successor]] = NOBODY
        entered[is_dead_end[entered]] = NOBODY
    # One more place at the end takes all that leads to NOBODY.
    is_followed = np.zeros(len(successor) + 1, np.bool_)
    is_followed[successor] = True
    is_head = ~is_followed
    is_head[entered] = True
    junctions = np.zeros(0, np.int32)
    if np.count_nonzero(is_followed[:-1]) < np.count_nonzero(successor != NOBODY):
        ordered = np.sort(successor[successor != NOBODY])
        junctions = ordered[1:][ordered[1:] == ordered[:-1]]
    is_head[junctions] = is_head[-1] = True
    path, position, head, tail = rank(runs.last - runs.first + 1, successor, is_head)
    next_path, entered = _paths_of(path, successor[tail]), _paths_of(path, entered)
    arrivals = np.bincount(np.concatenate((next_path, entered)) + 1, minlength=len(head) + 1)[1:]
    length = position[tail] + runs.last[tail] - runs.first[tail] + 1
    return Paths(runs, path, position, head, tail, length, next_path, arrivals, entered)
