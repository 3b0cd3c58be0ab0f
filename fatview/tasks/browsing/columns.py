"""The columns of a table of files, for the editor's table and for ls alike."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from fatview.disk.entry import Entry, stamp_of
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.structures.directory import ARCHIVE, DIRECTORY, HIDDEN, READ_ONLY, SYSTEM
from fatview.text import fold, well_formed

if TYPE_CHECKING:
    from fatview.tasks.rescue.verdicts import Judgement

_ATTRIBUTE_LETTERS = ((DIRECTORY, "D"), (READ_ONLY, "R"), (HIDDEN, "H"), (SYSTEM, "S"), (ARCHIVE, "A"))
# From the surest to the least sure. A live file has none; an unknown one goes last.
_VERDICTS = ("", "verified", "contiguous", "likely", "carved", "guessed", "damaged", "overwritten")
_VERDICT_RANKS = {verdict: rank for rank, verdict in enumerate(_VERDICTS)}
NOT_YET_KNOWN = "…"
_DIGITS = re.compile(r"([0-9]+)")
# Numbers in names are compared by value up to this many digits.
_NUMBER_WIDTH = 20
_DATE_LENGTH = len("2024-05-17")
_STAMP_LENGTH = len("2024-05-17 12:30:10")
_TIME_OF_DAY_BITS = 0xFFFFFF


class FileFacts:
    """What the volume knows of its entries. It is never slow: a verdict waits for `owners.recoveries`."""

    def __init__(
        self, volume: Volume, judgement_of: "Callable[[Entry], Judgement | None]" = lambda entry: None
    ) -> None:
        """`judgement_of` gives rescue's, where there is one."""
        self.volume = volume
        self._judgement_of = judgement_of
        self._counted_fragments: dict[int, int] = {}

    def _verdict_and_why(self, entry: Entry) -> tuple[str, str]:
        if judgement := self._judgement_of(entry):
            return judgement.verdict, judgement.why
        if not entry.deleted:
            return "", ""
        if self.volume.cache.recoveries is None and not self.volume.is_found:
            return NOT_YET_KNOWN, ""
        recovery = self.volume.owners.recovery(entry)
        return recovery.certainty, recovery.why

    def verdict(self, entry: Entry) -> str:
        return self._verdict_and_why(entry)[0]

    def why(self, entry: Entry) -> str:
        return self._verdict_and_why(entry)[1]

    def expect_many(self) -> None:
        """Following each chain takes ten times as long as counting all in the cluster map, if that is there."""
        cluster_map = self.volume.cache.cluster_map
        if cluster_map and not self._counted_fragments and not self.volume.is_found:
            from fatview.disk.fragments import fragment_counts

            self._counted_fragments = fragment_counts(cluster_map, self.volume.cluster_size)

    def fragments(self, entry: Entry) -> int | None:
        """None where it is not known where the data lay."""
        if entry.deleted and self.verdict(entry) in (NOT_YET_KNOWN, "overwritten"):
            return None
        return self._counted_fragments.get(entry.offset) or len(self.volume.chain_of(entry).runs)


class Column(NamedTuple):
    # As in JSON, and for ls --sort.
    key: str
    heading: str
    # The cells that any value fits in, or most values.
    width: int
    text: Callable[[FileFacts, Entry], str]
    sort_key: Callable[[FileFacts, Entry], Any]
    is_number: bool = False


def natural_key(name: str) -> str:
    """So that IMG_2 comes before IMG_10."""
    parts = _DIGITS.split(fold(name))
    parts[1::2] = [number.zfill(_NUMBER_WIDTH) for number in parts[1::2]]
    return "".join(parts)


@lru_cache(256)
def attribute_letters(attributes: int) -> str:
    return "".join(letter if attributes & bit else "-" for bit, letter in _ATTRIBUTE_LETTERS)


@lru_cache(4096)
def stamp_text(bits: int) -> str:
    """To the second."""
    if not bits:
        return "not set"
    return (stamp_of(bits).iso() or "invalid").replace("T", " ")[:_STAMP_LENGTH]


def _optional(number: int | None) -> str:
    return "" if number is None else str(number)


# fmt: off
NAME, SHORT_NAME, SIZE, MODIFIED, CREATED, ACCESSED, ATTRIBUTES, FIRST_CLUSTER, FRAGMENTS, RECOVERY = COLUMNS = (
    Column("name", "Name", 0, lambda _, entry: entry.name, lambda _, entry: natural_key(entry.name)),
    Column("short_name", "Short name", 12, lambda _, entry: entry.short_name, lambda _, entry: entry.short_name),
    Column("size", "Size", 10, lambda _, entry: "<DIR>" if entry.kind == "dir" else str(entry.size),
           lambda _, entry: -1 if entry.kind == "dir" else entry.size, is_number=True),
    Column("modified", "Modified", _STAMP_LENGTH, lambda _, entry: stamp_text(entry.modified_bits),
           lambda _, entry: entry.modified_bits),
    Column("created", "Created", _STAMP_LENGTH, lambda _, entry: stamp_text(entry.created_bits),
           lambda _, entry: entry.created_bits),
    Column("accessed", "Accessed", _DATE_LENGTH, lambda _, entry: stamp_text(entry.accessed_bits)[:_DATE_LENGTH],
           lambda _, entry: entry.accessed_bits),
    Column("attributes", "Attr", len(_ATTRIBUTE_LETTERS), lambda _, entry: attribute_letters(entry.attributes),
           lambda _, entry: attribute_letters(entry.attributes)),
    Column("first_cluster", "Cluster", 9, lambda _, entry: str(entry.first_cluster),
           lambda _, entry: entry.first_cluster, is_number=True),
    Column("fragments", "Frags", 5, lambda facts, entry: _optional(facts.fragments(entry)),
           lambda facts, entry: facts.fragments(entry) or 0, is_number=True),
    Column("recovery", "Recovery", len("overwritten"), FileFacts.verdict,
           lambda facts, entry: _VERDICT_RANKS.get(facts.verdict(entry), len(_VERDICTS))),
)
# fmt: on


def column_named(name: str) -> Column:
    """By its key or its heading."""
    wanted = re.sub("[- ]", "_", name.strip().lower())
    for column in COLUMNS:
        if wanted in (column.key, column.heading.lower()):
            return column
    raise InputError(f"there is no column '{name}'; there are {', '.join(column.key for column in COLUMNS)}")


def in_order(facts: FileFacts, entries: Iterable[Entry], column: Column | None, reverse: bool = False) -> list[Entry]:
    """Equals, and all without a column, keep the order of their slots."""
    if column is None:
        return list(entries)[:: -1 if reverse else 1]
    if column is FRAGMENTS:
        facts.expect_many()
    sort_key = column.sort_key
    return sorted(entries, key=lambda entry: sort_key(facts, entry), reverse=reverse)


def further_values(facts: FileFacts, entry: Entry) -> dict[str, object]:
    """For JSON: the columns that a plain ls lacks."""
    accessed = stamp_of(entry.accessed_bits).iso()
    # FAT keeps only the day of the last access.
    if accessed and not entry.accessed_bits & _TIME_OF_DAY_BITS:
        accessed = accessed[:_DATE_LENGTH]
    return {
        NAME.key: well_formed(entry.name),
        SHORT_NAME.key: entry.short_name or None,
        CREATED.key: stamp_of(entry.created_bits).iso(),
        ACCESSED.key: accessed,
        ATTRIBUTES.key: entry.attributes,
        FRAGMENTS.key: facts.fragments(entry),
    }
