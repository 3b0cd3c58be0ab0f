"""What a disk is to the rest of fatview, and the one that lives in memory."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Protocol

# The smallest sector there is to write. Pending edits are kept in blocks of this size.
BLOCK_SIZE = 512


class Writer(Protocol):
    """A device while it is open for writing. Offsets are sector-aligned; failures raise OSError."""

    def read_medium(self, offset: int, size: int) -> bytes:
        """Read past every cache that can be passed."""

    def write(self, offset: int, data: bytes) -> None: ...

    def sync(self) -> None: ...


class Device(ABC):
    name: str
    size: int
    sector_size: int = BLOCK_SIZE
    physical_sector_size: int = BLOCK_SIZE
    is_block_device: bool = False
    reopen: "Callable[[], Device] | None" = None
    # The absolute path and what survives a rename of it; empty where there is no such thing.
    path: str = ""
    file_id: str = ""
    # Why this device can never be written, if so.
    read_only_reason: str = ""
    # The format that the disk is wrapped in, and what was wrong with that, if anything.
    container: str = ""
    # The same without the name of an archive's member.
    container_kind: str = ""
    # Set where damage reads as good bytes, and only `verify` tells.
    unverified_caveat: str = ""
    # Which of several writable disks in one file it is. They may be alike in all else.
    part_name: str = ""
    # Where the container says that volumes begin.
    volume_offsets: tuple[int, ...] = ()
    remark: str = ""
    is_damaged: bool = False

    @abstractmethod
    def read(self, offset: int, size: int) -> bytes:
        """The bytes there. The result ends early at the end of the disk or at an unreadable sector."""

    @abstractmethod
    def writer(self) -> AbstractContextManager[Writer]:
        """Open for writing, exclusively, or raise CommitError."""

    def data_ranges(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """The parts of start..end that may hold anything but zeros."""
        yield start, end

    def missing_ranges(self, start: int, end: int) -> list[tuple[int, int]]:
        """The parts of start..end that are known to be unreadable without asking the medium again, in order."""
        return []

    def read_once(self, offset: int, size: int) -> bytes:
        """As `read`, for a stream that goes forward and is not worth caching."""
        return self.read(offset, size)

    def forget_faults(self) -> None:  # noqa: B027 - not every device remembers them
        """Ask the medium again for the sectors that it has failed to give."""

    def is_called(self, typed: str) -> bool:
        return typed.strip() in (self.name, self.path, os.path.basename(self.name))

    def verify(self) -> str:
        """Look through a container for damage that opening it does not show. Returns what is wrong."""
        return ""

    def reopened(self) -> "Device":
        """Whatever goes by this device's name now."""
        return self.reopen() if self.reopen else self

    def close(self) -> None:  # noqa: B027 - not every device holds something to release
        """Release the device."""


class MemoryDevice(Device):
    """A disk in memory that stores only the blocks written to it."""

    def __init__(self, size: int, name: str = "memory") -> None:
        self.name = name
        self.size = size
        self.blocks: dict[int, bytes] = {}

    def read(self, offset: int, size: int) -> bytes:
        end = min(offset + size, self.size)
        first = offset - offset % BLOCK_SIZE
        zeros = bytes(BLOCK_SIZE)
        data = b"".join(self.blocks.get(start, zeros) for start in range(first, end, BLOCK_SIZE))
        return data[offset - first : max(0, end - first)]

    read_medium = read

    def data_ranges(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        return ((offset, offset + BLOCK_SIZE) for offset in sorted(self.blocks) if start - BLOCK_SIZE < offset < end)

    def write(self, offset: int, data: bytes) -> None:
        for start in range(0, len(data), BLOCK_SIZE):
            self.blocks[offset + start] = data[start : start + BLOCK_SIZE].ljust(BLOCK_SIZE, b"\0")

    def sync(self) -> None:
        """Memory has no cache to flush."""

    def writer(self) -> AbstractContextManager[Writer]:
        return nullcontext(self)
