"""Creating, renaming and deleting files and directories."""

import os
from datetime import datetime

from fatview.disk.chain import Ending
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.structures.names import long_name_fault
from fatview.tasks.operations.guards import check_edit_size, check_free_space_is_free, check_name
from fatview.tasks.operations.host_files import read_host_file
from fatview.tasks.operations.outcome import Outcome, outcome_of


def create_file(disk: Disk, volume: Volume, directory: Entry, name: str, data: bytes) -> Outcome:
    return _add_file(disk, volume, directory, name, data, when=datetime.now(), verb="create")


def import_file(disk: Disk, volume: Volume, directory: Entry, host_path: str, name: str | None = None) -> Outcome:
    data = read_host_file(host_path)
    when = datetime.fromtimestamp(os.path.getmtime(host_path))
    return _add_file(disk, volume, directory, name or os.path.basename(host_path), data, when=when, verb="import")


def _add_file(
    disk: Disk, volume: Volume, directory: Entry, name: str, data: bytes, *, when: datetime, verb: str
) -> Outcome:
    check_name(name)
    check_edit_size(len(data))
    check_free_space_is_free(disk, volume)
    writer = volume.writer()
    return outcome_of(writer, verb, writer.create_file(directory, name, data, when))


def make_directory(disk: Disk, volume: Volume, parent: Entry, name: str) -> Outcome:
    check_name(name)
    check_free_space_is_free(disk, volume)
    writer = volume.writer()
    return outcome_of(writer, "make", writer.make_directory(parent, name, datetime.now()))


def rename(disk: Disk, volume: Volume, entry: Entry, name: str, *, allows_illegal: bool = False) -> Outcome:
    """With `allows_illegal`, as for any other field, a name that breaks a rule gets only a warning."""
    if entry.is_root or entry.deleted or entry.kind not in ("file", "dir"):
        raise InputError("only a live file or directory can be renamed")
    writer = volume.writer()
    if not allows_illegal:
        check_name(name)
    elif fault := long_name_fault(name):
        writer.warnings.append(f"the name {fault}")
    offset = entry.offset if name == entry.name else writer.rename(entry, name)
    # A name that fits the entry's own slots needs no free space, and so no check of the whole volume.
    if writer.has_taken_space:
        check_free_space_is_free(disk, volume)
    renamed = writer.volume.tree.entry_at((*entry.parent_offsets, offset)) or entry._replace(offset=offset)
    return outcome_of(writer, f"rename {volume.id}:{entry.path} to", renamed)


def delete(disk: Disk, volume: Volume, entry: Entry) -> Outcome:
    """A directory goes with everything in it."""
    if entry.is_root or entry.deleted or entry.kind not in ("file", "dir"):
        raise InputError("only a live file or directory can be deleted")
    check_free_space_is_free(disk, volume)

    def refuse(damaged: Entry, problem: object) -> None:
        raise InputError(f"{damaged.path} is damaged ({problem}); repair the volume before deleting it")

    inside = list(volume.tree.walk(entry, on_problem=refuse)) if entry.kind == "dir" else []
    entangled_offsets = volume.cluster_map().entangled_offsets()
    writer = volume.writer()
    for doomed in (*reversed(inside), entry):
        if doomed.offset in entangled_offsets:
            refuse(doomed, "its chain loops or shares clusters with another")
        ending = volume.chain_of(doomed).ending
        if ending not in (Ending.END, Ending.EMPTY):
            refuse(doomed, f"its chain ends in {ending.value}")
        writer.delete(doomed)
    return outcome_of(writer, "delete", entry)
