"""Changing a volume's files and directories, in the steps that a file system driver takes.

1. Only a writer hands out clusters and directory slots. `volume.writer()` makes the one for a volume's kind.
2. Each step sees the ones before it, and `original` stays as it was.
3. Nothing reaches the document until the writer's edit is applied, so a refusal half-way changes nothing.
4. It takes no cluster that the claims hold. Unlike a real driver, it also leaves the slots and clusters of deleted
   files alone while there are others.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from fatview.disk.chain import NO_CHAIN, Chain, Ending, Run
from fatview.disk.entry import Entry, Slots
from fatview.disk.model import field_patches
from fatview.errors import InputError
from fatview.storage.edits import Edit
from fatview.storage.snapshot import Patch
from fatview.structures.directory import ARCHIVE, DIRECTORY, SLOT_SIZE
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.names import END_MARK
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


class NewEntry(NamedTuple):
    """A file or directory whose clusters are linked already."""

    name: str
    attributes: int
    chain: Chain
    size: int
    when: datetime


def cluster_words(chain: Chain) -> str:
    """'cluster 5' or 'clusters 5–7, 10'."""
    listed = [span(run.first, run.last) for run in chain.runs[:_MOST_RUNS_NAMED]]
    if len(chain.runs) > _MOST_RUNS_NAMED:
        listed.append("…")
    return f"{'cluster' if chain.clusters == 1 else 'clusters'} {', '.join(listed)}"


def entry_words(entries: Sequence[Entry]) -> str:
    return entries[0].name if len(entries) == 1 else count(len(entries), "entry", "entries")


def joined(runs: Iterable[Run]) -> Chain:
    """These runs in the same order, and as one wherever one leads straight into the next."""
    merged: list[Run] = []
    for run in runs:
        if merged and merged[-1].last + 1 == run.first:
            merged[-1] = Run(merged[-1].first, merged[-1].clusters + run.clusters)
        else:
            merged.append(run)
    return Chain(merged, Ending.END if merged else Ending.EMPTY)


def fat_stretches(chain: Chain, end_mark: int) -> list[tuple[int, list[int]]]:
    """The FAT entries that spell a chain: each run's first cluster, and the values from there on."""
    onward = [*(run.first for run in chain.runs[1:]), end_mark]
    return [
        (run.first, [*range(run.first + 1, run.last + 1), following])
        for run, following in zip(chain.runs, onward, strict=False)
    ]


class VolumeWriter(ABC):
    largest_file_size: int
    most_slots_in_a_directory: int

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
    def link(self, why: str, chain: Chain) -> None:
        """Take a chain's clusters out of free space, and record their order."""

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

    def restore(self, entry: Entry, chain: Chain, name: str, why: str) -> None:
        """Make a deleted entry live again, with this chain. `name` has the first letter that deleting took."""
        raise InputError(f"files cannot be undeleted in place on {self.volume.type}; extract them instead")

    @abstractmethod
    def _free_mask(self, first: int, clusters: int) -> "Mask":
        """Which of these clusters the volume calls free. It ends early where that cannot be read."""

    @abstractmethod
    def _unused_marks(self, slots: Slots) -> bytes:
        """A byte for each slot before the end mark: 1 if it is not in use."""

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

    def find_free(self, clusters: int, from_cluster: int = FIRST_CLUSTER) -> Chain:
        """They stay free until they are linked. Only a writer that spares nothing begins at `from_cluster`."""
        from fatview.disk.allocator import Allocator

        self.has_taken_space = True
        allocator = Allocator(self.original, self._free_mask)
        if not self._spares_deleted:
            return allocator.first_free(clusters, from_cluster)
        chain = allocator.least_harmful(clusters)
        self.warnings += allocator.warnings
        return chain

    def check_room(self, clusters: int) -> None:
        from fatview.disk.allocator import Allocator

        Allocator(self.original, self._free_mask).first_free(clusters, FIRST_CLUSTER)

    def fill(self, why: str, chain: Chain, data: bytes) -> None:
        patches = []
        position = 0
        for extent in self.volume.extents(chain):
            patches.append(Patch(extent.offset, data[position : position + extent.size]))
            position += extent.size
        self.write(why, (patch for patch in patches if patch.data))

    # Directory slots

    def free_slots(self, directory: Entry, wanted: int) -> Sequence[int]:
        """The offsets of that many unused slots in a row. The directory grows if it must and can."""
        self.has_taken_space = True
        slots = self._whole_slots(directory)
        end_index = slots.end_index
        behind_end = len(slots.offsets) - end_index
        marks = self._unused_marks(slots) + b"\1" * behind_end
        index = marks.find(b"\1" * wanted)
        if self._spares_deleted and behind_end >= wanted:
            index = end_index
        elif self._spares_deleted or index < 0:
            start = end_index if self._spares_deleted else len(marks.rstrip(b"\1"))
            try:
                self._grow(directory, len(marks), start + wanted)
            except InputError:
                if index < 0:
                    raise
            else:
                index = start
                slots = self._whole_slots(directory)
        following = index + wanted
        if end_index < following < len(slots.offsets) and slots.slot(following)[0] != END_MARK:
            why = "What lies behind the end mark is not part of the directory, so the mark moves along."
            self.write(why, [Patch(slots.offsets[following], bytes([END_MARK]))])
        return slots.offsets[index:following]

    def _whole_slots(self, directory: Entry) -> Slots:
        slots = self.volume.tree.listing(self.current(directory)).slots
        if slots.spoiled_offsets:
            raise InputError(f"{self.volume.id}:{directory.path} is damaged: some of its sectors hold no entries")
        if slots.problem:
            raise InputError(f"{self.volume.id}:{directory.path} is damaged: {slots.problem}")
        return slots

    def _grow(self, directory: Entry, slot_count: int, wanted_count: int) -> None:
        volume = self.volume
        if directory.is_root and not directory.first_cluster:
            raise InputError(f"the root directory of {volume.id} is full; it has a fixed {slot_count:,} slots")
        clusters = volume.clusters_for((wanted_count - slot_count) * SLOT_SIZE)
        size = clusters * volume.cluster_size
        if slot_count + size // SLOT_SIZE > self.most_slots_in_a_directory:
            limit = f"a directory holds {self.most_slots_in_a_directory:,} slots"
            raise InputError(f"{volume.id}:{directory.path} is full; {limit}")
        added = self.find_free(clusters)
        self.fill(f"The directory is full, so {cluster_words(added)} will extend it, zeroed.", added, bytes(size))
        self._append_to_directory(self.current(directory), added)

    # Files and directories

    def add_entry(self, directory: Entry, entry: NewEntry) -> Entry:
        if directory.kind != "dir" or directory.deleted:
            raise InputError(f"{self.volume.id}:{directory.path} is not a live directory")
        (offset,) = self.add_entries(directory, [entry])
        return self.volume.tree.listing(self.current(directory)).by_slot[offset]

    def create_file(
        self, directory: Entry, name: str, data: bytes, when: datetime, from_cluster: int = FIRST_CLUSTER
    ) -> Entry:
        if len(data) > self.largest_file_size:
            limit = f"a {self.volume.type} file holds at most {self.largest_file_size:,} bytes"
            raise InputError(f"{limit}, not {len(data):,}")
        chain = NO_CHAIN
        if data:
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
