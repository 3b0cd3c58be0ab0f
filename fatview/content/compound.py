"""Compound files ([MS-CFB]), which old Office documents are: a small FAT file system in a file, with no checksums."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import islice
from typing import NamedTuple

from fatview.content.coverage import Flaw
from fatview.content.format import Description, Format, Signature, Validation
from fatview.content.source import Source
from fatview.content.spans import sound
from fatview.content.walking import Reader, read_exactly
from fatview.content.wording import known_facts
from fatview.units import ceil_div

_SIGNATURE = bytes.fromhex("d0cf11e0a1b11ae1")
_HEADER = struct.Struct("<8s18xHHHH10xII8xI4xI4x")
_HEADER_SIZE = 512
_SHIFT_BY_VERSION = {3: 9, 4: 12}
_BYTE_ORDER_MARK = 0xFFFE
_MINI_SHIFT = 6
_MINI_SECTOR_SIZE = 1 << _MINI_SHIFT
# A smaller stream lies in mini sectors, within the root's stream.
_MINI_CUTOFF = 4096
_FIRST_SPECIAL = 0xFFFFFFFA
_FREE = 0xFFFFFFFF
_ENTRY = struct.Struct("<64sHBxIII36xII4x")
_UNUSED, _STORAGE, _STREAM, _ROOT = 0, 1, 2, 5
# Enough for 512 MiB in small sectors.
_MOST_SECTORS = 1 << 20
_MOST_ENTRIES = 100_000
_LARGEST_SUMMARY_SIZE = 16 << 10
# By a stream at the top level.
_KINDS = {
    "WordDocument": ("Word 97–2003 document", "doc"),
    "Workbook": ("Excel 97–2003 workbook", "xls"),
    "Book": ("Excel 5 workbook", "xls"),
    "PowerPoint Document": ("PowerPoint 97–2003 presentation", "ppt"),
    "VisioDocument": ("Visio 2003 drawing", "vsd"),
    "Quill": ("Publisher document", "pub"),
    "__properties_version1.0": ("Outlook message", "msg"),
    "EncryptedPackage": ("Encrypted Office document", "ole"),
}
# The summary's properties, and their types ([MS-OLEPS]).
_CODE_PAGE, _TITLE, _AUTHOR, _CREATED, _SAVED, _APPLICATION = 1, 2, 4, 12, 13, 18
_TEXT, _WIDE_TEXT, _TIME = 0x1E, 0x1F, 0x40
_ENCODINGS = {1200: "utf-16-le", 10000: "mac-roman", 65001: "utf-8"}


class _Entry(NamedTuple):
    name: str
    kind: int
    left: int
    right: int
    child: int
    first_sector: int
    size: int


def _numbers(data: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)


class _CompoundFile:
    """Raises Flaw, from the constructor too."""

    def __init__(self, source: Source) -> None:
        self._source = source
        header = read_exactly(source, 0, _HEADER_SIZE)
        if not recognise(header):
            raise Flaw(0, "it does not begin as a compound file")
        fields = _HEADER.unpack_from(header)
        *_, shift, _, fat_count, self._directory_start, self._mini_fat_start, list_sector = fields
        self.sector_size: int = 1 << shift
        if fat_count * self.sector_size > min(source.size, 4 * _MOST_SECTORS):
            raise Flaw(0, "its table is larger than it can be")
        # The header lists the table's first sectors, and a chain of further sectors the rest.
        fat_sectors = list(_numbers(header[_HEADER.size :]))
        while len(fat_sectors) < fat_count:
            *more, list_sector = _numbers(self._read_sector(list_sector))
            fat_sectors += more
        del fat_sectors[fat_count:]
        table = b"".join(map(self._read_sector, fat_sectors))
        self._fat = _numbers(table)
        for sector in fat_sectors:
            # Each is marked in the table, though writers differ in how.
            if sector < len(self._fat) and self._fat[sector] < _FIRST_SPECIAL:
                raise Flaw(self._offset(sector), "other data stands where its table should")
        used_count = max(ceil_div(len(table.rstrip(b"\xff")), 4), max(fat_sectors) + 1)
        self.size = self._offset(used_count)

    def _offset(self, sector: int) -> int:
        return (sector + 1) * self.sector_size

    def _read_sector(self, sector: int) -> bytes:
        return read_exactly(self._source, self._offset(sector), self.sector_size)

    def chain(self, sector: int) -> Iterator[int]:
        seen = set()
        while sector < _FIRST_SPECIAL:
            if sector >= len(self._fat) or sector in seen or self._offset(sector) >= self._source.size:
                raise Flaw(_HEADER_SIZE, "a chain in its table is broken")
            seen.add(sector)
            yield sector
            sector = self._fat[sector]

    def entries(self) -> list[_Entry]:
        entries: list[_Entry] = []
        for sector in self.chain(self._directory_start):
            for name, name_size, *fields in _ENTRY.iter_unpack(self._read_sector(sector)):
                entry = _Entry(name[: max(name_size - 2, 0)].decode("utf-16-le", "replace"), *fields)
                is_possible = entry.kind == _UNUSED or (entry.kind in (_STORAGE, _STREAM, _ROOT) and name_size <= 64)
                if not is_possible or len(entries) >= _MOST_ENTRIES:
                    raise Flaw(self._offset(sector), "other data interrupts its directory")
                entries.append(entry)
        if not entries or entries[0].kind != _ROOT:
            raise Flaw(self._offset(self._directory_start), "its directory is missing")
        return entries

    def check_streams(self) -> None:
        entries = self.entries()
        taken: set[int] = set()
        for entry in (entries[0], *_reachable(entries, is_deep=True)):
            if entry.kind == _ROOT or (entry.kind == _STREAM and entry.size >= _MINI_CUTOFF):
                sectors = list(self.chain(entry.first_sector)) if entry.size else []
                if len(sectors) < ceil_div(entry.size, self.sector_size) or not taken.isdisjoint(sectors):
                    raise Flaw(_HEADER_SIZE, "a stream does not fit its chain")
                taken.update(sectors)

    def read_start(self, root: _Entry, entry: _Entry, most_size: int) -> bytes:
        size = min(entry.size, most_size)
        if entry.size >= _MINI_CUTOFF:
            sectors = islice(self.chain(entry.first_sector), ceil_div(size, self.sector_size))
            return b"".join(map(self._read_sector, sectors))[:size]
        root_sectors = list(self.chain(root.first_sector))
        mini_fat_sectors = list(self.chain(self._mini_fat_start))
        parts = []
        mini_sector = entry.first_sector
        for _ in range(ceil_div(size, _MINI_SECTOR_SIZE)):
            parts.append(self._read_within(root_sectors, mini_sector * _MINI_SECTOR_SIZE, _MINI_SECTOR_SIZE))
            (mini_sector,) = _numbers(self._read_within(mini_fat_sectors, mini_sector * 4, 4))
        return b"".join(parts)[:size]

    def _read_within(self, sectors: list[int], position: int, size: int) -> bytes:
        index, rest = divmod(position, self.sector_size)
        if index >= len(sectors):
            raise Flaw(_HEADER_SIZE, "a chain of mini sectors is broken")
        return read_exactly(self._source, self._offset(sectors[index]) + rest, size)


def _reachable(entries: list[_Entry], *, is_deep: bool) -> Iterator[_Entry]:
    """The root's children form a binary tree, and so do those of each storage."""
    waiting = [entries[0].child]
    seen = {_FREE}
    while waiting:
        index = waiting.pop()
        if index in seen:
            continue
        seen.add(index)
        if index >= len(entries) or entries[index].kind == _UNUSED:
            raise Flaw(_HEADER_SIZE, "an entry of its directory is missing")
        entry = entries[index]
        yield entry
        waiting += (entry.left, entry.right)
        if is_deep and entry.kind == _STORAGE:
            waiting.append(entry.child)


