"""The names of a volume's files, to find them by. Imports numpy, so it is loaded only when needed."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, chain, compress, groupby
from typing import NamedTuple

import numpy as np

from fatview.disk.cluster_map import Integers, Mask
from fatview.disk.entry import Batch, Entry, batch_of
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.tasks.browsing.name_set import ANY_TEXT, NO_MATCH, NameSet, has_wildcards

# What a word costs that only the file's directory has: less than its letters strewn over the name.
_IN_FOLDER_COST = 299
# And one that only its short name has.
_IN_SHORT_NAME_COST = 298
# Fewer letters would begin a short name by chance.
_SHORTEST_START_OF_SHORT_NAME = 3
_NUMERIC_TAIL_MARK = "~"
# numpy sorts numbers of 16 bits in one pass.
_MOST_SORTED_COST = 0xFFFF


class Match(NamedTuple):
    volume: Volume
    folder: str
    # As a step of a path.
    name: str
    is_directory: bool
    size: int
    modified_bits: int
    entry_offsets: tuple[int, ...]
    deleted_entry: Entry | None
    short_name: str

    def entry(self) -> Entry:
        """It reads the directory, which the other values do not need."""
        if entry := self.deleted_entry or self.volume.tree.entry_at(self.entry_offsets):
            return entry
        raise InputError(f"{self.volume.id}:{self.folder}{self.name} can no longer be read")


class _Rows(NamedTuple):
    """The columns of all batches, joined."""

    names: list[str]
    is_directory: list[bool]
    sizes: list[int]
    first_clusters: list[int]
    modified_bits: list[int]
    offsets: list[int]


class NameIndex:
    """Entries as columns. In `batches`, each directory is followed by its content."""

    def __init__(self, volume: Volume, top: Entry, batches: Iterable[Batch]) -> None:
        self.volume = volume
        self._rows = _Rows([], [], [], [], [], [])
        self._short_name_parts: list[Callable[[], list[str]]] = []
        self._deleted_by_row: dict[int, Entry] = {}
        # Each a path, and the offsets of the entries that lead there.
        self._folders = [(top.children_folder, top.entry_offsets)]
        # Two directories may have one path; the later is the one that is being listed.
        self._number_by_folder = {top.children_folder: 0}
        numbers = []
        row_counts = []
        for batch in batches:
            numbers.append(self._add(batch))
            row_counts.append(len(batch.names))
        self._folder_numbers = np.repeat(np.array(numbers, np.int32), row_counts)
        self._names = NameSet(self._rows.names)
        self._folder_names = NameSet(folder for folder, _ in self._folders)

    def __len__(self) -> int:
        return len(self._names)

    @cached_property
    def short_names(self) -> tuple[list[str], NameSet]:
        """By row, and to match against. They are decoded when first asked for."""
        names = list(chain.from_iterable(part() for part in self._short_name_parts))
        # They hold on to the directories' bytes.
        self._short_name_parts.clear()
        return names, NameSet(names)

    def _fits_short_name(self, pattern: str) -> Mask:
        """Wildcards count only beside a ~, or else *.htm would find index.html by its short name."""
        if has_wildcards(pattern) and _NUMERIC_TAIL_MARK not in pattern:
            return np.zeros(len(self), np.bool_)
        return self.short_names[1].fitting(pattern)

    def _word_costs(self, word: str) -> Integers:
        costs = self._names.costs(word)
        if has_wildcards(word):
            fits = self._fits_short_name(word)
        elif _NUMERIC_TAIL_MARK in word:
            fits = self.short_names[1].holding(word)
        elif len(word) >= _SHORTEST_START_OF_SHORT_NAME:
            fits = self.short_names[1].fitting(word + ANY_TEXT)
        else:
            return costs
        return np.where(fits, np.minimum(costs, _IN_SHORT_NAME_COST), costs)

    def _add(self, batch: Batch) -> int:
        """Returns the number of its folder."""
        rows = self._rows
        if deleted := batch.deleted_entry:
            self._deleted_by_row[len(rows.names)] = deleted
            if batch.folder not in self._number_by_folder:
                self._add_folder(batch.folder, deleted.parent_offsets)
        number = self._number_by_folder[batch.folder]
        rows.names.extend(batch.names)
        rows.is_directory.extend(batch.is_directory)
        rows.sizes.extend(batch.sizes)
        rows.first_clusters.extend(batch.first_clusters)
        rows.modified_bits.extend(batch.modified_bits)
        rows.offsets.extend(batch.offsets)
        self._short_name_parts.append(batch.short_names)
        _, parent_offsets = self._folders[number]
        for name, offset in compress(zip(batch.names, batch.offsets, strict=True), batch.is_directory):
            self._add_folder(f"{batch.folder}{name}/", (*parent_offsets, offset))
        return number

    def _add_folder(self, folder: str, entry_offsets: tuple[int, ...]) -> None:
        self._number_by_folder[folder] = len(self._folders)
        self._folders.append((folder, entry_offsets))

    def match(self, row: int) -> Match:
        rows = self._rows
        folder, parent_offsets = self._folders[self._folder_numbers[row]]
        return Match(
            volume=self.volume,
            folder=folder,
            name=rows.names[row],
            is_directory=rows.is_directory[row],
            size=rows.sizes[row],
            modified_bits=rows.modified_bits[row],
            entry_offsets=(*parent_offsets, rows.offsets[row]),
            deleted_entry=self._deleted_by_row.get(row),
            short_name=self.short_names[0][row],
        )

    def fitting(self, pattern: str) -> Iterator[Batch]:
        """The entries whose whole name fits. What stands before a slash must fit the end of their directory's path."""
        folder, slash, name = pattern.replace("\\", "/").rstrip("/").rpartition("/")
        fits = self._names.fitting(name) | self._fits_short_name(name)
        if slash:
            is_from_root = not folder or folder.startswith("/")
            fits &= self._folder_names.fitting(f"{folder}/" if is_from_root else f"*/{folder}/")[self._folder_numbers]
        numbers = self._folder_numbers.tolist()
        deleted_by_row = self._deleted_by_row
        groups = groupby(np.flatnonzero(fits).tolist(), lambda row: (numbers[row], deleted_by_row.get(row)))
        return (self._batch(number, list(rows), deleted) for (number, deleted), rows in groups)

    def _batch(self, folder_number: int, rows: list[int], deleted: Entry | None) -> Batch:
        columns = self._rows
        return Batch(
            folder=self._folders[folder_number][0],
            names=[columns.names[row] for row in rows],
            is_directory=[columns.is_directory[row] for row in rows],
            sizes=[columns.sizes[row] for row in rows],
            first_clusters=[columns.first_clusters[row] for row in rows],
            modified_bits=[columns.modified_bits[row] for row in rows],
            offsets=[columns.offsets[row] for row in rows],
            short_names=lambda: [self.short_names[0][row] for row in rows],
            deleted_entry=deleted,
        )

    def costs(self, typed: str) -> Integers:
        """How far each entry is from what was typed. Every word must match, and one of them in the name itself."""
        folder, _, names = typed.replace("\\", "/").rpartition("/")
        words = names.split()
        total = np.zeros(len(self), np.int32)
        is_named = np.full(len(self), not words)
        for word in words:
            costs = self._word_costs(word)
            is_named |= costs < NO_MATCH
            if len(words) > 1:
                in_folder = np.where(self._folder_names.holding(word), np.int32(_IN_FOLDER_COST), np.int32(NO_MATCH))
                costs = np.minimum(costs, in_folder.take(self._folder_numbers))
            total = np.minimum(total + costs, NO_MATCH)
        if len(words) > 1:
            # A name that has the words just as they were typed goes first.
            total[self._names.holding(" ".join(words)) & (total < NO_MATCH)] //= 2 * len(words)
        if steps := folder.replace("/", " ").split():
            is_named &= self._folder_names.holding(ANY_TEXT.join(steps)).take(self._folder_numbers)
        total[~is_named] = NO_MATCH
        return total


