"""Who owns each cluster of a FAT volume, and how each chain ends."""

from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fatview.disk.cluster_map import NOBODY, ClusterMap, EntryIndex, Integers, Mask, State
from fatview.disk.fat.directory_heuristics import SAMPLE_SIZE, can_follow, could_be_directory, holds_slots
from fatview.disk.fat.entry_index import DirectorySlots, index_entries
from fatview.disk.fat.paths import Paths, join_runs
from fatview.disk.fat.ranking import gather
from fatview.disk.fat.runs import UNREADABLE, read_runs
from fatview.disk.fat.slot_reader import read_directory_slots
from fatview.disk.model import Extent
from fatview.progress import Progress
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.names import DELETED_MARK, DOT

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume

# A damaged chain is judged by its beginning, which bounds the work where thousands run into each other, or in a ring.
_MOST_PATHS_MEASURED = 16
# One seam that a directory cannot have weighs more than all the jumps that are measured.
_MISFIT_PENALTY = 2 * _MOST_PATHS_MEASURED
# Rough shares of the time, in thousandths, for the progress bar.
_FAT_SHARE, _DIRECTORY_SHARE, _WHOLE = 600, 300, 1000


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

    def is_sound(self, cluster_size: int) -> Mask:
        entry_index = self.entry_index
        needed_clusters = (entry_index.size + cluster_size - 1) // cluster_size
        is_sound: Mask = ~entry_index.is_file | (self.own_clusters == needed_clusters)
        is_sound[1:] &= ~entry_index.is_directory[1:] | (self.own_clusters[1:] > 0)
        is_sound[[fault.member for fault in self.breaks]] = False
        is_sound[self.member_of_directory[self.directory_slots.impostors]] = False
        return is_sound

    def entangled_offsets(self) -> set[int]:
        pairs = ((fault.member, fault.other) for fault in self.breaks if fault.other != NOBODY)
        return {int(self.entry_index.offset[member]) for pair in pairs for member in pair}

    def directory_offsets(self, number: int) -> tuple[int, ...]:
        return self.entry_index.entry_offsets(int(self.member_of_directory[number]))

    def directories_with_deleted_slots(self) -> list[tuple[int, ...]]:
        table = self.directory_slots
        deleted_slots = np.flatnonzero(table.first_bytes == DELETED_MARK)
        numbers = {*table.directory_of(deleted_slots).tolist(), *table.with_slots_past_end}
        return [self.directory_offsets(number) for number in sorted(numbers)]

    def lost_chains(self) -> tuple[Integers, Integers, Mask]:
        """Of each path that no entry reaches: its first cluster, its length, and whether it has an end mark."""
        lost = np.flatnonzero(self.state[self.paths.head] == State.LOST)
        lost = lost[np.argsort(self.paths.head[lost])]
        return self.first[self.paths.head[lost]], self.paths.length[lost], self.is_end[self.paths.tail[lost]]


