"""AVI video, with OpenDML's further segments."""

import re
from datetime import datetime

from fatview.content import riff
from fatview.content.avi_index import LARGEST_INDEX_SIZE, OLD_ROW, STREAM_TAG, ChunkIndex, Stream, read_streams
from fatview.content.coverage import Coverage, Flaw, is_padded_from
from fatview.content.format import Description, Format, Signature, Validation
from fatview.content.media_facts import duration_text, first_date, stated, tag_text
from fatview.content.riff import HEADER_SIZE, LIST_HEADER_SIZE, Chunk, number
from fatview.content.samples import check_samples
from fatview.content.source import Source

# Each has about 1 GiB.
MOST_SEGMENTS = 256
# Without an index every header must be read to find the next.
_MOST_WALKED_CHUNKS = 100_000
_MONTHS = b"jan feb mar apr may jun jul aug sep oct nov dec".split()
_CAMERA_DATE = re.compile(rb"(%b) +(\d\d?) (\d\d:\d\d:\d\d) (\d{4})" % b"|".join(_MONTHS))


def recognise(first_sector: bytes) -> bool:
    return first_sector[:4] == b"RIFF" and first_sector[8:16] == b"AVI LIST" and first_sector[20:24] == b"hdrl"


def _segments(source: Source) -> list[Chunk]:
    """The last may be cut short."""
    if not recognise(source.read(0, 2 * LIST_HEADER_SIZE)):
        raise Flaw(0, "it does not begin as an AVI file")
    segments: list[Chunk] = []
    offset = 0
    while len(segments) < MOST_SEGMENTS and (segment := riff.chunk_at(source, offset)):
        if segments and segment.tag != b"AVIX":
            break
        segments.append(segment)
        offset = segment.padded_end
    return segments


def _contents(source: Source, segment: Chunk) -> list[Chunk]:
    found = riff.children(source, segment)
    end = found[-1].padded_end if found else segment.body
    # Some cameras count their padding in, or the first header.
    if end + HEADER_SIZE < segment.end and not (riff.first_of(found, b"idx1") and is_padded_from(source, end)):
        raise Flaw(end, f"no whole chunk begins at byte {end:,}")
    if not riff.first_of(found, b"movi"):
        raise Flaw(end, "it has no frames")
    return found


def _check_end(source: Source, last: Chunk) -> None:
    if last.end > source.size + HEADER_SIZE:
        raise Flaw(source.size, "it is shorter than its header says")
    if last.padded_end < source.size and not is_padded_from(source, last.end):
        following = list(riff.chunks(source, last.padded_end, source.size))
        if not following or following[-1].padded_end < source.size or following[0].tag == b"AVI ":
            raise Flaw(last.end, "it is longer than its header says")


def measure(source: Source) -> int | None:
    try:
        segments = _segments(source)
        streams = read_streams(source, riff.first_of(_contents(source, segments[0]), b"hdrl"))
        _contents(source, segments[-1])
    except Flaw:
        return None
    end = segments[-1].end
    lacks_segments = any(offset >= end for stream in streams for offset, _ in stream.index_parts)
    return None if end > source.size or lacks_segments else end


def ends_well(source: Source) -> bool | None:
    try:
        last = _segments(source)[-1]
        _check_end(source, last)
        found = _contents(source, last)
    except Flaw:
        return False
    index = riff.first_of(found, b"idx1")
    if index is None or index.end - index.body < OLD_ROW.size:
        return None
    last_tag = source.read(index.end - OLD_ROW.size, 4)
    if last_tag in (bytes(4), b"rec ") or last_tag.startswith((b"ix", b"7F")):
        return None
    return STREAM_TAG.match(last_tag) is not None


def _read_index(source: Source, chunk: Chunk) -> bytes:
    size = chunk.end - chunk.body
    body = source.read(chunk.body, size) if size <= LARGEST_INDEX_SIZE else b""
    if len(body) < size:
        raise Flaw(chunk.offset, "its index cannot be read")
    return body


def _add_index_parts(source: Source, streams: list[Stream], index: ChunkIndex, coverage: Coverage) -> None:
    for offset in sorted({offset for stream in streams for offset, _ in stream.index_parts}):
        part = riff.chunk_at(source, offset) if offset < source.size else None
        if part is None or b"ix" not in part.tag:
            raise Flaw(offset, f"no part of its index begins at byte {offset:,}")
        index.add_index_part(part, _read_index(source, part), source.size)
        coverage.add(offset, HEADER_SIZE)


