"""Checking the FAT: its copies, and every chain against its entry."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from fatview.disk.cluster_map import NOBODY, Integers, State
from fatview.disk.fat.cluster_map import Break, FatClusterMap
from fatview.disk.fat.runs import UNREADABLE
from fatview.disk.fat.volume import FatVolume
from fatview.disk.fat_table import CHUNK_ENTRIES, FatTable
from fatview.disk.grouping import worded
from fatview.disk.model import Finding, Severity
from fatview.progress import Progress
from fatview.text import count, hex_bytes, human_size


def differing_entries(table: FatTable, other: FatTable, progress: Progress) -> Integers:
    """The clusters whose entries differ between two copies."""
    found = [np.zeros(0, np.int64)]
    for first in range(0, table.last_cluster + 1, CHUNK_ENTRIES):
        progress(first, table.last_cluster)
        size = min(CHUNK_ENTRIES, table.last_cluster + 1 - first)
        if table.raw(first, size) != other.raw(first, size):
            one, two = (each.array(first, size, masked=False) for each in (table, other))
            size = min(len(one), len(two))
            found.append(first + np.flatnonzero(one[:size] != two[:size]))
    return np.concatenate(found)


def check_fat_copies(volume: FatVolume, progress: Progress) -> Iterator[Finding]:
    first, *others = (volume.fat.copy_at(offset) for offset in volume.fat.offsets)
    for number, other in enumerate(others, 2):
        clusters = differing_entries(first, other, progress)
        if len(clusters):
            # Entries 0 and 1 hold no chain, and systems set the dirty flag in one copy only.
            in_chains = clusters[clusters >= 2]
            cluster = int((in_chains if len(in_chains) else clusters)[0])
            one, two = (volume.decoder.fat_record(cluster, each.offsets[0]) for each in (first, other))
            expected, found = one.meaning("next"), two.meaning("next")
            if expected == found:
                expected, found = hex_bytes(one.data), hex_bytes(two.data)
            message = (
                f"FAT 1 and FAT {number} differ in {count(len(clusters), 'entry', 'entries')}; "
                f"entry {cluster:,} is {expected} in one and {found} in the other"
            )
            severity: Severity = "error" if len(in_chains) else "warning"
            yield Finding(
                "fat-differs", severity, two.offset, message, expected, found, cluster=cluster if cluster > 1 else None
            )


def member_path(volume: FatVolume, cluster_map: FatClusterMap, member: int) -> str:
    entry = volume.tree.entry_at(cluster_map.entry_index.entry_offsets(member))
    return entry.path if entry else f"the entry at 0x{cluster_map.entry_index.offset[member]:X}"


def check_chains(volume: FatVolume, cluster_map: FatClusterMap) -> Iterator[Finding]:
    by_code: dict[str, list[Break]] = {}
    for each in cluster_map.breaks:
        by_code.setdefault(_break_code(volume, cluster_map, each), []).append(each)
    by_code.pop("fat-unreadable", None)
    for code, breaks in by_code.items():
        yield from worded(breaks, partial(_broken, volume, cluster_map, code))
    entry_index = cluster_map.entry_index
    is_file = entry_index.is_file.copy()
    is_file[[each.member for each in cluster_map.breaks]] = False
    wrong = np.flatnonzero(is_file & (cluster_map.own_clusters != -(-entry_index.size // volume.cluster_size)))
    yield from worded(wrong.tolist(), partial(_wrong_size, volume, cluster_map))
    if unknown := cluster_map.total(State.UNKNOWN):
        cluster = int(cluster_map.first[cluster_map.state == State.UNKNOWN][0])
        offset = min(volume.fat_entry_offset(cluster), volume.snapshot.size - 1)
        yield Finding(
            "fat-unreadable",
            "error",
            offset,
            f"{count(unknown, 'FAT entry', 'FAT entries')} cannot be read in any copy",
        )
    firsts, lengths, _ = cluster_map.lost_chains()
    yield from worded(range(len(firsts)), lambda index: _lost(volume, int(firsts[index]), int(lengths[index])))
    first_absent = max(2, volume.cluster_at(min(volume.limit, volume.snapshot.size)))
    absent = (
        (cluster_map.last >= first_absent) & (cluster_map.owner_index != NOBODY)
        if first_absent <= volume.last_cluster
        else []
    )
    yield from worded(np.unique(cluster_map.owner_index[absent]).tolist(), partial(_cut_off, volume, cluster_map))
    if bad := cluster_map.total(State.BAD):
        cluster = int(cluster_map.first[cluster_map.state == State.BAD][0])
        yield Finding("bad-clusters", "note", volume.fat_entry_offset(cluster), f"{count(bad, 'cluster')} marked bad")


def _break_code(volume: FatVolume, cluster_map: FatClusterMap, fault: Break) -> str:
    if fault.other != NOBODY:
        if fault.other == fault.member:
            return "chain-loop"
        is_ancestor = fault.other == 0 or cluster_map.entry_index.offset[
            fault.other
        ] in cluster_map.entry_index.entry_offsets(fault.member)
        is_directory = cluster_map.entry_index.is_directory[fault.member] and fault.last_cluster is None
        return "directory-loop" if is_directory and is_ancestor else "cross-link"
    if not volume.fat.is_cluster(fault.target):
        return "fat-unreadable" if fault.target == UNREADABLE else "chain-out-of-range"
    states = {State.BAD: "chain-bad-cluster", State.UNKNOWN: "fat-unreadable"}
    state = cluster_map.state_of(fault.target)
    return "chain-free-cluster" if state is None else states.get(state, "chain-free-cluster")


def _broken(volume: FatVolume, cluster_map: FatClusterMap, code: str, fault: Break) -> Finding:
    path, target = member_path(volume, cluster_map, fault.member), fault.target
    other = member_path(volume, cluster_map, fault.other) if fault.other != NOBODY else ""
    words = {
        "chain-loop": "which is earlier in the same chain",
        "directory-loop": f"which is its own ancestor {other}",
        "cross-link": f"which belongs to {other}",
        "chain-out-of-range": f"but the clusters are 2 to {volume.last_cluster:,}",
        "chain-bad-cluster": "which is marked bad",
        "chain-free-cluster": "which is marked free",
    }[code]
    if fault.last_cluster is not None:
        offset, lead = volume.fat_entry_offset(fault.last_cluster), f"leads from cluster {fault.last_cluster:,} to"
    else:
        boot_offset = volume.offset if volume.boot_offset is None else volume.boot_offset
        offset, lead = (
            int(cluster_map.entry_index.offset[fault.member]) + 0x1A if fault.member else boot_offset + 0x2C,
            "begins at cluster",
        )
    cluster = fault.last_cluster or (target if volume.fat.is_cluster(target) else None)
    entry_offsets = cluster_map.entry_index.entry_offsets(fault.member)
    return Finding(
        code,
        "error",
        offset,
        f"{path} {lead} {target:,}, {words}",
        "a cluster of its own, or the end",
        f"{target:,}",
        "",
        entry_offsets,
        cluster,
    )


def size_mismatch_words(size: int, needed_clusters: int, held_clusters: int) -> str:
    return f"has {size:,} bytes, which need {count(needed_clusters, 'cluster')}, but its chain has {held_clusters:,}"


def _wrong_size(volume: FatVolume, cluster_map: FatClusterMap, member: int) -> Finding:
    size, held = int(cluster_map.entry_index.size[member]), int(cluster_map.own_clusters[member])
    needed = -(-size // volume.cluster_size)
    message = f"{member_path(volume, cluster_map, member)} {size_mismatch_words(size, needed, held)}"
    first = int(cluster_map.entry_index.first_cluster[member])
    offset = int(cluster_map.entry_index.offset[member]) + 0x1C
    return Finding(
        "size-mismatch",
        "error",
        offset,
        message,
        f"{needed:,}",
        f"{held:,}",
        "",
        cluster_map.entry_index.entry_offsets(member),
        first or None,
    )


def _cut_off(volume: FatVolume, cluster_map: FatClusterMap, member: int) -> Finding:
    message = f"{member_path(volume, cluster_map, member)} has clusters past the end of the image or the partition"
    offset = int(cluster_map.entry_index.offset[member]) if member else volume.offset
    return Finding(
        "data-missing", "error", offset, message, entry_offsets=cluster_map.entry_index.entry_offsets(member)
    )


def _lost(volume: FatVolume, cluster: int, clusters: int) -> Finding:
    size = human_size(clusters * volume.cluster_size)
    message = f"no entry leads to the chain of {count(clusters, 'cluster')} ({size}) from cluster {cluster:,}"
    return Finding(
        "lost-chain", "error", volume.fat_entry_offset(cluster), message, "an owner", "none", cluster=cluster
    )
