"""Who owns each cluster of a FAT volume, and how each chain ends."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fatview.disk.cluster_map import NOBODY, ClusterMap, EntryIndex, Integers, Mask, State
from fatview.disk.fat.directory_heuristics import can_follow, holds_slots
from fatview.disk.fat.entry_index import DirectorySlots, index_entries, read_directory_slots
from fatview.disk.fat.ranking import gather
from fatview.disk.fat.runs import UNREADABLE, Paths, join_runs, read_runs
from fatview.disk.model import Extent
from fatview.progress import Progress
from fatview.structures.names import DELETED_MARK, DOT

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume


_MOST_PATHS_MEASURED = 16


class Break(NamedTuple):
    """Where a chain stops being one entry's own, other than at an end mark."""

    member: int
    # Its last own cluster; None if the entry itself points astray.
    last_cluster: int | None
    # What that leads to, and the member that owns it: itself in a loop, NOBODY if it is in no chain.
    target: int
    other: int


@dataclass(frozen=True)
class FatClusterMap(ClusterMap):
    directory_slots: DirectorySlots
    paths: Paths
    # For each member of the entry index: its slot's number, and the clusters that are its own.
    slot_numbers: Integers
    own_clusters: Integers
    breaks: list[Break]
    member_of_directory: Integers

    def directory_offsets(self, number: int) -> tuple[int, ...]:
        return self.entry_index.entry_offsets(int(self.member_of_directory[number]))

    def directories_with_deleted_slots(self) -> list[tuple[int, ...]]:
        table = self.directory_slots
        numbers = table.directory_of(np.flatnonzero(table.slots["first_byte"] == DELETED_MARK))
        return [self.directory_offsets(number) for number in sorted({*numbers.tolist(), *table.with_slots_past_end})]

    def lost_chains(self) -> tuple[Integers, Integers, Mask]:
        """Of each path that no entry reaches: its first cluster, its length, and whether it has an end mark."""
        lost = np.flatnonzero(self.state[self.paths.head] == State.LOST)
        lost = lost[np.argsort(self.paths.head[lost])]
        return self.first[self.paths.head[lost]], self.paths.length[lost], self.is_end[self.paths.tail[lost]]


def build_cluster_map(volume: "FatVolume", progress: Progress) -> FatClusterMap:
    table = volume.fat
    runs = read_runs(table, lambda done, total: progress(600 * done // total, 1000))
    directory_slots = read_directory_slots(
        volume, volume.root, lambda done, total: progress(600 + 300 * done // total, 1000)
    )
    entry_index, slot_numbers, member_of_directory = index_entries(directory_slots)
    paths = join_runs(runs, entry_index.first_cluster, table.bad_mark)
    runs, impostors = paths.runs, set(member_of_directory[directory_slots.impostors].tolist())
    owner, base, own_clusters, breaks = _claim(volume, paths, entry_index, impostors)
    state = np.where(entry_index.is_directory, State.DIRECTORY, State.FILE).astype(np.uint8)[owner]
    state[owner == NOBODY] = State.LOST
    state[runs.value[paths.tail] == table.bad_mark] = State.BAD
    state[runs.value[paths.tail] == UNREADABLE] = State.UNKNOWN
    return FatClusterMap(
        entry_index=entry_index,
        first=runs.first,
        last=runs.last,
        state=gather(state, paths.path),
        is_end=runs.value > table.bad_mark,
        owner_index=gather(owner, paths.path),
        position=paths.position + gather(base, paths.path) if base.any() else paths.position,
        sources=[Extent(offset, table.size) for offset in table.offsets] + directory_slots.extents,
        directory_slots=directory_slots,
        paths=paths,
        slot_numbers=slot_numbers,
        own_clusters=own_clusters,
        breaks=breaks,
        member_of_directory=member_of_directory,
    )


def _claim(
    volume: "FatVolume", paths: Paths, entry_index: EntryIndex, impostors: set[int]
) -> tuple[Integers, Integers, Integers, list[Break]]:
    """Give each path to the first entry that reaches it.

    Returns each path's owner and its owner's clusters before it, each member's own clusters, and the breaks.
    """
    runs, bad_mark = paths.runs, volume.fat.bad_mark
    owner, base = np.full(len(paths.head), NOBODY, np.int32), np.zeros(len(paths.head), np.int32)
    own_clusters = np.zeros(len(entry_index.offset), np.int64)
    members = np.flatnonzero(paths.entered != NOBODY)
    entered = paths.entered[members]
    is_sound = (paths.arrivals[entered] == 1) & (runs.value[paths.tail[entered]] > bad_mark)
    owner[entered[is_sound]] = members[is_sound]
    own_clusters[members[is_sound]] = paths.length[entered[is_sound]]

    def precedence(member: int) -> tuple[int, int]:
        """Directories claim first, as a file is more easily copied; then the files whose size fits their chain.

        Among equals, a chain that runs straight on into the shared clusters beats one that jumps there.
        """
        route, path = list[int](), int(paths.entered[member])
        while path != NOBODY and len(route) < _MOST_PATHS_MEASURED:
            route.append(path)
            path = int(paths.successor[path])
        firsts, lasts = runs.first[paths.head[route]].tolist(), runs.last[paths.tail[route]].tolist()
        jumps = sum(-1 if first == last + 1 else 1 for last, first in zip(lasts, firsts[1:], strict=False))
        if entry_index.is_directory[member]:
            starts = [volume.read(volume.cluster_offset(first), 512) for first in firsts]
            if member in impostors or not all(map(holds_slots, starts[1:])):
                return 3, jumps
            ends = (volume.read(volume.cluster_offset(last + 1) - 32, 32) for last in lasts)
            misfits = sum(not can_follow(end, start[:32]) for end, start in zip(ends, starts[1:], strict=False))
            misfits += bool(member and starts) and starts[0][:11] != DOT
            return 0, jumps + 2 * _MOST_PATHS_MEASURED * misfits
        is_fitting = path == NOBODY and paths.length[route].sum() == -(-entry_index.size[member] // volume.cluster_size)
        return 1 if is_fitting else 2, jumps

    # Only damaged chains are left.
    breaks = []
    for member in sorted(
        np.flatnonzero((entry_index.first_cluster != 0) & (own_clusters == 0)).tolist(), key=precedence
    ):
        path, clusters = int(paths.entered[member]), 0
        last_cluster, target = None, int(entry_index.first_cluster[member])
        while path != NOBODY and owner[path] == NOBODY:
            owner[path], base[path] = member, clusters
            last_cluster, target = int(runs.last[paths.tail[path]]), int(runs.value[paths.tail[path]])
            clusters, path = clusters + int(paths.length[path]), int(paths.successor[path])
        own_clusters[member] = clusters
        if last_cluster is None or target <= bad_mark:
            breaks.append(Break(member, last_cluster, target, NOBODY if path == NOBODY else int(owner[path])))
    return owner, base, own_clusters, breaks
