"""Bringing a deleted file or directory back in place."""

import re

from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.free_space import FreeSpace
from fatview.disk.spelling import Spelling
from fatview.disk.volume import Volume
from fatview.disk.writer import Restoration
from fatview.errors import InputError
from fatview.progress import current_progress
from fatview.structures.names import LOST_LETTER
from fatview.tasks.operations.guards import check_free_space_is_free, check_name, name_warnings
from fatview.tasks.operations.outcome import Outcome, outcome_of
from fatview.text import fold

_MOST_ENTRIES_TOLD = 20


def likely_name(volume: Volume, entry: Entry) -> str:
    """With a lost first letter taken from a neighbour that is named alike, as IMG_0002 is to ?MG_0003."""
    if entry.slot_offsets or not entry.name.startswith(LOST_LETTER):
        return entry.name
    parent = volume.tree.parent_of(entry)
    siblings = [] if parent.deleted else volume.tree.listing(parent).children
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
    is_renamed = bool(name) and name != entry.name
    for ancestor in volume.tree.lineage(entry):
        if ancestor.deleted:
            undeletion.add(ancestor, may_clash=is_renamed and ancestor.offset == entry.offset)
    restored_offsets = {entry.offset}
    refusals = []
    for inner in inside:
        if inner.parent_offsets[-1] in restored_offsets:
            current_progress(0, 1)
            try:
                undeletion.add(inner)
                restored_offsets.add(inner.offset)
            except InputError as error:
                refusals.append(str(error))
    writer.warnings += _abridged(refusals, "cannot be undeleted either")
    writer.restore(undeletion.restorations)
    restored = writer.current(entry)
    if name and name != restored.name:
        check_name(name)
        writer.warnings += name_warnings([entry.folder + name])
        offset = writer.rename(restored, name)
        restored = writer.current(restored._replace(offset=offset))
    remarks = [*undeletion.remarks(), f"It comes back as {restored.path}"]
    return outcome_of(writer, "undelete", restored)._replace(remarks=remarks, is_told_in_files=bool(inside))


def _abridged(lines: list[str], of_the_rest: str) -> list[str]:
    rest = len(lines) - _MOST_ENTRIES_TOLD
    return [*lines[:_MOST_ENTRIES_TOLD], f"{rest:,} more {of_the_rest}"] if rest > 1 else lines


class _Undeletion:
    def __init__(self, volume: Volume, typed_path: str) -> None:
        self.writer = volume.writer()
        self.restorations: list[Restoration] = []
        self._typed_names = [name.strip() for name in re.split(r"[:/\\]", typed_path)]
        # Not at the top, as it loads numpy.
        from fatview.disk.claims import RunSet

        # All clusters, less those that are restored.
        self._space = FreeSpace(*RunSet.of(()).gaps(volume.last_cluster))
        # By the offsets that lead to the directory.
        self._spellings: dict[tuple[int, ...], Spelling] = {}

    def add(self, entry: Entry, may_clash: bool = False) -> None:
        volume = self.writer.original
        recovery = volume.owners.recovery(entry)
        if entry.state == "past end":
            raise InputError(f"{entry.path} cannot be undeleted: it stands behind the end mark; repair settles that")
        if recovery.certainty == "overwritten":
            raise InputError(f"{entry.path} cannot be undeleted: {recovery.why}")
        if any(self._space.length_at(run.first) < run.clusters for run in recovery.chain.runs):
            raise InputError(f"{entry.path} cannot be undeleted: another entry for the same data already was")
        name = self._name_for(entry)
        if entry.parent_offsets not in self._spellings:
            self._spellings[entry.parent_offsets] = self.writer.spelling(volume.tree.parent_of(entry))
        spelling = self._spellings[entry.parent_offsets]
        if not spelling.is_taken(name):
            spelling.reserve(name)
        elif entry.slot_offsets and not may_clash:  # A short name alone gets a number.
            raise InputError(f"{entry.folder} already holds '{name}'; give the file another name")
        self._space.claim(recovery.chain.runs)
        self.restorations.append(Restoration(entry, recovery.chain, name, recovery.why))

    def remarks(self) -> list[str]:
        """The guesses come first."""
        recoveries = [(each.entry.path, self.writer.original.owners.recovery(each.entry)) for each in self.restorations]
        recoveries.sort(key=lambda pair: pair[1].certainty != "guessed")
        return _abridged([f"{path}: {found.certainty}: {found.why}" for path, found in recoveries], "come back")

    def _name_for(self, entry: Entry) -> str:
        if entry.name.startswith(LOST_LETTER):
            for typed in self._typed_names:
                if typed[:1].isalnum() and fold(typed[1:]) == fold(entry.name[1:]):
                    return typed[0] + entry.name[1:]
        return likely_name(self.writer.original, entry)