def index_live(volume: Volume, progress: Progress) -> NameIndex:
    batches = volume.tree.walk_in_batches(volume.root, deleted=False, on_problem=lambda *_: None, progress=progress)
    return _ready_for_keys(NameIndex(volume, volume.root, batches))


def index_deleted(volume: Volume, progress: Progress) -> NameIndex:
    volume.owners.recoveries(progress)
    return _ready_for_keys(NameIndex(volume, volume.root, map(batch_of, volume.tree.deleted_entries())))


def _ready_for_keys(index: NameIndex) -> NameIndex:
    """So that no key waits for the short names."""
    _ = index.short_names
    return index


class Matches:
    """What fits the typed words, the best first. Equally good ones keep the order of the indexes and of the disk."""

    def __init__(self, indexes: Sequence[NameIndex], typed: str) -> None:
        self._indexes = indexes
        self._first_rows = [0, *accumulate(map(len, indexes))]
        costs = np.concatenate([np.zeros(0, np.int32), *(index.costs(typed) for index in indexes)])
        rows = np.flatnonzero(costs < NO_MATCH)
        short_costs = np.minimum(costs.take(rows), _MOST_SORTED_COST).astype(np.uint16)
        self._rows = rows.take(np.argsort(short_costs, kind="stable"))

    @property
    def searched_count(self) -> int:
        return self._first_rows[-1]

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, rank: int) -> Match:
        row = int(self._rows[rank])
        number = bisect_right(self._first_rows, row) - 1
        return self._indexes[number].match(row - self._first_rows[number])

    def rank_of(self, earlier: "Matches", earlier_rank: int) -> int:
        """Where a match for the same words stands, now that there are more indexes."""
        return int(np.argmax(self._rows == earlier._rows[earlier_rank]))
