"""Saving bytes of the disk, pending edits included, to a new file."""

import os

from fatview.disk.disk import Disk
from fatview.disk.model import Extent
from fatview.errors import FatviewError, InputError, reason
from fatview.progress import Progress, current_progress
from fatview.storage.snapshot import Snapshot
from fatview.storage.sparse import write_sparse
from fatview.tasks.destination import check_destination
from fatview.text import count

_CHUNK_SIZE = 1 << 20


def save_image(disk: Disk, path: str, progress: Progress = current_progress) -> list[str]:
    """The whole disk as a raw image. Returns the warnings."""
    return save_bytes(disk, Extent(0, disk.size), path, progress)


def save_bytes(disk: Disk, extent: Extent, path: str, progress: Progress = current_progress) -> list[str]:
    """Returns the warnings. What a damaged container gave is kept, as the best there is, but it is an error."""
    device = disk.snapshot.device
    write_sparse_file(disk.snapshot, extent, path, progress)
    if extent.size < disk.size:
        # Verifying reads the whole image, which is too much to ask for one sector.
        return [device.unverified_caveat] if device.unverified_caveat else []
    fault = device.remark if device.is_damaged else device.verify()
    if fault:
        raise FatviewError(f"{path} was saved, but {fault}")
    return []


def write_sparse_file(snapshot: Snapshot, extent: Extent, path: str, progress: Progress = current_progress) -> None:
    """An existing file is never replaced, and one that could not be finished is removed."""
    if extent.end > snapshot.size:
        raise InputError(f"the disk ends {count(extent.end - snapshot.size, 'byte')} before that does")
    check_destination(snapshot.device, path)
    try:
        file = open(path, "xb")  # noqa: SIM115 - removed again only if it was made here
    except OSError as error:
        cause = "it already exists" if isinstance(error, FileExistsError) else reason(error)
        raise FatviewError(f"cannot write {path}: {cause}") from error
    try:
        with file:
            file.truncate(extent.size)
            for start, end in snapshot.data_ranges(extent.offset, extent.end):
                for offset in range(start, end, _CHUNK_SIZE):
                    progress(offset - extent.offset, extent.size)
                    size = min(_CHUNK_SIZE, end - offset)
                    data = snapshot.read(offset, size)
                    if len(data) < size:
                        raise FatviewError(f"byte {offset + len(data):,} is unreadable, so nothing was saved")
                    file.seek(offset - extent.offset)
                    write_sparse(file, data)
    except BaseException as error:
        os.unlink(path)
        if isinstance(error, OSError):
            raise FatviewError(f"cannot write {path}: {reason(error)}") from error
        raise
