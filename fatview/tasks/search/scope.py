"""The part of the disk in which a search looks."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from fatview.disk.byte_order import ByteOrder, joined_extents
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.file_bytes import FileReading
from fatview.disk.model import Extent, Kind
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.storage.snapshot import merged_ranges


class Scope(NamedTuple):
    # To follow "nowhere": "on the disk", "in p1's slack".
    words: str
    # Its bytes. Working them out may take a reading of the whole FAT.
    find_extents: Callable[[Progress], Sequence[Extent]]
    # Those whose chains are followed from one fragment to the next.
    volumes: Sequence[Volume] = ()
    # Whether the extents are one file's, each going on in the next. Otherwise they are in the disk's order.
    is_one_stream: bool = False
    # A file's size, which is more than its extents hold if its chain is short.
    stated_size: int = 0


def _shown_volumes(disk: Disk) -> list[Volume]:
    return [*disk.volumes, disk.front] if disk.front else disk.volumes


def whole_disk(disk: Disk) -> Scope:
    return Scope("on the disk", lambda _: [Extent(0, disk.size)], _shown_volumes(disk))


def stretch(name: str, extent: Extent, volume: Volume | None = None) -> Scope:
    return Scope(f"in {name}", lambda _: [extent], [volume] if volume else [])


def selection(extents: Sequence[Extent]) -> Scope:
    return Scope("in the selection", lambda _: extents, is_one_stream=True)


def under(volume: Volume, entry: Entry) -> Scope:
    """A file's content; or a directory's entries, and all that lies below it."""
    words = f"in {volume.id}:{entry.path}"
    if entry.kind == "dir":
        return Scope(words, partial(_tree_extents, volume, entry), [volume])
    return Scope(words, lambda _: _content_extents(volume, entry), is_one_stream=True, stated_size=entry.size)


def free_space(volumes: Sequence[Volume]) -> Scope:
    def find(progress: Progress) -> list[Extent]:
        return _in_order(extent for volume in volumes for extent in _free_extents(volume, progress))

    return Scope(f"in {_whose(volumes)} free space", find, volumes)


def slack(volumes: Sequence[Volume]) -> Scope:
    def find(progress: Progress) -> list[Extent]:
        return _in_order(extent for volume in volumes for extent in _slack_extents(volume, progress))

    return Scope(f"in {_whose(volumes)} slack", find)


def _whose(volumes: Sequence[Volume]) -> str:
    if not volumes:
        raise InputError("the disk has no FAT volume, and so no free space or slack")
    return f"{volumes[0].id}'s" if len(volumes) == 1 else "the volumes'"


def _in_order(extents: Iterable[Extent]) -> list[Extent]:
    ranges = [(extent.offset, extent.end) for extent in extents]
    last_end = max((end for _, end in ranges), default=0)
    return [Extent(start, end - start) for start, end in merged_ranges(ranges, 0, last_end)]


def _inside(volume: Volume, extents: Iterable[Extent]) -> list[Extent]:
    """A volume may claim more than its partition has."""
    cut = (Extent(extent.offset, min(extent.end, volume.limit) - extent.offset) for extent in extents)
    return [extent for extent in cut if extent.size > 0]


def _content_extents(volume: Volume, entry: Entry) -> list[Extent]:
    clusters = ByteOrder(volume.extents(FileReading(volume, entry).chain))
    return _inside(volume, joined_extents(clusters.extents_of(0, entry.size)))


def _tree_extents(volume: Volume, top: Entry, progress: Progress) -> list[Extent]:
    volume.claims(progress)  # Quicker than judging each file by itself.
    extents = []
    for entry in (top, *volume.tree.walk(top, deleted=top.deleted)):
        extents += volume.tree.directory_extents(entry)[0] if entry.kind == "dir" else _content_extents(volume, entry)
    return _in_order(extents)


def _free_extents(volume: Volume, progress: Progress) -> list[Extent]:
    firsts, lasts = volume.cluster_map(progress).free_runs(volume.last_cluster)
    runs = zip(firsts.tolist(), lasts.tolist(), strict=True)
    extents = (Extent(volume.cluster_offset(first), (last - first + 1) * volume.cluster_size) for first, last in runs)
    return _inside(volume, extents)


def _slack_extents(volume: Volume, progress: Progress) -> list[Extent]:
    """What the files' clusters hold behind the files' ends, and the volume behind its last cluster."""
    import numpy as np

    cluster_map = volume.cluster_map(progress)
    index = cluster_map.entry_index
    runs = np.flatnonzero((cluster_map.owner_index >= 0) & index.is_file[cluster_map.owner_index])
    first = cluster_map.first[runs].astype(np.int64)
    run_sizes = (cluster_map.last[runs] - first + 1) * volume.cluster_size
    sizes_before = cluster_map.position[runs].astype(np.int64) * volume.cluster_size
    used_sizes = np.maximum(index.size[cluster_map.owner_index[runs]] - sizes_before, 0)
    has_slack = used_sizes < run_sizes
    offsets = volume.cluster_offset(0) + first * volume.cluster_size + used_sizes
    extents = list(map(Extent, offsets[has_slack].tolist(), (run_sizes - used_sizes)[has_slack].tolist()))
    extents += [Extent(region.offset, region.size) for region in volume.regions if region.kind == Kind.SLACK]
    return _inside(volume, extents)
