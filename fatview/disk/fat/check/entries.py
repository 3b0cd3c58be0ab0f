"""Checking that each entry's fields fit its kind, and that its date exists."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fatview.disk.cluster_map import Mask
from fatview.disk.fat.check.subjects import (
    ATTRIBUTES_POSITION,
    FIRST_CLUSTER_POSITION,
    MODIFIED_POSITION,
    ROOT,
    SIZE_POSITION,
    Subjects,
    members_where,
)
from fatview.disk.findings import Cause, Finding
from fatview.disk.grouping import worded
from fatview.structures.directory import DIRECTORY, LABEL

# For each value of the month's four bits, in a leap year.
_DAYS_IN_MONTH = np.array([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 0, 0, 0])
_FEBRUARY = 2
_FIRST_YEAR = 1980


def check_entries(subjects: Subjects) -> Iterator[Finding]:
    yield from _check_directory_entries(subjects)
    yield from _check_labels(subjects)
    impossible = members_where(_is_impossible_time(subjects.entries["modified"]))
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


def _is_impossible_time(stamps: NDArray[np.uint32]) -> Mask:
    """A stamp is the date word above the time word. All zeros means that none was set."""
    year = _FIRST_YEAR + (stamps >> 25)
    month = stamps >> 21 & 0x0F
    day = stamps >> 16 & 0x1F
    hour = stamps >> 11 & 0x1F
    minute = stamps >> 5 & 0x3F
    second = 2 * (stamps & 0x1F)
    # The years end with 2107, so 2100 is the only exception.
    is_leap_year = (year % 4 == 0) & (year != 2100)
    lacks_leap_day = (month == _FEBRUARY) & ~is_leap_year
    last_day = _DAYS_IN_MONTH[month] - lacks_leap_day
    is_wrong_date = (day == 0) | (day > last_day)
    is_wrong_time = (hour > 23) | (minute > 59) | (second > 59)
    is_impossible: Mask = (is_wrong_date | is_wrong_time) & (stamps != 0)
    return is_impossible
