"""PNG pictures. Every chunk has a CRC, and the pixels have a checksum that spans their chunks."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import islice
from typing import NamedTuple

from fatview.content.coverage import Flaw
from fatview.content.format import Description, Format, Signature, Validation
from fatview.content.inflating import Inflater
from fatview.content.source import Source
from fatview.content.spans import sound
from fatview.content.walking import Reader, pieces, read_exactly
from fatview.content.wording import dimensions, known_facts, parse_time

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER_CHUNK = b"\0\0\0\x0dIHDR"
_END_CHUNK = b"\0\0\0\0IEND\xaeB`\x82"
_CRC_SIZE = 4
_COLOURS = {0: "grey", 2: "colour", 3: "palette", 4: "grey with transparency", 6: "colour with transparency"}
_MOST_CHUNKS = 500_000
_MOST_DESCRIBED_CHUNKS = 200
_LONGEST_TEXT = 512


class _Chunk(NamedTuple):
    kind: bytes
    # Of its content.
    start: int
    end: int


def _chunks(source: Source) -> Iterator[_Chunk]:
    if not recognise(source.read(0, 16)):
        raise Flaw(0, "it does not begin as a PNG picture")
    offset = len(_SIGNATURE)
    for _ in range(_MOST_CHUNKS):
        size, kind = struct.unpack(">I4s", read_exactly(source, offset, 8))
        if not kind.isalpha():
            raise Flaw(offset, "other data interrupts it")
        chunk = _Chunk(kind, offset + 8, offset + 8 + size)
        if chunk.end + _CRC_SIZE > source.size:
            raise Flaw(offset, "it is cut short")
        yield chunk
        if kind == b"IEND":
            return
        offset = chunk.end + _CRC_SIZE
    raise Flaw(offset, "it has more chunks than any picture")


def recognise(first_sector: bytes) -> bool:
    return first_sector.startswith(_SIGNATURE + _HEADER_CHUNK)


def measure(source: Source) -> int | None:
    try:
        return max(chunk.end for chunk in _chunks(Reader(source))) + _CRC_SIZE
    except Flaw:
        return None


def ends_well(source: Source) -> bool | None:
    """A PNG picture has no trailer as a rule, but a few programs add a short one."""
    tail = source.read(max(0, source.size - 1024), 1024)
    if tail.endswith(_END_CHUNK):
        return True
    return None if _END_CHUNK in tail or tail.endswith(b"SEFT") else False


def validate(source: Source) -> Validation:
    reader = Reader(source)
    pixel_chunks = []
    end = 0
    try:
        for chunk in _chunks(reader):
            _check_crc(reader, chunk)
            end = chunk.end + _CRC_SIZE
            if chunk.kind == b"IDAT":
                pixel_chunks.append(chunk)
        # Chunks as long as a cluster could change places and keep their CRCs.
        inflater = Inflater()
        pixels = inflater.inflate(piece for chunk in pixel_chunks for piece in pieces(reader, chunk.start, chunk.end))
        if inflater.is_spent:
            return sound([], source.size, "every chunk's CRC is right, though it is too large to inflate")
        if not pixels.is_whole:
            raise Flaw(len(_SIGNATURE), "its pixels do not inflate")
    except Flaw as flaw:
        return flaw.validation(source.size)
    return sound([(0, end)], source.size, "every chunk's CRC and the pixels' checksum are right")


def _check_crc(source: Source, chunk: _Chunk) -> None:
    crc = zlib.crc32(chunk.kind)
    for piece in pieces(source, chunk.start, chunk.end):
        crc = zlib.crc32(piece, crc)
    if crc != int.from_bytes(read_exactly(source, chunk.end, _CRC_SIZE)):
        raise Flaw(chunk.start - 8, "a chunk's CRC is wrong")


def describe(source: Source) -> Description:
    reader = Reader(source)
    facts = {}
    texts = {}
    changed = None
    with suppress(Flaw):
        for chunk in islice(_chunks(reader), _MOST_DESCRIBED_CHUNKS):
            if chunk.kind not in (b"IHDR", b"tEXt", b"iTXt", b"tIME"):
                continue
            data = read_exactly(reader, chunk.start, min(chunk.end - chunk.start, _LONGEST_TEXT))
            keyword, _, text = data.partition(b"\0")
            if chunk.kind == b"IHDR" and len(data) == 13:
                width, height, depth, colour_type = struct.unpack_from(">IIBB", data)
                facts["Dimensions"] = dimensions(width, height)
                facts["Coding"] = f"{_COLOURS.get(colour_type, 'unknown')}, {depth} bits"
            elif chunk.kind == b"tEXt":
                texts[keyword] = text.decode("latin-1")
            elif chunk.kind == b"iTXt" and text.startswith(b"\0"):
                # It is not compressed. A language and a translated keyword come first.
                texts[keyword] = text[2:].split(b"\0", 2)[-1].decode("utf-8", "replace")
            elif chunk.kind == b"tIME" and len(data) == 7:
                with suppress(ValueError):
                    changed = datetime(*struct.unpack(">H5B", data))
    facts["Software"] = texts.get(b"Software", "")
    when = parse_time(texts.get(b"Creation Time", "")) or changed
    return Description(PNG.title, "png", known_facts(facts), when, name=texts.get(b"Title", ""))


PNG = Format(
    title="PNG picture",
    extensions=("png", "apng"),
    signatures=(Signature(0, _SIGNATURE),),
    recognise=recognise,
    measure=measure,
    ends_well=ends_well,
    validate=validate,
    describe=describe,
)
