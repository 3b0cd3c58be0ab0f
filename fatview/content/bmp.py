"""BMP pictures: a header that gives the size, and pixels that nothing checks."""

import struct
from typing import NamedTuple

from fatview.content.coverage import Flaw
from fatview.content.format import Description, Format, Signature, Validation
from fatview.content.source import Source
from fatview.content.spans import sound
from fatview.content.wording import dimensions, known_facts
from fatview.units import ceil_div

_FILE_HEADER = struct.Struct("<2sI4xII")
_OS2_HEADER_SIZE = 12
_OS2_FIELDS = struct.Struct("<HHHH")
_HEADER_SIZES = (40, 52, 56, 64, 108, 124)
_FIELDS = struct.Struct("<iiHHII")
_READ_SIZE = _FILE_HEADER.size + _FIELDS.size
_DEPTHS = (1, 2, 4, 8, 16, 24, 32)
# Plain, and plain with masks for the colours, without and with transparency.
_PLAIN_CODINGS = (0, 3, 6)
_RUN_LENGTH_CODINGS = (1, 2)
_LONGEST_SIDE = 1 << 20
# Room for a palette, a colour profile or padding, before or after the pixels.
_MOST_OTHER_SIZE = 1 << 20


class _Header(NamedTuple):
    width: int
    height: int
    depth: int
    pixels_end: int
    file_size: int


def _parse(data: bytes) -> _Header | None:
    if len(data) < _READ_SIZE:
        return None
    signature, stated_size, pixels_offset, header_size = _FILE_HEADER.unpack_from(data)
    if header_size == _OS2_HEADER_SIZE:
        width, height, planes, depth = _OS2_FIELDS.unpack_from(data, _FILE_HEADER.size)
        coding = pixels_size = 0
    elif header_size in _HEADER_SIZES:
        width, height, planes, depth, coding, pixels_size = _FIELDS.unpack_from(data, _FILE_HEADER.size)
    else:
        return None
    # A negative height means that the top row comes first.
    height = abs(height)
    has_dimensions = 0 < width <= _LONGEST_SIDE and 0 < height <= _LONGEST_SIDE
    has_pixels = header_size < pixels_offset <= _MOST_OTHER_SIZE and planes == 1 and depth in _DEPTHS
    if signature != b"BM" or not has_dimensions or not has_pixels:
        return None
    if coding in _PLAIN_CODINGS:
        pixels_size = height * 4 * ceil_div(width * depth, 32)
    elif coding not in _RUN_LENGTH_CODINGS:
        return None
    pixels_end = pixels_offset + pixels_size
    # Some writers leave the file's size zero, or get it wrong.
    is_size_possible = pixels_end <= stated_size <= pixels_end + _MOST_OTHER_SIZE
    return _Header(width, height, depth, pixels_end, stated_size if is_size_possible else pixels_end)


def recognise(first_sector: bytes) -> bool:
    return _parse(first_sector) is not None


def measure(source: Source) -> int | None:
    header = _parse(source.read(0, _READ_SIZE))
    return header.file_size if header and header.file_size <= source.size else None


def ends_well(source: Source) -> bool | None:
    return None if validate(source).is_sound else False


def validate(source: Source) -> Validation:
    header = _parse(source.read(0, _READ_SIZE))
    if header is None:
        return Flaw(0, "it does not begin as a BMP picture").validation(source.size)
    if source.size < header.pixels_end:
        return Flaw(source.size, "it is cut short").validation(source.size)
    # Writers pad to a whole word without counting it.
    if source.size >= header.file_size + 4:
        return Flaw(header.file_size, "it is longer than its header says").validation(source.size)
    return sound([], source.size, "its size fits its dimensions, though its pixels have no checksum")


def describe(source: Source) -> Description:
    header = _parse(source.read(0, _READ_SIZE))
    facts = {"Dimensions": dimensions(header.width, header.height), "Coding": f"{header.depth} bits"} if header else {}
    return Description(BMP.title, "bmp", known_facts(facts))


BMP = Format(
    title="BMP picture",
    extensions=("bmp", "dib"),
    signatures=(Signature(0, b"BM"),),
    recognise=recognise,
    measure=measure,
    ends_well=ends_well,
    validate=validate,
    describe=describe,
)
