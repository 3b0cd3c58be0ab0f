"""Reading what is left of directories when no volume leads to them. FAT and exFAT each have a dialect.

Imports numpy, so it is loaded only when needed.
"""

from abc import ABC, abstractmethod
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fatview.disk.cluster_map import Mask
from fatview.disk.entry import Entry, Listing, Slots
from fatview.storage.snapshot import Snapshot
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.field import Structure

# Shaped (sectors, slots, bytes).
SectorSlots = NDArray[np.uint8]
# From one sector to exFAT's largest (exFAT specification, section 3.1.15).
CLUSTER_SIZES = [1 << shift for shift in range(9, 26)]


class Seam(IntEnum):
    """How well one piece of a directory goes on in another."""

    BROKEN = 0
    POSSIBLE = 1
    # One entry begins in the first and ends in the second, and its checksum fits.
    PROVEN = 2


class Dots(NamedTuple):
    own_cluster: int
    # 0 for the root.
    parent_cluster: int


class Dialect(ABC):
    # Whether formatting must write all of the FAT, as it must where only the FAT says which clusters are free.
    clears_whole_fat: bool

    @abstractmethod
    def holds_slots(self, sectors: SectorSlots) -> Mask:
        """Which of these sectors are a directory's. Random bytes never pass."""

    @abstractmethod
    def may_begin_sector(self, first_slots: NDArray[np.uint8]) -> Mask:
        """A quick sieve by each sector's first slot, before `holds_slots`."""

    @abstractmethod
    def parse(self, directory: Entry, slots: Slots, codepage: str, grid: "Grid | None") -> Listing:
        """Without a grid, cluster numbers are taken as wide as they can be."""

    @abstractmethod
    def seam(self, before: bytes, after: bytes) -> Seam: ...

    @abstractmethod
    def slot_structure(self, slot: bytes, grid: "Grid") -> Structure: ...

    @abstractmethod
    def type_name(self, clusters: int, has_fixed_root: bool) -> str: ...

    def dots(self, data: bytes) -> Dots | None:
        """What a directory's first cluster says of itself."""
        return None

    def grids_of_root(self, snapshot: Snapshot, offset: int, data: bytes) -> list["Grid"]:
        """Those that are possible, if these slots begin a root directory that tells."""
        return []


class Grid(NamedTuple):
    """Where the clusters of a volume lay."""

    dialect: Dialect
    data_offset: int
    cluster_size: int
    type: str = ""

    def offset_of(self, cluster: int) -> int:
        return self.data_offset + (cluster - FIRST_CLUSTER) * self.cluster_size

    def cluster_at(self, offset: int) -> int:
        return (offset - self.data_offset) // self.cluster_size + FIRST_CLUSTER

    def is_cluster_start(self, offset: int) -> bool:
        return offset >= self.data_offset and not (offset - self.data_offset) % self.cluster_size


def byte_table(members: bytes) -> Mask:
    """Indexed with an array of bytes, it says which are members."""
    table = np.zeros(256, np.bool_)
    table[list(members)] = True
    return table
