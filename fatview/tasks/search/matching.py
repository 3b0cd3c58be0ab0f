"""The hits of a query in bytes that have been read."""

import heapq
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from fatview.disk.byte_order import ByteOrder
from fatview.disk.cluster_map import Integers, Mask
from fatview.disk.model import Extent
from fatview.structures.directory import SLOT_SIZE
from fatview.tasks.search.hit import Hit, joined
from fatview.tasks.search.names import NAME_REACH, name_hits
from fatview.tasks.search.needle import UTF_16, UTF_16_BIG, Needle
from fatview.tasks.search.query import Query
from fatview.tasks.search.sifting import Sieve
from fatview.units import round_up

_BYTE_VALUES = np.arange(256, dtype=np.uint8)


class Matcher:
    def __init__(self, query: Query) -> None:
        self._query = query
        self._sieve = Sieve(query.needles)
        self.longest_size = query.longest_size
        # How far from its first byte any other byte of a hit may lie.
        self.reach = round_up(max(self.longest_size, NAME_REACH), SLOT_SIZE)
        self.may_begin_with_zero = bool(query.expression) or bool(self._open_endings[0, 0])

    def hits(self, extents: Sequence[Extent], data: bytes) -> Iterator[Hit]:
        """In the order of their first bytes. The data is that of the extents, one after another."""
        offset = extents[0].offset
        streams = [self._starts(needle, starts, data, offset) for needle, starts in self._sieve.sift(data).items()]
        if self._query.expression:
            spans = self._query.expression.spans(data)
            streams.append(Hit((Extent(start, end - start),)) for start, end in spans)
        if names := name_hits(self._query, data, first_slot=-offset % SLOT_SIZE):
            streams.insert(0, iter(sorted(names)))
        merged = streams[0] if len(streams) == 1 else heapq.merge(*streams, key=_position_of)
        order = ByteOrder(extents)
        return (_on_disk(next(alike), order) for _, alike in groupby(merged, _position_of))

    def _starts(self, needle: Needle, starts: Iterator[int], data: bytes, offset: int) -> Iterator[Hit]:
        """Latin text in one order of UTF-16 is also text in the other, a byte further on. The even offset counts."""
        twins = [other for other in self._query.needles if other.encoding == UTF_16_BIG and needle.encoding == UTF_16]
        for start in starts:
            is_odd = (offset + start) % 2
            if is_odd and needle.encoding == UTF_16_BIG:
                continue
            if is_odd and start and any(twin.expression.match(data, start - 1) for twin in twins):
                continue
            yield Hit((Extent(start, needle.size),), needle.encoding)

    def may_go_on(self, data: NDArray[np.uint8], ends: Integers) -> Mask:
        """For each of these positions, whether a hit could begin before it and end behind it."""
        if self._query.expression:
            return np.ones(len(ends), np.bool_)
        return self._open_endings[data[np.maximum(ends - 2, 0)], data[ends - 1]]

    @cached_property
    def _open_endings(self) -> Mask:
        """For any two bytes, whether a needle's first part could end in them."""
        endings = np.zeros((len(_BYTE_VALUES), len(_BYTE_VALUES)), np.bool_)
        for needle in self._query.needles:
            earlier = np.ones(len(_BYTE_VALUES), np.bool_)
            for position, (value, mask) in enumerate(zip(needle.example[:-1], needle.masks, strict=False)):
                fitting = _BYTE_VALUES & mask == value & mask
                # Fragments have even sizes, and this order is found only at even offsets.
                if position % 2 or needle.encoding != UTF_16_BIG:
                    endings[np.ix_(earlier, fitting)] = True
                earlier = fitting
        return endings


def _on_disk(hit: Hit, order: ByteOrder) -> Hit:
    return Hit(joined(part for span in hit.extents for part in order.extents_of(*span)), hit.encoding)


def _position_of(hit: Hit) -> int:
    return hit.extents[0].offset
