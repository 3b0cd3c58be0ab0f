"""Checking who has which cluster: each chain against its entry, against the others, and against the bitmap."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fatview.disk.chain import Chain, Ending
from fatview.disk.cluster_map import State
from fatview.disk.entry import Entry
from fatview.disk.exfat.check.positions import first_cluster_offset, size_offset
from fatview.disk.exfat.claims.directories import is_root_cut_short
from fatview.disk.exfat.claims.evidence import Evidence
from fatview.disk.exfat.cluster_map import ExfatClusterMap
from fatview.disk.exfat.listing import stored_size
from fatview.disk.exfat.volume import ExfatVolume
from fatview.disk.findings import Cause, Finding
from fatview.disk.grouping import worded
from fatview.text import span

_CODES_OF_ENDINGS = {
    Ending.LOOP: "chain-loop",
    Ending.FREE: "chain-free-cluster",
    Ending.BAD: "chain-bad-cluster",
    Ending.OUT_OF_RANGE: "chain-out-of-range",
    Ending.UNREADABLE: "fat-unreadable",
}


def check_bitmap(volume: ExfatVolume, cluster_map: ExfatClusterMap) -> Iterator[Finding]:
    for state in (State.UNMARKED, State.LOST):
        runs = np.flatnonzero(cluster_map.state == state)
        yield from worded(runs.tolist(), partial(_wrongly_marked, volume, cluster_map))


def _wrongly_marked(volume: ExfatVolume, cluster_map: ExfatClusterMap, run: int) -> Finding:
    first = int(cluster_map.first[run])
    last = int(cluster_map.last[run])
    is_lost = cluster_map.state[run] == State.LOST
    noun = "clusters" if last > first else "cluster"
    finding = Finding(
        "bitmap-lost" if is_lost else "bitmap-free",
        volume.bitmap_offset(first) or volume.offset,
        cluster=first,
        clusters=last - first + 1,
        details={"run": f"{noun} {span(first, last)}"},
    )
    if is_lost:
        return finding
    owner = cluster_map.entries[cluster_map.owner_index[run]]
    return replace(finding, entry_offsets=owner.entry_offsets, path=owner.path)


def check_chain(volume: ExfatVolume, entry: Entry, chain: Chain) -> Iterator[Finding]:
    size = stored_size(entry)
    if chain.ending in _CODES_OF_ENDINGS:
        yield _broken_chain(volume, entry, chain)
    elif chain.clusters != volume.clusters_for(size) and not entry.is_root:
        yield Finding(
            "size-mismatch",
            size_offset(entry),
            entry_offsets=entry.entry_offsets,
            path=entry.path,
            expected=volume.clusters_for(size),
            found=chain.clusters,
            details={"size": size},
        )
    readable_end = min(volume.limit, volume.snapshot.size)
    if any(extent.end > readable_end for extent in volume.extents(chain)):
        offset = first_cluster_offset(volume, entry)
        yield Finding("data-missing", offset, entry_offsets=entry.entry_offsets, path=entry.path)


def check_missing_lengths(volume: ExfatVolume) -> Iterator[Finding]:
    """The root and a file in one piece have no second length to disagree with; only the claims can find them short."""
    evidence = Evidence(volume)
    for member, entry in enumerate(evidence.entries):
        if entry.is_contiguous and evidence.is_unsized(member):
            finding = Finding("size-mismatch", size_offset(entry), expected=0, details={"size": 0})
            clusters = volume.claims().reading(entry).chain.clusters
            yield replace(finding, entry_offsets=entry.entry_offsets, path=entry.path, found=clusters)
    stated = evidence.chains[0]
    if stated.ending == Ending.END and is_root_cut_short(evidence):
        clusters = volume.claims().reading(volume.root).chain.clusters
        if clusters > stated.clusters:
            finding = Finding("size-mismatch", volume.fat.entry_offset(stated.runs[-1].last), cause=Cause.TOO_SHORT)
            yield replace(finding, entry_offsets=(), path=volume.root.path, expected=clusters, found=stated.clusters)


def _broken_chain(volume: ExfatVolume, entry: Entry, chain: Chain) -> Finding:
    # The FAT says nothing about a contiguous file, so there the entry is at fault.
    last_cluster = chain.runs[-1].last if chain.runs and not entry.is_contiguous else None
    return Finding(
        _CODES_OF_ENDINGS[chain.ending],
        volume.fat.entry_offset(last_cluster) if last_cluster else first_cluster_offset(volume, entry),
        cause=Cause.CHAIN_ENDING,
        entry_offsets=entry.entry_offsets,
        path=entry.path,
        cluster=last_cluster,
    )


def check_shared_clusters(volume: ExfatVolume, cluster_map: ExfatClusterMap) -> Iterator[Finding]:
    for overlap in cluster_map.overlaps:
        entry = cluster_map.entries[overlap.member]
        other = cluster_map.entries[overlap.other]
        is_ancestor = other.is_root or other.offset in entry.parent_offsets
        yield Finding(
            "directory-loop" if entry.kind == "dir" and is_ancestor else "cross-link",
            first_cluster_offset(volume, entry),
            cause=Cause.SHARED_CLUSTER,
            entry_offsets=entry.entry_offsets,
            path=entry.path,
            other_entry_offsets=other.entry_offsets,
            other_path=other.path,
            cluster=overlap.cluster,
        )
