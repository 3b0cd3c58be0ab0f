"""The directories among clusters that no entry leads to, and the clusters that their entries name."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from fatview.disk.chain import Chain, Run
from fatview.disk.exfat.cluster_set import ClusterSet
from fatview.disk.exfat.directory_scan import FoundSet, scan_directory
from fatview.disk.exfat.entry_sets import Stream, is_directory
from fatview.disk.exfat.lost.pieces import DirectoryPieces, runs_of
from fatview.structures.exfat_directory import FILE

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume


class LostDirectories(NamedTuple):
    # Those that lie in no other lost directory.
    tops: list[Chain]
    # The clusters of all of them, and of their files.
    runs: list[Run]


class _Directory(NamedTuple):
    chain: Chain
    current_sets: list[FoundSet]
    # Those whose clusters a live entry has by now.
    outdated_sets: list[FoundSet]

    @property
    def is_believable(self) -> bool:
        """Otherwise it is left over from an earlier file system, or part of a disk image in a lost file."""
        return len(self.current_sets) > len(self.outdated_sets) and not any(map(_is_directory, self.outdated_sets))


def find_lost_directories(volume: "ExfatVolume", clusters: Iterable[int], owned: ClusterSet) -> LostDirectories:
    """`clusters` look like parts of directories. `owned` are the clusters of live entries."""
    directories = [_read(volume, chain, owned) for chain in _join(DirectoryPieces(volume, clusters))]
    believable = [directory for directory in directories if directory.is_believable]
    sets = [found for directory in believable for found in directory.current_sets]
    inner = ClusterSet(run for found in sets if _is_directory(found) for run in runs_of(volume, found.stream))
    kept = [directory for directory in directories if directory.is_believable or inner.has_any(directory.chain.runs)]
    runs = [run for directory in kept for run in directory.chain.runs]
    runs += [run for directory in kept for found in directory.current_sets for run in runs_of(volume, found.stream)]
    return LostDirectories(
        [directory.chain for directory in believable if not inner.has_any(directory.chain.runs)], runs
    )


def _is_directory(found: FoundSet) -> bool:
    return found.slots[0] == FILE and is_directory(found.slots)


def is_outdated(volume: "ExfatVolume", stream: Stream, owned: ClusterSet) -> bool:
    """Whether a live entry has its clusters. Where only the FAT leads to them, it is the FAT that is doubted."""
    runs = runs_of(volume, stream)
    if runs and not stream.is_contiguous:
        return stream.first_cluster in owned
    return owned.has_any(runs)


def _join(pieces: DirectoryPieces) -> list[Chain]:
    successors = {pieces.sure_successor(cluster) for cluster in pieces.clusters}
    chains = []
    for first in pieces.clusters:
        if first not in successors and first in pieces.unplaced:
            clusters = [first, *pieces.sure_rest(first)]
            pieces.unplaced.difference_update(clusters)
            chains.append(Chain.of_clusters(clusters))
    return chains


def _read(volume: "ExfatVolume", chain: Chain, owned: ClusterSet) -> _Directory:
    slots = volume.tree.read_slots(volume.extents(chain))
    current = []
    outdated = []
    for found in scan_directory(slots.data).sets:
        if is_outdated(volume, found.stream, owned):
            outdated.append(found)
        else:
            current.append(found)
    return _Directory(chain, current, outdated)
