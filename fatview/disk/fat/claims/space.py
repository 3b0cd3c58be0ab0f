"""Which clusters are still to be had while files are placed, and the walks through them."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fatview.disk.chain import Run
from fatview.disk.claims import RunSet
from fatview.disk.fat.claims.witnesses import Witnesses
from fatview.structures.fat import FIRST_CLUSTER

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume

_OPEN, _TAKEN = b"\0", b"\1"


def length_of(runs: Iterable[Run]) -> int:
    return sum(run.clusters for run in runs)


def joined(runs: Iterable[Run]) -> list[Run]:
    """With neighbours made one."""
    result: list[Run] = []
    for run in runs:
        if result and result[-1].last + 1 == run.first:
            result[-1] = Run(result[-1].first, result[-1].clusters + run.clusters)
        elif run.clusters:
            result.append(run)
    return result


class Walk(NamedTuple):
    runs: list[Run]
    # A FAT that is believed ends the chain here, or leads it into a bad cluster.
    is_ended: bool = False


class Space:
    def __init__(self, volume: "FatVolume", witnesses: Witnesses, taken: RunSet) -> None:
        self._fat = volume.fat
        self._witnesses = witnesses
        # A byte a cluster, so that `find` does the searching. One more stands behind the last cluster.
        self._marks = bytearray(volume.last_cluster + 2)
        marks = np.frombuffer(self._marks, np.int8)
        marks[taken.first] = 1
        marks[taken.last + 1] = -1
        np.cumsum(marks, out=marks)
        marks[:FIRST_CLUSTER] = 1
        marks[-1] = 1

    def is_open(self, cluster: int) -> bool:
        return cluster < len(self._marks) and not self._marks[cluster]

    def open_length(self, first: int, most: int) -> int:
        end = self._marks.find(_TAKEN, first, first + most)
        return most if end < 0 else end - first

    def open_prefix(self, runs: Iterable[Run]) -> list[Run]:
        """The beginning of these runs, up to the first cluster that is taken."""
        prefix = []
        for run in runs:
            length = self.open_length(*run)
            prefix.append(Run(run.first, length))
            if length < run.clusters:
                break
        return joined(prefix)

    def take(self, runs: Iterable[Run]) -> None:
        for run in runs:
            self._marks[run.first : run.last + 1] = _TAKEN * run.clusters

    def give_back(self, runs: Iterable[Run]) -> None:
        for run in runs:
            self._marks[run.first : run.last + 1] = bytes(run.clusters)

    def walk(self, cluster: int, wanted: int, copy: int | None) -> Walk:
        """Along the links that a copy is believed in, and straight on where it has none; for None, only straight on."""
        runs: list[Run] = []
        is_ended = False
        while wanted and not is_ended and self.is_open(cluster):
            last = cluster + self.open_length(cluster, wanted) - 1
            stop = None if copy is None else self._witnesses.next_stop(copy, cluster, last)
            runs.append(Run(cluster, (last if stop is None else stop) - cluster + 1))
            self.take(runs[-1:])  # So that a loop is not followed.
            wanted -= runs[-1].clusters
            cluster = runs[-1].last + 1
            if stop is not None:
                said = self._witnesses.values(stop)
                onward = [value for value in said if self._fat.is_cluster(value) and self.is_open(value)]
                own = self._witnesses.value(copy or 0, stop)
                cluster = own if own in onward else next(iter(onward), cluster)
                is_ended = not onward and own > self._fat.bad_mark
        self.give_back(runs)
        is_before_bad = self._fat.is_cluster(cluster) and self._fat.bad_mark in self._witnesses.values(cluster)
        return Walk(joined(runs), is_ended or (is_before_bad and not self.is_open(cluster)))

    def holes(self, cluster: int) -> Iterator[int]:
        """Where each open stretch begins, from this cluster on. One also begins behind the end of a lost chain."""
        while (cluster := self._marks.find(_OPEN, cluster)) >= 0:
            yield cluster
            end = self._marks.find(_TAKEN, cluster)
            stop = self._witnesses.next_stop(0, cluster, end - 1)
            cluster = end if stop is None else stop + 1
