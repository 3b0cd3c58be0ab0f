"""Telling a directory's grid by where its files end, for those that have too few signatures to vote with."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from fatview.content.formats import formats_named, recognise
from fatview.disk.entry import Entry
from fatview.disk.remains import CLUSTER_SIZES, Grid
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Snapshot
from fatview.structures.fat import FIRST_CLUSTER
from fatview.tasks.rescue.sweep import Block

# Each costs a read or two for every grid that is tried.
_MOST_FILES_ASKED = 6
# A directory is made just before its first file, or before a few subdirectories.
_FARTHEST_FIRST_FILE_CLUSTERS = 3
# Data often holds a zero or two by chance, but seldom four in just that place.
_LEAST_TELLING_PADDING = 4


class Probe(NamedTuple):
    name: str
    first_cluster: int
    size: int


class _Stretch(NamedTuple):
    """A file's bytes, if it lies in a row from `offset`."""

    snapshot: Snapshot
    offset: int
    size: int

    def read(self, offset: int, size: int) -> bytes:
        return self.snapshot.read(self.offset + offset, max(0, min(size, self.size - offset)))


def probes_of(entries: Iterable[Entry]) -> list[Probe]:
    files = (entry for entry in entries if entry.kind == "file" and entry.size and entry.first_cluster >= FIRST_CLUSTER)
    return [Probe(entry.name, entry.first_cluster, entry.size) for entry in files][:_MOST_FILES_ASKED]


def count_true_ends(snapshot: Snapshot, grid: Grid, probes: Sequence[Probe]) -> int:
    return sum(_ends_there(snapshot, grid.offset_of(probe.first_cluster), probe) for probe in probes)


def _ends_there(snapshot: Snapshot, offset: int, probe: Probe) -> bool:
    end = offset + probe.size
    padding_size = -probe.size % BLOCK_SIZE
    if end + padding_size > snapshot.size or snapshot.device.missing_ranges(offset, end + padding_size):
        return False
    if named := formats_named(probe.name):
        format = recognise(snapshot.read(offset, BLOCK_SIZE))
        return format is not None and format in named and bool(format.ends_well(_Stretch(snapshot, offset, probe.size)))
    # Systems fill the rest of a file's last sector with zeros.
    last_byte, *padding = snapshot.read(end - 1, 1 + padding_size)
    return padding_size >= _LEAST_TELLING_PADDING and last_byte != 0 and not any(padding)


def grids_by_ends(snapshot: Snapshot, block: Block, own_cluster: int | None, probes: Sequence[Probe]) -> list[Grid]:
    """Those on which most of the block's files end where their entries say. Files of one size may fit several."""
    grids = _grids_for(block, own_cluster, probes)
    return [grid for grid in grids if 2 * count_true_ends(snapshot, grid, probes) > len(probes)]


def _grids_for(block: Block, own_cluster: int | None, probes: Sequence[Probe]) -> Iterator[Grid]:
    first_cluster = min(probe.first_cluster for probe in probes)
    guesses = [first_cluster - gap for gap in range(1, _FARTHEST_FIRST_FILE_CLUSTERS + 1)]
    for cluster in [own_cluster] if own_cluster else guesses:
        for size in CLUSTER_SIZES:
            data_offset = block.offset - (cluster - FIRST_CLUSTER) * size
            if cluster >= FIRST_CLUSTER and data_offset >= 0:
                yield Grid(block.dialect, data_offset, size)
