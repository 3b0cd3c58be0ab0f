"""Naming what a format, or the removal of a partition, would lose."""

from collections.abc import Iterable
from typing import NamedTuple

from fatview.disk.content import SIGNATURES_SIZE, content_name
from fatview.disk.disk import WHOLE_DISK, Disk
from fatview.disk.fat.detect import is_blank
from fatview.disk.partitions.table import Partition
from fatview.disk.volume import Volume
from fatview.progress import current_progress
from fatview.tasks.operations.unlisted import embedded_volumes, holder_id
from fatview.text import count, human_size

_MOST_IN_WARNING = 5
_MOST_LISTED = 200


class Losses(NamedTuple):
    # One for each volume or partition that holds anything.
    warnings: list[str]
    # The paths, where the warnings have no room for them all.
    remarks: list[str]


def losses_in(disk: Disk, ids: Iterable[str]) -> Losses:
    """The ids are those of partitions, of volumes outside them, or of the whole disk."""
    losses = Losses([], [])
    for id in ids:
        partition = disk.partition(id)
        holder = id if partition else "the disk"
        if volume := disk.find_volume(id):
            _add_files(losses, volume)
        elif id in disk.broken_boots:
            losses.warnings.append(f"{id} loses a damaged volume, whose files 'fatview repair' may still bring back")
        elif content := disk.content_of(partition) if partition else content_name(disk.snapshot, 0):
            losses.warnings.append(f"{holder} loses its {content} volume, whose files fatview cannot list")
        elif _begins_with_data(disk, partition):
            advice = "'fatview check' and 'fatview rescue' may find files in it"
            losses.warnings.append(f"{holder} loses data of a kind that fatview does not know; {advice}")
    return losses


def _begins_with_data(disk: Disk, partition: Partition | None) -> bool:
    """Such as a volume that is encrypted, or has lost its boot sector. None is the whole disk."""
    if partition is None:
        return not is_blank(disk.snapshot.read(0, SIGNATURES_SIZE))
    return not partition.extended and not is_blank(
        disk.snapshot.read(partition.offset, min(partition.size, SIGNATURES_SIZE))
    )


def all_ids(disk: Disk) -> list[str]:
    ids = [WHOLE_DISK] if disk.partition_table.scheme == "none" else [partition.id for partition in disk.partitions]
    return ids + [volume.id for volume in embedded_volumes(disk)]


def ids_with(disk: Disk, partition_id: str) -> list[str]:
    """The partition's, and those of the volumes that lie somewhere inside it."""
    return [partition_id, *(volume.id for volume in embedded_volumes(disk) if holder_id(disk, volume) == partition_id)]


def _add_files(losses: Losses, volume: Volume) -> None:
    paths: list[str] = []
    files = 0
    directories = 0
    size = 0
    problems: list[str] = []
    for entry in volume.tree.walk(volume.root, on_problem=lambda _, problem: problems.append(problem)):
        if entry.kind == "dir":
            directories += 1
            current_progress(size, volume.size)
        elif entry.kind == "file":
            files += 1
            size += entry.size
            if len(paths) < _MOST_LISTED:
                paths.append(entry.path)
    subject = f"{volume.id} ({volume.type}{f', {volume.label}' if volume.label else ''})"
    if files:
        others = f" and {files - _MOST_IN_WARNING:,} more" if files > _MOST_IN_WARNING else ""
        named = ", ".join(paths[:_MOST_IN_WARNING]) + others
        losses.warnings.append(f"{subject} loses {count(files, 'file')} of {human_size(size)}: {named}")
    elif directories:
        losses.warnings.append(f"{subject} loses {count(directories, 'directory', 'directories')}, but no file")
    if problems:
        losses.warnings.append(f"{volume.id} has damaged directories, and may lose files that cannot be listed")
    if files > _MOST_IN_WARNING:
        losses.remarks.extend((f"Lost with {volume.id}:", *(f"  {path}" for path in paths)))
    if files > _MOST_LISTED:
        losses.remarks.append(f"  and {files - _MOST_LISTED:,} more")
