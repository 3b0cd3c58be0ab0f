"""From the numbers that array operations pick out, to findings about files and directories.

A *member* is an index into the entry index, where 0 is the root. Slots and directories are numbered as in
DirectorySlots.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fatview.disk.cluster_map import Integers, Mask
from fatview.disk.fat.cluster_map import FatClusterMap
from fatview.disk.fat.entry_index import is_label
from fatview.disk.fat.volume import FatVolume
from fatview.disk.findings import Cause, Finding
from fatview.disk.grouping import worded

ROOT = 0
# Where the fields that findings point at lie in an entry's slot.
NAME_POSITION = 0x00
ATTRIBUTES_POSITION = 0x0B
MODIFIED_POSITION = 0x16
FIRST_CLUSTER_POSITION = 0x1A
SIZE_POSITION = 0x1C


def members_where(is_chosen: Mask) -> Integers:
    """From a mask over `Subjects.entries`, which leaves out the root."""
    return np.flatnonzero(is_chosen) + 1


class Subjects:
    def __init__(self, volume: FatVolume, cluster_map: FatClusterMap) -> None:
        self.volume = volume
        self.cluster_map = cluster_map
        self.entry_index = cluster_map.entry_index
        self.directory_slots = cluster_map.directory_slots
        # The number of each member's slot, without the root, which has none.
        self.entry_slot_numbers = cluster_map.slot_numbers[1:]

    @cached_property
    def entries(self) -> NDArray[np.void]:
        """The slot of each member but the root."""
        return self.directory_slots.slots.take(self.entry_slot_numbers)

    @cached_property
    def is_label(self) -> Mask:
        return is_label(self.entries["attributes"])

    def path(self, member: int) -> str:
        entry = self.volume.tree.entry_at(self.entry_index.entry_offsets(member))
        return entry.path if entry else f"the entry at 0x{self.entry_index.offset[member]:X}"

    def offset(self, member: int, position: int = NAME_POSITION) -> int:
        return int(self.entry_index.offset[member]) + position

    def directory_offset(self, directory: int) -> int:
        """That of its entry. The root has none, so for it, that of its content."""
        member = int(self.cluster_map.member_of_directory[directory])
        if member == ROOT:
            return self.volume.data_offset_of(self.volume.root) or self.volume.offset
        return self.offset(member)

    def about_member(self, member: int, finding: Finding) -> Finding:
        return replace(finding, entry_offsets=self.entry_index.entry_offsets(member), path=self.path(member))

    def about_directory(self, directory: int, finding: Finding) -> Finding:
        return self.about_member(int(self.cluster_map.member_of_directory[directory]), finding)

    def at_members(self, code: str, members: Integers, position: int, cause: Cause | None = None) -> Iterator[Finding]:
        """A finding about each of these members, at this position in its slot."""

        def describe(member: int) -> Finding:
            return self.about_member(member, Finding(code, self.offset(member, position), cause=cause))

        return worded(members.tolist(), describe)

    def at_slots(self, code: str, slot_numbers: Integers) -> Iterator[Finding]:
        """A finding at each of these slots, about the directory that holds it."""

        def describe(slot_number: int) -> Finding:
            offset = int(self.directory_slots.offsets(np.array(slot_number)))
            directory = int(self.directory_slots.directory_of(np.array(slot_number)))
            return self.about_directory(directory, Finding(code, offset))

        return worded(slot_numbers.tolist(), describe)
