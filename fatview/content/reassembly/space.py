"""The open clusters, and which of them a file has been given.

A *place* numbers the open clusters without gaps, so the next place is the one that a driver would have taken next.
An *index* numbers a file's own clusters.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, chain

# How far a search goes in each direction: many turns of any camera, and a small part of a blank card.
_LEAST_REACH = 8192
_LEAST_REACH_SIZE = 64 * 2**20
# So many recordings may have grown while this one did.
_MOST_STREAMS = 8


class OpenSpace:
    def __init__(
        self, runs: Sequence[tuple[int, int]], cluster_size: int, read: Callable[[int, int, int], bytes]
    ) -> None:
        self.cluster_size = cluster_size
        self.taken: set[int] = set()
        self.reach = max(_LEAST_REACH, _LEAST_REACH_SIZE // cluster_size)
        self._read = read
        self._first_clusters = [first for first, _ in runs]
        self._first_places = list(accumulate((count for _, count in runs), initial=0))
        self.count = self._first_places[-1]

    def place_of(self, cluster: int) -> int | None:
        run = bisect_right(self._first_clusters, cluster) - 1
        if run < 0:
            return None
        place = self._first_places[run] + cluster - self._first_clusters[run]
        return place if place < self._first_places[run + 1] else None

    def cluster_at(self, place: int) -> int:
        run = bisect_right(self._first_places, place) - 1
        return self._first_clusters[run] + place - self._first_places[run]

    def read(self, place: int, skip: int, size: int) -> bytes:
        if not 0 <= place < self.count:
            return b""
        return self._read(self.cluster_at(place), skip, min(size, self.cluster_size - skip))

    def is_free(self, place: int) -> bool:
        return 0 <= place < self.count and place not in self.taken


class Layout:
    """The places of those of a file's clusters that are known."""

    def __init__(self, space: OpenSpace, places: dict[int, int], proven: set[int]) -> None:
        self.space = space
        self.places = places
        # The indexes at which no other cluster would have passed.
        self.proven = proven
        self._indexes = sorted(places)
        self._used = set(places.values())

    @classmethod
    def beginning_at(cls, space: OpenSpace, place: int) -> "Layout":
        return cls(space, {0: place}, {0})

    def copy(self) -> "Layout":
        return Layout(self.space, dict(self.places), set(self.proven))

    def pin(self, index: int, place: int) -> None:
        if index not in self.places:
            self._indexes.insert(bisect_right(self._indexes, index), index)
            self.places[index] = place
            self._used.add(place)

    def unpin(self, index: int) -> None:
        del self._indexes[bisect_right(self._indexes, index) - 1]
        self._used.discard(self.places.pop(index))

    def _known_before(self, index: int) -> int:
        return self._indexes[bisect_right(self._indexes, index) - 1]

    def natural_place(self, index: int) -> int:
        """Where it lies if there is no seam after the last known cluster."""
        known = self._known_before(index)
        return self.places[known] + index - known

    def candidates(self, index: int, reach: int | None = None) -> Iterator[int]:
        """The likeliest first. With no reach given, also those behind, and where a driver starts over."""
        if index in self.places:
            return iter((self.places[index],))
        natural = self.natural_place(index)
        count = self.space.count
        if reach is not None:
            order: Iterator[int] = iter(range(natural, min(natural + reach, count)))
        else:
            reach = self.space.reach + _MOST_STREAMS * (index - self._known_before(index))
            lowest = max(min(natural, count) - reach, 0)
            ahead = range(natural, min(natural + reach, count))
            order = chain(ahead, reversed(range(lowest, min(natural, count))), range(min(reach, lowest)))
        return (place for place in order if place not in self.space.taken and place not in self._used)


class LayoutSource:
    """The file's bytes, supposing no seam where a cluster's place is not known."""

    def __init__(self, layout: Layout, size: int) -> None:
        self._layout = layout
        self.size = size

    def read(self, offset: int, size: int) -> bytes:
        space = self._layout.space
        end = min(offset + size, self.size)
        parts = []
        while 0 <= offset < end:
            index, skip = divmod(offset, space.cluster_size)
            part = space.read(self._layout.natural_place(index), skip, end - offset)
            if not part:
                break
            parts.append(part)
            offset += len(part)
        return b"".join(parts)
