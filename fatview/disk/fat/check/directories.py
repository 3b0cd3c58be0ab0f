"""Checking each directory as a whole: that it is one, can be read, begins with its dots, and ends at its end mark."""

from collections.abc import Iterator

import numpy as np

from fatview.disk.cluster_map import Integers
from fatview.disk.directory_problem import Obstacle
from fatview.disk.entry import Entry
from fatview.disk.fat.check.subjects import ROOT, Subjects
from fatview.disk.fat.entry_index import is_dot
from fatview.disk.findings import Finding
from fatview.disk.grouping import worded
from fatview.structures.directory import DIRECTORY, SLOT_SIZE
from fatview.structures.names import DELETED_MARK, DOT, DOT_DOT

# What a subdirectory's first two slots hold.
_DOTS = (DOT, DOT_DOT)


def check_directories(subjects: Subjects) -> Iterator[Finding]:
    yield from _check_dots(subjects)
    yield from _check_impostors(subjects)
    yield from _check_spoiled(subjects)
    yield from _check_unread(subjects)
    yield from _check_past_end(subjects)


def _check_dots(subjects: Subjects) -> Iterator[Finding]:
    """'.' points at the directory itself and '..' at its parent, with 0 for the root even on FAT32."""
    entry_index = subjects.entry_index
    directories = _readable_subdirectories(subjects)
    members = subjects.cluster_map.member_of_directory[directories]
    parents = entry_index.parent[members]
    own_clusters = entry_index.first_cluster[members]
    parent_clusters = np.where(parents == ROOT, 0, entry_index.first_cluster[parents])
    yield from _check_dot_slot(subjects, directories, _DOTS.index(DOT), own_clusters)
    yield from _check_dot_slot(subjects, directories, _DOTS.index(DOT_DOT), parent_clusters)
    yield from subjects.at_slots("stray-dot", _stray_dots(subjects))


def _readable_subdirectories(subjects: Subjects) -> Integers:
    """The others have a finding of their own."""
    directory_slots = subjects.directory_slots
    cluster_map = subjects.cluster_map
    is_readable = cluster_map.own_clusters[cluster_map.member_of_directory] > 0
    slot_counts = np.diff(directory_slots.starts)
    unread = [directory for directory in directory_slots.problems if not slot_counts[directory]]
    is_readable[[ROOT, *directory_slots.impostors, *unread]] = False
    return np.flatnonzero(is_readable)


def _check_dot_slot(subjects: Subjects, directories: Integers, slot_index: int, targets: Integers) -> Iterator[Finding]:
    """This slot of each directory must hold its dot, pointing at the directory's target."""
    directory_slots = subjects.directory_slots
    name = _DOTS[slot_index]
    slot_numbers = directory_slots.starts[directories] + slot_index
    has_slot = slot_numbers < directory_slots.starts[directories + 1]
    slots = directory_slots.slots[slot_numbers[has_slot]]
    is_right = has_slot.copy()
    is_right[has_slot] = (
        (slots["name"] == name)
        & (slots["attributes"] & DIRECTORY != 0)
        & (directory_slots.first_clusters(slots) == targets[has_slot])
    )

    def describe(index: int) -> Finding:
        directory = int(directories[index])
        start = subjects.volume.cluster_offset(directory_slots.directories[directory].first_cluster)
        finding = Finding(
            "dot-entry",
            start + SLOT_SIZE * slot_index,
            expected=int(targets[index]),
            details={"name": name.decode().strip(), "slot": slot_index + 1},
        )
        return subjects.about_directory(directory, finding)

    return worded(np.flatnonzero(~is_right).tolist(), describe)


def _stray_dots(subjects: Subjects) -> Integers:
    """The slots that hold a dot, other than the first two of a subdirectory."""
    directory_slots = subjects.directory_slots
    dots = np.flatnonzero(directory_slots.first_bytes == DOT[0])
    dots = dots[is_dot(directory_slots.slots[dots]) & ~directory_slots.is_long_name()[dots]]
    holders = directory_slots.directory_of(dots)
    is_in_place = (dots - directory_slots.starts[holders] < len(_DOTS)) & (holders != ROOT)
    strays: Integers = dots[~is_in_place]
    return strays


def _check_impostors(subjects: Subjects) -> Iterator[Finding]:
    def describe(directory: int) -> Finding:
        return subjects.about_directory(directory, Finding("not-a-directory", subjects.directory_offset(directory)))

    return worded(subjects.directory_slots.impostors, describe)


def _check_spoiled(subjects: Subjects) -> Iterator[Finding]:
    spoiled = subjects.directory_slots.spoiled

    def describe(directory: int) -> Finding:
        offsets = spoiled[directory]
        finding = Finding("directory-spoiled", offsets[0], details={"sectors": len(offsets)})
        return subjects.about_directory(directory, finding)

    return worded(list(spoiled), describe)


def _check_unread(subjects: Subjects) -> Iterator[Finding]:
    problems = subjects.directory_slots.problems

    def describe(directory: int) -> Finding:
        offset = subjects.directory_offset(directory)
        finding = Finding("directory-unread", offset, details={"problem": problems[directory]})
        return subjects.about_directory(directory, finding)

    # A chain that is broken or absent has a finding of its own.
    unread = [
        directory
        for directory, problem in problems.items()
        if not problem.is_in_chain and problem.obstacle != Obstacle.NO_CLUSTERS
    ]
    return worded(unread, describe)


def _check_past_end(subjects: Subjects) -> Iterator[Finding]:
    hidden_entries = {
        directory: entry
        for directory in subjects.directory_slots.with_slots_past_end
        if (entry := _first_past_end(subjects, directory))
    }

    def describe(directory: int) -> Finding:
        entry = hidden_entries[directory]
        return subjects.about_directory(directory, Finding("past-end", entry.offset, details={"name": entry.name}))

    return worded(list(hidden_entries), describe)


def _first_past_end(subjects: Subjects, directory: int) -> Entry | None:
    """The first entry behind the end mark that is not marked as deleted."""
    volume = subjects.volume
    directory_entry = volume.tree.entry_at(subjects.cluster_map.directory_offsets(directory))
    if directory_entry is None:
        return None
    for entry in volume.tree.listing(directory_entry).children:
        if entry.state == "past end" and volume.read(entry.offset, 1) != bytes([DELETED_MARK]):
            return entry
    return None
