"""GIF pictures: a chain of blocks, with no checksum."""

import struct
from contextlib import suppress
from typing import NamedTuple

from fatview.content.coverage import Flaw
from fatview.content.format import Description, Format, Signature, Validation
from fatview.content.source import Source
from fatview.content.spans import sound
from fatview.content.walking import Reader, read_exactly
from fatview.content.wording import dimensions, known_facts

_SIGNATURES = (b"GIF87a", b"GIF89a")
_HEADER = struct.Struct("<6sHHB2x")
_FRAME_HEADER_SIZE = 10
_EXTENSION, _FRAME, _END = b"!,;"
# Plain text, graphic control, comment and application.
_EXTENSION_LABELS = b"\x01\xf9\xfe\xff"
_LARGEST_CODE_SIZE = 11
# Enough for 250 MB, since a full block has 255 bytes.
_MOST_BLOCKS = 1_000_000


class _Extent(NamedTuple):
    size: int
    frame_count: int


def _palette_size(flags: int) -> int:
    has_palette = flags & 0x80
    return 3 * 2 ** (1 + (flags & 7)) if has_palette else 0


def _walk(source: Source) -> _Extent:
    reader = Reader(source)
    signature, _, _, flags = _HEADER.unpack(read_exactly(reader, 0, _HEADER.size))
    if signature not in _SIGNATURES:
        raise Flaw(0, "it does not begin as a GIF picture")
    offset = _HEADER.size + _palette_size(flags)
    frame_count = 0
    is_in_data = False
    for _ in range(_MOST_BLOCKS):
        (first_byte,) = read_exactly(reader, offset, 1)
        if is_in_data:
            offset += 1 + first_byte
            is_in_data = first_byte != 0
        elif first_byte == _END and frame_count:
            return _Extent(offset + 1, frame_count)
        elif first_byte == _EXTENSION and read_exactly(reader, offset + 1, 1) in _EXTENSION_LABELS:
            offset += 2
            is_in_data = True
        elif first_byte == _FRAME:
            offset += _FRAME_HEADER_SIZE + _palette_size(read_exactly(reader, offset, _FRAME_HEADER_SIZE)[-1])
            if not 1 <= read_exactly(reader, offset, 1)[0] <= _LARGEST_CODE_SIZE:
                raise Flaw(offset, "a frame's header is impossible")
            offset += 1
            frame_count += 1
            is_in_data = True
        else:
            raise Flaw(offset, "other data interrupts it")
    raise Flaw(offset, "it has more blocks than any picture")


def recognise(first_sector: bytes) -> bool:
    if len(first_sector) < _HEADER.size:
        return False
    signature, width, height, flags = _HEADER.unpack_from(first_sector)
    # After a large palette the first block lies beyond the sector.
    first_block = first_sector[_HEADER.size + _palette_size(flags) :][:1]
    return signature in _SIGNATURES and width > 0 and height > 0 and first_block in (b"", b"!", b",")


def measure(source: Source) -> int | None:
    try:
        return _walk(source).size
    except Flaw:
        return None


def ends_well(source: Source) -> bool | None:
    tail = source.read(max(0, source.size - 512), 512)
    if tail.endswith(b"\0;"):
        return True
    return None if b"\0;" in tail else False


def validate(source: Source) -> Validation:
    try:
        _walk(source)
    except Flaw as flaw:
        return flaw.validation(source.size)
    # Full blocks take 256 bytes, so the chain survives clusters that change places.
    return sound([], source.size, "its blocks lead to its end mark, though its pixels have no checksum")


def describe(source: Source) -> Description:
    facts = {}
    with suppress(Flaw):
        _, width, height, _ = _HEADER.unpack(read_exactly(source, 0, _HEADER.size))
        facts["Dimensions"] = dimensions(width, height)
        facts["Frames"] = f"{_walk(source).frame_count:,}"
    return Description(GIF.title, "gif", known_facts(facts))


GIF = Format(
    title="GIF picture",
    extensions=("gif",),
    signatures=tuple(Signature(0, signature) for signature in _SIGNATURES),
    recognise=recognise,
    measure=measure,
    ends_well=ends_well,
    validate=validate,
    describe=describe,
)
