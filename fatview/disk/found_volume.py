"""A volume that is gone, as its old directories and its files' content show it. It can only be read.

Imports numpy, so it is loaded only when needed.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fatview.disk.arranging.placing import Footing, Placing
from fatview.disk.chain import NO_CHAIN, Chain
from fatview.disk.claims import Claims, Reading
from fatview.disk.cluster_map import ClusterMap, EntryIndex, Mask, State
from fatview.disk.decoder import Decoder
from fatview.disk.directory_problem import DirectoryProblem
from fatview.disk.entry import NO_OFFSET, Entry, Listing, Slots, root_entry
from fatview.disk.fat_table import FatTable
from fatview.disk.findings import Finding
from fatview.disk.free_space import FreeSpace
from fatview.disk.model import Companion, Extent, Fact, Region
from fatview.disk.recovery import Recovery
from fatview.disk.remains import Grid
from fatview.disk.tree import DirectoryTree
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.progress import Progress, current_progress
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Snapshot
from fatview.structures.field import Field, Record, Structure
from fatview.text import human_size

if TYPE_CHECKING:
    from fatview.disk.writer import VolumeWriter

CARVED = "carved"


def made_up_offset(data_offset: int) -> int:
    """For an entry with no slot on the disk. No slot lies at an odd offset, so it equals no other entry's."""
    return data_offset + 1


def is_made_up(entry: Entry) -> bool:
    return is_made_up_offset(entry.offset)


def is_made_up_offset(offset: int) -> bool:
    return offset != NO_OFFSET and offset % 2 == 1


class FoundVolume(Volume):
    largest_directory_size = 256 << 20
    map_title = "Found map"
    is_found = True

    def __init__(self, snapshot: Snapshot, id: str, grid: Grid, clusters: int, codepage: str, evidence: str) -> None:
        """It is empty until the survey that made it has filled in `children`, `directories` and `placings`."""
        super().__init__(snapshot, id, grid.data_offset, snapshot.size, codepage)
        self.grid = self.shape = grid
        self.type = grid.type
        self.sector_size = BLOCK_SIZE
        self.cluster_size = grid.cluster_size
        self.clusters = clusters
        self.data_offset = grid.data_offset
        self.size = clusters * grid.cluster_size
        self.root = root_entry(0)
        # What its geometry rests on, as a sentence.
        self.evidence = evidence
        # Each by the offset of the entry.
        self.children: dict[int, list[Entry]] = {}
        self.directories: dict[int, Sequence[Extent]] = {}
        self.placings: dict[int, Placing] = {}
        # Why a file's bytes may be wrong, or "", from one who has judged them. With None, its footing decides.
        self.doubt_by_content: Callable[[Entry], str | None] = lambda entry: None

    @cached_property
    def fat(self) -> FatTable:
        return _NoFat(self.snapshot, (), 28, self.last_cluster)

    @property
    def tree(self) -> DirectoryTree:
        return _FoundTree(self)

    @property
    def decoder(self) -> Decoder:
        return _FoundDecoder(self)

    @property
    def label(self) -> str:
        return ""

    def writer(self, spares_deleted: bool = True) -> "VolumeWriter":
        raise InputError(f"{self.id} is a found volume, which can only be read")

    def is_free(self, cluster: int) -> bool:
        return self.cluster_map().run_at(cluster) is None

    def stated_chain(self, entry: Entry, most_clusters: int | None = None) -> Chain:
        placing = self.placings.get(entry.offset)
        return placing.chain if placing else NO_CHAIN

    def chain_of(self, entry: Entry) -> Chain:
        return self.stated_chain(entry)

    def data_offset_of(self, entry: Entry) -> int | None:
        """A folder with no cluster of its own begins where the first file in it does."""
        holders = [entry] if self.chain_of(entry).runs or entry.kind != "dir" else self.tree.walk(entry, deleted=True)
        chains = (self.chain_of(holder) for holder in holders)
        return next((self.cluster_offset(chain.runs[0].first) for chain in chains if chain.runs), None)

    def cluster_map(self, progress: Progress = current_progress) -> ClusterMap:
        if self.cache.cluster_map is None:
            self.cache.cluster_map = _map_of(self)
        return self.cache.cluster_map

    def claims(self, progress: Progress = current_progress) -> Claims:
        return _FoundClaims(self, self.placings)

    def find_deleted(self, space: FreeSpace, progress: Progress) -> tuple[dict[int, Recovery], list[Entry]]:
        return {offset: placing.recovery for offset, placing in self.placings.items()}, []

    def check(self, progress: Progress) -> list[Finding]:
        return []

    def _layout(self) -> list[Region]:
        return []


