"""The differing sectors of a volume whose geometry stayed the same, sorted by what they hold."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from fatview.disk.cluster_map import NOBODY, Integers, State
from fatview.disk.model import Extent, Kind, Region
from fatview.disk.volume import Volume

_ROOT: tuple[int, ...] = ()


def joined(arrays: Iterable[Integers]) -> Integers:
    """Also of no arrays."""
    return np.concatenate([np.zeros(0, np.int64), *arrays])


class VolumeChanges:
    def __init__(self, old: Volume, new: Volume) -> None:
        self.old = old
        self.new = new
        self._fat_parts: dict[str, list[Integers]] = {}
        # Changed parts of what are directories now.
        self.slot_extents: list[Extent] = []
        # The directories with a changed sector, then and now, by the offsets of the entries that lead to them.
        self.old_directories: set[tuple[int, ...]] = set()
        self.new_directories: set[tuple[int, ...]] = set()
        # By the new owner's number in the entry index: changed bytes, and the first of them.
        self.data_sizes: Counter[int] = Counter()
        self.data_offsets: dict[int, int] = {}

    def note(self, region: Region, extent: Extent) -> None:
        """Take in differing sectors that lie in one region."""
        if region.kind == Kind.FAT:
            self._note_fat(region, extent)
        elif region.kind == Kind.ROOT:
            self.slot_extents.append(extent)
            self.old_directories.add(_ROOT)
            self.new_directories.add(_ROOT)
        else:
            self._note_data(extent)

    def fat_clusters(self) -> dict[str, Integers]:
        """By the name of each copy of the FAT that differs: the clusters whose entries do."""
        return {name: np.unique(joined(parts)) for name, parts in self._fat_parts.items()}

    def _note_fat(self, region: Region, extent: Extent) -> None:
        table = self.new.fat
        # A FAT12 entry may begin in the sector before.
        first = max(0, table.cluster_at(extent.offset - region.offset) - 1)
        last = min(table.cluster_at(extent.end - region.offset), table.last_cluster)
        entry_count = max(0, last + 1 - first)
        before = self.old.fat.copy_at(region.offset).array(first, entry_count, masked=False)
        after = self.new.fat.copy_at(region.offset).array(first, entry_count, masked=False)
        readable = min(len(before), len(after))
        differing = first + np.flatnonzero(before[:readable] != after[:readable])
        self._fat_parts.setdefault(region.name, []).append(differing)

    def _note_data(self, extent: Extent) -> None:
        offset = extent.offset
        while offset < extent.end:
            cluster = self.new.cluster_at(offset)
            end = min(_run_end(self.old, cluster, extent.end), _run_end(self.new, cluster, extent.end))
            old_directory = _directory_at(self.old, cluster)
            new_directory = _directory_at(self.new, cluster)
            owner = _owner_index(self.new, cluster)
            if old_directory is not None:
                self.old_directories.add(old_directory)
            if new_directory is not None:
                self.new_directories.add(new_directory)
                self.slot_extents.append(Extent(offset, end - offset))
            elif owner != NOBODY or old_directory is None:  # A deleted directory's slots are told with its entries.
                self.data_sizes[owner] += end - offset
                self.data_offsets.setdefault(owner, offset)
            offset = end


def _run_end(volume: Volume, cluster: int, limit: int) -> int:
    """The offset, up to `limit`, at which the clusters stop having this one's state and owner."""
    cluster_map = volume.cluster_map()
    run = cluster_map.run_at(cluster)
    next_cluster = cluster_map.next_used(cluster) if run is None else int(cluster_map.last[run]) + 1
    return limit if next_cluster is None else min(limit, volume.cluster_offset(next_cluster))


def _owner_index(volume: Volume, cluster: int) -> int:
    cluster_map = volume.cluster_map()
    run = cluster_map.run_at(cluster)
    return NOBODY if run is None else int(cluster_map.owner_index[run])


def _directory_at(volume: Volume, cluster: int) -> tuple[int, ...] | None:
    cluster_map = volume.cluster_map()
    if cluster_map.state_of(cluster) != State.DIRECTORY:
        return None
    return cluster_map.entry_index.entry_offsets(_owner_index(volume, cluster))
