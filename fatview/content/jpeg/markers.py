"""The structure of one JPEG picture, from its start mark to its end mark (ITU-T T.81, annex B)."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from fatview.content.coverage import Flaw
from fatview.content.source import Source
from fatview.content.walking import PIECE_SIZE, read_exactly
from fatview.units import ceil_div

START = b"\xff\xd8\xff"
END = b"\xff\xd9"
BLOCK_SIDE = 8

BASELINE, EXTENDED, PROGRESSIVE, LOSSLESS = range(0xC0, 0xC4)
HUFFMAN_TABLES = 0xC4
FIRST_RESTART = 0xD0
END_OF_IMAGE, START_OF_SCAN, QUANTISATION_TABLES, LINE_COUNT, RESTART_INTERVAL = range(0xD9, 0xDE)
APP0, APP1, APP2 = range(0xE0, 0xE3)
COMMENT = 0xFE
FRAMES = frozenset((*range(0xC0, 0xC4), *range(0xC9, 0xCC)))
PROGRESSIVE_FRAMES = (PROGRESSIVE, 0xCA)
METADATA = frozenset((*range(APP0, 0xF0), COMMENT))
_ARITHMETIC_TABLES = 0xCC
_TABLES = frozenset((HUFFMAN_TABLES, _ARITHMETIC_TABLES, QUANTISATION_TABLES, LINE_COUNT, RESTART_INTERVAL))
SEGMENTS = FRAMES | METADATA | _TABLES | {START_OF_SCAN}

_RESTART_CYCLE = 8
# Depth maps and colour profiles take some hundreds of segments.
_MOST_SEGMENTS = 5000
# Some writers pad between segments, or miscount one by a few bytes.
_MOST_PADDING = 256
_FIRST_PIECE_SIZE = 4096
# 64 coefficients of 16 + 16 bits, every byte of them stuffed.
_LARGEST_BLOCK_SIZE = 512


class Segment(NamedTuple):
    marker: int
    # Of its content, after the marker and the length.
    offset: int
    size: int


class Frame(NamedTuple):
    marker: int
    precision: int
    width: int
    height: int
    # Blocks across and down in one coded unit (MCU), for each component.
    sampling: tuple[tuple[int, int], ...]

    @property
    def block_count(self) -> int:
        """Of a component at full resolution. A height of 0 is stated later, and may be anything."""
        return ceil_div(self.width, BLOCK_SIDE) * ceil_div(self.height or 0xFFFF, BLOCK_SIDE)


class Scan(NamedTuple):
    header: Segment
    end: int
    components: bytes
    first_coefficient: int
    last_coefficient: int
    is_refinement: bool

    @property
    def start(self) -> int:
        return self.header.offset + self.header.size


@dataclass
class Picture:
    start: int
    # Both hold as far as the walk came, if it met a flaw.
    end: int
    segments: list[Segment] = field(default_factory=list)
    scans: list[Scan] = field(default_factory=list)
    frame: Frame | None = None
    flaw: Flaw | None = None

    def metadata(self, source: Source, marker: int, label: bytes) -> Iterator[Segment]:
        """What follows the label, in each segment that has it."""
        for segment in self.segments:
            is_candidate = segment.marker == marker and segment.size >= len(label)
            if is_candidate and source.read(segment.offset, len(label)) == label:
                yield Segment(marker, segment.offset + len(label), segment.size - len(label))


def walk(source: Source, start: int = 0, *, header_only: bool = False) -> Picture:
    picture = Picture(start, end=start)
    try:
        _walk(source, picture, header_only)
    except Flaw as flaw:
        picture.flaw = flaw
    return picture


def _walk(source: Source, picture: Picture, header_only: bool) -> None:
    if read_exactly(source, picture.start, len(START)) != START:
        raise Flaw(picture.start, "a picture's start mark is missing")
    picture.end += 2
    has_restarts = False
    while len(picture.segments) < _MOST_SEGMENTS:
        marker, offset = _next_marker(source, picture.end)
        if marker == END_OF_IMAGE and picture.scans:
            picture.end = offset
            return
        length = int.from_bytes(read_exactly(source, offset, 2)) if marker in SEGMENTS else 0
        if length < 2:
            raise Flaw(picture.end, "other data interrupts it")
        segment = Segment(marker, offset + 2, length - 2)
        picture.segments.append(segment)
        picture.end = offset + length
        if marker in FRAMES:
            if picture.frame:
                raise Flaw(offset, "another picture interrupts it")
            picture.frame = _frame(source, segment)
        elif marker == RESTART_INTERVAL:
            has_restarts = any(read_exactly(source, segment.offset, segment.size))
        elif marker == START_OF_SCAN:
            if header_only:
                return
            if not picture.frame:
                raise Flaw(offset, "it does not state its dimensions")
            scan = _scan(source, segment)
            try:
                picture.end = _end_of_coded_data(source, scan.start, picture.frame, has_restarts)
            except Flaw as flaw:
                picture.end = flaw.offset
                raise
            finally:
                picture.scans.append(scan._replace(end=picture.end))
    raise Flaw(picture.end, "it has more segments than any picture")


def _next_marker(source: Source, offset: int) -> tuple[int, int]:
    """The marker, and the offset after it."""
    data = read_exactly(source, offset, 2)
    if data[0] == 0xFF and data[1] != 0xFF:
        return data[1], offset + 2
    data = source.read(offset, _MOST_PADDING)
    marked = data.lstrip(b"\0")
    rest = marked.lstrip(b"\xff")
    if not rest or rest == marked:
        raise Flaw(offset, "other data interrupts it")
    return rest[0], offset + len(data) - len(rest) + 1


def _frame(source: Source, segment: Segment) -> Frame:
    data = read_exactly(source, segment.offset, segment.size)
    if len(data) >= 9:
        precision, height, width, component_count = struct.unpack_from(">BHHB", data)
        sampling = tuple(divmod(factors, 16) for factors in data[7::3])
        has_sampling = all(1 <= across <= 4 and 1 <= down <= 4 for across, down in sampling)
        if width and has_sampling and component_count <= 4 and len(data) == 6 + 3 * component_count:
            return Frame(segment.marker, precision, width, height, sampling)
    raise Flaw(segment.offset, "its frame header is impossible")


def _scan(source: Source, header: Segment) -> Scan:
    """With no data yet."""
    data = read_exactly(source, header.offset, header.size)
    if len(data) < 6 or len(data) != 4 + 2 * data[0]:
        raise Flaw(header.offset, "a scan header is impossible")
    return Scan(
        header,
        end=header.offset + header.size,
        components=data[1:-3:2],
        first_coefficient=data[-3],
        last_coefficient=data[-2],
        is_refinement=data[-1] >> 4 != 0,
    )


def _end_of_coded_data(source: Source, start: int, frame: Frame, has_restarts: bool) -> int:
    """In coded data FF is followed by 00, by more FF, or by the restart marker whose turn it is."""
    import numpy as np

    block_count = frame.block_count * len(frame.sampling)
    # Only a plain area, which takes less than a byte a block, goes on for long without any FF.
    longest_plain_size = block_count + PIECE_SIZE
    offset = last_coded_offset = start
    restart_count = 0
    piece_size = _FIRST_PIECE_SIZE
    while offset - start <= block_count * _LARGEST_BLOCK_SIZE + PIECE_SIZE:
        piece = np.frombuffer(source.read(offset, piece_size), np.uint8)
        if len(piece) < 2:
            raise Flaw(offset + len(piece), "it has no end mark")
        positions = np.flatnonzero(piece[:-1] == 0xFF)
        positions = positions[piece[positions + 1] != 0xFF]
        if len(positions):
            last_coded_offset = offset + int(positions[-1])
        positions = positions[piece[positions + 1] != 0]
        markers = piece[positions + 1]
        if has_restarts:
            due = FIRST_RESTART + (restart_count + np.arange(len(markers))) % _RESTART_CYCLE
            restart_count += len(markers)
            positions = positions[markers != due]
        if len(positions):
            return offset + int(positions[0])
        offset += len(piece) - 1
        piece_size = min(piece_size * 4, PIECE_SIZE)
        if offset - last_coded_offset > longest_plain_size:
            break
    raise Flaw(last_coded_offset, "other data interrupts it")
