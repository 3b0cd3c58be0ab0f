"""Making a stretch of the disk hold given bytes and then zeros, by patching only the blocks that differ."""

from collections.abc import Iterator

from fatview.progress import current_progress
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.lazy_bytes import repeated
from fatview.storage.snapshot import Patch, Snapshot, merged_ranges
from fatview.units import round_up

_CHUNK_SIZE = 1 << 20
_BLANK_CHUNK = bytes(_CHUNK_SIZE)
_BLANK_BLOCK = bytes(BLOCK_SIZE)


def filling(snapshot: Snapshot, offset: int, size: int, start: bytes = b"") -> list[Patch]:
    """`start` is what the stretch begins with. The holes of a sparse file are not even read."""
    start = start.ljust(min(size, round_up(len(start), BLOCK_SIZE)), b"\0")
    patches = [Patch(offset, start)] if snapshot.read(offset, len(start)) != start else []
    rest_offset = offset + len(start)
    end = offset + size
    for first, last in merged_ranges(_used_ranges(snapshot, rest_offset, end), rest_offset, end):
        patches.append(Patch(first, repeated(last - first)))
    return patches


def _used_ranges(snapshot: Snapshot, start: int, end: int) -> Iterator[tuple[int, int]]:
    """What is not known to be zeros. An unreadable sector is among it."""
    for first, last in snapshot.data_ranges(start, end):
        for offset in range(first, last, _CHUNK_SIZE):
            current_progress(offset - start, end - start)
            size = min(_CHUNK_SIZE, last - offset)
            chunk = snapshot.read(offset, size)
            if len(chunk) < size or _BLANK_BLOCK not in chunk:
                yield offset, offset + size
            elif not _BLANK_CHUNK.startswith(chunk):
                for position in range(0, size, BLOCK_SIZE):
                    if not _BLANK_BLOCK.startswith(chunk[position : position + BLOCK_SIZE]):
                        yield offset + position, offset + position + BLOCK_SIZE
