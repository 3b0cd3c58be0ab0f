"""Replacing bytes, whatever they are part of."""

import os

from fatview.disk.disk import Disk
from fatview.disk.model import Extent
from fatview.errors import InputError
from fatview.storage.edits import Edit
from fatview.storage.snapshot import Patch
from fatview.tasks.operations.guards import check_edit_size
from fatview.tasks.operations.host_files import read_host_file
from fatview.tasks.operations.outcome import Outcome
from fatview.text import count
from fatview.units import ceil_div


def write_bytes(disk: Disk, offset: int, data: bytes, *, verb: str = "write", source: str = "") -> Outcome:
    if offset < 0 or offset + len(data) > disk.size:
        raise InputError(f"the edit reaches past the end of the disk, which has {disk.size:,} bytes")
    origin = f" from {source}" if source else ""
    return Outcome(Edit(f"{verb} {count(len(data), 'byte')}{origin} at 0x{offset:X}", (Patch(offset, data),)))


def fill_bytes(disk: Disk, extent: Extent, pattern: bytes) -> Outcome:
    check_edit_size(extent.size)
    data = (pattern * ceil_div(extent.size, len(pattern)))[: extent.size]
    return write_bytes(disk, extent.offset, data, verb="fill")


def load_bytes(disk: Disk, path: str, target: Extent, whole: Extent | None = None) -> Outcome:
    """The file must fill `target`, or else `whole`, the structure around it, of which only the target is taken.

    A target of no size takes the file as it is.
    """
    data = read_host_file(path)
    if whole and len(data) == whole.size:
        data = data[target.offset - whole.offset :][: target.size]
    if target.size and len(data) != target.size:
        sizes = f"{target.size:,}" + (f" or {whole.size:,}" if whole and whole.size != target.size else "")
        raise InputError(f"{path} has {count(len(data), 'byte')}, but {sizes} are needed here")
    return write_bytes(disk, target.offset, data, verb="load", source=os.path.basename(path))
