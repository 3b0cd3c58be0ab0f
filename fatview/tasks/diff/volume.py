"""What happened to the files of a volume, in words. What no file's event explains is told after them."""

from collections.abc import Iterator

import numpy as np

from fatview.disk.chain import Chain, Run
from fatview.disk.cluster_map import NOBODY, Integers, State
from fatview.disk.entry import Entry
from fatview.disk.model import Kind
from fatview.disk.volume import Volume
from fatview.disk.writer import cluster_words
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.names import END_MARK
from fatview.tasks.diff.changes import VolumeChanges, joined
from fatview.tasks.diff.event import Event, EventKind
from fatview.tasks.diff.pairing import pair_entries
from fatview.text import count, human_size

# These say again what the name and the chain already tell.
_UNTOLD_FIELDS = (
    "name",
    "case_flags",
    "first_cluster_high",
    "checksum",
    "name_hash",
    "name_length",
    "secondary_count",
    "created_10ms",
    "modified_10ms",
)


def volume_events(changes: VolumeChanges) -> list[Event]:
    return list(_Teller(changes).events())


class _Teller:
    """Keeps track of the slots, clusters and data that have been told of, so that each change is told once."""

    def __init__(self, changes: VolumeChanges) -> None:
        self._changes = changes
        self._old = changes.old
        self._new = changes.new
        self._fat_clusters = changes.fat_clusters()
        self._told_slots: set[int] = set()
        self._told_clusters: list[Integers] = []
        self._entry_index = changes.new.cluster_map().entry_index
        # The owners of changed data that is still to be told, by the offsets of their entries.
        self._untold_owners = {
            int(self._entry_index.offset[owner]): owner for owner in changes.data_sizes if owner != NOBODY
        }

    def events(self) -> Iterator[Event]:
        entry_events = [self._entry_event(was, now) for was, now in pair_entries(self._changes)]
        yield from sorted(filter(None, entry_events), key=lambda event: event.path or "")
        yield from self._untold_data()
        yield from self._grown_directories()
        yield from self._untold_fat()
        yield from self._untold_slots()
        if NOBODY in self._changes.data_sizes:
            message = f"clusters that no file has: {self._data_words(NOBODY)}"
            yield self._event("bytes", self._changes.data_offsets[NOBODY], message)

    def _event(self, kind: EventKind, offset: int, message: str, path: str | None = None) -> Event:
        return Event(kind, offset, message, self._new.id, path)

    def _has_changed(self, slot_offset: int) -> bool:
        return self._old.read(slot_offset, SLOT_SIZE) != self._new.read(slot_offset, SLOT_SIZE)

    # What happened to an entry

    def _entry_event(self, was: Entry | None, now: Entry | None) -> Event | None:
        earliest = was or now
        latest = now or was
        if not earliest or not latest:
            return None
        changed_slots = [offset for offset in {*_slots(was), *_slots(now)} if self._has_changed(offset)]
        details = self._slot_words(was, now) if changed_slots else []
        if (changed_slots or not now) and (chain_words := self._chain_words(was, now)):
            details.append(chain_words)
        if not details and was and now and was.name == now.name:
            return None
        self._told_slots.update(changed_slots)
        if now and now.offset in self._untold_owners:
            details.append(self._data_words(self._untold_owners.pop(now.offset)))

        kind = _kind(was, now)
        message = _headline(kind, earliest, latest)
        if details:
            message += f": {'; '.join(details)}"
        return self._event(kind, latest.offset, message, latest.path)

    def _slot_words(self, was: Entry | None, now: Entry | None) -> list[str]:
        old_slots = _slots(was)
        new_slots = _slots(now)
        words = []
        if given_up := [offset for offset in old_slots if offset not in new_slots]:
            entries = count(len(given_up), "entry", "entries")
            are_marked = all(map(self._is_marked_deleted, given_up))
            words.append(self._new.deletion_words.format(entries) if are_marked else f"{entries} given up")
        if now and new_slots != old_slots:
            size = f", size {now.size:,}" if now.kind == "file" and not was else ""
            words.append(f"{count(len(new_slots), 'entry', 'entries')} written{size}")
        if was and now:
            words += self._field_words(was, now)
        return words

    def _is_marked_deleted(self, slot_offset: int) -> bool:
        """Whether its first byte has changed, to no end mark, and nothing else has."""
        before = self._old.read(slot_offset, SLOT_SIZE)
        after = self._new.read(slot_offset, SLOT_SIZE)
        return after[1:] == before[1:] and after[:1] not in (bytes([END_MARK]), before[:1])

    def _field_words(self, was: Entry, now: Entry) -> Iterator[str]:
        old_records = self._old.decoder.entry_records(was)
        new_records = self._new.decoder.entry_records(now)
        for before, after in zip(old_records, new_records, strict=False):
            if before.structure is not after.structure:
                continue
            for field in after.fields:
                if field.name not in _UNTOLD_FIELDS and before.cell(field) != after.cell(field):
                    yield f"{field.name} {before.meaning(field)} → {after.meaning(field)}"

    def _chain_words(self, was: Entry | None, now: Entry | None) -> str:
        old_clusters = _clusters(self._old, was)
        new_clusters = _clusters(self._new, now)
        dropped = np.setdiff1d(old_clusters, new_clusters)
        states = [self._new.cluster_map().state_of(cluster) for cluster in dropped.tolist()]
        is_free = np.array([state is None for state in states], np.bool_)
        is_lost = np.array([state == State.LOST for state in states], np.bool_)
        fates = (
            (dropped[is_free], "freed"),
            (dropped[~is_free & ~is_lost], "freed and used again"),
            (dropped[is_lost], "left in use, and lost"),
            (np.setdiff1d(new_clusters, old_clusters), "allocated"),
        )
        words = ", ".join(
            f"{cluster_words(Chain.of_clusters(clusters.tolist()))} {fate}" for clusters, fate in fates if len(clusters)
        )
        if not words:
            return ""
        self._told_clusters.append(np.union1d(dropped[is_free], new_clusters))
        places = self._places_written(np.union1d(old_clusters, new_clusters))
        return f"{' and '.join(places)}: {words}" if places else words

    def _places_written(self, clusters: Integers) -> list[str]:
        """Where the volume has noted a change to these clusters."""
        copies = [
            name for name, changed in self._fat_clusters.items() if np.isin(clusters, changed, assume_unique=True).any()
        ]
        places = [_copy_names(self._new, copies)] if copies else []
        if self._new.bitmap_name:
            places.append(self._new.bitmap_name)
        return places

    def _data_words(self, owner: int) -> str:
        return f"{human_size(self._changes.data_sizes[owner])} of sectors changed"

    # What is left over

    def _untold_data(self) -> Iterator[Event]:
        for owner in self._untold_owners.values():
            entry = self._new.tree.entry_at(self._entry_index.entry_offsets(owner))
            if entry and entry.kind == "system" and self._is_bitmap_told():
                continue
            path = entry.path if entry else "a file"
            message = f"{path}: {self._data_words(owner)}, but not its entry"
            yield self._event("modified", self._changes.data_offsets[owner], message, path)

    def _is_bitmap_told(self) -> bool:
        """Whether the clusters that changed between free and in use are all some file's whose event says so."""
        # Edges that only one side has enclose, two by two, the runs that changed.
        changed_runs = np.setxor1d(_free_edges(self._old), _free_edges(self._new)).reshape(-1, 2)
        told = np.unique(joined(self._told_clusters))
        told_in_each = np.diff(np.searchsorted(told, changed_runs))
        return bool(len(changed_runs)) and bool((told_in_each == np.diff(changed_runs)).all())

    def _grown_directories(self) -> Iterator[Event]:
        for entry_offsets in sorted(self._changes.new_directories):
            was = self._old.tree.entry_at(entry_offsets)
            now = self._new.tree.entry_at(entry_offsets)
            if not was or not now or was.deleted or (was.kind, was.first_cluster) != (now.kind, now.first_cluster):
                continue
            if words := self._chain_words(was, now):
                offset = self._new.fat.entry_offset(now.first_cluster)
                yield self._event("fat", offset, f"the chain of {now.path} changed: {words}", now.path)

    def _untold_fat(self) -> Iterator[Event]:
        told = joined(self._told_clusters)
        copy_offsets = {region.name: region.offset for region in self._new.regions if region.kind == Kind.FAT}
        # The same change in several copies is one event.
        copies_by_change: dict[tuple[str, int], list[str]] = {}
        for name, clusters in self._fat_clusters.items():
            if not len(clusters):
                yield self._event("bytes", copy_offsets[name], f"{name}: bytes behind its last entry changed")
            for run in Chain.of_clusters(np.setdiff1d(clusters, told).tolist()).runs:
                words = self._fat_words(run, copy_offsets[name])
                copies_by_change.setdefault((words, run.first), []).append(name)
        for (words, cluster), names in copies_by_change.items():
            offset = copy_offsets[names[0]] + self._new.fat.position(cluster)
            yield self._event("fat", offset, f"{_copy_names(self._new, names)}: {words}")

    def _fat_words(self, run: Run, copy_offset: int) -> str:
        before = self._old.decoder.fat_record(run.first, copy_offset)
        after = self._new.decoder.fat_record(run.first, copy_offset)
        field = next((field for field in after.fields if before.cell(field) != after.cell(field)), after.fields[0])
        change = f"{before.meaning(field)} → {after.meaning(field)}"
        if run.clusters == 1:
            words = f"entry {run.first:,}: {change}"
        else:
            words = f"entries {run.first:,}–{run.last:,} changed, the first {change}"
        owner = self._new.owners.owner(run.first) if self._new.fat.is_cluster(run.first) else None
        return f"{words}, in the chain of {owner.entry.path}" if owner else words

    def _untold_slots(self) -> Iterator[Event]:
        """Deleted slots, '.' and '..', and the like. A new directory's cluster was told with the directory."""
        offsets_by_path: dict[str, list[int]] = {}
        for extent in self._changes.slot_extents:
            for offset in range(extent.offset, extent.end, SLOT_SIZE):
                if offset in self._told_slots or not self._has_changed(offset):
                    continue
                cluster = self._new.cluster_at(offset) if offset >= self._new.data_offset else None
                if cluster is None or self._old.cluster_map().state_of(cluster) == State.DIRECTORY:
                    owner = self._new.owners.owner(cluster) if cluster else None
                    offsets_by_path.setdefault(owner.entry.path if owner else "/", []).append(offset)
        for path, offsets in offsets_by_path.items():
            yield self._event("bytes", offsets[0], f"{path}: {count(len(offsets), 'other slot')} changed", path)


