"""A device with pending bytes laid over it. A snapshot never changes, so a worker thread can keep one."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

from fatview.errors import InputError
from fatview.storage.device import BLOCK_SIZE, Device
from fatview.storage.lazy_bytes import Content

_PAGE_SIZE = 4096
_CACHED_PAGES = 4096


class Patch(NamedTuple):
    offset: int
    content: Content

    @property
    def size(self) -> int:
        return len(self.content)

    @property
    def end(self) -> int:
        return self.offset + len(self.content)

    @property
    def data(self) -> bytes:
        """All of it in memory. Where a patch may be large, slice `content` instead."""
        return bytes(self.content)

    def block_offsets(self) -> range:
        return range(self.offset - self.offset % BLOCK_SIZE, self.end, BLOCK_SIZE) if self.content else range(0)


class Change(NamedTuple):
    """One block or sector, as it is on the disk and as it is to be."""

    offset: int
    old: bytes
    new: bytes


def merged_ranges(ranges: Iterable[tuple[int, int]], start: int, end: int) -> list[tuple[int, int]]:
    """In order, cut to start..end, and joined where they touch."""
    merged: list[tuple[int, int]] = []
    for first, last in sorted((max(first, start), min(last, end)) for first, last in ranges):
        if merged and first <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], last))
        elif first < last:
            merged.append((first, last))
    return merged


class _PageCache:
    """Small reads are remembered, so an edit is made on the very bytes that were shown."""

    def __init__(self, device: Device) -> None:
        self._device = device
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
    def __init__(
        self, device: Device, changes: dict[int, Change] | None = None, cache: _PageCache | None = None
    ) -> None:
        self.device = device
        self.size = device.size
        # By block offset. A block that is back to what the disk holds is not in here.
        self.changes = changes or {}
        self._cache = cache or _PageCache(device)

    @cached_property
    def changed_offsets(self) -> list[int]:
        return sorted(self.changes)

    def read(self, offset: int, size: int) -> bytes:
        """The bytes there. The result ends early at the end of the disk or at an unreadable sector."""
        data = self._cache.read(offset, size)
        return self._overlaid(offset, data, new=True) if self.changes else data

    def read_uncached(self, offset: int, size: int) -> bytes:
        """The same, but the device is asked once, and for no more than these bytes."""
        return self._overlaid(offset, self.device.read(offset, size), new=True)

    def read_original(self, offset: int, size: int) -> bytes:
        """The same without pending edits."""
        return self._overlaid(offset, self._cache.read(offset, size), new=False)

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

    def _changed_in(self, start: int, end: int) -> list[int]:
        offsets = self.changed_offsets
        return offsets[bisect_left(offsets, start - BLOCK_SIZE + 1) : bisect_left(offsets, end)]

    def _overlaid(self, offset: int, data: bytes, new: bool) -> bytes:
        end = offset + len(data)
        touched = self._changed_in(offset, end)
        if not touched or not data:
            return data
        merged = bytearray(data)
        for block_offset in touched:
            change = self.changes[block_offset]
            piece = (change.new if new else change.old)[max(0, offset - block_offset) : end - block_offset]
            start = max(0, block_offset - offset)
            merged[start : start + len(piece)] = piece
        return bytes(merged)

    def data_ranges(self, start: int, end: int) -> list[tuple[int, int]]:
        """The parts of start..end that may hold anything but zeros, in order."""
        pending = [(offset, offset + BLOCK_SIZE) for offset in self._changed_in(start, end)]
        return merged_ranges([*self.device.data_ranges(start, end), *pending], start, end)

    def patched(self, patches: Iterable[Patch]) -> "Snapshot":
        blocks: dict[int, Change | None] = {}
        for patch in patches:
            if patch.offset < 0 or patch.end > self.size:
                raise InputError(f"the edit reaches past the end of the disk, which has {self.size:,} bytes")
            data = patch.data
            for offset in patch.block_offsets():
                old, current = self._block(offset, blocks.get(offset))
                piece = data[max(0, offset - patch.offset) : offset + BLOCK_SIZE - patch.offset]
                start = max(0, patch.offset - offset)
                blocks[offset] = Change(offset, old, current[:start] + piece + current[start + len(piece) :])
        return self.with_blocks(blocks)

    def _block(self, offset: int, latest: Change | None) -> tuple[bytes, bytes]:
        if change := latest or self.changes.get(offset):
            return change.old, change.new
        data = self._cache.read(offset, BLOCK_SIZE)
        if len(data) < min(BLOCK_SIZE, self.size - offset):
            lba = offset // self.device.sector_size
            raise InputError(f"sector {lba:,} is unreadable, so an edit to it could not be journaled or undone")
        return data, data

    def with_blocks(self, blocks: dict[int, Change | None]) -> "Snapshot":
        """A snapshot with these blocks replaced; None gives a block back to the device."""
        changes = dict(self.changes)
        for offset, change in blocks.items():
            if change and change.old != change.new:
                changes[offset] = change
            else:
                changes.pop(offset, None)
        return Snapshot(self.device, changes, self._cache)

    @property
    def source(self) -> object:
        """The same for all snapshots that rest on one reading of the device."""
        return self._cache

    def unedited(self) -> "Snapshot":
        return Snapshot(self.device, None, self._cache)

    def changed_sectors(self, sector_size: int) -> list[Change]:
        """The pending changes, as whole sectors."""
        offsets = sorted({offset - offset % sector_size for offset in self.changes})
        return [Change(at, self.read_original(at, sector_size), self.read(at, sector_size)) for at in offsets]
