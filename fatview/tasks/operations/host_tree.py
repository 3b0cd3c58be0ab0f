"""This machine's files and folders, as items for a volume. No file's bytes are read yet."""

import os
import stat
from collections.abc import Sequence

from fatview.disk import clock
from fatview.disk.filling import NewItem
from fatview.errors import InputError, reason
from fatview.progress import current_progress
from fatview.storage.lazy_bytes import host_bytes
from fatview.structures.names import check_long_name_length
from fatview.tasks.operations.guards import check_name
from fatview.text import well_formed

# A file's device and its number there.
_Identity = tuple[int, int | str]
# As for cp, a path that ends in one of these stands for what is in the folder.
_NAMELESS = ("", os.curdir, os.pardir)


class HostTree:
    """Links are followed, as FAT has none. Each folder is sorted by name, so the host's own order does not matter."""

    def __init__(self, image_path: str) -> None:
        self._image = _identity(image_path, os.stat(image_path)) if os.path.isfile(image_path) else None
        # Each folder that is still to be listed: its path, the list for its items, and it and the folders above it.
        self._waiting: list[tuple[str, list[NewItem], frozenset[_Identity]]] = []
        self.warnings: list[str] = []

    def items(self, paths: Sequence[str], new_name: str | None = None) -> list[NewItem]:
        items: list[NewItem] = []
        for path in paths:
            status = _status(path)
            if _identity(path, status) == self._image:
                raise InputError(f"{path} is the image itself")
            name = new_name or os.path.basename(path.rstrip(os.sep + (os.altsep or "")))
            if name in _NAMELESS and not new_name:
                self._waiting.append((path, items, frozenset([_identity(path, status)])))
            else:
                items.append(self._item(path, name, status, frozenset()))
            while self._waiting:
                self._list(*self._waiting.pop())
        return items

    def _list(self, folder: str, items: list[NewItem], above: frozenset[_Identity]) -> None:
        try:
            names = sorted(os.listdir(folder))
        except OSError as error:
            raise InputError(f"cannot list {folder}: {reason(error)}") from error
        for name in names:
            current_progress(0, 1)
            path = os.path.join(folder, name)
            status = _status(path)
            if _identity(path, status) == self._image:
                self.warnings.append(f"{path} is the image itself, and is left out")
            else:
                items.append(self._item(path, name, status, above))

    def _item(self, path: str, name: str, status: os.stat_result, above: frozenset[_Identity]) -> NewItem:
        _check_name(path, name)
        when = clock.file_time(status.st_mtime)
        if stat.S_ISREG(status.st_mode):
            return NewItem(name, when, host_bytes(path), origin=path)
        if not stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is not a file or a folder")
        if _identity(path, status) in above:
            raise InputError(f"{path} leads back to a folder that it lies in")
        children: list[NewItem] = []
        self._waiting.append((path, children, above | {_identity(path, status)}))
        return NewItem(name, when, children=children, origin=path)


def _identity(path: str, status: os.stat_result) -> _Identity:
    """Some network and virtual drives number no file."""
    return status.st_dev, status.st_ino or os.path.realpath(path)


def _status(path: str) -> os.stat_result:
    try:
        return os.stat(path)
    except OSError as error:
        if isinstance(error, FileNotFoundError) and os.path.islink(path):
            raise InputError(f"{path} is a link to {os.readlink(path)}, which is not there") from error
        raise InputError(f"cannot read {path}: {reason(error)}") from error


def _check_name(path: str, name: str) -> None:
    try:
        if well_formed(name) != name:
            raise InputError("its name is not valid Unicode")
        check_long_name_length(name)
        check_name(name)
    except InputError as error:
        raise InputError(f"cannot import {path}: {error}") from error
