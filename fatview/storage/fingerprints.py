"""What the disk held under large edits when they were made. Their old bytes would not fit in memory; digests do."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from fatview.errors import InputError
from fatview.progress import current_progress
from fatview.storage.checksums import digest
from fatview.storage.device import BLOCK_SIZE, Device
from fatview.storage.ranges import (
    Range,
    Read,
    by_window,
    is_blank,
    joined,
    overlaps,
    read_ranges,
    total_size,
    widened,
    window_of,
    without,
)


def _digest(data: bytes) -> bytes:
    return b"" if is_blank(data) else digest(data)


class Fingerprint(NamedTuple):
    """Of whole blocks inside one window."""

    start: int
    end: int
    # Empty for zeros.
    digest: bytes

    @classmethod
    def of(cls, offset: int, data: bytes) -> "Fingerprint":
        return cls(offset, offset + len(data), _digest(data))

    def matches(self, data: bytes) -> bool:
        return len(data) == self.end - self.start and _digest(data) == self.digest


def unreadable(device: Device, offset: int) -> InputError:
    lba = offset // device.sector_size
    return InputError(f"sector {lba:,} is unreadable, so an edit to it could not be journaled or undone")


def read_window(device: Device, read: Read, ranges: Sequence[Range]) -> list[bytes]:
    """As `read_ranges`, but a window that lies in a hole of a sparse image is not read."""
    start = min(start for start, _ in ranges)
    end = max(end for _, end in ranges)
    if any(device.data_ranges(start, end)) or device.missing_ranges(start, end):
        return read_ranges(read, ranges)
    return [bytes(end - start) for start, end in ranges]


class Fingerprints:
    """Of one reading of a device. The first that is taken of a place stands."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._by_window: dict[int, list[Fingerprint]] = {}

    def add(self, fingerprints: Iterable[Fingerprint]) -> None:
        for fingerprint in fingerprints:
            self._by_window.setdefault(window_of(fingerprint.start), []).append(fingerprint)

    def take(self, ranges: Iterable[Range]) -> None:
        """Of whatever has none yet, which is read for that."""
        wanted = widened(ranges, BLOCK_SIZE, self._device.size)
        missing = list(without(wanted, list(joined(sorted((start, end) for start, end, _ in self.over(wanted))))))
        total = total_size(missing)
        done = 0
        for window in by_window(missing):
            current_progress(done, total)
            found = read_window(self._device, self._device.read_once, window)
            for (start, end), data in zip(window, found, strict=True):
                if len(data) < end - start:
                    raise unreadable(self._device, start + len(data))
                self.add([Fingerprint.of(start, data)])
            done += total_size(window)

    def over(self, ranges: Iterable[Range]) -> Iterator[Fingerprint]:
        """Those that have a byte of these merged ranges."""
        for window in by_window(ranges):
            for fingerprint in self._by_window.get(window_of(window[0][0]), ()):
                if overlaps(window, fingerprint.start, fingerprint.end):
                    yield fingerprint


def outdated(fingerprints: Iterable[Fingerprint], read: Read) -> Iterator[Fingerprint]:
    """Those that the disk no longer matches."""
    return (mark for mark in fingerprints if not mark.matches(read(mark.start, mark.end - mark.start)))
