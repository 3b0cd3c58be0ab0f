"""An image that is being written, and its map.

1. The map on the disk never calls a byte finished that is not safely in the image.
2. From before the first byte is copied until the image is whole, a map lies beside it.
3. An existing file is written to only if a map goes with it, and what that calls finished is like the source.
"""

import os
import time
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import accumulate
from typing import BinaryIO

from fatview.disk.disk import Disk
from fatview.errors import FatviewError, InputError, reason
from fatview.storage import system
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.file_device import FileDevice, file_id_at
from fatview.storage.rescue_map import UNREAD, Position, RescueMap, Status, read_map, write_map
from fatview.storage.sparse import make_sparse, write_sparse
from fatview.tasks.destination import check_destination
from fatview.units import round_down

# A crash loses no more than this much work, and the waits for the disk are few enough not to slow the copy.
_CHECKPOINT_SECONDS = 5.0
# Enough places to tell two disks apart, and too few to wear a failing one.
_SAMPLES = 32


class Image:
    def __init__(self, file: BinaryIO, size: int, map_path: str, earlier_map: RescueMap | None) -> None:
        self._file = file
        self._size = size
        self._map_path = map_path
        self.is_resumed = earlier_map is not None
        self.map = earlier_map or RescueMap()
        self.position = Position(0, Status.UNTRIED)
        self._checkpoint_due = 0.0

    def data_ranges(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """Where an earlier run, or another program, may have left something."""
        if not self.is_resumed:
            return
        # A descriptor of its own, since looking for holes moves the position under the file's buffer.
        with closing(FileDevice(self._file.name)) as device:
            yield from device.data_ranges(start, end)

    def write(self, offset: int, data: bytes) -> None:
        self._file.seek(offset)
        covers_data = self.is_resumed and self._file.read(len(data)) != bytes(len(data))
        self._file.seek(offset)
        if covers_data:
            self._file.write(data)
        else:
            write_sparse(self._file, data)
        self._file.flush()
        self.map.mark(offset, offset + len(data), Status.FINISHED)

    def note_position(self, offset: int) -> None:
        self.position = self.position._replace(offset=offset)
        if time.monotonic() >= self._checkpoint_due:
            self.checkpoint()

    def checkpoint(self) -> None:
        system.sync(self._file.fileno())
        try:
            write_map(self._map_path, self.map, self._size, self.position)
        except OSError as error:
            raise FatviewError(f"cannot write {self._map_path}: {reason(error)}") from error
        self._checkpoint_due = time.monotonic() + _CHECKPOINT_SECONDS

    def close(self) -> None:
        # Every write was flushed, so only one that has failed already can fail here.
        with suppress(OSError):
            self._file.close()


def open_image(disk: Disk, path: str, map_path: str) -> Image:
    """A new image, or an unfinished one of this disk. Raises OSError for the image's file."""
    disk.snapshot.check_sources()
    for destination in (path, map_path):
        check_destination(disk.snapshot.device, destination)
    if os.path.realpath(path) == os.path.realpath(map_path):
        raise InputError(f"the image and its map cannot both be {path}")
    # An empty file is no map yet, as for ddrescue.
    has_map = os.path.exists(map_path) and not (os.path.isfile(map_path) and os.path.getsize(map_path) == 0)
    earlier_map = _map_to_resume(disk, path, map_path) if has_map else None
    file = open(path, "r+b") if has_map else open(path, "xb")  # noqa: SIM115 - the Image closes it
    image = Image(file, disk.size, map_path, earlier_map)
    try:
        if not system.try_lock(file.fileno()):
            raise FatviewError(f"cannot write {path}: another fatview or another program has locked it")
        if earlier_map:
            _check_is_copy(disk, file, earlier_map)
        make_sparse(file, disk.size)
        image.checkpoint()
    except BaseException:
        image.close()
        if not has_map:
            os.unlink(path)
        raise
    return image


def _map_to_resume(disk: Disk, path: str, map_path: str) -> RescueMap:
    device = disk.snapshot.device
    if not os.path.lexists(path):
        raise InputError(
            f"{map_path} already exists, but {path} does not; remove the map or choose another name"
            f" (a map of {device.name} itself is given with --source-map)"
        )
    rescue_map = read_map(map_path)
    if not os.path.isfile(path) or file_id_at(path) == device.file_id or not rescue_map.total(UNREAD, disk.size):
        raise FileExistsError(path)
    finished = rescue_map.ranges({Status.FINISHED}, rescue_map.stated_size)
    finished_end = finished[-1][1] if finished else 0
    if rescue_map.stated_size != disk.size:
        raise InputError(
            f"{map_path} is the map of a disk of {rescue_map.stated_size:,} bytes, but {device.name} has {disk.size:,}"
        )
    # ddrescue leaves an image short if it could not read the end.
    if not finished_end <= os.path.getsize(path) <= disk.size:
        raise InputError(f"{path} has {os.path.getsize(path):,} bytes, so it is not the image that {map_path} is of")
    return rescue_map


def _check_is_copy(disk: Disk, file: BinaryIO, rescue_map: RescueMap) -> None:
    """So that two disks are never mixed in one image, and no other file is written over."""
    finished = rescue_map.ranges({Status.FINISHED}, disk.size)
    for offset, size in _samples(disk, finished) if finished else _first_filled_blocks(file):
        source_bytes = disk.snapshot.read_uncached(offset, size)
        file.seek(offset)
        if file.read(len(source_bytes)) != source_bytes:
            raise InputError(
                f"{file.name} is not a copy of {disk.snapshot.device.name} as it is now: "
                f"they differ in sector {offset // disk.sector_size:,}; choose another name"
            )


def _first_filled_blocks(file: BinaryIO) -> Iterator[tuple[int, int]]:
    """For a map from before the first byte. A disk image and nearly every other file have data at their start."""
    start = file.read(_SAMPLES * BLOCK_SIZE)
    for offset in range(0, len(start), BLOCK_SIZE):
        if any(block := start[offset : offset + BLOCK_SIZE]):
            yield offset, len(block)


def _samples(disk: Disk, finished: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """(offset, size) of finished places: what tells the disk from others, the pending edits, and some all over."""
    changes = disk.snapshot.changes
    offsets = {*(mark.offset for mark in disk.landmarks), *changes.blocks, *(part.offset for part in changes.extents)}
    sizes_before = [0, *accumulate(end - start for start, end in finished)]
    for sample in range(_SAMPLES):
        position = sizes_before[-1] * sample // _SAMPLES
        index = bisect_right(sizes_before, position) - 1
        offsets.add(finished[index][0] + position - sizes_before[index])
    for offset in sorted(offsets):
        index = bisect_right(finished, offset, key=lambda finished_range: finished_range[0]) - 1
        start, end = finished[max(index, 0)]
        if start <= offset < end:
            block_offset = round_down(offset, BLOCK_SIZE)
            first = max(start, block_offset)
            yield first, min(end, block_offset + BLOCK_SIZE) - first
