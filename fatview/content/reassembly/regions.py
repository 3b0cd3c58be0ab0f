"""Finding a header, or a whole index, of which only the offset in its file is known."""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

from fatview.content.reassembly.space import Layout

# A header of which less than this lies in a cluster does not tell that cluster from others.
_TELLING_SIZE = 8
# An index is written in one go, so only a turn or two of something else lies between its pieces.
_PIECE_REACH = 2048
_SECOND_THOUGHT_REACH = 128
_MOST_TRIES = 3 * _PIECE_REACH
_JUNK = b"\xee"

# For the start of an index, and the offset in it from which the bytes are new: whether those can belong to it.
Plausibility = Callable[[bytearray, int], bool]


class Head(NamedTuple):
    data: bytes
    # The index and place of its cluster, if it tells them.
    pins: dict[int, int]


class Region(NamedTuple):
    data: bytes
    pins: dict[int, int]


def heads(
    layout: Layout, offset: int, size: int, accept: Callable[[bytes], bool], reach: int | None = None
) -> Iterator[Head]:
    space = layout.space
    index, skip = divmod(offset, space.cluster_size)
    size_in_cluster = space.cluster_size - skip
    for place in layout.candidates(index, reach):
        data = space.read(place, skip, size)
        if len(data) == size_in_cluster < size:
            data += space.read(place + 1, 0, size - size_in_cluster)
        if accept(data):
            yield Head(data, {index: place} if size_in_cluster >= _TELLING_SIZE else {})


class RegionSearch:
    """Goes cluster by cluster, and back on its steps when it is stuck or asked for another answer."""

    def __init__(self, layout: Layout, offset: int, end: int, is_plausible: Plausibility) -> None:
        self._layout = layout
        self._offset = offset
        self._end = end
        self._is_plausible = is_plausible
        self._data = bytearray()
        self._pins: dict[int, int] = {}
        self._tries_left = _MOST_TRIES + 2 * (end - offset) // layout.space.cluster_size

    def regions(self, head: Head) -> Generator[Region, None, None]:
        """The layout is as before once this has ended or been closed."""
        new_pins = {index: place for index, place in head.pins.items() if index not in self._layout.places}
        for index, place in new_pins.items():
            self._pin(index, place)
        try:
            choices = [self._extensions(head)]
            while choices and self._tries_left > 0:
                if next(choices[-1], None) is None:
                    choices.pop()
                elif self._offset + len(self._data) < self._end:
                    choices.append(self._extensions(head))
                else:
                    yield Region(bytes(self._data), dict(self._pins))
        finally:
            for index in list(self._pins):
                self._unpin(index)

    def _pin(self, index: int, place: int) -> None:
        self._layout.pin(index, place)
        self._pins[index] = place

    def _unpin(self, index: int) -> None:
        self._layout.unpin(index)
        del self._pins[index]

    def _passes_with(self, known_size: int, part: bytes) -> bool:
        self._data[known_size:] = part
        return self._is_plausible(self._data, known_size)

    def _extensions(self, head: Head) -> Iterator[bool]:
        """Each time it yields, the data has grown by another cluster that passes."""
        space = self._layout.space
        known_size = len(self._data)
        index, skip = divmod(self._offset + known_size, space.cluster_size)
        size = min(space.cluster_size - skip, self._end - self._offset - known_size)
        if index in self._layout.places:
            part = space.read(self._layout.places[index], skip, size)
            if len(part) == size and self._passes_with(known_size, part):
                yield True
        elif not known_size:
            self._data[:] = head.data[:size]
            yield True
        elif self._passes_with(known_size, _JUNK * size):
            # Nothing here is needed or can be checked, so this cluster is left to the seams.
            self._data[known_size:] = space.read(self._layout.natural_place(index), 0, size).ljust(size, _JUNK)
            if not self._is_plausible(self._data, known_size):
                self._data[known_size:] = _JUNK * size
            yield True
        else:
            yield from self._searched_extensions(index, size)

    def _searched_extensions(self, index: int, size: int) -> Iterator[bool]:
        known_size = len(self._data) - size
        last_count = _PIECE_REACH
        for count, place in enumerate(self._layout.candidates(index, _PIECE_REACH)):
            self._tries_left -= 1
            if count > last_count or self._tries_left <= 0:
                return
            part = self._layout.space.read(place, 0, size)
            if len(part) == size and self._passes_with(known_size, part):
                last_count = min(last_count, count + _SECOND_THOUGHT_REACH)
                self._pin(index, place)
                yield True
                self._unpin(index)
