"""A new volume's directories and files."""

from collections import deque
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise

from fatview.errors import InputError
from fatview.learn.chance import Chance
from fatview.learn.recipe.slots import ARCHIVE, DIRECTORY, FIRST_YEAR, HIDDEN, LABEL, name_slots, short_slot
from fatview.learn.recipe.volume import NAME_SIZE, NewVolume
from fatview.learn.sections import Section
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.names import check_long_name_length, long_name_fault
from fatview.text import fold
from fatview.units import ceil_div

MOST_CONTENT_SIZE = 16 << 20
_FORMATTED = datetime(2020, 1, 1, 9, 0)
_SECONDS_IN_USE = 4 * 365 * 24 * 3600
_LAST_YEAR = FIRST_YEAR + 127
# In clusters, between two pieces of a file.
_NARROWEST_GAP = 2
_WIDEST_GAP = 12
_LINE_SIZE = 32
_MARK_SIZE = 4


@dataclass
class _Directory:
    # Empty for a root directory that is a fixed region.
    chain: list[int]
    free_offsets: deque[int] = field(default_factory=deque)
    short_names: set[bytes] = field(default_factory=set)
    # By folded name. None stands for a file.
    children: "dict[str, _Directory | None]" = field(default_factory=dict)


class NewTree:
    def __init__(self, volume: NewVolume) -> None:
        self._volume = volume
        geometry = volume.geometry
        if geometry.is_fat32:
            self._root = self._new_directory(FIRST_CLUSTER)
        else:
            offset = volume.sector_offset(geometry.root_sector)
            self._root = _Directory([], deque(range(offset, offset + geometry.root_entries * SLOT_SIZE, SLOT_SIZE)))
        if volume.label:
            self._add_slots(self._root, [short_slot(volume.label.ljust(NAME_SIZE), LABEL, _FORMATTED)])

    def add(self, path: str, section: Section, chance: Chance) -> int:
        """Directories on the way are made too; a path that ends in / is one. Returns the size of the content."""
        *directory_names, name = path.removeprefix("/").split("/")
        when = _modified(section, chance)
        lowest = section.number("from_cluster", FIRST_CLUSTER, self._volume.geometry.clusters + 1, FIRST_CLUSTER)
        directory = self._root
        for directory_name in directory_names:
            directory = self._subdirectory(directory, directory_name, when, FIRST_CLUSTER if name else lowest)
        if not name:
            return 0
        content = _content(section, name, chance)
        chain = self._store(content, section, lowest, chance)
        attributes = ARCHIVE | (HIDDEN if section.get("hidden") else 0)
        self._enter(directory, name, attributes, when, chain[0] if chain else 0, len(content))
        return len(content)

    def _store(self, content: bytes, section: Section, lowest: int, chance: Chance) -> list[int]:
        cluster_size = self._volume.geometry.cluster_size
        clusters = ceil_div(len(content), cluster_size)
        if not clusters:
            return []
        cuts = chance.shuffled(range(1, clusters))[: section.number("pieces", 1, clusters, 1) - 1]
        pieces = []
        for start, end in pairwise([0, *sorted(cuts), clusters]):
            pieces.append(self._volume.take(end - start, lowest))
            lowest = pieces[-1].stop + chance.number(_NARROWEST_GAP, _WIDEST_GAP)
        if section.get("shuffled"):
            shuffled = chance.shuffled(pieces)
            pieces = shuffled if shuffled != pieces else pieces[::-1]
        chain = [cluster for piece in pieces for cluster in piece]
        self._volume.link(chain)
        for cluster, position in zip(chain, range(0, len(content), cluster_size), strict=True):
            self._volume.medium.put(self._volume.cluster_offset(cluster), content[position : position + cluster_size])
        return chain

    def _subdirectory(self, parent: _Directory, name: str, when: datetime, lowest: int) -> _Directory:
        if known := parent.children.get(fold(name)):
            return known
        directory = self._new_directory(lowest)
        self._enter(parent, name, DIRECTORY, when, directory.chain[0])
        parent.children[fold(name)] = directory
        dots = ((b".", directory.chain[0]), (b"..", 0 if parent is self._root else parent.chain[0]))
        self._add_slots(directory, [short_slot(dot.ljust(NAME_SIZE), DIRECTORY, when, first) for dot, first in dots])
        return directory

    def _new_directory(self, lowest: int) -> _Directory:
        directory = _Directory([])
        self._grow(directory, lowest)
        return directory

    def _grow(self, directory: _Directory, lowest: int) -> None:
        directory.chain += self._volume.take(1, lowest)
        self._volume.link(directory.chain)
        offset = self._volume.cluster_offset(directory.chain[-1])
        directory.free_offsets.extend(range(offset, offset + self._volume.geometry.cluster_size, SLOT_SIZE))

    def _enter(
        self, directory: _Directory, name: str, attributes: int, when: datetime, first_cluster: int, size: int = 0
    ) -> None:
        check_long_name_length(name)
        if fault := long_name_fault(name):
            raise InputError(f"'{name}' {fault}")
        if fold(name) in directory.children:
            raise InputError(f"'{name}' is there already")
        short_name, long_slots = name_slots(name, directory.short_names)
        directory.children[fold(name)] = None
        directory.short_names.add(short_name)
        self._add_slots(directory, [*long_slots, short_slot(short_name, attributes, when, first_cluster, size)])

    def _add_slots(self, directory: _Directory, slots: list[bytes]) -> None:
        for slot in slots:
            if not directory.free_offsets:
                if not directory.chain:
                    raise InputError("the root directory is full; give it more root_entries")
                self._grow(directory, directory.chain[-1])
            self._volume.medium.put(directory.free_offsets.popleft(), slot)


def _modified(section: Section, chance: Chance) -> datetime:
    drawn = _FORMATTED + timedelta(seconds=chance.number(0, _SECONDS_IN_USE))
    try:
        when = datetime.fromisoformat(section.get("modified")) if "modified" in section.values else drawn
    except ValueError:
        section.fail("modified", 'write modified as "2024-05-17 12:30:10"')
    if not FIRST_YEAR <= when.year <= _LAST_YEAR:
        section.fail("modified", f"FAT has only the years {FIRST_YEAR} to {_LAST_YEAR}")
    return when


def _content(section: Section, name: str, chance: Chance) -> bytes:
    """The text, and then the filling up to the size."""
    text: bytes = section.get("text", "").encode()
    size = section.number("size", len(text), MOST_CONTENT_SIZE, len(text))
    is_noise = section.choice("fill", ("lines", "noise"), "lines") == "noise"
    filling = chance.data(size) if is_noise else _lines(name, size, chance)
    return text + filling[len(text) : size]


def _lines(name: str, size: int, chance: Chance) -> bytes:
    """Each tells its file and its position there, and ends in a mark that no other disk has."""
    title = name.encode("ascii", "replace")[:12].ljust(12)
    positions = range(0, size, _LINE_SIZE)
    return b"".join(b"%s %08d %s\r\n" % (title, at, chance.data(_MARK_SIZE).hex().encode()) for at in positions)
