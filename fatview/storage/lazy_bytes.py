"""Bytes that take no memory until they are read: part of a file, or a repeated pattern."""

import os
import stat
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from fatview.errors import InputError, reason
from fatview.storage import system

_SECOND_NS = 10**9
# How long a file's times may stand still while it is written: a tick of the system's clock, or FAT's two seconds.
_FINE_TICK_NS = 20_000_000
_COARSE_TICK_NS = 2 * _SECOND_NS


class SourceError(InputError):
    """Where an edit's bytes were to come from has changed or gone."""


class Source(ABC):
    @abstractmethod
    def read(self, position: int, size: int) -> bytes:
        """Exactly these bytes, as they were when the source was made, or SourceError."""


class Stamp(NamedTuple):
    """What the system changes whenever a file is written or replaced."""

    size: int
    inode: int
    modified_ns: int
    changed_ns: int

    @classmethod
    def of(cls, status: os.stat_result) -> "Stamp":
        return cls(status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns)


@dataclass(frozen=True, slots=True)
class HostFile(Source):
    path: str
    stamp: Stamp

    def read(self, position: int, size: int) -> bytes:
        try:
            with open(_open(self.path), "rb", buffering=0) as file:
                file.seek(position)
                data = file.read(size)
                while len(data) < size and (more := file.read(size - len(data))):
                    data += more
                # After the read, so that a write during it is noticed too.
                stamp = Stamp.of(os.fstat(file.fileno()))
        except OSError as error:
            raise SourceError(f"cannot read {self.path} any more: {reason(error)}") from error
        if stamp != self.stamp or len(data) < size:
            raise SourceError(f"{self.path} has changed since the edit was made")
        return data


@dataclass(frozen=True, slots=True)
class Pattern(Source):
    pattern: bytes

    def read(self, position: int, size: int) -> bytes:
        skip = position % len(self.pattern)
        return (self.pattern * ((skip + size - 1) // len(self.pattern) + 1))[skip : skip + size]


@dataclass(frozen=True, slots=True)
class LazyBytes:
    """It has a length and can be sliced, as bytes can. Only `bytes(...)` of it reads anything."""

    source: Source
    position: int
    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, part: slice) -> "LazyBytes":
        start, end, _ = part.indices(self.size)
        return LazyBytes(self.source, self.position + start, max(0, end - start))

    def __bytes__(self) -> bytes:
        return self.source.read(self.position, self.size)


Content = bytes | LazyBytes


def check_sources(contents: Iterable[Content]) -> None:
    """Raises SourceError if a file that they are to come from has changed or gone."""
    for source in dict.fromkeys(content.source for content in contents if isinstance(content, LazyBytes)):
        source.read(0, 0)


def repeated(size: int, pattern: bytes = b"\0") -> LazyBytes:
    return LazyBytes(Pattern(pattern), 0, size)


def host_bytes(path: str | os.PathLike[str]) -> LazyBytes:
    """All of a regular file, as it is now."""
    try:
        descriptor = _open(path)
        try:
            status = os.fstat(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        raise InputError(f"cannot read {os.fspath(path)}: {reason(error)}") from error
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{os.fspath(path)} is not a regular file")
    stamp = Stamp.of(status)
    _let_the_clock_tick(stamp)
    return LazyBytes(HostFile(os.path.abspath(path), stamp), 0, stamp.size)


def _open(path: str | os.PathLike[str]) -> int:
    return os.open(path, os.O_RDONLY | system.BINARY | system.NO_WAIT)


def _let_the_clock_tick(stamp: Stamp) -> None:
    """A second write within one tick would leave the stamp as it is, so the tick is waited out."""
    tick_ns = _FINE_TICK_NS if stamp.changed_ns % _SECOND_NS else _COARSE_TICK_NS
    for time_ns in (stamp.modified_ns, stamp.changed_ns):
        age_ns = time.time_ns() - time_ns
        if 0 <= age_ns < tick_ns:
            time.sleep((tick_ns - age_ns) / _SECOND_NS)
