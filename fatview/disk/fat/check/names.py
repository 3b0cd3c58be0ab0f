"""Checking the short names, and the long-name slots in front of them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fatview.disk.cluster_map import Integers, Mask
from fatview.disk.fat.bulk import live_long_name_slots, long_name_lengths, text_units
from fatview.disk.fat.check.subjects import NAME_POSITION, Subjects, members_where
from fatview.disk.fat.entry_index import SLOTS_PER_GROUP, DirectorySlots
from fatview.disk.findings import Cause, Finding
from fatview.disk.grouping import worded
from fatview.structures.directory import NO_SHORT_NAME, SLOT_SIZE
from fatview.structures.names import DELETED_MARK, ILLEGAL_IN_LONG_NAME, ILLEGAL_IN_SHORT_NAME, short_name_fault

# A row of bytes for each member but the root.
_Names = np.ndarray[tuple[int, int], np.dtype[np.uint8]]

_NAME_SIZE = 11
_SPACE = 0x20
_DELETE = 0x7F
_IS_SUSPECT_BYTE = np.array(
    [byte < _SPACE or byte == _DELETE or chr(byte) in ILLEGAL_IN_SHORT_NAME for byte in range(256)]
)
_EXTENSION_BITS = 24
# Any two large odd numbers would do: they spread the names over all 64 bits.
_BASE_FACTOR = np.uint64(0x9E3779B97F4A7C15)
_REST_FACTOR = np.uint64(0xC2B2AE3D27D4EB4F)


def check_names(subjects: Subjects) -> Iterator[Finding]:
    names = np.ascontiguousarray(subjects.entries.view(np.uint8).reshape(-1, SLOT_SIZE)[:, :_NAME_SIZE])
    has_short_name = _has_short_name(subjects)
    yield from _check_characters(subjects, names, has_short_name)
    yield from subjects.at_members("duplicate-name", _repeated_names(subjects, has_short_name), NAME_POSITION)
    yield from subjects.at_slots("name-flag", _flagged_without_long_name(subjects.directory_slots))
    yield from _check_long_names(subjects, names)


def _has_short_name(subjects: Subjects) -> Mask:
    """Windows marks the entries whose long name alone counts, and stores other things in their short name."""
    has_long_name = subjects.directory_slots.is_long_name()[subjects.entry_slot_numbers - 1]
    is_flagged = subjects.entries["case"] & NO_SHORT_NAME != 0
    has_short_name: Mask = ~subjects.is_label & ~(has_long_name & is_flagged)
    return has_short_name


def _check_characters(subjects: Subjects, names: _Names, has_short_name: Mask) -> Iterator[Finding]:
    def problem_of(member: int) -> str | None:
        return short_name_fault(names[member - 1].tobytes(), subjects.volume.codepage)

    def describe(member: int) -> Finding:
        finding = Finding("bad-name", subjects.offset(member), field="name", details={"problem": problem_of(member)})
        return subjects.about_member(member, finding)

    is_suspect = names[:, 0] == _SPACE
    is_suspect[np.flatnonzero(_IS_SUSPECT_BYTE[names.ravel()]) // _NAME_SIZE] = True
    # The second byte of a double-byte character may look illegal, so suspects are decoded.
    suspects = members_where(is_suspect & has_short_name).tolist()
    return worded([member for member in suspects if problem_of(member)], describe)


def _repeated_names(subjects: Subjects, has_short_name: Mask) -> Integers:
    """The members whose short name an earlier entry of the same directory has."""
    members = members_where(has_short_name)
    words = subjects.entries.view("<u8").reshape(-1, SLOT_SIZE // 8)[members - 1]
    # Two numbers tell an entry from all others: its name's first 8 bytes, and its last 3 with its directory.
    base = words[:, 0]
    extension = words[:, 1] & np.uint64((1 << _EXTENSION_BITS) - 1)
    parent = subjects.entry_index.parent[members].astype(np.uint64)
    rest = extension | parent << np.uint64(_EXTENSION_BITS)
    # One sort of a hash nearly always shows that there are none.
    hashes = np.sort(base * _BASE_FACTOR + rest * _REST_FACTOR)
    if not _equals_previous(hashes).any():
        return members[:0]
    order = np.lexsort((base, rest))
    is_repeat = _equals_previous(base[order]) & _equals_previous(rest[order])
    return np.sort(members[order[1:][is_repeat]])


def _equals_previous(numbers: NDArray[np.uint64]) -> Mask:
    """For each but the first."""
    is_equal: Mask = numbers[1:] == numbers[:-1]
    return is_equal


def _flagged_without_long_name(directory_slots: DirectorySlots) -> Integers:
    flagged = np.flatnonzero(directory_slots.slots["case"] & NO_SHORT_NAME)
    if not len(flagged):
        return flagged
    is_long_name = directory_slots.is_long_name()
    is_live = directory_slots.first_bytes[flagged] != DELETED_MARK
    slot_numbers: Integers = flagged[is_live & ~is_long_name[flagged] & ~is_long_name[flagged - 1]]
    return slot_numbers


def _check_long_names(subjects: Subjects, names: _Names) -> Iterator[Finding]:
    directory_slots = subjects.directory_slots
    entry_slots = subjects.entry_slot_numbers[~subjects.is_label]
    lengths = long_name_lengths(directory_slots, entry_slots, names[~subjects.is_label])
    is_long_name = live_long_name_slots(directory_slots)
    is_orphan = is_long_name.copy()
    for distance in range(1, lengths.max(initial=0) + 1):
        is_orphan[entry_slots[lengths >= distance] - distance] = False
    yield from subjects.at_slots("orphan-long-name", _group_starts(directory_slots, _not_cut_off(subjects, is_orphan)))
    # A long-name slot's type lies where an entry has its case flags.
    has_odd_field = (directory_slots.slots["case"] != 0) | (directory_slots.slots["low"] != 0)
    yield from subjects.at_slots("long-name-field", np.flatnonzero(is_long_name & ~is_orphan & has_odd_field))
    yield from _check_long_name_characters(subjects, is_long_name & ~is_orphan)


def _not_cut_off(subjects: Subjects, is_orphan: Mask) -> Mask:
    """Where a directory cannot be read to its end, the entry for its last long name may well follow."""
    directory_slots = subjects.directory_slots
    is_true_orphan = is_orphan.copy()
    for directory in directory_slots.problems.keys() & directory_slots.full:
        slot_number = directory_slots.starts[directory + 1] - 1
        while slot_number >= directory_slots.starts[directory] and is_true_orphan[slot_number]:
            is_true_orphan[slot_number] = False
            slot_number -= 1
    return is_true_orphan


def _check_long_name_characters(subjects: Subjects, is_name_part: Mask) -> Iterator[Finding]:
    suspects = np.flatnonzero(_has_illegal_unit(subjects.directory_slots.bytes()) & is_name_part)
    # What follows the terminator is no part of the name, so suspects are decoded.
    faults = {}
    for member in dict.fromkeys((subjects.entry_slot_numbers.searchsorted(suspects) + 1).tolist()):
        entry = subjects.volume.tree.entry_at(subjects.entry_index.entry_offsets(member))
        if (
            entry
            and entry.slot_offsets
            and (illegal := [char for char in entry.name if char < " " or char in ILLEGAL_IN_LONG_NAME])
        ):
            faults[member] = Finding("bad-name", entry.slot_offsets[-1], cause=Cause.LONG_NAME, found=illegal[0])
    return worded(list(faults), lambda member: subjects.about_member(member, faults[member]))


def _has_illegal_unit(slots: NDArray[np.uint8]) -> Mask:
    """For each slot, read as a long name's."""
    has_illegal_unit = np.zeros(len(slots), np.bool_)
    for first in range(0, len(slots), SLOTS_PER_GROUP):
        group = slice(first, first + SLOTS_PER_GROUP)
        units = text_units(slots[group])
        is_illegal = (units != 0) & (units < _SPACE)
        for char in ILLEGAL_IN_LONG_NAME:
            is_illegal |= units == ord(char)
        has_illegal_unit[group] = is_illegal.any(axis=0)
    return has_illegal_unit


def _group_starts(directory_slots: DirectorySlots, is_chosen: Mask) -> Integers:
    """The first of each row of chosen slots. No row runs on from one directory into the next."""
    begins_group = is_chosen.copy()
    begins_group[1:] &= ~is_chosen[:-1]
    first_slots = directory_slots.starts[directory_slots.starts < len(is_chosen)]
    begins_group[first_slots] = is_chosen[first_slots]
    return np.flatnonzero(begins_group)
