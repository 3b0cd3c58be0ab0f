"""Every cluster of an exFAT volume: in use by the bitmap, and owned by the chains."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.claims import RunSet
from fatview.disk.cluster_map import NOBODY, ClusterMap, EntryIndex, Integers, Mask, State
from fatview.disk.entry import Entry, Listing
from fatview.disk.exfat.cluster_set import ClusterSet
from fatview.disk.exfat.directory_scan import DirectoryScan, SetState, scan_directory
from fatview.disk.exfat.listing import stored_size
from fatview.disk.fat_table import CHUNK_ENTRIES
from fatview.disk.model import Extent
from fatview.disk.tree import DEEPEST_NESTING
from fatview.progress import Progress, current_progress
from fatview.structures.fat import FIRST_CLUSTER
from fatview.units import ceil_div

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume

# Unpacked, a chunk of the bitmap takes 1 MiB.
_CHUNK_SIZE = 1 << 17
# A damaged length may not fit the signed 64 bits of an array.
_LARGEST_INDEXED_SIZE = 1 << 62


class Overlap(NamedTuple):
    member: int
    other: int
    cluster: int


@dataclass(frozen=True)
class ExfatClusterMap(ClusterMap):
    # For each member of the entry index.
    entries: list[Entry]
    chains: list[Chain]
    # For each member that is a directory.
    listings: dict[int, Listing]
    overlaps: list[Overlap]

    @cached_property
    def scans(self) -> dict[int, DirectoryScan]:
        """For each member that is a directory."""
        scans = {}
        for member, listing in self.listings.items():
            current_progress(member, len(self.entries))
            scans[member] = scan_directory(listing.slots.data, is_root=not member)
        return scans

    @cached_property
    def unsummed_offsets(self) -> set[int]:
        """The live files and directories whose entry sets are not whole, or fail their checksum."""
        whole = {
            self.listings[member].slots.offset_of(found.indices[0])
            for member, scan in self.scans.items()
            for found in scan.sets
            if found.state == SetState.WHOLE
        }
        return {entry.offset for entry in self.entries if entry.slot_offsets} - whole

    def is_sound(self, cluster_size: int) -> Mask:
        def fits(entry: Entry, chain: Chain) -> bool:
            has_its_length = entry.is_root or chain.clusters == ceil_div(stored_size(entry), cluster_size)
            return has_its_length and chain.ending in (Ending.END, Ending.EMPTY)

        is_sound = np.array(list(map(fits, self.entries, self.chains)), np.bool_)
        is_sound[[overlap.member for overlap in self.overlaps]] = False
        return is_sound

    def entangled_offsets(self) -> set[int]:
        return {self.entries[member].offset for overlap in self.overlaps for member in (overlap.member, overlap.other)}


class _OwnedRun(NamedTuple):
    """In this order, runs sort by their place, and then by their owner."""

    first: int
    member: int
    # The cluster behind the last.
    end: int
    clusters_before: int
    ends_chain: bool


def build_cluster_map(volume: "ExfatVolume", progress: Progress) -> ExfatClusterMap:
    entries, parents, listings = _read_tree(volume, progress)
    chains = [volume.chain_of(entry) for entry in entries]
    entry_index = _index_entries(entries, parents)
    bitmap_extents = volume.extents(volume.bitmap_chain)
    turns, first_unknown = _bitmap_turns(volume, bitmap_extents)
    owned_runs, overlaps = _without_overlaps(_runs_of(chains))
    if overlaps:
        owned_runs, _ = _without_overlaps(_with_files_giving_way(_runs_of(chains), entries))
    # An empty run in front gives every cluster an owned run at or before it.
    owned = np.array([_OwnedRun(0, NOBODY, 0, 0, False), *owned_runs], np.int64)
    owned_first, owned_member, owned_end, clusters_before, ends_chain = owned.T

    # Between two neighbouring edges, neither the bitmap nor the owner changes.
    edges = np.unique(np.concatenate((turns, owned_first[1:], owned_end[1:], [first_unknown, volume.last_cluster + 1])))
    # The bitmap marks a bad cluster as used; only the FAT tells it from a lost one.
    bad = bad_clusters(volume, _lost_runs(edges, turns, RunSet(owned_first[1:], owned_end[1:] - 1)))
    if len(bad.first):
        edges = np.unique(np.concatenate((edges, bad.first, bad.last + 1)))
    first = edges[:-1]
    last = edges[1:] - 1
    nearest = np.searchsorted(owned_first, first, "right") - 1
    is_owned = first < owned_end[nearest]
    is_used = _are_used(first, turns)
    is_unknown = first >= first_unknown
    owner = np.where(is_owned, owned_member[nearest], NOBODY)

    state = np.where(entry_index.is_directory[owner], State.DIRECTORY, State.FILE).astype(np.uint8)
    state[~is_used & ~is_unknown] = State.UNMARKED
    state[~is_owned] = State.LOST
    state[~is_owned & is_unknown] = State.UNKNOWN
    is_kept = is_owned | is_used | is_unknown
    state[bad.touching(first, last)] = State.BAD

    is_end = is_owned & (ends_chain[nearest] == 1) & (last + 1 == owned_end[nearest])
    position = clusters_before[nearest] + first - owned_first[nearest]
    directory_extents = [extent for listing in listings.values() for extent in listing.slots.extents]
    return ExfatClusterMap(
        entry_index=entry_index,
        first=first[is_kept],
        last=last[is_kept],
        state=state[is_kept],
        is_end=is_end[is_kept],
        owner_index=owner[is_kept],
        position=position[is_kept],
        sources=[Extent(volume.fat.offsets[0], volume.fat.size), *bitmap_extents, *directory_extents],
        entries=entries,
        chains=chains,
        listings=listings,
        overlaps=overlaps,
    )


def _are_used(clusters: Integers, turns: Integers) -> Mask:
    are_used: Mask = np.searchsorted(turns, clusters, "right") % 2 == 1
    return are_used


def _lost_runs(edges: Integers, turns: Integers, owned: RunSet) -> RunSet:
    first = edges[:-1]
    last = edges[1:] - 1
    is_lost = _are_used(first, turns) & ~owned.touching(first, last)
    return RunSet(first[is_lost], last[is_lost])


def _read_tree(volume: "ExfatVolume", progress: Progress) -> tuple[list[Entry], list[int], dict[int, Listing]]:
    """Every live entry that can own clusters, the member that each lies in, and the directories' listings."""
    entries = [volume.root]
    parents = [0]
    listings = {}
    seen: set[int] = set()
    for member, entry in enumerate(entries):  # The list grows as directories are read.
        if entry.kind == "dir" and len(entry.parent_offsets) < DEEPEST_NESTING:
            progress(member, len(entries))
            slots = volume.tree.read_slots(*volume.tree.stated_extents(entry, seen))
            listings[member] = volume.tree.parse_directory(entry, slots)
            children = [child for child in listings[member].entries if not child.deleted and child.kind != "label"]
            entries += children
            parents += [member] * len(children)
    return entries, parents, listings


