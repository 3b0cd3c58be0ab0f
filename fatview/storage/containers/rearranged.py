"""A disk whose bytes all lie in a file, but elsewhere or in another order."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from fatview.errors import CommitError
from fatview.storage.containers.base import read_only_reason
from fatview.storage.device import BLOCK_SIZE, Device, Writer
from fatview.storage.snapshot import merged_ranges
from fatview.units import ceil_div, round_down, round_up


class Piece(NamedTuple):
    offset: int
    size: int
    # Where it lies in the file, or else the bytes that it repeats.
    source: int | bytes

    @property
    def end(self) -> int:
        return self.offset + self.size


class Arrangement(NamedTuple):
    kind: str
    size: int
    # In order. What none of them covers cannot be read.
    pieces: Sequence[Piece]
    # Only where each byte of the disk has a place of its own in the file, and no checksum covers it.
    is_writable: bool = False
    # Which of several disks in the file it is.
    member: str = ""
    volume_offsets: tuple[int, ...] = ()
    remark: str = ""
    is_damaged: bool = False


class Rearranged(Device):
    """It owns `file`. `arrange` reads the arrangement from a file."""

    def __init__(self, file: Device, arrange: Callable[[Device], Arrangement]) -> None:
        arrangement = arrange(file)
        self._file = file
        self._arrangement = arrangement
        self._arrange = arrange
        self._pieces = arrangement.pieces
        self._piece_offsets = [piece.offset for piece in self._pieces]
        self._missing = _gaps(self._pieces, arrangement.size)
        self.name = file.name
        self.path = file.path
        self.file_id = file.file_id
        self.unverified_caveat = file.unverified_caveat
        self.size = arrangement.size
        self.part_name = arrangement.member
        self.volume_offsets = arrangement.volume_offsets
        self.container_kind = arrangement.kind
        self.container = arrangement.kind + (f" ({arrangement.member})" if arrangement.member else "")
        if file.container:
            self.container += f" in {file.container}"
        own_reason = "" if arrangement.is_writable else read_only_reason(arrangement.kind)
        self.read_only_reason = file.read_only_reason or own_reason
        self.remark = "; ".join(filter(None, (file.remark, arrangement.remark)))
        self.is_damaged = file.is_damaged or arrangement.is_damaged

    def _parts(self, offset: int, end: int) -> Iterator[Piece]:
        """The pieces there, cut to fit."""
        for index in range(max(0, bisect_right(self._piece_offsets, offset) - 1), len(self._pieces)):
            piece = self._pieces[index]
            if piece.offset >= end:
                return
            skip = max(0, offset - piece.offset)
            size = min(piece.end, end) - piece.offset - skip
            if size <= 0:
                continue
            if isinstance(piece.source, int):
                yield Piece(piece.offset + skip, size, piece.source + skip)
            else:
                turn = skip % len(piece.source)
                yield Piece(piece.offset + skip, size, piece.source[turn:] + piece.source[:turn])

    def read(self, offset: int, size: int) -> bytes:
        return self.read_through(self._file.read, offset, size)

    def read_through(self, read_file: Callable[[int, int], bytes], offset: int, size: int) -> bytes:
        end = min(offset + size, self.size)
        if offset < 0 or offset >= end:
            return b""
        if missing := self.missing_ranges(offset, end):
            end = missing[0][0]
        chunks = []
        for part in self._parts(offset, end):
            if isinstance(part.source, int):
                chunks.append(read_file(part.source, part.size))
            else:
                chunks.append((part.source * ceil_div(part.size, len(part.source)))[: part.size])
            if len(chunks[-1]) < part.size:
                break
        return b"".join(chunks)

    def write_through(self, writer: Writer, offset: int, data: bytes) -> None:
        for part in self._parts(offset, offset + len(data)):
            assert isinstance(part.source, int)
            writer.write(part.source, data[part.offset - offset : part.end - offset])

    def data_ranges(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        ranges = self.missing_ranges(start, end)
        for part in self._parts(start, end):
            if isinstance(part.source, int):
                shift = part.offset - part.source
                in_file = self._file.data_ranges(part.source, part.source + part.size)
                ranges += [(first + shift, last + shift) for first, last in in_file]
            elif any(part.source):
                ranges.append((part.offset, part.end))
        return iter(merged_ranges(ranges, start, end))

    def missing_ranges(self, start: int, end: int) -> list[tuple[int, int]]:
        return merged_ranges(self._missing, start, end) if self._missing else []

    @contextmanager
    def writer(self) -> Iterator[Writer]:
        if self.read_only_reason:
            raise CommitError(f"cannot write to {self.name}: {self.read_only_reason}")
        with self._file.writer() as writer:
            if self._arrange(self._file) != self._arrangement:
                raise CommitError(f"cannot write to {self.name}: its sectors have moved since it was opened; reload it")
            yield _Writer(self, writer)

    def verify(self) -> str:
        return self._file.verify()

    def close(self) -> None:
        self._file.close()


class _Writer:
    def __init__(self, device: Rearranged, writer: Writer) -> None:
        self._device = device
        self._writer = writer

    def read_medium(self, offset: int, size: int) -> bytes:
        return self._device.read_through(self._writer.read_medium, offset, size)

    def write(self, offset: int, data: bytes) -> None:
        self._device.write_through(self._writer, offset, data)

    def sync(self) -> None:
        self._writer.sync()


def _gaps(pieces: Sequence[Piece], size: int) -> list[tuple[int, int]]:
    """In whole blocks, as unreadable sectors are."""
    ends = [0, *(piece.end for piece in pieces)]
    starts = [*(piece.offset for piece in pieces), size]
    gaps = ((start, end) for start, end in zip(ends, starts, strict=True) if start < end)
    return merged_ranges(((round_down(start, BLOCK_SIZE), round_up(end, BLOCK_SIZE)) for start, end in gaps), 0, size)
