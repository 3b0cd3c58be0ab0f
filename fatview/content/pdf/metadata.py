"""What a PDF file says of itself, in its information dictionary or as XMP."""

import html
import re

from fatview.content.format import Description
from fatview.content.inflating import inflate_start
from fatview.content.pdf.body import HEADER, Body, text, walk
from fatview.content.source import Source
from fatview.content.walking import Reader
from fatview.content.wording import known_facts, parse_time

TITLE = "PDF document"
_TRAILER_SIZE = 4096
_LONGEST_METADATA = 256 << 10
_MOST_OBJECT_STREAMS = 64
_STRING = rb"\s*(?:\(((?:\\.|[^\\()]|\([^\\()]*\)){0,1000})\)|<([0-9A-Fa-f\s]{0,2000})>)"
_ESCAPE = re.compile(rb"\\([0-7]{1,3}|\r\n|.)", re.DOTALL)
_ESCAPED = {b"n": b"\n", b"r": b"\r", b"t": b"\t", b"b": b"\b", b"f": b"\f", b"\n": b"", b"\r": b"", b"\r\n": b""}


def describe(source: Source) -> Description:
    reader = Reader(source)
    header = HEADER.match(reader.read(0, 16))
    body = walk(reader)
    trailers = _trailers(reader, body)
    facts = {"Version": header[1].decode() if header else ""}
    if b"/Encrypt" in trailers:
        return Description(TITLE, "pdf", known_facts(facts | {"Encrypted": "yes"}))
    information = _referred(reader, body, trailers, b"Info")
    pages = _referred(reader, body, _referred(reader, body, trailers, b"Root"), b"Pages")
    page_count = re.search(rb"/Count\s+(\d{1,9})", pages)
    facts["Pages"] = page_count[1].decode() if page_count else ""
    facts["Author"] = _string(information, b"Author")
    facts["Software"] = _string(information, b"Creator") or _string(information, b"Producer")
    when = parse_time(_string(information, b"ModDate")) or parse_time(_string(information, b"CreationDate"))
    name = _string(information, b"Title") or _xmp_title(reader, body, trailers)
    return Description(TITLE, "pdf", known_facts(facts), when, name)


def _trailers(source: Source, body: Body) -> bytes:
    """The dictionaries that name the root and the information, the oldest first."""
    found = []
    for start, end in body.tables[-8:]:
        tail_start = max(start, end - _TRAILER_SIZE)
        found.append(source.read(tail_start, end - tail_start).rpartition(b"trailer")[2])
    stated_offsets = {mark.stated_table_offset for mark in body.end_marks[-8:]}
    found += [text(source, item) for item in body.objects if item.offset in stated_offsets]
    return b"".join(found)


def _reference(dictionary: bytes, key: bytes) -> int | None:
    numbers = re.findall(rb"/%b\s+(\d{1,10})\s+\d+\s+R" % key, dictionary)
    return int(numbers[-1]) if numbers else None


def _referred(source: Source, body: Body, dictionary: bytes, key: bytes) -> bytes:
    """The newest object that a key refers to, be it in the file or packed in an object stream."""
    number = _reference(dictionary, key)
    if number is None:
        return b""
    for item in reversed(body.objects):
        if item.number == number:
            return text(source, item, _LONGEST_METADATA)
    streams_left = _MOST_OBJECT_STREAMS
    for item in reversed(body.objects):
        first = re.search(rb"/First\s+(\d{1,9})", text(source, item)) if item.stream else None
        if item.stream and first and streams_left:
            streams_left -= 1
            start, end = item.stream
            data = inflate_start(source.read(start, min(end - start, _LONGEST_METADATA)), _LONGEST_METADATA)
            if packed := _packed_object(data, int(first[1]), number):
                return packed
    return b""


def _packed_object(data: bytes, first_offset: int, number: int) -> bytes:
    """An object stream begins with pairs of an object's number and its offset from the first object."""
    pairs = [int(digits) for digits in re.findall(rb"\d{1,10}", data[:first_offset])]
    starts = [first_offset + offset for offset in pairs[1::2]]
    for listed_number, start, end in zip(pairs[::2], starts, [*starts[1:], len(data)], strict=False):
        if listed_number == number:
            return data[start:end]
    return b""


def _string(dictionary: bytes, key: bytes) -> str:
    match = re.search(b"/" + key + _STRING, dictionary[:_TRAILER_SIZE], re.DOTALL)
    if match is None:
        return ""
    if match[1] is not None:
        data = _ESCAPE.sub(_unescape, match[1])
    else:
        digits = b"".join(match[2].split()).decode()
        data = bytes.fromhex(digits + "0" * (len(digits) % 2))
    if data.startswith((b"\xfe\xff", b"\xff\xfe")):
        return data.decode("utf-16", "replace").strip()
    return data.decode("utf-8-sig" if data.startswith(b"\xef\xbb\xbf") else "latin-1", "replace").strip()


def _unescape(match: re.Match[bytes]) -> bytes:
    if match[1][0] in b"01234567":
        return bytes([int(match[1], 8) & 0xFF])
    return _ESCAPED.get(match[1], match[1])


def _xmp_title(source: Source, body: Body, trailers: bytes) -> str:
    number = _reference(_referred(source, body, trailers, b"Root"), b"Metadata")
    stream = next((item.stream for item in reversed(body.objects) if item.number == number), None)
    xml = source.read(stream[0], min(stream[1] - stream[0], _LONGEST_METADATA)) if stream else b""
    match = re.search(rb"<dc:title>\s*<rdf:Alt>\s*<rdf:li[^<>]*>([^<]{1,500})<", xml)
    return html.unescape(match[1].decode("utf-8", "replace")).strip() if match else ""
