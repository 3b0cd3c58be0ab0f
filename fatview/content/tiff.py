"""TIFF pictures, and the cameras' raw formats that are built on them. Nothing marks the end: parts have offsets."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from fatview.content.coverage import Flaw
from fatview.content.format import Description, Format, Signature, Validation
from fatview.content.ifd import HEADER_SIZE, Directories, Directory, Tag
from fatview.content.inflating import Inflater
from fatview.content.jpeg import decoding, markers
from fatview.content.source import Source
from fatview.content.spans import Span, sound
from fatview.content.walking import Part, Reader, pieces, search
from fatview.content.wording import dimensions, known_facts

_PLAIN_SIGNATURES = (b"II*\0", b"MM\0*")
_OLYMPUS_SIGNATURES = (b"IIRO", b"IIRS", b"MMOR")
_PANASONIC_SIGNATURE = b"IIU\0"
SIGNATURES = (*_PLAIN_SIGNATURES, *_OLYMPUS_SIGNATURES, _PANASONIC_SIGNATURE)
# By the start of the maker's name, for a file that holds a sensor's data.
_RAW_BY_MAKER = {
    "NIKON": ("Nikon raw photo", "nef"),
    "SONY": ("Sony raw photo", "arw"),
    "PENTAX": ("Pentax raw photo", "pef"),
    "RICOH": ("Pentax raw photo", "pef"),
    "SAMSUNG": ("Samsung raw photo", "srw"),
    "SEIKO EPSON": ("Epson raw photo", "erf"),
    "HASSELBLAD": ("Hasselblad raw photo", "3fr"),
    "KODAK": ("Kodak raw photo", "dcr"),
}
_COLOUR_FILTER_ARRAY = 32803
# Sony's, Samsung's, Nikon's, Kodak's and Pentax's own.
_RAW_COMPRESSIONS = (32767, 32770, 32772, 34713, 65000, 65535)
# In place of a compression, for a picture that a tag of its own points to.
_PREVIEW = -1
_OLD_JPEG_COMPRESSION = 6
_JPEG_COMPRESSION = 7
_DEFLATE_COMPRESSIONS = (8, 32946)
_LARGEST_TABLES_SIZE = 4096
_LARGEST_MAKER_NOTE_SIZE = 4 << 20
_MOST_PREVIEWS = 16
# Some cameras state a preview's size a few bytes short.
_MOST_MISCOUNT = 16
_JPEG_START = re.compile(rb"\xff\xd8\xff[\xc4\xdb\xe0\xe1]")


class _Strip(NamedTuple):
    """A strip, tile or preview."""

    start: int
    end: int
    compression: int
    directory: Directory


def _strips(directories: Directories) -> Iterator[_Strip]:
    for directory in directories.all:
        compression = directories.number(directory, Tag.COMPRESSION)
        for offsets_tag, sizes_tag, coding in (
            (Tag.STRIP_OFFSETS, Tag.STRIP_SIZES, compression),
            (Tag.TILE_OFFSETS, Tag.TILE_SIZES, compression),
            (Tag.JPEG_OFFSET, Tag.JPEG_SIZE, _PREVIEW),
        ):
            offsets = directories.numbers(directory, offsets_tag)
            sizes = directories.numbers(directory, sizes_tag)
            for offset, size in zip(offsets, sizes, strict=False):
                # Panasonic fills the usual tags with numbers that mean nothing.
                if size and 0 < offset < 0xFFFFFFFF:
                    yield _Strip(offset, offset + size, coding, directory)
        if preview := directory.values.get(Tag.PANASONIC_PREVIEW):
            yield _Strip(preview.offset, preview.offset + preview.size, _PREVIEW, directory)


class _Layout(NamedTuple):
    directories: Directories
    strips: list[_Strip]
    end: int


def _layout(source: Source) -> _Layout:
    if not source.read(0, HEADER_SIZE).startswith(SIGNATURES):
        raise Flaw(0, "it does not begin as a TIFF file")
    directories = Directories(source)
    strips = sorted(_strips(directories), key=lambda strip: strip.start)
    if directories.flaw:
        raise directories.flaw
    if not strips:
        raise Flaw(HEADER_SIZE, "it has no picture")
    ends = [strip.end for strip in strips]
    if max(ends) > source.size:
        raise Flaw(source.size, "it is cut short")
    for directory in directories.all:
        ends.append(directory.end)
        for value in directory.values.values():
            # Editors leave stale offsets in Exif data, but a page's own values must be there.
            if value.offset + value.size <= source.size:
                ends.append(value.offset + value.size)
            elif directory.is_page:
                raise Flaw(source.size, "it is cut short")
    return _Layout(directories, strips, max(ends))


def recognise(first_sector: bytes) -> bool:
    if len(first_sector) < HEADER_SIZE or not first_sector.startswith(SIGNATURES):
        return False

    def number(offset: int, size: int) -> int:
        return int.from_bytes(first_sector[offset : offset + size], "little" if first_sector[:2] == b"II" else "big")

    first_offset = number(4, 4)
    if first_offset + 6 > len(first_sector):
        # The directory may follow the pixels. Four bytes of signature must do, and `measure` finds out.
        return first_offset < 1 << 31 and len(first_sector) > HEADER_SIZE
    entry_count = number(first_offset, 2)
    first_type = number(first_offset + 4, 2)
    return first_offset >= HEADER_SIZE and 0 < entry_count < 1000 and 1 <= first_type <= 13


def measure(source: Source) -> int | None:
    try:
        layout = _layout(source)
    except Flaw:
        return None
    if source.read(0, 4) != _PANASONIC_SIGNATURE:
        return layout.end
    # The sensor's data runs to the end of the file. Only some models state its size.
    first = layout.directories.all[0]
    raw_offset = layout.directories.number(first, Tag.PANASONIC_RAW_OFFSET)
    raw_size = layout.directories.number(first, Tag.STRIP_SIZES)
    end = max(layout.end, raw_offset + raw_size)
    return end if raw_size and end <= source.size else None


def ends_well(source: Source) -> bool | None:
    """Nothing marks the end, but the first directory, which often stands there, must be in place."""
    return None if Directories(source, first_only=True).all else False


def validate(source: Source) -> Validation:
    reader = Reader(source)
    inflater = Inflater()
    checked: list[Span] = []
    reached = 0
    try:
        layout = _layout(source)
        for strip in layout.strips:
            # Two directories may share a preview.
            if strip.start >= reached:
                checked += _check_strip(reader, strip, inflater)
                reached = strip.end
    except Flaw as flaw:
        return flaw.validation(source.size)
    # Directories prove nothing, as another photo from the same camera has the same ones in the same places.
    if 2 * sum(end - start for start, end in checked) > source.size:
        return sound(checked, source.size, "its parts lie within it, and its pixels decode")
    return sound(checked, source.size, "its parts lie within it, though most of its data has no checksum")


def _check_strip(source: Source, strip: _Strip, inflater: Inflater) -> list[Span]:
    if strip.compression in _DEFLATE_COMPRESSIONS:
        inflated = inflater.inflate(pieces(source, strip.start, strip.end))
        if inflater.is_spent:
            return []
        if not inflated.is_whole:
            raise Flaw(strip.start, "a strip of pixels does not inflate")
        return [(strip.start, strip.start + inflated.packed_size)]
    may_be_jpeg = strip.compression in (_PREVIEW, _OLD_JPEG_COMPRESSION) and _is_whole_picture(strip)
    if strip.compression != _JPEG_COMPRESSION and not (may_be_jpeg and _JPEG_START.match(source.read(strip.start, 4))):
        return []
    tables = b""
    if value := strip.directory.values.get(Tag.JPEG_TABLES):
        tables = source.read(value.offset, min(value.size, _LARGEST_TABLES_SIZE))[2:-2]
    part = Part(source, strip.start, strip.end - strip.start + _MOST_MISCOUNT)
    try:
        spans = decoding.check(part, markers.walk(part), tables).spans
    except Flaw as flaw:
        raise Flaw(strip.start + flaw.offset, f"a picture in it is broken: {flaw.why}") from None
    return [(strip.start + start, strip.start + end) for start, end in spans]


def previews(source: Source, directories: Directories) -> list[Source]:
    """The JPEG pictures in a raw photo."""
    whole_pictures = (strip for strip in _strips(directories) if _is_whole_picture(strip))
    starts = list({strip.start: None for strip in whole_pictures})[:_MOST_PREVIEWS]
    # Olympus and Pentax keep theirs in the maker's note.
    if note := directories.find(Tag.MAKER_NOTE):
        offset = note.offset
        end = note.offset + min(note.size, _LARGEST_MAKER_NOTE_SIZE)
        while len(starts) < _MOST_PREVIEWS and (found := search(source, _JPEG_START, offset, end)):
            starts.append(found[0])
            offset = found[0] + 1
    return [Part(source, start, source.size) for start in starts if source.read(start, 3) == markers.START]


def _is_whole_picture(strip: _Strip) -> bool:
    values = strip.directory.values
    has_several_strips = Tag.STRIP_OFFSETS in values and values[Tag.STRIP_OFFSETS].size > 4
    is_part = has_several_strips or Tag.TILE_OFFSETS in values or Tag.JPEG_TABLES in values
    return strip.compression == _PREVIEW or not is_part


def _kind(header: bytes, directories: Directories) -> tuple[str, str]:
    if header.startswith(_OLYMPUS_SIGNATURES):
        return "Olympus raw photo", "orf"
    if header.startswith(_PANASONIC_SIGNATURE):
        return "Panasonic raw photo", "rw2"
    if header.startswith(b"CR\2", HEADER_SIZE):
        return "Canon raw photo", "cr2"
    if directories.find(Tag.DNG_VERSION):
        return "DNG raw photo", "dng"
    # A scan or an export names its maker too.
    has_sensor_data = any(
        directories.number(directory, Tag.PHOTOMETRIC) == _COLOUR_FILTER_ARRAY
        or directories.number(directory, Tag.COMPRESSION) in _RAW_COMPRESSIONS
        for directory in directories.all
    )
    make = directories.text(Tag.MAKE).upper()
    kinds = (kind for maker, kind in _RAW_BY_MAKER.items() if has_sensor_data and make.startswith(maker))
    return next(kinds, (TIFF.title, "tif"))


def describe(source: Source) -> Description:
    directories = Directories(source)
    title, extension = _kind(source.read(0, 16), directories)
    sizes = [
        (directories.number(directory, Tag.WIDTH), directories.number(directory, Tag.HEIGHT))
        for directory in directories.all
    ]
    facts = {"Dimensions": dimensions(*max(sizes, default=(0, 0)))}
    page_count = sum(directory.is_page for directory in directories.all)
    if extension == "tif" and page_count > 1:
        facts["Pages"] = f"{page_count:,}"
    name = directories.text(Tag.DOCUMENT_NAME)
    return Description(title, extension, known_facts(facts | directories.facts()), directories.when(), name)


TIFF = Format(
    title="TIFF picture",
    extensions=(
        "tif",
        "tiff",
        "cr2",
        "nef",
        "nrw",
        "arw",
        "sr2",
        "dng",
        "orf",
        "rw2",
        "pef",
        "srw",
        "erf",
        "3fr",
        "dcr",
    ),
    signatures=tuple(Signature(0, signature) for signature in SIGNATURES),
    recognise=recognise,
    measure=measure,
    ends_well=ends_well,
    validate=validate,
    describe=describe,
)
