"""Remedies for names and labels."""

from collections.abc import Iterator, Sequence
from itertools import chain, count
from posixpath import splitext

from fatview.disk.exfat import entry_sets
from fatview.disk.exfat.editing import read_set
from fatview.disk.exfat.repair.entry_sets import entries_of
from fatview.disk.exfat.repair.remedies import REMEDIES
from fatview.disk.exfat.writer import ExfatWriter
from fatview.disk.findings import Finding
from fatview.errors import InputError
from fatview.structures.exfat_directory import NAME_UNITS_PER_ENTRY
from fatview.structures.names import illegal_in_long_name
from fatview.units import round_up

# With its dot. It leaves room for a number in the shortest name.
_LONGEST_EXTENSION = 6


@REMEDIES.for_each("duplicate-name", "bad-name", renames=True)
def give_other_name(writer: ExfatWriter, finding: Finding) -> None:
    volume = writer.volume
    for stated in entries_of(writer, [finding]):
        entry = writer.current(stated)
        if not entry_sets.has_right_checksum(read_set(volume, entry)):
            raise InputError(f"the entry of {entry.path} is damaged, so that may not be its name")
        spelling = writer.spelling(volume.tree.parent_of(entry), leaving=entry)
        legal = _legal(entry.name)
        if finding.code == "duplicate-name" or legal != entry.name:
            writer.rename(entry, next(name for name in chain([legal], _numbered(legal)) if not spelling.is_taken(name)))


def _legal(name: str) -> str:
    """Section 7.7.3."""
    if name in (".", ".."):
        return "_" * len(name)
    return "".join("_" if illegal_in_long_name(char) else char for char in name)


def _numbered(name: str) -> Iterator[str]:
    """'a~2.txt' and so on, cut to fit the slots that the name has."""
    room = round_up(entry_sets.name_length_of(name), NAME_UNITS_PER_ENTRY)
    stem, extension = splitext(name)
    for number in count(2):
        ending = f"~{number}{extension[:_LONGEST_EXTENSION]}"
        while entry_sets.name_length_of(stem + ending) > room and stem:
            stem = stem[:-1]
        yield stem + ending


@REMEDIES.for_all("stray-label")
def drop_labels(writer: ExfatWriter, findings: Sequence[Finding]) -> None:
    writer.mark_deleted("A volume has one label, and the first counts.", [finding.offset for finding in findings])
