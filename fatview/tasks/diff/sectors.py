"""Which sectors of two disks differ, in flat memory."""

from collections.abc import Iterator

import numpy as np

from fatview.disk.model import Extent
from fatview.progress import Progress
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Snapshot, merged_ranges

_CHUNK_SIZE = 1 << 18


def differing_extents(old: Snapshot, new: Snapshot, progress: Progress) -> Iterator[Extent]:
    """Over the length that both have. A sector that only one of them can read differs."""
    size = min(old.size, new.size)
    for start, end in merged_ranges([*old.data_ranges(0, size), *new.data_ranges(0, size)], 0, size):
        offset = start - start % BLOCK_SIZE
        while offset < end:
            progress(offset, size)
            wanted = min(_CHUNK_SIZE, -(-(end - offset) // BLOCK_SIZE) * BLOCK_SIZE, size - offset)
            one, other = old.read(offset, wanted), new.read(offset, wanted)
            common = min(len(one), len(other))
            if one != other:
                yield from _differing_blocks(offset, one[:common], other[:common])
            if common < wanted and len(one) != len(other):
                yield Extent(offset + common, min(BLOCK_SIZE, size - offset - common))
            offset += common + (BLOCK_SIZE if common < wanted else 0)


def _differing_blocks(offset: int, one: bytes, other: bytes) -> Iterator[Extent]:
    padding = bytes(-len(one) % BLOCK_SIZE)
    first, second = (np.frombuffer(data + padding, np.uint64).reshape(-1, BLOCK_SIZE // 8) for data in (one, other))
    edges = np.flatnonzero(np.diff((first != second).any(axis=1), prepend=False, append=False)) * BLOCK_SIZE
    for start, end in edges.reshape(-1, 2).tolist():
        yield Extent(offset + start, min(end, len(one)) - start)
