"""The records of a ZIP archive (PKWARE's APPNOTE), read forward from its start or back from its end."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from fatview.content.coverage import Flaw
from fatview.content.inflating import Inflater
from fatview.content.source import Source
from fatview.content.walking import PIECE_SIZE, read_exactly, search

LOCAL = b"PK\3\4"
END = b"PK\5\6"
STORED = 0
DEFLATED = 8
LOCAL_HEADER = struct.Struct("<4sHHHIIIIHH")
_CENTRAL = b"PK\1\2"
_DESCRIPTOR = b"PK\7\x08"
_END_64 = b"PK\6\6"
_LOCATOR_64 = b"PK\6\7"
_CENTRAL_HEADER = struct.Struct("<4s4xHHIIIIHHH8xI")
_END_RECORD = struct.Struct("<4s6xHIIH")
_END_RECORD_64 = struct.Struct("<4sQ20xQQQ")
_LOCATOR_SIZE = 20
_LONGEST_COMMENT = 0xFFFF
_IS_ENCRYPTED = 1
_HAS_DESCRIPTOR = 8
_SEE_ZIP64 = 0xFFFFFFFF
_ZIP64_EXTRA = 1
_ANDROID_SIGNATURES = b"APK Sig Block 42"
_ANDROID_ALIGNMENT = 4096
_MOST_MEMBERS = 500_000
# How far to look for the end of a member that states no size and cannot be inflated.
_LONGEST_SEARCH = 256 << 20
_DESCRIPTOR_PATTERN = re.compile(re.escape(_DESCRIPTOR))


class Member(NamedTuple):
    name: bytes
    flags: int
    method: int
    # The DOS date in the high half, and the time in the low.
    stamp: int
    crc: int
    packed_size: int
    size: int
    header_offset: int

    @property
    def is_encrypted(self) -> bool:
        return bool(self.flags & _IS_ENCRYPTED)

    @property
    def has_descriptor(self) -> bool:
        """Whether its CRC and sizes follow its data, and are missing from its local header."""
        return bool(self.flags & _HAS_DESCRIPTOR)


class Ending(NamedTuple):
    member_count: int
    directory_offset: int
    directory_size: int
    # Where the end records begin, where the comment does, and where it ends.
    start: int
    comment_offset: int
    end: int


def local_member(source: Source, offset: int) -> tuple[Member, int]:
    """A member as its local header has it, and where its data starts."""
    header = read_exactly(source, offset, LOCAL_HEADER.size)
    signature, _, flags, method, stamp, crc, packed_size, size, name_size, extra_size = LOCAL_HEADER.unpack(header)
    if signature != LOCAL:
        raise Flaw(offset, "a member is not where it should be")
    rest = read_exactly(source, offset + len(header), name_size + extra_size)
    size, packed_size = _widen(rest[name_size:], size, packed_size)
    member = Member(rest[:name_size], flags, method, stamp, crc, packed_size, size, offset)
    return member, offset + len(header) + len(rest)


def _central_member(source: Source, offset: int) -> tuple[Member, int]:
    header = read_exactly(source, offset, _CENTRAL_HEADER.size)
    signature, flags, method, stamp, crc, packed_size, size, *rest_sizes, header_offset = _CENTRAL_HEADER.unpack(header)
    if signature != _CENTRAL:
        raise Flaw(offset, "other data interrupts its directory")
    name_size, extra_size, _ = rest_sizes
    rest = read_exactly(source, offset + len(header), name_size + extra_size)
    size, packed_size, header_offset = _widen(rest[name_size:], size, packed_size, header_offset)
    member = Member(rest[:name_size], flags, method, stamp, crc, packed_size, size, header_offset)
    return member, offset + len(header) + sum(rest_sizes)


def _widen(extra: bytes, *numbers: int) -> list[int]:
    """ZIP64 keeps each number that does not fit its field in an extra field, in order."""
    offset = 0
    while _SEE_ZIP64 in numbers and offset + 4 <= len(extra):
        kind, size = struct.unpack_from("<HH", extra, offset)
        if kind == _ZIP64_EXTRA:
            data = extra[offset + 4 : offset + 4 + size]
            wide = (int.from_bytes(data[start : start + 8], "little") for start in range(0, len(data), 8))
            return [next(wide, number) if number == _SEE_ZIP64 else number for number in numbers]
        offset += 4 + size
    return list(numbers)


def central_members(source: Source, ending: Ending) -> Iterator[tuple[Member, int]]:
    """Each member in the central directory, and where its entry there starts."""
    offset = ending.directory_offset
    for _ in range(_MOST_MEMBERS):
        if offset >= ending.directory_offset + ending.directory_size:
            return
        member, next_offset = _central_member(source, offset)
        yield member, offset
        offset = next_offset
    raise Flaw(offset, "it has too many members")


def _ending_at(source: Source, offset: int) -> Ending | None:
    """The end record at this offset, if it is this archive's: the directory that it names ends just before it."""
    record = source.read(offset, _END_RECORD.size)
    if len(record) < _END_RECORD.size or not record.startswith(END):
        return None
    _, count, directory_size, directory_offset, comment_size = _END_RECORD.unpack(record)
    start = offset
    locator = source.read(offset - _LOCATOR_SIZE, _LOCATOR_SIZE) if offset >= _LOCATOR_SIZE else b""
    if locator.startswith(_LOCATOR_64):
        start = int.from_bytes(locator[8:16], "little")
        wide = source.read(start, _END_RECORD_64.size) if start < offset else b""
        if len(wide) < _END_RECORD_64.size or not wide.startswith(_END_64):
            return None
        _, _, count, directory_size, directory_offset = _END_RECORD_64.unpack(wide)
    comment_offset = offset + len(record)
    if directory_offset + directory_size != start or comment_offset + comment_size > source.size:
        return None
    return Ending(count, directory_offset, directory_size, start, comment_offset, comment_offset + comment_size)


