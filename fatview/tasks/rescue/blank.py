"""Saying why a disk yields no file."""

from collections.abc import Iterator

from fatview.disk.disk import Disk
from fatview.disk.model import Extent, Kind
from fatview.storage.device import BLOCK_SIZE
from fatview.tasks.rescue.sweep import Traces
from fatview.text import human_size

# More than a partition table and an empty file system ever write.
_MOST_BOOKKEEPING_SIZE = 4 << 20
# Such as the backup boot sectors and the case table of an earlier format.
_LEFTOVER_SIZE = 16 << 10
# By which the sweep tells a sector with data.
_HEAD_SIZE = 16


def why_nothing(disk: Disk, traces: Traces) -> str:
    missing_size = sum(end - start for start, end in disk.snapshot.device.missing_ranges(0, disk.size))
    unread = f" Another {human_size(missing_size)} could not be read." if missing_size else ""
    data_size = traces.data_size
    if data_size <= _MOST_BOOKKEEPING_SIZE:
        data_size -= sum(_data_size_in(disk, extent) for extent in _bookkeeping(disk))
    if data_size > _LEFTOVER_SIZE:
        if 2 * data_size > disk.size:
            cause = "It may be encrypted, have another file system, or have been overwritten on purpose."
        else:
            cause = "It may be text or other files whose entries are gone, or belong to another file system."
        found = f"{human_size(data_size)} of the disk hold data, but no directory and no file of a known format."
        return f"{found} {cause}{unread}"
    if 2 * missing_size > disk.size:
        return f"No file is in what was read, but {human_size(missing_size)} of the disk could not be read."
    if 2 * traces.erased_size > disk.size - missing_size:
        cause = "it reads as FF bytes, as flash memory does once a full format, a camera or TRIM has erased it"
    else:
        cause = "it reads as zeros, as it does when new, after a full format, or after TRIM has discarded its data"
    return f"The disk is blank: {cause}. No program can get files back from that.{unread}"


def _bookkeeping(disk: Disk) -> Iterator[Extent]:
    yield from (Extent(region.offset, region.size) for region in disk.partition_table.regions)
    for volume in disk.volumes:
        for region in volume.regions:
            if region.kind in (Kind.FAT, Kind.ROOT):
                yield Extent(region.offset, volume.sector_size)
            elif region.kind == Kind.BOOT:
                yield Extent(region.offset, region.size)
        system = (entry for entry in volume.tree.listing(volume.root).entries if entry.kind == "system")
        for entry in (volume.root, *system):
            yield from volume.extents(volume.chain_of(entry))


def _data_size_in(disk: Disk, extent: Extent) -> int:
    data = disk.snapshot.read(extent.offset, min(extent.size, _MOST_BOOKKEEPING_SIZE))
    heads = (data[start : start + _HEAD_SIZE] for start in range(0, len(data), BLOCK_SIZE))
    return BLOCK_SIZE * sum(any(head) and not head.startswith(b"\xff" * 8) for head in heads)
