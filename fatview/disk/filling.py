"""Putting a tree of new files and directories into a directory.

1. All is planned before a step is made: names, slots, and then the clusters, in one request.
2. The steps are few, however many the files, and the work grows only as their number does.
3. A directory that is there already is added to. A file that is there is refused, or else keeps its entry and its
   clusters, as far as the new content needs them.
"""

from collections import deque
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from fatview.disk.chain import NO_CHAIN, Chain, Ending, Run, joined
from fatview.disk.entry import Entry
from fatview.disk.slot_room import END_MARK_MOVES, SlotPlan, SlotRoom
from fatview.disk.spelling import NewEntry, Spelling
from fatview.disk.writer import VolumeWriter, check_file_size, check_is_live_directory, cluster_words, content_patches
from fatview.errors import InputError, NameTaken
from fatview.progress import current_progress
from fatview.storage.lazy_bytes import Content, repeated
from fatview.storage.snapshot import Patch
from fatview.structures.directory import ARCHIVE, DIRECTORY, SLOT_SIZE
from fatview.text import count


class NewItem(NamedTuple):
    """A file, or with `children` a directory."""

    name: str
    when: datetime
    content: Content = b""
    children: "list[NewItem] | None" = None
    # What it is called in a refusal: where it comes from.
    origin: str = ""


@dataclass(slots=True)
class Placed:
    item: NewItem
    path: str
    # The entry that was there already: a file that is replaced, or a directory that is added to.
    old: Entry | None = None
    # How many clusters it takes from free space, and then all that it has.
    added_clusters: int = 0
    chain: Chain = NO_CHAIN

    @property
    def is_directory(self) -> bool:
        return self.item.children is not None

    def new_entry(self) -> NewEntry:
        attributes = DIRECTORY if self.is_directory else ARCHIVE
        return NewEntry(self.item.name, attributes, self.chain, len(self.item.content), self.item.when)


@dataclass(slots=True)
class _Directory:
    placed: Placed
    parent: "_Directory | None"
    spelling: Spelling
    newcomers: list[Placed] = field(default_factory=list)
    # Only where it was there already, and gets new entries.
    room: SlotRoom | None = None
    plan: SlotPlan = field(default_factory=lambda: SlotPlan([], 0))

    def slot_counts(self) -> list[int]:
        return [self.spelling.slot_count(placed.item.name) for placed in self.newcomers]

    def slots(self) -> list[bytes]:
        return [slot for placed in self.newcomers for slot in self.spelling.spell(placed.new_entry())]

    @property
    def cluster_for_children(self) -> int:
        """What their '..' holds."""
        if old := self.placed.old:
            return 0 if old.is_root else old.first_cluster
        return self.placed.chain.first_cluster

    @property
    def added(self) -> Chain:
        chain = self.placed.chain
        return chain.part(chain.clusters - self.placed.added_clusters)


def fill_directory(writer: VolumeWriter, directory: Entry, items: list[NewItem], replace: bool) -> list[Placed]:
    """Returns every file and directory, each directory before its content."""
    check_is_live_directory(writer.volume, directory)
    filling = _Filling(writer, replace)
    filling.plan_names(Placed(NewItem("", datetime.min, children=items), directory.path, directory))
    filling.plan_room()
    filling.write()
    return filling.placed[1:]


