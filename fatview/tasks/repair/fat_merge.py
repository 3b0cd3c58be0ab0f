"""Merging FATs that differ, by which entries agree with the directories."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator

from fatview.disk.chain import Chain
from fatview.disk.entry import Entry
from fatview.disk.fat.check.copies import differing_entries
from fatview.disk.fat.directory_heuristics import holds_slots
from fatview.disk.fat.volume import FatVolume
from fatview.disk.fat.writer import FatWriter
from fatview.disk.findings import Finding
from fatview.progress import current_progress
from fatview.storage.snapshot import Patch
from fatview.structures.fat import FREE

# How many wrong turns are tried for one file.
_MOST_TURNS = 64


class _Merger:
    def __init__(self, volume: FatVolume) -> None:
        self.volume, self.fat = volume, volume.fat
        self.copies = [self.fat.copy_at(offset) for offset in self.fat.offsets]
        differing = (differing_entries(self.copies[0], other, current_progress).tolist() for other in self.copies[1:])
        self.disputed = sorted({cluster for clusters in differing for cluster in clusters})
        self._disputed_set = set(self.disputed)
        self.chosen: dict[int, int] = {}
        self.votes: Counter[int] = Counter()

    def options(self, cluster: int) -> list[int]:
        return [copy.value(cluster) or FREE for copy in self.copies]

    def follow_directories(self) -> None:
        volume, seen = self.volume, set()
        waiting = [volume.root]
        while waiting:
            entry = waiting.pop()
            chain = self._agreed_chain(entry)
            if entry.kind == "dir" and entry.first_cluster not in seen:
                seen.add(entry.first_cluster)
                extents = volume.extents(chain) if chain else volume.tree.directory_extents(entry)[0]
                children = volume.tree.parse_directory(entry, volume.tree.read_slots(extents)).children
                waiting += [child for child in children if not child.deleted and child.first_cluster]

    def _agreed_chain(self, entry: Entry) -> Chain | None:
        """The chain that suits the entry, if the copies disagree about it; its entries are then settled."""
        if not self.fat.is_cluster(entry.first_cluster):
            return None
        # A chain may stop just short of a disputed cluster, so look at where it leads as well.
        own = self.copies[0].chain(entry.first_cluster)
        ends = [entry.first_cluster, *(self.copies[0].value(run.last) or 0 for run in own.runs[-1:])]
        is_touched = any(
            bisect_left(self.disputed, run.first) < bisect_left(self.disputed, run.last + 1) for run in own.runs
        )
        if not is_touched and self._disputed_set.isdisjoint(ends):
            return None
        found = list(self._paths(entry))
        if not found:
            return None
        path = max(found, key=len)
        for cluster, following in zip(path, [*path[1:], None], strict=True):
            if cluster in self._disputed_set:
                options = self.options(cluster)
                self.chosen[cluster] = following or next(each for each in options if each > self.fat.bad_mark)
                self.votes.update(index for index, each in enumerate(options) if each == self.chosen[cluster])
        return Chain.of_clusters(path)

    def _paths(self, entry: Entry) -> Iterator[list[int]]:
        """Every way through the copies that ends where the entry says it should."""
        volume, is_directory = self.volume, entry.kind == "dir"
        needed = -(-(volume.largest_directory_size if is_directory else entry.size) // volume.cluster_size)
        path: list[int] = []
        turns = [(0, entry.first_cluster)]
        for _ in range(_MOST_TURNS):
            if not turns:
                return
            depth, cluster = turns.pop()
            del path[depth:]
            visited = set(path)
            while cluster not in visited and len(path) < needed and (cluster not in self.chosen or not path):
                if is_directory and path and not holds_slots(volume.read(volume.cluster_offset(cluster), 512)):
                    break
                path.append(cluster)
                visited.add(cluster)
                options = (
                    self.options(cluster) if cluster in self._disputed_set else [self.copies[0].value(cluster) or FREE]
                )
                if max(options) > self.fat.bad_mark and (is_directory or len(path) == needed):
                    yield list(path)
                onward = [each for each in dict.fromkeys(options) if self.fat.is_cluster(each)]
                if not onward:
                    break
                cluster = onward[0]
                turns += [(len(path), each) for each in onward[1:]]

    def settle_the_rest(self) -> None:
        """No file has a say in these, so the copy that was right more often is believed."""
        right_first = self.fat.end_mark & ~0xFF | self.volume.geometry.media
        order = sorted(
            range(len(self.copies)), key=lambda index: (-self.votes[index], self.copies[index].value(0) != right_first)
        )
        for cluster in self.disputed:
            options = self.options(cluster)
            valid = (
                options[index]
                for index in order
                if cluster < 2
                or options[index] == FREE
                or self.fat.is_cluster(options[index])
                or options[index] >= self.fat.bad_mark
            )
            self.chosen.setdefault(cluster, next(valid, FREE))


def merge_fats(writer: FatWriter, finding: Finding) -> None:
    merger = _Merger(writer.volume)
    merger.follow_directories()
    merger.settle_the_rest()
    stretches = [
        (run.first, [merger.chosen[each] for each in range(run.first, run.last + 1)])
        for run in Chain.of_clusters(merger.disputed).runs
    ]
    writer.set_fat("Each entry gets the value that agrees with the directories.", stretches)
    # FAT32's top four bits are no part of an entry, but the copies must agree in them too.
    table = writer.volume.fat
    raws = [(table.position(first), table.raw(first, len(values))) for first, values in stretches]
    writer.write(
        "The copies are alike again.",
        (Patch(copy + position, raw) for copy in table.offsets[1:] for position, raw in raws),
    )