class _NoFat(FatTable):
    def raw(self, first: int, count: int) -> bytes:
        return b""

    def chain(self, first: int, most_clusters: int | None = None) -> Chain:
        return NO_CHAIN


class _FoundTree(DirectoryTree):
    volume: FoundVolume

    def stated_extents(
        self, directory: Entry, seen: set[int] | None = None
    ) -> tuple[list[Extent], DirectoryProblem | None]:
        return list(self.volume.directories.get(directory.offset, ())), None

    def parse_directory(self, directory: Entry, slots: Slots) -> Listing:
        return Listing(slots, self.volume.children.get(directory.offset, []))


class _FoundDecoder(Decoder):
    volume: FoundVolume

    def slot_structure(self, slot: bytes) -> Structure:
        return self.volume.grid.dialect.slot_structure(slot, self.volume.grid)

    def facts(self) -> list[Fact]:
        volume = self.volume
        return [
            Fact("data_start", f"offset {volume.data_offset:,}", volume.data_offset, (volume.evidence,)),
            Fact("cluster_size", human_size(volume.cluster_size)),
        ]

    def layout_facts(self, entry: Entry | None) -> list[Fact]:
        volume = self.volume
        geometry = f"{volume.id}, clusters of {human_size(volume.cluster_size)}"
        facts = [Fact("volume", geometry, working=(volume.evidence,))]
        if placing := volume.placings.get(entry.offset) if entry else None:
            runs = placing.chain.describe() if placing.chain.runs else "no clusters"
            facts.insert(0, Fact("layout", runs, working=(f"Because {placing.why}.",)))
        return facts

    def has_slot(self, entry: Entry) -> bool:
        """A FAT12's or FAT16's root has its slots in front of the clusters, and so outside the volume."""
        volume = self.volume
        if entry.is_root or is_made_up(entry):
            return False
        cluster = volume.cluster_at(entry.offset)
        return volume.chain_of(volume.tree.parent_of(entry)).touches(cluster, cluster)

    def name_facts(self, entry: Entry) -> list[Fact]:
        return [Fact("long_name", entry.name)] if entry.slot_offsets else []

    def landmarks(self) -> list[Extent]:
        return []

    def link_from_slot(self, entry: Entry, slot_offset: int | None) -> int | None:
        return self.volume.data_offset_of(entry)

    def companions(self, before: Record, after: Record, fields: list[Field], entry: Entry | None) -> list[Companion]:
        return []


class _FoundClaims(Claims):
    def __init__(self, volume: FoundVolume, placings: Mapping[int, Placing]) -> None:
        super().__init__(volume, volume.cluster_map().is_sound(volume.cluster_size), {})
        self._placings = placings
        self._doubt_by_content = volume.doubt_by_content

    def reading(self, entry: Entry) -> Reading:
        placing = self._placings.get(entry.offset)
        if placing is None:
            return Reading(NO_CHAIN, "")
        if (doubt := self._doubt_by_content(entry)) is not None:
            return Reading(placing.chain, doubt)
        return Reading(placing.chain, "" if placing.footing == Footing.FIRM else placing.why)


@dataclass(frozen=True)
class _FoundClusterMap(ClusterMap):
    def is_sound(self, cluster_size: int) -> Mask:
        return np.ones(len(self.entry_index.offset), np.bool_)

    def entangled_offsets(self) -> set[int]:
        return set()


def _map_of(volume: FoundVolume) -> ClusterMap:
    members = [volume.root]
    parents = [0]
    # By its first cluster, since two entries may share one placing: (last cluster, state, is end, owner, position).
    runs: dict[int, tuple[int, int, bool, int, int]] = {}
    for member, entry in enumerate(members):  # The list grows as directories are found.
        children = volume.children.get(entry.offset, []) if entry.kind == "dir" else []
        members += children
        parents += [member] * len(children)
        chain = volume.chain_of(entry)
        state = State.DIRECTORY if entry.kind == "dir" else State.FILE
        position = 0
        for run in chain.runs:
            runs.setdefault(run.first, (run.last, state, run == chain.runs[-1], member, position))
            position += run.clusters
    is_directory = np.array([entry.kind == "dir" for entry in members])
    entry_index = EntryIndex(
        offset=np.array([entry.offset for entry in members]),
        parent=np.array(parents),
        first_cluster=np.array([entry.first_cluster for entry in members]),
        size=np.array([min(entry.size, volume.size) for entry in members]),
        is_directory=is_directory,
        is_file=~is_directory,
    )
    rows = np.array([(first, *rest) for first, rest in sorted(runs.items())], np.int64).reshape(-1, 6)
    first, last, states, is_end, owner_index, positions = np.ascontiguousarray(rows.T)
    return _FoundClusterMap(entry_index, first, last, states.astype(np.uint8), is_end != 0, owner_index, positions, [])
