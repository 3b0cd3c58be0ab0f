"""All that differs between two disks, in words and in sectors, to be stepped through."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate

from fatview.disk.disk import Disk
from fatview.disk.model import Extent
from fatview.progress import Progress
from fatview.storage.snapshot import merged_ranges
from fatview.tasks.diff import events_in
from fatview.tasks.diff.sectors import differing_bytes, differing_extents
from fatview.units import round_down, round_up

# Structures are told byte by byte. A longer row of sectors is a file's data, and so is what lies past so many bytes.
_LONGEST_ROW_BY_BYTE = 64 << 10
_MOST_SIZE_BY_BYTE = 1 << 20


class Comparison:
    def __init__(self, old: Disk, new: Disk, progress: Progress) -> None:
        self.old = old
        self.new = new
        self.sector_size = new.sector_size
        blocks = list(differing_extents(old.snapshot, new.snapshot, progress))
        self.events = events_in(old, new, blocks)
        spans = ((round_down(part.offset, self.sector_size), round_up(part.end, self.sector_size)) for part in blocks)
        # The rows of sectors that differ, in order.
        self.rows = [Extent(start, end - start) for start, end in merged_ranges(spans, 0, min(old.size, new.size))]
        self._row_offsets = [row.offset for row in self.rows]
        self._sectors_before = [0, *accumulate(self._sectors_in(row) for row in self.rows)]
        # What to light: in order, and to the byte where that costs little.
        self.changed_extents = self._narrowed(self.rows)

    def _sectors_in(self, row: Extent) -> int:
        return round_up(row.size, self.sector_size) // self.sector_size

    def _narrowed(self, rows: Sequence[Extent]) -> list[Extent]:
        extents: list[Extent] = []
        size_left = _MOST_SIZE_BY_BYTE
        for row in rows:
            if row.size <= min(_LONGEST_ROW_BY_BYTE, size_left):
                size_left -= row.size
                extents += differing_bytes(self.old.snapshot, self.new.snapshot, row)
            else:
                extents.append(row)
        return extents

    # The differing sectors are numbered from 0.

    @property
    def sector_count(self) -> int:
        return self._sectors_before[-1]

    def row_of(self, number: int) -> Extent:
        return self.rows[self._row_index(number)]

    def sector(self, number: int) -> Extent:
        index = self._row_index(number)
        row = self.rows[index]
        offset = row.offset + (number - self._sectors_before[index]) * self.sector_size
        return Extent(offset, min(self.sector_size, row.end - offset))

    def number_at(self, offset: int) -> int:
        """That of the sector there, or else of the next one that differs, or else of the last."""
        index = bisect_right(self._row_offsets, offset) - 1
        if index >= 0 and offset < self.rows[index].end:
            return self._sectors_before[index] + (offset - self.rows[index].offset) // self.sector_size
        return min(self._sectors_before[index + 1], self.sector_count - 1)

    def next_row_number(self, number: int) -> int:
        """The first sector of the row after this one's, or else the last sector."""
        return min(self._sectors_before[self._row_index(number) + 1], self.sector_count - 1)

    def previous_row_number(self, number: int) -> int:
        """The nearest first sector of a row before this sector."""
        return self._sectors_before[max(0, bisect_left(self._sectors_before, number) - 1)]

    def _row_index(self, number: int) -> int:
        return bisect_right(self._sectors_before, number) - 1
