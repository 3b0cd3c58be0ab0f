"""Ruling out quickly that a large piece of data holds some bytes.

Wherever three bytes lie, two of them make an aligned 16-bit word. numpy finds words several times quicker than `find`
finds bytes, and only the places around those words are then looked at.
"""

from functools import lru_cache

_TELLING_SIZE = 3
# In less data, `find` is done before numpy has begun.
_SMALLEST_SIFTED_SIZE = 1 << 17
# With more, the words are too usual in this data to save any time.
_MOST_SUSPECTS = 2048
# Set in both bytes of a word, this makes ASCII letters lower case.
_CASE_BITS = 0x2020
# From the least usual of them to the most.
_USUAL_BYTES = b"lhrsnioate\xff \0"
# More than the spellings that one query has.
_CACHED_NEEDLES = 32


def may_hold(data: bytes, needle: bytes, ignores_case: bool) -> bool:
    """False only if the needle is not there. With `ignores_case`, the needle must be in lower case."""
    if len(needle) < _TELLING_SIZE or len(data) < _SMALLEST_SIFTED_SIZE:
        return True
    import numpy as np

    skip, telling_words = _telling_words(needle, ignores_case)
    words = np.frombuffer(data, "<u2", len(data) // 2)
    if ignores_case:
        words = words | _CASE_BITS
    # `find` on a bytearray is several times quicker than numpy's `nonzero`.
    marks = bytearray(len(words))
    suspects: list[bytes] = []
    for word in telling_words:
        np.equal(words, word, out=np.frombuffer(marks, np.bool_))
        index = marks.find(1)
        while index >= 0:
            if len(suspects) > _MOST_SUSPECTS:
                return True
            position = 2 * index
            suspects.append(data[max(0, position - skip - 1) : position + len(needle)])
            index = marks.find(1, index + 1)
    surroundings = b"".join(suspects)
    return needle in (surroundings.lower() if ignores_case else surroundings)


@lru_cache(_CACHED_NEEDLES)
def _telling_words(needle: bytes, ignores_case: bool) -> tuple[int, list[int]]:
    """Where in the needle its three least usual bytes in a row begin, and the two words that they make."""

    def usualness(start: int) -> int:
        return sum(_USUAL_BYTES.find(byte) + 1 for byte in needle[start : start + _TELLING_SIZE])

    skip = min(range(len(needle) - _TELLING_SIZE + 1), key=usualness)
    case_bits = _CASE_BITS if ignores_case else 0
    return skip, [int.from_bytes(needle[start : start + 2], "little") | case_bits for start in (skip, skip + 1)]
