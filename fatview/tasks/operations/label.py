"""Naming a volume."""

from fatview.disk.disk import Disk
from fatview.disk.volume import Volume
from fatview.tasks.operations.guards import check_free_space_is_free
from fatview.tasks.operations.outcome import Outcome


def set_label(disk: Disk, volume: Volume, label: str) -> Outcome:
    """An empty label removes it."""
    writer = volume.writer()
    writer.set_label(label.rstrip(" "))
    # A label that has its slot needs no free space, and so no check of the whole volume.
    if writer.has_taken_space:
        check_free_space_is_free(disk, volume)
    stored = writer.volume.label
    edit = writer.edit(f"label {volume.id} '{stored}'" if stored else f"remove the label of {volume.id}")
    return Outcome(edit, writer.steps, writer.warnings, volume_id=volume.id)
