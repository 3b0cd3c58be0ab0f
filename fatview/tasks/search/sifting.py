"""Finding needles in a large piece of data, several times quicker than `find` or `re` would.

Wherever three bytes lie, two of them make an aligned 16-bit word. numpy finds those words, and only the places around
them are then looked at.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fatview.tasks.search.needle import Needle

_TELLING_SIZE = 3
_WORD_SIZE = 2
# In less data, `re` is done before numpy has begun.
_SMALLEST_SIFTED_SIZE = 1 << 12
# With more, the words are too usual in this data to pick them out one by one.
_MOST_SUSPECTS = 1024
# So many more bytes of a needle are compared where its words are usual.
_NARROWING_BYTES = 6
# From the least usual of them to the most.
_USUAL_BYTES = b"lhrsnioate\xff \0"
_USUALNESS_OF_A_WILD_BIT = 6


class _Word(NamedTuple):
    # Bits that may have either value are set in both.
    wild_bits: int
    value: int


class Sieve:
    def __init__(self, needles: Sequence[Needle]) -> None:
        self._needles = needles
        # For each word, the needles that hold it and where.
        self._holders: dict[_Word, list[tuple[Needle, int]]] = {}
        for needle in needles:
            for word, skip in _telling_words(needle):
                self._holders.setdefault(word, []).append((needle, skip))

    def sift(self, data: bytes) -> dict[Needle, Iterator[int]]:
        """Where each needle begins, in order. Those that are surely absent are left out."""
        if len(data) < _SMALLEST_SIFTED_SIZE:
            return {needle: every_start(needle, data) for needle in self._needles if needle.expression.search(data)}
        starts: dict[Needle, list[int]] = {}
        crowded = {needle for needle in self._needles if needle.size < _TELLING_SIZE}
        for word, positions in self._positions_of_words(data):
            for needle, skip in self._holders[word]:
                if len(positions) > _MOST_SUSPECTS:
                    crowded.add(needle)
                    continue
                match = needle.expression.match
                if found := [at - skip for at in positions if at >= skip and match(data, at - skip)]:
                    starts.setdefault(needle, []).extend(found)
        sifted = {needle: iter(sorted(found)) for needle, found in starts.items()}
        return sifted | {needle: _starts_in_a_crowd(needle, data) for needle in crowded}

    def _positions_of_words(self, data: bytes) -> Iterator[tuple[_Word, list[int]]]:
        words = np.frombuffer(data, "<u2", len(data) // _WORD_SIZE)
        folded = {0: words}
        # `find` on a bytearray is several times quicker than numpy's `nonzero`.
        marks = bytearray(len(words))
        flags = np.frombuffer(marks, np.bool_)
        for word in self._holders:
            if word.wild_bits not in folded:
                folded[word.wild_bits] = words | word.wild_bits
            np.equal(folded[word.wild_bits], word.value, out=flags)
            positions: list[int] = []
            index = marks.find(1)
            while index >= 0 and len(positions) <= _MOST_SUSPECTS:
                positions.append(_WORD_SIZE * index)
                index = marks.find(1, index + 1)
            yield word, positions


def every_start(needle: Needle, data: bytes) -> Iterator[int]:
    match = needle.expression.search(data)
    while match:
        yield match.start()
        match = needle.expression.search(data, match.start() + 1)


def _starts_in_a_crowd(needle: Needle, data: bytes) -> Iterator[int]:
    places = len(data) - needle.size + 1
    if places <= 0:
        return
    array = np.frombuffer(data, np.uint8)
    fits = np.ones(places, np.bool_)
    for skip in sorted(range(needle.size), key=lambda skip: _usualness(needle, skip))[:_NARROWING_BYTES]:
        mask = needle.masks[skip]
        fits &= array[skip : skip + places] & mask == needle.example[skip] & mask
    yield from (start for start in map(int, np.flatnonzero(fits)) if needle.expression.match(data, start))


def _usualness(needle: Needle, position: int) -> int:
    wild_bits = needle.masks[position] ^ 0xFF
    return (
        _USUAL_BYTES.find(needle.example[position] | wild_bits) + 1 + _USUALNESS_OF_A_WILD_BIT * wild_bits.bit_count()
    )


def _telling_words(needle: Needle) -> list[tuple[_Word, int]]:
    """The two words of the needle's three least usual bytes in a row, and where each begins."""
    if needle.size < _TELLING_SIZE:
        return []

    def usualness(start: int) -> int:
        return sum(_usualness(needle, position) for position in range(start, start + _TELLING_SIZE))

    first = min(range(needle.size - _TELLING_SIZE + 1), key=usualness)
    wild = bytes(mask ^ 0xFF for mask in needle.masks[first : first + _TELLING_SIZE])
    # Alike in both halves, so that most needles share one folded copy of the data.
    wild_bits = (wild[0] | wild[1] | wild[2]) * 0x0101
    return [
        (_Word(wild_bits, int.from_bytes(needle.example[skip : skip + _WORD_SIZE], "little") | wild_bits), skip)
        for skip in (first, first + 1)
    ]
