"""What the volume will hold: the present volume's files, and those of the found one that are whole."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count as count_from

from fatview.disk.chain import NO_CHAIN, Chain
from fatview.disk.cluster_map import State
from fatview.disk.entry import Entry, path_name
from fatview.disk.found_volume import FoundVolume, is_made_up
from fatview.disk.rebuilding import Item
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.structures.codecs import encode_utf16
from fatview.structures.names import LONGEST_NAME_UNITS, illegal_in_long_name
from fatview.tasks.operations.unformat.room import Room
from fatview.tasks.operations.unformat.sites import REBUILDERS
from fatview.tasks.repair.inventory import have_same_clusters
from fatview.tasks.rescue.rescued import Rescued
from fatview.tasks.rescue.verdicts import VERDICTS, judge
from fatview.text import count, fold

# As repair names its folder for data without a name.
CARVED_FOLDER = "FOUND.000"
_MOST_FILES_NAMED = 5


@dataclass
class Contents:
    root: Item
    restored: list[Rescued] = field(default_factory=list)
    carved: list[Rescued] = field(default_factory=list)
    carried_paths: list[str] = field(default_factory=list)
    # Each a path, and what there is to say about it.
    guessed: list[tuple[str, str]] = field(default_factory=list)
    damaged: list[tuple[str, str]] = field(default_factory=list)
    renamed: list[tuple[str, str]] = field(default_factory=list)


def first_few(paths: Sequence[str]) -> str:
    others = len(paths) - _MOST_FILES_NAMED
    return ", ".join(paths[:_MOST_FILES_NAMED]) + (f" and {others:,} more" if others > 0 else "")


def path_of(item: Item) -> str:
    names = []
    while item.parent:
        names.append(path_name(item.name))
        item = item.parent
    return "/" + "/".join(reversed(names))


class Gatherer:
    """Fills `contents`. What is added first has the first say in clusters and names."""

    def __init__(self, found: FoundVolume, room: Room) -> None:
        self._found = found
        self._room = room
        self.contents = Contents(Item("", found.root, source=None))
        # The found files that come back, and why those that are guesses are; by the offsets of their entries.
        self._chains: dict[int, Chain] = {}
        self._doubts: dict[int, str] = {}
        # What each directory holds, by its long and short names.
        self._names: dict[Item, dict[str, Item]] = {}

    # The present volume

    def carry_over(self, present: Volume) -> None:
        found = self._found
        is_alike = have_same_clusters(present, found) and REBUILDERS[present.type] is REBUILDERS[found.type]
        _check_is_sound(present)
        with_data = [entry.path for entry in present.tree.walk(present.root) if entry.size]
        if with_data and not is_alike:
            used = f"{present.id} has been used since, and holds {count(len(with_data), 'file')}"
            raise InputError(f"{used} that cannot be carried over into other clusters: {first_few(with_data)}")
        waiting = [(present.root, self.contents.root)]
        for directory, folder in waiting:  # The list grows as directories are met.
            if is_alike:
                self._add_clusters(folder, present.chain_of(directory))
            for entry in present.tree.listing(directory).children:
                item = Item(entry.name, entry, present if is_alike else None, is_deleted=entry.deleted)
                if item.source or not item.is_deleted:
                    self._enter(folder, item)
                if entry.deleted:
                    continue
                if item.is_directory:
                    waiting.append((entry, item))
                else:
                    item.chain = present.chain_of(entry) if entry.size else NO_CHAIN
                    self._room.give_to_file(item.chain)
                    self.contents.carried_paths.append(entry.path)

    # The found volume

    def add_found(self, files: Sequence[Rescued], progress: Progress) -> None:
        self._choose_files(files, progress)
        if not self.contents.restored:
            raise InputError("all of its files are damaged, or were deleted before it was lost")
        self._add_found_tree()

    def _choose_files(self, files: Sequence[Rescued], progress: Progress) -> None:
        """Of two that reach one cluster, the surer comes back."""
        judged = []
        for index, file in enumerate(files):
            progress(index, len(files))
            if not file.entry.deleted:
                judged.append((file, judge(file)))
        for file, (verdict, why) in sorted(judged, key=lambda pair: VERDICTS.index(pair[1].verdict)):
            chain = file.placing.chain.part(0, self._found.clusters_for(file.entry.size))
            if verdict == "damaged":
                self.contents.damaged.append((file.path, why))
            elif not self._room.give_to_file(chain):
                self.contents.damaged.append((file.path, "a file that is surer has some of its clusters"))
            else:
                self.contents.restored.append(file)
                self._chains[file.entry.offset] = chain
                if verdict == "guessed":
                    self._doubts[file.entry.offset] = why

    def _add_found_tree(self) -> None:
        found = self._found
        # A folder with no name of its own is made only for the sake of a file.
        leading_offsets = {offset for file in self.contents.restored for offset in file.entry.parent_offsets}
        waiting = [(found.root, self.contents.root)]
        for directory, folder in waiting:  # The list grows as directories are met.
            self._add_clusters(folder, found.chain_of(directory))
            for entry in found.tree.listing(directory).children:
                if is_made_up(entry) and entry.offset not in leading_offsets:
                    continue
                item = self._found_item(folder, entry)
                if item.is_directory and not item.is_deleted:
                    waiting.append((entry, item))
                elif entry.offset in self._doubts:
                    self.contents.guessed.append((path_of(item), self._doubts[entry.offset]))

    def _found_item(self, folder: Item, entry: Entry) -> Item:
        is_deleted = entry.deleted or (entry.kind == "file" and entry.offset not in self._chains)
        source = None if is_made_up(entry) else self._found
        item = Item(entry.name, entry, source, self._chains.get(entry.offset, NO_CHAIN), is_deleted)
        return self._merged(folder, item)

    # Carved files

    def add_carved(self, files: Sequence[Rescued], progress: Progress) -> None:
        """Those that are whole and lie in its clusters. Their directory is gone, but they would be in free space."""
        folder = None
        for index, file in enumerate(files):
            progress(index, len(files))
            chain = self._room.chain_at(file.extents)
            if chain and judge(file).verdict == "carved" and self._room.give_to_file(chain):
                entry = self._found.root._replace(name=CARVED_FOLDER)
                folder = folder or self._merged(self.contents.root, Item(CARVED_FOLDER, entry, source=None))
                name = "".join("_" if illegal_in_long_name(char) else char for char in file.entry.name)
                self._merged(folder, Item(name, file.entry._replace(name=name), source=None, chain=chain))
                self.contents.carved.append(file)

    # Entering

    def _merged(self, folder: Item, item: Item) -> Item:
        """Directories of one name become one. Anything else whose name is taken gets another."""
        entry = item.entry
        names = self._names.get(folder, {})
        namesake = None if item.is_deleted else names.get(_key(entry.name))
        if namesake and namesake.is_directory and item.is_directory and _key(namesake.name) == _key(entry.name):
            return namesake
        if namesake:
            item.name = next(name for number in count_from(2) if _key(name := _numbered(entry, number)) not in names)
            self.contents.renamed.append((entry.path, f"now {item.name}"))
        self._enter(folder, item)
        return item

    def _enter(self, folder: Item, item: Item) -> None:
        item.parent = folder
        folder.children.append(item)
        if not item.is_deleted:
            names = self._names.setdefault(folder, {})
            names[_key(item.name)] = item
            names.setdefault(_key(item.entry.short_name or item.name), item)

    def _add_clusters(self, folder: Item, chain: Chain) -> None:
        """A directory is written anew in the clusters that it had."""
        folder.chain = Chain.of_clusters([*folder.chain, *filter(self._room.give_to_directory, chain)])


def _check_is_sound(present: Volume) -> None:
    """Whatever it holds must be known, and known to be whole."""
    claims = present.claims()
    problems: list[str] = []
    entries = list(present.tree.walk(present.root, on_problem=lambda directory, _: problems.append(directory.path)))
    problems += [entry.path for entry in entries if claims.reading(entry).doubt]
    if problems:
        raise InputError(f"{present.id} must be repaired first, as these are damaged: {first_few(problems)}")
    if claims.cluster_map.total(State.LOST):
        raise InputError(f"{present.id} must be repaired first, as it holds data that no entry leads to")


def _key(name: str) -> str:
    """Equal for names that any driver takes to be the same."""
    return fold(name.upper())


def _numbered(entry: Entry, number: int) -> str:
    """'IMG_0001 (2).JPG'"""
    base, dot, extension = entry.name.rpartition(".")
    if not base or entry.kind == "dir":
        base = entry.name
        dot = extension = ""
    name = f"{base} ({number}){dot}{extension}"
    excess_units = len(encode_utf16(name)) // 2 - LONGEST_NAME_UNITS
    return name[max(0, excess_units) :]
