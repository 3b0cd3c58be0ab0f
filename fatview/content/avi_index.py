"""Where an AVI file's indexes put its chunks: the old one at the end, and OpenDML's, which are in parts."""

import re
import struct
from array import array
from typing import NamedTuple

from fatview.content import riff
from fatview.content.coverage import Flaw
from fatview.content.riff import HEADER_SIZE, Chunk, number
from fatview.content.samples import WRONG, Coding, Rule, Track, unpack_numbers
from fatview.content.source import Source

OLD_ROW = struct.Struct("<4sIII")
_PART_ROW = struct.Struct("<QII")
# What comes before the rows, in an index of parts and in each part.
OPENDML_HEAD_SIZE = 24
# Two million chunks, which is eight hours of video with sound.
LARGEST_INDEX_SIZE = 32 * 2**20
_MOST_PARTS = 4096
# The top bit of a size in OpenDML marks a frame that depends on others.
_SIZE_MASK = 0x7FFFFFFF
STREAM_TAG = re.compile(rb"[0-9A-Fa-f]{2}[a-z]{2}")
_JPEG_CODECS = (b"MJPG", b"JPEG", b"DMB1")


class Stream(NamedTuple):
    # "vids" or "auds".
    kind: bytes
    header: bytes
    format: bytes
    # The offset and size of each part of its OpenDML index.
    index_parts: list[tuple[int, int]]

    @property
    def codec(self) -> bytes:
        return self.format[16:20]


def read_streams(source: Source, header_list: Chunk | None) -> list[Stream]:
    streams = []
    for stream_list in riff.children(source, header_list):
        if stream_list.tag != b"strl":
            continue
        found = riff.children(source, stream_list)
        header = riff.start_of(source, riff.first_of(found, b"strh"))
        index = riff.start_of(source, riff.first_of(found, b"indx"), OPENDML_HEAD_SIZE + _MOST_PARTS * _PART_ROW.size)
        rows = index[OPENDML_HEAD_SIZE:]
        is_index_of_parts = index[:4] == b"\4\0\0\0"
        count = min(number(index, 4), len(rows) // _PART_ROW.size) if is_index_of_parts else 0
        parts = [(offset, size) for offset, size, _ in _PART_ROW.iter_unpack(rows[: count * _PART_ROW.size])]
        streams.append(Stream(header[:4], header, riff.start_of(source, riff.first_of(found, b"strf")), parts))
    return streams


def _step_over_chunk(head: bytes, left: int) -> int:
    return left if STREAM_TAG.match(head) and HEADER_SIZE + number(head, 4) == left else WRONG


_CHUNK_RULE = Rule(HEADER_SIZE, _step_over_chunk, states_size=True)


class ChunkIndex:
    """The chunks of each stream, with their headers. Raises Flaw."""

    def __init__(self, streams: list[Stream]) -> None:
        self._streams = streams
        self._offsets = [array("Q") for _ in streams]
        self._sizes = [array("Q") for _ in streams]
        self._stream_numbers = {b"%02d" % index: index for index in range(len(streams))}
        self._size_left = 2 * LARGEST_INDEX_SIZE

    def tracks(self) -> list[Track]:
        return [
            Track(_CHUNK_RULE, Coding.JPEG if stream.codec.upper() in _JPEG_CODECS else Coding.UNKNOWN, offsets, sizes)
            for stream, offsets, sizes in zip(self._streams, self._offsets, self._sizes, strict=True)
        ]

    def add(self, tag: bytes, offset: int, data_size: int) -> None:
        stream_number = self._stream_numbers.get(tag[:2])
        # An empty chunk repeats a frame, and writers differ on where it lies.
        if stream_number is not None and data_size:
            self._offsets[stream_number].append(offset)
            self._sizes[stream_number].append(HEADER_SIZE + data_size)

    def add_old_index(self, index: Chunk, body: bytes, movi: Chunk) -> bool:
        """Returns whether no row is blank."""
        rows = body[: len(body) - len(body) % OLD_ROW.size]
        base = old_index_base(rows, movi)
        is_full = True
        for row_number, (tag, _, offset, size) in enumerate(OLD_ROW.iter_unpack(rows)):
            if size and not movi.body <= base + offset <= movi.end - size:
                raise Flaw(index.body + row_number * OLD_ROW.size, "its index puts chunks outside its data")
            is_full = is_full and tag != bytes(4)
            self.add(tag, base + offset, size)
        return is_full

    def add_index_part(self, part: Chunk, body: bytes, file_size: int) -> int:
        """Returns how many bytes of its body are in use."""
        self._size_left -= len(body)
        words_a_row = number(body, 0, 2)
        used_size = OPENDML_HEAD_SIZE + 4 * words_a_row * number(body, 4)
        if words_a_row not in (2, 3) or used_size > len(body) or self._size_left < 0:
            raise Flaw(part.offset, f"no part of its index begins at byte {part.offset:,}")
        # The rows point behind the chunks' headers.
        base = number(body, 12, 8) - HEADER_SIZE
        words = unpack_numbers(body[OPENDML_HEAD_SIZE:used_size], 4, "little")
        for offset, size in zip(words[::words_a_row], words[1::words_a_row], strict=True):
            if size & _SIZE_MASK and not 0 < base + offset <= file_size - (size & _SIZE_MASK):
                raise Flaw(part.offset, "its index puts chunks outside its data")
            self.add(body[8:12], base + offset, size & _SIZE_MASK)
        return used_size


def old_index_base(rows: bytes, movi: Chunk) -> int:
    """Most writers count from the word "movi", and some from the start of the file."""
    from_movi = movi.body - 4
    first_offset = number(rows, 8)
    if first_offset < movi.body:
        return from_movi
    last_row = rows[-OLD_ROW.size :]
    would_overshoot = from_movi + number(last_row, 8) + number(last_row, 12) > movi.end
    return 0 if first_offset == movi.body or would_overshoot else from_movi
