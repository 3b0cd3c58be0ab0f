"""The chains that outlived an old volume: in its entries, or in what is left of its FATs."""

from collections import Counter

from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Entry
from fatview.disk.fat_table import FatTable
from fatview.disk.found_volume import FoundVolume
from fatview.tasks.rescue.sweep import OldFat

# By the volume's type: the bytes of a FAT entry, and the bits of them that count. FAT12's are not looked for.
_ENTRY_SHAPES = {"FAT16": (2, 16), "FAT32": (4, 28), "exFAT": (4, 32)}
_MOST_COPIES = 2


class OldChains:
    def __init__(self, volume: FoundVolume, old_fats: Counter[OldFat]) -> None:
        self._volume = volume
        entry_size, value_bits = _ENTRY_SHAPES.get(volume.type, (0, 0))
        fitting = (fat for fat, _ in old_fats.most_common() if fat.entry_size == entry_size)
        # A volume's FATs are the last before its data.
        offsets = sorted((fat.offset for fat in fitting if fat.offset < volume.data_offset), reverse=True)
        self._fats = [
            FatTable(volume.snapshot, [offset], value_bits, volume.last_cluster) for offset in offsets[:_MOST_COPIES]
        ]

    def of(self, entry: Entry) -> Chain | None:
        """Only a chain that has just the file's length."""
        clusters = self._volume.clusters_for(entry.size)
        if not clusters or not self._volume.fat.is_cluster(entry.first_cluster):
            return None
        if entry.is_contiguous:
            is_inside = self._volume.fat.is_cluster(entry.first_cluster + clusters - 1)
            return Chain([Run(entry.first_cluster, clusters)], Ending.END) if is_inside else None
        chains = (fat.chain(entry.first_cluster, clusters + 1) for fat in self._fats)
        return next((chain for chain in chains if chain.ending == Ending.END and chain.clusters == clusters), None)

    def next_cluster(self, cluster: int) -> int | None:
        values = (fat.value(cluster) for fat in self._fats)
        return next((value for value in values if value and self._volume.fat.is_cluster(value)), None)
