"""The files and structures that some bytes of a disk belong to. Imports numpy, so it is loaded only when needed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fatview.disk.chain import Chain
from fatview.disk.claims import RunSet
from fatview.disk.cluster_map import NOBODY, Integers, State
from fatview.disk.content import content_name
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.model import Extent, Kind, Region
from fatview.disk.volume import Volume
from fatview.progress import Progress, current_progress
from fatview.storage.ranges import Range, joined, total_size
from fatview.storage.snapshot import Snapshot
from fatview.structures.directory import SLOT_SIZE
from fatview.units import round_down

# A volume's id, and the offset of an entry in it.
FileKey = tuple[str, int]

_UNUSED_KINDS = (Kind.GAP, Kind.SLACK)
# Of a FAT that is written anew, the chains are not told one by one.
_LARGEST_FAT_PART_TOLD = 16 << 20
# One longer read costs less than two.
_LARGEST_GAP_READ = 64 << 10


@dataclass
class TouchedFile:
    """Or a directory. An edit may touch very many, so each entry is looked up only when it is asked for."""

    volume: Volume
    # The entry itself, or its number in the volume's entry index.
    found_as: Entry | int
    data_size: int = 0
    in_entry: bool = False
    in_chain: bool = False

    @cached_property
    def entry(self) -> Entry | None:
        if isinstance(self.found_as, Entry):
            return self.found_as
        return self.volume.tree.entry_at(self.volume.cluster_map().entry_index.entry_offsets(self.found_as))

    @property
    def is_only_free_slots(self) -> bool:
        is_directory = isinstance(self.found_as, Entry) and self.found_as.kind == "dir"
        return is_directory and not (self.in_entry or self.in_chain)

    @property
    def name(self) -> str:
        return f"{self.volume.id}:{self.entry.path if self.entry else '?'}"


class _Stretches:
    """Sorted ranges, as arrays: a large import into a used volume has tens of thousands."""

    def __init__(self, ranges: Sequence[Range]) -> None:
        self._starts, self._ends = np.array(ranges, np.int64).T
        self._sizes_before = np.concatenate(([0], np.cumsum(self._ends - self._starts)))
        self.size = int(self._sizes_before[-1])

    def clusters(self, volume: Volume) -> tuple[Integers, Integers]:
        """The first and the last of each."""
        origin = volume.cluster_offset(0)
        return (self._starts - origin) // volume.cluster_size, (self._ends - 1 - origin) // volume.cluster_size

    def sizes_in(self, starts: Integers, ends: Integers) -> Integers:
        return self._size_below(ends) - self._size_below(starts)

    def _size_below(self, offsets: Integers) -> Integers:
        begun = self._starts.searchsorted(offsets)
        overhang = np.where(begun > 0, np.maximum(self._ends[begun - 1] - offsets, 0), 0)
        sizes: Integers = self._sizes_before[begun] - overhang
        return sizes

    def parts_in(self, start: int, end: int) -> list[Range]:
        among = slice(self._ends.searchsorted(start, "right"), self._starts.searchsorted(end))
        return list(
            zip(self._starts[among].clip(start).tolist(), self._ends[among].clip(max=end).tolist(), strict=True)
        )


class Touched:
    """With `other`, a slot or a FAT entry counts only if that snapshot has other bytes there."""

    def __init__(
        self,
        disk: Disk,
        extents: Iterable[Extent],
        other: Snapshot | None = None,
        *,
        finds_deleted: bool = True,
        progress: Progress = current_progress,
    ) -> None:
        self.files: dict[FileKey, TouchedFile] = {}
        # Each name with the number of its bytes.
        self.structures: dict[str, int] = {}
        self.unused: dict[str, int] = {}
        # Those of `structures` that stand for bytes of no known kind.
        self.unrecognised: set[str] = set()
        self._other = other
        self._progress = progress
        for (region, volume), parts in _by_region(disk, extents).items():
            if volume and region.kind == Kind.DATA:
                stretches = _Stretches(parts)
                free_size = stretches.size - self._add_clusters(volume, stretches)
                _add(self.unused, f"{volume.id} free space", free_size)
                if finds_deleted:
                    self._add_by_evidence(volume, stretches, in_free_space=free_size > 0)
            elif volume and region.kind == Kind.ROOT:
                for part in parts:
                    self._add_slots(volume, volume.root, part)
            else:
                holder = volume or (None if region.kind == Kind.TABLE else disk.partition_at(region.offset))
                name = f"{holder.id} {region.name}" if holder else region.name
                _add(self.unused if region.kind in _UNUSED_KINDS else self.structures, name, total_size(parts))
                if region.kind == Kind.FOREIGN and not content_name(disk.snapshot, region.offset):
                    self.unrecognised.add(name)
                # Chains are read from one FAT alone.
                if volume and region.kind == Kind.FAT and region.offset == volume.fat.offsets[0]:
                    self._add_chains(volume, region, parts)

    def _file(self, volume: Volume, entry_offset: int, found_as: Entry | int) -> TouchedFile:
        key = (volume.id, entry_offset)
        if key not in self.files:
            self.files[key] = TouchedFile(volume, found_as)
        return self.files[key]

    def _add_clusters(self, volume: Volume, stretches: _Stretches) -> int:
        """Returns how many of the bytes are in clusters that are not free."""
        cluster_map = volume.cluster_map(self._progress)
        index = cluster_map.entry_index
        first, last = stretches.clusters(volume)
        ends = np.array([first[0], last[-1]], cluster_map.first.dtype)
        runs = np.arange(cluster_map.last.searchsorted(ends[0]), cluster_map.first.searchsorted(ends[1], "right"))
        run_starts = volume.cluster_offset(0) + cluster_map.first[runs].astype(np.int64) * volume.cluster_size
        run_ends = volume.cluster_offset(1) + cluster_map.last[runs].astype(np.int64) * volume.cluster_size
        sizes = stretches.sizes_in(run_starts, run_ends)
        members = cluster_map.owner_index[runs]
        states = cluster_map.state[runs]
        is_owned = (sizes > 0) & (members != NOBODY)
        is_directory = states == State.DIRECTORY

        in_files = is_owned & ~is_directory
        file_members, turns = np.unique(members[in_files], return_inverse=True)
        file_sizes = np.bincount(turns, sizes[in_files]).astype(np.int64)
        for member, offset, size in zip(
            file_members.tolist(), index.offset[file_members].tolist(), file_sizes.tolist(), strict=True
        ):
            self._file(volume, offset, member).data_size += size
        for run in np.flatnonzero(is_owned & is_directory):
            if directory := volume.tree.entry_at(index.entry_offsets(int(members[run]))):
                for part in stretches.parts_in(int(run_starts[run]), int(run_ends[run])):
                    self._add_slots(volume, directory, part)
        for state in State:
            size = int(sizes[(members == NOBODY) & (states == state)].sum())
            _add(self.structures, f"{volume.id} {state.name.lower()} clusters", size)
        return int(sizes.sum())

    def _add_slots(self, volume: Volume, directory: Entry, part: Range) -> None:
        """Those of no entry count as the directory's own data."""
        self._progress(0, 1)
        by_slot = volume.tree.listing(directory).by_slot
        start = volume.offset + round_down(part[0] - volume.offset, SLOT_SIZE)
        size = part[1] - start
        data = volume.snapshot.read(start, size)
        other_data = self._other.read(start, size) if self._other else None
        for position in range(0, size, SLOT_SIZE):
            slot = slice(position, position + SLOT_SIZE)
            if other_data is not None and other_data[slot] == data[slot]:
                continue
            entry = by_slot.get(start + position)
            if entry and entry.kind != "dot":
                self._file(volume, entry.offset, entry).in_entry = True
            else:
                self._file(volume, directory.offset, directory).data_size += SLOT_SIZE

    def _add_chains(self, volume: Volume, fat: Region, parts: Sequence[Range]) -> None:
        if total_size(parts) > _LARGEST_FAT_PART_TOLD:
            return
        cluster_map = volume.cluster_map(self._progress)
        spans = joined(parts, _LARGEST_GAP_READ if self._other else 0)
        bits = np.concatenate(
            [8 * (start - fat.offset) + self._touched_bits(volume, start, end) for start, end in spans]
        )
        clusters = (bits // volume.fat.stored_bits).astype(cluster_map.last.dtype)
        clusters = clusters[np.diff(clusters, prepend=-1) != 0]
        runs = cluster_map.last.searchsorted(clusters)
        is_mapped = runs < len(cluster_map.first)
        runs = runs[is_mapped][cluster_map.first[runs[is_mapped]] <= clusters[is_mapped]]
        members = np.unique(cluster_map.owner_index[runs])
        members = members[members != NOBODY]
        for member, offset in zip(members.tolist(), cluster_map.entry_index.offset[members].tolist(), strict=True):
            self._file(volume, offset, member).in_chain = True

    def _touched_bits(self, volume: Volume, start: int, end: int) -> Integers:
        """At least one of each entry, counted from `start`. FAT12's entries share bytes, so it goes by halves."""
        size = end - start
        if self._other is None:
            return np.append(np.arange(0, 8 * size, volume.fat.stored_bits), 8 * size - 1)
        ours, theirs = (
            np.frombuffer(side.read(start, size).ljust(size), np.uint8) for side in (volume.snapshot, self._other)
        )
        positions = np.flatnonzero(ours != theirs)
        differing = ours[positions] ^ theirs[positions]
        return np.concatenate((8 * positions[differing & 0x0F > 0], 8 * positions[differing & 0xF0 > 0] + 4))

    def _add_by_evidence(self, volume: Volume, stretches: _Stretches, in_free_space: bool) -> None:
        """The files that the FAT does not lead to: damaged ones, cross-linked ones, and deleted ones."""
        clusters = RunSet(*stretches.clusters(volume))

        def size_in(chain: Chain) -> int:
            offsets, sizes = np.array(volume.extents(chain)).T
            return int(stretches.sizes_in(offsets, offsets + sizes).sum())

        claims = volume.claims(self._progress)
        for offset, placement in claims.placements.items():
            if clusters.touches_chain(placement.chain) and (entry := claims.entry_at(offset)) and entry.kind != "dir":
                self._file(volume, offset, entry).data_size = size_in(placement.chain)
        if not in_free_space:
            return
        recoveries = volume.owners.recoveries(self._progress)
        reached = {offset for offset, recovery in recoveries.items() if clusters.touches_chain(recovery.chain)}
        for entry in volume.tree.deleted_entries() if reached else ():
            if entry.offset in reached:
                self._file(volume, entry.offset, entry).data_size = size_in(recoveries[entry.offset].chain)
                reached.remove(entry.offset)
                if not reached:
                    break


def _add(sizes: dict[str, int], name: str, size: int) -> None:
    if size:
        sizes[name] = sizes.get(name, 0) + size


def _by_region(disk: Disk, extents: Iterable[Extent]) -> dict[tuple[Region, Volume | None], list[Range]]:
    # A region may have a table or another volume inside it, so it ends early where one of those begins.
    inner_starts = [region.offset for region in disk.partition_table.regions]
    inner_starts += [partition.offset for partition in disk.partitions] + [volume.offset for volume in disk.volumes]
    by_region: dict[tuple[Region, Volume | None], list[Range]] = {}
    parts: list[Range] = []
    region_end = 0
    for offset, size in sorted(extents):
        end = offset + size
        while offset < end:
            if offset >= region_end:
                region, volume = disk.region_at(offset)
                region_end = min((start for start in (region.end, *inner_starts) if start > offset), default=end)
                parts = by_region.setdefault((region, volume), [])
            parts.append((offset, min(end, region_end)))
            offset = region_end
    return by_region
