"""Image file directories: the tagged structure of TIFF, of most raw formats, and of Exif and MPF in a JPEG."""

import struct
from datetime import datetime
from enum import IntEnum
from typing import NamedTuple

from fatview.content.coverage import Flaw
from fatview.content.source import Source
from fatview.content.walking import Reader, read_exactly
from fatview.content.wording import parse_time

HEADER_SIZE = 8
ENTRY_SIZE = 12
_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4}
_NUMBER_CODES = {1: "B", 3: "H", 4: "I", 13: "I"}
_INLINE_SIZE = 4
# Far more than real files have, which is some dozens of entries a page, and some thousands of strips.
_MOST_ENTRIES_A_DIRECTORY = 1000
_MOST_ENTRIES = 100_000
_MOST_NUMBERS = 500_000
_LONGEST_TEXT = 256


class Tag(IntEnum):
    PANASONIC_PREVIEW = 0x002E
    WIDTH = 0x0100
    HEIGHT = 0x0101
    COMPRESSION = 0x0103
    PHOTOMETRIC = 0x0106
    DOCUMENT_NAME = 0x010D
    MAKE = 0x010F
    MODEL = 0x0110
    STRIP_OFFSETS = 0x0111
    ORIENTATION = 0x0112
    STRIP_SIZES = 0x0117
    PANASONIC_RAW_OFFSET = 0x0118
    SOFTWARE = 0x0131
    CHANGED = 0x0132
    TILE_WIDTH = 0x0142
    TILE_HEIGHT = 0x0143
    TILE_OFFSETS = 0x0144
    TILE_SIZES = 0x0145
    SUBDIRECTORIES = 0x014A
    JPEG_TABLES = 0x015B
    JPEG_OFFSET = 0x0201
    JPEG_SIZE = 0x0202
    EXIF = 0x8769
    GPS = 0x8825
    TAKEN = 0x9003
    MAKER_NOTE = 0x927C
    INTEROPERABILITY = 0xA005
    MPF_PICTURES = 0xB002
    DNG_VERSION = 0xC612


_POINTER_TAGS = (Tag.SUBDIRECTORIES, Tag.EXIF, Tag.GPS, Tag.INTEROPERABILITY)


class Value(NamedTuple):
    type_code: int
    offset: int
    size: int


class Directory(NamedTuple):
    end: int
    values: dict[int, Value]
    # Whether it is in the file's main chain, and not one that a tag points to.
    is_page: bool


class Directories:
    """Every directory that can be reached, the first one first. `flaw` is the first fault met on the way."""

    def __init__(self, source: Source, *, first_only: bool = False) -> None:
        self._reader = Reader(source)
        self._entries_left = _MOST_ENTRIES
        self._numbers_left = min(_MOST_NUMBERS, 4 * source.size)
        self.byte_order = "<" if self._reader.read(0, 2) == b"II" else ">"
        self.all: list[Directory] = []
        self.flaw: Flaw | None = None
        header = self._reader.read(0, HEADER_SIZE)
        if len(header) == HEADER_SIZE:
            self._follow(struct.unpack_from(self.byte_order + "I", header, 4)[0], first_only)

    def _follow(self, first_offset: int, first_only: bool) -> None:
        waiting = [(first_offset, True)]
        seen = {0}
        # The list grows as it is walked.
        for offset, is_page in waiting:
            if offset in seen:
                continue
            seen.add(offset)
            try:
                directory, next_offset = self._read_directory(offset, is_page)
            except Flaw as flaw:
                self.flaw = self.flaw or flaw
                return
            self.all.append(directory)
            if first_only:
                return
            for tag in _POINTER_TAGS:
                waiting += [(child_offset, False) for child_offset in self.numbers(directory, tag)]
            # Writers leave anything in the link of a directory that is no page.
            if is_page:
                waiting.append((next_offset, True))

    def _read_directory(self, offset: int, is_page: bool) -> tuple[Directory, int]:
        (count,) = struct.unpack(self.byte_order + "H", read_exactly(self._reader, offset, 2))
        self._entries_left -= count + 1
        if count > _MOST_ENTRIES_A_DIRECTORY or self._entries_left < 0 or (is_page and count == 0):
            raise Flaw(offset, "a directory of tags is not where it should be")
        table = read_exactly(self._reader, offset + 2, count * ENTRY_SIZE + 4)
        values = {}
        for start in range(0, count * ENTRY_SIZE, ENTRY_SIZE):
            tag, type_code, length, pointer = struct.unpack_from(self.byte_order + "HHII", table, start)
            if type_code in _TYPE_SIZES:
                size = length * _TYPE_SIZES[type_code]
                inline_offset = offset + 2 + start + ENTRY_SIZE - _INLINE_SIZE
                values[tag] = Value(type_code, inline_offset if size <= _INLINE_SIZE else pointer, size)
        if len(values) < count // 2:
            raise Flaw(offset, "a directory of tags holds other data")
        (next_offset,) = struct.unpack(self.byte_order + "I", table[-4:])
        return Directory(offset + 2 + len(table), values, is_page), next_offset

    def numbers(self, directory: Directory, tag: Tag) -> tuple[int, ...]:
        value = directory.values.get(tag)
        if value is None or value.type_code not in _NUMBER_CODES:
            return ()
        count = value.size // _TYPE_SIZES[value.type_code]
        if count > self._numbers_left:
            self.flaw = self.flaw or Flaw(value.offset, "it lists more parts than it can have")
            return ()
        self._numbers_left -= count
        data = self._reader.read(value.offset, value.size)
        if len(data) < value.size:
            return ()
        return struct.unpack(f"{self.byte_order}{count}{_NUMBER_CODES[value.type_code]}", data)

    def number(self, directory: Directory, tag: Tag) -> int:
        return next(iter(self.numbers(directory, tag)), 0)

    def find(self, tag: Tag) -> Value | None:
        return next((directory.values[tag] for directory in self.all if tag in directory.values), None)

    def text(self, tag: Tag) -> str:
        value = self.find(tag)
        data = self._reader.read(value.offset, min(value.size, _LONGEST_TEXT)) if value else b""
        return data.partition(b"\0")[0].decode("utf-8", "replace").strip()

    def orientation(self) -> int:
        return self.number(self.all[0], Tag.ORIENTATION) if self.all else 0

    def when(self) -> datetime | None:
        return parse_time(self.text(Tag.TAKEN)) or parse_time(self.text(Tag.CHANGED))

    def facts(self) -> dict[str, str]:
        make = self.text(Tag.MAKE)
        model = self.text(Tag.MODEL)
        # Many a model's name begins with its maker's.
        repeats_make = model.lower().startswith(make.lower().partition(" ")[0])
        return {"Camera": model if repeats_make else f"{make} {model}".strip(), "Software": self.text(Tag.SOFTWARE)}
