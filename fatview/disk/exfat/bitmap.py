"""Reading and setting many bits of the allocation bitmap (exFAT specification, section 7.1.5)."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fatview.disk.chain import Run
from fatview.disk.cluster_map import Mask
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.fat import FIRST_CLUSTER
from fatview.units import ceil_div

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume


def _part(volume: "ExfatVolume", index: int) -> tuple[int, NDArray[np.uint8]]:
    """The offset and the bytes of one of the bitmap's own clusters."""
    offset = volume.bitmap_offset(FIRST_CLUSTER + 8 * index * volume.cluster_size)
    data = b"" if offset is None else volume.read(offset, volume.cluster_size)
    if offset is None or len(data) < volume.cluster_size:
        raise InputError(f"the bitmap of {volume.id} cannot be read whole")
    return offset, np.frombuffer(data, np.uint8)


def _part_indices(volume: "ExfatVolume", run: Run) -> range:
    bits_in_a_part = 8 * volume.cluster_size
    first_bit = run.first - FIRST_CLUSTER
    return range(first_bit // bits_in_a_part, ceil_div(first_bit + run.clusters, bits_in_a_part))


def free_mask(volume: "ExfatVolume", first: int, clusters: int) -> Mask:
    data = np.concatenate([_part(volume, index)[1] for index in _part_indices(volume, Run(first, clusters))])
    skipped = (first - FIRST_CLUSTER) % (8 * volume.cluster_size)
    mask: Mask = np.unpackbits(data, bitorder="little")[skipped : skipped + clusters] == 0
    return mask


def marking_patches(volume: "ExfatVolume", runs: Iterable[Run], in_use: bool) -> list[Patch]:
    bits_by_index = {}
    for run in runs:
        for index in _part_indices(volume, run):
            if index not in bits_by_index:
                bits_by_index[index] = np.unpackbits(_part(volume, index)[1], bitorder="little")
            start = run.first - FIRST_CLUSTER - 8 * index * volume.cluster_size
            bits_by_index[index][max(0, start) : start + run.clusters] = in_use
    patches = []
    for index, bits in bits_by_index.items():
        offset, old = _part(volume, index)
        new = np.packbits(bits, bitorder="little")
        if len(changed := np.flatnonzero(new != old)):
            patches.append(Patch(offset + int(changed[0]), new[changed[0] : changed[-1] + 1].tobytes()))
    return patches