def recognise(first_sector: bytes) -> bool:
    if len(first_sector) < _HEADER.size:
        return False
    signature, version, byte_order, shift, mini_shift, fat_count, *_ = _HEADER.unpack_from(first_sector)
    has_sector_sizes = _SHIFT_BY_VERSION.get(version) == shift and mini_shift == _MINI_SHIFT
    return bool(signature == _SIGNATURE and byte_order == _BYTE_ORDER_MARK and has_sector_sizes and fat_count)


def measure(source: Source) -> int | None:
    try:
        size = _CompoundFile(Reader(source)).size
    except Flaw:
        return None
    return size if size <= source.size else None


def ends_well(source: Source) -> bool | None:
    """Nothing marks the end."""
    return None if recognise(source.read(0, _HEADER_SIZE)) else False


def validate(source: Source) -> Validation:
    try:
        compound = _CompoundFile(Reader(source))
        # Some writers do not fill the last sector, and Office may leave free sectors after it.
        if source.size <= compound.size - compound.sector_size:
            raise Flaw(source.size, "it is cut short")
        compound.check_streams()
    except Flaw as flaw:
        return flaw.validation(source.size)
    return sound([], source.size, "its table fits its directory, though its streams have no checksum")


def describe(source: Source) -> Description:
    kind = (COMPOUND.title, "ole")
    summary = b""
    with suppress(Flaw):
        compound = _CompoundFile(Reader(source))
        entries = compound.entries()
        top_level = {entry.name: entry for entry in _reachable(entries, is_deep=False)}
        kind = next((named for name, named in _KINDS.items() if name in top_level), kind)
        if entry := top_level.get("\x05SummaryInformation"):
            summary = compound.read_start(entries[0], entry, _LARGEST_SUMMARY_SIZE)
    properties = _properties(summary)
    facts = {"Author": _text(properties, _AUTHOR), "Software": _text(properties, _APPLICATION)}
    when = _time(properties, _SAVED) or _time(properties, _CREATED)
    return Description(*kind, known_facts(facts), when, name=_text(properties, _TITLE))


