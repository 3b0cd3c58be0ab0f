"""Every live directory slot of a FAT volume, in arrays, and the entry index made of them. No name is decoded."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fatview.disk.cluster_map import EntryIndex, Integers, Mask
from fatview.disk.directory_problem import DirectoryProblem
from fatview.disk.entry import NO_OFFSET
from fatview.disk.model import Extent
from fatview.structures.directory import DIRECTORY, LABEL, LONG_NAME, LONG_NAME_MASK, SLOT_SIZE
from fatview.structures.names import DELETED_MARK, DOT, DOT_DOT

# "checksum" is a long-name slot's, and the others an entry's. FAT specification, sections 6 and 7.
SLOT = np.dtype(
    {
        "names": ["name", "first_byte", "attributes", "case", "checksum", "high", "modified", "low", "size"],
        "formats": ["S11", "u1", "u1", "u1", "u1", "<u2", "<u4", "<u2", "<u4"],
        "offsets": [0, 0, 11, 12, 13, 20, 22, 26, 28],
        "itemsize": SLOT_SIZE,
    }
)
# The top directory's own slot is not among those read.
NO_SLOT = -1
# Work in many steps goes through so many slots at a time, which stay in the processor's cache meanwhile.
SLOTS_PER_GROUP = 1 << 13


class Directory(NamedTuple):
    # The number of its own slot among all slots.
    slot: int
    first_cluster: int
    depth: int


@dataclass(frozen=True)
class DirectorySlots:
    """The slots before each directory's end mark. A directory's slots stand together, parents first."""

    slots: NDArray[np.void]
    directories: list[Directory]
    # The number of each directory's first slot, and the count of all at the end.
    starts: Integers
    # By directory number: why it could not be read whole, and whether slots in use follow its end mark.
    problems: dict[int, DirectoryProblem]
    with_slots_past_end: list[int]
    # By directory number: the offsets of its sectors that hold no entries.
    spoiled: dict[int, Sequence[int]]
    # The directories with no end mark.
    full: list[int]
    # The directories whose first cluster holds other data, which is not read as slots.
    impostors: list[int]
    extents: list[Extent]
    # The pieces that the slots came from: the number of the first slot in each, and its offset.
    piece_slots: Integers
    piece_offsets: Integers
    is_fat32: bool

    def offsets(self, slots: Integers) -> Integers:
        piece = np.searchsorted(self.piece_slots, slots, "right") - 1
        return self.piece_offsets[piece] + SLOT_SIZE * (slots - self.piece_slots[piece])

    def directory_of(self, slots: Integers) -> Integers:
        return np.searchsorted(self.starts, slots, "right") - 1

    def bytes(self) -> NDArray[np.uint8]:
        return self.slots.view(np.uint8).reshape(-1, SLOT_SIZE)

    def is_long_name(self) -> Mask:
        mask: Mask = self.attributes & LONG_NAME_MASK == LONG_NAME
        return mask

    # Picking one byte from each slot reads all the slots, so the columns in most use are kept.

    @cached_property
    def first_bytes(self) -> NDArray[np.uint8]:
        return np.ascontiguousarray(self.slots["first_byte"])

    @cached_property
    def attributes(self) -> NDArray[np.uint8]:
        return np.ascontiguousarray(self.slots["attributes"])

    def entry_slots(self) -> Integers:
        """The numbers of the live slots, but for long-name slots, '.' and '..'."""
        is_entry = (self.first_bytes != DELETED_MARK) & ~self.is_long_name()
        dotted = np.flatnonzero(self.first_bytes == DOT[0])
        is_entry[dotted[is_dot(self.slots.take(dotted))]] = False
        return np.flatnonzero(is_entry)

    def first_clusters(self, chosen: NDArray[np.void]) -> Integers:
        low = chosen["low"].astype(np.int64)
        if not self.is_fat32:
            return low
        return chosen["high"].astype(np.int64) << 16 | low


def is_dot(chosen: NDArray[np.void]) -> Mask:
    mask: Mask = (chosen["name"] == DOT) | (chosen["name"] == DOT_DOT)
    return mask


def is_label(attributes: NDArray[np.uint8]) -> Mask:
    mask: Mask = attributes & (LABEL | DIRECTORY) == LABEL
    return mask


def index_entries(table: DirectorySlots) -> tuple[EntryIndex, Integers, Integers]:
    """The entry index, the number of each member's slot, and which member each directory is."""
    numbers = table.entry_slots()
    chosen = table.slots.take(numbers)
    # Member 0 is the root, which has no slot, so each column gets its value in front.
    slot_numbers = np.concatenate(([NO_SLOT], numbers))
    member_of_directory = np.searchsorted(slot_numbers, [directory.slot for directory in table.directories])
    entry_index = EntryIndex(
        offset=np.concatenate(([NO_OFFSET], table.offsets(numbers))),
        parent=np.concatenate(([0], member_of_directory[table.directory_of(numbers)])),
        first_cluster=np.concatenate(([table.directories[0].first_cluster], table.first_clusters(chosen))),
        size=np.concatenate(([0], chosen["size"].astype(np.int64))),
        is_directory=np.concatenate(([True], chosen["attributes"] & DIRECTORY != 0)),
        is_file=np.concatenate(([False], chosen["attributes"] & (DIRECTORY | LABEL) == 0)),
    )
    return entry_index, slot_numbers, member_of_directory
