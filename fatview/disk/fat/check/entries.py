"""Checking that each entry's fields fit its kind, and that its date exists."""

from collections.abc import Iterator

import numpy as np

from fatview.disk.fat.check.subjects import (
    ATTRIBUTES_POSITION,
    FIRST_CLUSTER_POSITION,
    MODIFIED_POSITION,
    ROOT,
    SIZE_POSITION,
    Subjects,
    members_where,
)
from fatview.disk.fat.stamps import is_impossible_time
from fatview.disk.findings import Cause, Finding
from fatview.disk.grouping import worded
from fatview.structures.directory import DIRECTORY, LABEL


def check_entries(subjects: Subjects) -> Iterator[Finding]:
    yield from _check_directory_entries(subjects)
    yield from _check_labels(subjects)
    impossible = members_where(is_impossible_time(subjects.entries["modified"]))
    yield from subjects.at_members("bad-date", impossible, MODIFIED_POSITION)


def _check_directory_entries(subjects: Subjects) -> Iterator[Finding]:
    entry_index = subjects.entry_index
    directories = members_where(entry_index.is_directory[1:])

    def describe_size(member: int) -> Finding:
        offset = subjects.offset(member, SIZE_POSITION)
        finding = Finding("directory-size", offset, field="size", found=int(entry_index.size[member]))
        return subjects.about_member(member, finding)

    with_size = directories[entry_index.size[directories] != 0]
    yield from worded(with_size.tolist(), describe_size)
    without_cluster = directories[entry_index.first_cluster[directories] == 0]
    yield from subjects.at_members("not-a-directory", without_cluster, FIRST_CLUSTER_POSITION, Cause.NO_CLUSTER)


def _check_labels(subjects: Subjects) -> Iterator[Finding]:
    """A volume has at most one label, which is in the root and has no data."""
    entry_index = subjects.entry_index
    labels = members_where(subjects.is_label)
    is_in_root = entry_index.parent[labels] == ROOT
    true_label = labels[is_in_root][:1]
    later_in_root = labels[is_in_root][1:]
    marked_directories = members_where(subjects.entries["attributes"] & (LABEL | DIRECTORY) == LABEL | DIRECTORY)
    strays = np.concatenate((later_in_root, labels[~is_in_root], marked_directories))
    yield from subjects.at_members("stray-label", strays, ATTRIBUTES_POSITION)
    has_data = (entry_index.first_cluster[true_label] != 0) | (entry_index.size[true_label] != 0)
    yield from subjects.at_members("label-with-data", true_label[has_data], FIRST_CLUSTER_POSITION)
