"""Names for a whole tree of directories at once, with array operations."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from fatview.disk.cluster_map import Integers, Mask
from fatview.disk.entry import Batch, Entry, path_name
from fatview.disk.fat.entry_index import SLOTS_PER_GROUP, DirectorySlots, is_label
from fatview.disk.fat.slot_reader import read_directory_slots
from fatview.progress import Progress
from fatview.structures.codecs import decode_utf16
from fatview.structures.directory import CASE_FLAGS_AT, DIRECTORY, LAST_SLOT, MOST_SLOTS, SLOT_SIZE
from fatview.structures.names import DELETED_MARK, SHORT_NAME_SIZE, decode_short_name

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume

# Where a long-name slot's 13 UTF-16 units begin (FAT specification, section 7).
_UNIT_POSITIONS = (*range(1, 11, 2), *range(14, 26, 2), *range(28, 32, 2))
# An entry's first bytes: its short name, up to the case flags.
_HEAD_SIZE = CASE_FLAGS_AT + 1
_ORDER_BITS = 0xFF & ~LAST_SLOT
_FIRST_SURROGATE = 0xD800
_BASE_SIZE = 8
_SPACE = ord(" ")
_LAST_ASCII = 0x7F


def live_long_name_slots(table: DirectorySlots) -> Mask:
    mask: Mask = table.is_long_name() & (table.first_bytes != DELETED_MARK)
    return mask


def long_name_lengths(table: DirectorySlots, entries: Integers, short_names: NDArray[np.uint8]) -> Integers:
    """For each of these entries, how many slots in front of it spell its long name; 0 if none do."""
    orders = table.first_bytes
    stored_checksums = np.ascontiguousarray(table.slots["checksum"])
    checksums = _checksums(short_names)
    is_name_part = live_long_name_slots(table)
    slots_in_front = entries - table.starts[table.directory_of(entries)]
    lengths = np.zeros(len(entries), np.int64)
    active = np.arange(len(entries))
    # Walk back from every entry at once, a slot a round, while order and checksum hold (sections 7.1 and 7.2).
    for order in range(1, MOST_SLOTS + 1):
        slots = np.maximum(entries[active] - order, 0)
        holds = (
            (slots_in_front[active] >= order)
            & is_name_part[slots]
            & (stored_checksums[slots] == checksums[active])
            & (orders[slots] & _ORDER_BITS == order)
        )
        is_last = holds & (orders[slots] & LAST_SLOT != 0)
        lengths[active[is_last]] = order
        active = active[holds & ~is_last]
    return lengths


def _checksums(short_names: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Of each row: rotate right, add a byte."""
    sums = np.zeros(len(short_names), np.uint8)
    for column in np.ascontiguousarray(short_names.T):
        sums = (sums >> 1 | sums << 7) + column
    return sums


def text_units(slots: NDArray[np.uint8]) -> NDArray[np.uint16]:
    """Of slots that are read as long names': a column for each slot, as numpy is slow along short rows."""
    return np.stack([slots[:, position : position + 2].view("<u2")[:, 0] for position in _UNIT_POSITIONS])


def _long_names(table: DirectorySlots, entries: Integers, slot_count: int) -> list[str]:
    """For entries whose names all take this many slots."""
    slots = table.bytes()
    units = np.concatenate([text_units(slots.take(entries - order, axis=0)) for order in range(1, slot_count + 1)])
    # numpy's strings end at trailing zeros, so all behind the terminator is cleared.
    for earlier, later in pairwise(units):
        later *= earlier != 0
    names: list[str] = np.ascontiguousarray(units.T, "<u4").view(f"<U{len(units)}").ravel().tolist()

    # Surrogate pairs must be joined, and padding without a terminator dropped.
    for index in np.flatnonzero(units.max(axis=0) >= _FIRST_SURROGATE).tolist():
        names[index] = decode_utf16(units[:, index].tobytes()).rstrip("\uffff")
    return names


def _names(table: DirectorySlots, entries: Integers, chosen: NDArray[np.void], codepage: str) -> list[str]:
    """As steps of a path. `chosen` are the entries' slots."""
    heads = chosen.view(np.uint8).reshape(-1, SLOT_SIZE)[:, :_HEAD_SIZE]
    lengths = long_name_lengths(table, entries, heads[:, :SHORT_NAME_SIZE])
    names: list[str] = []
    for first in range(0, len(entries), SLOTS_PER_GROUP):
        group = slice(first, first + SLOTS_PER_GROUP)
        names += _decoded_names(table, entries[group], heads[group], lengths[group], codepage)
    return names


def _decoded_names(
    table: DirectorySlots, entries: Integers, heads: NDArray[np.uint8], lengths: Integers, codepage: str
) -> list[str]:
    long_names = np.full(len(entries), "", object)
    for slot_count in np.flatnonzero(np.bincount(lengths)).tolist():
        if slot_count:
            chosen = lengths == slot_count
            long_names[chosen] = _long_names(table, entries[chosen], slot_count)

    names: list[str] = long_names.tolist()
    data = heads.tobytes()
    for index in np.flatnonzero(long_names == "").tolist():
        start = _HEAD_SIZE * index
        names[index] = decode_short_name(data[start : start + SHORT_NAME_SIZE], codepage, data[start + CASE_FLAGS_AT])

    joined = "".join(names)
    are_sound = "/" not in joined and "\\" not in joined and {"", ".", ".."}.isdisjoint(names)
    return names if are_sound else [path_name(name) for name in names]


