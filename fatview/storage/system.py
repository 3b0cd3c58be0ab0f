"""Every call that differs between Linux, macOS and Windows."""

import errno
import os
import struct
import sys
import time
from contextlib import suppress
from typing import NamedTuple

if sys.platform == "win32":
    from fatview.storage import windows
else:
    import fcntl

BINARY: int = getattr(os, "O_BINARY", 0)
# Without it, opening a named pipe would wait for ever.
NO_WAIT: int = getattr(os, "O_NONBLOCK", 0)
UNCACHED: int = getattr(os, "O_DIRECT", 0)

LEAST_STREAM_READ_SIZE = 256 << 10
_STREAM_STEP_SIZE = 8 << 20

# linux/fs.h
_BLKROGET, _BLKSSZGET, _BLKPBSZGET = 0x125E, 0x1268, 0x127B
# linux/loop.h; struct loop_info64 begins with the device and inode number of the file.
_LOOP_GET_STATUS64 = 0x4C05
_LOOP_INFO = struct.Struct("QQ216x")
# linux/stat.h; of struct statx, the mask, the time of birth in seconds and nanoseconds, and the mount's id.
_STATX = struct.Struct("=I76xqI52xQ104x")
_STATX_BTIME, _STATX_MNT_ID_UNIQUE = 0x800, 0x4000
# Linux's struct flock: type, whence, start, length and process.
_FLOCK = struct.Struct("hhqqi0q")
# QEMU's block/file-posix.c locks byte 100 + n to use permission n, and byte 200 + n to deny it to others.
_QEMU_LOCK_BYTES = range(100, 300)
# macOS sys/disk.h
_DKIOCGETBLOCKSIZE, _DKIOCGETBLOCKCOUNT = 0x40046418, 0x40086419
_DKIOCISWRITABLE, _DKIOCGETPHYSICALBLOCKSIZE, _DKIOCSYNCHRONIZECACHE = 0x4004641D, 0x4004644D, 0x20006416
# winioctl.h
_IOCTL_DISK_GET_DRIVE_GEOMETRY, _IOCTL_DISK_GET_LENGTH_INFO = 0x70000, 0x7405C
_FSCTL_SET_SPARSE = 0x900C4
_WINDOWS_REPLACE_ATTEMPTS = 20


class DeviceShape(NamedTuple):
    size: int
    sector_size: int
    physical_sector_size: int
    write_protected: bool


def is_windows_device(path: str) -> bool:
    return sys.platform == "win32" and path.startswith("\\\\.\\")


def open_disk_file(path: str, flags: int) -> int:
    """An image or device that exists. EBUSY means that another's use of it forbids this one."""
    if sys.platform == "win32":
        return windows.open_existing(path, for_writing=bool(flags & os.O_RDWR))
    else:  # noqa: RET505 - mypy skips only a branch that is written out
        return os.open(uncached_path(path), flags)


def device_shape(descriptor: int) -> DeviceShape:
    """Ask the kernel about a block device."""

    def ask(request: int, layout: str = "I") -> int:
        return int(struct.unpack(layout, _control(descriptor, request, struct.calcsize(layout)))[0])

    if sys.platform == "win32":
        sector_size = ask(_IOCTL_DISK_GET_DRIVE_GEOMETRY, "20xI")
        return DeviceShape(ask(_IOCTL_DISK_GET_LENGTH_INFO, "q"), sector_size, sector_size, False)
    if sys.platform == "darwin":
        sector_size = ask(_DKIOCGETBLOCKSIZE)
        size = sector_size * ask(_DKIOCGETBLOCKCOUNT, "Q")
        return DeviceShape(size, sector_size, ask(_DKIOCGETPHYSICALBLOCKSIZE), not ask(_DKIOCISWRITABLE))
    return DeviceShape(os.lseek(descriptor, 0, os.SEEK_END), ask(_BLKSSZGET), ask(_BLKPBSZGET), bool(ask(_BLKROGET)))


