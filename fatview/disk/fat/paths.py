"""The unbranched paths that a FAT's runs form."""

from typing import NamedTuple

import numpy as np

from fatview.disk.cluster_map import NOBODY, Integers, Mask
from fatview.disk.fat.ranking import rank
from fatview.disk.fat.runs import UNREADABLE, Runs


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


def join_runs(runs: Runs, first_clusters: Integers, bad_mark: int) -> Paths:
    """`first_clusters` are those of the entries."""
    next_run, cuts_by_runs = runs.beginning_at(runs.value)
    entered_run, cuts_by_entries = runs.beginning_at(first_clusters)
    if len(cuts_by_runs) or len(cuts_by_entries):
        cuts = np.concatenate((cuts_by_runs, cuts_by_entries))
        return join_runs(runs.split_at(cuts), first_clusters, bad_mark)

    # A cluster that is bad, or whose entry cannot be read, is part of no chain.
    is_dead_end = (runs.value == bad_mark) | (runs.value == UNREADABLE)
    if is_dead_end.any():
        next_run[is_dead_end[next_run]] = NOBODY
        entered_run[is_dead_end[entered_run]] = NOBODY

    path, position, head, tail = rank(runs.last - runs.first + 1, next_run, _heads(next_run, entered_run))
    successor = _paths_of(path, next_run[tail])
    entered = _paths_of(path, entered_run)
    # Counted one place up, so that NOBODY is 0 and can be dropped.
    arrivals = np.bincount(np.concatenate((successor, entered)) + 1, minlength=len(head) + 1)[1:]
    return Paths(
        runs=runs,
        path=path,
        position=position,
        head=head,
        tail=tail,
        length=position[tail] + runs.last[tail] - runs.first[tail] + 1,
        successor=successor,
        arrivals=arrivals,
        entered=entered,
    )


def _heads(next_run: Integers, entered_run: Integers) -> Mask:
    """A run begins a path if an entry leads to it, or no run, or several. One more place, at the end, is NOBODY's."""
    is_followed = np.zeros(len(next_run) + 1, np.bool_)
    is_followed[next_run] = True
    is_head = ~is_followed
    is_head[entered_run] = True
    is_head[NOBODY] = True
    # Sorting is slow, and counting shows that a sound FAT has no junction to find.
    if np.count_nonzero(is_followed[:-1]) < np.count_nonzero(next_run != NOBODY):
        ordered = np.sort(next_run[next_run != NOBODY])
        junctions = ordered[1:][ordered[1:] == ordered[:-1]]
        is_head[junctions] = True
    return is_head


def _paths_of(path: Integers, runs: Integers) -> Integers:
    found = np.full(len(runs), NOBODY, np.int32)
    found[runs != NOBODY] = path[runs[runs != NOBODY]]
    return found
