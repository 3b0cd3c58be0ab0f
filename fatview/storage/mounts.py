"""What the system knows about its block devices, found without reading any."""

import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from fatview.storage import system

_SYS_BLOCK = Path("/sys/class/block")
_PROCESSES = Path("/proc")
_MOUNT_TABLE = Path("/proc/self/mountinfo")
# proc_pid_mountinfo(5). Only space, tab, line feed and backslash are escaped, so any other character may be in a path.
_MOUNT_LINE = re.compile(r"^\d+ \d+ (\d+:\d+) [^ ]* ([^ ]*) .*? - ([^ ]*) ([^ ]*) ", re.MULTILINE)
_SYSFS_SECTOR_SIZE = 512


class _Mount(NamedTuple):
    # The device's major and minor number.
    number: str
    source: str
    point: str
    type: str


class ListedDevice(NamedTuple):
    path: str
    size: int | None
    description: str


def list_devices() -> list[ListedDevice]:
    """The machine's whole disks."""
    if sys.platform == "darwin":
        names = [name for name in sorted(os.listdir("/dev")) if re.fullmatch(r"disk\d+", name)]
        return [ListedDevice(f"/dev/{name}", None, "") for name in names]
    devices = []
    for node in _nodes():
        size = int(_attribute(node / "size") or 0) * _SYSFS_SECTOR_SIZE
        if size and not (node / "partition").exists() and not node.name.startswith(("ram", "zram")):
            notes = [
                _attribute(node / "device/model").strip() or _attribute(node / "loop/backing_file"),
                "removable" if _attribute(node / "removable") == "1" else "",
                "mounted" if _mount_point(_family(node)) else "",
            ]
            devices.append(ListedDevice(f"/dev/{node.name}", size, ", ".join(filter(None, notes))))
    return devices


def mount_point(path: str) -> str | None:
    """Where this device, a partition of it, or a loop device over it is mounted."""
    if sys.platform == "darwin":
        return next(iter(_macos_mount_points(path)), None)
    if sys.platform == "linux":
        users = _users_of(path)
        return _mount_point(users, image_path=path) or _mount_point_elsewhere(users)
    return None


def file_system_type(path: str) -> str:
    """In lower case, of the file system that holds this real path. Empty if it is not known."""
    if sys.platform == "win32":
        from fatview.storage import windows

        with suppress(OSError):
            return windows.file_system_of(path).lower()
    mount = _mount_of(Path(path))
    return mount.type if mount else ""


def other_loops(path: str) -> list[str]:
    """The loop devices over the bytes of this path, but for the one that it is, or is a partition of."""
    if sys.platform == "linux":
        own_number = _number(os.stat(path).st_rdev)
        loops = (node for node in _users_of(path) if (node / "loop").is_dir())
        others = (loop for loop in loops if own_number not in map(_attribute, [loop / "dev", *loop.glob("*/dev")]))
        return sorted({f"/dev/{loop.name}" for loop in others})
    return []


def other_names(path: str) -> list[str]:
    """The partitions, whole disks, loop devices and image files that share bytes with this path."""
    try:
        nodes = _users_of(path) if sys.platform == "linux" else []
    except OSError:
        return []
    names = {name for node in nodes for name in (f"/dev/{node.name}", _attribute(node / "loop/backing_file"))}
    return sorted(names - {"", path})


def holds(path: str, place: Path) -> bool:
    """Whether a file or folder, which need not exist yet, is stored on this device or image."""
    place = Path(os.path.realpath(place))
    existing = next(parent for parent in (place, *place.parents) if parent.exists())
    if sys.platform == "linux":
        return _linux_holds(path, existing)
    if sys.platform == "darwin":
        return any(os.stat(point).st_dev == existing.stat().st_dev for point in _macos_mount_points(path))
    # On Windows, only a volume that was opened by its drive letter is known.
    return bool(existing.drive) and path.upper().rstrip("\\") == "\\\\.\\" + existing.drive.upper()


def _linux_holds(path: str, existing: Path) -> bool:
    users = _users_of(path)
    number = _number(existing.stat().st_dev)
    if number in {_attribute(node / "dev") for node in users}:
        return True
    # FUSE and btrfs mounts carry a made-up device number, and a FUSE driver may read an image without a loop device.
    names = {os.path.realpath(path), *(f"/dev/{node.name}" for node in users)}
    mount = _mount_of(existing)
    return mount is not None and os.path.isabs(mount.source) and os.path.realpath(mount.source) in names