def _control(descriptor: int, request: int, size: int) -> bytes:
    if sys.platform == "win32":
        return windows.control(descriptor, request, size)
    else:  # noqa: RET505 - mypy skips only a branch that is written out
        return fcntl.ioctl(descriptor, request, bytes(size))


def try_lock(descriptor: int) -> bool:
    """Take the exclusive lock that lasts until the descriptor is closed. False if someone else holds it."""
    try:
        if sys.platform == "win32":
            windows.lock(descriptor)
        else:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def try_range_lock(descriptor: int) -> bool:
    """Keep QEMU out until the descriptor is closed. False if anyone else has a lock on a range of the file.

    Only on Linux are these locks blind to that of `try_lock`.
    """
    if sys.platform == "linux":
        ours = _FLOCK.pack(fcntl.F_RDLCK, os.SEEK_SET, _QEMU_LOCK_BYTES.start, len(_QEMU_LOCK_BYTES), 0)
        whole_file = _FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, 0, 0, 0)
        try:
            # As QEMU does: lock, and then look, so that of two who come at once at least one sees the other.
            fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, ours)
            return bool(_FLOCK.unpack(fcntl.fcntl(descriptor, fcntl.F_OFD_GETLK, whole_file))[0] == fcntl.F_UNLCK)
        except OSError as error:
            # Any other error means a file system without such locks.
            return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True


def sync(descriptor: int, is_block_device: bool = False) -> None:
    """Return once the written bytes are on the medium."""
    if sys.platform == "darwin":
        # fsync on macOS leaves the bytes in the drive's own cache.
        try:
            if is_block_device:
                os.fsync(descriptor)
                fcntl.ioctl(descriptor, _DKIOCSYNCHRONIZECACHE)
            else:
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:
            if error.errno not in (errno.ENOTSUP, errno.ENOTTY, errno.EINVAL):
                raise
    os.fsync(descriptor)


def replace(source: str, target: str) -> None:
    """Rename over the target. With `sync_folder` after it, the new name is durable."""
    if sys.platform == "win32":
        for attempts_left in reversed(range(_WINDOWS_REPLACE_ATTEMPTS)):
            try:
                return windows.replace_durably(source, target)
            except OSError as error:
                # Any reader of either file is in the way for a moment, such as a virus scanner or another fatview.
                if not attempts_left or error.errno not in (errno.EACCES, errno.EBUSY):
                    raise
                time.sleep(0.05)
    return os.replace(source, target)


def sync_folder(path: str) -> None:
    """Make a folder's list of names durable. Windows has no call for it, and `replace` writes through instead."""
    if sys.platform != "win32":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)


def forget_cached(descriptor: int, offset: int, size: int) -> None:
    """Make the next read of this range come from the medium, where the system allows it."""
    if sys.platform == "linux":
        # The kernel keeps any folio that the range covers only in part, and folios reach 2 MiB.
        margin = 2 << 20
        start = offset - offset % margin
        os.posix_fadvise(descriptor, start, offset + size - start + margin, os.POSIX_FADV_DONTNEED)
    elif sys.platform == "darwin":
        fcntl.fcntl(descriptor, fcntl.F_NOCACHE, 1)


def release_cached(descriptor: int, start: int, end: int) -> None:
    """Begin writing this range out, and give up its pages, so that a stream of gigabytes does not fill the memory."""
    if sys.platform == "linux" and start < end:
        with suppress(OSError):  # It is only advice.
            os.posix_fadvise(descriptor, start, end - start, os.POSIX_FADV_DONTNEED)


def advise_streaming(descriptor: int, offset: int, size: int) -> None:
    """After a large read of a stream: what lies behind is not needed again, and what follows will be soon."""
    if sys.platform == "linux" and size >= LEAST_STREAM_READ_SIZE:
        release_cached(descriptor, max(0, offset - 2 * _STREAM_STEP_SIZE), offset - _STREAM_STEP_SIZE)
        with suppress(OSError):
            os.posix_fadvise(descriptor, offset + size, 4 * size, os.POSIX_FADV_WILLNEED)


