"""Picking sectors out of a long stretch of the disk by their first byte, without visiting each."""

from collections.abc import Container, Iterator

from fatview.progress import Progress
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Snapshot
from fatview.units import round_up

_CHUNK_SIZE = 1 << 20


def sectors_beginning_with(
    snapshot: Snapshot, start: int, end: int, first_bytes: Container[int], progress: Progress
) -> Iterator[tuple[int, bytes]]:
    """Each with its offset. They are counted from `start`, and zeros are skipped."""
    marks = bytes(byte in first_bytes for byte in range(256))
    for range_start, range_end in snapshot.data_ranges(start, min(end, snapshot.size)):
        for chunk_offset in range(range_start - (range_start - start) % BLOCK_SIZE, range_end, _CHUNK_SIZE):
            progress(chunk_offset - start, end - start)
            chunk = snapshot.read(chunk_offset, min(_CHUNK_SIZE, round_up(range_end - chunk_offset, BLOCK_SIZE)))
            flags = chunk[::BLOCK_SIZE].translate(marks)
            index = flags.find(1)
            while index >= 0:
                position = index * BLOCK_SIZE
                yield chunk_offset + position, chunk[position : position + BLOCK_SIZE]
                index = flags.find(1, index + 1)
