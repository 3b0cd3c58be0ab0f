"""Finding the deleted entries of a FAT volume, inside deleted directories too."""

from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Entry
from fatview.disk.fat.directory_heuristics import (
    DOTS_SIZE,
    SAMPLE_SIZE,
    dot_clusters,
    may_be_a_files_end,
    share_of_likely_slots,
)
from fatview.disk.file_guesser import high_word_candidates
from fatview.disk.free_space import FreeSpace
from fatview.disk.recovery import Recovery, overwritten
from fatview.disk.tree import DEEPEST_NESTING
from fatview.progress import Progress
from fatview.structures.directory import CHECKSUM_AT, SLOT_SIZE, is_long_name_slot
from fatview.structures.names import DOT, END_MARK

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume

# How many free clusters are looked at, from each likely place, for the next piece of a deleted directory. Each costs
# a read, and a directory that was exactly full has no next piece to end the search.
_SEARCH_CLUSTERS = 2048


class _Start(NamedTuple):
    cluster: int
    # Where its '..' points.
    parent_cluster: int


def find_deleted(volume: "FatVolume", space: FreeSpace, progress: Progress) -> tuple[dict[int, Recovery], list[Entry]]:
    recoveries: dict[int, Recovery] = {}
    files: list[Entry] = []
    waiting = _deleted_in_live_directories(volume)
    # A directory whose '..' leads elsewhere was moved, or its cluster was reused; its true parent goes first.
    doubtful: list[tuple[Entry, Entry]] = []
    while waiting or doubtful:
        progress(0, 1)
        is_second_try = not waiting
        parent, entry = (waiting or doubtful).pop()
        if entry.kind == "file":
            files.append(entry)
            continue
        start = _start(volume, entry, space)
        # '..' holds 0 for the root, on FAT32 too. FAT specification, section 6.5.
        parent_cluster = 0 if parent.is_root else parent.first_cluster
        if start is None or len(entry.parent_offsets) >= DEEPEST_NESTING:
            recoveries[entry.offset] = overwritten("its first cluster no longer holds it")
        elif start.parent_cluster != parent_cluster and not is_second_try:
            doubtful.append((parent, entry))
        else:
            directory = entry._replace(first_cluster=start.cluster)
            clusters = _claim_directory(volume, directory, space)
            recoveries[entry.offset] = _directory_recovery(clusters)
            waiting += [(directory, child) for child in _children(volume, directory, clusters)]
    return recoveries, files


def _deleted_in_live_directories(volume: "FatVolume") -> list[tuple[Entry, Entry]]:
    """Pairs of a directory and a deleted entry in it."""
    found = []
    for entry_offsets in volume.cluster_map().directories_with_deleted_slots():
        if directory := volume.tree.entry_at(entry_offsets):
            found += [(directory, entry) for entry in volume.tree.listing(directory).children if entry.deleted]
    return found


def _dots(volume: "FatVolume", cluster: int) -> tuple[int, int] | None:
    return dot_clusters(volume.read(volume.cluster_offset(cluster), DOTS_SIZE), volume.is_fat32)


def _start(volume: "FatVolume", entry: Entry, space: FreeSpace) -> _Start | None:
    """A directory's first cluster is known by a '.' that points at it."""
    for cluster in high_word_candidates(volume, entry, space):
        if dots := _dots(volume, cluster):
            own_cluster, parent_cluster = dots
            if own_cluster in (cluster, entry.first_cluster):
                return _Start(cluster, parent_cluster)
    return None


def _children(volume: "FatVolume", directory: Entry, clusters: list[int]) -> list[Entry]:
    slots = volume.tree.read_slots(volume.extents(Chain.of_clusters(clusters)))
    return volume.tree.parse_directory(directory, slots).children


def _claim_directory(volume: "FatVolume", directory: Entry, space: FreeSpace) -> list[int]:
    """Its clusters, each claimed as it is found."""
    clusters = []
    cluster: int | None = directory.first_cluster
    while cluster is not None:
        clusters.append(cluster)
        space.claim([Run(cluster, 1)])
        data = volume.read(volume.cluster_offset(cluster), volume.cluster_size)
        is_largest = len(clusters) * volume.cluster_size >= volume.largest_directory_size
        if is_largest or END_MARK in data[::SLOT_SIZE]:
            break
        cluster = _next_piece(volume, directory, cluster, data[-SLOT_SIZE:], space)
    return clusters


def _directory_recovery(clusters: list[int]) -> Recovery:
    if len(clusters) == 1:
        return Recovery(Chain.of_clusters(clusters), "contiguous", "its cluster is free and still holds it")
    why = "its later clusters were recognised by their looks"
    return Recovery(Chain.of_clusters(clusters, Ending.GUESS), "guessed", why)


def _next_piece(volume: "FatVolume", directory: Entry, cluster: int, last_slot: bytes, space: FreeSpace) -> int | None:
    """A directory grows when it is full, so its next cluster lies just behind the data of the files so far."""
    with_data = [child for child in _children(volume, directory, [cluster]) if child.first_cluster]
    may_be_in_a_row = space.length_at(cluster + 1) and _continues(volume, directory, last_slot, cluster + 1)
    if may_be_in_a_row and _files_go_on(volume, directory, with_data, cluster + 1):
        return cluster + 1
    # The last file's data may have been written before the directory grew, or after.
    data_ends = [child.first_cluster + volume.clusters_for(child.size) for child in with_data[-2:]]
    for start in dict.fromkeys((*data_ends, cluster + 1)):
        free_clusters = (free for run in space.runs_from(start) for free in range(run.first, run.last + 1))
        for candidate in islice(free_clusters, _SEARCH_CLUSTERS):
            if _continues(volume, directory, last_slot, candidate):
                return candidate
    return None


def _files_go_on(volume: "FatVolume", directory: Entry, with_data: list[Entry], cluster: int) -> bool:
    """Whether the files that this cluster lists begin just where these end, as in a directory written whole."""
    files = [child for child in with_data if child.kind == "file"]
    following = (child for child in _children(volume, directory, [cluster]) if child.kind == "file" and child.size)
    next_file = next(following, None)
    if not files or not next_file:
        return all(child.first_cluster > cluster for child in with_data)
    return next_file.first_cluster == files[-1].first_cluster + volume.clusters_for(files[-1].size)


def _continues(volume: "FatVolume", directory: Entry, last_slot: bytes, cluster: int) -> bool:
    start = volume.read(volume.cluster_offset(cluster), SAMPLE_SIZE)
    if len(start) < SLOT_SIZE or start.startswith(DOT):
        return False
    # The first slot alone rules out most clusters, and sooner.
    if share_of_likely_slots(start[:SLOT_SIZE]) < 1 or share_of_likely_slots(start) < 1:
        return False
    if may_be_a_files_end(start):
        return False
    if is_long_name_slot(last_slot) and is_long_name_slot(start) and last_slot[CHECKSUM_AT] != start[CHECKSUM_AT]:
        return False
    for child in _children(volume, directory, [cluster]):
        if child.first_cluster > volume.last_cluster:
            return False
        if child.kind == "dir" and volume.fat.is_cluster(child.first_cluster):
            own_cluster, parent_cluster = _dots(volume, child.first_cluster) or (None, None)
            if own_cluster == child.first_cluster:
                return parent_cluster == directory.first_cluster
    return True
