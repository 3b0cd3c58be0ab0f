"""JPEG files: a picture, and whatever its camera put after it."""

import re

from fatview.content.coverage import Flaw
from fatview.content.format import Description, Format, Signature, Validation
from fatview.content.ifd import Directories
from fatview.content.jpeg import decoding, markers, trailers
from fatview.content.source import Source
from fatview.content.spans import sound
from fatview.content.walking import Part, Reader
from fatview.content.wording import dimensions, known_facts

_TAIL_SIZE = 4096
# Coded data has about 16 stuffed bytes in such a tail, and random bytes have as many other markers.
_FEWEST_STUFFED_BYTES = 4
_MARKER = re.compile(rb"\xff[^\x00\xd0-\xd7]")
_LABELS = (b"JFIF\0", b"JFXX\0", b"Exif\0", b"AVI1", b"Adobe", b"http://ns", b"ICC_PROFILE", b"Photoshop", b"MPF\0")
_CODINGS = {markers.BASELINE: "baseline", markers.PROGRESSIVE: "progressive", markers.LOSSLESS: "lossless"}
_COLOURS = {1: "grey", 3: "colour", 4: "CMYK"}


def recognise(first_sector: bytes) -> bool:
    if not first_sector.startswith(markers.START) or len(first_sector) < 6 or first_sector[3] not in markers.SEGMENTS:
        return False
    if first_sector[3] in markers.METADATA and first_sector.startswith(_LABELS, 6):
        return True
    # Otherwise the first segment must lead to a second, or be a comment too long for that.
    second_offset = 4 + int.from_bytes(first_sector[4:6])
    second = first_sector[second_offset : second_offset + 2]
    if len(second) == 2:
        return second[0] == 0xFF and second[1] in markers.SEGMENTS
    return first_sector[3] in markers.METADATA and first_sector[6:16].isascii() and first_sector[6:8].isalnum()


def measure(source: Source) -> int | None:
    reader = Reader(source)
    first = markers.walk(reader)
    return None if first.flaw else trailers.contents(reader, first).end


def ends_well(source: Source) -> bool | None:
    tail = source.read(max(0, source.size - _TAIL_SIZE), _TAIL_SIZE)
    if tail.endswith((markers.END, trailers.SAMSUNG_END)):
        return True
    ends_amid_a_picture = tail.count(b"\xff\x00") >= _FEWEST_STUFFED_BYTES and not _MARKER.search(tail)
    return False if ends_amid_a_picture else None


def validate(source: Source) -> Validation:
    reader = Reader(source)
    first = markers.walk(reader)
    if first.flaw:
        return first.flaw.validation(source.size)
    contents = trailers.contents(reader, first)
    if contents.flaw:
        return contents.flaw.validation(source.size)
    try:
        results = [decoding.check(reader, picture) for picture in contents.pictures]
    except Flaw as flaw:
        return flaw.validation(source.size)
    why = next((result.why for result in results if not result.spans), results[0].why)
    trailer_size = source.size - contents.pictures[-1].end
    if trailer_size:
        why += f", and {trailer_size:,} bytes follow the end mark"
    return sound([span for result in results for span in result.spans], source.size, why)


def exif(source: Source, picture: markers.Picture) -> Directories:
    """With no directories if the picture has no Exif data."""
    segment = next(picture.metadata(source, markers.APP1, b"Exif\0\0"), None)
    return Directories(Part(source, segment.offset, segment.size) if segment else Part(source, 0, 0))


def describe(source: Source) -> Description:
    reader = Reader(source)
    picture = markers.walk(reader, header_only=True)
    tags = exif(reader, picture)
    facts = {}
    if frame := picture.frame:
        facts["Dimensions"] = dimensions(frame.width, frame.height)
        facts["Coding"] = ", ".join(filter(None, (_CODINGS.get(frame.marker), _COLOURS.get(len(frame.sampling)))))
    return Description(JPEG.title, "jpg", known_facts(facts | tags.facts()), when=tags.when())


JPEG = Format(
    title="JPEG picture",
    extensions=("jpg", "jpeg", "jpe", "jfif", "mpo", "thm"),
    signatures=(Signature(0, markers.START),),
    recognise=recognise,
    measure=measure,
    ends_well=ends_well,
    validate=validate,
    describe=describe,
)
