"""Guessing where files go on behind the break in their chains.

A file's own clusters are among those that are marked as in use and have no owner. They are shared out from the best
evidence to the worst, each step for all files before the next:

1. the stated chain, as far as it keeps to those clusters;
2. the only lost chain of the missing length;
3. a last cluster, in which data stops just at the file's size;
4. the clusters that lie in a row with the file's first piece, and with its last;
5. what is left of the FAT's links, and else the next clusters upwards, as drivers hand them out.
"""

from bisect import bisect_left
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fatview.disk.chain import Chain, Run, joined
from fatview.disk.entry import Entry
from fatview.disk.exfat.claims.evidence import Evidence, leading_part
from fatview.disk.exfat.cluster_set import ClusterSet
from fatview.disk.exfat.lost.directories import find_lost_directories
from fatview.disk.exfat.lost.files import surviving_chains
from fatview.disk.exfat.lost.sampling import sample_clusters
from fatview.disk.fat_table import CHUNK_ENTRIES
from fatview.progress import current_progress
from fatview.structures.fat import FIRST_CLUSTER

# A file seldom skips over the ends of more other damaged files, and each costs a read.
_MOST_ENDS_TRIED = 32
# A file may end in a few zeros of its own, as a zip does.
_LAST_BYTES = 4


class OpenClusters:
    """Those that no whole chain has, and that no placement has taken so far."""

    def __init__(self, evidence: Evidence) -> None:
        self._volume = evidence.volume
        self.unowned = evidence.unowned()
        # The part of them that the bitmap has in use.
        self.lost = evidence.marked.without(evidence.owned)

    def take(self, *runs: Run) -> list[Run]:
        self.unowned.remove(runs)
        self.lost.remove(runs)
        return list(runs)

    @cached_property
    def _lost_chains_by_length(self) -> dict[int, list[Chain]]:
        by_length = defaultdict(list)
        for chain in surviving_chains(self._volume, self.lost):
            by_length[chain.clusters].append(chain)
        return by_length

    def take_only_lost_chain(self, clusters: int) -> list[Run]:
        fitting = self._lost_chains_by_length.get(clusters, [])
        return self.take(*fitting[0].runs) if len(fitting) == 1 and self.lost.has_all(fitting[0].runs) else []


class Guess(NamedTuple):
    # It is too short where the clusters ran out.
    chain: Chain
    ends_in_lost_chain: bool


class _File:
    def __init__(self, entry: Entry, stated: Chain, wanted_clusters: int, pool: ClusterSet) -> None:
        self.entry = entry
        self.stated = stated
        self.pool = pool
        self.missing_clusters = wanted_clusters - 1
        # It grows from both ends.
        self.front = [Run(entry.first_cluster, 1)]
        self.back: list[Run] = []
        self.ends_in_lost_chain = False

    def add(self, runs: list[Run], *, at_back: bool = False) -> None:
        self.missing_clusters -= sum(run.clusters for run in runs)
        if at_back:
            self.back[:0] = runs
        else:
            self.front += runs

    def as_guess(self) -> Guess:
        """Behind a gap that could not be filled, its last clusters would lie at the wrong position."""
        runs = self.front if self.missing_clusters else self.front + self.back
        return Guess(joined(runs), self.ends_in_lost_chain)

    @property
    def gap(self) -> float:
        return self.back[0].first - self.front[-1].last if self.back else float("inf")