def _index_entries(entries: list[Entry], parents: list[int]) -> EntryIndex:
    return EntryIndex(
        offset=np.array([entry.offset for entry in entries]),
        parent=np.array(parents),
        first_cluster=np.array([entry.first_cluster for entry in entries]),
        size=np.array([min(entry.size, _LARGEST_INDEXED_SIZE) for entry in entries]),
        is_directory=np.array([entry.kind == "dir" for entry in entries]),
        is_file=np.array([entry.kind == "file" for entry in entries]),
    )


def fat_values(volume: "ExfatVolume", runs: RunSet) -> tuple[Integers, Integers]:
    """Those of these clusters that have a value in the FAT, and the values."""
    clusters = [np.zeros(0, np.int64)]
    values = [np.zeros(0, np.int64)]
    for start in range(FIRST_CLUSTER, volume.last_cluster + 1, CHUNK_ENTRIES):
        if runs.touches(start, start + CHUNK_ENTRIES - 1):
            chunk = volume.fat.array(start, min(CHUNK_ENTRIES, volume.last_cluster + 1 - start))
            with_value = start + np.flatnonzero(chunk)
            clusters.append(with_value[runs.touching(with_value, with_value)])
            values.append(chunk[clusters[-1] - start].astype(np.int64))
    return np.concatenate(clusters), np.concatenate(values)


