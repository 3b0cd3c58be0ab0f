"""Checking a PDF file's parts against each other, and its streams by their own coding."""

import re

from fatview.content.coverage import Flaw
from fatview.content.inflating import Inflater
from fatview.content.jpeg import decoding, markers
from fatview.content.pdf.body import Body, Object, text
from fatview.content.source import Source
from fatview.content.spans import Span
from fatview.content.walking import Part, pieces, read_exactly

# Writers miscount by a line end or a header. A misplaced cluster shifts things by a sector or more.
_MOST_MISCOUNT = 256
_TABLE_LINE = re.compile(rb"(?<!\d)(\d{1,10})[ \t]+(\d{1,10})(?:[ \t]+([nf]))?")
_FIRST_FILTER = re.compile(rb"/Filter\s*\[?\s*/(\w+)")
_INDIRECT_LENGTH = re.compile(rb"/Length\s+(\d{1,10})\s+\d+\s+R")
_ENCRYPTION = re.compile(rb"/Encrypt\b")


def check(source: Source, body: Body) -> list[Span]:
    """The stretches that are proven. Raises Flaw."""
    checked = _check_end_marks(body)
    is_encrypted = False
    offsets: dict[int, list[int]] = {}
    for item in body.objects:
        offsets.setdefault(item.number, []).append(item.offset)
    known_offsets = {item.offset for item in body.objects}
    for start, end in body.tables:
        table, _, trailer = read_exactly(source, start, end - start).partition(b"trailer")
        checked += _check_table(table, start, offsets, known_offsets)
        is_encrypted = is_encrypted or bool(_ENCRYPTION.search(trailer))
    streams = [(item, item.stream) for item in body.objects if item.stream]
    is_encrypted = is_encrypted or any(_ENCRYPTION.search(text(source, item)) for item, _ in streams)

    # After an update a number may stand for several objects, and which one is meant is not worked out.
    single_objects = {item.number: item for item in body.objects if len(offsets[item.number]) == 1}
    inflater = Inflater()
    for item, (start, end) in streams:
        dictionary = text(source, item)
        _check_length(source, dictionary, (start, end), single_objects)
        if not is_encrypted:
            checked += _check_stream(source, dictionary, (start, end), inflater)
    return checked


def _check_end_marks(body: Body) -> list[Span]:
    """The last one must point at a table, or at a stream that stands for one."""
    last = body.end_marks[-1]
    candidates = [start for start, _ in body.tables] + [item.offset for item in body.objects if item.stream]
    if not any(abs(offset - last.stated_table_offset) <= _MOST_MISCOUNT for offset in candidates):
        raise Flaw(last.offset, "its table of objects is not where it says")
    return [(last.offset, last.end)]


def _check_table(table: bytes, table_offset: int, offsets: dict[int, list[int]], known_offsets: set[int]) -> list[Span]:
    """An object that is just where the table says vouches for its own header, and for its line in the table."""
    checked = []
    number = 0
    for line in _TABLE_LINE.finditer(table):
        if line[3] is None:
            number = int(line[1])
            continue
        stated_offset = int(line[1])
        if line[3] == b"n" and stated_offset:
            if stated_offset in known_offsets:
                checked.append((stated_offset, stated_offset + len(b"1 0 obj")))
                checked.append((table_offset + line.start(), table_offset + line.end()))
            elif not any(abs(offset - stated_offset) <= _MOST_MISCOUNT for offset in offsets.get(number, [])[-64:]):
                raise Flaw(min(stated_offset, table_offset), "an object is not where its table says")
        number += 1
    return checked


def _check_length(source: Source, dictionary: bytes, stream: Span, objects: dict[int, Object]) -> None:
    reference = _INDIRECT_LENGTH.search(dictionary)
    holder = objects.get(int(reference[1])) if reference else None
    stated = text(source, holder, most_size=32).strip() if holder else b""
    start, end = stream
    if stated.isdigit() and abs(int(stated) - (end - start)) > _MOST_MISCOUNT:
        raise Flaw(start, "a stream does not end where it should")


def _check_stream(source: Source, dictionary: bytes, stream: Span, inflater: Inflater) -> list[Span]:
    start, end = stream
    match = _FIRST_FILTER.search(dictionary)
    coding = match[1] if match else b""
    if coding == b"FlateDecode" and end - start > len(b"\r\n"):
        inflated = inflater.inflate(pieces(source, start, end))
        # Some writers leave out the checksum. Such a stream proves nothing, but it is no flaw.
        if inflated.is_whole:
            return [(start, start + inflated.packed_size)]
        if inflated.is_broken and not _lacks_only_checksum(source, stream, inflater):
            raise Flaw(start, "a stream does not inflate")
    elif coding == b"DCTDecode" and source.read(start, len(markers.START)) == markers.START:
        part = Part(source, start, end - start)
        try:
            spans = decoding.check(part, markers.walk(part)).spans
        except Flaw as flaw:
            raise Flaw(start + flaw.offset, f"a picture in it is broken: {flaw.why}") from None
        return [(start + span_start, start + span_end) for span_start, span_end in spans]
    return []


def _lacks_only_checksum(source: Source, stream: Span, inflater: Inflater) -> bool:
    """Whether the data inflates, and no more than a line end or zeros stand in the checksum's place."""
    start = stream[0] + 2
    end = stream[1]
    bare = inflater.inflate(pieces(source, start, end), is_bare=True)
    rest_size = end - start - bare.packed_size
    return bare.is_whole and rest_size <= 8 and not source.read(end - rest_size, rest_size).strip(b"\0\r\n")