class Guesser:
    def __init__(self, evidence: Evidence, clusters: OpenClusters) -> None:
        """The first clusters of the files must have been taken."""
        self._evidence = evidence
        self._volume = evidence.volume
        self._open = clusters
        samples = sample_clusters(self._volume, clusters.lost)
        self._slack_clusters: list[int] = samples.clusters[samples.ends_in_slack].tolist()
        # Their entries say whose some of the lost clusters are.
        clusters.take(*find_lost_directories(self._volume, samples.directory_clusters(), evidence.owned).runs)

    def guess(self, members: list[int]) -> list[Guess]:
        files = [self._file(member) for member in members]
        in_order = sorted(files, key=lambda file: file.entry.first_cluster)
        for step in (self._follow_stated, self._take_remainder, self._find_end, self._grow_front, self._grow_back):
            for index, file in enumerate(in_order):
                current_progress(index, len(files))
                if file.missing_clusters:
                    step(file)
        # Those with the least choice go first.
        for file in sorted(in_order, key=lambda file: file.gap):
            self._go_on(file, file.pool, may_skip=True)
            if self._evidence.is_bitmap_doubted:
                self._go_on(file, self._open.unowned, may_skip=True)
        return [file.as_guess() for file in files]

    def _file(self, member: int) -> _File:
        entry = self._evidence.entries[member]
        wanted_clusters = self._evidence.wanted_clusters(entry)
        # Where the bitmap does not know a file's first cluster, it cannot tell the others.
        pool = self._open.lost if entry.first_cluster in self._evidence.marked else self._open.unowned
        return _File(entry, self._evidence.reached(member).part(0, wanted_clusters), wanted_clusters, pool)

    def _follow_stated(self, file: _File) -> None:
        file.add(self._open.take(*leading_part(file.stated.part(1), file.pool).runs))

    def _take_remainder(self, file: _File) -> None:
        """Unless the next lost cluster has lost its link too; then the lost chain is likelier another file's end."""
        following = self._open.lost.first_from(file.front[-1].last)
        if following is not None and not self._has_link(following):
            return
        if remainder := self._open.take_only_lost_chain(file.missing_clusters):
            file.add(remainder)
            file.ends_in_lost_chain = True

    def _has_link(self, cluster: int) -> bool:
        value = self._volume.fat.value(cluster) or 0
        return value == self._volume.fat.end_mark or value in self._evidence.marked

    def _find_end(self, file: _File) -> None:
        start = bisect_left(self._slack_clusters, file.front[-1].last + file.missing_clusters)
        for cluster in self._slack_clusters[start : start + _MOST_ENDS_TRIED]:
            if cluster in file.pool and self._stops_at_size(file.entry.size, cluster):
                file.add(self._open.take(Run(cluster, 1)), at_back=True)
                return

    def _stops_at_size(self, size: int, cluster: int) -> bool:
        volume = self._volume
        size_in_cluster = (size - 1) % volume.cluster_size + 1
        start = max(0, size_in_cluster - _LAST_BYTES)
        data = volume.read(volume.cluster_offset(cluster) + start, volume.cluster_size - start)
        return 0 < len(data.rstrip(b"\0")) <= size_in_cluster - start

    def _grow_front(self, file: _File) -> None:
        self._go_on(file, file.pool, may_skip=False)

    def _grow_back(self, file: _File) -> None:
        if file.back:
            first = file.back[0].first
            clusters = min(file.missing_clusters, file.pool.length_before(first))
            file.add(self._open.take(Run(first - clusters, clusters)) if clusters else [], at_back=True)

    def _go_on(self, file: _File, pool: ClusterSet, may_skip: bool) -> None:
        while file.missing_clusters and (first := self._next_cluster(file.front[-1].last, pool, may_skip)):
            clusters = min(file.missing_clusters, pool.length_at(first), CHUNK_ENTRIES)
            file.add(self._open.take(self._run_from(first, clusters, pool)))

    def _next_cluster(self, last: int, pool: ClusterSet, may_skip: bool) -> int | None:
        linked = self._volume.fat.value(last) or 0
        if linked in pool:
            return linked
        if may_skip:
            return pool.first_from(last) or pool.first_from(FIRST_CLUSTER)
        return last + 1 if last + 1 in pool else None

    def _run_from(self, first: int, clusters: int, pool: ClusterSet) -> Run:
        """It ends early at a link that leads elsewhere in the pool."""
        values = self._volume.fat.array(first, clusters).astype(np.int64)
        is_cluster = (values >= FIRST_CLUSTER) & (values <= self._volume.last_cluster)
        jumps = np.flatnonzero(is_cluster & (values != np.arange(first + 1, first + 1 + len(values))))
        index = next((index for index in jumps.tolist() if int(values[index]) in pool), clusters - 1)
        return Run(first, index + 1)
