"""What the entries, the FAT and the bitmap each say about an exFAT volume's clusters, before any guess is made."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fatview.disk.chain import Chain, Ending, Run, joined
from fatview.disk.claims import RunSet
from fatview.disk.cluster_map import Mask, State
from fatview.disk.entry import Entry
from fatview.disk.exfat.cluster_map import bad_clusters, overlaps_among
from fatview.disk.exfat.cluster_set import ClusterSet
from fatview.disk.exfat.listing import stored_size
from fatview.structures.fat import FIRST_CLUSTER

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume


class Evidence:
    """Members are the numbers of entries in the volume's cluster map."""

    def __init__(self, volume: "ExfatVolume") -> None:
        self.volume = volume
        self.cluster_map = volume.cluster_map()
        self.entries = self.cluster_map.entries
        self.chains = self.cluster_map.chains

    def wanted_clusters(self, entry: Entry) -> int:
        return self.volume.clusters_for(stored_size(entry))

    def reached(self, member: int) -> Chain:
        """Its chain with the cluster that it breaks at. That one's own FAT entry is wrong, but a driver reads it."""
        chain = self.chains[member]
        if chain.ending not in (Ending.FREE, Ending.BAD):
            return chain
        last = self.volume.fat.value(chain.runs[-1].last) if chain.runs else self.entries[member].first_cluster
        return Chain(joined([*chain.runs, Run(last or 0, 1)]).runs, chain.ending)

    def is_unsummed(self, member: int) -> bool:
        return self.entries[member].offset in self.cluster_map.unsummed_offsets

    def is_unsized(self, member: int) -> bool:
        """Its size is 0, but it begins at a cluster that is in use and no other entry's."""
        entry = self.entries[member]
        if entry.is_root or stored_size(entry) or not self.volume.fat.is_cluster(entry.first_cluster):
            return False
        return bool(self.chains[member].runs) or self.cluster_map.state_of(entry.first_cluster) == State.LOST

    def _fits(self, member: int) -> bool:
        entry = self.entries[member]
        chain = self.chains[member]
        if entry.offset in self.volume.directory_chains:
            return True
        if entry.is_root:
            return chain.ending == Ending.END
        is_ended = chain.ending in (Ending.END, Ending.EMPTY)
        return is_ended and chain.clusters == self.wanted_clusters(entry) and not self.is_unsized(member)

    @cached_property
    def whole(self) -> list[int]:
        """The members whose chains fit their sizes. A set with a wrong checksum cannot dispute another's clusters."""
        entangled_offsets = self.cluster_map.entangled_offsets()
        fitting = filter(self._fits, range(len(self.entries)))
        return [
            member
            for member in fitting
            if not (self.is_unsummed(member) and self.entries[member].offset in entangled_offsets)
        ]

    @cached_property
    def broken(self) -> list[int]:
        return sorted(set(range(len(self.entries))).difference(self.whole))

    @cached_property
    def disputed(self) -> list[int]:
        """The whole members that share clusters with other whole ones."""
        if not self.cluster_map.overlaps:
            return []
        overlaps = overlaps_among([self.chains[member] for member in self.whole])
        return sorted({self.whole[index] for overlap in overlaps for index in (overlap.member, overlap.other)})

    def clusters_of(self, members: Iterable[int]) -> ClusterSet:
        return ClusterSet(run for member in members for run in self.chains[member].runs)

    @cached_property
    def owned(self) -> ClusterSet:
        """The clusters of the whole members."""
        return self.clusters_of(self.whole)

    @cached_property
    def vouched_for(self) -> ClusterSet:
        """The clusters of the whole members whose checksums are right."""
        return self.clusters_of(member for member in self.whole if not self.is_unsummed(member))

    def in_state(self, *states: State) -> ClusterSet:
        return self._where(np.isin(self.cluster_map.state, states))

    def _where(self, is_chosen: Mask) -> ClusterSet:
        first = self.cluster_map.first[is_chosen]
        lengths = self.cluster_map.last[is_chosen] - first + 1
        return ClusterSet(map(Run, first.tolist(), lengths.tolist()))

    @cached_property
    def marked(self) -> ClusterSet:
        """In use by the bitmap, and not bad."""
        return self.in_state(State.FILE, State.DIRECTORY, State.LOST)

    @cached_property
    def is_bitmap_doubted(self) -> bool:
        """It cannot be read, or it calls clusters free that an entry with a right checksum and a whole chain has."""
        return bool(self.in_state(State.UNKNOWN)) or self.vouched_for.has_any(self.in_state(State.UNMARKED))

    @cached_property
    def bad(self) -> ClusterSet:
        """A bitmap that is doubted may have forgotten some."""
        if not self.is_bitmap_doubted:
            return self.in_state(State.BAD)
        found = bad_clusters(self.volume, RunSet(*RunSet.of(self.owned).gaps(self.volume.last_cluster)))
        return ClusterSet(map(Run, found.first.tolist(), (found.last - found.first + 1).tolist()))

    def unowned(self) -> ClusterSet:
        """Whatever the bitmap says of them."""
        everything = ClusterSet([Run(FIRST_CLUSTER, self.volume.clusters)])
        return everything.without([*self.owned, *self.bad])

    def is_usable(self, runs: Iterable[Run]) -> bool:
        """Whether the bitmap lets these be a file's."""
        return self.is_bitmap_doubted or self.marked.has_all(runs)


def leading_part(chain: Chain, clusters: ClusterSet) -> Chain:
    """As much of a chain's beginning as keeps within these clusters."""
    length = 0
    for run in chain.runs:
        inside = min(run.clusters, clusters.length_at(run.first))
        length += inside
        if inside < run.clusters:
            break
    return chain.part(0, length)
