"""Every live directory slot of a FAT volume, in arrays. No name is decoded."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fatview.disk.cluster_map import EntryIndex, Integers, Mask
from fatview.disk.entry import NO_OFFSET, Entry
from fatview.disk.fat.directory_heuristics import could_be_directory, slot_cluster
from fatview.disk.model import Extent
from fatview.disk.tree import DEEPEST_NESTING
from fatview.progress import Progress
from fatview.structures.directory import DIRECTORY, LABEL, LONG_NAME, LONG_NAME_MASK
from fatview.structures.names import DELETED_MARK, DOT, DOT_DOT

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume

SLOT = np.dtype(
    {
        "names": ["name", "first_byte", "attributes", "case", "checksum", "high", "modified", "low", "size"],
        "formats": ["S11", "u1", "u1", "u1", "u1", "<u2", "<u4", "<u2", "<u4"],
        "offsets": [0, 0, 11, 12, 13, 20, 22, 26, 28],
        "itemsize": 32,
    }
)
_IS_DIRECTORY = bytes(bool(attributes & DIRECTORY) for attributes in range(256))


class Directory(NamedTuple):
    # The number of its own slot among all slots; -1 for the top.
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
    problems: dict[int, str]
    with_slots_past_end: list[int]
    # The directories whose first cluster holds other data, which is not read as slots.
    impostors: list[int]
    extents: list[Extent]
    # The pieces that the slots came from: the number of the first slot in each, and its offset.
    piece_slots: Integers
    piece_offsets: Integers
    is_fat32: bool

    def offsets(self, slots: Integers) -> Integers:
        piece = np.searchsorted(self.piece_slots, slots, "right") - 1
        return self.piece_offsets[piece] + 32 * (slots - self.piece_slots[piece])

    def directory_of(self, slots: Integers) -> Integers:
        return np.searchsorted(self.starts, slots, "right") - 1

    def bytes(self) -> NDArray[np.uint8]:
        return self.slots.view(np.uint8).reshape(-1, 32)

    def is_long_name(self) -> Mask:
        mask: Mask = self.slots["attributes"] & LONG_NAME_MASK == LONG_NAME
        return mask

    def short_slots(self) -> Integers:
        """The numbers of the live slots that are no long-name slots."""
        return np.flatnonzero((self.slots["first_byte"] != DELETED_MARK) & ~self.is_long_name())

    def first_clusters(self, chosen: NDArray[np.void]) -> Integers:
        low = chosen["low"].astype(np.int64)
        return low | chosen["high"].astype(np.int64) << 16 if self.is_fat32 else low


def is_dot(chosen: NDArray[np.void]) -> Mask:
    mask: Mask = (chosen["name"] == DOT) | (chosen["name"] == DOT_DOT)
    return mask


def is_label(chosen: NDArray[np.void]) -> Mask:
    mask: Mask = chosen["attributes"] & (LABEL | DIRECTORY) == LABEL
    return mask


def read_directory_slots(
    volume: "FatVolume", top: Entry, progress: Progress, seen: set[int] | None = None
) -> DirectorySlots:
    seen = set() if seen is None else seen
    directories = [Directory(-1, top.first_cluster, len(top.entry_offsets))]
    content = bytearray()
    extents: list[Extent] = []
    starts, problems, past_end, impostors = [0], {}, [], []
    piece_slots, piece_offsets = [0], [0]
    for number, directory in enumerate(directories):  # The list grows as subdirectories are found.
        if not number % 64:
            progress(number, len(directories))
        entry = top._replace(offset=0, first_cluster=directory.first_cluster) if number else top
        if directory.depth > DEEPEST_NESTING:
            problems[number] = f"it is nested more than {DEEPEST_NESTING:,} deep"
            starts.append(starts[-1])
            continue
        slots = volume.tree.read_slots(*volume.tree.directory_extents(entry, seen))
        if number and not could_be_directory(slots.data[:512]):
            impostors.append(number)
            starts.append(starts[-1])
            extents += slots.extents[:1]
            seen.difference_update(
                volume.cluster_at(at)
                for each in slots.extents
                for at in range(each.offset, each.end, volume.cluster_size)
            )
            continue
        if slots.problem:
            problems[number] = slots.problem
        extents += slots.extents
        used, base = slots.end_index, starts[-1]
        if slots.data[32 * used :: 32].strip(b"\0\xe5"):
            past_end.append(number)
        position = 0
        for extent in slots.extents:
            if position < used:
                piece_slots.append(base + position)
                piece_offsets.append(extent.offset)
            position += extent.size // 32
        content += memoryview(slots.data)[: 32 * used]
        starts.append(base + used)
        marks = slots.data[11 : 32 * used : 32].translate(_IS_DIRECTORY)
        index = marks.find(1)
        while index >= 0:
            slot = slots.slot(index)
            if slot[0] != DELETED_MARK and slot[:11] not in (DOT, DOT_DOT):
                directories.append(Directory(base + index, slot_cluster(slot, volume.is_fat32), directory.depth + 1))
            index = marks.find(1, index + 1)
    return DirectorySlots(
        np.frombuffer(content, SLOT),
        directories,
        np.array(starts),
        problems,
        past_end,
        impostors,
        extents,
        np.array(piece_slots),
        np.array(piece_offsets),
        volume.is_fat32,
    )


def index_entries(table: DirectorySlots) -> tuple[EntryIndex, Integers, Integers]:
    """The entry index, the number of each member's slot, and which member each directory is."""
    numbers = table.short_slots()
    numbers = numbers[~is_dot(table.slots[numbers])]
    chosen = table.slots[numbers]
    slot_numbers = np.concatenate(([-1], numbers))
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
