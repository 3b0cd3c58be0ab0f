"""Single clusters of directories, and which loose one is likely to follow which."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Container, Iterator
from functools import cached_property
from itertools import takewhile
from statistics import median_low
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from fatview.disk.cluster_map import NOBODY, Mask, State
from fatview.disk.fat.directory_heuristics import (
    SAMPLE_SIZE,
    can_follow,
    dot_clusters,
    is_likely_slot,
    may_be_a_files_end,
    share_of_likely_slots,
    slot_cluster,
)
from fatview.disk.fat.spoiled import has_entries_anywhere, without_junk
from fatview.disk.model import Extent
from fatview.structures.dates import Stamp
from fatview.structures.directory import ATTRIBUTES_AT, DIRECTORY, LABEL, SLOT_SIZE, is_long_name_slot
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.names import DELETED_MARK, DOT, DOT_DOT, END_MARK, SHORT_NAME_SIZE

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume

# What speaks for a piece. A subdirectory's '..' is a proof; a long name's checksum holds by chance once in 256 times.
_PARENT_SCORE = 8.0
_LONG_NAME_SCORE = 3.0
_HINT_SCORE = 3.0
# A directory grows when it is full, so its next cluster and its next files lie right behind its last files.
_ADJACENT_SCORE = 5.0
_ORDER_SCORE = 8.0
_LOST_SCORE = 1.0
# With this much, no wider search is needed.
SURE_SCORE = 5.0
# A free cluster needs more in its favour than an allocated one, since deleted directories leave such clusters too.
_LEAST_SCORE = 1.0
_LEAST_SCORE_BEHIND_END_MARK = 3.0
# How many of a piece's first or last files say where it lies.
_EDGE_FILES = 3
_NEARBY_CLUSTERS = 2
_MODIFIED_DATE_BYTES = slice(24, 26)
# The wide search reads the start of each cluster: all up to this many, and beyond that a block behind each last file.
_WHOLLY_SEARCHED_CLUSTERS = 1 << 16
_BLOCK_CLUSTERS = 2048
# Of many loose pieces, only those that lie closest are scored.
_MOST_PIECES_SCORED = 32


class Child(NamedTuple):
    offset: int
    first_cluster: int
    size: int


class Piece(NamedTuple):
    cluster: int
    start: bytes
    last_slot: bytes
    # Where '.' and '..' point, if it begins with them.
    dots: tuple[int, int] | None
    has_entries: bool
    # Its content alone shows it to be a directory's. A repair may write there, so a file's end must not pass.
    is_credible: bool
    # It has no end mark.
    is_full: bool
    names: set[bytes]
    subdirectories: list[Child]
    # Those with data, deleted ones too.
    children: list[Child]


class Growing(Protocol):
    pieces: list[Piece]
    names: set[bytes]
    hints: list[int]

    @property
    def cluster_in_dots(self) -> int: ...


def read_piece(volume: "FatVolume", cluster: int, extent: Extent) -> Piece:
    stored = volume.tree.read_slots([extent])
    is_root = cluster == volume.root.first_cluster
    slots = without_junk(stored, is_root=is_root, largest_size=volume.size)
    data = slots.data
    names = set()
    subdirectories = []
    children = []
    for start in range(0, slots.end_index * SLOT_SIZE, SLOT_SIZE):
        slot = data[start : start + SLOT_SIZE]
        if is_long_name_slot(slot) or slot.startswith((DOT, DOT_DOT)):
            continue
        size = int.from_bytes(slot[-4:], "little")
        child = Child(slots.offset_of(start // SLOT_SIZE), slot_cluster(slot, volume.is_fat32), size)
        if child.first_cluster:
            children.append(child)
        if slot[0] != DELETED_MARK and slot[ATTRIBUTES_AT] & DIRECTORY:
            subdirectories.append(child)
        if slot[0] != DELETED_MARK and not slot[ATTRIBUTES_AT] & LABEL:
            names.add(slot[:SHORT_NAME_SIZE])
    return Piece(
        cluster=cluster,
        start=stored.data[:SAMPLE_SIZE],
        last_slot=data[-SLOT_SIZE:],
        dots=dot_clusters(stored.data, volume.is_fat32),
        has_entries=has_entries_anywhere(stored.data),
        is_credible=_is_credible(volume, stored.data[:SAMPLE_SIZE]),
        is_full=slots.end_index * SLOT_SIZE == len(data),
        names=names,
        subdirectories=subdirectories,
        children=children,
    )


def _is_credible(volume: "FatVolume", start: bytes) -> bool:
    """Some sector of every large file begins like an entry and an end mark, so looks alone are not enough."""
    if may_be_a_files_end(start):
        return False
    slots = (start[at : at + SLOT_SIZE] for at in range(0, len(start) - SLOT_SIZE + 1, SLOT_SIZE))
    used = list(takewhile(lambda slot: slot[0] != END_MARK, slots))
    entries = [slot for slot in used if not is_long_name_slot(slot)]
    if not entries:
        return len(used) > 1
    return 2 * sum(_leads_somewhere(volume, slot) for slot in entries) >= len(entries)


def _leads_somewhere(volume: "FatVolume", slot: bytes) -> bool:
    cluster = slot_cluster(slot, is_fat32=True)
    size = int.from_bytes(slot[-4:], "little")
    if not volume.fat.is_cluster(cluster):
        modified = Stamp.unpack(int.from_bytes(slot[_MODIFIED_DATE_BYTES], "little"))
        return not cluster and not size and modified.moment() is not None
    if slot[ATTRIBUTES_AT] & DIRECTORY:
        return not size and (slot[0] == DELETED_MARK or volume.read(volume.cluster_offset(cluster), len(DOT)) == DOT)
    return 0 < size <= volume.size


class LoosePieces:
    """The clusters that look like part of a directory, found as they are asked for."""

    def __init__(self, volume: "FatVolume", is_sound_file: Mask, trusts_free_space: bool) -> None:
        self._volume = volume
        self._map = volume.cluster_map()
        self._is_sound_file = is_sound_file
        self._trusts_free_space = trusts_free_space
        # None for a cluster that is none.
        self._pieces: dict[int, Piece | None] = {}
        self._sorted_clusters: list[int] = []
        self._searched_blocks: set[int] = set()
        self._highest_cluster = int(self._map.entry_index.first_cluster.clip(0, volume.last_cluster).max())

    def _read(self, cluster: int) -> Piece:
        volume = self._volume
        return read_piece(volume, cluster, Extent(volume.cluster_offset(cluster), volume.cluster_size))

    @cached_property
    def _lost_directories(self) -> dict[int, list[Piece]]:
        """By the cluster that their '..' points at. On the way, the lost chains that go on a directory are noted."""
        volume = self._volume
        by_parent = defaultdict(list)
        for cluster in self._map.lost_chains()[0].tolist():
            dots = dot_clusters(volume.read(volume.cluster_offset(cluster), 2 * SLOT_SIZE), volume.is_fat32)
            if dots and dots[0] == cluster:
                by_parent[dots[1]].append(self._read(cluster))
            else:
                self._probe(cluster)
        return by_parent

    def lost_directory_in(self, parent: Growing | None, taken: Container[int]) -> Piece | None:
        """The only lost directory that belongs in this one."""
        pieces = self._lost_directories.get(parent.cluster_in_dots, []) if parent else []
        unclaimed = [piece for piece in pieces if piece.cluster not in taken]
        return unclaimed[0] if len(unclaimed) == 1 else None

    def has_subdirectory(self, cluster: int) -> bool:
        return cluster in self._lost_directories

    def _probe(self, cluster: int) -> None:
        if cluster in self._pieces or not self._volume.fat.is_cluster(cluster):
            return
        volume = self._volume
        self._pieces[cluster] = None
        start = volume.read(volume.cluster_offset(cluster), SAMPLE_SIZE)
        if len(start) < SLOT_SIZE or not start[0] or not is_likely_slot(start[:SLOT_SIZE]):
            return
        if not start.startswith(DOT) and share_of_likely_slots(start) == 1 and _is_credible(volume, start):
            self._pieces[cluster] = self._read(cluster)
            insort(self._sorted_clusters, cluster)

    def _search_block(self, number: int) -> None:
        first = max(FIRST_CLUSTER, number * _BLOCK_CLUSTERS)
        end = min((number + 1) * _BLOCK_CLUSTERS, self._volume.last_cluster + 1)
        if number in self._searched_blocks or first >= end:
            return
        self._searched_blocks.add(number)
        clusters = np.arange(first, end)
        if len(self._map.first):
            runs = np.searchsorted(self._map.first, clusters, "right") - 1
            owners = np.where((runs >= 0) & (clusters <= self._map.last[runs]), self._map.owner_index[runs], NOBODY)
            clusters = clusters[(owners == NOBODY) | ~self._is_sound_file[owners]]
        for cluster in clusters.tolist():
            self._probe(cluster)

    def _end_of(self, child: Child) -> int:
        return child.first_cluster + max(1, self._volume.clusters_for(child.size))

    def matches(self, directory: Growing, *, is_ended: bool, is_thorough: bool) -> Iterator[tuple[float, Piece]]:
        """The pieces that could follow a directory's last, with their scores. `is_ended` if a FAT ends it there."""
        last = directory.pieces[-1]
        anchors = [*map(self._end_of, last.children[-_EDGE_FILES:]), last.cluster + 1]
        anchors = [min(anchor, self._volume.last_cluster) for anchor in anchors]
        self._highest_cluster = max(self._highest_cluster, *anchors)
        searches_free_space = not self._trusts_free_space
        if is_thorough:
            self._lost_directories  # noqa: B018 - finds the lost pieces as well
        if is_thorough and searches_free_space:
            self._search_widely(anchors)
        elif searches_free_space:
            for anchor in anchors:
                for cluster in range(anchor - _NEARBY_CLUSTERS, anchor + _NEARBY_CLUSTERS + 1):
                    self._probe(cluster)
        pieces = [self._read(cluster) for cluster in directory.hints]
        pieces += [piece for cluster in self._closest(anchors) if (piece := self._pieces[cluster])]
        for piece in pieces:
            is_lost = self._map.state_of(piece.cluster) == State.LOST
            score = self._score(directory, piece, anchors) + _LOST_SCORE * is_lost
            if score >= (_LEAST_SCORE_BEHIND_END_MARK if is_ended and not is_lost else _LEAST_SCORE):
                yield score, piece

    def _search_widely(self, anchors: list[int]) -> None:
        if self._highest_cluster <= _WHOLLY_SEARCHED_CLUSTERS:
            anchors = list(range(0, self._highest_cluster + 1, _BLOCK_CLUSTERS))
        for anchor in anchors:
            self._search_block(anchor // _BLOCK_CLUSTERS)
            self._search_block(anchor // _BLOCK_CLUSTERS + 1)

    def _closest(self, anchors: list[int]) -> list[int]:
        clusters = self._sorted_clusters
        if len(clusters) <= _MOST_PIECES_SCORED:
            return clusters
        reach = _MOST_PIECES_SCORED // 4
        indices = (bisect_left(clusters, anchor) for anchor in anchors)
        return sorted({cluster for index in indices for cluster in clusters[max(0, index - reach) : index + reach]})

    def _score(self, directory: Growing, piece: Piece, anchors: list[int]) -> float:
        """Below 0 if the piece cannot follow."""
        last = directory.pieces[-1]
        is_hinted = piece.cluster in directory.hints
        # One that was pushed on lies in a cluster that it gives to a file.
        is_displaced = any(child.first_cluster == piece.cluster for child in piece.children)
        if not piece.has_entries or piece.dots or is_displaced or not piece.names.isdisjoint(directory.names):
            return -_PARENT_SCORE
        if not piece.is_credible and self._map.state_of(piece.cluster) is None:
            return -_PARENT_SCORE
        score = _HINT_SCORE * is_hinted
        if not can_follow(last.last_slot, piece.start[:SLOT_SIZE]):
            score -= _LONG_NAME_SCORE if is_hinted else 2 * _PARENT_SCORE
        elif last.last_slot[0] != DELETED_MARK and is_long_name_slot(last.last_slot):
            score += _LONG_NAME_SCORE
        for child in piece.subdirectories[:1]:
            if self._volume.fat.is_cluster(child.first_cluster):
                start = self._volume.read(self._volume.cluster_offset(child.first_cluster), 2 * SLOT_SIZE)
                dots = dot_clusters(start, self._volume.is_fat32)
                if dots and dots[0] == child.first_cluster:
                    score += _PARENT_SCORE if dots[1] == directory.cluster_in_dots else -2 * _PARENT_SCORE
        starts = [piece.cluster, *(child.first_cluster for child in piece.children[:_EDGE_FILES])]
        # New files take the slots of deleted ones, and lie elsewhere. So it should follow the middle file closely too.
        middle = median_low([child.first_cluster for child in last.children] or [last.cluster])
        by_middle = closeness([middle], [piece.cluster]) if middle < piece.cluster else 0
        return score + _ADJACENT_SCORE * closeness(starts, anchors) + _ORDER_SCORE * by_middle


def closeness(clusters: list[int], others: list[int]) -> float:
    """1 where two of them touch. It halves at 4 clusters, and is a fifth at 256."""
    distances = [abs(cluster - other) for cluster in clusters for other in others]
    return 1 / (1 + max(0, min(distances).bit_length() - 1) / 2) if distances else 0
