"""Whether an image is the file that it was at an earlier run, or a copy of that.

Device and inode number tell only for as long as a file system stays mounted. A drive that is plugged in again may get
another device number and mount point. FAT and exFAT have no inodes, so their drivers make up numbers, and may give one
that a file had before to another. The rules are in docs/systems.md.
"""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from fatview.storage import mounts, system
from fatview.storage.file_device import file_id_at

_SECOND_NS = 10**9
# FAT keeps local time, so a change of the time zone moves every file's birth by some quarters of an hour.
_ZONE_STEP_SECONDS = 15 * 60
# As Linux, macOS and Windows name them. Any FUSE driver for a disk is "fuseblk".
_WITHOUT_INODES = {"vfat", "msdos", "exfat", "fuseblk", "fat", "fat32"}
# The first write to a file of a lower layer makes it anew.
_WITHOUT_BIRTHS = {"overlay"}


class ImageIdentity(NamedTuple):
    """The fields with a default are unknown on some systems, and to older records. A block device has only a path."""

    path: str
    file_id: str
    born_ns: int = 0
    # Differs each time that its file system is mounted.
    mounting: str = ""
    # Its path from the top of its file system, and the size of that.
    inner_path: str = ""
    host_size: int = 0

    @property
    def inode(self) -> str:
        return self.file_id.partition(":")[2]


def identity_of(path: str, file_id: str) -> ImageIdentity:
    """Of the file that was opened at this path. If it has left since, no more is known than was given."""
    if file_id and file_id_at(path) == file_id:
        import shutil

        with suppress(OSError):
            folders = Path(path).parents
            top = next((folder for folder in folders if os.path.ismount(folder)), folders[-1])
            born_ns, mounting = system.birth_and_mounting(path)
            inner_path = Path(path).relative_to(top).as_posix()
            return ImageIdentity(path, file_id, born_ns, mounting, inner_path, shutil.disk_usage(folders[0]).total)
    return ImageIdentity(path, file_id)


def is_same_image(recorded: ImageIdentity, present: ImageIdentity) -> bool:
    if not recorded.file_id or not present.file_id:
        return recorded.file_id == present.file_id
    if not _matches(recorded, present):
        return False
    # A clone or snapshot of a whole file system matches too, but then the original is still to be found.
    return file_id_at(recorded.path) == present.file_id or not _is_at(recorded, recorded.path)


def is_in_place(recorded: ImageIdentity, neighbour: ImageIdentity) -> bool:
    """Whether the file is still at its path, or at its place in a neighbour's file system, which may have moved."""
    paths = {recorded.path}
    if recorded.inner_path and neighbour.inner_path:
        top = Path(neighbour.path).parents[neighbour.inner_path.count("/")]
        paths.add(str(top / recorded.inner_path))
    return bool(recorded.file_id) and any(_is_at(recorded, path) for path in paths)


def _is_at(recorded: ImageIdentity, path: str) -> bool:
    file_id = file_id_at(path)
    return bool(file_id) and _matches(recorded, identity_of(path, file_id))


def _matches(recorded: ImageIdentity, present: ImageIdentity) -> bool:
    if recorded == present:
        return True
    host_type = mounts.file_system_type(present.path)
    has_same_id = recorded.file_id == present.file_id
    has_births = bool(recorded.born_ns and present.born_ns) and host_type not in _WITHOUT_BIRTHS
    if not has_births and recorded.mounting and recorded.mounting == present.mounting:
        return has_same_id
    if host_type in _WITHOUT_INODES:
        if has_births and _birth_in_any_zone(recorded) != _birth_in_any_zone(present):
            return False
        return _has_same_place(recorded, present) or (has_births and has_same_id)
    if recorded.inode != present.inode:
        return False
    if has_births:
        return recorded.born_ns == present.born_ns
    return has_same_id or recorded.path == present.path or _has_same_place(recorded, present)


def _birth_in_any_zone(identity: ImageIdentity) -> int:
    # In whole seconds, since a driver may show a finer time than it stores.
    return identity.born_ns // _SECOND_NS % _ZONE_STEP_SECONDS


def _has_same_place(recorded: ImageIdentity, present: ImageIdentity) -> bool:
    if recorded.inner_path and present.inner_path:
        return (recorded.inner_path, recorded.host_size) == (present.inner_path, present.host_size)
    return recorded.path == present.path