class WriteBehind:
    """Told of each write of a stream, it keeps the system's cache from growing with them."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._unreleased_size = 0

    def note(self, size: int) -> None:
        self._unreleased_size += size
        if self._unreleased_size >= _STREAM_STEP_SIZE:
            self._unreleased_size = 0
            release_cached(self._descriptor, 0, os.lseek(self._descriptor, 0, os.SEEK_CUR))


def uncached_path(path: str) -> str:
    """On macOS, the raw twin of a disk, which has no buffer cache."""
    if sys.platform == "darwin" and path.startswith("/dev/disk"):
        return "/dev/r" + path.removeprefix("/dev/")
    return path


def exclusive_flag(is_block_device: bool) -> int:
    """The open flag with which the kernel itself refuses a device that is in use."""
    if not is_block_device:
        return 0
    return os.O_EXCL if sys.platform == "linux" else getattr(os, "O_EXLOCK", 0) | NO_WAIT


def writes_alone(is_block_device: bool) -> bool:
    """Whether the exclusive open fails beside any other descriptor, even this program's own reader.

    See `dkopen` and `DK_ADD_ACCESS` in Apple's IOMediaBSDClient.cpp.
    """
    return is_block_device and sys.platform == "darwin"


def loop_backing_numbers(path: str) -> tuple[int, int]:
    """The device and inode number of the file behind a loop device."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        device, inode = _LOOP_INFO.unpack(_control(descriptor, _LOOP_GET_STATUS64, _LOOP_INFO.size))
        return device, inode
    finally:
        os.close(descriptor)


def birth_and_mounting(path: str) -> tuple[int, str]:
    """When a file was made, in nanoseconds, and a text that lasts until its file system is unmounted, where known."""
    if sys.platform == "linux":
        return _ask_statx(path)
    status = os.stat(path)
    if sys.platform == "win32":
        # Before Python 3.12, it goes by the other name.
        born_ns = getattr(status, "st_birthtime_ns", status.st_ctime_ns)
        # Where none is kept, as under Wine, the time of the last write stands in.
        return (0 if born_ns == status.st_mtime_ns else born_ns), ""
    return round(getattr(status, "st_birthtime", 0) * 10**6) * 1000, ""


def _ask_statx(path: str) -> tuple[int, str]:
    import ctypes

    answer = ctypes.create_string_buffer(_STATX.size)
    statx = getattr(ctypes.CDLL(None), "statx", None)
    # The path is absolute, so no folder's descriptor is needed.
    if not statx or statx(-1, os.fsencode(path), 0, _STATX_BTIME | _STATX_MNT_ID_UNIQUE, answer):
        return 0, ""
    known, seconds, nanoseconds, mount_id = _STATX.unpack(answer.raw)
    born_ns = seconds * 10**9 + nanoseconds if known & _STATX_BTIME else 0
    if known & _STATX_MNT_ID_UNIQUE:
        # The ids begin anew at each boot.
        with suppress(OSError), open("/proc/sys/kernel/random/boot_id") as boot_id:
            return born_ns, f"{boot_id.read().strip()}:{mount_id}"
    return born_ns, ""


def make_sparse(descriptor: int, size: int) -> None:
    if sys.platform == "win32":
        with suppress(OSError):  # FAT and exFAT have no holes.
            windows.control(descriptor, _FSCTL_SET_SPARSE)
        windows.set_size(descriptor, size)
    else:
        os.ftruncate(descriptor, size)


def next_data(descriptor: int, offset: int, end: int) -> tuple[int, int]:
    """The next stretch of a sparse file that is not a hole; (end, end) if there is none."""
    if sys.platform == "win32":
        return offset, end
    try:
        start = os.lseek(descriptor, offset, os.SEEK_DATA)
        return min(start, end), min(os.lseek(descriptor, start, os.SEEK_HOLE), end)
    except OSError as error:
        return (end, end) if error.errno == errno.ENXIO else (offset, end)
