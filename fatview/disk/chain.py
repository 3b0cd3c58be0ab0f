"""A file's clusters, as runs of consecutive ones."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from enum import Enum
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from fatview.text import span


class Run(NamedTuple):
    first: int
    clusters: int

    @property
    def last(self) -> int:
        return self.first + self.clusters - 1


class Ending(Enum):
    END = "end"
    EMPTY = "no clusters"
    LOOP = "a loop"
    FREE = "a free cluster"
    BAD = "a bad cluster"
    OUT_OF_RANGE = "no such cluster"
    UNREADABLE = "an unreadable FAT sector"
    CUT = "more"
    GUESS = "end (a guess)"
    OVERWRITTEN = "overwritten"


class _PlacedRun(NamedTuple):
    first: int
    last: int
    clusters_before: int


class Chain:
    def __init__(self, runs: Iterable[Run], ending: Ending) -> None:
        self.runs = tuple(runs)
        self.ending = ending
        # The clusters before each run, and the count of all at the end.
        self._indices = [0, *accumulate(run.clusters for run in self.runs)]
        self.clusters = self._indices[-1]

    @classmethod
    def of_clusters(cls, clusters: Iterable[int], ending: Ending = Ending.END) -> "Chain":
        runs: list[Run] = []
        for cluster in clusters:
            if runs and runs[-1].last == cluster - 1:
                runs[-1] = Run(runs[-1].first, runs[-1].clusters + 1)
            else:
                runs.append(Run(cluster, 1))
        return cls(runs, ending)

    @property
    def first_cluster(self) -> int:
        """As an entry holds it: 0 if there is none."""
        return self.runs[0].first if self.runs else 0

    def __iter__(self) -> Iterator[int]:
        for run in self.runs:
            yield from range(run.first, run.last + 1)

    @cached_property
    def _sorted(self) -> list[_PlacedRun]:
        placed = zip(self.runs, self._indices, strict=False)
        return sorted(_PlacedRun(run.first, run.last, index) for run, index in placed)

    def _run_before(self, cluster: int) -> _PlacedRun | None:
        """The last run on the disk that begins at this cluster or before it."""
        found = bisect_right(self._sorted, (cluster + 1,))
        return self._sorted[found - 1] if found else None

    def index_of(self, cluster: int) -> int | None:
        """How many clusters come before this one in the chain."""
        run = self._run_before(cluster)
        return run.clusters_before + cluster - run.first if run and cluster <= run.last else None

    def touches(self, first: int, last: int) -> bool:
        run = self._run_before(last)
        return run is not None and run.last >= first

    def cluster_at(self, index: int) -> int | None:
        if not 0 <= index < self.clusters:
            return None
        found = bisect_right(self._indices, index) - 1
        return self.runs[found].first + index - self._indices[found]

    def part(self, start: int, stop: int | None = None) -> "Chain":
        """The clusters from index `start` up to `stop`."""
        stop = self.clusters if stop is None else stop
        runs = []
        for run, index in zip(self.runs, self._indices, strict=False):
            skip = max(start - index, 0)
            end = min(stop - index, run.clusters)
            if skip < end:
                runs.append(Run(run.first + skip, end - skip))
        return Chain(runs, self.ending if stop >= self.clusters else Ending.CUT)

    def describe(self, most_runs: int = 6) -> str:
        """5–7 → 10–11 → end"""
        if len(self.runs) == most_runs + 1:
            most_runs += 1  # The run itself is no longer than the words that would stand for it.
        steps = [span(run.first, run.last) for run in self.runs[:most_runs]]
        if len(self.runs) > most_runs:
            steps.append(f"{len(self.runs) - most_runs:,} more runs")
        return " → ".join([*steps, self.ending.value])


NO_CHAIN = Chain((), Ending.EMPTY)


def joined(runs: Iterable[Run]) -> Chain:
    """A whole chain of these runs, with neighbours made one."""
    merged: list[Run] = []
    for run in runs:
        if merged and merged[-1].last + 1 == run.first:
            merged[-1] = Run(merged[-1].first, merged[-1].clusters + run.clusters)
        else:
            merged.append(run)
    return Chain(merged, Ending.END if merged else Ending.EMPTY)
