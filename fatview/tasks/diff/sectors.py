"""Which sectors of two disks differ, in flat memory."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fatview.disk.model import Extent
from fatview.progress import Progress
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Snapshot, merged_ranges
from fatview.units import round_down, round_up

# Small enough for both sides to stay in the processor's cache while they are compared.
_CHUNK_SIZE = 1 << 18


def differing_extents(old: Snapshot, new: Snapshot, progress: Progress) -> Iterator[Extent]:
    """Over the length that both have. A sector that only one of them can read differs."""
    size = min(old.size, new.size)
    for start, end in merged_ranges([*old.data_ranges(0, size), *new.data_ranges(0, size)], 0, size):
        offset = round_down(start, BLOCK_SIZE)
        while offset < end:
            progress(offset, size)
            wanted_size = min(_CHUNK_SIZE, round_up(end - offset, BLOCK_SIZE), size - offset)
            before = old.read(offset, wanted_size)
            after = new.read(offset, wanted_size)
            common_size = min(len(before), len(after))
            if before != after:
                yield from _differing_blocks(offset, before[:common_size], after[:common_size])
            offset += common_size
            if common_size < wanted_size:
                step = _alike_size(old, new, offset, min(offset + _CHUNK_SIZE, size))
                if len(before) != len(after):
                    yield Extent(offset, min(step, size - offset))
                offset += step


def differing_bytes(old: Snapshot, new: Snapshot, sectors: Extent) -> list[Extent]:
    """Within sectors that differ. What only one of them can read differs throughout."""
    before = np.frombuffer(old.read(*sectors), np.uint8)
    after = np.frombuffer(new.read(*sectors), np.uint8)
    common_size = min(len(before), len(after))
    differs = np.ones(sectors.size, np.bool_)
    differs[:common_size] = before[:common_size] != after[:common_size]
    return [Extent(sectors.offset + start, end - start) for start, end in _stretches(differs)]


def _stretches(flags: NDArray[np.bool_]) -> list[list[int]]:
    """The start and the end of each row of true flags."""
    edges: list[list[int]] = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
    return edges


def _alike_size(old: Snapshot, new: Snapshot, offset: int, end: int) -> int:
    """From an unreadable block, how far each disk is known to stay as readable or unreadable as it is there."""
    missing = [*old.device.missing_ranges(offset, end), *new.device.missing_ranges(offset, end)]
    # A fault that the device does not know of may end anywhere.
    is_known = all(snapshot.past_missing(offset, end) > offset or snapshot.read(offset, 1) for snapshot in (old, new))
    edges = [edge for missing_range in missing for edge in missing_range if edge > offset]
    return round_up(min(edges) - offset, BLOCK_SIZE) if is_known and edges else BLOCK_SIZE


def _differing_blocks(offset: int, before: bytes, after: bytes) -> Iterator[Extent]:
    differs = (_as_blocks(before) != _as_blocks(after)).any(axis=1)
    for first_block, end_block in _stretches(differs):
        start = first_block * BLOCK_SIZE
        yield Extent(offset + start, min(end_block * BLOCK_SIZE, len(before)) - start)


def _as_blocks(data: bytes) -> NDArray[np.uint64]:
    """A row for each block, in words, which compare quicker than bytes."""
    padded = data.ljust(round_up(len(data), BLOCK_SIZE), b"\0")
    return np.frombuffer(padded, np.uint64).reshape(-1, BLOCK_SIZE // 8)
