"""The journal's file format, written in a stream and read in parts. docs/state-files.md describes it."""

import hashlib
import json
import re
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

from fatview.errors import CommitError, reason
from fatview.storage.checksums import checksum
from fatview.storage.files import Files
from fatview.storage.lazy_bytes import LazyBytes, Source, SourceError, repeated
from fatview.storage.overlay import Change
from fatview.storage.ranges import Range, differing, is_blank, joined, window_of
from fatview.text import run_list
from fatview.units import ceil_div

VERSION = 2
_FIRST_LINE = re.compile(rb"fatview-journal (\d{1,9})\n")
_HASH_SIZE = hashlib.sha256().digest_size
# A piece's offset and size, then the position and checksum of its old bytes, and those of its new bytes.
_PIECE = struct.Struct("<QIQQQQ")
_RANGE = struct.Struct("<QQ")
# The summary's size, and its hash.
_TRAILER = struct.Struct(f"<Q{_HASH_SIZE}s")
# Where a piece's bytes are said to be if they are all zero. They are then not stored.
_NOWHERE = 0
_RANGES_IN_SUMMARY = 8
# A journal no larger than this costs one read in any case, so all of it is checked when it is opened.
_SMALL_SIZE = 64 << 10
_READ_SIZE = 1 << 20
_ALTERED = "is truncated or altered: its hash does not match"


class NewerJournal(CommitError):
    """Its format is one that this fatview does not know."""


@dataclass(frozen=True)
class Heading:
    time: str
    labels: tuple[str, ...]
    target_name: str
    target_size: int
    # The logical size, in which sector numbers are told. The pieces are whole physical sectors.
    sector_size: int
    physical_sector_size: int
    reverts: int | None = None
    is_pruned: bool = False


class Piece(NamedTuple):
    """Neighbouring physical sectors that are written, inside one window."""

    offset: int
    size: int
    old_position: int
    old_checksum: int
    new_position: int
    new_checksum: int

    @property
    def end(self) -> int:
        return self.offset + self.size

    def matches(self, data: bytes, *, is_new: bool) -> bool:
        """Whether these are its new bytes, or its old ones."""
        if len(data) != self.size:
            return False
        if (self.new_position if is_new else self.old_position) == _NOWHERE:
            return is_blank(data)
        return checksum(data) == (self.new_checksum if is_new else self.old_checksum)


def stored_size(change: Change) -> int:
    """At most, with its rows in the tables."""
    rows_size = _PIECE.size + _RANGE.size
    return rows_size + sum(len(data) for data in (change.old, change.new) if not is_blank(data))


def encode(heading: Heading, changes: Iterable[Change], earlier_ranges: Iterable[Range] = ()) -> Iterator[bytes]:
    """`earlier_ranges` are those of a journal that is pruned, which has no changes left."""
    first_line = f"fatview-journal {VERSION}\n".encode()
    yield first_line
    position = len(first_line)
    pieces = bytearray()
    ranges = bytearray(b"".join(_RANGE.pack(*part) for part in earlier_ranges))
    for _, group in groupby(changes, key=lambda change: window_of(change.offset)):
        window = list(group)
        # A window's old bytes lie together, and so do its new ones, so that either takes one read.
        places = []
        for data in [*(change.old for change in window), *(change.new for change in window)]:
            if is_blank(data):
                places.append((_NOWHERE, 0))
            else:
                places.append((position, checksum(data)))
                position += len(data)
                yield data
        for change, old_place, new_place in zip(window, places, places[len(window) :], strict=False):
            pieces += _PIECE.pack(change.offset, len(change.new), *old_place, *new_place)
            for part in differing(*change, heading.sector_size):
                ranges += _RANGE.pack(*part)
    tables = {}
    for name, table in (("pieces", pieces), ("ranges", ranges)):
        tables[name] = [position, len(table), hashlib.sha256(table).hexdigest()]
        position += len(table)
        yield bytes(table)
    summary = json.dumps(_summary(heading, ranges) | tables).encode()
    yield summary + _TRAILER.pack(len(summary), hashlib.sha256(first_line + summary).digest())


