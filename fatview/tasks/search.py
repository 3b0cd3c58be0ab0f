"""Finding bytes or text anywhere on the disk, in flat memory."""

import unicodedata
from collections.abc import Iterator
from typing import Literal, NamedTuple

from fatview.errors import InputError
from fatview.progress import Progress, current_progress
from fatview.storage.snapshot import Snapshot
from fatview.structures.codecs import encode_utf16
from fatview.tasks.sifting import may_hold
from fatview.text import parse_hex

Mode = Literal["text", "hex", "utf-16"]
# Large enough for the cost of a read to vanish, and small enough to stay in the processor's cache.
_CHUNK_SIZE = 1 << 21


class Query(NamedTuple):
    text: str
    # Any of these is a hit.
    needles: tuple[bytes, ...]
    ignores_case: bool

    @property
    def longest_size(self) -> int:
        return max(map(len, self.needles))


class Hit(NamedTuple):
    offset: int
    size: int


def make_query(text: str, mode: Mode, codepage: str, match_case: bool = False) -> Query:
    if not text:
        raise InputError("there is nothing to search for")
    if mode == "hex":
        return Query(text, (parse_hex(text),), ignores_case=False)
    cases = (text,) if match_case else (text, text.lower(), text.upper(), text.capitalize())
    spellings = {unicodedata.normalize(form, case) for form in ("NFC", "NFD") for case in cases}
    if mode == "utf-16":
        needles = {encode_utf16(spelling) for spelling in spellings}
    else:
        needles = {spelling.encode("utf-8", "surrogatepass") for spelling in spellings}
        encoded = ((spelling, spelling.encode(codepage, "ignore")) for spelling in spellings)
        needles |= {data for spelling, data in encoded if data.decode(codepage, "ignore") == spelling}
    # Folding works on bytes, which is right only for ASCII letters; others are covered by their spellings.
    ignores_case = not match_case and text.isascii() and text.lower() != text.upper()
    if ignores_case:
        needles = {needle.lower() for needle in needles}
    return Query(text, tuple(needles), ignores_case)


def search(
    snapshot: Snapshot, query: Query, start: int, backwards: bool = False, progress: Progress = current_progress
) -> Hit | None:
    """The nearest hit from `start` on, or before it, going round the end of the disk."""
    spans = [(start, snapshot.size), (0, start)]
    done_size = 0
    for low, high in reversed(spans) if backwards else spans:
        for offset, end in _chunks(snapshot, query, low, high, backwards):
            done_in_span = high - end if backwards else offset - low
            progress(done_size + done_in_span, snapshot.size)
            if hits := list(_hits(snapshot, query, offset, end, backwards)):
                return max(hits) if backwards else min(hits)
        done_size += high - low
    return None


def _chunks(snapshot: Snapshot, query: Query, low: int, high: int, backwards: bool) -> Iterator[tuple[int, int]]:
    """Stretches in which a hit could begin. A hole in a sparse file can hold one only at its edge."""
    reach = query.longest_size
    seeks_zeros = any(not any(needle) for needle in query.needles)
    ranges = [(low, high)] if seeks_zeros else snapshot.data_ranges(low, min(high + reach, snapshot.size))
    for data_start, data_end in reversed(ranges) if backwards else ranges:
        end = min(data_end, high)
        offsets = range(max(low, data_start - reach), end, _CHUNK_SIZE)
        for offset in reversed(offsets) if backwards else offsets:
            yield offset, min(offset + _CHUNK_SIZE, end)


def _hits(snapshot: Snapshot, query: Query, start: int, end: int, backwards: bool) -> Iterator[Hit]:
    """Each needle's first or last hit that begins in this stretch, in each readable piece of it."""
    for offset, data in snapshot.read_around(start, end - start + query.longest_size - 1):
        for needle in query.needles:
            limit = max(0, end - offset + len(needle) - 1)
            if may_hold(data, needle, query.ignores_case):
                text = data.lower() if query.ignores_case else data
                position = text.rfind(needle, 0, limit) if backwards else text.find(needle, 0, limit)
                if position >= 0:
                    yield Hit(offset + position, len(needle))
