"""PDF documents. A file may have several end marks, since a change can be appended to it."""

import re

from fatview.content.coverage import Flaw
from fatview.content.format import Format, Signature, Validation
from fatview.content.pdf import checking, metadata
from fatview.content.pdf.body import END_MARK, HEADER, walk
from fatview.content.source import Source
from fatview.content.spans import sound
from fatview.content.walking import Reader

# Readers look for the end mark within this many bytes of the end.
_TAIL_SIZE = 1024
_TABLE_START = re.compile(rb"\s*(?:xref|\d+\s+\d+\s+obj)")


def recognise(first_sector: bytes) -> bool:
    return HEADER.match(first_sector) is not None


def measure(source: Source) -> int | None:
    """If an appended change is broken, this is the size before the change."""
    body = walk(Reader(source))
    # A file that is ordered for the web has an end mark after its first page's table, which points nowhere.
    return max((mark.end for mark in body.end_marks if mark.stated_table_offset), default=None)


def ends_well(source: Source) -> bool | None:
    tail = source.read(max(0, source.size - _TAIL_SIZE), _TAIL_SIZE)
    marks = list(END_MARK.finditer(tail))
    if not marks:
        is_padded = tail.endswith(bytes(16)) and tail.strip(b"\0") == b""
        return None if is_padded else False
    table_offset = int(marks[-1][1])
    if table_offset >= source.size:
        return False
    is_exact = not tail[marks[-1].end() :].strip() and _TABLE_START.match(source.read(table_offset, 64))
    return True if is_exact else None


def validate(source: Source) -> Validation:
    reader = Reader(source)
    body = walk(reader)
    try:
        if not body.is_finished or not body.end_marks[-1].stated_table_offset:
            raise body.stop
        end = body.end_marks[-1].end
        # A longer trailer is more likely an appended change that is lost, unless it is padding.
        if source.size - end > _TAIL_SIZE and reader.read(end, _TAIL_SIZE).strip(b"\0 \r\n"):
            raise Flaw(end, "other data follows its end mark")
        checked = checking.check(reader, body)
    except Flaw as flaw:
        return flaw.validation(source.size)
    return sound(checked, source.size, "its objects lead to its end mark, and no stream is broken")


PDF = Format(
    title=metadata.TITLE,
    extensions=("pdf", "ai"),
    signatures=(Signature(0, b"%PDF-"),),
    recognise=recognise,
    measure=measure,
    ends_well=ends_well,
    validate=validate,
    describe=metadata.describe,
)
