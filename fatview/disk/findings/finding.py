"""One thing that is wrong or odd, at its byte."""

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

from fatview.disk.findings.registry import CODES
from fatview.disk.findings.row import Blocks, Cause, Row, Severity, Wording
from fatview.disk.findings.templates import fill


class Worded(NamedTuple):
    """A stored value, with the words that its field has for it."""

    value: int | bytes
    words: str

    def __str__(self) -> str:
        return self.words


Value = int | str | tuple[int, ...] | Worded


@dataclasses.dataclass(frozen=True)
class Finding:
    code: str
    offset: int
    _: dataclasses.KW_ONLY
    cause: Cause | None = None
    # Whether it has its row's milder severity.
    is_mild: bool = False
    # Ids. A finding about the partition table names partitions, and no volume.
    volume: str = ""
    partition: str = ""
    other_partition: str = ""
    # The file concerned, and the one that it collides with: the offsets of the entries that lead there, and the path.
    entry_offsets: tuple[int, ...] | None = None
    path: str = ""
    other_entry_offsets: tuple[int, ...] | None = None
    other_path: str = ""
    # The cluster concerned, or the first of so many.
    cluster: int | None = None
    clusters: int | None = None
    # The name of the field concerned.
    field: str = ""
    expected: Value | None = None
    found: Value | None = None
    # Values that only the wording uses.
    details: Mapping[str, object] = dataclasses.field(default_factory=dict, hash=False)
    # How many findings this one stands for.
    occurrences: int = 1

    def __post_init__(self) -> None:
        if self.code not in CODES:
            raise ValueError(f"the registry of findings has no code '{self.code}'")
        if self.cause and self.cause not in self.row.variants:
            raise ValueError(f"the row of {self.code} has no wording for {self.cause}")
        if self.is_mild and not self.row.milder:
            raise ValueError(f"the row of {self.code} has no milder severity")

    @property
    def row(self) -> Row:
        return CODES[self.code]

    @property
    def severity(self) -> Severity:
        row = self.row
        return row.milder.severity if self.is_mild and row.milder else row.severity

    def blocks(self, what: Blocks, volume_id: str) -> bool:
        """Whether this must not be done to that volume while the finding stands."""
        is_concerned = bool(volume_id) and volume_id in (self.volume, self.partition, self.other_partition)
        return is_concerned and not self.is_mild and bool(what & self.row.blocks)

    @property
    def expected_number(self) -> int:
        """For the repair of a code whose `expected` is a number."""
        if not isinstance(self.expected, int):
            raise TypeError(f"{self.code} expects no number")
        return self.expected

    # For people

    @property
    def message(self) -> str:
        sentence = self._fill(self._wording.sentence)
        if self.occurrences > 1:
            return f"and {self.occurrences:,} more like this, the first here: {sentence}"
        return sentence

    @property
    def expected_text(self) -> str:
        return self._fill(self._wording.expected)

    @property
    def found_text(self) -> str:
        return self._fill(self._wording.found)

    @property
    def _wording(self) -> Wording:
        return self.row.variants[self.cause] if self.cause else self.row.wording

    def _fill(self, template: str) -> str:
        return fill(template, {**vars(self), **self.details})
