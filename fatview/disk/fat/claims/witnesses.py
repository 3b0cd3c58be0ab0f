"""What the copies of a FAT say, less what cannot be believed."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fatview.disk.claims import RunSet
from fatview.disk.cluster_map import Integers, Mask
from fatview.disk.fat_table import CHUNK_ENTRIES, FatTable
from fatview.progress import Progress
from fatview.storage.device import BLOCK_SIZE
from fatview.structures.fat import FIRST_CLUSTER, FREE

# In a real FAT a link leads on to the next cluster, or close to where a neighbouring entry leads: files that are
# written in turns keep in step. Junk does neither. The most scattered real sectors have about one such link in four.
_NEAR_CLUSTERS = 16
_LEAST_JUNK_SHARE = 0.5


def disputed_clusters(fat: FatTable, progress: Progress) -> RunSet:
    """Those whose entries differ between any two copies."""
    found = [np.zeros(0, np.int64)]
    one, *others = (fat.copy_at(offset) for offset in fat.offsets)
    for other in others:
        for first in range(FIRST_CLUSTER, fat.last_cluster + 1, CHUNK_ENTRIES):
            progress(first, fat.last_cluster)
            size = min(CHUNK_ENTRIES, fat.last_cluster + 1 - first)
            if one.raw(first, size) != other.raw(first, size):
                ours = one.array(first, size)
                theirs = other.array(first, size)
                common = min(len(ours), len(theirs))
                found.append(first + np.flatnonzero(ours[:common] != theirs[:common]))
    clusters = np.concatenate(found)
    return RunSet(clusters, clusters)


class Chunk(NamedTuple):
    """CHUNK_ENTRIES entries of one copy."""

    # FREE where the stored value is not believed.
    values: Integers
    # For each entry, whether its sector is junk; erased, so that it reads as end marks; or all zeros.
    is_junk: Mask
    is_erased: Mask
    is_zeroed: Mask
    # The clusters whose entry is believed and does not lead straight on: a jump, an end mark or a bad mark.
    stops: list[int]


class Witnesses:
    def __init__(self, copies: Sequence[FatTable]) -> None:
        """The best copy first."""
        self.copies = copies
        self._chunks: dict[tuple[int, int], Chunk] = {}

    def chunk(self, copy: int, number: int) -> Chunk:
        if (copy, number) not in self._chunks:
            self._chunks[copy, number] = _judged(self.copies[copy], number * CHUNK_ENTRIES)
        return self._chunks[copy, number]

    def value(self, copy: int, cluster: int) -> int:
        number, index = divmod(cluster, CHUNK_ENTRIES)
        return int(self.chunk(copy, number).values[index])

    def values(self, cluster: int) -> list[int]:
        """What the copies say of a cluster, the best first, but for FREE."""
        said = (self.value(copy, cluster) for copy in range(len(self.copies)))
        return [value for value in dict.fromkeys(said) if value != FREE]

    def is_end(self, cluster: int) -> bool:
        return any(value > self.copies[0].bad_mark for value in self.values(cluster))

    def next_stop(self, copy: int, first: int, last: int) -> int | None:
        for number in range(first // CHUNK_ENTRIES, last // CHUNK_ENTRIES + 1):
            stops = self.chunk(copy, number).stops
            index = bisect_left(stops, first)
            if index < len(stops):
                return stops[index] if stops[index] <= last else None
        return None

    def in_junk(self, clusters: Integers) -> Mask:
        """Whether each one's entry lies in a sector of junk, in the best copy."""
        is_junk = np.zeros(len(clusters), np.bool_)
        numbers = clusters // CHUNK_ENTRIES
        for number in np.unique(numbers).tolist():
            chosen = numbers == number
            is_junk[chosen] = self.chunk(0, number).is_junk[clusters[chosen] % CHUNK_ENTRIES]
        return is_junk


def _judged(fat: FatTable, first: int) -> Chunk:
    size = min(CHUNK_ENTRIES, fat.last_cluster + 1 - first)
    stored = fat.array(first, size, masked=False)
    stored = np.pad(stored, (0, size - len(stored)))
    values = (stored & fat.end_mark).astype(np.int32)
    clusters = np.arange(first, first + size, dtype=np.int32)
    is_straight = values == clusters + 1
    is_link = (values >= FIRST_CLUSTER) & (values <= fat.last_cluster)
    is_impossible = (values != FREE) & ~is_link & (values < fat.bad_mark)
    step = np.abs(np.diff(values))
    is_in_step = (step > 0) & (step <= _NEAR_CLUSTERS)
    is_near = np.abs(values - clusters) <= _NEAR_CLUSTERS
    is_scattered = is_link & ~is_near & ~np.append(is_in_step, False) & ~np.insert(is_in_step, 0, False)

    sectors = clusters.astype(np.int64) * fat.stored_bits // (8 * BLOCK_SIZE)
    sectors -= sectors[0]
    entries = np.bincount(sectors)

    def share(is_counted: Mask) -> "np.ndarray[tuple[int], np.dtype[np.float64]]":
        return np.asarray((np.bincount(sectors, is_counted) / entries)[sectors])

    is_junk = share(is_impossible | is_scattered) > _LEAST_JUNK_SHARE
    # A FAT12 entry may straddle two sectors, and entry 0 holds the media byte.
    all_but_one = (1 - 1.5 / entries)[sectors]
    is_erased = share(stored == (1 << fat.stored_bits) - 1) > all_but_one
    is_zeroed = share(stored == FREE) > all_but_one
    values[is_impossible | (is_erased & ~is_link) | (is_junk & ~is_straight)] = FREE
    stops = clusters[(values != FREE) & ~is_straight].tolist()
    return Chunk(values, is_junk, is_erased, is_zeroed, stops)
