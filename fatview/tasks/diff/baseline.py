"""A disk as it was, kept in memory so that a later reading can be compared with it."""

from collections.abc import Iterator
from contextlib import AbstractContextManager

from fatview.disk.disk import Disk
from fatview.disk.model import Kind
from fatview.errors import CommitError
from fatview.progress import Progress
from fatview.storage.device import BLOCK_SIZE, Device, Writer
from fatview.storage.snapshot import Snapshot, merged_ranges
from fatview.units import round_down, round_up

# Room for all of the 64 MiB demo disk.
LARGEST_BASELINE_SIZE = 80 << 20
# Directories lie scattered, and each takes a whole page, so they get as much room again.
_LARGEST_PAGED_SIZE = 2 * LARGEST_BASELINE_SIZE
_PAGE_SIZE = 64 << 10
_ZEROS = bytes(_PAGE_SIZE)

# A start and an end offset.
_Span = tuple[int, int]


class Baseline:
    """All of a disk that holds little; of a fuller one, its tables, boot sectors, FATs and directories."""

    def __init__(self, disk: Disk, progress: Progress) -> None:
        self.size = disk.size
        # The reading of the device that it stands for.
        self.source = disk.snapshot.source
        whole_spans = _spans_with_data(disk.snapshot.device)
        self.is_whole = whole_spans is not None
        spans = _structure_spans(disk, progress) if whole_spans is None else whole_spans
        # By their offsets; None if they would take too much memory.
        self.pages = None if spans is None else _read_pages(disk, spans, progress)

    def pair_with(self, disk: Disk, later: "Baseline | None" = None) -> tuple[Disk, Disk]:
        """The disk then and now, both without pending edits. What was not kept counts as unchanged.

        Now is as `later` has kept it, if that is given, so that a disk that is still being written holds still.
        """
        device = disk.snapshot.device
        then = _Kept(device, self.size, self, is_compared=self.pages is not None)
        # Data may lie now where the whole disk had a hole.
        now = _Kept(device, device.size, later, is_compared=self.is_whole)
        return Disk(Snapshot(then), disk.options), Disk(Snapshot(now), disk.options)


def _spans_with_data(device: Device) -> list[_Span] | None:
    """All but the holes of a sparse image; None if that is too much to keep."""
    spans: list[_Span] = []
    paged_size = 0
    paged_end = 0
    for start, end in device.data_ranges(0, device.size):
        spans.append((start, end))
        paged_size += round_up(end, _PAGE_SIZE) - max(paged_end, round_down(start, _PAGE_SIZE))
        paged_end = round_up(end, _PAGE_SIZE)
        if paged_size > LARGEST_BASELINE_SIZE:
            return None
    return spans


def _structure_spans(disk: Disk, progress: Progress) -> list[_Span] | None:
    regions = [*disk.partition_table.regions, *(region for volume in disk.volumes for region in volume.regions)]
    spans = [(0, BLOCK_SIZE)]
    spans += [(region.offset, region.end) for region in regions if region.kind not in (Kind.DATA, Kind.SLACK)]
    # Asked first, since finding the directories takes a cluster map.
    if sum(end - start for start, end in merged_ranges(spans, 0, disk.size)) > LARGEST_BASELINE_SIZE:
        return None
    for volume in disk.volumes:
        spans += [(source.offset, source.end) for source in volume.cluster_map(progress).sources]
    return spans


def _read_pages(disk: Disk, spans: list[_Span], progress: Progress) -> dict[int, bytes] | None:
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
    """A device with a baseline's pages laid over it. Only what is to be compared counts as data."""

    def __init__(self, device: Device, size: int, baseline: Baseline | None, is_compared: bool) -> None:
        self.name = device.name
        self.size = size
        self.sector_size = device.sector_size
        self._device = device
        self._pages = baseline.pages or {} if baseline else {}
        self._is_whole = baseline is not None and baseline.is_whole
        self._is_compared = is_compared

    def read(self, offset: int, size: int) -> bytes:
        pieces = []
        end = min(offset + size, self.size)
        while offset < end:
            skip = offset % _PAGE_SIZE
            wanted_size = min(_PAGE_SIZE - skip, end - offset)
            page = self._pages.get(offset - skip, _ZEROS if self._is_whole else None)
            piece = self._device.read(offset, wanted_size) if page is None else page[skip : skip + wanted_size]
            pieces.append(piece)
            if len(piece) < wanted_size:
                break
            offset += wanted_size
        return b"".join(pieces)

    def data_ranges(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        if not self._is_compared:
            return iter(())
        if not self._pages and not self._is_whole:
            return self._device.data_ranges(start, end)
        return ((offset, offset + _PAGE_SIZE) for offset in self._pages if start - _PAGE_SIZE < offset < end)

    def writer(self) -> AbstractContextManager[Writer]:
        raise CommitError("a disk's earlier state cannot be written")
