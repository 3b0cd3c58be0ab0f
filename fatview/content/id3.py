"""The tags before and after an MP3 file's frames."""

import re

from fatview.content.media_facts import tag_text
from fatview.content.source import Source

HEADER_SIZE = 10
OLD_TAG_SIZE = 128
_HEADER = re.compile(rb"(?:ID3|3DI)[\2-\4]\0.[\0-\x7f]{4}", re.DOTALL)
_HAS_EXTENDED_HEADER = 0x40
_HAS_FOOTER = 0x10
_APE_MAGIC = b"APETAGEX"
_APE_HEADER_SIZE = 32
_ENCODINGS = {0: "latin-1", 1: "utf-16", 2: "utf-16-be", 3: "utf-8"}
_SHORT_NAMES = {b"TT2": b"TIT2", b"TP1": b"TPE1", b"TAL": b"TALB"}
_MOST_FRAMES = 128
_MOST_TAGS = 4
_LARGEST_TEXT_SIZE = 800
_LARGEST_LYRICS_SIZE = 16384


def _seven_bit_number(data: bytes) -> int:
    return sum((byte % 128) << (7 * place) for place, byte in enumerate(reversed(data)))


def tag_size(head: bytes) -> int:
    """Of the ID3v2 tag that begins so, or 0."""
    if not _HEADER.match(head):
        return 0
    footer_size = HEADER_SIZE if head[5] & _HAS_FOOTER else 0
    return HEADER_SIZE + _seven_bit_number(head[6:HEADER_SIZE]) + footer_size


def end_of_tags(source: Source, offset: int) -> int:
    """Of whatever tags begin here."""
    for _ in range(_MOST_TAGS):
        head = source.read(offset, _APE_HEADER_SIZE)
        if head.startswith(b"TAG+") and source.read(offset + 227, 3) == b"TAG":
            offset += 227
        elif head.startswith(b"TAG"):
            return offset + OLD_TAG_SIZE
        elif head.startswith(_APE_MAGIC):
            offset += _APE_HEADER_SIZE + int.from_bytes(head[12:16], "little")
        elif head.startswith(b"LYRICSBEGIN"):
            end_mark = re.search(b"LYRICS(?:END|200)", source.read(offset, _LARGEST_LYRICS_SIZE))
            offset += end_mark.end() if end_mark else 0
        elif tag_size(head) and head[5] & _HAS_FOOTER:
            offset += tag_size(head)
        else:
            break
    return offset


def start_of_last_tags(source: Source) -> int:
    """Where the tags at the end begin, or the source's size."""
    end = source.size
    if end >= OLD_TAG_SIZE and source.read(end - OLD_TAG_SIZE, 3) == b"TAG":
        end -= OLD_TAG_SIZE
    footer = source.read(max(end - _APE_HEADER_SIZE, 0), _APE_HEADER_SIZE)
    if footer.startswith(_APE_MAGIC):
        has_header = int.from_bytes(footer[23:24]) & 0x80
        end -= int.from_bytes(footer[12:16], "little") + (_APE_HEADER_SIZE if has_header else 0)
    elif footer.endswith(b"LYRICS200") and footer[-15:-9].isdigit():
        end -= int(footer[-15:-9]) + 15
    return max(end, 0)


def texts(source: Source) -> dict[bytes, str]:
    """By the names of ID3v2.3, such as TIT2."""
    old_tag = source.read(max(source.size - OLD_TAG_SIZE, 0), OLD_TAG_SIZE)
    found = {}
    if old_tag.startswith(b"TAG"):
        for name, start in ((b"TIT2", 3), (b"TPE1", 33), (b"TALB", 63)):
            found[name] = tag_text(old_tag[start : start + 30], "latin-1")
    head = source.read(0, HEADER_SIZE + 4)
    end = tag_size(head)
    if not end:
        return found
    version = head[3]
    read_size = _seven_bit_number if version == 4 else int.from_bytes
    offset = HEADER_SIZE
    if head[5] & _HAS_EXTENDED_HEADER:
        offset += read_size(head[HEADER_SIZE:]) + (0 if version == 4 else 4)
    name_size, header_size = (3, 6) if version == 2 else (4, 10)
    for _ in range(_MOST_FRAMES):
        header = source.read(offset, header_size)
        name = header[:name_size]
        size = read_size(header[name_size : 2 * name_size])
        offset += header_size
        if not name.isalnum() or offset + size > end:
            break
        # Text that is compressed or otherwise transformed is left out.
        is_plain = version == 2 or header.endswith(b"\0")
        body = source.read(offset, min(size, _LARGEST_TEXT_SIZE)) if name.startswith(b"T") and is_plain else b""
        if body and body[0] in _ENCODINGS:
            found[_SHORT_NAMES.get(name, name)] = tag_text(body[1:], _ENCODINGS[body[0]])
        offset += size
    return found
