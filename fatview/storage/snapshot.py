"""A device with pending bytes laid over it. A snapshot never changes, so a worker thread can keep one."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from fatview.errors import InputError
from fatview.progress import current_progress
from fatview.storage.device import BLOCK_SIZE, Device
from fatview.storage.fingerprints import Fingerprints, outdated, read_window, unreadable
from fatview.storage.lazy_bytes import SourceError, check_sources
from fatview.storage.overlay import Change, Overlay, Patch
from fatview.storage.ranges import (
    Range,
    by_window,
    cut_at_windows,
    differing,
    joined,
    merged_ranges,
    total_size,
    widened,
)

__all__ = ["Change", "Patch", "Snapshot", "merged_ranges", "patched_ranges"]

_PAGE_SIZE = 4096
_CACHED_PAGES = 4096
_NO_LIMIT = 1 << 64


def patched_ranges(patches: Iterable[Patch]) -> list[Range]:
    """The blocks that they write to, merged."""
    return widened(((patch.offset, patch.end) for patch in patches if patch.size), BLOCK_SIZE, _NO_LIMIT)


class _Reading:
    """One reading of a device. Small reads are remembered, so an edit is made on the very bytes that were shown."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self.fingerprints = Fingerprints(device)
        self._page = lru_cache(_CACHED_PAGES)(lambda offset: device.read(offset, _PAGE_SIZE))

    def read(self, offset: int, size: int) -> bytes:
        if size > _PAGE_SIZE or offset < 0:
            return self._device.read(offset, size)
        skip = offset % _PAGE_SIZE
        data = self._page(offset - skip)[skip : skip + size]
        if len(data) == size:
            return data
        if skip + len(data) == _PAGE_SIZE:
            return data + self.read(offset + len(data), size - len(data))
        return self._device.read(offset, size)


