"""A whole FAT as runs of consecutive clusters, and the unbranched paths that those runs form."""

from typing import NamedTuple

import numpy as np

from fatview.disk.allocation import NOBODY, Integers, Mask
from fatview.disk.table import CHUNK_ENTRIES, FatTable
from fatview.progress import Progress
from fatview.structures.fat import FIRST_CLUSTER, FREE

# In place of the value of an entry that cannot be read.
UNREADABLE = -1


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
    # For each run: the run it leads to, the first run of its path, and the clusters before it there.
    successor: Integers
    head: Integers
    position: Integers
    # For each run that begins a path: the path's last run.
    tail: Integers
    # For each run: how many runs and entries lead to it.
    arrivals: Integers
    # For each entry: the run it leads to.
    entered: Integers

    def length(self, heads: Integers) -> Integers:
        tails = self.tail[heads]
        return self.position[tails] + self.runs.last[tails] - self.runs.first[tails] + 1


def join_runs(runs: Runs, first_clusters: Integers, bad_mark: int) -> Paths:
    successor, entered = runs.containing(runs.value), runs.containing(first_clusters)
    if not len(runs.first):
        return Paths(runs, successor, successor, successor, successor, successor, entered)
    inner = [
        clusters[(run != NOBODY) & (runs.first[run] != clusters)]
        for clusters, run in ((runs.value, successor), (first_clusters, entered))
    ]
    if len(cuts := np.concatenate(inner)):
        return join_runs(runs.split_at(cuts), first_clusters, bad_mark)
    is_dead_end = (runs.value == bad_mark) | (runs.value == UNREADABLE)
    if is_dead_end.any():
        successor[is_dead_end[successor]] = NOBODY
        entered[is_dead_end[entered]] = NOBODY
    count = len(runs.first)
    leading = np.flatnonzero(successor != NOBODY).astype(np.int32)
    followers = successor[leading]
    arrivals = np.bincount(np.concatenate((followers, entered[entered != NOBODY])), minlength=count).astype(np.int32)
    is_joined: Mask = arrivals[followers] == 1
    leading, followers = leading[is_joined], followers[is_joined]
    head, position = _rank(runs, leading, followers)
    is_tail = np.ones(count, np.bool_)
    is_tail[leading] = False
    tails = np.flatnonzero(is_tail | (successor == head))
    tail = np.full(count, NOBODY, np.int32)
    tail[head[tails]] = tails
    return Paths(runs, successor, head, position, tail, arrivals, entered)


def _rank(runs: Runs, leading: Integers, followers: Integers) -> tuple[Integers, Integers]:
    """Each run's head and position, by pointer jumping: every round doubles how far a run has looked back."""
    count = len(runs.first)
    head = np.arange(count, dtype=np.int32)
    head[followers] = leading
    position = np.zeros(count, np.int32)
    position[followers] = runs.last[leading] - runs.first[leading] + 1
    is_follower = np.zeros(count, np.bool_)
    is_follower[followers] = True
    active = followers
    for _ in range(count.bit_length() + 1):
        active = active[is_follower[head[active]]]
        if not len(active):
            return head, position
        back = head[active]
        position[active] += position[back]
        head[active] = head[back]
    # What is left forms rings, which have no first run. Open each at its lowest and rank again.
    lowest = np.arange(count, dtype=np.int32)
    head[followers] = leading
    for _ in range(count.bit_length() + 1):
        lowest[active] = np.minimum(lowest[active], lowest[head[active]])
        head[active] = head[head[active]]
    is_follower[active[lowest[active] == active]] = False
    kept = is_follower[followers]
    return _rank(runs, leading[kept], followers[kept])
