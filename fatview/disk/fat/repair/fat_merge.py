"""What a FAT should hold where no entry has a say: the copies made one, and junk made free."""

import numpy as np

from fatview.disk.claims import RunSet
from fatview.disk.cluster_map import NOBODY, Integers, Mask
from fatview.disk.fat.claims import FatClaims
from fatview.disk.fat.claims.witnesses import Witnesses
from fatview.disk.fat.writer import FatWriter
from fatview.disk.fat_table import CHUNK_ENTRIES, FatTable
from fatview.storage.snapshot import Patch
from fatview.structures.fat import FIRST_CLUSTER, FREE


def background_entries(claims: FatClaims, witnesses: Witnesses) -> tuple[Integers, Integers]:
    """The clusters that are disputed or in junk, and their values. Placements are laid over these."""
    cluster_map = claims.cluster_map
    owners = cluster_map.owner_index
    is_settled = (owners != NOBODY) & (claims.is_sound[owners] | ~cluster_map.entry_index.is_file[owners])
    settled = RunSet(cluster_map.first[is_settled], cluster_map.last[is_settled])
    fat = claims.volume.fat
    all_clusters = []
    all_values = []
    for number, first in enumerate(range(0, fat.last_cluster + 1, CHUNK_ENTRIES)):
        last = min(first + CHUNK_ENTRIES - 1, fat.last_cluster)
        if not claims.held.touches(first, last) and not claims.disputed.touches(first, last):
            continue
        stored = fat.array(first, last + 1 - first).astype(np.int64)
        clusters = np.arange(first, first + len(stored))
        is_disputed = claims.disputed.touching(clusters, clusters)
        is_void = _is_void(witnesses, number, clusters, claims.placed, is_disputed)
        is_void &= ~settled.touching(clusters, clusters)
        values = np.where(is_void, FREE, stored)
        # Where the best copy has lost a sector, another may still have the chains that no entry leads to.
        is_lost_here = is_disputed & (is_void | witnesses.chunk(0, number).is_zeroed[: len(stored)])
        for copy in range(1, len(witnesses.copies)):
            values = np.where(
                is_lost_here & (values == FREE), witnesses.chunk(copy, number).values[: len(stored)], values
            )
        is_chosen = (is_disputed | is_void) & (clusters >= FIRST_CLUSTER)
        all_clusters.append(clusters[is_chosen])
        all_values.append(values[is_chosen])
    nothing = np.zeros(0, np.int64)
    return np.concatenate([nothing, *all_clusters]), np.concatenate([nothing, *all_values])


def _is_void(witnesses: Witnesses, number: int, clusters: Integers, placed: RunSet, is_disputed: Mask) -> Mask:
    """Junk, and erased sectors. End marks alone may be many small lost files, so something must speak against them."""
    chunk = witnesses.chunk(0, number)
    is_erased = chunk.is_erased[: len(clusters)]
    stretch = np.cumsum(np.diff(is_erased, prepend=False))
    is_contradicted = is_erased & (is_disputed | placed.touching(clusters, clusters))
    mask: Mask = chunk.is_junk[: len(clusters)] | np.isin(stretch, stretch[is_contradicted])
    return mask


def make_copies_alike(writer: FatWriter) -> None:
    """In what is no part of any chain: entries 0 and 1, FAT32's top four bits, and the unused end."""
    fat = writer.volume.fat
    copies = [fat.copy_at(offset) for offset in fat.offsets]
    geometry = writer.volume.geometry
    media_entry = fat.end_mark & ~0xFF | geometry.media
    soundest = max(copies, key=lambda copy: (copy.value(0) == media_entry, has_end_mark_in_entry_1(copy)))
    patches = [Patch(offset, soundest.raw(0, FIRST_CLUSTER)) for offset in fat.offsets]
    for first in range(FIRST_CLUSTER, fat.last_cluster + 1, CHUNK_ENTRIES) if fat.stored_bits == 32 else ():
        size = min(CHUNK_ENTRIES, fat.last_cluster + 1 - first)
        if any(copy.raw(first, size) != copies[0].raw(first, size) for copy in copies[1:]):
            common = np.bitwise_and.reduce([copy.array(first, size, masked=False) for copy in copies])
            patches += [Patch(offset + fat.position(first), common.astype("<u4").tobytes()) for offset in fat.offsets]
    why = "The copies are alike again."
    writer.write(why, writer.effective(patches))
    # From the last entry's last byte on, of which FAT12 may use only half.
    start = fat.size - 1
    unused_end = writer.volume.read(fat.offsets[0] + start, geometry.fat_sectors * geometry.sector_size - start)
    writer.write(why, writer.effective(Patch(offset + start, unused_end) for offset in fat.offsets[1:]))


def has_end_mark_in_entry_1(fat: FatTable) -> bool:
    """Its top two bits are flags on FAT16 and FAT32."""
    flags = 0 if fat.value_bits == 12 else 0b11 << fat.value_bits - 2
    return (fat.value(1) or 0) | flags > fat.bad_mark