def build_cluster_map(volume: "FatVolume", progress: Progress) -> FatClusterMap:
    def fat_progress(done: int, total: int) -> None:
        progress(_FAT_SHARE * done // total, _WHOLE)

    def directory_progress(done: int, total: int) -> None:
        progress(_FAT_SHARE + _DIRECTORY_SHARE * done // total, _WHOLE)

    table = volume.fat
    runs = read_runs(table, fat_progress)
    directory_slots = read_directory_slots(volume, volume.root, directory_progress)
    entry_index, slot_numbers, member_of_directory = index_entries(directory_slots)
    paths = join_runs(runs, entry_index.first_cluster, table.bad_mark)
    runs = paths.runs  # Cut wherever something leads into the middle of one.
    impostors = set(member_of_directory[directory_slots.impostors].tolist())
    ownership = _Ownership(volume, paths, entry_index, impostors)

    path_state = np.where(entry_index.is_directory, State.DIRECTORY, State.FILE).astype(np.uint8)[ownership.owner]
    path_state[ownership.owner == NOBODY] = State.LOST
    last_value = runs.value[paths.tail]
    path_state[last_value == table.bad_mark] = State.BAD
    path_state[last_value == UNREADABLE] = State.UNKNOWN
    position = paths.position
    if ownership.clusters_before.any():
        position = position + gather(ownership.clusters_before, paths.path)
    return FatClusterMap(
        entry_index=entry_index,
        first=runs.first,
        last=runs.last,
        state=gather(path_state, paths.path),
        is_end=runs.value > table.bad_mark,
        owner_index=gather(ownership.owner, paths.path),
        position=position,
        sources=[Extent(offset, table.size) for offset in table.offsets] + directory_slots.extents,
        directory_slots=directory_slots,
        paths=paths,
        slot_numbers=slot_numbers,
        own_clusters=ownership.own_clusters,
        breaks=ownership.breaks,
        member_of_directory=member_of_directory,
    )


class _Turn(IntEnum):
    """Who takes shared clusters first. Directories do, as a file is more easily copied."""

    DIRECTORY = 0
    FILE_THAT_FITS = 1
    OTHER_FILE = 2
    DIRECTORY_OF_OTHER_DATA = 3


class _Ownership:
    """Gives each path to the first entry that reaches it."""

    def __init__(self, volume: "FatVolume", paths: Paths, entry_index: EntryIndex, impostors: set[int]) -> None:
        self._volume = volume
        self._paths = paths
        self._entry_index = entry_index
        self._impostors = impostors
        # For each path: its owner, and the owner's clusters before it.
        self.owner = np.full(len(paths.head), NOBODY, np.int32)
        self.clusters_before = np.zeros(len(paths.head), np.int32)
        # For each member of the entry index.
        self.own_clusters = np.zeros(len(entry_index.offset), np.int64)
        self.breaks: list[Break] = []

        self._give_sound_chains()
        damaged = np.flatnonzero((entry_index.first_cluster != 0) & (self.own_clusters == 0))
        for member in sorted(damaged.tolist(), key=self._precedence):
            self._give_damaged_chain(member)

    def _give_sound_chains(self) -> None:
        """A sound chain is one path that nothing else leads to, with an end mark."""
        paths = self._paths
        members = np.flatnonzero(paths.entered != NOBODY)
        entered = paths.entered[members]
        has_end_mark = paths.runs.value[paths.tail[entered]] > self._volume.fat.bad_mark
        is_sound = (paths.arrivals[entered] == 1) & has_end_mark
        self.owner[entered[is_sound]] = members[is_sound]
        self.own_clusters[members[is_sound]] = paths.length[entered[is_sound]]

    def _give_damaged_chain(self, member: int) -> None:
        paths = self._paths
        path = int(paths.entered[member])
        clusters = 0
        last_cluster = None
        target = int(self._entry_index.first_cluster[member])
        while path != NOBODY and self.owner[path] == NOBODY:
            self.owner[path] = member
            self.clusters_before[path] = clusters
            last_cluster = int(paths.runs.last[paths.tail[path]])
            target = int(paths.runs.value[paths.tail[path]])
            clusters += int(paths.length[path])
            path = int(paths.successor[path])
        self.own_clusters[member] = clusters
        has_end_mark = last_cluster is not None and target > self._volume.fat.bad_mark
        if not has_end_mark:
            other = NOBODY if path == NOBODY else int(self.owner[path])
            self.breaks.append(Break(member, last_cluster, target, other))

    def _precedence(self, member: int) -> tuple[_Turn, int]:
        """Within a turn, a chain that runs straight on into the shared clusters beats one that jumps there."""
        paths = self._paths
        route: list[int] = []
        path = int(paths.entered[member])
        while path != NOBODY and len(route) < _MOST_PATHS_MEASURED:
            route.append(path)
            path = int(paths.successor[path])
        firsts = paths.runs.first[paths.head[route]].tolist()
        lasts = paths.runs.last[paths.tail[route]].tolist()
        jumps = sum(-1 if first == last + 1 else 1 for last, first in zip(lasts, firsts[1:], strict=False))

        if self._entry_index.is_directory[member]:
            misfits = self._directory_misfits(member, firsts, lasts)
            if misfits is None:
                return _Turn.DIRECTORY_OF_OTHER_DATA, jumps
            return _Turn.DIRECTORY, jumps + _MISFIT_PENALTY * misfits
        needed_clusters = self._volume.clusters_for(int(self._entry_index.size[member]))
        fits = path == NOBODY and paths.length[route].sum() == needed_clusters
        return _Turn.FILE_THAT_FITS if fits else _Turn.OTHER_FILE, jumps

    def _directory_misfits(self, member: int, firsts: list[int], lasts: list[int]) -> int | None:
        """At how many of these pieces' starts a directory could not go on so. None if one holds other data."""
        volume = self._volume
        starts = [volume.read(volume.cluster_offset(first), SAMPLE_SIZE) for first in firsts]
        is_other_data = bool(member and starts) and not could_be_directory(starts[0])
        if member in self._impostors or is_other_data or not all(map(holds_slots, starts[1:])):
            return None
        misfits = 0
        for last, next_start in zip(lasts, starts[1:], strict=False):
            last_slot = volume.read(volume.cluster_offset(last + 1) - SLOT_SIZE, SLOT_SIZE)
            if not can_follow(last_slot, next_start[:SLOT_SIZE]):
                misfits += 1
        is_root = member == 0
        if starts and not is_root and not starts[0].startswith(DOT):
            misfits += 1
        return misfits
