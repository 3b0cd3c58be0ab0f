"""The gate that every repair step passes. It is tried on a snapshot, and the files before and after are compared.

1. A step writes over no cluster that a file or a lost chain holds.
2. A file that could be read whole is afterwards at the same path, with the same size and the same bytes.
3. A file whose place was only a guess is afterwards at the same path, and still whole. A better guess is no harm.
4. Only a remedy for names may change one.

The gate knows nothing of remedies, so it also stops the harm that their authors did not think of.
"""

from itertools import zip_longest

import numpy as np

from fatview.disk.chain import Chain
from fatview.disk.claims import Claims, RunSet
from fatview.disk.cluster_map import NOBODY, Integers, State
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.model import Extent
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.edits import Edit
from fatview.tasks.repair.inventory import Inventory, have_same_clusters, take_inventory, trusted_volumes


class Harm(InputError):
    """The step would make something worse."""


def judge(before: Disk, after: Disk, edit: Edit, *, lays_out: bool, renames: bool) -> None:
    """Raises Harm. A step that `lays_out` says anew where structures lie."""
    ranges = after.snapshot.differences_from(before.snapshot, edit.ranges())
    changed_blocks = np.fromiter((at for start, end in ranges for at in range(start, end, BLOCK_SIZE)), np.int64)
    for volume in trusted_volumes(before):
        twin = after.find_volume(volume.id)
        is_touched = ((changed_blocks >= volume.offset) & (changed_blocks < volume.end)).any()
        if twin and not is_touched and (twin.shape, twin.offset, twin.end) == (volume.shape, volume.offset, volume.end):
            continue
        _check_writes(volume, changed_blocks)
        # Logical partitions are numbered anew when one before them comes back.
        twin = next((other for other in after.volumes if have_same_clusters(other, volume)), twin)
        _check_files(volume, twin, changed_blocks, renames)
    if lays_out:
        for volume in trusted_volumes(after):
            _check_writes(volume, changed_blocks)


