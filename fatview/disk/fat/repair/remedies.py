"""The table of FAT's remedies, and what they share."""

from fatview.disk.entry import Entry
from fatview.disk.fat.writer import FatWriter
from fatview.disk.findings import Finding
from fatview.disk.remedies import Remedies
from fatview.errors import InputError

REMEDIES = Remedies[FatWriter]()


def entry_of(writer: FatWriter, finding: Finding) -> Entry:
    """As it was before the remedy's first step, so that its directory is parsed only once."""
    entry = writer.original.tree.entry_at(finding.entry_offsets or ())
    if entry is None or entry.deleted:
        raise InputError(f"{finding.path} lies in a cluster that is not its directory's")
    return entry
