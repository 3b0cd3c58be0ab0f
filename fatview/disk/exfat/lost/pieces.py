"""Clusters of directories that no chain leads to, and which of them belong together.

An exFAT directory has no '.' entry to say whose it is. But an entry set often runs from one cluster into the next,
and its checksum then proves the pair.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

from fatview.disk.chain import Ending, Run
from fatview.disk.exfat.entry_sets import COUNT_POSITION, Stream, has_right_checksum, split_slots
from fatview.disk.exfat.lost.sampling import USUAL_TYPES
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.exfat_directory import FILE, IN_USE, SECONDARY, STREAM

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume

# A checksum has 16 bits, so among many more one would fit by chance.
_MOST_PIECES_TRIED = 256
# A file entry, a stream, and the longest name (section 7.7.3).
_LONGEST_USUAL_SET_SIZE = 19 * SLOT_SIZE


def runs_of(volume: "ExfatVolume", stream: Stream) -> tuple[Run, ...]:
    """The clusters that a stream surely names: all of a whole chain, or else the first."""
    if not stream.size or not volume.fat.is_cluster(stream.first_cluster):
        return ()
    wanted_clusters = volume.clusters_for(stream.size)
    chain = volume.chain_from(stream.first_cluster, stream.size, stream.is_contiguous, wanted_clusters + 1)
    is_whole = chain.ending == Ending.END and chain.clusters == wanted_clusters
    return chain.runs if is_whole else (Run(stream.first_cluster, 1),)


def _tail(volume: "ExfatVolume", cluster: int) -> bytes:
    size = min(_LONGEST_USUAL_SET_SIZE, volume.cluster_size)
    return volume.read(volume.cluster_offset(cluster + 1) - size, size).ljust(size, b"\0")


def is_full(volume: "ExfatVolume", cluster: int) -> bool:
    """A directory goes on only behind a cluster that has entries up to its end."""
    return _tail(volume, cluster)[-SLOT_SIZE] in USUAL_TYPES


def _missing_size(slots: bytes) -> int:
    return SLOT_SIZE * (1 + slots[COUNT_POSITION]) - len(slots)


def _open_set(volume: "ExfatVolume", cluster: int) -> bytes:
    """The slots at a cluster's end that begin a set and do not finish it."""
    tail = _tail(volume, cluster)
    for start in reversed(range(0, len(tail), SLOT_SIZE)):
        if tail[start] | IN_USE == FILE:
            return tail[start:] if _missing_size(tail[start:]) > 0 else b""
    return b""


def has_open_set(volume: "ExfatVolume", cluster: int) -> bool:
    """Whether the set of a live file runs on into another cluster."""
    return is_full(volume, cluster) and _open_set(volume, cluster).startswith(bytes([FILE]))


