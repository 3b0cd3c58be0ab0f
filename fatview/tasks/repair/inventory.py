"""A volume's files as arrays, so that two states of it can be compared without visiting each file."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fatview.disk.claims import Basis, Claims
from fatview.disk.cluster_map import NOBODY, ClusterMap, Integers, Mask
from fatview.disk.disk import Disk
from fatview.disk.findings import Blocks
from fatview.disk.volume import Volume
from fatview.tasks.check import check_disk

Hashes = NDArray[np.uint64]
# Odd numbers with well-spread bits.
_MULTIPLIERS = (np.uint64(0x9E3779B97F4A7C15), np.uint64(0xC2B2AE3D27D4EB4F))


class Inventory(NamedTuple):
    """A row for each member of the claims' entry index."""

    claims: Claims
    # Equal for two files that have the same clusters in the same order.
    layout: Hashes
    # A file with data, all of which can be read.
    is_whole: Mask
    is_guess: Mask


def trusted_volumes(disk: Disk) -> list[Volume]:
    """Those whose files lie where they seem to."""
    findings = check_disk(disk)
    blocked = {volume.id for volume in disk.volumes for found in findings if found.blocks(Blocks.REPAIRS, volume.id)}
    return [volume for volume in disk.volumes if volume.id not in blocked]


def have_same_clusters(one: Volume, other: Volume) -> bool:
    return (one.data_offset, one.cluster_size) == (other.data_offset, other.cluster_size)


def _mixed(numbers: Integers) -> Hashes:
    hashes = numbers.astype(np.uint64) + np.uint64(1)
    for multiplier in _MULTIPLIERS:
        hashes *= multiplier
        hashes ^= hashes >> np.uint64(31)
    return hashes


def _layouts(members: int, owner: Integers, first: Integers, position: Integers, length: Integers) -> Hashes:
    """The sum does not depend on where a run is cut, as each part has the same distance from its position."""
    layout = np.zeros(members, np.uint64)
    distance = _mixed(first.astype(np.int64) - position) | np.uint64(1)
    np.add.at(layout, owner, distance * (_mixed(position + length) - _mixed(position)))
    return layout


def stated_layouts(cluster_map: ClusterMap) -> Hashes:
    is_owned = cluster_map.owner_index != NOBODY
    first = cluster_map.first[is_owned]
    length = cluster_map.last[is_owned] - first + 1
    members = len(cluster_map.entry_index.offset)
    return _layouts(members, cluster_map.owner_index[is_owned], first, cluster_map.position[is_owned], length)


def take_inventory(volume: Volume) -> Inventory:
    claims = volume.claims()
    entry_index = claims.cluster_map.entry_index
    has_data = entry_index.is_file & (entry_index.size > 0)
    is_whole = has_data & claims.is_sound
    is_guess = np.zeros(len(is_whole), np.bool_)
    rows = []
    for offset, placement in claims.placements.items():
        member = claims.member_at(offset)
        if member is not None and has_data[member]:
            is_long_enough = placement.chain.clusters * volume.cluster_size >= entry_index.size[member]
            is_whole[member] = is_long_enough and not placement.is_entry_damaged
            is_guess[member] = placement.basis.is_guess
            position = 0
            for run in placement.chain.runs if placement.basis != Basis.NOTHING else ():
                rows.append((member, run.first, position, run.clusters))
                position += run.clusters
    owner, first, position_of_run, length = np.array(rows, np.int64).reshape(-1, 4).T
    placed = _layouts(len(is_whole), owner, first, position_of_run, length)
    return Inventory(claims, np.where(claims.is_sound, stated_layouts(claims.cluster_map), placed), is_whole, is_guess)