def _short_names(table: DirectorySlots, entries: Integers, codepage: str) -> list[str]:
    stored = table.bytes()[:, :SHORT_NAME_SIZE][entries]
    letters = np.zeros((len(entries), SHORT_NAME_SIZE + 1), "<u4")
    letters[:, :_BASE_SIZE] = stored[:, :_BASE_SIZE]
    # numpy's strings end at trailing zeros, so the padding becomes those.
    letters[letters == _SPACE] = 0
    base_sizes = np.count_nonzero(letters, axis=1)
    extensions = np.where(stored[:, _BASE_SIZE:] == _SPACE, 0, stored[:, _BASE_SIZE:])
    rows = np.arange(len(entries))
    for distance, column in enumerate((np.where(extensions[:, 0], ord("."), 0), *extensions.T)):
        letters[rows, base_sizes + distance] = column
    names: list[str] = letters.view(f"<U{SHORT_NAME_SIZE + 1}").ravel().tolist()

    has_inner_space = (stored[:, :-1] == _SPACE) & (stored[:, 1:] != _SPACE)
    has_inner_space[:, _BASE_SIZE - 1] = False
    is_odd = has_inner_space.any(axis=1) | ((stored < _SPACE) | (stored > _LAST_ASCII)).any(axis=1)
    for index in np.flatnonzero(is_odd).tolist():
        names[index] = decode_short_name(stored[index].tobytes(), codepage)
    return names


def _part(whole: Callable[[], list[str]], start: int, end: int) -> list[str]:
    return whole()[start:end]


def tree_batches(volume: "FatVolume", top: Entry, seen: set[int], progress: Progress) -> Iterator[Batch] | None:
    """What `DirectoryTree.walk` gives. None if any directory is damaged: then only the walk's own order is right."""
    table = read_directory_slots(volume, top, progress, seen)
    if table.problems or table.impostors or table.spoiled:
        return None
    # One FAT may end a full directory where another goes on.
    first_clusters = (table.directories[number].first_cluster for number in table.full)
    if any(map(volume.tree.is_disputed, first_clusters)):
        return None
    entries = table.entry_slots()
    entries = entries[~is_label(table.attributes[entries])]
    chosen = table.slots.take(entries)
    is_directory = chosen["attributes"] & DIRECTORY != 0
    rows = Batch(
        folder=top.children_folder,
        names=_names(table, entries, chosen, volume.codepage),
        # Views of the arrays make a Python number only of what is asked for.
        is_directory=cast(Sequence[bool], is_directory.data),
        sizes=np.where(is_directory, 0, chosen["size"].astype(np.int64)).data,
        first_clusters=table.first_clusters(chosen).data,
        modified_bits=(chosen["modified"].astype(np.int64) << 8).data,
        offsets=table.offsets(entries).data,
        short_names=cache(partial(_short_names, table, entries, volume.codepage)),
    )
    subdirectory_rows = np.flatnonzero(is_directory)
    first_rows = np.searchsorted(entries, table.starts)
    return _in_walk_order(
        rows,
        first_rows=first_rows.tolist(),
        subdirectory_rows=subdirectory_rows.tolist(),
        first_subdirectories=np.searchsorted(subdirectory_rows, first_rows).tolist(),
    )


class _Bookmark(NamedTuple):
    """How far a directory has been listed."""

    directory: int
    folder: str
    next_row: int
    next_subdirectory: int


def _in_walk_order(
    rows: Batch, first_rows: list[int], subdirectory_rows: list[int], first_subdirectories: list[int]
) -> Iterator[Batch]:
    """Cut breadth-first rows into batches, so that each directory is followed by its content.

    The directories were found in slot order, so subdirectory n is directory n + 1. `first_rows` and
    `first_subdirectories` go by directory, and have the totals at the end.
    """
    stack = [_Bookmark(0, rows.folder, 0, 0)]
    while stack:
        directory, folder, start, subdirectory = stack.pop()
        has_subdirectory = subdirectory < first_subdirectories[directory + 1]
        end = subdirectory_rows[subdirectory] + 1 if has_subdirectory else first_rows[directory + 1]
        if start < end:
            yield Batch(
                folder=folder,
                names=rows.names[start:end],
                is_directory=rows.is_directory[start:end],
                sizes=rows.sizes[start:end],
                first_clusters=rows.first_clusters[start:end],
                modified_bits=rows.modified_bits[start:end],
                offsets=rows.offsets[start:end],
                short_names=partial(_part, rows.short_names, start, end),
            )
        if has_subdirectory:
            child = subdirectory + 1
            child_folder = f"{folder}{rows.names[end - 1]}/"
            stack.append(_Bookmark(directory, folder, end, subdirectory + 1))
            stack.append(_Bookmark(child, child_folder, first_rows[child], first_subdirectories[child]))
