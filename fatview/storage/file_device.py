"""Image files and block devices."""

import errno
import mmap
import os
import stat
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from functools import partial
from io import FileIO

from fatview.errors import CommitError, FatviewError, reason
from fatview.storage import exclusion, system
from fatview.storage.device import BLOCK_SIZE, Device, Writer
from fatview.storage.ranges import merged_ranges
from fatview.units import round_up

# macOS probes a disk as soon as a writer has closed it.
_REOPEN_PATIENCE_SECONDS = 2.0
_STREAM_STEP_SIZE = 32 << 20
_WRITE_PROTECTED = "it is write-protected; check the lock switch on the card or its adapter"


class _NotOpen(OSError):
    """A read failed for want of a descriptor, which says nothing about the medium."""


class _Channel:
    """An open descriptor. On a block device all I/O is whole sectors from aligned memory, past the page cache."""

    def __init__(self, descriptor: int, alignment: int) -> None:
        self._alignment = alignment
        self._is_block_device = alignment > 1
        self._lock = threading.Lock()
        # Set while the descriptor is given up, and could not be had back yet.
        self._reopen: Callable[[], int] | None = None
        self._is_closed = False
        self._take(descriptor)

    def _take(self, descriptor: int) -> None:
        self._file = FileIO(descriptor, "r+")
        self.descriptor = descriptor
        self._write_behind = system.WriteBehind(descriptor)
        # Whatever the system has cached of this range came from the medium after the last write and sync.
        self._fresh = range(0)
        self._reopen = None

    @contextmanager
    def exchanged(self, open_writer: Callable[[], int], open_reader: Callable[[], int]) -> Iterator["_Channel"]:
        """Never with both open. Other threads wait during each exchange, and read through the writer in between."""
        try:
            with self._lock:
                if self._is_closed:
                    raise _NotOpen(errno.EBADF, "The disk has been closed")
                self._file.close()
                self._reopen = open_reader
                self._take(open_writer())
            yield self
        finally:
            with self._lock:
                self._file.close()
                self._reopen = open_reader
                deadline = time.monotonic() + _REOPEN_PATIENCE_SECONDS
                while not self._try_to_be_open() and not self._is_closed and time.monotonic() < deadline:
                    time.sleep(0.05)

    def _try_to_be_open(self) -> bool:
        if self._reopen and not self._is_closed:
            with suppress(OSError):
                self._take(self._reopen())
        return not self._file.closed

    def read(self, offset: int, size: int) -> bytes:
        with self._lock:
            if not self._try_to_be_open():
                raise _NotOpen(errno.EBADF, "The disk has been closed")
            start = offset - offset % self._alignment
            self._file.seek(start)
            if not self._is_block_device:
                return self._file.read(size)
            length = round_up(offset + size - start, self._alignment)
            with mmap.mmap(-1, length) as buffer:
                arrived = self._file.readinto(buffer)
                return buffer[offset - start : min(arrived, offset - start + size)]

    def read_medium(self, offset: int, size: int) -> bytes:
        if offset not in self._fresh or offset + size > self._fresh.stop:
            # Forgetting before each read of a stream would also undo the system's reading ahead.
            fresh_size = max(size, _STREAM_STEP_SIZE if size >= system.LEAST_STREAM_READ_SIZE else 0)
            if len(self._fresh) >= _STREAM_STEP_SIZE:
                system.release_cached(self.descriptor, self._fresh.start, self._fresh.stop)
            system.forget_cached(self.descriptor, offset, fresh_size)
            self._fresh = range(offset, offset + fresh_size)
        return self.read(offset, size)

    def write(self, offset: int, data: bytes) -> None:
        self._fresh = range(0)
        with self._lock:
            self._file.seek(offset)
            if self._is_block_device:
                with mmap.mmap(-1, len(data)) as buffer:
                    buffer.write(data)
                    accepted = self._file.write(buffer)
            else:
                accepted = self._file.write(data)
                self._write_behind.note(len(data))
        if accepted != len(data):
            raise OSError(errno.EIO, "Only part of a write was accepted")

    def sync(self) -> None:
        self._fresh = range(0)
        system.sync(self.descriptor, self._is_block_device)

    def next_data(self, offset: int, end: int) -> tuple[int, int]:
        with self._lock:
            return (offset, end) if self._is_block_device else system.next_data(self.descriptor, offset, end)

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._file.close()


def _file_id(status: os.stat_result) -> str:
    return f"{status.st_dev}:{status.st_ino}"


def file_id_at(path: str) -> str:
    try:
        return _file_id(os.stat(path))
    except OSError:
        return ""


def _is_block_device(path: str) -> bool:
    if system.is_windows_device(path):
        return True
    mode = os.stat(path).st_mode
    if stat.S_ISDIR(mode):
        raise FatviewError(f"{path} is a folder, not a disk image")
    if stat.S_ISBLK(mode) or (sys.platform == "darwin" and path.startswith("/dev/rdisk")):
        return True
    if not stat.S_ISREG(mode):
        raise FatviewError(f"{path} is neither a file nor a block device")
    return False


