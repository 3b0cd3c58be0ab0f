"""The order in which a failing medium is read.

1. What reads well is taken first, since the medium may not last. A fault is skipped in steps that double.
2. What was skipped is then read in small blocks, and a block is given up at its first fault.
3. What is left is tried last, sector by sector, once.
"""

from fatview.errors import FatviewError
from fatview.progress import Progress
from fatview.storage.rescue_map import UNREAD, Position, Status
from fatview.storage.snapshot import Snapshot, merged_ranges
from fatview.tasks.imaging.image import Image
from fatview.units import round_down

_CHUNK_SIZE = 1 << 20
# The first skip, and the blocks of the second pass: flash and disks seldom fail in smaller pieces.
_SMALL_SIZE = 64 << 10
# A skip grows to this part of the disk at most, so that a good area between two bad ones is found in the first pass.
_SKIPS_PER_DISK = 100
# So many faults in a row may mean that the medium was pulled out, which must not be recorded as bad sectors.
_FAULTS_BEFORE_DOUBT = 1024


class Copier:
    def __init__(self, snapshot: Snapshot, image: Image, progress: Progress) -> None:
        self._snapshot = snapshot
        self._device = snapshot.device
        self._image = image
        self._progress = progress
        self._device.forget_faults()
        # What is missing even now is so by the source's own map. It stays untried, as no read can bring it.
        self._absent = self._device.missing_ranges(0, snapshot.size)
        # The bytes that this run will not come back to.
        self._settled_size = snapshot.size - image.map.total(UNREAD, snapshot.size)
        self._faults_in_a_row = 0

    def run(self) -> None:
        bad_before = self._to_read(Status.BAD)
        self._enter(Status.UNTRIED)
        for start, end in self._to_read(Status.UNTRIED):
            self._settle_holes(start, end)
        self._copy_skipping()
        self._enter(Status.UNTRIED, pass_number=2)
        for start, end in self._to_read(Status.UNTRIED):
            self._copy_small_blocks(start, end)
        self._enter(Status.UNSCRAPED)
        for start, end in [*self._to_read(Status.UNTRIMMED, Status.UNSCRAPED), *bad_before]:
            self._copy_sectors(start, end)
        self._enter(Status.FINISHED)

    def _enter(self, phase: Status, pass_number: int = 1) -> None:
        self._image.position = Position(0, phase, pass_number)

    def _to_read(self, *statuses: Status) -> list[tuple[int, int]]:
        return _without(self._image.map.ranges(statuses, self._snapshot.size), self._absent)

    def _settle_holes(self, start: int, end: int) -> None:
        """Where the source and the image both have a hole, there is nothing to copy."""
        filled = [*self._snapshot.data_ranges(start, end), *self._image.data_ranges(start, end)]
        for hole_start, hole_end in _without([(start, end)], merged_ranges(filled, start, end)):
            self._image.map.mark(hole_start, hole_end, Status.FINISHED)
            self._settled_size += hole_end - hole_start

    def _copy_skipping(self) -> None:
        longest_skip = max(_SMALL_SIZE, round_down(self._snapshot.size // _SKIPS_PER_DISK, _SMALL_SIZE))
        skip = _SMALL_SIZE
        for offset, end in self._to_read(Status.UNTRIED):
            while offset < end:
                chunk_end = min(_next_boundary(offset, _CHUNK_SIZE), end)
                reached = self._copy(offset, chunk_end)
                if reached - offset >= _SMALL_SIZE:
                    skip = _SMALL_SIZE
                offset = reached
                if reached < chunk_end:
                    sector_end = min(_next_boundary(reached, self._device.sector_size), end)
                    self._image.map.mark(reached, sector_end, Status.UNTRIMMED)
                    offset = sector_end + skip
                    skip = min(2 * skip, longest_skip)

    def _copy_small_blocks(self, offset: int, end: int) -> None:
        while offset < end:
            block_end = min(_next_boundary(offset, _SMALL_SIZE), end)
            self._image.map.mark(self._copy(offset, block_end), block_end, Status.UNTRIMMED)
            offset = block_end

    def _copy_sectors(self, offset: int, end: int) -> None:
        while offset < end:
            sector_end = min(_next_boundary(offset, self._device.sector_size), end)
            reached = self._copy(offset, sector_end)
            self._image.map.mark(reached, sector_end, Status.BAD)
            self._settled_size += sector_end - reached
            offset = sector_end

    def _copy(self, offset: int, end: int) -> int:
        """Returns how far it came."""
        self._image.note_position(offset)
        self._progress(self._settled_size, self._snapshot.size)
        data = self._read(offset, end - offset)
        if data:
            self._image.write(offset, data)
            self._settled_size += len(data)
        self._faults_in_a_row = 0 if data else self._faults_in_a_row + 1
        if self._faults_in_a_row >= _FAULTS_BEFORE_DOUBT:
            self._check_still_there()
            self._faults_in_a_row = 0
        return offset + len(data)

    def _read(self, offset: int, size: int) -> bytes:
        self._device.forget_faults()
        return self._snapshot.read_uncached(offset, size)

    def _check_still_there(self) -> None:
        finished = self._image.map.ranges({Status.FINISHED}, self._snapshot.size)
        if not finished:
            return
        # Several, as one of them may have gone bad since.
        good_offsets = [
            offset for start, end in (finished[0], finished[-1]) for offset in (start, (start + end) // 2, end - 1)
        ]
        if not any(self._read(offset, 1) for offset in good_offsets):
            raise FatviewError(f"{self._device.name} no longer gives even what it gave before; connect it anew")


def _next_boundary(offset: int, unit: int) -> int:
    return round_down(offset, unit) + unit


def _without(ranges: list[tuple[int, int]], cuts: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Both are in order, and neither has overlaps."""
    left = []
    index = 0
    for start, end in ranges:
        while index < len(cuts) and cuts[index][0] < end:
            cut_start, cut_end = cuts[index]
            if start < cut_start:
                left.append((start, cut_start))
            start = max(start, cut_end)
            if cut_end > end:
                break
            index += 1
        if start < end:
            left.append((start, end))
    return left
