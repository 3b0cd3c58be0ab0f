"""Creating, renaming and deleting files and directories."""

from collections.abc import Sequence
from datetime import datetime

from fatview.disk import clock
from fatview.disk.chain import Ending
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.filling import NewItem, fill_directory
from fatview.disk.volume import Volume
from fatview.disk.writer import VolumeWriter
from fatview.errors import InputError
from fatview.structures.names import long_name_fault
from fatview.tasks.operations.guards import check_free_space_is_free, check_name, name_warnings
from fatview.tasks.operations.outcome import Outcome, outcome_of


def create_file(
    disk: Disk,
    volume: Volume,
    directory: Entry,
    name: str,
    data: bytes,
    *,
    when: datetime | None = None,
    replace: bool = False,
) -> Outcome:
    """With `replace`, a file that is there gets the new content."""
    check_name(name)
    check_free_space_is_free(disk, volume)
    writer = volume.writer()
    when = when or clock.now()
    if replace and (old := writer.spelling(directory).holder(name)):
        fill_directory(writer, directory, [NewItem(name, when, data, origin=name)], replace=True)
        return outcome_of(writer, "replace", writer.current(old))
    return _with_new_name(writer, "create", writer.create_file(directory, name, data, when))


def _with_new_name(writer: VolumeWriter, verb: str, entry: Entry) -> Outcome:
    writer.warnings += name_warnings([entry.path])
    return outcome_of(writer, verb, entry)


def make_directory(disk: Disk, volume: Volume, parent: Entry, name: str) -> Outcome:
    check_name(name)
    check_free_space_is_free(disk, volume)
    writer = volume.writer()
    return _with_new_name(writer, "make", writer.make_directory(parent, name, clock.now()))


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
    return _with_new_name(writer, f"rename {volume.id}:{entry.path} to", renamed)


def delete(disk: Disk, volume: Volume, entry: Entry) -> Outcome:
    """A directory goes with everything in it."""
    return delete_all(disk, volume, [entry])


def delete_all(disk: Disk, volume: Volume, entries: Sequence[Entry]) -> Outcome:
    """As one edit. An entry may be named twice, or lie in a directory that goes too."""
    if not entries:
        raise InputError("there is nothing to delete")
    if any(entry.is_root or entry.deleted or entry.kind not in ("file", "dir") for entry in entries):
        raise InputError("only a live file or directory can be deleted")
    check_free_space_is_free(disk, volume)
    by_offset = {entry.offset: entry for entry in entries}
    tops = [entry for entry in by_offset.values() if by_offset.keys().isdisjoint(entry.parent_offsets)]
    folders = (top for top in tops if top.kind == "dir")
    inside = [entry for folder in folders for entry in volume.tree.walk(folder, on_problem=_refuse_deleting)]
    doomed = [*reversed(inside), *tops]
    entangled_offsets = volume.cluster_map().entangled_offsets()
    for entry in doomed:
        if entry.offset in entangled_offsets:
            _refuse_deleting(entry, "its chain loops or shares clusters with another")
        ending = volume.chain_of(entry).ending
        if ending not in (Ending.END, Ending.EMPTY):
            _refuse_deleting(entry, f"its chain ends in {ending.value}")
    writer = volume.writer()
    writer.delete(*doomed)
    outcome = outcome_of(writer, "delete", tops[0], others=len(tops) - 1)
    return outcome._replace(is_told_in_files=len(doomed) > 1)


def _refuse_deleting(damaged: Entry, problem: str) -> None:
    raise InputError(f"{damaged.path} is damaged ({problem}); repair the volume before deleting it")
