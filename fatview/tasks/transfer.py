"""Saving bytes of the disk to a file, and loading them back as an edit."""

import os

from fatview.disk.model import Extent
from fatview.errors import FatviewError, InputError, reason
from fatview.progress import Progress, current_progress
from fatview.storage.edits import Edit
from fatview.storage.snapshot import Patch, Snapshot
from fatview.storage.sparse import write_sparse
from fatview.text import count, human_size

# Pending edits are held in memory, with the bytes they replace.
LARGEST_EDIT_SIZE = 64 << 20
_CHUNK_SIZE = 1 << 20


def check_edit_size(size: int) -> None:
    if size > LARGEST_EDIT_SIZE:
        raise InputError(f"that is {human_size(size)}; one edit holds at most {human_size(LARGEST_EDIT_SIZE)}")


def save_bytes(snapshot: Snapshot, extent: Extent, path: str, progress: Progress = current_progress) -> None:
    """With pending edits, into a new file, sparse. A file that could not be finished is removed."""
    if extent.end > snapshot.size:
        raise InputError(f"the disk ends {count(extent.end - snapshot.size, 'byte')} before that does")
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
                    data = snapshot.read(offset, min(_CHUNK_SIZE, end - offset))
                    if len(data) < min(_CHUNK_SIZE, end - offset):
                        raise FatviewError(f"byte {offset + len(data):,} is unreadable, so nothing was saved")
                    file.seek(offset - extent.offset)
                    write_sparse(file, data)
    except BaseException as error:
        os.unlink(path)
        if isinstance(error, OSError):
            raise FatviewError(f"cannot write {path}: {reason(error)}") from error
        raise


def read_host_file(path: str) -> bytes:
    try:
        if not os.path.isfile(path) and os.path.exists(path):
            raise InputError(f"{path} is not a file")
        check_edit_size(os.path.getsize(path))
        with open(path, "rb") as file:
            return file.read()
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from error


def load_edit(path: str, target: Extent, whole: Extent | None = None) -> Edit:
    """The file must fill `target`, or else `whole`, the structure around it, of which only the target is taken.

    A target of no size takes the file as it is.
    """
    data = read_host_file(path)
    if whole and len(data) == whole.size:
        data = data[target.offset - whole.offset :][: target.size]
    if target.size and len(data) != target.size:
        sizes = f"{target.size:,}" + (f" or {whole.size:,}" if whole and whole.size != target.size else "")
        raise InputError(f"{path} has {count(len(data), 'byte')}, but {sizes} are needed here")
    return Edit(
        f"load {count(len(data), 'byte')} from {os.path.basename(path)} at 0x{target.offset:X}",
        (Patch(target.offset, data),),
    )