def _properties(summary: bytes) -> dict[int, bytes]:
    """The start of each one, from its type on. The first set's offset ends the header, and the set lists its own."""
    start = int.from_bytes(summary[44:48], "little")
    count = min(int.from_bytes(summary[start + 4 : start + 8], "little"), 64)
    pairs = _numbers(summary[start + 8 : start + 8 + 8 * count])
    offsets = zip(pairs[::2], pairs[1::2], strict=False)
    return {number: summary[start + offset : start + offset + 512] for number, offset in offsets}


def _text(properties: dict[int, bytes], number: int) -> str:
    data = properties.get(number, b"")
    if len(data) < 8 or data[0] not in (_TEXT, _WIDE_TEXT):
        return ""
    length = int.from_bytes(data[4:8], "little")
    code_page = int.from_bytes(properties.get(_CODE_PAGE, b"")[4:6], "little")
    encoding = _ENCODINGS.get(code_page, f"cp{code_page}")
    if data[0] == _WIDE_TEXT:
        length *= 2
        encoding = "utf-16-le"
    try:
        text = data[8 : 8 + length].decode(encoding, "replace")
    except LookupError:
        text = data[8 : 8 + length].decode("cp1252", "replace")
    return text.partition("\0")[0].strip()


def _time(properties: dict[int, bytes], number: int) -> datetime | None:
    """Kept in tenths of a microsecond since 1601, in UTC."""
    data = properties.get(number, b"")
    ticks = int.from_bytes(data[4:12], "little")
    if not ticks or data[0] != _TIME:
        return None
    try:
        return datetime(1601, 1, 1) + timedelta(seconds=ticks // 10_000_000)
    except OverflowError:
        return None


COMPOUND = Format(
    title="Compound file",
    extensions=("doc", "xls", "ppt", "dot", "xlt", "pps", "vsd", "pub", "msg", "msi", "ole"),
    signatures=(Signature(0, _SIGNATURE),),
    recognise=recognise,
    measure=measure,
    ends_well=ends_well,
    validate=validate,
    describe=describe,
)
