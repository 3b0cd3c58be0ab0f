"""Finding the deleted entries of a FAT volume, inside deleted directories too."""

from itertools import islice
from typing import TYPE_CHECKING

from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Entry
from fatview.disk.fat.directory_heuristics import dot_clusters, share_of_likely_slots
from fatview.disk.recovery import FileGuesser, FreeSpace, Recovery, high_word_candidates, overwritten
from fatview.disk.tree import DEEPEST_NESTING
from fatview.progress import Progress
from fatview.structures.directory import is_long_name_slot
from fatview.structures.names import DOT, END_MARK

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume

# How many free clusters are looked at, from each likely place, for the next piece of a deleted directory.
_SEARCH_CLUSTERS = 2048


def find_recoveries(volume: "FatVolume", progress: Progress) -> dict[int, Recovery]:
    space, recoveries, files = FreeSpace(volume), {}, []
    homes = filter(None, map(volume.tree.entry_at, volume.cluster_map().directories_with_deleted_slots()))
    waiting = [(home, entry) for home in homes for entry in volume.tree.listing(home).children if entry.deleted]
    # A directory whose '..' leads elsewhere was moved, or its cluster was reused; its true parent goes first.
    doubtful: list[tuple[Entry, Entry]] = []
    while waiting or doubtful:
        progress(0, 1)
        is_second_try = not waiting
        parent, entry = (waiting or doubtful).pop()
        if entry.kind == "file":
            files.append(entry)
            continue
        first, parent_cluster = _start(volume, entry, space)
        if first is None or len(entry.parent_offsets) >= DEEPEST_NESTING:
            recoveries[entry.offset] = overwritten("its first cluster no longer holds it")
        elif parent_cluster != (0 if parent.is_root else parent.first_cluster) and not is_second_try:
            doubtful.append((parent, entry))
        else:
            entry = entry._replace(first_cluster=first)
            recoveries[entry.offset], children = _read_directory(volume, entry, space)
            waiting += [(entry, child) for child in children]
    guesser = FileGuesser(volume, space)
    guesser.guess(files, progress)
    return recoveries | guesser.recoveries


def _start(volume: "FatVolume", entry: Entry, space: FreeSpace) -> tuple[int | None, int | None]:
    """A directory's first cluster, known by a '.' that points at it, and where its '..' points."""
    for cluster in high_word_candidates(volume, entry, space):
        dots = dot_clusters(volume.read(volume.cluster_offset(cluster), 64), volume.is_fat32)
        if dots and dots[0] in (cluster, entry.first_cluster):
            return cluster, dots[1]
    return None, None


def _children(volume: "FatVolume", directory: Entry, clusters: list[int]) -> list[Entry]:
    return volume.tree.parse_directory(
        directory, volume.tree.read_slots(volume.extents(Chain.of_clusters(clusters)))
    ).children


def _read_directory(volume: "FatVolume", directory: Entry, space: FreeSpace) -> tuple[Recovery, list[Entry]]:
    clusters = [directory.first_cluster]
    while True:
        space.claim([Run(clusters[-1], 1)])
        data = volume.read(volume.cluster_offset(clusters[-1]), volume.cluster_size)
        has_room = len(clusters) * volume.cluster_size < volume.largest_directory_size
        following = (
            _next_piece(volume, directory, clusters[-1], data, space)
            if has_room and END_MARK not in data[::32]
            else None
        )
        if following is None:
            break
        clusters.append(following)
    if len(clusters) == 1:
        recovery = Recovery(Chain.of_clusters(clusters), "contiguous", "its cluster is free and still holds it")
    else:
        why = "its later clusters were recognised by their looks"
        recovery = Recovery(Chain.of_clusters(clusters, Ending.GUESS), "guessed", why)
    return recovery, _children(volume, directory, clusters)


def _next_piece(volume: "FatVolume", directory: Entry, cluster: int, data: bytes, space: FreeSpace) -> int | None:
    """A directory grows when it is full, so its next cluster lies just behind the data of the files so far."""
    last_files = [each for each in _children(volume, directory, [cluster]) if each.first_cluster][-2:]
    ends = [each.first_cluster + -(-each.size // volume.cluster_size) for each in last_files]
    for start in dict.fromkeys((*ends, cluster + 1)):
        free = (each for run in space.runs_from(start) for each in range(run.first, run.last + 1))
        for candidate in islice(free, _SEARCH_CLUSTERS):
            if _continues(volume, directory, data[-32:], candidate):
                return candidate
    return None


def _continues(volume: "FatVolume", directory: Entry, last_slot: bytes, cluster: int) -> bool:
    start = volume.read(volume.cluster_offset(cluster), 512)
    if (
        len(start) < 32
        or start[:11] == DOT
        or share_of_likely_slots(start[:32]) < 1
        or share_of_likely_slots(start) < 1
    ):
        return False
    if is_long_name_slot(last_slot) and is_long_name_slot(start) and last_slot[13] != start[13]:
        return False
    for child in _children(volume, directory, [cluster]):
        if child.first_cluster > volume.last_cluster:
            return False
        if child.kind == "dir" and volume.fat.is_cluster(child.first_cluster):
            dots = dot_clusters(volume.read(volume.cluster_offset(child.first_cluster), 64), volume.is_fat32)
            if dots and dots[0] == child.first_cluster:
                return dots[1] == directory.first_cluster
    return True
