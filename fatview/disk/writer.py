"""Changing a volume's files and directories, in the steps that a file system driver takes.

1. Only a writer hands out clusters and directory slots. `volume.writer()` makes the one for a volume's kind.
2. Each step sees the ones before it, and `original` stays as it was.
3. Nothing reaches the document until the writer's edit is applied, so a refusal half-way changes nothing.
4. It takes no cluster that the claims hold. Unlike a real driver, it also leaves the slots and clusters of deleted
   files alone while there are others.
"""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from fatview.disk.chain import NO_CHAIN, Chain, joined
from fatview.disk.entry import Entry, Slots
from fatview.disk.fat_table import CHUNK_ENTRIES
from fatview.disk.model import field_patches
from fatview.disk.slot_room import END_MARK_MOVES, SlotRoom
from fatview.disk.spelling import NewEntry, Spelling
from fatview.errors import InputError
from fatview.storage.edits import Edit
from fatview.storage.lazy_bytes import Content, repeated
from fatview.storage.snapshot import Patch
from fatview.structures.directory import ARCHIVE, DIRECTORY
from fatview.structures.fat import FIRST_CLUSTER
from fatview.text import count, span

if TYPE_CHECKING:
    from fatview.disk.cluster_map import Mask
    from fatview.disk.remedies import Remedy
    from fatview.disk.volume import Volume

_MOST_RUNS_NAMED = 4


class Step(NamedTuple):
    why: str
    # Where to look.
    offset: int
    patches: tuple[Patch, ...]


class Restoration(NamedTuple):
    """A deleted entry that is to be live again."""

    entry: Entry
    chain: Chain
    # With the first letter that deleting took.
    name: str
    # Why the chain is taken to be its own.
    why: str

    @staticmethod
    def words(restorations: "Sequence[Restoration]") -> str:
        clusters = cluster_words(joined(run for restoration in restorations for run in restoration.chain.runs))
        if len(restorations) == 1:
            return f"{clusters} again: {restorations[0].why}"
        return f"{clusters} again, for {len(restorations):,} entries"


def cluster_words(chain: Chain) -> str:
    """'cluster 5' or 'clusters 5–7, 10'."""
    listed = [span(run.first, run.last) for run in chain.runs[:_MOST_RUNS_NAMED]]
    if len(chain.runs) > _MOST_RUNS_NAMED:
        listed.append("…")
    return f"{'cluster' if chain.clusters == 1 else 'clusters'} {', '.join(listed)}"


def entry_words(entries: Sequence[Entry]) -> str:
    return entries[0].name if len(entries) == 1 else count(len(entries), "entry", "entries")


def fat_stretches(chains: Iterable[Chain], end_mark: int) -> list[tuple[int, Sequence[int]]]:
    """The FAT entries that spell these chains: for each stretch of neighbours, its first cluster and its values."""
    stretches: list[tuple[int, array[int]]] = []
    end = None
    for chain in chains:
        onward = [*(run.first for run in chain.runs[1:]), end_mark]
        for run, following in zip(chain.runs, onward, strict=False):
            if run.first != end:
                stretches.append((run.first, array("I")))
            end = run.last + 1
            stretches[-1][1].extend(range(run.first + 1, end))
            stretches[-1][1].append(following)
    return [
        (first + start, values[start : start + CHUNK_ENTRIES])
        for first, values in stretches
        for start in range(0, len(values), CHUNK_ENTRIES)
    ]


def content_patches(volume: "Volume", chain: Chain, content: Content) -> Iterator[Patch]:
    position = 0
    for extent in volume.extents(chain):
        if position < len(content):
            yield Patch(extent.offset, content[position : position + extent.size])
        position += extent.size


def check_is_live_directory(volume: "Volume", entry: Entry) -> None:
    if entry.kind != "dir" or entry.deleted:
        raise InputError(f"{volume.id}:{entry.path} is not a live directory")


def check_file_size(writer: "VolumeWriter", size: int, name: str) -> None:
    if size > writer.largest_file_size:
        limit = f"a {writer.volume.type} file holds at most {writer.largest_file_size:,} bytes"
        raise InputError(f"{limit}, and {name} has {size:,}")


