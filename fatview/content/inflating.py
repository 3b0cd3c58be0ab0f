"""Streamed inflating, within an allowance that a bomb soon uses up."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

# One file may inflate to this, and to so many times its own size on top. Text and tables stay well below.
_FREE_SIZE = 256 << 20
_USUAL_RATIO = 30
_OUTPUT_STEP = 256 << 10


class Inflated(NamedTuple):
    # Whether the stream reached its end mark, with the right checksum if it has one.
    is_whole: bool
    # Whether it held something that no such stream can. If it is neither, the input or the allowance ran out.
    is_broken: bool
    packed_size: int
    size: int
    crc: int


class Inflater:
    """Inflates the streams of one file, and keeps none of the output."""

    def __init__(self) -> None:
        self._allowance = _FREE_SIZE

    @property
    def is_spent(self) -> bool:
        return self._allowance < 0

    def inflate(self, pieces: Iterable[bytes], *, is_bare: bool = False) -> Inflated:
        """A bare stream, as in ZIP, has neither zlib's header nor its checksum, so its CRC is worked out."""
        stream = zlib.decompressobj(-zlib.MAX_WBITS if is_bare else zlib.MAX_WBITS)
        packed_size = size = crc = 0
        for piece in pieces:
            has_more = True
            while has_more and not stream.eof and not self.is_spent:
                try:
                    output = stream.decompress(piece, _OUTPUT_STEP)
                except zlib.error:
                    return Inflated(is_whole=False, is_broken=True, packed_size=packed_size, size=size, crc=crc)
                rest = stream.unused_data if stream.eof else stream.unconsumed_tail
                taken_size = len(piece) - len(rest)
                packed_size += taken_size
                size += len(output)
                self._allowance += taken_size * _USUAL_RATIO - len(output)
                if is_bare:
                    crc = zlib.crc32(output, crc)
                piece = rest
                has_more = bool(rest) or len(output) == _OUTPUT_STEP
            if stream.eof or self.is_spent:
                break
        return Inflated(is_whole=stream.eof, is_broken=False, packed_size=packed_size, size=size, crc=crc)


def inflate_start(data: bytes, most_size: int, *, is_bare: bool = False) -> bytes:
    """The start of a stream's content, or nothing if it is broken."""
    try:
        return zlib.decompressobj(-zlib.MAX_WBITS if is_bare else zlib.MAX_WBITS).decompress(data, most_size)
    except zlib.error:
        return b""