def _summary(heading: Heading, ranges: bytearray) -> dict[str, object]:
    return {
        "time": heading.time,
        "labels": heading.labels,
        "target": {
            "name": heading.target_name,
            "size": heading.target_size,
            "sector_size": heading.sector_size,
            "physical_sector_size": heading.physical_sector_size,
        },
        "reverts": heading.reverts,
        "pruned": heading.is_pruned,
        "sector_count": _sector_count(_RANGE.iter_unpack(ranges), heading.sector_size),
        "first_ranges": list(islice(joined(_RANGE.iter_unpack(ranges)), _RANGES_IN_SUMMARY)),
    }


def _sector_count(ranges: Iterable[Range], sector_size: int) -> int:
    return sum(ceil_div(end - start, sector_size) for start, end in ranges)


def _heading(stored: dict[str, Any], physical_sector_size: int) -> Heading:
    target = stored["target"]
    return Heading(
        time=stored["time"],
        labels=tuple(stored["labels"]),
        target_name=target["name"],
        target_size=target["size"],
        sector_size=target["sector_size"],
        physical_sector_size=physical_sector_size,
        reverts=stored["reverts"],
        is_pruned=stored.get("pruned", False),
    )


class Journal:
    """Opening one reads its summary. Every part is checked as it is read; a fault is a CommitError."""

    heading: Heading
    # Of the logical sectors whose bytes change.
    sector_count: int
    _first_ranges: list[Range]

    def __init__(self, files: Files, path: Path) -> None:
        self._files = files
        self.path = path
        # The last two reads, with their positions: one of old bytes and one of new.
        self._recent: list[tuple[int, bytes]] = []

    @staticmethod
    def open(files: Files, path: Path) -> "Journal":
        journal = Journal(files, path)
        with journal._reading():
            first_line = _FIRST_LINE.match(files.read_part(path, 0, 32))
            if not first_line:
                raise journal._fault(_ALTERED)
            if (version := int(first_line[1])) > VERSION:
                raise NewerJournal(journal._fault(f"has format version {version}; only a newer fatview can read it"))
            if version < VERSION:
                journal = _Version1(files, path)
            file_size = files.size(path)
            journal._read_summary(first_line[0], file_size)
            if file_size <= _SMALL_SIZE:
                journal._check_whole()
        return journal

    def _fault(self, words: str) -> CommitError:
        return CommitError(f"the journal {self.path} {words}; it was left in place")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise CommitError(f"cannot read the journal {self.path}: {reason(error)}") from error
        except (ValueError, KeyError, TypeError, ZeroDivisionError, struct.error) as error:
            raise self._fault(f"is malformed: {error}") from error

    def _read_summary(self, first_line: bytes, file_size: int) -> None:
        end = file_size - _TRAILER.size
        if end < len(first_line):
            raise self._fault(_ALTERED)
        size, stored_hash = _TRAILER.unpack(self._files.read_part(self.path, end, _TRAILER.size))
        text = self._files.read_part(self.path, end - size, size) if size <= end else b""
        if hashlib.sha256(first_line + text).digest() != stored_hash:
            raise self._fault(_ALTERED)
        self._summary = json.loads(text)
        position, table_size, _ = self._summary["ranges"]
        if position + table_size != end - size:
            raise self._fault(_ALTERED)
        self.heading = _heading(self._summary, self._summary["target"]["physical_sector_size"])
        self.sector_count = self._summary["sector_count"]
        self._first_ranges = [(start, end) for start, end in self._summary["first_ranges"]]

    def _check_whole(self) -> None:
        self.ranges()
        for piece in () if self.heading.is_pruned else self.pieces():
            self.change(piece)

    def _table(self, name: str) -> bytes:
        with self._reading():
            position, size, stored_hash = self._summary[name]
            table = self._files.read_part(self.path, position, size)
        if hashlib.sha256(table).hexdigest() != stored_hash:
            raise self._fault(_ALTERED)
        return table

    def ranges(self) -> Iterator[Range]:
        """The runs of logical sectors whose bytes change."""
        return joined(_RANGE.iter_unpack(self._table("ranges")))

    def lbas(self) -> list[int]:
        return [lba for run in self.lba_runs() for lba in run]

    def lba_runs(self, ranges: Iterable[Range] | None = None) -> Iterator[range]:
        size = self.heading.sector_size
        return (range(start // size, ceil_div(end, size)) for start, end in ranges or self.ranges())

    def sector_list(self) -> str:
        """'1–3, 7 and 90 more', from the summary alone."""
        return run_list(list(self.lba_runs(self._first_ranges)), self.sector_count)

    def _piece_table(self) -> bytes:
        if self.heading.is_pruned:
            raise CommitError(f"the journal {self.path} was pruned")
        return self._table("pieces")

    def pieces(self) -> Iterator[Piece]:
        """In the order of the disk."""
        for piece in map(Piece._make, _PIECE.iter_unpack(self._piece_table())):
            if not piece.offset < piece.end <= self.heading.target_size:
                raise self._fault("is malformed: a sector lies outside the disk")
            yield piece

    def _stored(self, position: int, size: int, stored_checksum: int) -> bytes:
        if position == _NOWHERE:
            return bytes(size)
        data = self._read_ahead(position, size)
        if len(data) != size or checksum(data) != stored_checksum:
            raise self._fault(_ALTERED)
        return data

    def _read_ahead(self, position: int, size: int) -> bytes:
        for start, data in self._recent:
            if start <= position and position + size <= start + len(data):
                return data[position - start : position - start + size]
        with self._reading():
            data = self._files.read_part(self.path, position, max(size, _READ_SIZE))
        self._recent = [(position, data), *self._recent[:1]]
        return data[:size]

    def old(self, piece: Piece) -> bytes:
        return self._stored(piece.old_position, piece.size, piece.old_checksum)

    def new(self, piece: Piece) -> bytes:
        return self._stored(piece.new_position, piece.size, piece.new_checksum)

    def change(self, piece: Piece) -> Change:
        return Change(piece.offset, self.old(piece), self.new(piece))

    def lazy_old(self, piece: Piece) -> LazyBytes:
        if piece.old_position == _NOWHERE:
            return repeated(piece.size)
        return LazyBytes(_OldBytes(self, piece), 0, piece.size)

    def pruned(self) -> Iterator[bytes]:
        """The journal that tells of the same commit, and holds none of its bytes."""
        return encode(replace(self.heading, is_pruned=True), (), self.ranges())


@dataclass(frozen=True, slots=True)
class _OldBytes(Source):
    journal: Journal
    piece: Piece

    def read(self, position: int, size: int) -> bytes:
        try:
            return self.journal.old(self.piece)[position : position + size] if size else b""
        except CommitError as error:
            raise SourceError(str(error)) from error


class _Version1(Journal):
    """A line of JSON, then each sector's old and new bytes, under one hash. So it is checked only as a whole."""

    def _read_summary(self, first_line: bytes, file_size: int) -> None:
        start = bytearray()
        for part in self._files.parts(self.path):
            start += part
            if start.count(b"\n") > 1:
                break
        self._payload_position = start.find(b"\n", len(first_line)) + 1
        try:
            stored = json.loads(start[len(first_line) : self._payload_position])
        except ValueError:
            raise self._fault(_ALTERED) from None
        self._sectors: list[tuple[int, int]] = [(offset, size) for offset, size in stored["sectors"]]
        sizes = [size for _, size in self._sectors]
        if self._payload_position + 2 * sum(sizes) + _HASH_SIZE != file_size:
            raise self._fault(_ALTERED)
        self.heading = _heading(stored, max(sizes))
        self._pieces = b""
        self.sector_count = _sector_count(self.ranges(), self.heading.sector_size)
        self._first_ranges = list(islice(self.ranges(), _RANGES_IN_SUMMARY))

    def ranges(self) -> Iterator[Range]:
        sector_size = self.heading.sector_size
        if self.heading.physical_sector_size <= sector_size:
            return joined((offset, offset + size) for offset, size in self._sectors)
        return joined(part for piece in self.pieces() for part in differing(*self.change(piece), sector_size))

    def _piece_table(self) -> bytes:
        if not self._pieces:
            with self._reading():
                self._pieces = b"".join(self._checked_rows(memoryview(self._files.read(self.path))))
        return self._pieces

    def _checked_rows(self, data: memoryview) -> Iterator[bytes]:
        if hashlib.sha256(data[:-_HASH_SIZE]).digest() != data[-_HASH_SIZE:]:
            raise self._fault(_ALTERED)
        old_position = self._payload_position
        for offset, size in self._sectors:
            new_position = old_position + size
            old_checksum = checksum(data[old_position:new_position])
            new_checksum = checksum(data[new_position : new_position + size])
            yield _PIECE.pack(offset, size, old_position, old_checksum, new_position, new_checksum)
            old_position = new_position + size
