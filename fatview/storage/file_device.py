"""Image files and block devices."""

import errno
import mmap
import os
import stat
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from fatview.errors import CommitError, FatviewError, reason
from fatview.storage import mounts, system
from fatview.storage.device import BLOCK_SIZE, Device, Writer
from fatview.storage.ranges import merged_ranges
from fatview.units import round_up

# udev holds a shared lock for a moment whenever it probes a device.
_LOCK_PATIENCE_SECONDS = 1.0
_STREAM_STEP_SIZE = 32 << 20
_WRITE_PROTECTED = "it is write-protected; check the lock switch on the card or its adapter"


class _Channel:
    """An open descriptor. On a block device all I/O is whole sectors from aligned memory, past the page cache."""

    def __init__(self, descriptor: int, alignment: int) -> None:
        self._file = open(descriptor, "r+b", buffering=0)  # noqa: SIM115 - open as long as the device is
        self.descriptor = descriptor
        self._alignment = alignment
        self._is_block_device = alignment > 1
        self._lock = threading.Lock()
        self._write_behind = system.WriteBehind(descriptor)
        # Whatever the system has cached of this range came from the medium after the last write and sync.
        self._fresh = range(0)

    def read(self, offset: int, size: int) -> bytes:
        with self._lock:
            if self._file.closed:
                raise OSError(errno.EBADF, "The disk has been closed")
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
        if error.errno == errno.EBUSY:
            return "the system, another fatview or another program is using it; unmount it or close that program"
        return reason(error)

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
        try:
            if mount_point := mounts.mount_point(self.path):
                raise CommitError(f"{refusal}: it is mounted at {mount_point}; unmount it first")
            channel = self._channel_over(self._open(os.O_RDWR | system.exclusive_flag(self.is_block_device)))
        except OSError as error:
            raise CommitError(f"{refusal}: {self._advice(error, 'write')}") from error
        try:
            try:
                self._claim(channel.descriptor, refusal)
            except OSError as error:
                raise CommitError(f"{refusal}: {reason(error)}") from error
            yield channel
        finally:
            channel.close()

    def _claim(self, descriptor: int, refusal: str) -> None:
        deadline = time.monotonic() + _LOCK_PATIENCE_SECONDS
        while not system.try_lock(descriptor):
            if time.monotonic() > deadline:
                raise CommitError(f"{refusal}: another fatview or another program has locked it; try again")
            time.sleep(0.05)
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