def _changed_clusters(volume: Volume, changed_blocks: Integers) -> Integers:
    end = volume.cluster_offset(volume.last_cluster + 1)
    inside = changed_blocks[(changed_blocks + BLOCK_SIZE > volume.data_offset) & (changed_blocks < end)]
    return np.unique((np.maximum(inside, volume.data_offset) - volume.data_offset) // volume.cluster_size + 2)


def _check_writes(volume: Volume, changed_blocks: Integers) -> None:
    clusters = _changed_clusters(volume, changed_blocks)
    if not len(clusters):
        return
    claims = volume.claims()
    cluster_map = claims.cluster_map
    is_file = cluster_map.entry_index.is_file
    owners = cluster_map.owner_index
    is_data = (cluster_map.state == State.LOST) | ((owners != NOBODY) & is_file[owners])
    placed_files = (
        placement for offset, placement in claims.placements.items() if is_file[claims.member_at(offset) or 0]
    )
    placed_data = RunSet.of(run for placement in placed_files for run in placement.own.runs)
    data = RunSet(cluster_map.first[is_data], cluster_map.last[is_data]) | placed_data
    for cluster in clusters[data.touching(clusters, clusters)][:1].tolist():
        found = cluster_map.owner(cluster)
        owner = claims.claimant(cluster) or (claims.volume.tree.entry_at(found[0]) if found else None)
        raise Harm(f"it would write over cluster {cluster:,}, which holds {owner.path if owner else 'lost data'}")


def _check_files(volume: Volume, twin: Volume | None, changed_blocks: Integers, renames: bool) -> None:
    if twin and twin.cache.cluster_map is volume.cluster_map() and not volume.claims().placements:
        return  # Neither a FAT nor a directory has changed.
    old = take_inventory(volume)
    if twin is None:
        if old.is_whole.any():
            raise Harm(f"{volume.id} would no longer open")
        return
    new = take_inventory(twin)
    comparison = _Comparison(old, new)
    for member in comparison.moved_or_changed(have_same_clusters(volume, twin)).tolist():
        comparison.check_file(member, renames)
    if not renames:
        for directory in _changed_directories(old.claims, changed_blocks):
            comparison.check_names(directory)


def _changed_directories(claims: Claims, changed_blocks: Integers) -> list[Entry]:
    volume = claims.volume
    clusters = _changed_clusters(volume, changed_blocks)
    cluster_map = claims.cluster_map
    is_changed = RunSet(clusters, clusters).touching(cluster_map.first, cluster_map.last)
    members = set(cluster_map.owner_index[is_changed & (cluster_map.state == State.DIRECTORY)].tolist())
    # A fixed root directory lies in no cluster.
    directories = (volume.tree.entry_at(cluster_map.entry_index.entry_offsets(member)) for member in {0, *members})
    return [directory for directory in directories if directory]


class _Comparison:
    def __init__(self, old: Inventory, new: Inventory) -> None:
        self._old = old
        self._new = new
        self._old_tree = old.claims.volume.tree
        self._new_tree = new.claims.volume.tree
        # By the path of a directory: what it holds afterwards, by long and by short name.
        self._new_children: dict[str, dict[str, list[Entry]]] = {}

    def moved_or_changed(self, has_same_clusters: bool) -> Integers:
        """The files that were whole and are not plainly the same: in the same slot, directory, size and clusters."""
        old = self._old.claims.cluster_map.entry_index
        new = self._new.claims.cluster_map.entry_index
        order = np.argsort(new.offset)
        twins = order[np.minimum(np.searchsorted(new.offset, old.offset, sorter=order), len(order) - 1)]
        is_in_place = (new.offset[twins] == old.offset) & (new.offset[new.parent[twins]] == old.offset[old.parent])
        # A file has moved as well if a directory above it has.
        while (is_in_place & ~is_in_place[old.parent]).any():
            is_in_place &= is_in_place[old.parent]
        has_same_data = has_same_clusters & (self._new.layout[twins] == self._old.layout)
        is_same = is_in_place & (new.size[twins] == old.size) & self._new.is_whole[twins]
        return np.flatnonzero(self._old.is_whole & ~(is_same & (has_same_data | self._old.is_guess)))

    def check_file(self, member: int, renames: bool) -> None:
        file = self._old_tree.entry_at(self._old.claims.cluster_map.entry_index.entry_offsets(member))
        if file is None:
            return
        harm = "lose its name"
        for successor in self._successors(file, renames):
            new_member = self._new.claims.member_at(successor.offset)
            if new_member is None or not self._new.is_whole[new_member] or successor.size != file.size:
                harm = "no longer be readable"
            elif self._old.is_guess[member] or self._has_same_bytes(file, successor):
                return
            else:
                harm = "read differently"
        raise Harm(f"{file.path} would {harm}")

    def _successors(self, entry: Entry, renames: bool) -> list[Entry]:
        """The entries at the same path afterwards; after renaming, also the one in the same slot."""
        successors = [self._new.claims.volume.root]
        for step in self._old_tree.lineage(entry)[1:]:
            parents = [parent for parent in successors if parent.kind == "dir"]
            successors = [child for parent in parents for child in self._children(parent).get(step.name, ())]
            if renames:
                listings = (self._new_tree.listing(parent) for parent in parents)
                successors += filter(None, (listing.by_slot.get(step.offset) for listing in listings))
        return successors

    def _children(self, directory: Entry) -> dict[str, list[Entry]]:
        key = f"{directory.offset} {directory.path}"
        if key not in self._new_children:
            by_name: dict[str, list[Entry]] = {}
            for child in self._new_tree.listing(directory).children:
                for name in {child.name, child.short_name, child.short_name.lower()} if not child.deleted else ():
                    by_name.setdefault(name, []).append(child)
            self._new_children[key] = by_name
        return self._new_children[key]

    def check_names(self, directory: Entry) -> None:
        """Of the files and directories that stayed in their slots."""
        twin = self._new_tree.entry_at(directory.entry_offsets)
        if twin is None or twin.kind != "dir":
            return
        by_slot = self._new_tree.listing(twin).by_slot
        for child in self._old_tree.listing(directory).children:
            successor = by_slot.get(child.offset)
            if child.deleted or not successor or successor.deleted or successor.kind not in ("file", "dir"):
                continue
            if successor.name != child.name and child.name not in self._children(twin):
                raise Harm(f"{child.path} would lose its name")

    def _has_same_bytes(self, file: Entry, successor: Entry) -> bool:
        old = self._old.claims
        new = self._new.claims
        pieces = zip_longest(
            _pieces(old.volume, old.reading(file).chain, file.size),
            _pieces(new.volume, new.reading(successor).chain, file.size),
        )
        # No held cluster has been written over, so the same place holds the same bytes.
        return all(
            one and other and (one == other or old.volume.read(*one) == new.volume.read(*other))
            for one, other in pieces
        )


def _pieces(volume: Volume, chain: Chain, size: int) -> list[Extent]:
    """A file's clusters one by one, the last cut to its size."""
    starts = range(0, size, volume.cluster_size)
    return [
        Extent(volume.cluster_offset(cluster), min(volume.cluster_size, size - start))
        for cluster, start in zip(chain, starts, strict=False)
    ]