class _Filling:
    def __init__(self, writer: VolumeWriter, replace: bool) -> None:
        self._writer = writer
        self._volume = writer.volume
        self._replace = replace
        self._directories: list[_Directory] = []
        # In the order in which they get their clusters.
        self.placed: list[Placed] = []
        # What the replaced files no longer need.
        self._given_up: list[Run] = []

    # Names

    def plan_names(self, top: Placed) -> None:
        waiting: list[tuple[Placed, _Directory | None]] = [(top, None)]
        while waiting:
            placed, parent = waiting.pop()
            current_progress(0, 1)
            directory = _Directory(placed, parent, self._writer.spelling(placed.old))
            inside = list(self._named(directory))
            self._directories.append(directory)
            self.placed += [placed, *(child for child in inside if not child.is_directory)]
            waiting += [(child, directory) for child in reversed(inside) if child.is_directory]

    def _named(self, directory: _Directory) -> Iterator[Placed]:
        spelling = directory.spelling
        folder = directory.placed.path.rstrip("/")
        items_by_key: dict[Hashable, NewItem] = {}
        for item in directory.placed.item.children or ():
            key = spelling.key(item.name)
            if namesake := items_by_key.get(key):
                raise InputError(f"{namesake.origin} and {item.origin} would have one name on {self._volume.type}")
            items_by_key[key] = item
            check_file_size(self._writer, len(item.content), item.origin)
            old = spelling.holder(item.name)
            if old and spelling.key(old.name) == key:
                yield self._in_place_of(old, item)
            else:
                spelling.reserve(item.name)
                clusters = self._volume.clusters_for(len(item.content))
                directory.newcomers.append(Placed(item, f"{folder}/{item.name}", added_clusters=clusters))
                yield directory.newcomers[-1]

    def _in_place_of(self, old: Entry, item: NewItem) -> Placed:
        volume = self._volume
        placed = Placed(item, old.path, old)
        clash = f"{volume.id}:{volume.tree.parent_of(old).path} already holds '{old.name}'"
        if placed.is_directory != (old.kind == "dir"):
            raise InputError(f"{clash}, and that is a {'file' if placed.is_directory else 'directory'}")
        if placed.is_directory:
            return placed
        if not self._replace:
            raise NameTaken(clash)
        chain = volume.chain_of(old)
        is_whole = chain.ending in (Ending.END, Ending.EMPTY) and chain.clusters == volume.clusters_for(old.size)
        if not is_whole or old.offset in self._entangled_offsets or volume.claims().reading(old).doubt:
            raise InputError(f"{old.path} is damaged; repair the volume before replacing it")
        clusters = volume.clusters_for(len(item.content))
        placed.chain = chain.part(0, clusters)
        placed.added_clusters = clusters - placed.chain.clusters
        self._given_up += chain.part(clusters).runs
        return placed

    @cached_property
    def _entangled_offsets(self) -> set[int]:
        return set(self._volume.cluster_map().entangled_offsets())

    # Slots and clusters

    def plan_room(self) -> None:
        for directory in self._directories:
            if directory.placed.old is None:
                self._size_new(directory)
            elif directory.newcomers:
                directory.room = self._writer.slot_room(directory.placed.old)
                directory.placed.chain = self._volume.chain_of(directory.placed.old)
        given_up = joined(sorted(self._given_up))
        try:
            wanted = self._plan_slots(given_up, spares_deleted=True)
        except InputError:
            # Without growth, there may be just enough.
            wanted = self._plan_slots(given_up, spares_deleted=False)
        free = deque(self._writer.find_free(wanted, given_up=given_up).runs if wanted else ())
        for placed in self.placed:
            placed.chain = joined((*placed.chain.runs, *_taken_from(free, placed.added_clusters)))

    def _size_new(self, directory: _Directory) -> None:
        slot_count = directory.spelling.opening_slot_count + sum(directory.slot_counts())
        most_slots = self._writer.most_slots_in_a_directory
        if slot_count > most_slots:
            limit = f"a {self._volume.type} directory holds {most_slots:,} slots"
            raise InputError(f"{limit}, and the names in {directory.placed.item.origin} need {slot_count:,}")
        directory.placed.added_clusters = max(1, self._volume.clusters_for(SLOT_SIZE * slot_count))

    def _plan_slots(self, given_up: Chain, spares_deleted: bool) -> int:
        """Returns how many clusters are needed in all."""
        most_slots = self._writer.most_slots_in_a_directory
        for directory in self._directories:
            if directory.room:
                directory.plan = directory.room.plan(directory.slot_counts(), most_slots, spares_deleted)
                directory.placed.added_clusters = directory.plan.added_clusters
        wanted = sum(placed.added_clusters for placed in self.placed)
        self._writer.check_room(wanted - given_up.clusters)
        return wanted

    # Steps

    def write(self) -> None:
        """In a driver's order: nothing leads to a cluster before it has its content."""
        writer = self._writer
        self._write_data([placed for placed in self.placed if not placed.is_directory and placed.chain.runs])
        self._write_new_directories([directory for directory in self._directories if not directory.placed.old])
        added_to = [directory for directory in self._directories if directory.room]
        self._zero_growth([directory for directory in added_to if directory.plan.added_clusters])
        if self._given_up:
            writer.release(joined(sorted(self._given_up)))
        resized = [placed for placed in self.placed if placed.added_clusters or not placed.is_directory]
        if chains := [placed.chain for placed in resized if placed.chain.runs]:
            linked = chains[0].describe() if len(chains) == 1 else count(len(chains), "chain")
            writer.link(f"The FAT takes the clusters out of free space and links them: {linked}.", *chains)
        self._write_old_entries([(placed.old, placed) for placed in resized if placed.old])
        self._write_new_entries(added_to)

    def _write_data(self, files: Sequence[Placed]) -> None:
        size = sum(len(file.item.content) for file in files)
        chain = joined(sorted(run for file in files for run in file.chain.runs))
        why = f"The {count(size, 'byte')} of {_named(files, 'file')} go into {cluster_words(chain)}."
        patches = (content_patches(self._volume, file.chain, file.item.content) for file in files)
        self._writer.write(why, (patch for of_file in patches for patch in of_file))

    def _write_new_directories(self, directories: Sequence[_Directory]) -> None:
        patches: list[Patch] = []
        for index, directory in enumerate(directories):
            current_progress(index, len(directories))
            chain = directory.placed.chain
            parent_cluster = directory.parent.cluster_for_children if directory.parent else 0
            opening = directory.spelling.opening_slots(chain.first_cluster, parent_cluster, directory.placed.item.when)
            slots = b"".join((opening, *directory.slots()))
            patches += content_patches(self._volume, chain, slots)
            # Only the last cluster is not full.
            if rest := chain.clusters * self._volume.cluster_size - len(slots):
                patches.append(Patch(self._volume.extents(chain)[-1].end - rest, repeated(rest)))
        named = _named([directory.placed for directory in directories], "new directory", "new directories")
        why = f"A directory is a file of entries. Those of {named} are written, with zeros behind."
        self._writer.write(why, patches)

    def _zero_growth(self, directories: Sequence[_Directory]) -> None:
        added = joined(sorted(run for directory in directories for run in directory.added.runs))
        named = _named([directory.placed for directory in directories], "directory", "directories")
        patches = (Patch(extent.offset, repeated(extent.size)) for extent in self._volume.extents(added))
        why = f"There are too few slots in {named}, so {cluster_words(added)} will add more, zeroed."
        self._writer.write(why, patches)

    def _write_old_entries(self, resized: Sequence[tuple[Entry, Placed]]) -> None:
        patches: list[Patch] = []
        for old, placed in resized:
            if placed.is_directory:
                size = placed.chain.clusters * self._volume.cluster_size
                patches += self._writer.resize_patches(old, placed.chain, size)
            else:
                patches += self._writer.resize_patches(old, placed.chain, len(placed.item.content), placed.item.when)
        named = _named([placed for _, placed in resized], "file or directory", "files and directories")
        self._writer.write(f"The new size and place of {named} are entered.", patches)

    def _write_new_entries(self, directories: Sequence[_Directory]) -> None:
        end_marks: list[Patch] = []
        patches: list[Patch] = []
        for directory in directories:
            if room := directory.room:
                end_marks += room.end_mark_patches(directory.plan)
                patches += _slot_patches(room.offsets(directory.plan, directory.added), directory.slots())
        self._writer.write(END_MARK_MOVES, end_marks)
        newcomers = [placed for directory in directories for placed in directory.newcomers]
        entries = "its entry makes" if len(newcomers) == 1 else "their entries make"
        self._writer.write(f"Last, {entries} {_named(newcomers, 'new name')} visible.", patches)


def _named(placed: Sequence[Placed], noun: str, plural: str = "") -> str:
    return placed[0].path if len(placed) == 1 else count(len(placed), noun, plural)


def _taken_from(free: deque[Run], clusters: int) -> Iterator[Run]:
    while clusters:
        run = free.popleft()
        if run.clusters > clusters:
            free.appendleft(Run(run.first + clusters, run.clusters - clusters))
            run = Run(run.first, clusters)
        clusters -= run.clusters
        yield run


def _slot_patches(offsets: Sequence[int], slots: Sequence[bytes]) -> Iterator[Patch]:
    """One for each stretch of neighbouring slots."""
    start = 0
    for index in range(1, len(offsets) + 1):
        if index == len(offsets) or offsets[index] != offsets[index - 1] + SLOT_SIZE:
            yield Patch(offsets[start], b"".join(slots[start:index]))
            start = index