def _slots(entry: Entry | None) -> list[int]:
    return [*entry.slot_offsets, entry.offset] if entry else []


def _clusters(volume: Volume, entry: Entry | None) -> Integers:
    runs = volume.chain_of(entry).runs if entry else ()
    return joined(np.arange(run.first, run.last + 1) for run in runs)


def _free_edges(volume: Volume) -> Integers:
    first, last = volume.cluster_map().free_runs(volume.last_cluster)
    return np.concatenate((first, last + 1))


def _kind(was: Entry | None, now: Entry | None) -> EventKind:
    if not was:
        return "created"
    if not now:
        return "deleted"
    is_in_same_directory = was.parent_offsets[-1:] == now.parent_offsets[-1:]
    return "modified" if was.name == now.name and is_in_same_directory else "renamed"


def _headline(kind: EventKind, earliest: Entry, latest: Entry) -> str:
    is_label = latest.kind == "label"
    subject = f"the label {earliest.name}" if is_label else earliest.path
    if kind != "renamed":
        return f"{subject} {kind}"
    verb = "renamed" if earliest.folder == latest.folder else "moved"
    return f"{subject} {verb} to {latest.name if is_label else latest.path}"


def _copy_names(volume: Volume, names: list[str]) -> str:
    """'FAT 1 and 2', or the one copy's own name."""
    if len(names) == 1:
        return names[0]
    all_names = [region.name for region in volume.regions if region.kind == Kind.FAT]
    return "FAT " + " and ".join(str(all_names.index(name) + 1) for name in names)
