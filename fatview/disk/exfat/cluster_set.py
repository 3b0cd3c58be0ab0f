"""A set of clusters, kept as runs."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator

from fatview.disk.chain import Run


class ClusterSet:
    def __init__(self, runs: Iterable[Run] = ()) -> None:
        # Sorted, and no two runs touch. An end is the cluster behind a run's last.
        self._firsts: list[int] = []
        self._ends: list[int] = []
        for first, clusters in sorted(runs):
            if self._ends and first <= self._ends[-1]:
                self._ends[-1] = max(self._ends[-1], first + clusters)
            elif clusters > 0:
                self._firsts.append(first)
                self._ends.append(first + clusters)

    def __iter__(self) -> Iterator[Run]:
        return (Run(first, end - first) for first, end in zip(self._firsts, self._ends, strict=True))

    def __bool__(self) -> bool:
        return bool(self._firsts)

    def __contains__(self, cluster: int) -> bool:
        return self.length_at(cluster) > 0

    def length_at(self, cluster: int) -> int:
        """How many clusters in a row the set has from here."""
        index = bisect_right(self._firsts, cluster) - 1
        return max(0, self._ends[index] - cluster) if index >= 0 else 0

    def length_before(self, cluster: int) -> int:
        """How many clusters in a row the set has that lead up to this one."""
        return cluster - self._firsts[bisect_left(self._firsts, cluster) - 1] if cluster - 1 in self else 0

    def first_from(self, cluster: int) -> int | None:
        index = bisect_right(self._ends, cluster)
        return max(cluster, self._firsts[index]) if index < len(self._firsts) else None

    def has_all(self, runs: Iterable[Run]) -> bool:
        return all(self.length_at(run.first) >= run.clusters for run in runs)

    def has_any(self, runs: Iterable[Run]) -> bool:
        return any((found := self.first_from(run.first)) is not None and found <= run.last for run in runs)

    def remove(self, runs: Iterable[Run]) -> None:
        for run in runs:
            end = run.first + run.clusters
            low = bisect_right(self._ends, run.first)
            high = bisect_left(self._firsts, end)
            if low >= high or not run.clusters:
                continue
            rests = [(self._firsts[low], run.first), (end, self._ends[high - 1])]
            self._firsts[low:high] = [first for first, rest_end in rests if first < rest_end]
            self._ends[low:high] = [rest_end for first, rest_end in rests if first < rest_end]

    def without(self, runs: Iterable[Run]) -> "ClusterSet":
        rest = ClusterSet(self)
        # In order, so that each removal is near the end of what has been passed.
        rest.remove(sorted(runs))
        return rest
