"""A disk as it was, kept in memory so that a reload can be compared with it."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager

from fatview.disk.disk import Disk
from fatview.disk.model import Kind
from fatview.errors import CommitError
from fatview.progress import Progress
from fatview.storage.device import BLOCK_SIZE, Device, Writer
from fatview.storage.snapshot import Snapshot, merged_ranges
from fatview.units import round_down

# Room for all of the 64 MiB demo disk.
LARGEST_BASELINE_SIZE = 80 << 20
# Directories lie scattered, and each takes a whole page, so they get as much room again.
_LARGEST_PAGED_SIZE = 2 * LARGEST_BASELINE_SIZE
_PAGE_SIZE = 64 << 10
_ZEROS = bytes(_PAGE_SIZE)


class Baseline:
    """All of a small disk; of a larger one, its tables, boot sectors, FATs and directories."""

    def __init__(self, disk: Disk, progress: Progress) -> None:
        self.size = disk.size
        self.is_whole = disk.size <= LARGEST_BASELINE_SIZE
        # By their offsets; None if they would take too much memory.
        self.pages = _read_pages(disk, self.is_whole, progress)

    def pair_with(self, disk: Disk) -> tuple[Disk, Disk]:
        """The disk then and now, both without pending edits. What was not kept counts as unchanged."""
        pages = self.pages or {}
        device = disk.snapshot.device
        then = _Kept(device, self.size, compared_offsets=pages, pages=pages)
        now = _Kept(device, device.size, compared_offsets=pages, pages={})
        return Disk(Snapshot(then), disk.options), Disk(Snapshot(now), disk.options)


def _read_pages(disk: Disk, is_whole: bool, progress: Progress) -> dict[int, bytes] | None:
    regions = [*disk.partition_table.regions, *(region for volume in disk.volumes for region in volume.regions)]
    spans = [(0, disk.size if is_whole else BLOCK_SIZE)]
    spans += [(region.offset, region.end) for region in regions if region.kind not in (Kind.DATA, Kind.SLACK)]
    # Asked first, since finding the directories takes a cluster map.
    if sum(end - start for start, end in merged_ranges(spans, 0, disk.size)) > LARGEST_BASELINE_SIZE:
        return None
    for volume in disk.volumes:
        spans += [(source.offset, source.end) for source in volume.cluster_map(progress).sources]
    offsets: set[int] = set()
    for start, end in spans:
        offsets.update(range(round_down(start, _PAGE_SIZE), min(end, disk.size), _PAGE_SIZE))
    if len(offsets) * _PAGE_SIZE > _LARGEST_PAGED_SIZE:
        return None
    pages: dict[int, bytes] = {}
    for offset in sorted(offsets):
        progress(len(pages), len(offsets))
        data = disk.snapshot.read_original(offset, _PAGE_SIZE)
        pages[offset] = _ZEROS if data == _ZEROS else data
    return pages


class _Kept(Device):
    """A device with some pages as they were. Only the compared pages count as data."""

    def __init__(self, device: Device, size: int, compared_offsets: Iterable[int], pages: dict[int, bytes]) -> None:
        self.name = device.name
        self.size = size
        self.sector_size = device.sector_size
        self._device = device
        self._compared_offsets = compared_offsets
        self._pages = pages

    def read(self, offset: int, size: int) -> bytes:
        pieces = []
        end = min(offset + size, self.size)
        while offset < end:
            skip = offset % _PAGE_SIZE
            wanted_size = min(_PAGE_SIZE - skip, end - offset)
            page = self._pages.get(offset - skip)
            piece = self._device.read(offset, wanted_size) if page is None else page[skip : skip + wanted_size]
            pieces.append(piece)
            if len(piece) < wanted_size:
                break
            offset += wanted_size
        return b"".join(pieces)

    def data_ranges(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        return ((offset, offset + _PAGE_SIZE) for offset in self._compared_offsets if start - _PAGE_SIZE < offset < end)

    def writer(self) -> AbstractContextManager[Writer]:
        raise CommitError("a disk's earlier state cannot be written")
