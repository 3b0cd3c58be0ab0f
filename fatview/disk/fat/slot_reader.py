"""Reading a whole tree of FAT directories into arrays, breadth first."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fatview.disk.directory_problem import DirectoryProblem
from fatview.disk.entry import Entry, Slots
from fatview.disk.fat.directory_heuristics import SAMPLE_SIZE, could_be_directory, slot_cluster
from fatview.disk.fat.entry_index import NO_SLOT, SLOT, Directory, DirectorySlots
from fatview.disk.fat.spoiled import has_entries_anywhere, is_usb_command, without_junk
from fatview.disk.model import Extent
from fatview.disk.tree import DEEPEST_NESTING, NESTED_TOO_DEEP
from fatview.progress import Progress
from fatview.structures.directory import ATTRIBUTES_AT, DIRECTORY, SLOT_SIZE
from fatview.structures.names import DELETED_MARK, DOT, DOT_DOT, END_MARK

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume

# For bytes.translate: 1 for the attributes of a directory, else 0.
_IS_DIRECTORY = bytes(bool(attributes & DIRECTORY) for attributes in range(256))
_UNUSED_MARKS = bytes((END_MARK, DELETED_MARK))
# Reporting on every directory would cost a fair part of reading a small one.
_DIRECTORIES_PER_REPORT = 64
# Room costs nothing until it is filled, and numpy asks for huge pages for it, which fill several times as fast.
_FIRST_ROOM_SIZE = 32 << 20


def read_directory_slots(
    volume: "FatVolume", top: Entry, progress: Progress, seen: set[int] | None = None
) -> DirectorySlots:
    """`seen` holds the clusters that are known to be other directories'."""
    return _Reader(volume, top, set() if seen is None else seen).read(progress)


class _Reader:
    """Gathers what `DirectorySlots` holds, under the same names."""

    def __init__(self, volume: "FatVolume", top: Entry, seen: set[int]) -> None:
        self._volume = volume
        self._top = top
        self._seen = seen
        self._content = np.empty(min(_FIRST_ROOM_SIZE, volume.size), np.uint8).data
        self._content_size = 0
        self._directories = [Directory(NO_SLOT, top.first_cluster, len(top.entry_offsets))]
        self._starts = [0]
        self._problems: dict[int, DirectoryProblem] = {}
        self._with_slots_past_end: list[int] = []
        self._spoiled: dict[int, Sequence[int]] = {}
        self._full: list[int] = []
        self._impostors: list[int] = []
        self._extents: list[Extent] = []
        self._piece_slots = [0]
        self._piece_offsets = [0]

    def read(self, progress: Progress) -> DirectorySlots:
        for number, directory in enumerate(self._directories):  # The list grows as subdirectories are found.
            if number % _DIRECTORIES_PER_REPORT == 0:
                progress(number, len(self._directories))
            self._read_directory(number, directory)
            self._starts.append(self._content_size // SLOT_SIZE)
        return DirectorySlots(
            slots=np.frombuffer(self._content[: self._content_size], SLOT),
            directories=self._directories,
            starts=np.array(self._starts),
            problems=self._problems,
            with_slots_past_end=self._with_slots_past_end,
            spoiled=self._spoiled,
            full=self._full,
            impostors=self._impostors,
            extents=self._extents,
            piece_slots=np.array(self._piece_slots),
            piece_offsets=np.array(self._piece_offsets),
            is_fat32=self._volume.is_fat32,
        )

    def _read_directory(self, number: int, directory: Directory) -> None:
        if directory.depth > DEEPEST_NESTING:
            self._problems[number] = NESTED_TOO_DEEP
            return
        is_top = directory.slot == NO_SLOT
        # Any offset will do that keeps the entry from being taken for the root.
        entry = self._top if is_top else self._top._replace(offset=0, first_cluster=directory.first_cluster)
        tree = self._volume.tree
        stored = tree.read_slots(*tree.stated_extents(entry, self._seen))
        start = stored.data[:SAMPLE_SIZE]
        if not (is_top or could_be_directory(start) or is_usb_command(start) or has_entries_anywhere(stored.data)):
            self._add_impostor(number, stored)
            return
        slots = without_junk(stored, is_root=entry.is_root, largest_size=self._volume.size)
        if slots.spoiled_offsets:
            self._spoiled[number] = slots.spoiled_offsets
        if slots.problem:
            self._problems[number] = slots.problem
        used_size = slots.end_index * SLOT_SIZE
        if used_size == len(slots.data):
            self._full.append(number)
        elif slots.data[used_size::SLOT_SIZE].strip(_UNUSED_MARKS):
            self._with_slots_past_end.append(number)
        self._add_pieces(slots.extents, used_size)
        self._add_subdirectories(slots, used_size, directory.depth + 1)
        self._add_content(slots.data[:used_size])

    def _add_content(self, data: bytes) -> None:
        start = self._content_size
        self._content_size += len(data)
        if self._content_size > len(self._content):
            larger = np.empty(2 * self._content_size, np.uint8).data
            larger[:start] = self._content[:start]
            self._content = larger
        self._content[start : self._content_size] = data

    def _add_impostor(self, number: int, slots: Slots) -> None:
        """Its clusters are given back, since a true directory may have them."""
        volume = self._volume
        self._impostors.append(number)
        self._extents += slots.extents[:1]
        for extent in slots.extents:
            offsets = range(extent.offset, extent.end, volume.cluster_size)
            self._seen.difference_update(map(volume.cluster_at, offsets))

    def _add_pieces(self, extents: tuple[Extent, ...], used_size: int) -> None:
        self._extents += extents
        position = 0
        for extent in extents:
            if position < used_size:
                self._piece_slots.append(self._starts[-1] + position // SLOT_SIZE)
                self._piece_offsets.append(extent.offset)
            position += extent.size

    def _add_subdirectories(self, slots: Slots, used_size: int, depth: int) -> None:
        is_directory = slots.data[ATTRIBUTES_AT:used_size:SLOT_SIZE].translate(_IS_DIRECTORY)
        index = is_directory.find(1)
        while index >= 0:
            slot = slots.slot(index)
            if slot[0] != DELETED_MARK and not slot.startswith((DOT, DOT_DOT)):
                first_cluster = slot_cluster(slot, self._volume.is_fat32)
                self._directories.append(Directory(self._starts[-1] + index, first_cluster, depth))
            index = is_directory.find(1, index + 1)
