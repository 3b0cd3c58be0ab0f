"""Checking the FAT: its copies, and every chain against its entry."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from fatview.disk.allocation import NOBODY, Integers, State
from fatview.disk.fat.runs import UNREADABLE
from fatview.disk.fat.survey import Break, Survey
from fatview.disk.fat.volume import FatVolume
from fatview.disk.model import Finding, Severity
from fatview.disk.table import CHUNK_ENTRIES, FatTable
from fatview.progress import Progress
from fatview.tasks.check.grouping import worded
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
    first, *others = (volume.table.copy_at(offset) for offset in volume.table.offsets)
    for number, other in enumerate(others, 2):
        clusters = differing_entries(first, other, progress)
        if len(clusters):
            # Entries 0 and 1 hold no chain, and systems set the dirty flag in one copy only.
            in_chains = clusters[clusters >= 2]
            cluster = int((in_chains if len(in_chains) else clusters)[0])
            one, two = (volume.fat_record(cluster, each.offsets[0]) for each in (first, other))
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


def member_path(volume: FatVolume, survey: Survey, member: int) -> str:
    entry = volume.entry_by_trail(survey.census.trail(member))
    return entry.path if entry else f"the entry at 0x{survey.census.offset[member]:X}"


def check_chains(volume: FatVolume, survey: Survey) -> Iterator[Finding]:
    by_code: dict[str, list[Break]] = {}
    for each in survey.breaks:
        by_code.setdefault(_break_code(volume, survey, each), []).append(each)
    by_code.pop("fat-unreadable", None)
    for code, breaks in by_code.items():
        yield from worded(breaks, partial(_broken, volume, survey, code))
    census = survey.census
    is_file = census.is_file.copy()
    is_file[[each.member for each in survey.breaks]] = False
    wrong = np.flatnonzero(is_file & (survey.own_clusters != -(-census.size // volume.cluster_size)))
    yield from worded(wrong.tolist(), partial(_wrong_size, volume, survey))
    if unknown := survey.total(State.UNKNOWN):
        cluster = int(survey.first[survey.state == State.UNKNOWN][0])
        offset = min(volume.fat_entry_offset(cluster), volume.snapshot.size - 1)
        yield Finding(
            "fat-unreadable",
            "error",
            offset,
            f"{count(unknown, 'FAT entry', 'FAT entries')} cannot be read in any copy",
        )
    firsts, lengths, _ = survey.lost_chains()
    yield from worded(range(len(firsts)), lambda index: _lost(volume, int(firsts[index]), int(lengths[index])))
    first_absent = max(2, volume.cluster_at(min(volume.limit, volume.snapshot.size)))
    absent = (
        (survey.last >= first_absent) & (survey.owner_index != NOBODY) if first_absent <= volume.last_cluster else []
    )
    yield from worded(np.unique(survey.owner_index[absent]).tolist(), partial(_cut_off, volume, survey))
    if bad := survey.total(State.BAD):
        cluster = int(survey.first[survey.state == State.BAD][0])
        yield Finding("bad-clusters", "note", volume.fat_entry_offset(cluster), f"{count(bad, 'cluster')} marked bad")


def _break_code(volume: FatVolume, survey: Survey, fault: Break) -> str:
    if fault.other != NOBODY:
        if fault.other == fault.member:
            return "chain-loop"
        is_ancestor = fault.other == 0 or survey.census.offset[fault.other] in survey.census.trail(fault.member)
        is_directory = survey.census.is_directory[fault.member] and fault.last_cluster is None
        return "directory-loop" if is_directory and is_ancestor else "cross-link"
    if not volume.table.is_cluster(fault.target):
        return "fat-unreadable" if fault.target == UNREADABLE else "chain-out-of-range"
    states = {State.BAD: "chain-bad-cluster", State.UNKNOWN: "fat-unreadable"}
    state = survey.state_of(fault.target)
    return "chain-free-cluster" if state is None else states.get(state, "chain-free-cluster")


def _broken(volume: FatVolume, survey: Survey, code: str, fault: Break) -> Finding:
    path, target = member_path(volume, survey, fault.member), fault.target
    other = member_path(volume, survey, fault.other) if fault.other != NOBODY else ""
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
            int(survey.census.offset[fault.member]) + 0x1A if fault.member else boot_offset + 0x2C,
            "begins at cluster",
        )
    cluster = fault.last_cluster or (target if volume.table.is_cluster(target) else None)
    trail = survey.census.trail(fault.member)
    return Finding(
        code,
        "error",
        offset,
        f"{path} {lead} {target:,}, {words}",
        "a cluster of its own, or the end",
        f"{target:,}",
        "",
        trail,
        cluster,
    )


def size_mismatch_words(size: int, needed_clusters: int, held_clusters: int) -> str:
    return f"has {size:,} bytes, which need {count(needed_clusters, 'cluster')}, but its chain has {held_clusters:,}"


def _wrong_size(volume: FatVolume, survey: Survey, member: int) -> Finding:
    size, held = int(survey.census.size[member]), int(survey.own_clusters[member])
    needed = -(-size // volume.cluster_size)
    message = f"{member_path(volume, survey, member)} {size_mismatch_words(size, needed, held)}"
    first = int(survey.census.first_cluster[member])
    offset = int(survey.census.offset[member]) + 0x1C
    return Finding(
        "size-mismatch",
        "error",
        offset,
        message,
        f"{needed:,}",
        f"{held:,}",
        "",
        survey.census.trail(member),
        first or None,
    )


def _cut_off(volume: FatVolume, survey: Survey, member: int) -> Finding:
    message = f"{member_path(volume, survey, member)} has clusters past the end of the image or the partition"
    offset = int(survey.census.offset[member]) if member else volume.offset
    return Finding("data-missing", "error", offset, message, trail=survey.census.trail(member))


def _lost(volume: FatVolume, cluster: int, clusters: int) -> Finding:
    size = human_size(clusters * volume.cluster_size)
    message = f"no entry leads to the chain of {count(clusters, 'cluster')} ({size}) from cluster {cluster:,}"
    return Finding(
        "lost-chain", "error", volume.fat_entry_offset(cluster), message, "an owner", "none", cluster=cluster
    )