def names_in(writer: "VolumeWriter", directory: Entry | None, leaving: Entry | None) -> tuple[str, list[Entry]]:
    """For a `Spelling`: what the directory is called, and the entries whose names are taken."""
    if directory is None:
        return "the new directory", []
    children = writer.volume.tree.listing(writer.current(directory)).children
    leaving_offset = leaving.offset if leaving else None
    others = [child for child in children if not child.deleted and child.offset != leaving_offset]
    return f"{writer.volume.id}:{directory.path}", others


class VolumeWriter(ABC):
    largest_file_size: int
    most_slots_in_a_directory: int
    # A 1 for each first byte that marks a slot as not in use.
    unused_table: bytes

    def __init__(self, volume: "Volume", spares_deleted: bool = True) -> None:
        self.original = volume
        self.volume = volume
        self.steps: list[Step] = []
        # What the user should know before the edit is committed.
        self.warnings: list[str] = []
        # Why a remedy left part of its findings alone.
        self.refusals: list[str] = []
        # Whether the edit relies on what the volume calls free.
        self.has_taken_space = False
        self._spares_deleted = spares_deleted

    # What each kind of volume provides

    @abstractmethod
    def link(self, why: str, *chains: Chain) -> None:
        """Take these chains' clusters out of free space, and record their order."""

    @abstractmethod
    def release(self, chain: Chain) -> None:
        """Give a chain's clusters back to free space."""

    @abstractmethod
    def add_entries(self, directory: Entry, entries: Sequence[NewEntry]) -> list[int]:
        """Enter them side by side. Returns their offsets."""

    @abstractmethod
    def remove_entry(self, *entries: Entry) -> None:
        """Mark their slots as deleted. Their clusters are left alone."""

    @abstractmethod
    def set_label(self, label: str) -> None:
        """In every place that holds it. An empty one removes it."""

    @abstractmethod
    def rename(self, entry: Entry, name: str) -> int:
        """Returns the entry's offset, which changes if it needs more slots."""

    @abstractmethod
    def remedies(self) -> "Mapping[str, Remedy]":
        """By the code of the finding."""

    @abstractmethod
    def restore(self, restorations: Sequence[Restoration]) -> None:
        """Make deleted entries live again. A directory comes before what it holds; the rest in it stays deleted."""

    @abstractmethod
    def spelling(self, directory: Entry | None, leaving: Entry | None = None) -> Spelling:
        """For new names in a directory, or in one that is yet to be made. The name of `leaving` counts as free."""

    @abstractmethod
    def resize_patches(self, entry: Entry, chain: Chain, size: int, modified: datetime | None = None) -> list[Patch]:
        """Those that give a live entry this chain, which is linked already, and this many bytes."""

    @abstractmethod
    def _free_mask(self, first: int, clusters: int) -> "Mask":
        """Which of these clusters the volume calls free. It ends early where that cannot be read."""

    @abstractmethod
    def _start_directory(self, cluster: int, parent: Entry, when: datetime) -> None:
        """Give a new directory its first content."""

    @abstractmethod
    def _append_to_directory(self, directory: Entry, added: Chain) -> None:
        """Make these zeroed clusters the directory's last."""

    # Steps

    def edit(self, label: str) -> Edit:
        return Edit(label, tuple(patch for step in self.steps for patch in step.patches))

    def write(self, why: str, patches: Iterable[Patch]) -> None:
        if patches := tuple(patches):
            self.volume = self.volume.patched(patches)
            self.steps.append(Step(why, patches[0].offset, patches))

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """A refusal inside takes back the steps made there, and is noted in `refusals`."""
        volume = self.volume
        step_count = len(self.steps)
        try:
            yield
        except InputError as error:
            self.volume = volume
            del self.steps[step_count:]
            self.refusals.append(str(error))

    def effective(self, patches: Iterable[Patch]) -> list[Patch]:
        """Those that would change something."""
        return [patch for patch in patches if self.volume.read(patch.offset, len(patch.data)) != patch.data]

    @property
    def has_changes(self) -> bool:
        return self.volume.snapshot.changes != self.original.snapshot.changes

    def set_fields(self, why: str, slot_offset: int, **values: int | str | bytes) -> None:
        self.write(why, field_patches(self.volume.decoder.slot_record(slot_offset).with_values(**values), *values))

    def current(self, entry: Entry) -> Entry:
        """The entry as the steps so far have left it."""
        return self.volume.tree.entry_at(entry.entry_offsets) or entry

    # Clusters

    def find_free(self, clusters: int, from_cluster: int = FIRST_CLUSTER, given_up: Chain = NO_CHAIN) -> Chain:
        """They stay free until they are linked. Only a writer that spares nothing begins at `from_cluster`.

        Those `given_up` are about to be released, and are taken rather than those of deleted files.
        """
        from fatview.disk.allocator import Allocator

        self.has_taken_space = True
        allocator = Allocator(self.original, self._free_mask)
        if not self._spares_deleted:
            return allocator.first_free(clusters, from_cluster)
        chain = allocator.least_harmful(clusters, given_up)
        self.warnings += allocator.warnings
        return chain

    def check_room(self, clusters: int) -> None:
        from fatview.disk.allocator import Allocator

        Allocator(self.original, self._free_mask).first_free(clusters, FIRST_CLUSTER)

    def fill(self, why: str, chain: Chain, content: Content) -> None:
        self.write(why, content_patches(self.volume, chain, content))

    # Directory slots

    def free_slots(self, directory: Entry, wanted: int) -> Sequence[int]:
        """The offsets of that many unused slots in a row. The directory grows if it must and can."""
        room = self.slot_room(directory)
        plan = room.plan([wanted], self.most_slots_in_a_directory, self._spares_deleted)
        added = NO_CHAIN
        try:
            if plan.added_clusters:
                added = self.find_free(plan.added_clusters)
        except InputError:
            plan = room.plan([wanted], self.most_slots_in_a_directory, spares_deleted=False)
            if plan.added_clusters:
                added = self.find_free(plan.added_clusters)
        if added.runs:
            zeros = repeated(added.clusters * self.volume.cluster_size)
            self.fill(f"The directory is full, so {cluster_words(added)} will extend it, zeroed.", added, zeros)
            self._append_to_directory(self.current(directory), added)
        self.write(END_MARK_MOVES, room.end_mark_patches(plan))
        return room.offsets(plan, added)

    def slot_room(self, directory: Entry) -> SlotRoom:
        self.has_taken_space = True
        return SlotRoom(self.volume, directory, self._whole_slots(directory), self.unused_table)

    def _whole_slots(self, directory: Entry) -> Slots:
        slots = self.volume.tree.listing(self.current(directory)).slots
        if slots.spoiled_offsets:
            raise InputError(f"{self.volume.id}:{directory.path} is damaged: some of its sectors hold no entries")
        if slots.problem:
            raise InputError(f"{self.volume.id}:{directory.path} is damaged: {slots.problem}")
        return slots

    # Files and directories

    def add_entry(self, directory: Entry, entry: NewEntry) -> Entry:
        check_is_live_directory(self.volume, directory)
        (offset,) = self.add_entries(directory, [entry])
        return self.volume.tree.listing(self.current(directory)).by_slot[offset]

    def create_file(
        self, directory: Entry, name: str, data: Content, when: datetime, from_cluster: int = FIRST_CLUSTER
    ) -> Entry:
        check_file_size(self, len(data), name)
        chain = NO_CHAIN
        if len(data):
            chain = self.find_free(self.volume.clusters_for(len(data)), from_cluster)
            need = f"{count(len(data), 'byte')} need {count(chain.clusters, 'cluster')}"
            self.fill(f"{need}. The data goes into free {cluster_words(chain)}.", chain, data)
            self.link(f"The FAT takes the clusters out of free space and links them: {chain.describe()}.", chain)
        return self.add_entry(directory, NewEntry(name, ARCHIVE, chain, len(data), when))

    def make_directory(self, parent: Entry, name: str, when: datetime) -> Entry:
        chain = self.find_free(1)
        cluster = chain.runs[0].first
        self._start_directory(cluster, parent, when)
        self.link(f"The FAT marks cluster {cluster:,} as a whole chain.", chain)
        return self.add_entry(parent, NewEntry(name, DIRECTORY, chain, 0, when))

    def delete(self, *entries: Entry) -> None:
        """Files, and directories that are empty without them."""
        runs = sorted(run for entry in entries for run in self.volume.chain_of(entry).runs)
        self.remove_entry(*entries)
        self.release(joined(runs))
