"""The claims on a FAT volume's clusters. docs/repair.md gives the rules in words.

1. The volume is read through the FAT that suits the most entries.
2. Directories are placed first, by their content, since they say which files there are.
3. Files whose chains fit are settled with array operations. Only the others are visited one by one.
"""

from typing import TYPE_CHECKING

import numpy as np

from fatview.disk.claims import Claims, Placement, RunSet
from fatview.disk.cluster_map import NOBODY, Mask, State
from fatview.disk.fat.claims.directories import place_directories
from fatview.disk.fat.claims.files import place_files
from fatview.disk.fat.claims.witnesses import Witnesses, disputed_clusters
from fatview.disk.fat.cluster_map import FatClusterMap
from fatview.disk.fat.storing import store_placements
from fatview.progress import Progress

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume


class FatClaims(Claims):
    volume: "FatVolume"
    cluster_map: FatClusterMap
    # None where nothing is damaged.
    witnesses: Witnesses | None = None


def weigh_claims(volume: "FatVolume", progress: Progress) -> FatClaims:
    cluster_map = volume.cluster_map(progress)
    is_sound = cluster_map.is_sound(volume.cluster_size)
    # A sector that only one copy can give stands in for the others, so there is nothing to compare.
    disputed = RunSet.of(()) if cluster_map.total(State.UNKNOWN) else disputed_clusters(volume.fat, progress)
    is_damaged = len(disputed.first) or cluster_map.total(State.LOST) or cluster_map.directory_slots.spoiled
    if is_sound.all() and not is_damaged:
        return FatClaims(volume.patched(()), is_sound, {})

    readings = _best_first(volume, progress) if len(disputed.first) else [volume.patched(())]
    witnesses = Witnesses([reading.fat for reading in readings])
    placements: dict[int, Placement] = place_directories(readings[0], witnesses, disputed, progress)
    mended = _with_placements(readings[0], placements)
    is_sound = _beyond_doubt(mended, readings[1:], witnesses, disputed, progress)
    placements |= place_files(mended, witnesses, is_sound, placements, progress)
    claims = FatClaims(mended, is_sound, placements, disputed)
    claims.witnesses = witnesses
    return claims


def _best_first(volume: "FatVolume", progress: Progress) -> list["FatVolume"]:
    """The volume as each FAT shows it. Of two that suit as many entries, the one with fewer pieces is believed."""

    def faults(reading: "FatVolume") -> tuple[int, int, int]:
        cluster_map = reading.cluster_map(progress)
        is_sound = cluster_map.is_sound(volume.cluster_size)
        owned_runs = np.count_nonzero(cluster_map.owner_index != NOBODY)
        return -int(np.count_nonzero(is_sound)), len(cluster_map.breaks), int(owned_runs)

    readings = [volume.through_fat(offset) for offset in volume.fat.offsets]
    readings[0].cache.cluster_map = volume.cluster_map()
    return sorted(readings, key=faults)


def _with_placements(volume: "FatVolume", placements: dict[int, Placement]) -> "FatVolume":
    if not placements:
        return volume
    writer = volume.writer()
    store_placements(writer, placements)
    return writer.volume


def _beyond_doubt(
    volume: "FatVolume", others: list["FatVolume"], witnesses: Witnesses, disputed: RunSet, progress: Progress
) -> Mask:
    """The entries whose chains fit, and that nothing else speaks against."""
    cluster_map = volume.cluster_map(progress)
    entry_index = cluster_map.entry_index
    is_sound = cluster_map.is_sound(volume.cluster_size)
    is_doubted = np.isin(entry_index.offset, list(cluster_map.entangled_offsets()))
    is_owned = cluster_map.owner_index != NOBODY
    # Junk makes a chain of the right length now and then.
    jumps = np.flatnonzero(is_owned & ~cluster_map.is_end)
    is_doubted[cluster_map.owner_index[jumps[witnesses.in_junk(cluster_map.last[jumps])]]] = True
    is_disputed = np.zeros(len(is_sound), np.bool_)
    is_disputed[cluster_map.owner_index[is_owned & disputed.touching(cluster_map.first, cluster_map.last)]] = True
    for other in others:
        other_map = other.cluster_map()
        fitting_there = other_map.entry_index.offset[other_map.is_sound(volume.cluster_size)]
        is_doubted |= is_disputed & np.isin(entry_index.offset, fitting_there)
    mask: Mask = is_sound & ~(is_doubted & entry_index.is_file)
    return mask
