"""ZIP archives, and the documents that are built on them. Every member has a CRC, which the directory repeats."""

import zlib

from fatview.content.coverage import Flaw
from fatview.content.format import Format, Signature, Validation
from fatview.content.inflating import Inflater
from fatview.content.source import Source
from fatview.content.spans import Span, sound
from fatview.content.walking import Reader, pieces
from fatview.content.zip import kinds, records
from fatview.content.zip.records import Ending, Member

# Stored, the early methods, deflate, Deflate64, bzip2, LZMA, Zstandard, XZ, JPEG, WavPack, PPMd and AES.
_METHODS = frozenset((*range(10), 12, 14, 93, 95, 96, 97, 98, 99))
_LONGEST_FIRST_NAME = 1024
# Some writers count a few bytes after the end of a deflated stream, such as a zlib checksum.
_MOST_PADDING = 8


def recognise(first_sector: bytes) -> bool:
    header_size = records.LOCAL_HEADER.size
    if len(first_sector) <= header_size:
        return False
    signature, version, _, method, *_, name_size, _ = records.LOCAL_HEADER.unpack_from(first_sector)
    name = first_sector[header_size : header_size + name_size]
    has_name = 0 < name_size <= _LONGEST_FIRST_NAME and b"\0" not in name
    return signature == records.LOCAL and version & 0xFF < 100 and method in _METHODS and has_name


def measure(source: Source) -> int | None:
    try:
        return records.walk_to_ending(Reader(source)).end
    except Flaw:
        return None


def ends_well(source: Source) -> bool | None:
    ending = records.find_ending(source)
    if ending is None:
        return False
    return True if ending.end == source.size else None


def validate(source: Source) -> Validation:
    reader = Reader(source)
    try:
        return _check(reader, records.find_ending(reader) or records.walk_to_ending(reader))
    except Flaw as flaw:
        return flaw.validation(source.size)


def _check(source: Source, ending: Ending) -> Validation:
    listed = sorted(records.central_members(source, ending), key=lambda pair: pair[0].header_offset)
    # Some writers let the count overflow in place of using ZIP64.
    if (len(listed) - ending.member_count) % 0x10000:
        raise Flaw(ending.directory_offset, "its directory lacks some members")
    inflater = Inflater()
    checked: list[Span] = [(ending.start, ending.comment_offset)]
    unchecked_count = 0
    reached = 0
    for member, entry_offset in listed:
        if member.header_offset < reached:
            raise Flaw(member.header_offset, "its members overlap")
        start = _check_header(source, member)
        reached = start + member.packed_size
        if reached > ending.directory_offset:
            raise Flaw(start, "a member runs into the directory")
        checked.append((entry_offset, entry_offset + records.LOCAL_HEADER.size))
        if _check_data(source, member, start, inflater):
            checked.append((member.header_offset, member.header_offset + records.LOCAL_HEADER.size))
            checked.append((start, reached))
        else:
            unchecked_count += 1
    if unchecked_count:
        why = f"its directory fits its members, though {unchecked_count:,} of them cannot be unpacked here"
    else:
        why = "its directory fits its members, and every CRC is right"
    return sound(checked, source.size, why)


def _check_header(source: Source, member: Member) -> int:
    """Returns where the member's data starts."""
    local, start = records.local_member(source, member.header_offset)
    has_same_name = local.name.replace(b"\\", b"/") == member.name.replace(b"\\", b"/")
    has_same_crc = local.has_descriptor or local.crc == member.crc
    # Some writers spell a name that is not ASCII in two code pages.
    if not has_same_crc or local.method != member.method or (member.name.isascii() and not has_same_name):
        raise Flaw(member.header_offset, "a member is not the one that its directory lists")
    return start


def _check_data(source: Source, member: Member, start: int, inflater: Inflater) -> bool:
    """Whether it could be checked."""
    if member.is_encrypted or member.method not in (records.STORED, records.DEFLATED):
        return False
    data = pieces(source, start, start + member.packed_size)
    if member.method == records.STORED or member.packed_size == 0:
        crc = 0
        for piece in data:
            crc = zlib.crc32(piece, crc)
    else:
        inflated = inflater.inflate(data, is_bare=True)
        if inflater.is_spent:
            return False
        if not inflated.is_whole or member.packed_size - inflated.packed_size > _MOST_PADDING:
            raise Flaw(start, "a member does not inflate")
        crc = inflated.crc
    if crc != member.crc:
        raise Flaw(start, "a member's CRC is wrong")
    return True


ZIP = Format(
    title=kinds.TITLE,
    extensions=kinds.EXTENSIONS,
    signatures=(Signature(0, records.LOCAL),),
    recognise=recognise,
    measure=measure,
    ends_well=ends_well,
    validate=validate,
    describe=kinds.describe,
)
