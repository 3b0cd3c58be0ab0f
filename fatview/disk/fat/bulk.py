"""Names for a whole tree of directories at once, with array operations."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from fatview.disk.cluster_map import Integers, Mask
from fatview.disk.entry import Batch, Entry, path_name
from fatview.disk.fat.entry_index import DirectorySlots, is_dot, is_label, read_directory_slots
from fatview.progress import Progress
from fatview.structures.codecs import decode_utf16
from fatview.structures.directory import DIRECTORY, LAST_SLOT, MOST_SLOTS
from fatview.structures.names import DELETED_MARK, decode_short_name

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume

# Where a slot's 13 units lie, once its first byte is cut off or not: the first five are at odd offsets.
_FIRST_UNITS, _OTHER_UNITS = slice(1, 11), (slice(7, 13), slice(14, 16))


def live_long_name_slots(table: DirectorySlots) -> Mask:
    mask: Mask = table.is_long_name() & (table.slots["first_byte"] != DELETED_MARK)
    return mask


def long_name_lengths(
    table: DirectorySlots, entries: Integers, short_names: "np.ndarray[tuple[int, int], np.dtype[np.uint8]]"
) -> Integers:
    """For each of these entries, how many slots in front of it spell its long name; 0 if none do."""
    orders, checksums = np.ascontiguousarray(table.slots["first_byte"]), np.ascontiguousarray(table.slots["checksum"])
    is_waiting, lengths = live_long_name_slots(table), np.zeros(len(entries), np.int64)
    sums = np.zeros(len(entries), np.uint8)
    for column in np.ascontiguousarray(short_names.T):
        sums = (sums >> 1 | sums << 7) + column
    room, active = entries - table.starts[table.directory_of(entries)], np.arange(len(entries))
    # Walk back from every entry at once, a slot a round, while order and checksum hold.
    for order in range(1, MOST_SLOTS + 1):
        slots = np.maximum(entries[active] - order, 0)
        holds = (
            (room[active] >= order)
            & is_waiting[slots]
            & (checksums[slots] == sums[active])
            & (orders[slots] & 0xBF == order)
        )
        is_last = holds & (orders[slots] & LAST_SLOT != 0)
        lengths[active[is_last]] = order
        active = active[holds & ~is_last]
    return lengths


def _long_names(table: DirectorySlots, entries: Integers, length: int) -> list[str]:
    slots = table.bytes().take(entries[:, None] - np.arange(1, length + 1), axis=0)
    first = np.ascontiguousarray(slots[:, :, _FIRST_UNITS]).view("<u2")
    units = np.concatenate((first, *(slots.view("<u2")[:, :, part] for part in _OTHER_UNITS)), axis=2).reshape(
        len(entries), -1
    )
    is_zero = units == 0
    ends = np.where(is_zero.any(axis=1), is_zero.argmax(axis=1), 13 * length).astype(np.int16)
    units *= np.arange(13 * length, dtype=np.int16) < ends[:, None]
    names: list[str] = np.ascontiguousarray(units, "<u4").view(f"<U{13 * length}").ravel().tolist()
    # Surrogate pairs must be joined, and padding without a terminator dropped.
    for index in np.flatnonzero(units.max(axis=1) >= 0xD800).tolist():
        names[index] = decode_utf16(units[index].tobytes()).rstrip("\uffff")
    return names


def _names(table: DirectorySlots, entries: Integers, codepage: str) -> list[str]:
    raw = table.bytes().take(entries, axis=0)[:, :13]
    lengths, names = long_name_lengths(table, entries, raw[:, :11]), np.full(len(entries), "", object)
    for length in np.flatnonzero(np.bincount(lengths)[1:]).tolist():
        chosen = lengths == length + 1
        names[chosen] = _long_names(table, entries[chosen], length + 1)
    data, plain = raw.tobytes(), names.tolist()
    for index in np.flatnonzero(names == "").tolist():
        plain[index] = decode_short_name(data[13 * index : 13 * index + 11], codepage, data[13 * index + 12])
    joined = "".join(plain)
    is_sound = "/" not in joined and "\\" not in joined and {"", ".", ".."}.isdisjoint(plain)
    return list(plain if is_sound else map(path_name, plain))


def tree_batches(volume: "FatVolume", top: Entry, seen: set[int], progress: Progress) -> Iterator[Batch] | None:
    """What `Volume.walk` gives. None if any directory is damaged: then only the walk's own order is right."""
    table = read_directory_slots(volume, top, progress, seen)
    if table.problems or table.impostors:
        return None
    entries = table.short_slots()
    chosen = table.slots.take(entries)
    is_listed = ~is_dot(chosen) & ~is_label(chosen)
    entries, chosen = entries[is_listed], chosen[is_listed]
    is_directory = chosen["attributes"] & DIRECTORY != 0
    columns = (
        _names(table, entries, volume.codepage),
        is_directory.tolist(),
        np.where(is_directory, 0, chosen["size"]).tolist(),
        table.first_clusters(chosen).tolist(),
        (chosen["modified"].astype(np.int64) << 8).tolist(),
        table.offsets(entries).tolist(),
    )
    # The directories were found in slot order, so the n-th directory entry is directory n + 1.
    subdirectories = np.flatnonzero(is_directory)
    starts = np.searchsorted(entries, table.starts)
    return _in_walk_order(
        top, columns, starts.tolist(), subdirectories.tolist(), np.searchsorted(subdirectories, starts).tolist()
    )


def _in_walk_order(
    top: Entry,
    columns: tuple[list[str], list[bool], list[int], list[int], list[int], list[int]],
    starts: list[int],
    subdirectories: list[int],
    first_subdirectories: list[int],
) -> Iterator[Batch]:
    names, is_directory, sizes, clusters, stamps, offsets = columns
    stack = [(0, top.children_folder, 0, 0)]
    while stack:
        number, folder, start, subdirectory = stack.pop()
        has_more = subdirectory < first_subdirectories[number + 1]
        end = subdirectories[subdirectory] + 1 if has_more else starts[number + 1]
        part = slice(start, end)
        if start < end:
            yield Batch(
                folder, names[part], is_directory[part], sizes[part], clusters[part], stamps[part], offsets[part]
            )
        if has_more:
            child = subdirectory + 1
            stack += [
                (number, folder, end, child),
                (child, f"{folder}{names[end - 1]}/", starts[child], first_subdirectories[child]),
            ]
