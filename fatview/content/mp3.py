"""MP3 sound. Frames of another song can fall into step with these, so only LAME's checksum proves a file."""

from functools import cache, lru_cache
from typing import NamedTuple

from fatview.content import id3
from fatview.content.coverage import SECTOR_SIZE, Coverage, Flaw, is_padded_from
from fatview.content.format import Description, Format, Signature, Validation
from fatview.content.media_facts import duration_text, first_date, sound_text, stated
from fatview.content.source import Source

_HEADER_SIZE = 4
_LARGEST_FRAME_SIZE = 1441
_MPEG1 = 3
_RATES = {_MPEG1: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}
_MPEG1_KILOBITS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_MPEG2_KILOBITS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
# A sync word and Layer III, in each version, with and without a checksum.
_STARTS = tuple(bytes((0xFF, second)) for second in (0xFB, 0xFA, 0xF3, 0xF2, 0xE3, 0xE2))
_FEWEST_FRAMES = 4
# More than two days of sound.
_MOST_FRAMES = 8_000_000
_BLOCK_SIZE = 2**18
# Taggers may leave zeros between their tag and the first frame.
_LARGEST_GAP_SIZE = 8192
# The CRC's polynomial divides x ** 32767 + 1, so blocks of this many bytes can be added up before it is computed.
_CRC_PERIOD = 32767


class _Frame(NamedTuple):
    size: int
    rate: int
    channels: int
    sample_count: int
    side_information: slice


class _Summary(NamedTuple):
    """What an encoder wrote in place of the first frame's sound."""

    frame_count: int | None = None
    size: int | None = None
    checksum: int | None = None


class _Walk(NamedTuple):
    start: int
    end: int
    frame_count: int
    first: _Frame
    summary: _Summary | None


@lru_cache(maxsize=1024)
def _parse_frame(header: bytes) -> _Frame | None:
    if len(header) < _HEADER_SIZE or not header.startswith(_STARTS):
        return None
    version = (header[1] >> 3) % 4
    bitrate_index = header[2] >> 4
    rate_index = (header[2] >> 2) % 4
    if bitrate_index in (0, 15) or rate_index == 3:
        return None
    rate = _RATES[version][rate_index]
    channels = 1 if header[3] >> 6 == 3 else 2
    if version == _MPEG1:
        kilobits = _MPEG1_KILOBITS[bitrate_index - 1]
        sample_count = 1152
        side_size = 17 if channels == 1 else 32
    else:
        kilobits = _MPEG2_KILOBITS[bitrate_index - 1]
        sample_count = 576
        side_size = 9 if channels == 1 else 17
    size = sample_count * kilobits * 1000 // (8 * rate) + (header[2] >> 1) % 2
    side_start = _HEADER_SIZE if header[1] & 1 else _HEADER_SIZE + 2
    return _Frame(size, rate, channels, sample_count, slice(side_start, side_start + side_size))


def _summary(data: bytes, frame: _Frame) -> _Summary | None:
    if data[36:40] == b"VBRI":
        return _Summary(frame_count=int.from_bytes(data[50:54]))
    tag = data[_HEADER_SIZE + len(data[frame.side_information]) : frame.size]
    if not tag.startswith((b"Xing", b"Info")):
        return None
    flags = int.from_bytes(tag[4:8])
    if flags % 4 != 3:
        return _Summary(frame_count=int.from_bytes(tag[8:12]) if flags & 1 else None)
    lame = tag[120:156] if flags % 16 == 15 else b""
    checksum = int.from_bytes(lame[32:34]) if len(lame) == 36 else 0
    return _Summary(int.from_bytes(tag[8:12]), int.from_bytes(tag[12:16]), checksum or None)


def recognise(first_sector: bytes) -> bool:
    if tag_size := id3.tag_size(first_sector):
        # Other formats may have such a tag too.
        following = first_sector[tag_size:].lstrip(b"\0")
        return len(following) < _HEADER_SIZE or following.startswith((*_STARTS, b"ID3"))
    first = _parse_frame(first_sector[:_HEADER_SIZE])
    if first is None:
        return False
    if _summary(first_sector, first):
        return True
    # A frame in the middle nearly always borrows bytes from those before it.
    borrowed_bits = 9 if first.sample_count == 1152 else 8
    if int.from_bytes(first_sector[first.side_information][:2]) >> (16 - borrowed_bits):
        return False
    offset = first.size
    while offset + _HEADER_SIZE <= len(first_sector):
        frame = _parse_frame(first_sector[offset : offset + _HEADER_SIZE])
        if frame is None or frame.rate != first.rate:
            return False
        offset += frame.size
    return offset > first.size


def _first_frame(source: Source) -> tuple[int, _Frame, _Summary | None]:
    start = id3.tag_size(source.read(0, id3.HEADER_SIZE))
    if start:
        start += id3.tag_size(source.read(start, id3.HEADER_SIZE))
        gap = source.read(start, _LARGEST_GAP_SIZE)
        start += len(gap) - len(gap.lstrip(b"\0"))
    data = source.read(start, _LARGEST_FRAME_SIZE)
    frame = _parse_frame(data[:_HEADER_SIZE])
    if frame is None:
        raise Flaw(start, f"no frame begins at byte {start:,}")
    return start, frame, _summary(data, frame)


