"""Whether a file could end in a cluster. Most drivers fill the rest of its last sector with zeros."""

from collections.abc import Sequence
from enum import IntEnum
from typing import TYPE_CHECKING

import numpy as np

from fatview.disk.allocator import is_blank
from fatview.disk.cluster_map import NOBODY
from fatview.storage.device import BLOCK_SIZE

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume

# Fewer zeros than this follow many a byte by chance.
_LEAST_PADDING = 4
# A file may end in a few zeros of its own, as a ZIP does.
_LAST_BYTES = 3
_SAMPLES = 64
_LEAST_SAMPLES = 8
_LEAST_PADDED_SHARE = 0.85


class End(IntEnum):
    """From the least likely to the most."""

    # Other bytes follow the size, on a volume whose files are padded.
    REFUTED = 0
    BLANK = 1
    POSSIBLE = 2
    # A FAT has an end mark there.
    MARKED = 3
    # The data stops at the size, and zeros follow.
    PROVEN = 4


class FileEnds:
    def __init__(self, volume: "FatVolume") -> None:
        self._volume = volume
        self._are_padded = False

    def _around(self, size: int, last_cluster: int) -> tuple[bytes, bytes]:
        """The file's last bytes, and the rest of their sector."""
        volume = self._volume
        size_in_cluster = (size - 1) % volume.cluster_size + 1
        before = min(size_in_cluster, _LAST_BYTES)
        end = volume.cluster_offset(last_cluster) + size_in_cluster
        data = volume.read(end - before, before + -size % min(BLOCK_SIZE, volume.cluster_size))
        return data[:before], data[before:]

    def is_blank(self, cluster: int) -> bool:
        return is_blank(self._volume, cluster)

    def judge(self, size: int, last_cluster: int) -> End:
        last_bytes, padding = self._around(size, last_cluster)
        if any(padding):
            return End.REFUTED if self._are_padded else End.POSSIBLE
        if len(padding) >= _LEAST_PADDING and any(last_bytes):
            return End.PROVEN
        return End.BLANK if self.is_blank(last_cluster) else End.POSSIBLE

    def learn(self, likely_ends: Sequence[tuple[int, int]]) -> None:
        """Whether this volume's files are padded: from whole files, and from these sizes and last clusters."""
        cluster_map = self._volume.cluster_map()
        entry_index = cluster_map.entry_index
        is_whole = cluster_map.is_sound(self._volume.cluster_size) & entry_index.is_file
        owners = cluster_map.owner_index
        runs = np.flatnonzero(cluster_map.is_end & (owners != NOBODY) & is_whole[owners])
        runs = runs[:: len(runs) // _SAMPLES + 1]
        ends = list(zip(entry_index.size[owners[runs]].tolist(), cluster_map.last[runs].tolist(), strict=True))
        ends += likely_ends[:: len(likely_ends) // _SAMPLES + 1]
        paddings = [padding for end in ends if len(padding := self._around(*end)[1]) >= _LEAST_PADDING]
        padded = sum(not any(padding) for padding in paddings)
        self._are_padded = len(paddings) >= _LEAST_SAMPLES and padded >= _LEAST_PADDED_SHARE * len(paddings)