def bad_clusters(volume: "ExfatVolume", among: RunSet) -> RunSet:
    clusters, values = fat_values(volume, among)
    bad = clusters[values == volume.fat.bad_mark]
    return RunSet(bad, bad)


def _bitmap_turns(volume: "ExfatVolume", extents: list[Extent]) -> tuple[Integers, int]:
    """The clusters where the bitmap turns from free to used and back; and the first cluster it does not tell of.

    The lowest bit of its first byte is cluster 2. exFAT specification, section 7.1.5.
    """
    chunks = (
        Extent(offset, min(_CHUNK_SIZE, extent.end - offset))
        for extent in extents
        for offset in range(extent.offset, extent.end, _CHUNK_SIZE)
    )
    end = volume.last_cluster + 1
    turns = [np.zeros(0, np.int64)]
    cluster = FIRST_CLUSTER
    last_bit = 0
    for chunk in chunks:
        wanted_size = min(chunk.size, ceil_div(end - cluster, 8))
        data = volume.read(chunk.offset, wanted_size)
        bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")[: end - cluster].view(np.int8)
        if len(bits):
            turns.append(cluster + np.flatnonzero(np.diff(bits, prepend=np.int8(last_bit))))
            cluster += len(bits)
            last_bit = int(bits[-1])
        if len(data) < wanted_size or cluster == end:
            break
    if last_bit:
        turns.append(np.array([cluster]))
    return np.concatenate(turns), cluster


def _runs_of(chains: list[Chain]) -> list[_OwnedRun]:
    runs = []
    for member, chain in enumerate(chains):
        clusters_before = 0
        for run in chain.runs:
            ends_chain = clusters_before + run.clusters == chain.clusters and chain.ending == Ending.END
            runs.append(_OwnedRun(run.first, member, run.last + 1, clusters_before, ends_chain))
            clusters_before += run.clusters
    return runs


def overlaps_among(chains: list[Chain]) -> list[Overlap]:
    return _without_overlaps(_runs_of(chains))[1]


def _with_files_giving_way(runs: list[_OwnedRun], entries: list[Entry]) -> list[_OwnedRun]:
    """Where a file runs over a directory or a system file, the clusters count as the latter's."""
    parts = [run for run in runs if entries[run.member].kind != "file"]
    structures = ClusterSet(Run(run.first, run.end - run.first) for run in parts)
    for run in runs:
        first = run.first
        while entries[run.member].kind == "file" and (first := first + structures.length_at(first)) < run.end:
            end = min(run.end, structures.first_from(first) or run.end)
            clusters_before = run.clusters_before + first - run.first
            parts.append(_OwnedRun(first, run.member, end, clusters_before, run.ends_chain and end == run.end))
            first = end
    return parts


def _without_overlaps(runs: list[_OwnedRun]) -> tuple[list[_OwnedRun], list[Overlap]]:
    """Sorted. Shared clusters stay with the run that begins first, and each member's first overlap is noted."""
    kept: list[_OwnedRun] = []
    overlaps: dict[int, Overlap] = {}
    for run in sorted(runs):
        if not kept or run.first >= kept[-1].end:
            kept.append(run)
            continue
        earlier = kept[-1]
        shared_cluster = max(run.first, min(earlier.first, run.end - 1))
        overlaps.setdefault(run.member, Overlap(run.member, earlier.member, shared_cluster))
        if run.end > earlier.end:
            skipped = earlier.end - run.first
            kept.append(run._replace(first=earlier.end, clusters_before=run.clusters_before + skipped))
    return kept, list(overlaps.values())