def _walk(source: Source) -> _Walk:
    """As far as frames follow each other, and not into the next file. The last may be cut short."""
    start, first, summary = _first_frame(source)
    offset = start
    block_offset = start
    block = b""
    frame_count = 0
    while frame_count < _MOST_FRAMES:
        if offset + _HEADER_SIZE > block_offset + len(block):
            block_offset = offset
            block = source.read(offset, _BLOCK_SIZE)
        frame = _parse_frame(block[offset - block_offset : offset - block_offset + _HEADER_SIZE])
        if frame is None or frame.rate != first.rate:
            break
        if frame_count and offset % SECTOR_SIZE == 0 and _summary(source.read(offset, frame.size), frame):
            break
        offset += frame.size
        frame_count += 1
    if frame_count < _FEWEST_FRAMES:
        raise Flaw(offset, f"no frame begins at byte {offset:,}")
    return _Walk(start, offset, frame_count, first, summary)


def _lacks_frames(walk: _Walk) -> bool:
    return walk.frame_count < ((walk.summary and walk.summary.frame_count) or 0)


def measure(source: Source) -> int | None:
    try:
        walk = _walk(source)
    except Flaw:
        return None
    end = id3.end_of_tags(source, walk.end)
    if end > source.size or _lacks_frames(walk):
        return None
    # With no count and no tag, only the zeros that fill the last sector tell its end from a break.
    slack = source.read(end, -end % SECTOR_SIZE)
    return end if walk.summary or end > walk.end or not any(slack) else None


def ends_well(source: Source) -> bool | None:
    end = id3.start_of_last_tags(source)
    if end < source.size:
        return True
    tail = source.read(max(end - 4 * _LARGEST_FRAME_SIZE, 0), 4 * _LARGEST_FRAME_SIZE)
    for offset in (offset for offset, byte in enumerate(tail) if byte == 0xFF):
        frame_count = 0
        while frame := _parse_frame(tail[offset : offset + _HEADER_SIZE]):
            offset += frame.size
            frame_count += 1
        if frame_count >= 3 and offset + _HEADER_SIZE > len(tail):
            return True if offset == len(tail) else None
    return None if is_padded_from(source, end - 16) or id3.tag_size(tail[-id3.HEADER_SIZE :]) else False


@cache
def _crc_table() -> list[int]:
    table = []
    for crc in range(256):
        for _ in range(8):
            crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
        table.append(crc)
    return table


def _crc16(source: Source, start: int, end: int) -> int:
    folded = 0
    for block_end in range(start + (end - start) % _CRC_PERIOD, end + 1, _CRC_PERIOD):
        block_start = max(block_end - _CRC_PERIOD, start)
        folded ^= int.from_bytes(source.read(block_start, block_end - block_start))
    table = _crc_table()
    crc = 0
    for byte in folded.to_bytes(_CRC_PERIOD).lstrip(b"\0"):
        crc = (crc >> 8) ^ table[(crc ^ byte) & 0xFF]
    return crc


def validate(source: Source) -> Validation:
    try:
        walk = _walk(source)
    except Flaw as flaw:
        return flaw.validation(source.size)
    tags_end = id3.end_of_tags(source, walk.end)
    # Recorders and cutters often stop in the middle of a frame.
    reaches_tags = walk.end + _HEADER_SIZE > id3.start_of_last_tags(source)
    is_padded = not _lacks_frames(walk) and tags_end < source.size and is_padded_from(source, tags_end)
    if not (tags_end == source.size or reaches_tags or is_padded):
        return Flaw(walk.end, f"no frame begins at byte {walk.end:,}").validation(source.size)
    sound_start = walk.start + walk.first.size
    checksum = walk.summary.checksum if walk.summary and walk.summary.size == walk.end - walk.start else None
    # A wrong checksum is no flaw, since tools that change the loudness leave the old one.
    if tags_end != source.size or checksum is None or checksum != _crc16(source, sound_start, walk.end):
        return Validation(True, source.size, source.size, f"{walk.frame_count:,} frames follow each other to its end")
    coverage = Coverage()
    coverage.add(walk.start, walk.end - walk.start)
    return Validation(True, coverage.unchecked_size(source.size), source.size, "the checksum of its sound is right")


def describe(source: Source) -> Description:
    texts = id3.texts(source)
    facts = [("Artist", texts.get(b"TPE1", "")), ("Album", texts.get(b"TALB", ""))]
    try:
        _, first, summary = _first_frame(source)
        frame_count = (summary and summary.frame_count) or _walk(source).frame_count
    except Flaw:
        pass
    else:
        length = duration_text(frame_count * first.sample_count / first.rate)
        facts = [("Length", length), ("Sound", sound_text("MP3", first.rate, first.channels)), *facts]
    when = first_date(texts.get(b"TDRC", "").encode(errors="replace"))
    return Description(MP3.title, "mp3", stated(*facts), when, texts.get(b"TIT2", ""))


MP3 = Format(
    title="MP3 sound",
    extensions=("mp3",),
    signatures=(Signature(0, b"ID3"), *(Signature(0, start) for start in _STARTS)),
    recognise=recognise,
    measure=measure,
    ends_well=ends_well,
    validate=validate,
    describe=describe,
)
