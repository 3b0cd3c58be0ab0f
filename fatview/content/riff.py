"""The chunks that AVI and WAV files are made of."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from fatview.content.media_facts import sound_text, tag_text
from fatview.content.source import Source

HEADER_SIZE = 8
# A list's header ends with its form, such as "movi".
LIST_HEADER_SIZE = 12
_FEW_CHUNKS = 256
_LARGEST_TEXT_SIZE = 1024
_TAG = re.compile(rb"[\x20-\x7e]{4}")
_SOUND_CODECS = {
    0x01: "PCM",
    0x02: "ADPCM",
    0x03: "PCM (floating point)",
    0x06: "A-law",
    0x07: "µ-law",
    0x11: "IMA ADPCM",
    0x50: "MPEG audio",
    0x55: "MP3",
    0xFF: "AAC",
    0x2000: "AC-3",
}
_EXTENSIBLE = 0xFFFE


class Chunk(NamedTuple):
    # For a list, its form.
    tag: bytes
    offset: int
    body: int
    end: int

    @property
    def padded_end(self) -> int:
        return self.end + (self.end - self.offset) % 2


def number(data: bytes, offset: int, size: int = 4) -> int:
    return int.from_bytes(data[offset : offset + size], "little")


def parse_header(head: bytes, offset: int) -> Chunk | None:
    if len(head) < HEADER_SIZE or not _TAG.fullmatch(head[:4]):
        return None
    size = number(head, 4)
    end = offset + HEADER_SIZE + size
    if head[:4] in (b"RIFF", b"LIST") and size >= 4:
        return Chunk(head[HEADER_SIZE:LIST_HEADER_SIZE], offset, offset + LIST_HEADER_SIZE, end)
    return Chunk(head[:4], offset, offset + HEADER_SIZE, end)


def chunk_at(source: Source, offset: int) -> Chunk | None:
    return parse_header(source.read(offset, LIST_HEADER_SIZE), offset)


def chunks(source: Source, offset: int, end: int, most: int = _FEW_CHUNKS) -> Iterator[Chunk]:
    """As far as whole chunks follow each other."""
    for _ in range(most):
        chunk = chunk_at(source, offset) if offset + HEADER_SIZE <= end else None
        if chunk is None or chunk.end > end:
            return
        yield chunk
        offset = chunk.padded_end


def children(source: Source, parent: Chunk | None) -> list[Chunk]:
    return list(chunks(source, parent.body, parent.end)) if parent else []


def first_of(siblings: list[Chunk], tag: bytes) -> Chunk | None:
    return next((chunk for chunk in siblings if chunk.tag == tag), None)


def start_of(source: Source, chunk: Chunk | None, size: int = _LARGEST_TEXT_SIZE) -> bytes:
    return source.read(chunk.body, min(size, chunk.end - chunk.body)) if chunk else b""


def info(source: Source, siblings: list[Chunk], tag: bytes) -> bytes:
    return start_of(source, first_of(children(source, first_of(siblings, b"INFO")), tag))


def info_text(source: Source, siblings: list[Chunk], tag: bytes) -> str:
    return tag_text(info(source, siblings, tag))


def sound_format_text(wave_format: bytes) -> str:
    code = number(wave_format, 0, 2)
    if code == _EXTENSIBLE:
        code = number(wave_format, 24, 2)
    codec = _SOUND_CODECS.get(code, f"format {code:#x}")
    return sound_text(codec, rate=number(wave_format, 4), channels=number(wave_format, 2, 2))
