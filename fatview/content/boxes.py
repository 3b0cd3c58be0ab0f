"""The boxes that MP4, QuickTime, HEIF and CR3 files are made of (ISO/IEC 14496-12)."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from fatview.content.coverage import Flaw, is_padded_from
from fatview.content.source import Source

HEADER_SIZE = 8
LONG_HEADER_SIZE = 16
# The version and flags with which many boxes begin.
VERSION_SIZE = 4
# A day of video in fragments of a second has fewer at the top.
MOST_BOXES = 200_000
_MOST_CHILDREN = 4096
# The tables of ten hours of video are smaller.
LARGEST_INDEX_SIZE = 32 * 2**20
# Past a file's end anything may follow, so only these count as more of it.
TOP_KINDS = frozenset(
    b"moov mdat free skip wide uuid udta meta moof mfra sidx ssix styp emsg prft pdin pnot PICT junk sefd mpvd".split()
)
_KIND = re.compile(rb"[\x20-\x7e\xa9]{4}")
# Samsung's and Insta360's data after the last box.
_TRAILER_ENDS = (b"SEFT", b"8db42d694ccc418790edff439fe026bf")


class Box(NamedTuple):
    kind: bytes
    offset: int
    body: int
    end: int

    @property
    def size(self) -> int:
        return self.end - self.offset


def parse_header(head: bytes, offset: int, limit: int) -> Box | None:
    """The box may reach past the limit. One of size 0 reaches to it."""
    if not _KIND.fullmatch(head[4:HEADER_SIZE]):
        return None
    size = int.from_bytes(head[:4])
    header_size = HEADER_SIZE
    if size == 1:
        size = int.from_bytes(head[HEADER_SIZE:LONG_HEADER_SIZE])
        header_size = LONG_HEADER_SIZE
    elif size == 0:
        size = limit - offset
    if size < header_size or len(head) < header_size:
        return None
    return Box(head[4:HEADER_SIZE], offset, offset + header_size, offset + size)


def box_at(source: Source, offset: int) -> Box | None:
    return parse_header(source.read(offset, LONG_HEADER_SIZE), offset, source.size)


def top_boxes(source: Source, *, only_known: bool = False, most: int = MOST_BOXES) -> list[Box]:
    """As far as whole boxes follow each other, and not into the next file."""
    boxes: list[Box] = []
    offset = 0
    while len(boxes) < most and (box := box_at(source, offset)) and box.end <= source.size:
        if boxes and box.kind == b"ftyp":
            break
        if only_known and boxes and box.kind not in TOP_KINDS and not _is_known(box_at(source, box.end)):
            break
        boxes.append(box)
        offset = box.end
    return boxes


def _is_known(box: Box | None) -> bool:
    return box is not None and box.kind in TOP_KINDS


def is_open_ended(source: Source, box: Box) -> bool:
    """Whether it states no size, and so reaches as far as the file does."""
    return source.read(box.offset, 4) == bytes(4)


def end_of(boxes: list[Box]) -> int:
    return boxes[-1].end if boxes else 0


def check_end(source: Source, boxes: list[Box]) -> None:
    end = end_of(boxes)
    if end == source.size or is_padded_from(source, end):
        return
    if not source.read(max(end, source.size - 32), 32).endswith(_TRAILER_ENDS):
        raise Flaw(end, f"no whole box begins at byte {end:,}")


def first_of(boxes: list[Box], kind: bytes) -> Box | None:
    return next((box for box in boxes if box.kind == kind), None)


def brands(first_sector: bytes) -> list[bytes]:
    """The main brand and then the compatible ones, or none if this is no file type box."""
    size = int.from_bytes(first_sector[:4])
    if first_sector[4:8] != b"ftyp" or not 12 <= size <= 512 or not _KIND.fullmatch(first_sector[8:12]):
        return []
    return [first_sector[8:12], *(first_sector[start : start + 4] for start in range(16, size, 4))]


class Tree:
    """A box in memory, or the start of one. All offsets are the file's."""

    def __init__(self, root: Box, data: bytes | bytearray) -> None:
        self.root = root
        self._data = data
        self.known_end = root.offset + len(data)

    @classmethod
    def load(cls, source: Source, root: Box) -> "Tree":
        if root.size > LARGEST_INDEX_SIZE:
            raise Flaw(root.offset, "its index is larger than any real one")
        data = source.read(root.offset, root.size)
        if len(data) < root.size:
            raise Flaw(root.offset + len(data), "part of its index cannot be read")
        return cls(root, data)

    def read(self, offset: int, end: int) -> bytes:
        return bytes(self._data[offset - self.root.offset : end - self.root.offset])

    def body(self, box: Box | None) -> bytes:
        return self.read(box.body, box.end) if box else b""

    def children(self, parent: Box, skip: int = 0, *, is_strict: bool = False) -> Iterator[Box]:
        offset = parent.body + skip
        for _ in range(_MOST_CHILDREN):
            # QuickTime may close a list with four zeros.
            if offset + HEADER_SIZE > min(parent.end, self.known_end):
                return
            box = parse_header(self.read(offset, offset + LONG_HEADER_SIZE), offset, parent.end)
            if box is None or box.end > parent.end:
                if is_strict:
                    raise Flaw(offset, f"its index breaks off at byte {offset:,}")
                return
            yield box
            offset = box.end

    def find(self, parent: Box | None, *path: bytes, skip: int = 0) -> Box | None:
        for kind in path:
            if parent is None:
                break
            parent = next((box for box in self.children(parent, skip) if box.kind == kind), None)
        return parent
