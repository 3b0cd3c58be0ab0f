"""Laying out an empty volume. FAT and exFAT each have a layout.

1. A layout is arithmetic alone. It reads no disk until it is asked for its steps.
2. It has a count of clusters for which every driver takes the volume to be of its type.
3. Its data begins on a boundary that is counted from the start of the disk.
4. It writes only its own structures, and of those only the blocks that differ. Old files' data stays.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import NamedTuple

from fatview.disk.defaults import boundary_size_for, usual_cluster_size
from fatview.disk.writer import Step
from fatview.errors import InputError
from fatview.storage.snapshot import Patch, Snapshot
from fatview.text import count, human_size

# Sizes such as 2 GiB give a few clusters more than their type has numbers for. So much of a volume may stay unused.
_MOST_UNUSED_SHARE = 1 / 128
WORKING_NAME_WIDTH = 10


class Space(NamedTuple):
    """Where a volume is to lie."""

    offset: int
    size: int
    sector_size: int
    # That of the card whose usual values apply: the disk's, if the volume is all that it holds.
    card_size: int

    @property
    def sectors(self) -> int:
        return self.size // self.sector_size

    @property
    def lba(self) -> int:
        return self.offset // self.sector_size

    @property
    def boundary_size(self) -> int:
        return boundary_size_for(self.card_size)

    def padding_sectors(self, sector: int, boundary_size: int) -> int:
        """From this sector of the volume to the disk's next boundary."""
        return -(self.lba + sector) % max(1, boundary_size // self.sector_size)


class Naming(NamedTuple):
    label: str
    serial: int
    codepage: str


class Layout(ABC):
    type: str
    space: Space
    cluster_size: int
    clusters: int
    # Of the whole volume, and of what lies in front of its first cluster.
    total_sectors: int
    data_sector: int
    # The counts of clusters that its type can have.
    cluster_counts: range
    cluster_size_reason = ""

    @abstractmethod
    def check_label(self, naming: Naming) -> None:
        """Raises InputError if the volume cannot have it."""

    @abstractmethod
    def steps(self, snapshot: Snapshot, naming: Naming) -> list[Step]:
        """All that makes the volume."""

    @abstractmethod
    def _front_working(self) -> Iterable[tuple[str, str]]:
        """What lies in front of the data, by name."""

    @abstractmethod
    def _front_terms(self) -> str:
        """The sum that gives `data_sector`."""

    def warnings(self) -> list[str]:
        return []

    @property
    def sectors_per_cluster(self) -> int:
        return self.cluster_size // self.space.sector_size

    @property
    def data_offset(self) -> int:
        return self.space.offset + self.data_sector * self.space.sector_size

    def working(self) -> list[str]:
        """The arithmetic, for people."""
        space = self.space
        cluster = f"{count(self.sectors_per_cluster, 'sector')} = {human_size(self.cluster_size)}"
        quotient = f"({self.total_sectors:,} − {self.data_sector:,}) ÷ {self.sectors_per_cluster:,}"
        counts = self.cluster_counts
        rows = [
            ("Space", f"{space.sectors:,} sectors × {space.sector_size:,} bytes = {human_size(space.size)}"),
            ("Cluster", f"{cluster}, {self.cluster_size_reason}"),
            *self._front_working(),
            ("Data", f"from sector {self._front_terms()} = {self.data_sector:,}"),
            ("", self._alignment_words()),
            ("Clusters", f"{quotient} = {self.clusters:,}, which hold {human_size(self.clusters * self.cluster_size)}"),
            ("Type", f"{self.type}, which has {counts[0]:,} to {counts[-1]:,} clusters"),
        ]
        if unused_sectors := space.sectors - self.total_sectors:
            rows.append(("Unused", f"the last {count(unused_sectors, 'sector')}, to keep within that"))
        return [working_line(name, text) for name, text in rows]

    def _alignment_words(self) -> str:
        largest_divisor = self.data_offset & -self.data_offset
        return f"LBA {self.space.lba + self.data_sector:,} of the disk, a multiple of {human_size(largest_divisor)}"

    def _clusters_within(self, clusters: int) -> int:
        """Of so many that there is room for, those that the volume gets."""
        most = self.cluster_counts[-1]
        return most if most < clusters <= most * (1 + _MOST_UNUSED_SHARE) else clusters


def working_line(name: str, text: str) -> str:
    return name.ljust(WORKING_NAME_WIDTH) + text


def step(why: str, patches: Iterable[Patch]) -> Step:
    patches = tuple(patches)
    return Step(why, patches[0].offset if patches else 0, patches)


def choose_layout(
    volume_type: str, space: Space, cluster_size: int | None, largest_cluster_size: int, lay: Callable[[int], Layout]
) -> Layout:
    """With this size of cluster, or else with the usual one or the nearest that will do."""
    sizes = [1 << bit for bit in range(space.sector_size.bit_length() - 1, largest_cluster_size.bit_length())]
    if cluster_size is not None and cluster_size not in sizes:
        limits = f"{human_size(sizes[0])} to {human_size(sizes[-1])}"
        raise InputError(f"a cluster of {volume_type} is a power of two from {limits}, not {cluster_size:,} bytes")
    layouts = {size: lay(size) for size in sizes}
    fitting = [size for size, layout in layouts.items() if layout.clusters in layout.cluster_counts]
    if not fitting:
        fault = "small" if layouts[sizes[0]].clusters < layouts[sizes[0]].cluster_counts[0] else "large"
        nearest = layouts[sizes[0] if fault == "small" else sizes[-1]]
        raise InputError(f"{human_size(space.size)} is too {fault} for {volume_type}: {_miscount(nearest)}")
    if cluster_size is None:
        usual_size, reason = usual_cluster_size(volume_type, space.card_size)
        cluster_size = min(fitting, key=lambda size: abs(size.bit_length() - usual_size.bit_length()))
        if cluster_size != usual_size:
            reason = f"the nearest to the usual {human_size(usual_size)}" if usual_size else "the smallest"
            reason += " that will do"
    elif cluster_size in fitting:
        reason = "as asked"
    else:
        choices = " to ".join(dict.fromkeys(map(human_size, (fitting[0], fitting[-1]))))
        raise InputError(f"{_miscount(layouts[cluster_size])}; choose clusters of {choices}")
    layouts[cluster_size].cluster_size_reason = reason
    return layouts[cluster_size]


def _miscount(layout: Layout) -> str:
    counts = layout.cluster_counts
    limit = f"at least {counts[0]:,}" if layout.clusters < counts[0] else f"at most {counts[-1]:,}"
    clusters = f"{count(max(0, layout.clusters), 'cluster')} of {human_size(layout.cluster_size)}"
    return f"there is room for {clusters}, and {layout.type} has {limit}"
