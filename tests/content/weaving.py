"""Cards on which files took turns."""

import random

from fatview.content.reassembly import Wanted, reassemble

FIRST_CLUSTER = 2


class Card:
    def __init__(self, cluster_size, blank_count=0):
        self.cluster_size = cluster_size
        self.blank_count = blank_count
        self.clusters = []
        self.placed = set()
        self.first_clusters = {}
        self.reads = 0

    def append(self, data, is_placed=False):
        for start in range(0, len(data), self.cluster_size):
            if is_placed:
                self.placed.add(FIRST_CLUSTER + len(self.clusters))
            self.clusters.append(data[start : start + self.cluster_size].ljust(self.cluster_size, b"\0"))

    def weave(self, files, turn, between=None):
        """`turn(number)` gives the clusters of that file's next turn, and `between()` may write something else."""
        offsets = [0] * len(files)
        while any(offset < len(data) for offset, data in zip(offsets, files, strict=True)):
            for number, data in enumerate(files):
                self.first_clusters.setdefault(data, FIRST_CLUSTER + len(self.clusters))
                size = turn(number) * self.cluster_size
                self.append(data[offsets[number] : offsets[number] + size])
                offsets[number] += size
                if between:
                    between()

    def read(self, cluster, skip, size):
        assert 0 <= skip < skip + size <= self.cluster_size
        assert FIRST_CLUSTER <= cluster < FIRST_CLUSTER + len(self.clusters) + self.blank_count
        assert cluster not in self.placed
        self.reads += 1
        if cluster - FIRST_CLUSTER >= len(self.clusters):
            return bytes(size)
        return self.clusters[cluster - FIRST_CLUSTER][skip : skip + size]

    def open_runs(self):
        starts = [FIRST_CLUSTER, *(cluster + 1 for cluster in sorted(self.placed))]
        ends = [*sorted(self.placed), FIRST_CLUSTER + len(self.clusters) + self.blank_count]
        return [(start, end - start) for start, end in zip(starts, ends, strict=True) if end > start]

    def content(self, assembled):
        clusters = [cluster for first, count in assembled.runs for cluster in range(first, first + count)]
        return b"".join(self.read(cluster, 0, self.cluster_size) for cluster in clusters)[: assembled.size]

    def reassemble(self, files, has_sizes=True):
        wanted = [Wanted(self.first_clusters[data], len(data) if has_sizes else None) for data in files]
        return reassemble(wanted, self.cluster_size, self.read, self.open_runs(), lambda done, total: None)

    def gives_back(self, files, has_sizes=True):
        """For each file whether it came back whole. None that did not may be called pinned."""
        results = self.reassemble(files, has_sizes)
        whole = [bool(result) and self.content(result) == data for result, data in zip(results, files, strict=True)]
        assert not any(
            result and result.is_pinned and not is_whole for result, is_whole in zip(results, whole, strict=True)
        )
        return whole


def noise(size, seed=1):
    return random.Random(seed).randbytes(size)
