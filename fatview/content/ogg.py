"""Ogg sound and video, whose pages are numbered and each have a checksum (RFC 3533)."""

import re
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from fatview.content.coverage import SECTOR_SIZE, Flaw, is_padded_from
from fatview.content.format import Description, Format, Signature, Validation
from fatview.content.media_facts import duration_text, first_date, sound_text, stated, tag_text
from fatview.content.source import Source

_MAGIC = b"OggS\0"
_HEADER = struct.Struct("<5sBqIIIB")
_NUMBER = slice(18, 22)
_CHECKSUM = slice(22, 26)
_LARGEST_HEADER_SIZE = _HEADER.size + 255
_LARGEST_PAGE_SIZE = _LARGEST_HEADER_SIZE + 255 * 255
_BEGINS_STREAM = 0x02
_ENDS_STREAM = 0x04
_MOST_STREAMS = 256
_DESCRIBED_PAGES = 12
_ID3V1_SIZE = 128
_OPUS_RATE = 48000
_MIRRORED_BYTES = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class _Page(NamedTuple):
    offset: int
    flags: int
    position: int
    stream: int
    number: int
    body: bytes
    end: int


def _has_right_checksum(page: bytes) -> bool:
    """Ogg's CRC is zlib's with the bits of every byte mirrored, and without its inversions."""
    blanked = page[: _CHECKSUM.start] + bytes(4) + page[_CHECKSUM.stop :]
    mirrored = zlib.crc32(blanked.translate(_MIRRORED_BYTES), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return mirrored.to_bytes(4, "big").translate(_MIRRORED_BYTES) == page[_CHECKSUM]


def _page_size(head: bytes) -> int | None:
    if len(head) < _HEADER.size or not head.startswith(_MAGIC):
        return None
    header_size = _HEADER.size + head[_HEADER.size - 1]
    return header_size + sum(head[_HEADER.size : header_size])


def _parse_page(data: bytes, offset: int) -> _Page | None:
    size = _page_size(data)
    if size is None or size > len(data) or not _has_right_checksum(data[:size]):
        return None
    _, flags, position, stream, number, _, segment_count = _HEADER.unpack_from(data)
    return _Page(offset, flags, position, stream, number, data[_HEADER.size + segment_count : size], offset + size)


def _pages(source: Source) -> Iterator[_Page]:
    offset = 0
    head = source.read(0, _LARGEST_HEADER_SIZE)
    while size := _page_size(head):
        # Reads go only forward, and take the next header along.
        data = head + source.read(offset + len(head), size + _LARGEST_HEADER_SIZE - len(head))
        page = _parse_page(data, offset)
        if page is None:
            return
        yield page
        offset = page.end
        head = data[size:]


def recognise(first_sector: bytes) -> bool:
    size = _page_size(first_sector)
    if size is None or first_sector[len(_MAGIC)] != _BEGINS_STREAM or any(first_sector[_NUMBER]):
        return False
    return size > len(first_sector) or _parse_page(first_sector, 0) is not None


def _stream_ends(source: Source) -> Iterator[tuple[int, bool]]:
    """After each page in its right order: where it ends, and whether all streams have ended."""
    next_numbers: dict[int, int] = {}
    may_begin = True
    for page in _pages(source):
        if page.flags & _BEGINS_STREAM:
            if not may_begin or page.stream in next_numbers or len(next_numbers) == _MOST_STREAMS:
                return
        elif next_numbers.get(page.stream) != page.number:
            return
        next_numbers[page.stream] = page.number + 1
        if page.flags & _ENDS_STREAM:
            del next_numbers[page.stream]
        may_begin = bool(page.flags & _BEGINS_STREAM) or not next_numbers
        yield page.end, not next_numbers


def measure(source: Source) -> int | None:
    size = None
    for end, has_ended in _stream_ends(source):
        size = end if has_ended else None
        # Streams may be chained, but one that begins a sector is rather the next file.
        if has_ended and end % SECTOR_SIZE == 0:
            break
    return size


def _last_page(source: Source) -> _Page | None:
    for tail_size in (16 * SECTOR_SIZE, _LARGEST_PAGE_SIZE):
        start = max(source.size - tail_size, 0)
        tail = source.read(start, tail_size)
        for match in re.finditer(_MAGIC, tail):
            head = tail[match.start() : match.start() + _LARGEST_HEADER_SIZE]
            if _page_size(head) == source.size - start - match.start():
                return _parse_page(tail[match.start() :], start + match.start())
    return None


def _has_tag_from(source: Source, offset: int) -> bool:
    return offset == source.size - _ID3V1_SIZE and source.read(offset, 3) == b"TAG"


def ends_well(source: Source) -> bool | None:
    if _last_page(source):
        return True
    may_be_padded = source.size % SECTOR_SIZE == 0 and is_padded_from(source, source.size - 4)
    return None if may_be_padded or _has_tag_from(source, source.size - _ID3V1_SIZE) else False


def validate(source: Source) -> Validation:
    end = 0
    has_ended = False
    may_hold_next_file = False
    for page_end, page_ends_all in _stream_ends(source):
        may_hold_next_file = may_hold_next_file or (has_ended and end % SECTOR_SIZE == 0)
        end = page_end
        has_ended = page_ends_all
    has_trailer = has_ended and (_has_tag_from(source, end) or is_padded_from(source, end))
    if not end or (end < source.size and not has_trailer):
        return Flaw(end, f"the page at byte {end:,} is damaged or out of order").validation(source.size)
    unchecked_size = source.size if has_trailer or may_hold_next_file else 0
    return Validation(True, unchecked_size, source.size, "its pages are in order and their checksums are right")


def _comment(headers: bytes, name: bytes) -> bytes:
    """Each has its length before it."""
    match = re.search(rb"(?is)(..\0\0)" + name + b"=", headers)
    if match is None:
        return b""
    return headers[match.end() : match.end(1) + int.from_bytes(match[1], "little")]


def _sound(page: _Page) -> tuple[str, int, int] | None:
    """The codec, rate and channels, if this is the first page of a stream of sound."""
    body = page.body
    if body.startswith(b"\1vorbis"):
        return "Vorbis", int.from_bytes(body[12:16], "little"), int.from_bytes(body[11:12])
    if body.startswith(b"OpusHead"):
        return "Opus", _OPUS_RATE, int.from_bytes(body[9:10])
    if body.startswith(b"Speex   "):
        return "Speex", int.from_bytes(body[36:40], "little"), int.from_bytes(body[48:52], "little")
    if body.startswith(b"\x7fFLAC"):
        packed = int.from_bytes(body[27:30])
        return "FLAC", packed >> 4, (packed >> 1) % 8 + 1
    return None


def describe(source: Source) -> Description:
    pages = [page for _, page in zip(range(_DESCRIBED_PAGES), _pages(source), strict=False)]
    last = _last_page(source)
    title = "Ogg sound"
    extension = "ogg"
    facts: list[tuple[str, str]] = []
    for page in (page for page in pages if page.flags & _BEGINS_STREAM):
        if page.body.startswith(b"\x80theora"):
            facts.append(("Video", f"Theora, {int.from_bytes(page.body[14:17])} × {int.from_bytes(page.body[17:20])}"))
        elif sound := _sound(page):
            codec, rate, _ = sound
            if last and last.stream == page.stream and last.position > 0 and rate:
                facts.insert(0, ("Length", duration_text(last.position / rate)))
            facts.append(("Sound", sound_text(*sound)))
            extension = {"Opus": "opus", "Speex": "spx"}.get(codec, "ogg")
    if any(name == "Video" for name, _ in facts):
        title = "Ogg video"
        extension = "ogv"
    headers = b"".join(page.body for page in pages if page.position <= 0)
    all_facts = stated(*facts, ("Artist", tag_text(_comment(headers, b"artist"))))
    when = first_date(_comment(headers, b"creation_time") or _comment(headers, b"date"))
    return Description(title, extension, all_facts, when, tag_text(_comment(headers, b"title")))


OGG = Format(
    title="Ogg sound or video",
    extensions=("ogg", "oga", "ogv", "opus", "spx"),
    signatures=(Signature(0, _MAGIC),),
    recognise=recognise,
    measure=measure,
    ends_well=ends_well,
    validate=validate,
    describe=describe,
)
