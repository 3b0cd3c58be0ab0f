"""Arithmetic on ranges of bytes, each a start and an end, and reading many of them with little memory."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby

from fatview.units import round_down, round_up

Range = tuple[int, int]
Read = Callable[[int, int], bytes]

# Large edits are worked through in windows of this size, aligned to it. It is a multiple of every sector size.
WINDOW_SIZE = 1 << 20
# Reading over a gap of up to this size costs less than a second read.
_LARGEST_BRIDGED_GAP = 64 << 10


def joined(ranges: Iterable[Range], gap: int = 0) -> Iterator[Range]:
    """Sorted ranges, as one wherever no more than `gap` lies between them."""
    start = end = 0
    for first, last in ranges:
        if start < end and first <= end + gap:
            end = max(end, last)
        elif first < last:
            if start < end:
                yield start, end
            start = first
            end = last
    if start < end:
        yield start, end


def merged_ranges(ranges: Iterable[Range], start: int, end: int) -> list[Range]:
    """In order, cut to start..end, and joined where they touch."""
    return list(joined(sorted((max(first, start), min(last, end)) for first, last in ranges)))


def widened(ranges: Iterable[Range], unit: int, limit: int) -> list[Range]:
    """In order and as whole units, but not past the limit."""
    return merged_ranges(((round_down(start, unit), round_up(end, unit)) for start, end in ranges), 0, limit)


def total_size(ranges: Iterable[Range]) -> int:
    return sum(end - start for start, end in ranges)


def overlaps(ranges: Sequence[Range], start: int, end: int) -> bool:
    """Whether any of these merged ranges has a byte of start..end."""
    following = bisect_left(ranges, (end,))
    return start < end and following > 0 and ranges[following - 1][1] > start


def without(ranges: Iterable[Range], holes: Sequence[Range]) -> Iterator[Range]:
    """The parts of the ranges that lie in none of these merged holes."""
    for start, end in ranges:
        position = start
        for index in range(max(bisect_left(holes, (start,)) - 1, 0), bisect_left(holes, (end,))):
            if position < holes[index][0]:
                yield position, holes[index][0]
            position = max(position, holes[index][1])
        if position < end:
            yield position, end


def window_of(offset: int) -> int:
    return offset // WINDOW_SIZE


def cut_at_windows(ranges: Iterable[Range]) -> Iterator[Range]:
    for start, end in ranges:
        for window_start in range(round_down(start, WINDOW_SIZE), end, WINDOW_SIZE):
            yield max(start, window_start), min(end, window_start + WINDOW_SIZE)


def by_window(ranges: Iterable[Range]) -> Iterator[list[Range]]:
    """Sorted ranges, a window at a time."""
    for _, group in groupby(cut_at_windows(ranges), key=lambda part: window_of(part[0])):
        yield list(group)


def read_ranges(read: Read, ranges: Sequence[Range]) -> list[bytes]:
    """What `read` gives for each of a window's ranges, in few reads. A fault between them does no harm."""
    bridged: list[tuple[int, bytes]] = []
    for start, end in joined(sorted(ranges), _LARGEST_BRIDGED_GAP) if len(ranges) > 1 else ():
        with suppress(OSError):
            bridged.append((start, read(start, end - start)))

    def part(start: int, end: int) -> bytes:
        for offset, data in bridged:
            if offset <= start and end <= offset + len(data):
                return data[start - offset : end - offset]
        return read(start, end - start)

    return [part(start, end) for start, end in ranges]


def differing(offset: int, old: bytes, new: bytes, unit: int) -> list[Range]:
    """The runs of units in which two readings from that offset differ."""
    if old == new:
        return []
    end = offset + len(new)
    # Units whose first bytes differ need no closer look, and in a large edit that is nearly all of them.
    first_bytes = new[::unit]
    unlike_bits = int.from_bytes(old[: len(new) : unit], "little") ^ int.from_bytes(first_bytes, "little")
    unlike = unlike_bits.to_bytes(len(first_bytes), "little")
    candidates = (match.start() * unit for match in re.finditer(b"\0", unlike))
    same = ((offset + at, offset + at + unit) for at in candidates if old.startswith(new[at : at + unit], at))
    return list(without([(offset, end)], list(joined(same))))


def is_blank(data: bytes) -> bool:
    return not any(data[:16]) and data == bytes(len(data))