def _walk(source: Source, movi: Chunk, index: ChunkIndex, most: int) -> int:
    """Returns how many headers it read."""
    offset = movi.body
    for count in range(most):
        if offset + HEADER_SIZE > movi.end:
            return count
        chunk = riff.chunk_at(source, offset)
        if chunk is None or chunk.end > movi.end:
            raise Flaw(offset, f"no whole chunk begins at byte {offset:,}")
        if STREAM_TAG.match(chunk.tag):
            index.add(chunk.tag, offset, chunk.end - chunk.body)
        offset = chunk.body if chunk.tag == b"rec " else chunk.padded_end
    return most


def _check_frames(source: Source, segments: list[Chunk], coverage: Coverage) -> int:
    contents = [_contents(source, segment) for segment in segments]
    streams = read_streams(source, riff.first_of(contents[0], b"hdrl"))
    frame_lists = [chunk for found in contents for chunk in found if chunk.tag == b"movi"]
    old_index = riff.first_of(contents[0], b"idx1")
    index = ChunkIndex(streams)
    if old_index:
        # OpenDML's own index takes the place of this one, which is checked all the same.
        target = index if len(segments) == 1 else ChunkIndex(streams)
        if target.add_old_index(old_index, _read_index(source, old_index), frame_lists[0]) and target is index:
            coverage.add(old_index.offset, old_index.end - old_index.offset)
    if len(segments) > 1 or not old_index:
        if any(stream.index_parts for stream in streams):
            _add_index_parts(source, streams, index, coverage)
        else:
            reads_left = _MOST_WALKED_CHUNKS
            for movi in frame_lists:
                reads_left -= _walk(source, movi, index, reads_left)
    elif any(offset >= source.size for stream in streams for offset, _ in stream.index_parts):
        raise Flaw(source.size, "its later segments are missing")
    return check_samples(source, index.tracks(), coverage)


def _first_flaw_in_frames(source: Source, flaw: Flaw) -> Flaw:
    """A lost index says nothing of where the file went wrong, but its chunks do."""
    movi = riff.first_of(list(riff.chunks(source, LIST_HEADER_SIZE, 2**32)), b"movi")
    try:
        if movi:
            _walk(source, movi, ChunkIndex([]), _MOST_WALKED_CHUNKS)
    except Flaw as earlier:
        return earlier if earlier.offset < flaw.offset else flaw
    return flaw


def validate(source: Source) -> Validation:
    coverage = Coverage()
    coverage.add(0, LIST_HEADER_SIZE)
    try:
        segments = _segments(source)
        _check_end(source, segments[-1])
        found_count = _check_frames(source, segments, coverage)
    except Flaw as flaw:
        return _first_flaw_in_frames(source, flaw).validation(source.size)
    states_its_size = source.size in (segments[-1].end, segments[-1].padded_end)
    unchecked_size = coverage.unchecked_size(source.size) if states_its_size else source.size
    return Validation(True, unchecked_size, source.size, f"{found_count:,} chunks lie where they should")


def _date(text: bytes) -> datetime | None:
    """Cameras write it as C's asctime does, or as Exif does."""
    if match := _CAMERA_DATE.search(text.lower()):
        month, day, time, year = match.groups()
        return first_date(b"%b-%02d-%02d %b" % (year, _MONTHS.index(month) + 1, int(day), time))
    return first_date(text)


def describe(source: Source) -> Description:
    found = list(riff.chunks(source, LIST_HEADER_SIZE, source.size))
    header_list = riff.first_of(found, b"hdrl")
    facts: list[tuple[str, str]] = []
    for stream in read_streams(source, header_list):
        if stream.kind == b"vids":
            rate = number(stream.header, 24)
            if rate and not facts:
                facts.append(("Length", duration_text(number(stream.header, 32) * number(stream.header, 20) / rate)))
            height = abs(int.from_bytes(stream.format[8:12], "little", signed=True))
            codec = tag_text(stream.codec, "latin-1") or "uncompressed"
            facts.append(("Video", f"{codec}, {number(stream.format, 4)} × {height}"))
        elif stream.kind == b"auds":
            facts.append(("Sound", riff.sound_format_text(stream.format)))
    taken = riff.start_of(source, riff.first_of(riff.children(source, header_list) + found, b"IDIT"))
    when = _date(taken) or _date(riff.info(source, found, b"ICRD"))
    return Description(AVI.title, "avi", stated(*facts), when, riff.info_text(source, found, b"INAM"))


AVI = Format(
    title="AVI video",
    extensions=("avi", "divx"),
    signatures=(Signature(8, b"AVI "),),
    recognise=recognise,
    measure=measure,
    ends_well=ends_well,
    validate=validate,
    describe=describe,
)