class Snapshot:
    def __init__(self, device: Device, changes: Overlay | None = None, reading: _Reading | None = None) -> None:
        self.device = device
        self.size = device.size
        self.changes = changes or Overlay()
        self.is_edited = bool(self.changes)
        self._reading = reading or _Reading(device)

    def read(self, offset: int, size: int) -> bytes:
        """The bytes there. The result ends early at the end of the disk or at an unreadable sector.

        Pending bytes from a host file that has changed since are unreadable too.
        """
        data = self._reading.read(offset, size)
        return self.changes.laid_over(offset, data, ends_early=True) if self.is_edited else data

    def read_uncached(self, offset: int, size: int) -> bytes:
        """The same, but the device is asked once, for no more than these bytes, and such a file is a SourceError."""
        return self.changes.laid_over(offset, self.device.read(offset, size))

    def read_original(self, offset: int, size: int) -> bytes:
        """The same without pending edits."""
        return self.changes.originals_over(offset, self._reading.read(offset, size))

    def read_around(self, offset: int, size: int) -> Iterator[tuple[int, bytes]]:
        """Every readable piece of a range, with its offset."""
        end = min(offset + size, self.size)
        # What is known to be missing is stepped over whole. Only a fault that is met here costs a step a sector.
        for missing_start, missing_end in [*self.device.missing_ranges(offset, end), (end, end)]:
            yield from self._readable_pieces(offset, missing_start)
            offset = missing_end

    def past_missing(self, offset: int, end: int) -> int:
        """The first offset from here on that is not known to be unreadable, or else `end`."""
        missing = self.device.missing_ranges(offset, end)
        return missing[0][1] if missing and missing[0][0] == offset else offset

    def _readable_pieces(self, offset: int, end: int) -> Iterator[tuple[int, bytes]]:
        while offset < end:
            if data := self.read(offset, end - offset):
                yield offset, data
            offset += len(data)
            offset += self.device.sector_size - offset % self.device.sector_size

    def data_ranges(self, start: int, end: int) -> list[Range]:
        """The parts of start..end that may hold anything but zeros, in order."""
        return merged_ranges([*self.device.data_ranges(start, end), *self.edited_ranges(start, end)], start, end)

    # Making other snapshots

    def patched(self, patches: Iterable[Patch]) -> "Snapshot":
        return self.with_changes(self.changes.patched(map(self._inside, patches), self._original_block))

    def _inside(self, patch: Patch) -> Patch:
        if patch.offset < 0 or patch.end > self.size:
            raise InputError(f"the edit reaches past the end of the disk, which has {self.size:,} bytes")
        return patch

    def _original_block(self, offset: int) -> bytes:
        data = self._reading.read(offset, BLOCK_SIZE)
        if len(data) < min(BLOCK_SIZE, self.size - offset):
            raise unreadable(self.device, offset)
        return data

    def with_changes(self, changes: Overlay) -> "Snapshot":
        return Snapshot(self.device, changes, self._reading)

    def unedited(self) -> "Snapshot":
        return self.with_changes(Overlay())

    # What the edits rest on

    @property
    def source(self) -> object:
        """The same for all snapshots that rest on one reading of the device."""
        return self._reading

    @property
    def fingerprints(self) -> Fingerprints:
        return self._reading.fingerprints

    def check_sources(self) -> None:
        """Raises SourceError if a file that pending bytes are to come from has changed or gone."""
        check_sources(extent.content for extent in self.changes.extents)

    def moved_offsets(self, device: Device) -> list[int]:
        """Where another reading of the disk differs from what the edits were made on: under a large edit, roughly."""
        blocks = self.changes.blocks.values()
        marks = self.fingerprints.over(patched_ranges(self.changes.extents))
        moved = [block.offset for block in blocks if device.read(block.offset, len(block.old)) != block.old]
        return moved + [mark.start for mark in outdated(marks, device.read)]

    # What the edits cover, which is known at once

    def edited_ranges(self, start: int = 0, end: int = _NO_LIMIT) -> list[Range]:
        """In order. A large edit covers all of its range, even where it leaves the bytes as they are."""
        ranges = self.changes.ranges
        nearby = ranges[max(bisect_left(ranges, (start,)) - 1, 0) : bisect_left(ranges, (end,))]
        return merged_ranges(nearby, start, end)

    # What the edits change. For a large one, that takes reading all of it, a window at a time.

    def _compared(self, ranges: Sequence[Range]) -> Iterator[Change]:
        if not self.changes.extents:
            for start, end in cut_at_windows(ranges):
                old = self.read_original(start, end - start)
                yield Change(start, old, self.changes.laid_over(start, old))
            return
        total = total_size(ranges)
        done = 0
        for window in by_window(ranges):
            current_progress(done, total)
            found = read_window(self.device, self.device.read_once, window)
            for (start, _), data in zip(window, found, strict=True):
                yield Change(start, self.changes.originals_over(start, data), self.changes.laid_over(start, data))
            done += total_size(window)

    def _changed_runs(self, sector_size: int) -> Iterator[Change]:
        for change in self._compared(widened(self.changes.ranges, sector_size, self.size)):
            for start, end in differing(*change, sector_size):
                yield change.part(start, end)

    def changed_ranges(self, sector_size: int) -> Iterator[Range]:
        """The runs of sectors whose bytes differ from the disk's."""
        if not self.changes.extents:
            return iter(widened(self.changes.ranges, sector_size, self.size))
        return joined((run.offset, run.end) for run in self._changed_runs(sector_size))

    def iter_changed_sectors(self, sector_size: int) -> Iterator[Change]:
        for run in self._changed_runs(sector_size):
            for offset in range(run.offset, run.end, sector_size):
                yield run.part(offset, offset + sector_size)

    def changed_sectors(self, sector_size: int) -> list[Change]:
        """All in memory, so only for edits that are known to be small."""
        return list(self.iter_changed_sectors(sector_size))

    def differences_from(self, earlier: "Snapshot", ranges: Iterable[Range]) -> Iterator[Range]:
        """The runs of blocks, among these, that another snapshot of the same reading has otherwise."""
        for start, end in cut_at_windows(ranges):
            yield from differing(start, earlier.read(start, end - start), self.read(start, end - start), BLOCK_SIZE)

    def changes_anything(self) -> bool:
        try:
            return any(self._changed_runs(BLOCK_SIZE)) if self.changes.extents else self.is_edited
        except SourceError:
            return True  # It may, and a commit says why that cannot be known.
