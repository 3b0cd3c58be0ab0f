"""Going through a scope, a chunk at a time.

1. A hit belongs to the chunk in which its first byte lies, so none is found twice, whichever way the search goes.
2. A chunk is looked at with the bytes around it on the disk, and again at each seam with those around it in the chain.
3. At most one hit begins at an offset.
4. Every byte of a hit lies in the scope, and was read.
"""

import heapq
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from fatview.disk.byte_order import ByteOrder, joined_extents
from fatview.disk.model import Extent
from fatview.progress import Progress, current_progress
from fatview.storage.snapshot import Snapshot, merged_ranges
from fatview.tasks.search.ahead import map_ahead
from fatview.tasks.search.hit import Hit
from fatview.tasks.search.matching import Matcher
from fatview.tasks.search.query import Query
from fatview.tasks.search.scope import Scope
from fatview.tasks.search.seams import find_seams
from fatview.text import human_size

# Large enough for the cost of a read to vanish, and small enough to stay in the processor's cache.
CHUNK_SIZE = 1 << 21
# The holes of a sparse file are asked for in stretches of this size, so that the first hit need not wait for all.
_STRETCH_SIZE = 1 << 30
_SMALLEST_HANDED_OVER_SIZE = 1 << 18
_offset_of = attrgetter("offset")


class _Chunk(NamedTuple):
    # In the scope.
    position: int
    # On the disk.
    start: int
    end: int


