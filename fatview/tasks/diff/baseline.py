"""A disk as it was, kept in memory so that a reload can be compared with it."""

from collections.abc import Iterator
from contextlib import AbstractContextManager

from fatview.disk.disk import Disk
from fatview.disk.model import Kind
from fatview.errors import CommitError
from fatview.progress import Progress
from fatview.storage.device import Device, Writer
from fatview.storage.snapshot import Snapshot, merged_ranges

LARGEST_BASELINE_SIZE = 80 << 20
_PAGE_SIZE = 64 << 10
_ZEROS = bytes(_PAGE_SIZE)


class Baseline:
    """All of a small disk; of a larger one, its tables, boot sectors, FATs and directories."""

    def __init__(self, disk: Disk, progress: Progress) -> None:
        self.size = disk.size
        self.is_whole = disk.size <= LARGEST_BASELINE_SIZE
        regions = [*disk.partition_table.regions, *(each for volume in disk.volumes for each in volume.regions)]
        spans = [(0, disk.size if self.is_whole else 512)]
        spans += [(each.offset, each.end) for each in regions if each.kind not in (Kind.DATA, Kind.SLACK)]
        self.pages: dict[int, bytes] | None = None
        if sum(end - start for start, end in merged_ranges(spans, 0, disk.size)) > LARGEST_BASELINE_SIZE:
            return
        spans += [(each.offset, each.end) for volume in disk.volumes for each in volume.cluster_map(progress).sources]
        offsets = sorted(
            {
                offset
                for start, end in spans
                for offset in range(start - start % _PAGE_SIZE, min(end, disk.size), _PAGE_SIZE)
            }
        )
        if len(offsets) * _PAGE_SIZE <= 2 * LARGEST_BASELINE_SIZE:
            pages: dict[int, bytes] = {}
            for offset in offsets:
                progress(len(pages), len(offsets))
                data = disk.snapshot.read_original(offset, _PAGE_SIZE)
                pages[offset] = _ZEROS if data == _ZEROS else data
            self.pages = pages

    def pair_with(self, disk: Disk) -> tuple[Disk, Disk]:
        """The disk then and now, both without pending edits. What was not kept counts as unchanged."""
        pages, device = self.pages or {}, disk.snapshot.device
        then, now = _Kept(device, self.size, pages, pages), _Kept(device, device.size, pages, {})
        return Disk(Snapshot(then), disk.options), Disk(Snapshot(now), disk.options)


class _Kept(Device):
    def __init__(self, device: Device, size: int, compared: dict[int, bytes], pages: dict[int, bytes]) -> None:
        self.name, self.size, self.sector_size = device.name, size, device.sector_size
        self._device, self._compared, self._pages = device, compared, pages

    def read(self, offset: int, size: int) -> bytes:
        pieces, end = [], min(offset + size, self.size)
        while offset < end:
            skip = offset % _PAGE_SIZE
            wanted, page = min(_PAGE_SIZE - skip, end - offset), self._pages.get(offset - skip)
            pieces.append(self._device.read(offset, wanted) if page is None else page[skip : skip + wanted])
            offset = offset + wanted if len(pieces[-1]) == wanted else end
        return b"".join(pieces)

    def data_ranges(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        return ((offset, offset + _PAGE_SIZE) for offset in self._compared if start - _PAGE_SIZE < offset < end)

    def writer(self) -> AbstractContextManager[Writer]:
        raise CommitError("a disk's earlier state cannot be written")
