"""What a directory lists."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Literal, NamedTuple

from fatview.disk.directory_problem import DirectoryProblem
from fatview.disk.model import Extent
from fatview.structures.dates import Stamp
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.names import END_MARK, LOST_LETTER
from fatview.text import fold
from fatview.units import round_down

# "system" is exFAT's bitmap, its up-case table, or a vendor's allocation.
EntryKind = Literal["file", "dir", "label", "dot", "system"]
EntryState = Literal["live", "deleted", "past end"]
# The root directory has no entry.
NO_OFFSET = -1


def path_name(name: str) -> str:
    """A name as one step of a path. Only a damaged name needs changing."""
    if "/" in name or "\\" in name:
        return name.replace("/", "%2F").replace("\\", "%5C")
    return {"": "%20", ".": "%2E", "..": "%2E%2E"}.get(name, name)


class Entry(NamedTuple):
    name: str
    short_name: str
    kind: EntryKind
    state: EntryState
    offset: int
    first_cluster: int
    size: int
    # Its directory's path, ending in a slash, and the offsets of the entries that lead there from the root.
    folder: str = ""
    parent_offsets: tuple[int, ...] = ()
    # Its other slots: the long name, or the rest of an exFAT entry set.
    slot_offsets: tuple[int, ...] = ()
    # Date word << 24 | time word << 8 | steps of 10 ms.
    modified_bits: int = 0
    accessed_bits: int = 0
    created_bits: int = 0
    # exFAT only.
    utc_offset_minutes: int | None = None
    is_contiguous: bool = False
    valid_size: int | None = None
    # FAT and exFAT give the bits the same meanings.
    attributes: int = 0

    @property
    def is_root(self) -> bool:
        return self.offset == NO_OFFSET

    @property
    def path(self) -> str:
        if self.is_root:
            return "/"
        return self.folder + (self.name if self.kind == "dot" else path_name(self.name))

    @property
    def deleted(self) -> bool:
        return self.state != "live"

    @property
    def modified(self) -> str | None:
        """ISO 8601 as stored; None if unset or invalid."""
        return stamp_of(self.modified_bits).iso()

    @property
    def entry_offsets(self) -> tuple[int, ...]:
        return () if self.is_root else (*self.parent_offsets, self.offset)

    @property
    def children_folder(self) -> str:
        return "/" if self.is_root else self.path + "/"


class Batch(NamedTuple):
    """Neighbouring entries of one directory, as columns. A deleted entry is a batch of its own."""

    folder: str
    # As steps of a path.
    names: list[str]
    is_directory: Sequence[bool]
    sizes: Sequence[int]
    first_clusters: Sequence[int]
    modified_bits: Sequence[int]
    offsets: Sequence[int]
    # A function, as few callers need them. exFAT's are empty.
    short_names: Callable[[], list[str]]
    deleted_entry: Entry | None = None


def batch_of(entry: Entry) -> Batch:
    return Batch(
        folder=entry.folder,
        names=[path_name(entry.name)],
        is_directory=[entry.kind == "dir"],
        sizes=[entry.size],
        first_clusters=[entry.first_cluster],
        modified_bits=[entry.modified_bits],
        offsets=[entry.offset],
        short_names=[entry.short_name].copy,
        deleted_entry=entry if entry.deleted else None,
    )


def stamp_of(bits: int) -> Stamp:
    """From a time as an `Entry` holds it."""
    return Stamp.unpack(bits >> 24, bits >> 8 & 0xFFFF, bits & 0xFF)


def root_entry(first_cluster: int) -> Entry:
    return Entry(
        name="", short_name="", kind="dir", state="live", offset=NO_OFFSET, first_cluster=first_cluster, size=0
    )


class Slots:
    """The bytes of a directory, and where each of its 32-byte slots lies."""

    def __init__(
        self,
        extents: Sequence[Extent],
        data: bytes,
        problem: DirectoryProblem | None = None,
        spoiled_offsets: Sequence[int] = (),
    ) -> None:
        self.extents = tuple(extents)
        self.data = data[: round_down(len(data), SLOT_SIZE)]
        # Why the directory could not be read to its end, if so.
        self.problem = problem
        # The sectors that hold no entries. In `data` their junk is read as unused slots.
        self.spoiled_offsets = spoiled_offsets
        self._starts = [0, *accumulate(extent.size for extent in extents)]

    @cached_property
    def offsets(self) -> Sequence[int]:
        if len(self.extents) == 1:
            return range(self.extents[0].offset, self.extents[0].offset + len(self.data), SLOT_SIZE)
        offsets = [offset for extent in self.extents for offset in range(extent.offset, extent.end, SLOT_SIZE)]
        return offsets[: len(self.data) // SLOT_SIZE]

    def offset_of(self, index: int) -> int:
        position = SLOT_SIZE * index
        piece = bisect_right(self._starts, position) - 1
        return self.extents[piece].offset + position - self._starts[piece]

    def slot(self, index: int) -> bytes:
        return self.data[SLOT_SIZE * index : SLOT_SIZE * (index + 1)]

    @property
    def end_index(self) -> int:
        """The index of the end mark, or the number of slots."""
        index = self.data[::SLOT_SIZE].find(END_MARK)
        return len(self.data) // SLOT_SIZE if index < 0 else index


class Listing:
    def __init__(self, slots: Slots, entries: list[Entry], orphan_offsets: Sequence[tuple[int, ...]] = ()) -> None:
        self.slots = slots
        self.entries = entries
        # Groups of long-name slots that belong to no entry.
        self.orphan_offsets = orphan_offsets

    @cached_property
    def by_slot(self) -> dict[int, Entry]:
        by_slot = {offset: entry for entry in self.entries for offset in entry.slot_offsets}
        return by_slot | {entry.offset: entry for entry in self.entries}

    @cached_property
    def children(self) -> list[Entry]:
        """The files and directories, in whatever state."""
        return [entry for entry in self.entries if entry.kind in ("file", "dir")]

    @cached_property
    def in_cluster_order(self) -> list[Entry]:
        """The live files and directories, by their first clusters."""
        return sorted((entry for entry in self.children if not entry.deleted), key=lambda entry: entry.first_cluster)

    def find(self, name: str) -> Entry | None:
        """By long or short name. A live entry goes before a deleted one, and an exact match before a loose one."""
        wanted = fold(name)
        matches = [
            entry
            for entry in self.children
            if wanted in (fold(path_name(entry.name)), fold(path_name(entry.short_name or entry.name)))
        ]
        if not matches:
            # Any first letter finds a deleted entry that has lost its own.
            beheaded = LOST_LETTER + wanted[1:]
            matches = [entry for entry in self.children if entry.deleted and fold(entry.name) == beheaded]
        return min(matches, key=lambda entry: (entry.deleted, entry.name != name), default=None)