def find_ending(source: Source) -> Ending | None:
    """The last end record, for a source that ends with the archive or soon after."""
    for tail_size in (1024, _END_RECORD.size + _LONGEST_COMMENT):
        tail_offset = max(0, source.size - tail_size)
        tail = source.read(tail_offset, tail_size)
        position = len(tail)
        # Archives that are stored in this one have end records too.
        for _ in range(16):
            position = tail.rfind(END, 0, position)
            if position < 0:
                break
            if ending := _ending_at(source, tail_offset + position):
                return ending
    return None


def local_members(source: Source) -> Iterator[tuple[Member, int]]:
    """Each member from the start on, and where it ends. This needs no directory."""
    inflater = Inflater()
    offset = 0
    for _ in range(_MOST_MEMBERS):
        if source.read(offset, len(LOCAL)) != LOCAL:
            return
        member, start = local_member(source, offset)
        offset = start + member.packed_size
        if member.has_descriptor:
            if member.packed_size == 0:
                offset = _end_of_unsized_data(source, member, start, inflater)
            offset = _end_of_descriptor(source, offset)
        if offset > source.size:
            raise Flaw(start, "it is cut short")
        yield member, offset


def _end_of_unsized_data(source: Source, member: Member, start: int, inflater: Inflater) -> int:
    if member.method == DEFLATED and not member.is_encrypted:
        inflated = inflater.inflate(_growing_pieces(source, start), is_bare=True)
        if inflated.is_whole:
            return start + inflated.packed_size
        if not inflater.is_spent:
            raise Flaw(start + inflated.packed_size, "a member does not inflate")
    offset = start
    while found := search(source, _DESCRIPTOR_PATTERN, offset, start + _LONGEST_SEARCH):
        if int.from_bytes(source.read(found[0] + 8, 4), "little") == found[0] - start:
            return found[0]
        offset = found[0] + len(_DESCRIPTOR)
    raise Flaw(start, "a member has no end")


def _growing_pieces(source: Source, offset: int) -> Iterator[bytes]:
    size = 512
    while piece := source.read(offset, size):
        yield piece
        offset += len(piece)
        size = min(size * 4, PIECE_SIZE)


def _end_of_descriptor(source: Source, offset: int) -> int:
    """It may have a signature or none, and sizes of 4 or 8 bytes. The next record tells which."""
    data = source.read(offset, 28)
    start = len(_DESCRIPTOR) if data.startswith(_DESCRIPTOR) else 0
    is_wide = data.startswith((LOCAL, _CENTRAL), start + 20) and not data.startswith((LOCAL, _CENTRAL), start + 12)
    return offset + start + (20 if is_wide else 12)


def walk_to_ending(source: Source) -> Ending:
    """For a source that may go on after the archive."""
    offset = _after_android_signatures(source, max((end for _, end in local_members(source)), default=0))
    for _ in range(_MOST_MEMBERS):
        if read_exactly(source, offset, len(_CENTRAL)) != _CENTRAL:
            break
        _, offset = _central_member(source, offset)
    wide = source.read(offset, 12)
    if wide.startswith(_END_64):
        offset += len(wide) + int.from_bytes(wide[4:], "little") + _LOCATOR_SIZE
    ending = _ending_at(source, offset) if offset < source.size else None
    if ending is None:
        raise Flaw(offset, "its directory is missing, or is not where it says")
    return ending


def _after_android_signatures(source: Source, offset: int) -> int:
    """An Android app has a block before its directory, perhaps aligned, that begins with its size."""
    for start in (offset, offset + -offset % _ANDROID_ALIGNMENT):
        end = start + 8 + int.from_bytes(source.read(start, 8), "little")
        mark_size = len(_ANDROID_SIGNATURES)
        if start + mark_size < end < source.size and source.read(end - mark_size, mark_size) == _ANDROID_SIGNATURES:
            return end
    return offset
