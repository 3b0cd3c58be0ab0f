"""Checking that the copies of the FAT agree."""

from collections.abc import Iterator

import numpy as np

from fatview.disk.cluster_map import Integers
from fatview.disk.fat.volume import FatVolume
from fatview.disk.fat_table import CHUNK_ENTRIES, FatTable
from fatview.disk.findings import Finding, Worded
from fatview.progress import Progress
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.field import Record
from fatview.text import hex_bytes


def differing_entries(fat: FatTable, other: FatTable, progress: Progress) -> Integers:
    """The clusters whose entries differ between two copies."""
    differing = [np.zeros(0, np.int64)]
    for first in range(0, fat.last_cluster + 1, CHUNK_ENTRIES):
        progress(first, fat.last_cluster)
        entries = min(CHUNK_ENTRIES, fat.last_cluster + 1 - first)
        if fat.raw(first, entries) != other.raw(first, entries):
            values = fat.array(first, entries, masked=False)
            other_values = other.array(first, entries, masked=False)
            readable = min(len(values), len(other_values))
            differing.append(first + np.flatnonzero(values[:readable] != other_values[:readable]))
    return np.concatenate(differing)


def check_fat_copies(volume: FatVolume, progress: Progress) -> Iterator[Finding]:
    first_copy, *other_copies = (volume.fat.copy_at(offset) for offset in volume.fat.offsets)
    for copy_number, other_copy in enumerate(other_copies, 2):
        entries = differing_entries(first_copy, other_copy, progress)
        if not len(entries):
            continue
        # Entries 0 and 1 hold no chain, and systems set the dirty flag in one copy only.
        clusters = entries[entries >= FIRST_CLUSTER]
        cluster = int(clusters[0]) if len(clusters) else None
        shown_entry = cluster or int(entries[0])
        in_first = volume.decoder.fat_record(shown_entry, first_copy.offsets[0])
        in_other = volume.decoder.fat_record(shown_entry, other_copy.offsets[0])
        expected, found = _told_apart(in_first, in_other)
        yield Finding(
            "fat-differs",
            in_other.offset,
            is_mild=cluster is None,
            cluster=cluster,
            clusters=len(entries),
            expected=expected,
            found=found,
            details={"copy": copy_number, "entry": shown_entry},
        )


def _told_apart(one: Record, other: Record) -> tuple[Worded, Worded]:
    """Two FAT entries by their meanings; or by their bytes if they mean the same, as two end marks do."""
    if one.meaning("next") == other.meaning("next"):
        return Worded(one.data, hex_bytes(one.data)), Worded(other.data, hex_bytes(other.data))
    return Worded(one.data, one.meaning("next")), Worded(other.data, other.meaning("next"))
