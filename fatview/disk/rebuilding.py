"""Building a volume around files that lie on the disk already. FAT and exFAT each have a rebuilder.

1. Where the clusters lie is given. The boot sector and the FATs must fit in front of them.
2. A rebuilder writes only there, in the directories' clusters, and in clusters that it is handed.

Imports numpy, so it is loaded only when needed.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fatview.disk import clock
from fatview.disk.chain import NO_CHAIN, Chain, Run
from fatview.disk.entry import Entry
from fatview.disk.identifiers import new_serial
from fatview.disk.volume import Volume
from fatview.disk.writer import Step
from fatview.storage.snapshot import Patch
from fatview.structures.fat import FIRST_CLUSTER
from fatview.units import ceil_div

# Hands out so many clusters in a row that nothing else has.
TakeRun = Callable[[int], Run]


class Site(NamedTuple):
    """The space for a volume, and where its clusters lie in it."""

    offset: int
    end: int
    sector_size: int
    data_offset: int
    cluster_size: int

    @property
    def data_sector(self) -> int:
        return (self.data_offset - self.offset) // self.sector_size

    @property
    def sectors(self) -> int:
        return (self.end - self.offset) // self.sector_size

    @property
    def sectors_per_cluster(self) -> int:
        return self.cluster_size // self.sector_size

    @property
    def clusters(self) -> int:
        return (self.end - self.data_offset) // self.cluster_size

    def cluster_offset(self, cluster: int) -> int:
        return self.data_offset + (cluster - FIRST_CLUSTER) * self.cluster_size


@dataclass(eq=False)
class Item:
    """A file or directory of the volume to be."""

    name: str
    entry: Entry
    # The volume in which the entry's slots can be read and taken over; None if they must be made anew.
    source: Volume | None
    chain: Chain = NO_CHAIN
    # It is entered as deleted, so that its name and its first cluster are not lost.
    is_deleted: bool = False
    parent: "Item | None" = None
    children: list["Item"] = field(default_factory=list)

    @property
    def first_cluster(self) -> int:
        return self.chain.runs[0].first if self.chain.runs else 0

    @property
    def is_directory(self) -> bool:
        return self.entry.kind == "dir"

    @property
    def when(self) -> datetime:
        """For slots that are made anew."""
        modified = self.entry.modified
        return datetime.fromisoformat(modified) if modified else clock.now()

    def live_items(self) -> list["Item"]:
        """Itself and all under it, each directory before its content."""
        items = [self]
        for item in items:  # The list grows as directories are met.
            items += (child for child in item.children if not child.is_deleted)
        return items


class Rebuilder(ABC):
    """Making one chooses the geometry. It raises InputError if none fits the site."""

    type: str
    clusters: int
    # Of the whole volume, in bytes.
    size: int
    # False if there is room only for fewer FATs than the kind of volume usually has.
    has_usual_fats = True

    def __init__(self, site: Site, root: Item, present: Volume | None, codepage: str) -> None:
        """`present` is the volume that it replaces, which hands down its label."""
        self.site = site
        self.root = root
        self.present = present
        self.codepage = codepage
        self.label = present.label if present else ""
        self.serial = new_serial("volume", *site)
        self.items = root.live_items()
        self.directories = [item for item in self.items if item.is_directory]
        last_cluster = max((run.last for item in self.items for run in item.chain.runs), default=FIRST_CLUSTER)
        self.least_clusters = last_cluster + 1 - FIRST_CLUSTER

    @abstractmethod
    def steps(self, take: TakeRun) -> list[Step]:
        """All that makes the volume. Directories that lack clusters get them."""

    def _grow(self, directory: Item, size: int, take: TakeRun) -> None:
        """Until it holds so many bytes, and has a cluster."""
        missing = max(1, ceil_div(size, self.site.cluster_size)) - directory.chain.clusters
        added = [take(1).first for _ in range(missing)]
        directory.chain = Chain.of_clusters([*directory.chain, *added])

    def _filling(self, chain: Chain, data: bytes) -> Iterator[Patch]:
        """With zeros behind the data, to the chain's end."""
        position = 0
        for run in chain.runs:
            size = run.clusters * self.site.cluster_size
            yield Patch(self.site.cluster_offset(run.first), data[position : position + size].ljust(size, b"\0"))
            position += size


def link(fat: NDArray[np.uint32], chains: Iterable[Chain], end_mark: int) -> None:
    """Enter chains in an array of all of a FAT's entries."""
    for chain in chains:
        onward = [*(run.first for run in chain.runs[1:]), end_mark]
        for run, following in zip(chain.runs, onward, strict=False):
            fat[run.first : run.last] = np.arange(run.first + 1, run.last + 1)
            fat[run.last] = following
