"""What cameras put after a picture's end mark: more pictures, a video, or Samsung's tagged blocks."""

import re
import struct
from typing import NamedTuple

from fatview.content.coverage import Flaw
from fatview.content.ifd import Directories, Tag
from fatview.content.jpeg import markers
from fatview.content.jpeg.markers import Picture
from fatview.content.source import Source
from fatview.content.walking import Part, search

SAMSUNG_END = b"SEFT"
_SECTOR_SIZE = 512
_MOST_PARTS = 64
_MPF_ENTRY_SIZE = 16
_MOST_PADDING = 64 << 10
# Two zero bytes, a type, the length of a name, and the name.
_SAMSUNG_BLOCK = re.compile(rb"\0\0..[\x04-\x40]\0\0\0[A-Za-z]\w{3}|SEFH", re.DOTALL)
_SAMSUNG_END = re.compile(SAMSUNG_END)
# It holds a few seconds of video at most.
_LARGEST_SAMSUNG_TRAILER = 64 << 20
_VIDEO_BOXES = (b"ftyp", b"moov", b"mdat", b"free", b"skip", b"wide", b"uuid", b"meta", b"mpvd", b"sefd")


class Contents(NamedTuple):
    pictures: list[Picture]
    # As far as the structure is known. An unknown trailer may follow.
    end: int
    # Why a part that the file announces is not there.
    flaw: Flaw | None = None


def contents(source: Source, first: Picture) -> Contents:
    """For a whole first picture."""
    pictures = [first]
    end = first.end
    has_video = False
    listed = _listed_pictures(source, first)
    for _ in range(_MOST_PARTS):
        listed = [(start, size) for start, size in listed if end <= start < source.size]
        head = source.read(end, 16)
        # What begins with a sector is more likely the next file on the disk.
        may_be_next_file = end % _SECTOR_SIZE == 0
        if listed or (head.startswith(markers.START) and not may_be_next_file):
            # A program that rewrites the first picture may leave the list as it was.
            start = end if head.startswith(markers.START) else listed[0][0]
            picture = markers.walk(source, start)
            if picture.flaw:
                return Contents(pictures, end, picture.flaw)
            pictures.append(picture)
            stated_end = start + dict(listed).get(start, 0)
            end = _after_padding(source, picture.end, stated_end)
        elif head[4:8] == b"ftyp" and not may_be_next_file and not has_video:
            has_video = True
            end = _end_of_video(source, end)
        elif _SAMSUNG_BLOCK.match(head):
            return Contents(pictures, _end_of_samsung_trailer(source, end))
        else:
            break
    return Contents(pictures, end)


def _listed_pictures(source: Source, first: Picture) -> list[tuple[int, int]]:
    """The start and size of each further picture in the Multi-Picture Format's list (CIPA DC-007)."""
    segment = next(first.metadata(source, markers.APP2, b"MPF\0"), None)
    if segment is None:
        return []
    part = Part(source, segment.offset, segment.size)
    directories = Directories(part)
    value = directories.find(Tag.MPF_PICTURES)
    table = part.read(value.offset, min(value.size, _MOST_PARTS * _MPF_ENTRY_SIZE)) if value else b""
    whole_entries = table[: len(table) - len(table) % _MPF_ENTRY_SIZE]
    entries = struct.iter_unpack(directories.byte_order + "4xII4x", whole_entries)
    return sorted((segment.offset + offset, size) for size, offset in entries if offset)


def _after_padding(source: Source, end: int, stated_end: int) -> int:
    """A listed picture's size may include padding after its end mark."""
    return stated_end if end < stated_end <= min(source.size, end + _MOST_PADDING) else end


def _end_of_video(source: Source, start: int) -> int:
    end = start
    for _ in range(_MOST_PARTS):
        header = source.read(end, 16)
        size = int.from_bytes(header[:4])
        if size == 1:
            size = int.from_bytes(header[8:])
        begins_another = header[4:8] == b"ftyp" and end > start
        if header[4:8] not in _VIDEO_BOXES or begins_another or not 8 <= size <= source.size - end:
            break
        end += size
    return end


def _end_of_samsung_trailer(source: Source, start: int) -> int:
    """It ends with a directory that begins with SEFH, that directory's size, and SEFT."""
    offset = start
    for _ in range(_MOST_PARTS):
        found = search(source, _SAMSUNG_END, offset, start + _LARGEST_SAMSUNG_TRAILER)
        if found is None:
            break
        offset = found[0] + len(SAMSUNG_END)
        directory_offset = found[0] - 4 - int.from_bytes(source.read(found[0] - 4, 4), "little")
        if directory_offset >= start and source.read(directory_offset, 4) == b"SEFH":
            # Each entry says how far back its block lies, which tells this trailer from a later file's.
            farthest = _farthest_block(source, directory_offset, found[0] - 4)
            return offset if directory_offset - farthest == start else start
    return start


def _farthest_block(source: Source, directory_offset: int, directory_end: int) -> int:
    entry_size = 12
    table = source.read(directory_offset + 12, min(directory_end - directory_offset - 12, _MOST_PARTS * entry_size))
    whole_entries = table[: len(table) - len(table) % entry_size]
    return max((distance for (distance,) in struct.iter_unpack("<4xI4x", whole_entries)), default=0)
