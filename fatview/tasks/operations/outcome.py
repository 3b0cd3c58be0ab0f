"""What an operation returns."""

from collections.abc import Sequence
from typing import NamedTuple

from fatview.disk.entry import Entry
from fatview.disk.writer import Step, VolumeWriter
from fatview.storage.edits import Edit


class Outcome(NamedTuple):
    """Nothing has changed until the edit is applied to the document."""

    edit: Edit
    # The same patches in a driver's order, each with its reason, where there is such an order.
    steps: Sequence[Step] = ()
    warnings: Sequence[str] = ()
    # What else the user is told.
    remarks: Sequence[str] = ()
    # The file or directory that it was about, as it will be.
    volume_id: str = ""
    entry: Entry | None = None
    # Whether the remarks say enough, so that a preview need not go through its sectors.
    is_told_in_files: bool = False


def outcome_of(writer: VolumeWriter, verb: str, entry: Entry, others: int = 0) -> Outcome:
    volume_id = writer.volume.id
    edit = writer.edit(f"{verb} {volume_id}:{entry.path}" + (f" and {others:,} more" if others else ""))
    return Outcome(edit, writer.steps, writer.warnings, volume_id=volume_id, entry=entry)
