"""Making the FAT and the entries say what placements say, for any number of them at once."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from fatview.disk import clock
from fatview.disk.chain import Chain
from fatview.disk.claims import Basis, Placement
from fatview.disk.cluster_map import Integers
from fatview.disk.entry import NO_OFFSET
from fatview.disk.fat.companions import free_count_patches
from fatview.disk.fat.directory_heuristics import slot_cluster
from fatview.disk.fat.spelling import new_slot
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Patch
from fatview.structures.directory import (
    ARCHIVE,
    ATTRIBUTES_AT,
    DIRECTORY,
    HIGH_WORD_BYTES,
    LOW_WORD_BYTES,
    SLOT_SIZE,
)
from fatview.structures.fat import FREE
from fatview.structures.names import DELETED_MARK, DOT

if TYPE_CHECKING:
    from fatview.disk.fat.writer import FatWriter

_SIZE_BYTES = slice(28, 32)
# Entries that lie closer than this are written in one patch. It also keeps two FAT12 patches from sharing a byte.
_NEAR_ENTRIES = 256


def links_of(chains: Iterable[Chain], end_mark: int) -> tuple[Integers, Integers]:
    """Every cluster of these chains, and the value of its FAT entry."""
    rows = [
        (run.first, run.clusters, following)
        for chain in chains
        for run, following in zip(chain.runs, [*(run.first for run in chain.runs[1:]), end_mark], strict=False)
    ]
    first, lengths, onward = np.array(rows, np.int64).reshape(-1, 3).T
    ends = np.cumsum(lengths)
    clusters = np.arange(lengths.sum()) + np.repeat(first - (ends - lengths), lengths)
    values = clusters + 1
    values[ends - 1] = onward
    return clusters, values


def set_entries(writer: "FatWriter", why: str, clusters: Integers, values: Integers) -> None:
    """In every copy that is in use. Where a cluster is named twice, the later value counts."""
    fat = writer.volume.fat
    clusters, latest = np.unique(clusters[::-1], return_index=True)
    values = values[::-1][latest]
    cuts = np.flatnonzero(np.diff(clusters) > _NEAR_ENTRIES) + 1
    patches = []
    freed = 0
    for stretch, new_values in zip(np.split(clusters, cuts), np.split(values, cuts), strict=True):
        if not len(stretch):
            continue
        first = int(stretch[0])
        size = int(stretch[-1]) + 1 - first
        stored = fat.array(first, size, masked=False)
        if len(stored) < size:
            continue  # It cannot be read, so it cannot be written either.
        old_values = stored[stretch - first] & fat.end_mark
        # Any end mark will do.
        is_kept = (old_values == new_values) | ((old_values > fat.bad_mark) & (new_values > fat.bad_mark))
        entries = stored.copy()
        entries[stretch - first] = np.where(is_kept, stored[stretch - first], new_values)
        freed += int(np.count_nonzero(new_values == FREE)) - int(np.count_nonzero(old_values == FREE))
        if fat.stored_bits == 12:
            patches += [fat.patch(offset, first, entries.tolist()) for offset in fat.offsets]
        else:
            data = entries.astype(f"<u{fat.stored_bits // 8}").tobytes()
            patches += [Patch(offset + fat.position(first), data) for offset in fat.offsets]
    writer.write(why, writer.effective(patches))
    writer.write("FSInfo keeps a count of free clusters.", free_count_patches(writer.volume, freed))


def store_placements(writer: "FatWriter", placements: Mapping[int, Placement]) -> None:
    """Each placement's chain must be all its own."""
    volume = writer.volume
    chains = (placement.chain for placement in placements.values())
    set_entries(writer, "The FAT links each chain as the evidence has it.", *links_of(chains, volume.fat.end_mark))
    patches = []
    for offset, placement in placements.items():
        if offset != NO_OFFSET:
            slot = volume.read(offset, SLOT_SIZE)
            if (mended := _mended_slot(writer, slot, placement)) != slot:
                patches.append(Patch(offset, mended))
        if placement.basis == Basis.EMPTIED:
            cluster = placement.chain.runs[0].first
            dot = new_slot(DOT, DIRECTORY, clock.now(), first_cluster=cluster)
            patches.append(
                Patch(volume.cluster_offset(cluster), dot.ljust(min(BLOCK_SIZE, volume.cluster_size), b"\0"))
            )
    writer.write("Each entry gets the first cluster and the size that its chain has.", patches)


def _mended_slot(writer: "FatWriter", slot: bytes, placement: Placement) -> bytes:
    volume = writer.volume
    mended = bytearray(slot)
    chain = placement.chain
    if placement.basis == Basis.NOTHING:
        mended[0] = DELETED_MARK
        return bytes(mended)
    if placement.basis == Basis.IS_FILE:
        mended[ATTRIBUTES_AT] = slot[ATTRIBUTES_AT] & ~DIRECTORY | ARCHIVE
    elif placement.basis == Basis.IS_DIRECTORY:
        mended[ATTRIBUTES_AT] |= DIRECTORY
    first_cluster = chain.runs[0].first if chain.runs else 0
    if first_cluster != slot_cluster(slot, volume.is_fat32) and placement.basis != Basis.IS_FILE:
        high, low = divmod(first_cluster, 1 << 16)
        mended[LOW_WORD_BYTES] = low.to_bytes(2, "little")
        if volume.is_fat32:
            mended[HIGH_WORD_BYTES] = high.to_bytes(2, "little")
    if not mended[ATTRIBUTES_AT] & DIRECTORY:
        size = int.from_bytes(slot[_SIZE_BYTES], "little")
        held_size = min(chain.clusters * volume.cluster_size, writer.largest_file_size)
        if not size or (held_size < size and placement.basis != Basis.IS_FILE):
            mended[_SIZE_BYTES] = held_size.to_bytes(4, "little")
    return bytes(mended)
