"""Walking through a file's structure: small reads from a buffer, exact reads, and searches."""

import re
from collections.abc import Iterator

from fatview.content.coverage import Flaw
from fatview.content.source import Source

PIECE_SIZE = 256 << 10
_BUFFER_SIZE = 16 << 10
# A match is found if it is no longer than this, even across two pieces.
_LONGEST_MATCH = 128


class Reader:
    """A source that is cheap to read in small steps forward."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._buffer = b""
        self._buffer_offset = 0
        self.size = source.size

    def read(self, offset: int, size: int) -> bytes:
        size = min(size, self.size - offset)
        if offset < 0 or size <= 0:
            return b""
        if size >= _BUFFER_SIZE:
            return self._source.read(offset, size)
        start = offset - self._buffer_offset
        if start < 0 or start + size > len(self._buffer):
            self._buffer = self._source.read(offset, _BUFFER_SIZE)
            self._buffer_offset = offset
            start = 0
        return self._buffer[start : start + size]


class Part:
    """A stretch of a source, as a source."""

    def __init__(self, source: Source, offset: int, size: int) -> None:
        self._source = source
        self._offset = offset
        self.size = max(0, min(size, source.size - offset))

    def read(self, offset: int, size: int) -> bytes:
        size = min(size, self.size - offset)
        return self._source.read(self._offset + offset, size) if offset >= 0 and size > 0 else b""


def read_exactly(source: Source, offset: int, size: int) -> bytes:
    data = source.read(offset, size) if 0 <= offset <= source.size else b""
    if len(data) < size:
        raise Flaw(offset + len(data), "it is cut short")
    return data


def pieces(source: Source, start: int, end: int) -> Iterator[bytes]:
    for offset in range(start, end, PIECE_SIZE):
        yield read_exactly(source, offset, min(PIECE_SIZE, end - offset))


def search(source: Source, pattern: re.Pattern[bytes], start: int, end: int) -> tuple[int, bytes] | None:
    """The offset and bytes of the first match. Reads grow, so a near match is cheap."""
    end = min(end, source.size)
    step = 512
    while start < end:
        data = source.read(start, min(step + _LONGEST_MATCH, end - start))
        is_last = len(data) < step + _LONGEST_MATCH
        match = pattern.search(data)
        if match and (match.start() < step or is_last):
            return start + match.start(), match[0]
        if is_last:
            return None
        start += step
        step = min(step * 4, PIECE_SIZE)
    return None
