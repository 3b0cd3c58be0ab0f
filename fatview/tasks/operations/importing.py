"""Copying this machine's files and folders onto a volume."""

import os
from collections.abc import Sequence

from fatview.disk import clock
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.filling import Placed, fill_directory
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.storage.edits import Edit
from fatview.tasks.operations.guards import check_free_space_is_free, name_warnings, some_of
from fatview.tasks.operations.host_tree import HostTree
from fatview.tasks.operations.outcome import Outcome
from fatview.text import count, human_size

_MOST_FILES_LISTED = 10


def import_paths(
    disk: Disk,
    volume: Volume,
    directory: Entry,
    host_paths: Sequence[str | os.PathLike[str]],
    *,
    name: str | None = None,
    replace: bool = False,
) -> Outcome:
    """All or nothing. `name` is for a single path. With `replace`, a file that is there gets the new content."""
    if not host_paths:
        raise InputError("there is nothing to import")
    if name and len(host_paths) > 1:
        raise InputError(f"only one file or folder can be given the name '{name}'")
    host = HostTree(disk.snapshot.device.path)
    items = host.items([os.fspath(path) for path in host_paths], name)
    check_free_space_is_free(disk, volume)
    writer = volume.writer()
    placed = fill_directory(writer, directory, items, replace)
    if not placed:
        return Outcome(Edit("", ()), warnings=host.warnings, remarks=["There is nothing to import."])
    label = f"import {volume.id}:{placed[0].path}"
    if len(placed) > 1:
        label = f"import {_amount(placed)} into {volume.id}:{directory.path}"
    new_paths = [each.path for each in placed if not each.old]
    return Outcome(
        writer.edit(label),
        writer.steps,
        warnings=[*host.warnings, *name_warnings(new_paths), *_time_warnings(placed), *writer.warnings],
        remarks=_listing(volume, placed),
        volume_id=volume.id,
        entry=writer.volume.tree.find(placed[0].path),
        is_told_in_files=len(placed) > 1,
    )


def _amount(placed: Sequence[Placed]) -> str:
    """'3 files and 1 directory'"""
    directories = sum(each.is_directory for each in placed)
    files = len(placed) - directories
    parts = [count(files, "file")] if files else []
    if directories:
        parts.append(count(directories, "directory", "directories"))
    return " and ".join(parts)


def _listing(volume: Volume, placed: Sequence[Placed]) -> list[str]:
    """What is replaced comes first, as that is what can be lost."""
    replaced = [each for each in placed if each.old and not each.is_directory]
    new = [each for each in placed if not each.old]
    lines = []
    for verb, group in (("Replace", replaced), ("Add", new)):
        if group:
            lines.append(f"{verb} {_amount(group)}, {human_size(sum(len(each.item.content) for each in group))}:")
            lines += [f"  {volume.id}:{each.path}{_details(each)}" for each in group[:_MOST_FILES_LISTED]]
        if len(group) > _MOST_FILES_LISTED:
            lines.append(f"  and {len(group) - _MOST_FILES_LISTED:,} more")
    return lines


def _details(placed: Placed) -> str:
    if placed.is_directory:
        return "/"
    old_size = f"{human_size(placed.old.size)} → " if placed.old else ""
    return f"  {old_size}{human_size(len(placed.item.content))}"


def _time_warnings(placed: Sequence[Placed]) -> list[str]:
    paths = [each.path for each in placed if clock.storable_time(each.item.when).year != each.item.when.year]
    return [f"a directory holds dates from 1980 to 2107, so the nearest is given to {some_of(paths)}"] if paths else []