def _mount_of(place: Path) -> _Mount | None:
    """The deepest mount above it; of several at one point, the last, which hides the others."""
    mounts = _macos_mounts() if sys.platform == "darwin" else _mounts()
    above = [mount for mount in mounts if place.is_relative_to(mount.point)]
    return max(reversed(above), key=lambda mount: len(mount.point), default=None)


def _nodes() -> list[Path]:
    return sorted(_SYS_BLOCK.iterdir()) if _SYS_BLOCK.is_dir() else []


def _attribute(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes()).removesuffix("\n")
    except OSError:
        return ""


def _number(device: int) -> str:
    if sys.platform == "linux":
        return f"{os.major(device)}:{os.minor(device)}"
    return ""


def _users_of(path: str) -> list[Path]:
    """Every block device through which the bytes of this path can be reached."""
    status = os.stat(path)
    if not stat.S_ISBLK(status.st_mode):
        return list(_loops_over(path))
    users = []
    for node in _nodes():
        if _attribute(node / "dev") == _number(getattr(status, "st_rdev", 0)):
            users += _family(node)
            if (node / "partition").exists():
                users.append(node.resolve().parent)
            if backing_file := _attribute(node / "loop/backing_file"):
                users += _loops_over(backing_file)
    return users


def _family(node: Path) -> list[Path]:
    """A device, its partitions, and whatever is stacked on them."""
    family = [node]
    for child in (*node.glob("*/partition"), *node.glob("holders/*/dev")):
        family += _family(child.parent.resolve())
    return family + list(_loops_over(f"/dev/{node.name}"))


def _loops_over(path: str) -> Iterator[Path]:
    for node in _SYS_BLOCK.glob("loop*/loop"):
        try:
            is_over = _is_loop_over(node.parent, os.stat(path), os.path.basename(path))
        except OSError:
            continue
        if is_over:
            yield from _family(node.parent)


def _is_loop_over(loop: Path, image: os.stat_result, image_name: str) -> bool:
    backing_file = _attribute(loop / "loop/backing_file")
    with suppress(OSError):
        return os.path.samestat(os.stat(backing_file), image)
    # It was attached by a path that leads nowhere from here, as in a container.
    size = int(_attribute(loop / "size") or 0) * _SYSFS_SECTOR_SIZE
    if not 0 < size <= image.st_size or backing_file.endswith(" (deleted)"):
        return False
    try:
        return system.loop_backing_numbers(f"/dev/{loop.name}") == (image.st_dev, image.st_ino)
    except OSError:
        return os.path.basename(backing_file) == image_name and image.st_size - size < _SYSFS_SECTOR_SIZE


def _mount_point(nodes: list[Path], table: Path | None = None, image_path: str | None = None) -> str | None:
    numbers = {_attribute(node / "dev") for node in nodes}
    # FUSE and btrfs mounts carry a made-up device number, and a FUSE driver may read an image without a loop device.
    sources = {image_path, *(f"/dev/{node.name}" for node in nodes)}
    return next((mount.point for mount in _mounts(table) if mount.number in numbers or mount.source in sources), None)


def _mount_point_elsewhere(nodes: list[Path]) -> str | None:
    """In the mount namespace of any process in sight."""
    for process in filter(str.isdigit, os.listdir(_PROCESSES)) if nodes else ():
        if point := _mount_point(nodes, _PROCESSES / process / "mountinfo"):
            return f"{point} in the mount namespace of process {process}"
    return None


def _mounts(table: Path | None = None) -> Iterator[_Mount]:
    for number, point, type_name, source in _MOUNT_LINE.findall(_attribute(table or _MOUNT_TABLE)):
        yield _Mount(number=number, source=_unescaped(source), point=_unescaped(point), type=type_name)


def _unescaped(word: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), word)


def _macos_mounts() -> list[_Mount]:
    import subprocess

    table = os.fsdecode(subprocess.run(["/sbin/mount"], capture_output=True, check=False).stdout)
    rows = re.findall(r"^(.*?) on (/.*) \((\w+)[^(\n]*\)$", table, re.MULTILINE)
    return [_Mount(number="", source=source, point=point, type=type_name) for source, point, type_name in rows]


def _macos_mount_points(path: str) -> list[str]:
    name = os.path.realpath(path).replace("/dev/rdisk", "/dev/disk")
    return [mount.point for mount in _macos_mounts() if re.fullmatch(rf"{re.escape(name)}(s\d+)*", mount.source)]
