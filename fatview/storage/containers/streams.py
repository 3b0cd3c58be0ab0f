"""A gzip, xz, bzip2 or Zstandard file is a row of streams, as parallel packers and `cat` make them.

Python's own readers end without a word where an xz or bzip2 stream after the first is damaged, or follows padding.
"""

import bz2
import lzma
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, NamedTuple, Protocol

from fatview.text import count

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

DECOMPRESSOR_ERRORS = (zlib.error, lzma.LZMAError, zstd.ZstdError)
# What `zstd --long` allows at most: 2 GiB.
_ZSTD_OPTIONS: dict[int, int] = {zstd.DecompressionParameter.window_log_max: 31}
# What one step has unpacked is lost if the step meets damage, so the steps are small.
_INPUT_SIZE = 1 << 15
_OUTPUT_SIZE = 1 << 17
# Transfers and tools leave a few bytes behind a file, up to a block. More is taken for streams that were damaged.
_LARGEST_HARMLESS_TAIL = 4096
# zlib's code for a gzip wrapper around a stream of any window size.
_GZIP_WINDOW_BITS = 16 + zlib.MAX_WBITS


class TrailingBytes(Exception):
    """Every stream was whole, and a little follows them that does not look like another."""


class BrokenStream(Exception):
    """Where the data behind the damage belongs cannot be known, so it is not read."""


class _Decompressor(Protocol):
    @property
    def eof(self) -> bool: ...

    @property
    def needs_input(self) -> bool: ...

    @property
    def unused_data(self) -> bytes: ...

    def decompress(self, data: bytes, max_length: int) -> bytes: ...


class _GzipDecompressor:
    """zlib's, made to behave like the other two."""

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(_GZIP_WINDOW_BITS)
        self.eof = False
        self.needs_input = True
        self.unused_data = b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        output = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.eof = self._zlib.eof
        self.needs_input = not self._zlib.unconsumed_tail and len(output) < max_length
        self.unused_data = self._zlib.unused_data
        return output


class _Format(NamedTuple):
    magic: bytes
    decompressor: Callable[[], _Decompressor]
    other_magics: tuple[bytes, ...] = ()


_FORMATS = {
    "gzip": _Format(b"\x1f\x8b\x08", _GzipDecompressor),
    "xz": _Format(b"\xfd7zXZ\0", partial(lzma.LZMADecompressor, lzma.FORMAT_XZ)),
    "bzip2": _Format(b"BZh", bz2.BZ2Decompressor),
    "Zstandard": _Format(
        b"\x28\xb5\x2f\xfd",
        partial(zstd.ZstdDecompressor, options=_ZSTD_OPTIONS),
        # RFC 8878, section 3.1.2: frames to be skipped.
        tuple(bytes([first]) + b"\x2a\x4d\x18" for first in range(0x50, 0x60)),
    ),
}


def unpacked_pieces(packed: IO[bytes], kind: str) -> Iterator[bytes]:
    """All streams in turn. Raises BrokenStream, TrailingBytes, or a decompressor's own error after what came before."""
    magic, new_decompressor, other_magics = _FORMATS[kind]
    waiting = b""
    while waiting := _behind_padding(packed, waiting, len(magic)):
        if not waiting.startswith((magic, *other_magics)):
            raise _no_stream(packed, waiting, kind)
        decompressor = new_decompressor()
        while not decompressor.eof:
            if decompressor.needs_input and not waiting:
                waiting = packed.read(_INPUT_SIZE)
                if not waiting:
                    raise BrokenStream("it ends in the middle of a stream")
            yield decompressor.decompress(waiting, _OUTPUT_SIZE)
            waiting = b""
        waiting = decompressor.unused_data


def _behind_padding(packed: IO[bytes], waiting: bytes, least_size: int) -> bytes:
    """What comes next but for zeros, which xz allows between streams, and tapes leave behind any file."""
    waiting = waiting.lstrip(b"\0")
    while len(waiting) < least_size and (more := packed.read(_INPUT_SIZE)):
        waiting = (waiting + more).lstrip(b"\0")
    return waiting


def _no_stream(packed: IO[bytes], waiting: bytes, kind: str) -> Exception:
    magic = _FORMATS[kind].magic
    offset = packed.tell() - len(waiting)
    tail = waiting + packed.read(_LARGEST_HARMLESS_TAIL)
    wrong_bytes = sum(found != wanted for found, wanted in zip(tail, magic, strict=False))
    # One wrong byte leaves a stream's start recognisable, if there are others to go by.
    resembles_stream = wrong_bytes <= 1 and wrong_bytes < len(tail)
    if len(tail) > _LARGEST_HARMLESS_TAIL or resembles_stream or magic in tail:
        return BrokenStream(f"no {kind} stream begins at byte {offset:,}, so the rest was not read")
    return TrailingBytes(
        f"what follows its last stream, {count(len(tail), 'byte')}, is no {kind} data and was left out"
    )
