"""The disk as the rows of a tree. A node's children are read only when it is open."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.model import Kind, Region, Role
from fatview.disk.partitions.table import Partition
from fatview.disk.place import Place
from fatview.disk.tree import DEEPEST_NESTING
from fatview.disk.volume import Volume

# Names a node, and stays the same across edits.
Key = tuple[object, ...]
_MAJOR_ROLES = (Role.BOOT_SECTOR, Role.FSINFO, Role.BOOT_CHECKSUM)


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
    """With its depth and its parent, as a directory that contains itself shows one entry many times."""
    parent_offset, offset = (None, None, *entry_offsets)[-2:]
    return (volume.id, len(entry_offsets), parent_offset, offset)


def _region_key(region: Region) -> Key:
    return (region.offset, region.name)


def _group_key(volume: Volume) -> Key:
    return (volume.id, "reserved")


def _region_node(region: Region, depth: int) -> Node:
    return Node(_region_key(region), depth, region.offset, region=region)


def _is_minor(region: Region) -> bool:
    """FAT32 has many small regions in front of its FAT, which are folded into one node."""
    return region.kind in (Kind.BOOT, Kind.RESERVED) and region.role not in _MAJOR_ROLES


def _container_of(disk: Disk, region: Region) -> str:
    """The id of the extended partition that a region lies in, or ""."""
    partition = disk.partition_at(region.offset)
    return partition.id if partition and partition.extended and region.end <= partition.end else ""


def _nodes_in(disk: Disk, container: str, depth: int) -> list[Node]:
    """What lies in an extended partition or, for "", directly on the disk."""
    loose_boots = [region for volume_id, region in disk.broken_boots.items() if not disk.partition(volume_id)]
    nodes = [
        _region_node(region, depth)
        for region in (*disk.partition_table.regions, *disk.gaps, *loose_boots)
        if _container_of(disk, region) == container
    ]
    for partition in disk.partitions:
        if partition.container == container:
            volume = disk.find_volume(partition.id)
            table_entry_offset = partition.record.offset
            nodes.append(
                Node((partition.id,), depth, table_entry_offset, partition=partition, volume=volume, can_open=True)
            )
    for volume in disk.volumes:
        if not container and not disk.partition(volume.id):
            nodes.append(Node((volume.id,), depth, volume.offset, volume=volume, can_open=True))
    return sorted(nodes, key=lambda node: node.partition.offset if node.partition else node.offset)


def _children(disk: Disk, node: Node) -> list[Node]:
    depth = node.depth + 1
    volume = node.volume
    partition = node.partition
    if volume and node.entry:
        return _entry_nodes(volume, node.entry, depth)
    if volume and volume.is_found:  # It has nothing but its files.
        return _entry_nodes(volume, volume.root, depth)
    if volume and node.region:
        return [_region_node(region, depth) for region in volume.regions if _is_minor(region)]
    if partition and partition.extended:
        return _nodes_in(disk, partition.id, depth)
    nodes = _volume_nodes(volume, depth) if volume else []
    if partition:
        unused_offset = volume.end if volume else partition.offset
        if unused_offset < min(partition.end, disk.size):
            nodes.append(_region_node(disk.region_at(unused_offset)[0], depth))
    return nodes


def _entry_nodes(volume: Volume, directory: Entry, depth: int) -> list[Node]:
    """There may be 65,000, so this makes the keys of `entry_key` itself, and the nodes from plain tuples."""
    volume_id = volume.id
    nesting = len(directory.entry_offsets) + 1
    parent_offset = directory.entry_offsets[-1] if directory.entry_offsets else None
    may_open = nesting <= DEEPEST_NESTING
    nodes = []
    for entry in volume.tree.listing(directory).entries:
        if entry.kind != "dot":
            key = (volume_id, nesting, parent_offset, entry.offset)
            can_open = may_open and entry.kind == "dir"
            nodes.append(Node._make((key, depth, entry.offset, entry, None, None, volume, can_open)))
    return nodes


def _volume_nodes(volume: Volume, depth: int) -> list[Node]:
    minor_regions = [region for region in volume.regions if _is_minor(region)]
    nodes = []
    for region in volume.regions:
        is_folded = len(minor_regions) > 1 and _is_minor(region)
        if is_folded and region is minor_regions[0]:
            group = Region("Reserved", Kind.RESERVED, region.offset, sum(minor.size for minor in minor_regions))
            nodes.append(Node(_group_key(volume), depth, region.offset, region=group, volume=volume, can_open=True))
        elif not is_folded and region.kind != Kind.ROOT:  # The root comes last, as a directory.
            nodes.append(_region_node(region, depth))
    root_offset = volume.data_offset_of(volume.root) or volume.offset
    return [*nodes, Node(entry_key(volume, ()), depth, root_offset, entry=volume.root, volume=volume, can_open=True)]


def flatten(disk: Disk, found_volumes: Sequence[Volume], open_keys: set[Key]) -> list[Node]:
    found_nodes = [Node((volume.id,), 0, volume.offset, volume=volume, can_open=True) for volume in found_volumes]
    nodes: list[Node] = []
    stack: list[Iterator[Node]] = [iter(_nodes_in(disk, container="", depth=0) + found_nodes)]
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
    volume = place.volume
    region = place.region
    if region.kind in (Kind.TABLE, Kind.GAP):
        for listed in disk.partitions:
            if listed.record.offset <= place.offset < listed.record.end:
                return _keys_to_partition(listed)
        return [(_container_of(disk, region),), _region_key(region)]
    if volume is None:
        outer_keys = _keys_to_partition(place.partition) if place.partition else []
        return [*outer_keys, _region_key(region)]
    partition = disk.partition(volume.id)
    outer_keys = _keys_to_partition(partition) if partition else [(volume.id,)]
    return [*outer_keys, *_keys_in_volume(volume, place)]


def _keys_to_partition(partition: Partition) -> list[Key]:
    return [(partition.container,), (partition.id,)]


def _keys_in_volume(volume: Volume, place: Place) -> Iterable[Key]:
    entry = place.slot_entry
    if entry is None or entry.kind == "dot":
        entry = place.owner.entry if place.owner else None
    if entry:
        return (entry_key(volume, entry.entry_offsets[:depth]) for depth in range(len(entry.entry_offsets) + 1))
    if volume.is_found:
        return []
    region_key = _region_key(volume.region_at(place.offset))
    return [_group_key(volume), region_key] if _is_minor(place.region) else [region_key]