class DirectoryPieces:
    def __init__(self, volume: "ExfatVolume", clusters: Iterable[int]) -> None:
        self._volume = volume
        self.clusters = sorted(clusters)
        self.unplaced = set(self.clusters)
        # For the pieces that an entry in another one leads to: the piece before it, or None for a directory's first.
        self._known_predecessors: dict[int, int | None] = {}
        for stream in (stream for cluster in self.clusters for stream in self._streams_in(cluster)):
            if stream.first_cluster in self.unplaced:
                size = min(stream.size, volume.largest_directory_size)
                stated = volume.chain_from(
                    stream.first_cluster, size, stream.is_contiguous, volume.clusters_for(size) or 1
                )
                named = list(stated) or [stream.first_cluster]
                self._known_predecessors.update(zip(named, [None, *named], strict=False))
        self._middles = [cluster for cluster in self.clusters if self._begins_inside_a_set(cluster)]

    def sure_rest(self, cluster: int) -> list[int]:
        """The unplaced pieces that follow this cluster on good evidence, in order."""
        rest: dict[int, None] = {}
        last = cluster
        while (following := self.sure_successor(last)) and following != cluster and following not in rest:
            rest[following] = None
            last = following
        return list(rest)

    def sure_successor(self, cluster: int) -> int | None:
        """By a checksum; or, where no set runs over the edge, by the FAT or by lying right behind."""
        if not is_full(self._volume, cluster):
            return None
        hinted = [
            piece
            for piece in (self._volume.fat.value(cluster), cluster + 1)
            if piece and self._can_follow(cluster, piece)
        ]
        if not (open_set := _open_set(self._volume, cluster)):
            return next(iter(hinted), None)
        if proven := next((piece for piece in hinted if self._completes(open_set, piece)), None):
            return proven
        others = islice(filter(partial(self._can_follow, cluster), _from(self._middles, cluster)), _MOST_PIECES_TRIED)
        fitting = [piece for piece in others if self._completes(open_set, piece)]
        if len(fitting) > 1:
            # Two directories may hold the same name just there.
            fitting = [piece for piece in fitting if self.follows_data(cluster, piece)]
        if len(fitting) == 1:
            return fitting[0]
        # The set may be longer than a cluster, or a deleted one whose slots were used again.
        is_unprovable = not open_set[0] & IN_USE or _missing_size(open_set) > self._volume.cluster_size
        return next(iter(hinted), None) if is_unprovable else None

    def possible_successors(self, cluster: int) -> Iterator[int]:
        """Those that nothing speaks against. Drivers take the next free cluster, so the nearest behind come first."""
        if not is_full(self._volume, cluster) or has_open_set(self._volume, cluster):
            return iter(())
        pieces = (piece for piece in _from(self.clusters, cluster) if self._can_follow(cluster, piece))
        return islice((piece for piece in pieces if not self._begins_inside_a_live_set(piece)), _MOST_PIECES_TRIED)

    def follows_data(self, cluster: int, piece: int) -> bool:
        """Whether the piece, or its first file, lies right behind the last file of that cluster, as when copying."""
        streams = self._streams_in(cluster)
        if not streams:
            return False
        last = streams[-1]
        behind = last.first_cluster + self._volume.clusters_for(last.size)
        first_clusters = [stream.first_cluster for stream in self._streams_in(piece)[:1]]
        # A driver extends the directory before it writes the data of the file that did not fit.
        return behind in (piece, *first_clusters) or last.first_cluster == piece + 1

    def _can_follow(self, cluster: int, piece: int) -> bool:
        return piece in self.unplaced and self._known_predecessors.get(piece, cluster) == cluster

    def _head(self, cluster: int, size: int) -> bytes:
        return self._volume.read(self._volume.cluster_offset(cluster), min(size, self._volume.cluster_size))

    def _streams_in(self, cluster: int) -> list[Stream]:
        slots = split_slots(self._head(cluster, self._volume.cluster_size))
        return [Stream.unpack(slot, 0) for slot in slots if slot[0] == STREAM and len(slot) == SLOT_SIZE]

    def _begins_inside_a_set(self, cluster: int) -> bool:
        return any(slot_type & SECONDARY for slot_type in self._head(cluster, 1))

    def _begins_inside_a_live_set(self, cluster: int) -> bool:
        return any(slot_type >= IN_USE | SECONDARY for slot_type in self._head(cluster, 1))

    def _completes(self, open_set: bytes, piece: int) -> bool:
        slots = bytearray(open_set + self._head(piece, _missing_size(open_set)))
        # Deleting clears the in-use bits, and leaves the checksum.
        slots[::SLOT_SIZE] = bytes(slot_type | IN_USE for slot_type in slots[::SLOT_SIZE])
        return has_right_checksum(bytes(slots))


def _from(clusters: list[int], start: int) -> Iterator[int]:
    """Sorted clusters from this one on, and then those before it."""
    first_index = bisect_left(clusters, start)
    return (clusters[index % len(clusters)] for index in range(first_index, first_index + len(clusters)))
