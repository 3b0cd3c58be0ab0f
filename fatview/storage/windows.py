"""The calls of kernel32 that Python does not offer. It can be imported on Windows only."""

import ctypes
import errno
import msvcrt
import os
import struct
import sys
from ctypes import wintypes

assert sys.platform == "win32"  # For mypy, which then skips the rest on other systems.

_kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel32.CreateFileW.restype = wintypes.HANDLE
_kernel32.OpenProcess.restype = wintypes.HANDLE

_GENERIC_READ = 0x80000000
_GENERIC_WRITE = 0x40000000
_FILE_SHARE_READ = 1
_FILE_SHARE_WRITE = 2
_FILE_SHARE_DELETE = 4
_OPEN_EXISTING = 3
_INVALID_HANDLE = wintypes.HANDLE(-1).value
_LOCKFILE_FAIL_IMMEDIATELY = 1
_LOCKFILE_EXCLUSIVE_LOCK = 2
_MOVEFILE_REPLACE_EXISTING = 1
_MOVEFILE_WRITE_THROUGH = 8
_FILE_END_OF_FILE_INFO = 6
_SYNCHRONIZE = 0x100000
_WAIT_TIMEOUT = 0x102
_ERROR_ACCESS_DENIED = 5
_ERROR_WRITE_PROTECT = 19
_ERROR_SHARING_VIOLATION = 32
_NAME_SIZE = 1024
# A lock keeps readers out, so it is put on a byte that no disk has.
_LOCK_OFFSET = 1 << 62
# OVERLAPPED: two fields of the system's, the offset, and an event.
_OVERLAPPED = struct.Struct("PPQP")


def _handle(descriptor: int) -> wintypes.HANDLE:
    return wintypes.HANDLE(msvcrt.get_osfhandle(descriptor))


def _last_error() -> OSError:
    code = ctypes.get_last_error()
    # Python would call both of these a lack of permission.
    if code == _ERROR_SHARING_VIOLATION:
        return OSError(errno.EBUSY, "Another program has it open")
    if code == _ERROR_WRITE_PROTECT:
        return OSError(errno.EROFS, "The medium is write-protected")
    return ctypes.WinError(code, ctypes.FormatError(code).rstrip(". "))


def _check(has_succeeded: int) -> None:
    if not has_succeeded:
        raise _last_error()


def open_existing(path: str, for_writing: bool) -> int:
    """A reader hinders nobody, not even in renaming the file. A writer is the only one, or gets EBUSY."""
    if for_writing:
        access = _GENERIC_READ | _GENERIC_WRITE
        sharing = _FILE_SHARE_READ
    else:
        access = _GENERIC_READ
        sharing = _FILE_SHARE_READ | _FILE_SHARE_WRITE | _FILE_SHARE_DELETE
    handle = _kernel32.CreateFileW(path, wintypes.DWORD(access), sharing, None, _OPEN_EXISTING, 0, None)
    _check(handle != _INVALID_HANDLE)
    return msvcrt.open_osfhandle(handle, os.O_NOINHERIT)


def control(descriptor: int, request: int, answer_size: int = 0) -> bytes:
    answer = ctypes.create_string_buffer(answer_size) if answer_size else None
    returned = ctypes.byref(wintypes.DWORD())
    _check(_kernel32.DeviceIoControl(_handle(descriptor), request, None, 0, answer, answer_size, returned, None))
    return answer.raw if answer else b""


def lock(descriptor: int) -> None:
    """Raises PermissionError if it is held. The C runtime's own call would have to seek there, which can fail."""
    flags = _LOCKFILE_EXCLUSIVE_LOCK | _LOCKFILE_FAIL_IMMEDIATELY
    place = ctypes.create_string_buffer(_OVERLAPPED.pack(0, 0, _LOCK_OFFSET, 0))
    _check(_kernel32.LockFileEx(_handle(descriptor), flags, 0, 1, 0, place))


def set_size(descriptor: int, size: int) -> None:
    """The C runtime's own call would write zeros up to there."""
    end = ctypes.c_int64(size)
    handle = _handle(descriptor)
    _check(_kernel32.SetFileInformationByHandle(handle, _FILE_END_OF_FILE_INFO, ctypes.byref(end), ctypes.sizeof(end)))


def replace_durably(source: str, target: str) -> None:
    _check(_kernel32.MoveFileExW(source, target, _MOVEFILE_REPLACE_EXISTING | _MOVEFILE_WRITE_THROUGH))


def file_system_of(path: str) -> str:
    """Such as 'NTFS' or 'FAT32'."""
    root = ctypes.create_unicode_buffer(_NAME_SIZE)
    name = ctypes.create_unicode_buffer(_NAME_SIZE)
    _check(_kernel32.GetVolumePathNameW(path, root, _NAME_SIZE))
    _check(_kernel32.GetVolumeInformationW(root, None, 0, None, None, None, name, _NAME_SIZE))
    return name.value


def is_running(pid: int) -> bool:
    """`os.kill` cannot ask that here, as any signal ends the process."""
    handle = _kernel32.OpenProcess(_SYNCHRONIZE, False, wintypes.DWORD(pid))
    if not handle:
        return ctypes.get_last_error() == _ERROR_ACCESS_DENIED
    try:
        return bool(_kernel32.WaitForSingleObject(wintypes.HANDLE(handle), 0) == _WAIT_TIMEOUT)
    finally:
        _kernel32.CloseHandle(wintypes.HANDLE(handle))
