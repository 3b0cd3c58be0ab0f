"""Every cluster of an exFAT volume: in use by the bitmap, and owned by the chains."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fatview.disk.chain import Chain, Ending
from fatview.disk.cluster_map import NOBODY, ClusterMap, EntryIndex, Integers, State
from fatview.disk.entry import Entry, Listing
from fatview.disk.model import Extent
from fatview.disk.tree import DEEPEST_NESTING
from fatview.progress import Progress
from fatview.structures.exfat_directory import BITMAP
from fatview.structures.fat import FIRST_CLUSTER

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume

_CHUNK_SIZE = 1 << 17
_MOST_LOST_RUNS_TESTED = 4096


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


def _read_tree(volume: "ExfatVolume", progress: Progress) -> tuple[list[Entry], list[int], dict[int, Listing]]:
    entries, parents, listings = [volume.root], [0], {}
    seen: set[int] = set()
    for member, entry in enumerate(entries):  # The list grows as directories are read.
        if entry.kind == "dir" and len(entry.parent_offsets) < DEEPEST_NESTING:
            progress(member, len(entries))
            listings[member] = volume.tree.parse_directory(
                entry, volume.tree.read_slots(*volume.tree.directory_extents(entry, seen))
            )
            found = [each for each in listings[member].entries if not each.deleted and each.kind != "label"]
            entries += found
            parents += [member] * len(found)
    return entries, parents, listings


def _bitmap_runs(volume: "ExfatVolume") -> tuple[Integers, int]:
    """Where the bitmap turns from free to used and back, as clusters; and the first cluster it does not tell of."""
    entry, end = volume.system_entry(BITMAP), volume.last_cluster + 1
    edges, cluster, previous = [np.zeros(0, np.int64)], FIRST_CLUSTER, 0
    for extent in volume.extents(volume.chain_of(entry)) if entry else ():
        for offset in range(extent.offset, extent.end, _CHUNK_SIZE):
            wanted = min(_CHUNK_SIZE, extent.end - offset, -(-(end - cluster) // 8))
            data = volume.read(offset, wanted)
            bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")[: end - cluster].view(np.int8)
            edges.append(cluster + np.flatnonzero(np.diff(bits, prepend=np.int8(previous))))
            cluster, previous = cluster + len(bits), int(bits[-1]) if len(bits) else previous
            if len(data) < wanted or cluster == end:
                return np.concatenate([*edges, np.full(previous, cluster)]), cluster
    return np.concatenate([*edges, np.full(previous, cluster)]), cluster


def _owned_runs(chains: list[Chain]) -> tuple[Integers, list[Overlap]]:
    """Rows of first cluster, the cluster behind the last, owner, position, whether it ends a chain. None overlap."""
    runs = []
    for member, chain in enumerate(chains):
        position = 0
        for run in chain.runs:
            position += run.clusters
            is_end = position == chain.clusters and chain.ending == Ending.END
            runs.append((run.first, member, run.last + 1, position - run.clusters, is_end))
    rows: list[tuple[int, int, int, int, bool]] = []
    overlaps: dict[int, Overlap] = {}
    for first, member, end, position, is_end in sorted(runs):
        reach = rows[-1][1] if rows else 0
        if first < reach:
            overlaps.setdefault(member, Overlap(member, rows[-1][2], max(first, min(rows[-1][0], end - 1))))
        if end > reach:
            rows.append((max(first, reach), end, member, position + max(0, reach - first), is_end))
    return np.array([(0, 0, NOBODY, 0, False), *rows], np.int64), list(overlaps.values())


def build_cluster_map(volume: "ExfatVolume", progress: Progress) -> ExfatClusterMap:
    entries, parents, listings = _read_tree(volume, progress)
    chains = [volume.chain_of(entry) for entry in entries]
    entry_index = EntryIndex(
        offset=np.array([entry.offset for entry in entries]),
        parent=np.array(parents),
        first_cluster=np.array([entry.first_cluster for entry in entries]),
        size=np.array([min(entry.size, 1 << 62) for entry in entries]),
        is_directory=np.array([entry.kind == "dir" for entry in entries]),
        is_file=np.array([entry.kind == "file" for entry in entries]),
    )
    (turns, known_end), (owned, overlaps) = _bitmap_runs(volume), _owned_runs(chains)
    # Between two neighbouring edges, neither the bitmap nor the owner changes.
    edges = np.unique(np.concatenate((turns, owned[1:, 0], owned[1:, 1], [known_end, volume.last_cluster + 1])))
    first, last = edges[:-1], edges[1:] - 1
    row = owned[np.searchsorted(owned[:, 0], first, "right") - 1]
    is_owned, is_used, is_unknown = (
        first < row[:, 1],
        np.searchsorted(turns, first, "right") % 2 == 1,
        first >= known_end,
    )
    owner = np.where(is_owned, row[:, 2], NOBODY)
    tests = (is_unknown & ~is_owned, ~is_owned, ~is_used & ~is_unknown, entry_index.is_directory[owner])
    state = np.select(tests, (State.UNKNOWN, State.LOST, State.UNMARKED, State.DIRECTORY), State.FILE).astype(np.uint8)
    kept = is_owned | is_used | is_unknown
    for run in np.flatnonzero(kept & (state == State.LOST))[:_MOST_LOST_RUNS_TESTED].tolist():
        if volume.fat.value(int(first[run])) == volume.fat.value(int(last[run])) == volume.fat.bad_mark:
            state[run] = State.BAD
    bitmap = volume.system_entry(BITMAP)
    sources = [
        Extent(volume.fat.offsets[0], volume.fat.size),
        *(volume.extents(volume.chain_of(bitmap)) if bitmap else ()),
    ]
    return ExfatClusterMap(
        entry_index=entry_index,
        first=first[kept],
        last=last[kept],
        state=state[kept],
        is_end=(is_owned & (row[:, 4] == 1) & (last + 1 == row[:, 1]))[kept],
        owner_index=owner[kept],
        position=(row[:, 3] + first - row[:, 0])[kept],
        sources=sources + [extent for listing in listings.values() for extent in listing.slots.extents],
        entries=entries,
        chains=chains,
        listings=listings,
        overlaps=overlaps,
    )
