"""The disk as the rows of a tree. A node's children are read only when it is open."""

from collections.abc import Iterator
from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.model import Kind, Region
from fatview.disk.partitions.table import Partition
from fatview.disk.place import Place
from fatview.disk.tree import DEEPEST_NESTING
from fatview.disk.volume import Volume

Key = tuple[object, ...]


class Node(NamedTuple):
    key: Key
    depth: int
    # Where selecting it puts the cursor.
    offset: int
    # One of these says what it is; a group of regions has a volume and a region.
    entry: Entry | None = None
    region: Region | None = None
    partition: Partition | None = None
    volume: Volume | None = None
    can_open: bool = False


def entry_key(volume: Volume, entry_offsets: tuple[int, ...]) -> Key:
    return (volume.id, len(entry_offsets), *(None, None, *entry_offsets)[-2:])


def _region_key(region: Region) -> Key:
    return (region.offset, region.name)


def _is_minor(region: Region) -> bool:
    """FAT32 has many small regions in front of its FAT, which are folded into one node."""
    return region.kind in (Kind.BOOT, Kind.RESERVED) and region.name not in ("Boot sector", "FSInfo", "Boot checksum")


def _container_of(disk: Disk, region: Region) -> str:
    partition = disk.partition_at(region.offset)
    return partition.id if partition and partition.extended and region.end <= partition.end else ""


def _top_nodes(disk: Disk, container: str, depth: int) -> list[Node]:
    placed = []
    loose = [region for id, region in disk.broken_boots.items() if not disk.partition(id)]
    for region in (*disk.partition_table.regions, *disk.gaps, *loose):
        if _container_of(disk, region) == container:
            placed.append((region.offset, Node(_region_key(region), depth, region.offset, region=region)))
    for partition in disk.partitions:
        if partition.container == container:
            volume = disk.find_volume(partition.id)
            placed.append(
                (
                    partition.offset,
                    Node((partition.id,), depth, partition.record.offset, None, None, partition, volume, True),
                )
            )
    for volume in disk.volumes:
        if not container and not disk.partition(volume.id):
            placed.append((volume.offset, Node((volume.id,), depth, volume.offset, volume=volume, can_open=True)))
    return [node for _, node in sorted(placed, key=lambda each: each[0])]


def _children(disk: Disk, node: Node) -> list[Node]:
    depth, volume, partition = node.depth + 1, node.volume, node.partition
    if volume and node.entry:
        entry_offsets = node.entry.entry_offsets
        # The keys are those of `entry_key`, put together here as there may be 65,000 of them.
        id, level, parent, may_open = (
            volume.id,
            len(entry_offsets) + 1,
            entry_offsets[-1] if entry_offsets else None,
            len(entry_offsets) < DEEPEST_NESTING,
        )
        return [
            Node._make(
                (
                    (id, level, parent, each.offset),
                    depth,
                    each.offset,
                    each,
                    None,
                    None,
                    volume,
                    may_open and each.kind == "dir",
                )
            )
            for each in volume.tree.listing(node.entry).entries
            if each.kind != "dot"
        ]
    if partition and partition.extended:
        return _top_nodes(disk, partition.id, depth)
    nodes = []
    if volume:
        minor = [region for region in volume.regions if _is_minor(region)]
        for region in minor if node.region else volume.regions:
            if node.region or not _is_minor(region) or len(minor) == 1:
                if region.kind != Kind.ROOT:
                    nodes.append(Node(_region_key(region), depth, region.offset, region=region))
            elif region is minor[0]:
                group = Region("Reserved", Kind.RESERVED, region.offset, sum(each.size for each in minor))
                nodes.append(Node((volume.id, "reserved"), depth, region.offset, None, group, None, volume, True))
        if node.region:
            return nodes
        root_offset = volume.data_offset_of(volume.root) or volume.offset
        nodes.append(Node(entry_key(volume, ()), depth, root_offset, volume.root, volume=volume, can_open=True))
    if partition and (start := volume.end if volume else partition.offset) < min(partition.end, disk.size):
        region = disk.region_at(start)[0]
        nodes.append(Node(_region_key(region), depth, region.offset, region=region))
    return nodes


def flatten(disk: Disk, open_keys: set[Key]) -> list[Node]:
    nodes: list[Node] = []
    stack: list[Iterator[Node]] = [iter(_top_nodes(disk, "", 0))]
    # A directory that contains itself is open only as deep as it was opened by hand.
    while stack:
        for node in stack[-1]:
            nodes.append(node)
            if node.can_open and node.key in open_keys:
                stack.append(iter(_children(disk, node)))
                break
        else:
            stack.pop()
    return nodes


def keys_to(disk: Disk, place: Place) -> list[Key]:
    """The nodes from the top down to the one that stands for a place."""
    volume, region = place.volume, place.region
    if region.kind in (Kind.TABLE, Kind.GAP):
        for named in disk.partitions:
            if named.record.offset <= place.offset < named.record.end:
                return [(named.container,), (named.id,)]
        return [(_container_of(disk, region),), _region_key(region)]
    partition = disk.partition(volume.id) if volume else place.partition
    keys: list[Key] = [(partition.container,), (partition.id,)] if partition else [(volume.id,)] if volume else []
    entry = (
        place.slot_entry if place.slot_entry and place.slot_entry.kind != "dot" else place.owner and place.owner.entry
    )
    if volume and entry:
        entry_offsets = entry.entry_offsets
        return keys + [entry_key(volume, entry_offsets[:depth]) for depth in range(len(entry_offsets) + 1)]
    if volume and _is_minor(region):
        keys.append((volume.id, "reserved"))
    return [*keys, _region_key(volume.region_at(place.offset) if volume else region)]
