"""Sharing out a volume's free clusters among its deleted files."""

import copy
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from fatview.disk.chain import Run

if TYPE_CHECKING:
    from fatview.disk.cluster_map import Integers


class _Claim(NamedTuple):
    first: int
    last: int


class FreeSpace:
    """The free clusters, less those given to deleted files so far."""

    def __init__(self, first: "Integers", last: "Integers") -> None:
        """From the first and last cluster of each free run."""
        self._free_first: list[int] = first.tolist()
        self._free_last: list[int] = last.tolist()
        # Sorted, and none overlap or touch.
        self._claims: list[_Claim] = []

    def copy(self) -> "FreeSpace":
        twin = copy.copy(self)
        twin._claims = list(self._claims)
        return twin

    def claim(self, runs: Iterable[Run]) -> None:
        for run in runs:
            first, last = run.first, run.last
            start = end = bisect_left(self._claims, (first, first))
            if start and self._claims[start - 1].last + 1 >= first:
                start -= 1
                first, last = self._claims[start].first, max(last, self._claims[start].last)
            while end < len(self._claims) and self._claims[end].first <= last + 1:
                last = max(last, self._claims[end].last)
                end += 1
            self._claims[start:end] = [_Claim(first, last)]

    def claim_what_is_left(self, runs: Iterable[Run]) -> None:
        """Of runs that may be partly in use or claimed."""
        for run in runs:
            left = []
            for free in self.runs_from(run.first):
                if free.first > run.last:
                    break
                left.append(Run(free.first, min(free.last, run.last) - free.first + 1))
            self.claim(left)

    def runs_from(self, cluster: int) -> Iterator[Run]:
        for index in range(bisect_left(self._free_last, cluster), len(self._free_last)):
            yield from self._unclaimed(max(cluster, self._free_first[index]), self._free_last[index])

    def _unclaimed(self, first: int, last: int) -> Iterator[Run]:
        position = max(0, bisect_right(self._claims, (first, first)) - 1)
        while first <= last and position < len(self._claims):
            claim = self._claims[position]
            if claim.first > first:
                yield Run(first, min(claim.first - 1, last) - first + 1)
            first = max(first, claim.last + 1)
            position += 1
        if first <= last:
            yield Run(first, last - first + 1)

    def length_at(self, cluster: int) -> int:
        """How many clusters in a row are to be had from here."""
        index = bisect_left(self._free_last, cluster)
        if index == len(self._free_last) or self._free_first[index] > cluster:
            return 0
        next_position = bisect_left(self._claims, (cluster + 1,))
        if next_position and self._claims[next_position - 1].last >= cluster:
            return 0
        end = self._free_last[index] + 1
        if next_position < len(self._claims):
            end = min(end, self._claims[next_position].first)
        return end - cluster

    def take(self, cluster: int, wanted_clusters: int) -> list[Run]:
        """The next clusters that are to be had, without claiming them. There may be fewer."""
        runs: list[Run] = []
        available = self.runs_from(cluster)
        while wanted_clusters and (run := next(available, None)):
            runs.append(Run(run.first, min(run.clusters, wanted_clusters)))
            wanted_clusters -= runs[-1].clusters
        return runs