class Search:
    """Making one takes a reading of the FATs. It can then be asked any number of times."""

    def __init__(self, snapshot: Snapshot, query: Query, scope: Scope, progress: Progress = current_progress) -> None:
        self._snapshot = snapshot
        self._scope = scope
        self._matcher = Matcher(query)
        self._reach = self._matcher.reach
        self._skips_holes = not query.matches_zeros
        self._seeks_names = query.mode != "hex"
        self._extents = scope.find_extents(progress)
        self._order = ByteOrder(self._extents)
        self.size = self._order.size
        # By the start of each chunk that could not be read whole.
        self._unread_sizes: dict[int, int] = {}
        self._seams, self._directory_seams = find_seams(scope.volumes, progress)

    def rank(self, offset: int) -> float:
        """How many bytes of the scope come before this one. Outside the scope, half a byte before the next in it."""
        if (position := self._order.position_of(offset)) is not None:
            return position
        extents_before = 0 if self._scope.is_one_stream else bisect_right(self._extents, offset, key=_offset_of)
        return self._order.positions[extents_before] - 0.5

    def caveat(self) -> str:
        """After a search: how much of the scope it could not see, if any."""
        end = self._snapshot.size
        absent_size = sum(max(0, extent.end - max(extent.offset, end)) for extent in self._extents)
        absent_size += max(0, self._scope.stated_size - self.size)
        unread_size = absent_size + sum(self._unread_sizes.values())
        return f"{human_size(unread_size)} could not be read, and were not searched" if unread_size else ""

    def hits(self, progress: Progress = current_progress) -> Iterator[Hit]:
        """All of them, in the scope's order."""
        for hits in self._hits_by_chunk(0, self.size, backwards=False, progress=progress):
            yield from hits

    def nearest(self, offset: int, backwards: bool, progress: Progress = current_progress) -> Hit | None:
        """The first hit after this offset, or the last before it, going round the end of the scope."""
        origin = self.rank(offset)

        def lies_ahead(hit: Hit) -> bool:
            return self.rank(hit.offset) < origin if backwards else self.rank(hit.offset) > origin

        split = max(0, int(origin))
        spans = [(0, split + 1), (split, self.size)] if backwards else [(split, self.size), (0, split + 1)]
        for has_gone_round, (low, high) in enumerate(spans):
            for all_hits in self._hits_by_chunk(low, high, backwards, progress):
                hits = (hit for hit in all_hits if has_gone_round or lies_ahead(hit))
                if hit := next(iter(deque(hits, maxlen=1)) if backwards else hits, None):
                    return hit
        return None

    def _hits_by_chunk(self, low: int, high: int, backwards: bool, progress: Progress) -> Iterator[Iterator[Hit]]:
        def reported(hits: Iterator[Hit], done_size: int) -> Iterator[Hit]:
            for hit in hits:
                progress(done_size, self.size)  # A chunk may hold millions.
                yield hit

        for chunk, hits in map_ahead(self._sift, self._chunks(low, high, backwards), _is_large):
            done_size = self.size - chunk.position if backwards else chunk.position
            progress(done_size, self.size)
            yield reported(hits, done_size)

    def _chunks(self, low: int, high: int, backwards: bool) -> Iterator[_Chunk]:
        """Those that hold the positions from `low` to `high`."""
        direction = -1 if backwards else 1
        indexes = range(self._order.index_at(low), min(self._order.index_at(high) + 1, len(self._extents)))
        for index in indexes[::direction]:
            extent = self._extents[index]
            shift = extent.offset - self._order.positions[index]
            start = max(extent.offset, (low + shift) // CHUNK_SIZE * CHUNK_SIZE)
            end = min(extent.end, self._snapshot.size, ((high + shift) // CHUNK_SIZE + 1) * CHUNK_SIZE)
            for stretch in _cut(start, end, _STRETCH_SIZE)[::direction]:
                for data_range in self._worth_reading(extent, *stretch)[::direction]:
                    for chunk_start, chunk_end in _cut(*data_range, CHUNK_SIZE)[::direction]:
                        yield _Chunk(chunk_start - shift, chunk_start, chunk_end)

    def _worth_reading(self, extent: Extent, start: int, end: int) -> list[tuple[int, int]]:
        """In a hole of a sparse file, a hit can begin only shortly before data or a seam."""
        if not self._skips_holes or end - start <= self._reach:
            return [(start, end)]
        data = self._snapshot.data_ranges(start, min(end + self._reach, self._snapshot.size))
        ranges = [(first - self._reach, last) for first, last in data]
        if self._matcher.may_begin_with_zero:
            edges = [extent.end, *self._seams.ends_between(start, end + self._reach).tolist()]
            ranges += [(edge - self._reach, edge) for edge in edges]
        return merged_ranges(ranges, start, end)

    def _sift(self, chunk: _Chunk) -> tuple[_Chunk, Iterator[Hit]]:
        """The reading and sifting are done at once. The hits are made as they are asked for."""
        pieces = list(self._read(self._surroundings(chunk)))
        self._note_unread(chunk, [extent for extents, _ in pieces for extent in extents])
        plain = chain(*(self._matcher.hits(extents, data) for extents, data in pieces))
        own = (hit for hit in plain if chunk.start <= hit.offset < chunk.end)
        if crossing := self._hits_across_seams(chunk, pieces):
            # Of two at one offset, the one that follows the chain is the truer.
            merged = heapq.merge(crossing, own, key=_offset_of)
            own = (next(alike) for _, alike in groupby(merged, _offset_of))
        return chunk, own

    def _note_unread(self, chunk: _Chunk, read_extents: list[Extent]) -> None:
        ranges = merged_ranges(((extent.offset, extent.end) for extent in read_extents), chunk.start, chunk.end)
        if unread_size := chunk.end - chunk.start - sum(end - start for start, end in ranges):
            self._unread_sizes[chunk.start] = unread_size

    def _surroundings(self, chunk: _Chunk) -> Sequence[Extent]:
        positions = self._order.positions
        low = chunk.position - self._reach
        high = chunk.position + chunk.end - chunk.start + self._reach
        if not self._scope.is_one_stream:
            index = self._order.index_at(chunk.position)
            low = max(low, positions[index])
            high = min(high, positions[index + 1])
        return self._order.extents_of(max(0, low), high - max(0, low))

    def _read(self, extents: Iterable[Extent]) -> Iterator[tuple[list[Extent], bytes]]:
        """Their bytes, joined as far as all can be read."""
        run: list[Extent] = []
        pieces: list[bytes] = []
        for extent in extents:
            expected_offset = extent.offset
            # An empty piece at the end shows whether the last bytes were read.
            for offset, data in [*self._snapshot.read_around(*extent), (extent.end, b"")]:
                if offset != expected_offset and run:
                    yield run, b"".join(pieces)
                    run = []
                    pieces = []
                expected_offset = offset + len(data)
                if data:
                    run.append(Extent(offset, len(data)))
                    pieces.append(data)
        if run:
            yield run, b"".join(pieces)

    def _hits_across_seams(self, chunk: _Chunk, pieces: list[tuple[list[Extent], bytes]]) -> list[Hit]:
        # Each an offset, and how far from it a hit may reach.
        cuts: dict[int, int] = {}
        for extents, data in pieces:
            first = extents[0].offset
            ends = self._seams.ends_between(max(first, chunk.start) + 1, first + len(data) + 1)
            if len(ends):
                is_open = self._matcher.may_go_on(np.frombuffer(data, np.uint8), ends - first)
                cuts |= dict.fromkeys(ends[is_open].tolist(), self._matcher.longest_size)
        if self._seeks_names:
            low = chunk.start - self._reach
            high = chunk.end + self._reach
            cuts |= dict.fromkeys(self._directory_seams.ends_between(low, high).tolist(), self._reach)
            # A long name's first letters lie in its last slot, so it may also go on in the fragment before.
            starts = self._directory_seams.starts_between(low, high).tolist()
        else:
            starts = []
        windows = [self._around_end(end, reach) for end, reach in cuts.items()]
        windows += [self._around_start(start) for start in starts]
        hits = (hit for window in windows for piece in self._read(window) for hit in self._matcher.hits(*piece))
        own = (hit for hit in hits if len(hit.extents) > 1 and chunk.start <= hit.offset < chunk.end)
        return sorted(filter(self._is_in_scope, own), key=_offset_of)

    def _around_end(self, end: int, reach: int) -> Sequence[Extent]:
        return joined_extents(
            [*self._seams.before(end - 1, reach - 1), Extent(end - 1, 1), *self._seams.after(end, reach)]
        )

    def _around_start(self, start: int) -> Sequence[Extent]:
        after = self._seams.after(start + 1, self._reach - 1)
        return joined_extents([*self._seams.before(start, self._reach), Extent(start, 1), *after])

    def _is_in_scope(self, hit: Hit) -> bool:
        return all(offset in self._order for extent in hit.extents for offset in (extent.offset, extent.end - 1))


def _is_large(chunk: _Chunk) -> bool:
    return chunk.end - chunk.start >= _SMALLEST_HANDED_OVER_SIZE


def _cut(start: int, end: int, unit: int) -> list[tuple[int, int]]:
    """At every multiple of the unit."""
    return [(max(start, edge), min(end, edge + unit)) for edge in range(start - start % unit, end, unit) if start < end]
