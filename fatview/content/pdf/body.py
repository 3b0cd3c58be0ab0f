"""The parts of a PDF file, in the order in which they stand: objects, cross-reference tables and end marks."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from fatview.content.coverage import Flaw
from fatview.content.source import Source
from fatview.content.walking import search

HEADER = re.compile(rb"%PDF-(\d\.\d)")
END_MARK = re.compile(rb"startxref\s{0,32}(\d{1,15})\s{0,32}%%EOF(?:\r\n|\r|\n)?")
_OBJECT = re.compile(rb"(\d{1,10})\s{1,8}\d{1,5}\s{1,8}obj")
_BLANKS_AND_COMMENTS = re.compile(rb"(?:\s|%(?!PDF-)[^\r\n]*+[\r\n])*+")
_END_OF_DICTIONARY = re.compile(rb"endobj|stream(?:[ \t]{0,8}(?:\r\n|\n|\r))")
_END_OF_STREAM = re.compile(rb"\s{0,8}endstream(?:\s{0,32}endobj)?")
_END_STREAM_KEYWORD = re.compile(rb"endstream")
_START_XREF = re.compile(rb"startxref")
_DIRECT_LENGTH = re.compile(rb"/Length\s+(\d{1,15}+)(?!\s+\d+\s+R)")
_LOOK_AHEAD = 1024
# How far to look for the keyword that ends something. Broken files cost this much reading.
_LONGEST_OBJECT = 16 << 20
_LONGEST_UNSIZED_STREAM = 128 << 20
_MOST_PARTS = 500_000


class Object(NamedTuple):
    number: int
    offset: int
    # What stands between `obj` and `stream` or `endobj`.
    text_start: int
    text_end: int
    # From its first byte up to `endstream`, or up to the line end before that.
    stream: tuple[int, int] | None


class EndMark(NamedTuple):
    offset: int
    end: int
    stated_table_offset: int


@dataclass
class Body:
    objects: list[Object] = field(default_factory=list)
    # Each from `xref` to the end of its trailer.
    tables: list[tuple[int, int]] = field(default_factory=list)
    end_marks: list[EndMark] = field(default_factory=list)
    # What ended the walk. It is the end of the file, unless something unfinished follows the last end mark.
    stop: Flaw = field(default_factory=lambda: Flaw(0, "it does not begin as a PDF file"))

    @property
    def is_finished(self) -> bool:
        return bool(self.end_marks and self.objects) and self.objects[-1].offset < self.end_marks[-1].offset


def text(source: Source, item: Object, most_size: int = 4096) -> bytes:
    return source.read(item.text_start, min(item.text_end - item.text_start, most_size))


def walk(source: Source) -> Body:
    body = Body()
    if header := HEADER.match(source.read(0, 16)):
        # The header is a comment, and may have more on its line.
        line = re.match(rb"[^\r\n]*", source.read(0, _LOOK_AHEAD))
        offset = line.end() if line else header.end()
        try:
            for _ in range(_MOST_PARTS):
                offset = _read_part(source, offset, body)
            raise Flaw(offset, "it has too many objects")
        except Flaw as flaw:
            body.stop = flaw
    return body


def _read_part(source: Source, offset: int, body: Body) -> int:
    data = source.read(offset, _LOOK_AHEAD)
    blanks = _BLANKS_AND_COMMENTS.match(data)
    if blanks and blanks.end():
        offset += blanks.end()
        data = source.read(offset, _LOOK_AHEAD)
        # Writers reserve room for later with long runs of blanks.
        if data[:1].isspace() or (data.startswith(b"%") and not HEADER.match(data)):
            return offset
    if match := _OBJECT.match(data):
        item, end = _read_object(source, int(match[1]), offset, offset + match.end())
        body.objects.append(item)
        return end
    if match := END_MARK.match(data):
        body.end_marks.append(EndMark(offset, offset + match.end(), int(match[1])))
        return offset + match.end()
    if data.startswith(b"xref") and (found := search(source, _START_XREF, offset, offset + _LONGEST_OBJECT)):
        body.tables.append((offset, found[0]))
        return found[0]
    raise Flaw(offset, "other data interrupts it" if data else "it is cut short")


def _read_object(source: Source, number: int, offset: int, text_start: int) -> tuple[Object, int]:
    search_start = text_start
    while True:
        found = search(source, _END_OF_DICTIONARY, search_start, text_start + _LONGEST_OBJECT)
        if found is None:
            raise Flaw(offset, "an object has no end")
        text_end, keyword = found
        start = text_end + len(keyword)
        item = Object(number, offset, text_start, text_end, stream=None)
        if keyword == b"endobj":
            return item, start
        # The word may also end a name or stand in a string.
        before_offset = max(text_start, text_end - 64)
        if source.read(before_offset, text_end - before_offset).rstrip().endswith(b">>"):
            break
        search_start = start

    # A stream may hold `endstream`, as an attached PDF file does, so a length that is stated in place comes first.
    length = _DIRECT_LENGTH.search(text(source, item))
    end = start + int(length[1]) if length else source.size
    closing = _END_OF_STREAM.match(source.read(end, 64)) if end < source.size else None
    if closing is None:
        # A stated length may be wrong by a little.
        limit = end + 64 if length else start + _LONGEST_UNSIZED_STREAM
        found = search(source, _END_STREAM_KEYWORD, max(start, end - 64) if length else start, limit)
        closing = _END_OF_STREAM.match(source.read(found[0], 64)) if found else None
        if found is None or closing is None:
            raise Flaw(start, "a stream does not end where it should")
        end = found[0]
    return item._replace(stream=(start, end)), end + closing.end()
