"""The hits of a query in bytes that have been read."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from fatview.disk.byte_order import ByteOrder, joined_extents
from fatview.disk.cluster_map import Integers, Mask
from fatview.disk.model import Extent
from fatview.structures.directory import SLOT_SIZE
from fatview.tasks.search.hit import Hit
from fatview.tasks.search.names import NAME_REACH, name_hits
from fatview.tasks.search.needle import UTF_16, UTF_16_BIG, UTF_16_UNIT_SIZE, Needle
from fatview.tasks.search.query import Query
from fatview.tasks.search.sifting import Sieve
from fatview.tasks.search.wide_text import wide_hits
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
        if expression := self._query.expression:
            streams.append(wide_hits(expression, data, first_unit=offset % UTF_16_UNIT_SIZE))
            streams.append(Hit((Extent(start, end - start),)) for start, end in expression.spans(data))
        merged: Iterable[Hit] = heapq.merge(*streams, key=_position_of)
        if names := name_hits(self._query, data, first_slot=-offset % SLOT_SIZE):
            merged = heapq.merge(sorted(names), _outside_names(merged, names), key=_position_of)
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


def _outside_names(hits: Iterable[Hit], names: list[Hit]) -> Iterator[Hit]:
    """A long name's letters are UTF-16 where they stand too, in one byte order or, a byte earlier, in the other."""
    taken = {position for name in names for span in name.extents for position in range(span.offset - 1, span.end)}
    return (hit for hit in hits if hit.encoding not in (UTF_16, UTF_16_BIG) or _position_of(hit) not in taken)


def _on_disk(hit: Hit, order: ByteOrder) -> Hit:
    parts = (part for span in hit.extents for part in order.extents_of(*span))
    return hit._replace(extents=tuple(joined_extents(parts)))


def _position_of(hit: Hit) -> int:
    return hit.extents[0].offset
