"""Which entry of a volume's earlier state became which of its later one."""

from collections.abc import Hashable
from typing import NamedTuple

from fatview.disk.entry import Entry
from fatview.disk.volume import Volume
from fatview.tasks.diff.changes import VolumeChanges
from fatview.text import fold


class Pair(NamedTuple):
    """One side is None for an entry that was created or deleted."""

    was: Entry | None
    now: Entry | None


def pair_entries(changes: VolumeChanges) -> list[Pair]:
    """The entries of the changed directories, each with what became of it."""
    # Those not paired yet, by their offsets.
    old_entries = _live_entries(changes.old, changes.old_directories)
    new_entries = _live_entries(changes.new, changes.new_directories)

    def renamed_in_place(entry: Entry) -> Hashable:
        if entry.offset not in old_entries or entry.offset not in new_entries:
            return None
        return entry.kind, entry.first_cluster, entry.size, entry.created_bits

    pairs = []
    # From the surest sign of being the same entry to the weakest. None stands for no sign.
    for identity in (_slot_and_name, _path, _data, renamed_in_place):
        waiting = {identity(entry): entry for entry in new_entries.values()}
        for was, sign in [(entry, identity(entry)) for entry in old_entries.values()]:
            if sign is not None and (now := waiting.pop(sign, None)):
                pairs.append(Pair(old_entries.pop(was.offset), new_entries.pop(now.offset)))

    # Nobody knows what an unreadable slot holds, so an entry there was neither deleted nor created.
    old_entries = {offset: entry for offset, entry in old_entries.items() if changes.new.read(offset, 1)}
    new_entries = {offset: entry for offset, entry in new_entries.items() if changes.old.read(offset, 1)}

    # What was in a deleted directory is gone too, though its slots may not have changed.
    paired_offsets = {pair.was.offset for pair in pairs if pair.was}
    deleted_directories = [entry for entry in old_entries.values() if entry.kind == "dir"]
    for directory in deleted_directories:
        for entry in changes.old.tree.walk(directory):
            if entry.offset not in paired_offsets:
                old_entries[entry.offset] = entry
    pairs += [Pair(was, None) for was in old_entries.values()]
    pairs += [Pair(None, now) for now in new_entries.values()]
    return pairs


def _live_entries(volume: Volume, directories: set[tuple[int, ...]]) -> dict[int, Entry]:
    found: dict[int, Entry] = {}
    for entry_offsets in directories:
        if directory := volume.tree.entry_at(entry_offsets):
            entries = volume.tree.listing(directory).entries
            found |= {entry.offset: entry for entry in entries if not entry.deleted and entry.kind != "dot"}
    return found


def _slot_and_name(entry: Entry) -> Hashable:
    return entry.offset, entry.name


def _path(entry: Entry) -> Hashable:
    """A volume has one label, whatever it says."""
    return entry.kind, "" if entry.kind == "label" else fold(entry.path)


def _data(entry: Entry) -> Hashable:
    if not entry.first_cluster:
        return None
    return entry.kind, entry.first_cluster, entry.size, entry.created_bits, entry.modified_bits
