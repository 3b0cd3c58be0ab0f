"""The files and structures that some bytes of a disk belong to. Imports numpy, so it is loaded only when needed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fatview.disk.chain import Chain
from fatview.disk.claims import RunSet
from fatview.disk.cluster_map import NOBODY, Integers, State
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.model import Extent, Kind, Region
from fatview.disk.volume import Volume
from fatview.progress import Progress, current_progress
from fatview.storage.snapshot import Snapshot
from fatview.structures.directory import SLOT_SIZE
from fatview.units import round_down

# A volume's id, and the offset of an entry in it.
FileKey = tuple[str, int]

_UNUSED_KINDS = (Kind.GAP, Kind.SLACK)
# Of a FAT that is written anew, the chains are not told one by one.
_LARGEST_FAT_PART_TOLD = 4 << 20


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
        self._other = other
        self._progress = progress
        in_clusters: dict[Volume, list[Extent]] = {}
        for part, region, volume in _by_region(disk, extents):
            if volume and region.kind == Kind.DATA:
                in_clusters.setdefault(volume, []).append(part)
                continue
            holder = volume or (None if region.kind == Kind.TABLE else disk.partition_at(part.offset))
            name = f"{holder.id} {region.name}" if holder else region.name
            if volume and region.kind == Kind.ROOT:
                self._add_slots(volume, volume.root, part)
                continue
            _add(self.unused if region.kind in _UNUSED_KINDS else self.structures, name, part.size)
            if volume and region.kind == Kind.FAT:
                self._add_chains(volume, region, part)
        for volume, parts in in_clusters.items():
            free_size = sum(self._add_clusters(volume, part) for part in parts)
            _add(self.unused, f"{volume.id} free space", free_size)
            if finds_deleted:
                self._add_by_evidence(volume, parts, in_free_space=free_size > 0)

    def _file(self, volume: Volume, entry_offset: int, found_as: Entry | int) -> TouchedFile:
        key = (volume.id, entry_offset)
        if key not in self.files:
            self.files[key] = TouchedFile(volume, found_as)
        return self.files[key]

    def _add_clusters(self, volume: Volume, part: Extent) -> int:
        """Returns how many of the bytes are in free clusters."""
        cluster_map = volume.cluster_map(self._progress)
        index = cluster_map.entry_index
        ends = np.array([volume.cluster_at(part.offset), volume.cluster_at(part.end - 1)], cluster_map.first.dtype)
        runs = slice(cluster_map.last.searchsorted(ends[0]), cluster_map.first.searchsorted(ends[1], "right"))
        columns = (cluster_map.first, cluster_map.last, cluster_map.owner_index, cluster_map.state)
        free_size = part.size
        for first, last, member, state in zip(*(column[runs].tolist() for column in columns), strict=True):
            start = max(part.offset, volume.cluster_offset(first))
            size = min(part.end, volume.cluster_offset(last + 1)) - start
            free_size -= size
            if member == NOBODY:
                _add(self.structures, f"{volume.id} {State(state).name.lower()} clusters", size)
            elif state == State.DIRECTORY and (directory := volume.tree.entry_at(index.entry_offsets(member))):
                self._add_slots(volume, directory, Extent(start, size))
            else:
                self._file(volume, int(index.offset[member]), member).data_size += size
        return free_size

    def _add_slots(self, volume: Volume, directory: Entry, part: Extent) -> None:
        """Those of no entry count as the directory's own data."""
        self._progress(0, 1)
        by_slot = volume.tree.listing(directory).by_slot
        start = volume.offset + round_down(part.offset - volume.offset, SLOT_SIZE)
        size = part.end - start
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

    def _add_chains(self, volume: Volume, fat: Region, part: Extent) -> None:
        if part.size > _LARGEST_FAT_PART_TOLD:
            return
        cluster_map = volume.cluster_map(self._progress)
        bits = 8 * (part.offset - fat.offset) + self._touched_bits(volume, part)
        clusters = np.unique(bits // volume.fat.stored_bits)
        runs = cluster_map.last.searchsorted(clusters)
        is_mapped = runs < len(cluster_map.first)
        runs = runs[is_mapped][cluster_map.first[runs[is_mapped]] <= clusters[is_mapped]]
        for member in np.unique(cluster_map.owner_index[runs]).tolist():
            if member != NOBODY:
                self._file(volume, int(cluster_map.entry_index.offset[member]), member).in_chain = True

    def _touched_bits(self, volume: Volume, part: Extent) -> Integers:
        """The first of each half byte, since FAT12's entries share bytes."""
        if self._other is None:
            return np.arange(0, 8 * part.size, 4)
        sides = [snapshot.read(part.offset, part.size).ljust(part.size) for snapshot in (volume.snapshot, self._other)]
        differing = np.frombuffer(sides[0], np.uint8) ^ np.frombuffer(sides[1], np.uint8)
        return 4 * np.flatnonzero(np.stack((differing & 0x0F, differing & 0xF0), axis=1))

    def _add_by_evidence(self, volume: Volume, parts: Sequence[Extent], in_free_space: bool) -> None:
        """The files that the FAT does not lead to: damaged ones, cross-linked ones, and deleted ones."""
        starts = np.array([part.offset for part in parts])
        ends = np.array([part.end for part in parts])
        clusters = RunSet(
            *((offsets - volume.cluster_offset(0)) // volume.cluster_size for offsets in (starts, ends - 1))
        )

        def size_in(chain: Chain) -> int:
            overlaps = (np.minimum(ends, run.end) - np.maximum(starts, run.offset) for run in volume.extents(chain))
            return sum(int(overlap.clip(0).sum()) for overlap in overlaps)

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


def _by_region(disk: Disk, extents: Iterable[Extent]) -> Iterator[tuple[Extent, Region, Volume | None]]:
    # A region may have a table or another volume inside it, so it ends early where one of those begins.
    inner_starts = [region.offset for region in disk.partition_table.regions]
    inner_starts += [partition.offset for partition in disk.partitions] + [volume.offset for volume in disk.volumes]
    for extent in extents:
        offset = extent.offset
        while offset < extent.end:
            region, volume = disk.region_at(offset)
            end = min(end for end in (extent.end, region.end, *inner_starts) if end > offset)
            yield Extent(offset, end - offset), region, volume
            offset = end
