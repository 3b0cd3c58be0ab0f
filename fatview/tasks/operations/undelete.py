"""Bringing a deleted file or directory back in place."""

import re

from fatview.disk.chain import Run
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.structures.names import LOST_LETTER
from fatview.tasks.operations.guards import check_free_space_is_free, check_name
from fatview.tasks.operations.outcome import Outcome, outcome_of
from fatview.text import fold


def likely_name(volume: Volume, entry: Entry) -> str:
    """With a lost first letter taken from a neighbour that is named alike, as IMG_0002 is to ?MG_0003."""
    if entry.slot_offsets or not entry.name.startswith(LOST_LETTER):
        return entry.name
    siblings = volume.tree.listing(volume.tree.parent_of(entry)).children
    names = (sibling.name for sibling in siblings if not sibling.deleted)
    letters = (name[0] for name in names if name[1:3] == entry.name[1:3] and name[3:] and "." not in name[:3])
    return next(letters, "_") + entry.name[1:]


def undelete(disk: Disk, volume: Volume, entry: Entry, name: str | None = None, typed_path: str = "") -> Outcome:
    """Deleted directories above the entry come back too, and of a directory, all that can.

    The path by which the entry was asked for gives the first letters that deleting took.
    """
    if not entry.deleted or entry.kind not in ("file", "dir"):
        raise InputError(f"{volume.id}:{entry.path} is not a deleted file or directory")
    check_free_space_is_free(disk, volume)
    undeletion = _Undeletion(volume, typed_path)
    writer = undeletion.writer
    inside = list(volume.tree.walk(entry, deleted=True)) if entry.kind == "dir" else []
    for ancestor in volume.tree.lineage(entry):
        if ancestor.deleted:
            undeletion.restore(ancestor, may_clash=bool(name) and ancestor.offset == entry.offset)
    restored_offsets = {entry.offset}
    for inner in inside:
        if inner.parent_offsets[-1] in restored_offsets:
            try:
                undeletion.restore(inner)
                restored_offsets.add(inner.offset)
            except InputError as error:
                writer.warnings.append(str(error))
    restored = writer.current(entry)
    if name and name != restored.name:
        check_name(name)
        offset = writer.rename(restored, name)
        restored = writer.current(restored._replace(offset=offset))
    remarks = [*undeletion.remarks, f"It comes back as {restored.path}"]
    return outcome_of(writer, "undelete", restored)._replace(remarks=remarks)


class _Undeletion:
    def __init__(self, volume: Volume, typed_path: str) -> None:
        self.writer = volume.writer()
        self.remarks: list[str] = []
        self._typed_names = [name.strip() for name in re.split(r"[:/\\]", typed_path)]
        self._restored_runs: set[tuple[Run, ...]] = set()

    def restore(self, entry: Entry, may_clash: bool = False) -> None:
        original = self.writer.original
        volume = self.writer.volume
        recovery = original.owners.recovery(entry)
        runs = recovery.chain.runs
        if entry.state == "past end":
            raise InputError(f"{entry.path} cannot be undeleted: it stands behind the end mark; repair settles that")
        if recovery.certainty == "overwritten":
            raise InputError(f"{entry.path} cannot be undeleted: {recovery.why}")
        is_linked = any(volume.fat.values(*run) != original.fat.values(*run) for run in runs)
        if is_linked or (runs and runs in self._restored_runs):
            raise InputError(f"{entry.path} cannot be undeleted: another entry for the same data already was")
        name = self._name_for(entry)
        siblings = volume.tree.listing(volume.tree.parent_of(entry)).children
        clashes = any(not sibling.deleted and fold(sibling.name) == fold(name) for sibling in siblings)
        if entry.slot_offsets and clashes and not may_clash:
            raise InputError(f"{entry.folder} already holds '{name}'; give the file another name")
        self.writer.restore(entry, recovery.chain, name, recovery.why)
        self._restored_runs.add(runs)
        self.remarks.append(f"{entry.path}: {recovery.certainty}: {recovery.why}")

    def _name_for(self, entry: Entry) -> str:
        if entry.name.startswith(LOST_LETTER):
            for typed in self._typed_names:
                if typed[:1].isalnum() and fold(typed[1:]) == fold(entry.name[1:]):
                    return typed[0] + entry.name[1:]
        return likely_name(self.writer.original, entry)
