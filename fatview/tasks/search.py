"""Finding bytes or text anywhere on the disk, in flat memory."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from fatview.errors import InputError
from fatview.progress import Progress, unwatched
from fatview.storage.snapshot import Snapshot
from fatview.structures.codecs import encode_utf16
from fatview.text import parse_hex

Mode = Literal["text", "hex", "utf-16"]
_CHUNK_SIZE = 1 << 19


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
    import unicodedata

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
    snapshot: Snapshot, query: Query, start: int, backwards: bool = False, progress: Progress = unwatched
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
        data = data.lower() if query.ignores_case else data
        for needle in query.needles:
            limit = max(0, end - offset + len(needle) - 1)
            position = data.rfind(needle, 0, limit) if backwards else data.find(needle, 0, limit)
            if position >= 0:
                yield Hit(offset + position, len(needle))
