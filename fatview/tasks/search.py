"""Finding bytes or text anywhere on the disk, in flat memory."""

import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import Literal, NamedTuple

from fatview.errors import InputError
from fatview.progress import Progress, current_progress
from fatview.storage.snapshot import Snapshot
from fatview.structures.codecs import encode_utf16
from fatview.text import parse_hex

Mode = Literal["text", "hex", "utf-16"]
_CHUNK_SIZE = 1 << 21
_SMALLEST_SIFTED_SIZE = 1 << 17
_CASE_BITS = 0x2020
# From the least usual of them to the most.
_USUAL_BYTES = b"lhrsnioate\xff \0"
_MOST_SUSPECTS = 2048


class Query(NamedTuple):
    text: str
    # Any of these is a hit.
    needles: tuple[bytes, ...]
    ignores_case: bool


class Hit(NamedTuple):
    offset: int
    size: int


def make_query(text: str, mode: Mode, codepage: str, match_case: bool = False) -> Query:
    if not text:
        raise InputError("there is nothing to search for")
    if mode == "hex":
        return Query(text, (parse_hex(text),), False)
    cases = (text,) if match_case else (text, text.lower(), text.upper(), text.capitalize())
    spellings = {unicodedata.normalize(form, case) for form in ("NFC", "NFD") for case in cases}
    if mode == "utf-16":
        needles = {encode_utf16(spelling) for spelling in spellings}
    else:
        needles = {spelling.encode("utf-8", "surrogatepass") for spelling in spellings}
        encoded = ((spelling, spelling.encode(codepage, "ignore")) for spelling in spellings)
        needles |= {data for spelling, data in encoded if data.decode(codepage, "ignore") == spelling}
    # Folding works on bytes, which is right only for ASCII letters; others are covered by their spellings.
    folds = not match_case and text.isascii() and text.lower() != text.upper()
    return Query(text, tuple({needle.lower() for needle in needles} if folds else needles), folds)


def search(
    snapshot: Snapshot, query: Query, start: int, backwards: bool = False, progress: Progress = current_progress
) -> Hit | None:
    """The nearest hit from `start` on, or before it, going round the end of the disk."""
    spans = [(start, snapshot.size), (0, start)]
    done = 0
    for low, high in reversed(spans) if backwards else spans:
        for offset, end in _chunks(snapshot, query, low, high, backwards):
            progress(done + (high - end if backwards else offset - low), snapshot.size)
            if hits := list(_hits(snapshot, query, offset, end, backwards)):
                return max(hits) if backwards else min(hits)
        done += high - low
    return None


def _chunks(snapshot: Snapshot, query: Query, low: int, high: int, backwards: bool) -> Iterator[tuple[int, int]]:
    """Stretches in which a hit could begin. A hole in a sparse file can hold one only at its edge."""
    reach = max(map(len, query.needles))
    ranges = (
        snapshot.data_ranges(low, min(high + reach, snapshot.size)) if all(map(any, query.needles)) else [(low, high)]
    )
    for first, last in reversed(ranges) if backwards else ranges:
        first, last = max(low, first - reach), min(last, high)
        offsets = range(first, last, _CHUNK_SIZE)
        for offset in reversed(offsets) if backwards else offsets:
            yield offset, min(offset + _CHUNK_SIZE, last)


def _hits(snapshot: Snapshot, query: Query, start: int, end: int, backwards: bool) -> Iterator[Hit]:
    for offset, data in snapshot.read_around(start, end - start + max(map(len, query.needles)) - 1):
        for needle in query.needles:
            limit = max(0, end - offset + len(needle) - 1)
            if _may_hold(data, needle, query.ignores_case):
                text = data.lower() if query.ignores_case else data
                position = text.rfind(needle, 0, limit) if backwards else text.find(needle, 0, limit)
                if position >= 0:
                    yield Hit(offset + position, len(needle))


@lru_cache(32)
def _telling_pairs(needle: bytes, ignores_case: bool) -> tuple[int, list[int]]:
    """Where in the needle its three least usual bytes in a row begin, and the two 16-bit words that they make."""
    skip = min(range(len(needle) - 2), key=lambda at: sum(_USUAL_BYTES.find(byte) + 1 for byte in needle[at : at + 3]))
    return skip, [int.from_bytes(needle[at : at + 2], "little") | _CASE_BITS * ignores_case for at in (skip, skip + 1)]


def _may_hold(data: bytes, needle: bytes, ignores_case: bool) -> bool:
    """Several times quicker than `find`: wherever three bytes lie, two of them make an aligned 16-bit word."""
    if len(needle) < 3 or len(data) < _SMALLEST_SIFTED_SIZE:
        return True
    import numpy as np

    skip, pairs = _telling_pairs(needle, ignores_case)
    words = np.frombuffer(data, "<u2", len(data) // 2)
    words = words | _CASE_BITS if ignores_case else words
    # `find` on a bytearray is several times quicker than numpy's `nonzero`.
    marks = bytearray(len(words))
    suspects: list[bytes] = []
    for pair in pairs:
        np.equal(words, pair, out=np.frombuffer(marks, np.bool_))
        at = marks.find(1)
        while at >= 0:
            if len(suspects) > _MOST_SUSPECTS:
                return True
            suspects.append(data[max(0, 2 * at - skip - 1) : 2 * at + len(needle)])
            at = marks.find(1, at + 1)
    around = b"".join(suspects)
    return needle in (around.lower() if ignores_case else around)