class FileDevice(Device):
    """Open read-only, except inside `writer`."""

    def __init__(self, path: str) -> None:
        self.name = path
        self.path = path if system.is_windows_device(path) else os.path.realpath(path)
        self.reopen = lambda: FileDevice(path)
        self._unreadable_offsets: set[int] = set()
        try:
            self.is_block_device = _is_block_device(path)
            descriptor = self._open(os.O_RDONLY)
        except OSError as error:
            raise FatviewError(f"cannot open {path}: {self._advice(error, 'read')}") from error
        try:
            self._measure(descriptor)
        except BaseException:
            os.close(descriptor)
            raise
        self._channel = self._channel_over(descriptor)

    def _open(self, flags: int) -> int:
        uncached = system.UNCACHED if self.is_block_device else 0
        return system.open_disk_file(self.path, flags | uncached)

    def _channel_over(self, descriptor: int) -> _Channel:
        return _Channel(descriptor, self.sector_size if self.is_block_device else 1)

    def _measure(self, descriptor: int) -> None:
        if self.is_block_device:
            try:
                shape = system.device_shape(descriptor)
            except OSError as error:
                raise FatviewError(f"cannot learn the size of {self.name}: {reason(error)}") from error
            self.size, self.sector_size = shape.size, shape.sector_size
            self.physical_sector_size = max(shape.physical_sector_size, shape.sector_size)
            if shape.write_protected:
                self.read_only_reason = _WRITE_PROTECTED
            if system.is_windows_device(self.path):
                self.read_only_reason = "raw devices are read-only on Windows; edit an image of it"
        else:
            status = os.fstat(descriptor)
            self.size, self.file_id = status.st_size, _file_id(status)
        if not self.size:
            raise FatviewError(f"{self.name} is empty" + ("; is a card inserted?" if self.is_block_device else ""))

    def _advice(self, error: OSError, access: str) -> str:
        if error.errno in (errno.EACCES, errno.EPERM):
            if self.is_block_device:
                return f"permission denied; run fatview with sudo, or get {access} access to the device"
            return f"permission denied; you need {access} access to the file, or a copy of it"
        if error.errno == errno.EROFS:
            return _WRITE_PROTECTED if self.is_block_device else "it lies on a read-only file system; edit a copy"
        if error.errno == errno.EBUSY and not isinstance(error, exclusion.InUse):
            return "the system, another fatview or another program is using it; unmount it or close that program"
        # Windows has several sayings for it.
        return "no such file or directory" if error.errno == errno.ENOENT else reason(error)

    def read(self, offset: int, size: int) -> bytes:
        end = min(offset + size, self.size)
        if offset < 0 or offset >= end:
            return b""
        # A failing drive can take seconds over a bad sector, so each is asked for only once.
        for bad in tuple(self._unreadable_offsets):
            if offset < bad + self.sector_size and bad < end:
                end = bad
        try:
            data = self._channel.read(offset, end - offset) if end > offset else b""
        except OSError:
            data = b""
        return data + self._read_until_error(offset + len(data), end) if offset + len(data) < end else data

    def read_once(self, offset: int, size: int) -> bytes:
        data = self.read(offset, size)
        if data and not self.is_block_device:
            system.advise_streaming(self._channel.descriptor, offset, size)
        return data

    def _read_until_error(self, offset: int, end: int) -> bytes:
        data = bytearray()
        while offset < end:
            sector_offset = offset - offset % self.sector_size
            size = min(sector_offset + self.sector_size, end) - offset
            try:
                piece = self._channel.read(offset, size)
            except _NotOpen:
                break
            except OSError:
                self._unreadable_offsets.add(sector_offset)
                break
            data += piece
            if len(piece) < size:
                break
            offset += size
        return bytes(data)

    def data_ranges(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        while start < end:
            first, start = self._channel.next_data(start, end)
            if first < start:
                yield max(first - first % BLOCK_SIZE, 0), start

    def missing_ranges(self, start: int, end: int) -> list[tuple[int, int]]:
        sectors = [(offset, offset + self.sector_size) for offset in tuple(self._unreadable_offsets)]
        return merged_ranges(sectors, start, min(end, self.size))

    def forget_faults(self) -> None:
        self._unreadable_offsets.clear()

    @contextmanager
    def writer(self) -> Iterator[Writer]:
        refusal = f"cannot write to {self.name}"
        if self.read_only_reason:
            raise CommitError(f"{refusal}: {self.read_only_reason}")
        with ExitStack() as held:
            try:
                held.enter_context(exclusion.unmounted(self.path))
                channel = held.enter_context(self._writing_channel())
                exclusion.lock(channel.descriptor)
                self._check_is_unchanged(channel.descriptor, refusal)
            except OSError as error:
                raise CommitError(f"{refusal}: {self._advice(error, 'write')}") from error
            yield channel

    def _writing_channel(self) -> AbstractContextManager[_Channel]:
        open_writer = partial(self._open, os.O_RDWR | system.exclusive_flag(self.is_block_device))
        if system.writes_alone(self.is_block_device):
            return self._channel.exchanged(open_writer, self._open_reader_again)
        return closing(self._channel_over(open_writer()))

    def _open_reader_again(self) -> int:
        """The name may have gone to another disk since."""
        descriptor = self._open(os.O_RDONLY)
        try:
            if system.device_shape(descriptor).size != self.size:
                raise OSError(errno.ENXIO, "Another disk has its name")
        except OSError:
            os.close(descriptor)
            raise
        return descriptor

    def _check_is_unchanged(self, descriptor: int, refusal: str) -> None:
        if self.is_block_device:
            shape = system.device_shape(descriptor)
            if shape.write_protected:
                raise CommitError(f"{refusal}: {_WRITE_PROTECTED}")
            is_same = shape.size == self.size
        else:
            status = os.fstat(descriptor)
            is_same = (status.st_size, _file_id(status)) == (self.size, self.file_id)
        if not is_same:
            raise CommitError(f"{refusal}: it was replaced or resized after it was opened; reload it")

    def close(self) -> None:
        self._channel.close()
