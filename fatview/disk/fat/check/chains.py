"""Checking every chain against its entry, and the clusters that no entry has."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fatview.disk.cluster_map import NOBODY, State
from fatview.disk.fat.check.subjects import FIRST_CLUSTER_POSITION, ROOT, SIZE_POSITION, Subjects
from fatview.disk.fat.cluster_map import Break, FatClusterMap
from fatview.disk.fat.runs import UNREADABLE
from fatview.disk.findings import Cause, Finding
from fatview.disk.grouping import worded
from fatview.structures.fat import FIRST_CLUSTER

# In a FAT32 boot sector.
_ROOT_CLUSTER_POSITION = 0x2C


def check_chains(subjects: Subjects) -> Iterator[Finding]:
    yield from _check_breaks(subjects)
    yield from _check_sizes(subjects)
    yield from _check_unreadable_entries(subjects)
    yield from _check_lost_chains(subjects)
    yield from _check_missing_data(subjects)
    yield from _check_bad_clusters(subjects)


def _check_breaks(subjects: Subjects) -> Iterator[Finding]:
    breaks_by_code = defaultdict(list)
    for fault in subjects.cluster_map.breaks:
        if code := _code_of_break(subjects, fault):
            breaks_by_code[code].append(fault)
    for code, breaks in breaks_by_code.items():
        yield from worded(breaks, partial(_describe_break, subjects, code))


def _code_of_break(subjects: Subjects, fault: Break) -> str | None:
    """None where the FAT cannot be read, which is one finding for all chains."""
    if fault.other == fault.member:
        return "chain-loop"
    if fault.other != NOBODY:
        return "directory-loop" if _begins_at_ancestor(subjects, fault) else "cross-link"
    if not subjects.volume.fat.is_cluster(fault.target):
        return None if fault.target == UNREADABLE else "chain-out-of-range"
    state = subjects.cluster_map.state_of(fault.target)
    if state == State.UNKNOWN:
        return None
    return "chain-bad-cluster" if state == State.BAD else "chain-free-cluster"


def _begins_at_ancestor(subjects: Subjects, fault: Break) -> bool:
    entry_index = subjects.entry_index
    if not entry_index.is_directory[fault.member] or fault.last_cluster is not None:
        return False
    return fault.other == ROOT or subjects.offset(fault.other) in entry_index.entry_offsets(fault.member)


def _describe_break(subjects: Subjects, code: str, fault: Break) -> Finding:
    volume = subjects.volume
    if fault.last_cluster is None:
        offset = _first_cluster_offset(subjects, fault.member)
        cluster = fault.target if volume.fat.is_cluster(fault.target) else None
    else:
        offset = volume.fat.entry_offset(fault.last_cluster)
        cluster = fault.last_cluster
    finding = Finding(
        code,
        offset,
        cause=Cause.FIRST_CLUSTER if fault.last_cluster is None else None,
        cluster=cluster,
        found=fault.target,
        details={"last_cluster": volume.last_cluster},
    )
    if fault.other != NOBODY:
        other_offsets = subjects.entry_index.entry_offsets(fault.other)
        finding = replace(finding, other_entry_offsets=other_offsets, other_path=subjects.path(fault.other))
    return subjects.about_member(fault.member, finding)


def _first_cluster_offset(subjects: Subjects, member: int) -> int:
    if member != ROOT:
        return subjects.offset(member, FIRST_CLUSTER_POSITION)
    volume = subjects.volume
    boot_offset = volume.offset if volume.boot_offset is None else volume.boot_offset
    return boot_offset + _ROOT_CLUSTER_POSITION


def _check_sizes(subjects: Subjects) -> Iterator[Finding]:
    entry_index = subjects.entry_index
    held_clusters = subjects.cluster_map.own_clusters
    cluster_size = subjects.volume.cluster_size
    needed_clusters = (entry_index.size + cluster_size - 1) // cluster_size
    is_wrong = entry_index.is_file & (held_clusters != needed_clusters)
    # A broken chain has a finding of its own.
    is_wrong[[fault.member for fault in subjects.cluster_map.breaks]] = False

    def describe(member: int) -> Finding:
        finding = Finding(
            "size-mismatch",
            subjects.offset(member, SIZE_POSITION),
            cluster=int(entry_index.first_cluster[member]) or None,
            expected=int(needed_clusters[member]),
            found=int(held_clusters[member]),
            details={"size": int(entry_index.size[member])},
        )
        return subjects.about_member(member, finding)

    return worded(np.flatnonzero(is_wrong).tolist(), describe)


def _check_lost_chains(subjects: Subjects) -> Iterator[Finding]:
    volume = subjects.volume
    first_clusters, lengths, _ = subjects.cluster_map.lost_chains()

    def describe(index: int) -> Finding:
        cluster = int(first_clusters[index])
        clusters = int(lengths[index])
        return Finding(
            "lost-chain",
            volume.fat.entry_offset(cluster),
            cluster=cluster,
            clusters=clusters,
            details={"size": clusters * volume.cluster_size},
        )

    return worded(range(len(first_clusters)), describe)


def _check_missing_data(subjects: Subjects) -> Iterator[Finding]:
    volume = subjects.volume
    cluster_map = subjects.cluster_map
    readable_end = min(volume.limit, volume.snapshot.size)
    first_missing = max(FIRST_CLUSTER, volume.cluster_at(readable_end))
    if first_missing > volume.last_cluster:
        return

    def describe(member: int) -> Finding:
        offset = volume.offset if member == ROOT else subjects.offset(member)
        return subjects.about_member(member, Finding("data-missing", offset))

    is_cut_off = (cluster_map.last >= first_missing) & (cluster_map.owner_index != NOBODY)
    yield from worded(sorted(set(cluster_map.owner_index[is_cut_off].tolist())), describe)


def _check_unreadable_entries(subjects: Subjects) -> Iterator[Finding]:
    volume = subjects.volume
    if clusters := subjects.cluster_map.total(State.UNKNOWN):
        offset = volume.fat.entry_offset(_first_in_state(subjects.cluster_map, State.UNKNOWN))
        yield Finding("fat-unreadable", min(offset, volume.snapshot.size - 1), clusters=clusters)


def _check_bad_clusters(subjects: Subjects) -> Iterator[Finding]:
    if clusters := subjects.cluster_map.total(State.BAD):
        offset = subjects.volume.fat.entry_offset(_first_in_state(subjects.cluster_map, State.BAD))
        yield Finding("bad-clusters", offset, clusters=clusters)


def _first_in_state(cluster_map: FatClusterMap, state: State) -> int:
    return int(cluster_map.first[cluster_map.state == state][0])
