"""What happened to the files of a volume whose geometry stayed the same."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fatview.disk.chain import NO_CHAIN, Chain
from fatview.disk.cluster_map import NOBODY, Integers, State
from fatview.disk.entry import Entry
from fatview.disk.model import Extent, Kind, Region
from fatview.disk.volume import Volume
from fatview.disk.writer import cluster_words
from fatview.text import count, fold, human_size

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


class Event(NamedTuple):
    # created, deleted, renamed, modified; or fat, fields, bytes, size, partition, volume.
    kind: str
    offset: int
    message: str
    volume: str = ""
    path: str | None = None


def _clusters(chain: Chain) -> Integers:
    return np.concatenate([np.zeros(0, np.int64), *(np.arange(run.first, run.last + 1) for run in chain.runs)])


def _words(clusters: Integers) -> str:
    return cluster_words(Chain.of_clusters(np.sort(clusters).tolist()))


class VolumeComparison:
    def __init__(self, old: Volume, new: Volume) -> None:
        self._old, self._new = old, new
        self._fat_parts: dict[str, list[Integers]] = {}
        self._slot_extents: list[Extent] = []
        # By the new owner's number in the entry index: changed bytes, and the first of them.
        self._data_sizes: Counter[int] = Counter()
        self._data_offsets: dict[int, int] = {}
        self._directories: tuple[set[tuple[int, ...]], set[tuple[int, ...]]] = (set(), set())
        self._told_slots: set[int] = set()
        self._told_clusters: list[Integers] = []

    def note(self, region: Region, extent: Extent) -> None:
        """Take in differing sectors that lie in one region."""
        if region.kind == Kind.FAT:
            self._note_fat(region, extent)
        elif region.kind == Kind.ROOT:
            self._slot_extents.append(extent)
            for directories in self._directories:
                directories.add(())
        else:
            self._note_data(extent)

    def _note_fat(self, region: Region, extent: Extent) -> None:
        table = self._new.fat
        first = max(0, table.cluster_at(extent.offset - region.offset) - 1)
        size = min(table.cluster_at(extent.end - region.offset), table.last_cluster) + 1 - first
        one, other = (
            each.fat.copy_at(region.offset).array(first, max(size, 0), masked=False) for each in (self._old, self._new)
        )
        size = min(len(one), len(other))
        self._fat_parts.setdefault(region.name, []).append(first + np.flatnonzero(one[:size] != other[:size]))

    def _note_data(self, extent: Extent) -> None:
        volume, offset = self._new, extent.offset
        while offset < extent.end:
            cluster, end, is_slots = volume.cluster_at(offset), extent.end, False
            was_directory = False
            for each, directories in zip((self._old, volume), self._directories, strict=True):
                cluster_map = each.cluster_map()
                run = cluster_map.run_at(cluster)
                stop = cluster_map.next_used(cluster) if run is None else int(cluster_map.last[run]) + 1
                end = min(end, volume.cluster_offset(stop)) if stop else end
                owner = NOBODY if run is None else int(cluster_map.owner_index[run])
                if run is not None and cluster_map.state[run] == State.DIRECTORY:
                    directories.add(cluster_map.entry_index.entry_offsets(owner))
                    is_slots = each is volume
                    was_directory = True
            if is_slots:
                self._slot_extents.append(Extent(offset, end - offset))
            elif owner != NOBODY or not was_directory:  # A deleted directory's slots are told with its entries.
                self._data_sizes[owner] += end - offset
                self._data_offsets.setdefault(owner, offset)
            offset = end

    def events(self) -> Iterator[Event]:
        self._fat = {name: np.unique(np.concatenate(parts)) for name, parts in self._fat_parts.items()}
        entry_index = self._new.cluster_map().entry_index
        self._data_by_entry = {int(entry_index.offset[owner]): owner for owner in self._data_sizes if owner != NOBODY}
        events = [self._tell(was, now) for was, now in self._pairs()]
        yield from sorted(filter(None, events), key=lambda event: event.path or "")
        for owner in self._data_by_entry.values():
            entry = self._new.tree.entry_at(entry_index.entry_offsets(owner))
            path = entry.path if entry else "a file"
            if entry and entry.kind == "system" and self._is_bitmap_told():
                continue
            yield self._event(
                "modified", self._data_offsets[owner], f"{path}: {self._data_words(owner)}, but not its entry", path
            )
        yield from self._grown_directories()
        yield from self._untold_fat()
        yield from self._untold_slots()
        if NOBODY in self._data_sizes:
            yield self._event(
                "bytes", self._data_offsets[NOBODY], f"clusters that no file has: {self._data_words(NOBODY)}"
            )

    def _is_bitmap_told(self) -> bool:
        """Whether the clusters that changed between free and in use are all some file's whose event says so."""
        end = self._new.last_cluster + 1
        old, new = (
            np.concatenate(((free := each.cluster_map().free_runs(end - 1))[0], free[1] + 1))
            for each in (self._old, self._new)
        )
        turns = np.setxor1d(old, new).reshape(-1, 2)
        told = np.unique(np.concatenate([np.zeros(0, np.int64), *self._told_clusters]))
        return bool(len(turns)) and bool((np.diff(np.searchsorted(told, turns)) == np.diff(turns)).all())

    def _event(self, kind: str, offset: int, message: str, path: str | None = None) -> Event:
        return Event(kind, offset, message, self._new.id, path)

    def _data_words(self, owner: int) -> str:
        return f"{human_size(self._data_sizes[owner])} of sectors changed"

    def _pairs(self) -> list[tuple[Entry | None, Entry | None]]:
        """The entries of the changed directories, each with what became of it."""
        olds, news = (
            {
                each.offset: each
                for entry_offsets in directories
                if (home := volume.tree.entry_at(entry_offsets))
                for each in volume.tree.listing(home).entries
                if not each.deleted and each.kind != "dot"
            }
            for volume, directories in zip((self._old, self._new), self._directories, strict=True)
        )
        pairs: list[tuple[Entry | None, Entry | None]] = []
        for identity in (
            lambda each: (each.offset, each.name),
            lambda each: (each.kind, "" if each.kind == "label" else fold(each.path)),
            lambda each: (
                (each.kind, each.first_cluster, each.size, each.created_bits, each.modified_bits)
                if each.first_cluster
                else None
            ),
            lambda each: (
                (each.kind, each.first_cluster, each.size, each.created_bits)
                if each.offset in olds and each.offset in news
                else None
            ),
        ):
            waiting = {key: each for each in news.values() if (key := identity(each))}
            for was, key in [(each, identity(each)) for each in olds.values()]:
                if key and (now := waiting.pop(key, None)):
                    pairs.append((olds.pop(was.offset), news.pop(now.offset)))
        # What was in a deleted directory is gone too, though its slots may not have changed.
        known = {was.offset for was, _ in pairs if was}
        for gone in [each for each in olds.values() if each.kind == "dir"]:
            olds.update((each.offset, each) for each in self._old.tree.walk(gone) if each.offset not in known)
        return [*pairs, *((was, None) for was in olds.values()), *((None, now) for now in news.values())]

    def _tell(self, was: Entry | None, now: Entry | None) -> Event | None:
        entry = now or was
        if entry is None:
            return None
        old_slots, new_slots = ([*each.slot_offsets, each.offset] if each else [] for each in (was, now))
        changed = [
            offset for offset in {*old_slots, *new_slots} if self._old.read(offset, 32) != self._new.read(offset, 32)
        ]
        details = self._slot_words(was, now, old_slots, new_slots) if changed else []
        details += self._chain_words(was, now) if changed or not now else []
        if not details and was and now and was.name == now.name:
            return None
        self._told_slots.update(changed)
        if now and now.offset in self._data_by_entry:
            details.append(self._data_words(self._data_by_entry.pop(now.offset)))
        kind = (
            "created"
            if not was
            else "deleted"
            if not now
            else "modified"
            if (was.name, was.parent_offsets[-1:]) == (now.name, now.parent_offsets[-1:])
            else "renamed"
        )
        subject = f"the label {(was or entry).name}" if entry.kind == "label" else (was or entry).path
        verb, new_name = kind, entry.name if entry.kind == "label" else entry.path
        if was and kind == "renamed":
            verb = f"{'renamed' if was.folder == entry.folder else 'moved'} to {new_name}"
        return self._event(
            kind, entry.offset, f"{subject} {verb}" + (f": {'; '.join(details)}" if details else ""), entry.path
        )

    def _slot_words(
        self, was: Entry | None, now: Entry | None, old_slots: list[int], new_slots: list[int]
    ) -> list[str]:
        words = []
        if given_up := [offset for offset in old_slots if offset not in new_slots]:
            is_marked = all(
                self._new.read(at + 1, 31) == self._old.read(at + 1, 31)
                and self._new.read(at, 1) not in (b"\0", self._old.read(at, 1))
                for at in given_up
            )
            entries = count(len(given_up), "entry", "entries")
            words.append(self._new.deletion_words.format(entries) if is_marked else f"{entries} given up")
        if now and new_slots != old_slots:
            size = f", size {now.size:,}" if now.kind == "file" and not was else ""
            words.append(f"{count(len(new_slots), 'entry', 'entries')} written{size}")
        if was and now:
            for before, after in zip(
                self._old.decoder.entry_records(was), self._new.decoder.entry_records(now), strict=False
            ):
                fields = [
                    each
                    for each in after.fields
                    if before.structure is after.structure and before.cell(each) != after.cell(each)
                ]
                words += [
                    f"{each.name} {before.meaning(each)} → {after.meaning(each)}"
                    for each in fields
                    if each.name not in _UNTOLD_FIELDS
                ]
        return words

    def _chain_words(self, was: Entry | None, now: Entry | None) -> list[str]:
        old, new = (
            _clusters(volume.chain_of(each) if each else NO_CHAIN)
            for volume, each in ((self._old, was), (self._new, now))
        )
        dropped, added = np.setdiff1d(old, new), np.setdiff1d(new, old)
        is_free = np.array([self._new.cluster_map().run_at(each) is None for each in dropped.tolist()], np.bool_)
        is_lost = np.array(
            [self._new.cluster_map().state_of(each) == State.LOST for each in dropped[~is_free].tolist()], np.bool_
        )
        reused = dropped[~is_free][~is_lost]
        verbs = (
            (dropped[is_free], "freed"),
            (reused, "freed and used again"),
            (dropped[~is_free][is_lost], "left in use, and lost"),
            (added, "allocated"),
        )
        words = [f"{_words(clusters)} {verb}" for clusters, verb in verbs if len(clusters)]
        both = np.union1d(old, new)
        copies = [name for name, clusters in self._fat.items() if np.isin(both, clusters, assume_unique=True).any()]
        if words:
            self._told_clusters.append(np.union1d(dropped[is_free], new))
            places = [
                *([_copy_names(copies)] if copies else []),
                *([self._new.bitmap_name] if self._new.bitmap_name else []),
            ]
            words[0] = f"{' and '.join(places)}: {words[0]}" if places else words[0]
        return [", ".join(words)] if words else []

    def _grown_directories(self) -> Iterator[Event]:
        for entry_offsets in sorted(self._directories[1]):
            was, now = (each.tree.entry_at(entry_offsets) for each in (self._old, self._new))
            is_same = was and now and not was.deleted and (was.kind, was.first_cluster) == (now.kind, now.first_cluster)
            if is_same and now and (words := self._chain_words(was, now)):
                yield self._event(
                    "fat",
                    self._new.fat_entry_offset(now.first_cluster),
                    f"the chain of {now.path} changed: {words[0]}",
                    now.path,
                )

    def _untold_fat(self) -> Iterator[Event]:
        told = np.concatenate([np.zeros(0, np.int64), *self._told_clusters])
        copies = {region.name: region.offset for region in self._new.regions if region.kind == Kind.FAT}
        groups: dict[tuple[str, int], list[str]] = {}
        for name, clusters in self._fat.items():
            if not len(clusters):
                yield self._event("bytes", copies[name], f"{name}: bytes behind its last entry changed")
            for run in Chain.of_clusters(np.setdiff1d(clusters, told).tolist()).runs:
                before, after = (each.decoder.fat_record(run.first, copies[name]) for each in (self._old, self._new))
                field = next((each for each in after.fields if before.cell(each) != after.cell(each)), after.fields[0])
                change = f"{before.meaning(field)} → {after.meaning(field)}"
                words = (
                    f"entry {run.first:,}: {change}"
                    if run.clusters == 1
                    else f"entries {run.first:,}–{run.last:,} changed, the first {change}"
                )
                owner = self._new.owners.owner(run.first) if self._new.fat.is_cluster(run.first) else None
                groups.setdefault(
                    (words + (f", in the chain of {owner.entry.path}" if owner else ""), run.first), []
                ).append(name)
        for (words, cluster), names in groups.items():
            yield self._event(
                "fat", copies[names[0]] + self._new.fat.position(cluster), f"{_copy_names(names)}: {words}"
            )

    def _untold_slots(self) -> Iterator[Event]:
        """Deleted slots, '.' and '..', and the like. A new directory's cluster was told with the directory."""
        untold: dict[str, list[int]] = {}
        for extent in self._slot_extents:
            for offset in range(extent.offset, extent.end, 32):
                if offset in self._told_slots or self._old.read(offset, 32) == self._new.read(offset, 32):
                    continue
                cluster = self._new.cluster_at(offset) if offset >= self._new.data_offset else None
                if cluster is None or self._old.cluster_map().state_of(cluster) == State.DIRECTORY:
                    owner = self._new.owners.owner(cluster) if cluster else None
                    untold.setdefault(owner.entry.path if owner else "/", []).append(offset)
        for path, offsets in untold.items():
            yield self._event("bytes", offsets[0], f"{path}: {count(len(offsets), 'other slot')} changed", path)


def _copy_names(names: list[str]) -> str:
    return "FAT " + " and ".join(name.removeprefix("FAT ") for name in names) if names != ["FAT"] else "FAT"
