"""Where on the host a copy may go, and under which name."""

import errno
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from fatview.errors import InputError
from fatview.storage import mounts
from fatview.storage.device import Device
from fatview.structures.names import WINDOWS_DEVICE

# What the usual file systems allow.
_LONGEST_NAME_BYTES = 255
# A shortened name leaves room for a number and a suffix such as '.partial'.
_ROOM_FOR_MARKS = 20
_LONGEST_KEPT_EXTENSION = 10
# Separators, controls, lone surrogates, and the marks that turn text round.
_UNSAFE = re.compile(r"[/\\\x00-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")
_UNSAFE_ON_WINDOWS = re.compile(r'[<>:"|?*]|[. ]$')
_Made = TypeVar("_Made")


def check_destination(source: Device, path: str) -> None:
    """Refuse a file or folder that lies on the disk being read: each new byte could land on what is being rescued."""
    try:
        is_on_source = bool(source.path) and mounts.holds(source.path, Path(path))
    except OSError:
        return  # The source has lost its name, or the path cannot be reached, as writing to it will tell.
    if is_on_source:
        raise InputError(
            f"{path} lies on {source.name} itself, so writing there could destroy what is being read; "
            "choose a place on another disk"
        )


def take_folder(source: Device, path: str) -> None:
    """Make a folder, or take a real one from before. Raises FileExistsError for a link or a file."""
    with suppress(FileExistsError):
        os.mkdir(path)
    is_link = os.path.islink(path) or getattr(os.lstat(path), "st_reparse_tag", 0) != 0
    if is_link or not os.path.isdir(path):
        raise FileExistsError
    if os.path.ismount(path):
        check_destination(source, path)


def safe_name(name: str, strict: bool = sys.platform == "win32") -> str:
    """A name that is one harmless step of a path. `strict` keeps to what Windows allows."""
    name = _UNSAFE.sub("_", name)
    if strict:
        if WINDOWS_DEVICE.fullmatch(name):
            name = "_" + name
        name = _UNSAFE_ON_WINDOWS.sub("_", name)
    if not name.strip(". "):
        name = "_" * max(1, len(name))
    if not name.isascii():
        encoding = sys.getfilesystemencoding()
        name = "".join(char if char.encode(encoding, "ignore") else "_" for char in name)
    return name if len(os.fsencode(name)) <= _LONGEST_NAME_BYTES else shortened(name)


def shortened(name: str) -> str:
    stem, extension = os.path.splitext(name)
    extension = extension[:_LONGEST_KEPT_EXTENSION]
    while len(os.fsencode(stem + extension)) > _LONGEST_NAME_BYTES - _ROOM_FOR_MARKS:
        stem = stem[:-1]
    return stem + extension


def marked(name: str, mark: str) -> str:
    """'photo (2).jpg' for the mark 2."""
    stem, extension = os.path.splitext(shortened(name))
    return f"{stem} ({mark}){extension}"


def make_new(folder: str, name: str, make: Callable[[str], _Made]) -> tuple[str, _Made]:
    """Call `make` with paths for this name until it raises no FileExistsError. Returns the path and what was made."""
    path = os.path.join(folder, name)
    number = 1
    while True:
        try:
            return path, make(path)
        except FileExistsError:
            number += 1
            path = os.path.join(folder, marked(name, str(number)))
        except OSError as error:
            # The folder's own file system may be FAT or NTFS, whatever the system is.
            strict_name = safe_name(name, strict=True)
            if error.errno not in (errno.EINVAL, errno.EILSEQ) or name == strict_name:
                raise
            return make_new(folder, strict_name, make)
