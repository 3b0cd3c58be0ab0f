"""Telling the sectors and clusters that hold something from those that are blank."""

from collections.abc import Iterator

import numpy as np

from fatview.disk.cluster_map import Integers
from fatview.disk.volume import Volume
from fatview.progress import Progress
from fatview.storage.snapshot import Snapshot
from fatview.units import round_down, round_up

# Zeros; erased flash memory; and what formatting writes to a floppy. Each eight times, to be compared at once.
_BLANK_WORDS = np.frombuffer(b"".join(bytes([value]) * 8 for value in (0x00, 0xFF, 0xF6)), np.uint64)
_CHUNK_SIZE = 1 << 20
# The holes of a sparse file are asked for in stretches that grow by this factor, since data is usually near.
_GROWTH = 4


def next_filled_sector(
    snapshot: Snapshot, offset: int, sector_size: int, backwards: bool, progress: Progress
) -> int | None:
    """The offset of the nearest sector after this one, or before it, that can be read and is not blank."""
    origin = round_down(offset, sector_size) + (0 if backwards else sector_size)
    room = origin if backwards else snapshot.size - origin
    passed_size = 0
    while passed_size < room:
        reach = min(room, max(_CHUNK_SIZE, passed_size * _GROWTH))
        start, end = (origin - reach, origin - passed_size) if backwards else (origin + passed_size, origin + reach)
        for chunk_start, chunk_end in _chunks(snapshot, start, end, sector_size, backwards):
            progress(abs(chunk_start - origin), room)
            if len(filled := _filled_sectors(snapshot, chunk_start, chunk_end, sector_size)):
                return int(filled[-1 if backwards else 0])
        passed_size = reach
    return None


def filled_free_runs(volume: Volume, progress: Progress) -> Iterator[tuple[int, int]]:
    """The first and last cluster of each run of free ones that are not blank, in order. A run may come in parts."""
    firsts, lasts = volume.cluster_map(progress).free_runs(volume.last_cluster)
    limit = min(volume.limit, volume.snapshot.size)
    for first, last in zip(map(int, firsts), map(int, lasts), strict=True):
        progress(first, volume.last_cluster)
        end = min(volume.cluster_offset(last + 1), limit)
        for chunk_start, chunk_end in _chunks(volume.snapshot, volume.cluster_offset(first), end, volume.sector_size):
            progress(volume.cluster_at(chunk_start), volume.last_cluster)
            offsets = _filled_sectors(volume.snapshot, chunk_start, chunk_end, volume.sector_size)
            if len(offsets):
                clusters = (offsets - volume.cluster_offset(0)) // volume.cluster_size
                gaps = np.flatnonzero(np.diff(clusters) > 1)
                yield from zip(clusters[[0, *gaps + 1]].tolist(), clusters[[*gaps, -1]].tolist(), strict=True)


def _chunks(
    snapshot: Snapshot, start: int, end: int, sector_size: int, backwards: bool = False
) -> Iterator[tuple[int, int]]:
    """Whole sectors, counted from `start`, outside the holes of a sparse file."""
    direction = -1 if backwards else 1
    for data_start, data_end in snapshot.data_ranges(start, end)[::direction]:
        low = start + round_down(data_start - start, sector_size)
        high = start + round_up(data_end - start, sector_size)
        for offset in range(low, high, _CHUNK_SIZE)[::direction]:
            yield offset, min(offset + _CHUNK_SIZE, high)


def _filled_sectors(snapshot: Snapshot, start: int, end: int, sector_size: int) -> Integers:
    found = [np.empty(0, np.int64)]
    for offset, data in snapshot.read_around(start, end - start):
        skip = (offset - start) % sector_size
        # Of a sector that is there in part, that part decides.
        whole = (data[:1] * skip + data).ljust(round_up(skip + len(data), sector_size), data[-1:])
        words = np.frombuffer(whole, np.uint64).reshape(-1, sector_size // _BLANK_WORDS.itemsize)
        is_blank = np.isin(words[:, 0], _BLANK_WORDS)
        if is_blank.any():
            is_blank &= (words == words[:, :1]).all(axis=1)
        found.append(offset - skip + sector_size * np.flatnonzero(~is_blank))
    return np.concatenate(found)
