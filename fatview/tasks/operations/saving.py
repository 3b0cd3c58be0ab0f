"""Saving bytes of the disk, pending edits included, to a new file."""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from typing import NamedTuple

from fatview.disk.byte_order import ByteOrder
from fatview.disk.disk import Disk
from fatview.disk.model import Extent
from fatview.errors import FatviewError, InputError, reason
from fatview.progress import Progress, current_progress
from fatview.storage.device import Device
from fatview.storage.rescue_map import UNREAD, default_map_path
from fatview.storage.snapshot import Snapshot, merged_ranges
from fatview.storage.sparse import make_sparse, write_sparse
from fatview.tasks.destination import check_destination
from fatview.tasks.imaging.copier import Copier
from fatview.tasks.imaging.image import Image, open_image
from fatview.text import count, human_size

_CHUNK_SIZE = 1 << 20


class SavedImage(NamedTuple):
    missing_size: int
    # None if no map was kept.
    map_path: str | None
    # Why the image is not the whole disk, if it is not.
    shortfall: str


def save_image(disk: Disk, path: str, progress: Progress = current_progress, map_path: str | None = None) -> SavedImage:
    """The whole disk as a raw image, as far as it can be read. A copy that was stopped goes on from its map."""
    is_map_wanted = map_path is not None
    map_path = default_map_path(path) if map_path is None else map_path
    try:
        with closing(open_image(disk, path, map_path)) as image:
            _copy(disk, image, progress)
            missing_size = image.map.total(UNREAD, disk.size)
            keeps_map = is_map_wanted or image.is_resumed or missing_size > 0
            if keeps_map:
                image.checkpoint()
            else:
                os.unlink(map_path)
    except OSError as error:
        raise _cannot_write(path, error) from error
    fault = _container_fault(disk.snapshot.device)
    if not missing_size:
        if fault:
            raise FatviewError(f"{path} was saved, but {fault}")
        return SavedImage(0, map_path if keeps_map else None, "")
    places = len(merged_ranges(image.map.ranges(UNREAD, disk.size), 0, disk.size))
    shortfall = (
        f"{path} was saved, but {human_size(missing_size)} in {count(places, 'place')} could not be read; "
        f"open it with --map {map_path}, or that reads as zeros"
    )
    return SavedImage(missing_size, map_path, f"{shortfall}; and {fault}" if fault else shortfall)


def can_resume(path: str, map_path: str | None = None) -> bool:
    """Whether there is an image with a map. `save_image` looks closer."""
    return os.path.isfile(path) and os.path.isfile(map_path or default_map_path(path))


def _copy(disk: Disk, image: Image, progress: Progress) -> None:
    try:
        Copier(disk.snapshot, image, progress).run()
    except BaseException:
        # If this fails too, the last map stands, which claims less.
        with suppress(OSError, FatviewError):
            image.checkpoint()
        raise


def _container_fault(device: Device) -> str:
    return device.remark if device.is_damaged else device.verify()


def _cannot_write(path: str, error: OSError) -> FatviewError:
    cause = "it already exists" if isinstance(error, FileExistsError) else reason(error)
    return FatviewError(f"cannot write {path}: {cause}")


def save_bytes(disk: Disk, extent: Extent, path: str, progress: Progress = current_progress) -> list[str]:
    return save_extents(disk, [extent], path, progress)


def save_extents(disk: Disk, extents: Sequence[Extent], path: str, progress: Progress = current_progress) -> list[str]:
    """Returns the warnings. What a damaged container gave is kept, as the best there is, but it is an error."""
    device = disk.snapshot.device
    _write_joined(disk.snapshot, extents, path, progress)
    if sum(extent.size for extent in extents) < disk.size:
        # Verifying reads the whole image, which is too much to ask for one sector.
        return [device.unverified_caveat] if device.unverified_caveat else []
    if fault := _container_fault(device):
        raise FatviewError(f"{path} was saved, but {fault}")
    return []


def write_sparse_file(snapshot: Snapshot, extent: Extent, path: str, progress: Progress = current_progress) -> None:
    _write_joined(snapshot, [extent], path, progress)


def _write_joined(snapshot: Snapshot, extents: Sequence[Extent], path: str, progress: Progress) -> None:
    """An existing file is never replaced, and one that could not be finished is removed."""
    if (excess := max(extent.end for extent in extents) - snapshot.size) > 0:
        raise InputError(f"the disk ends {count(excess, 'byte')} before that does")
    order = ByteOrder(extents)
    check_destination(snapshot.device, path)
    try:
        file = open(path, "xb")  # noqa: SIM115 - removed again only if it was made here
    except OSError as error:
        raise _cannot_write(path, error) from error
    try:
        with file:
            make_sparse(file, order.size)
            for extent, position in zip(extents, order.positions, strict=False):
                for offset, data in _chunks(snapshot, extent):
                    file.seek(position + offset - extent.offset)
                    progress(file.tell(), order.size)
                    write_sparse(file, data)
    except BaseException as error:
        os.unlink(path)
        if isinstance(error, OSError):
            raise _cannot_write(path, error) from error
        raise


def _chunks(snapshot: Snapshot, extent: Extent) -> Iterator[tuple[int, bytes]]:
    """All that may hold anything but zeros, each with its offset."""
    for start, end in snapshot.data_ranges(extent.offset, extent.end):
        for offset in range(start, end, _CHUNK_SIZE):
            size = min(_CHUNK_SIZE, end - offset)
            data = snapshot.read(offset, size)
            if len(data) < size:
                raise FatviewError(f"byte {offset + len(data):,} is unreadable, so nothing was saved")
            yield offset, data
