"""Who has a claim on each run of clusters, and how strong it is. The FAT is one witness, not the truth.

1. A live entry is sound, or has a Placement: where the evidence says it lies, and why that is in doubt.
2. No cluster is two entries' own. Of two that reach one, the weaker claimant only shares it.
3. A cluster is held if a live entry or an allocated chain has it. No writer takes a held cluster.
4. Reading, checking, repairing and allocating all ask here, so a repair stores just what reading showed before it.

Imports numpy, so it is loaded only when needed.
"""

from collections.abc import Iterable, Mapping
from enum import Enum, IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fatview.disk.chain import Chain, Run
from fatview.disk.cluster_map import NOBODY, Integers, Mask, State
from fatview.disk.entry import Entry
from fatview.structures.fat import FIRST_CLUSTER

if TYPE_CHECKING:
    from fatview.disk.volume import Volume


class Strength(IntEnum):
    """From the strongest to the weakest."""

    SOUND = 1
    # A live entry whose chain is broken or disputed.
    DISPUTED = 2
    # An allocated chain that no entry leads to.
    LOST = 3


class Basis(Enum):
    """What a placement rests on. The value is the doubt, in words that follow the file's name."""

    # Its chain is whole, and it keeps it against another entry that leads there.
    FITS = ""
    STATED = "its chain does not end as its size says; this is its beginning"
    ONE_FAT = "the FATs disagree about its chain; this is the one that fits"
    IN_A_ROW = "its chain is broken; it is taken to go on in a row"
    PIECED = "its chain is broken; it is taken to go on in the next clusters that no other file has"
    LOST_CHAIN = "its chain is broken; it is taken to go on in a lost chain of the right length"
    SHARED = "another entry has a better claim on some of its clusters"
    SHORT = "its chain is broken, and the rest cannot be found"
    UNSIZED = "its size is 0, though it has clusters"
    ENTRIES_FIT = "its chain is broken; it goes on where its entries do"
    UNSUMMED = "its entry does not match its checksum"
    # These change what the entry is.
    NOTHING = "it leads to nothing of its own"
    IS_FILE = "it is marked as a directory, but holds a file's data"
    IS_DIRECTORY = "it is marked as a file, but holds a directory"
    EMPTIED = "its only cluster holds no entries"

    @property
    def is_guess(self) -> bool:
        return self in (Basis.IN_A_ROW, Basis.PIECED, Basis.LOST_CHAIN, Basis.UNSIZED)


class Placement(NamedTuple):
    chain: Chain
    basis: Basis
    # How many clusters at the chain's end are another entry's, and only shared.
    shared_clusters: int = 0
    # Its entry is known to be damaged, so its size, name or first cluster may be wrong as well.
    is_entry_damaged: bool = False

    @property
    def own(self) -> Chain:
        return self.chain.part(0, self.chain.clusters - self.shared_clusters) if self.shared_clusters else self.chain

    @property
    def shared(self) -> Chain:
        return self.chain.part(self.chain.clusters - self.shared_clusters)


class Reading(NamedTuple):
    chain: Chain
    # Empty if there is none.
    doubt: str


class RunSet:
    """Clusters, as sorted runs that neither overlap nor touch."""

    def __init__(self, first: Integers, last: Integers) -> None:
        """From runs in any order."""
        order = np.argsort(first, kind="stable")
        first = first[order].astype(np.int64)
        reach = np.maximum.accumulate(last[order].astype(np.int64))
        begins = np.ones(len(first), np.bool_)
        begins[1:] = first[1:] > reach[:-1] + 1
        self.first = first[begins]
        self.last = reach[np.roll(begins, -1)]

    @classmethod
    def of(cls, runs: Iterable[Run]) -> "RunSet":
        first, clusters = np.array(list(runs), np.int64).reshape(-1, 2).T
        return cls(first, first + clusters - 1)

    @property
    def clusters(self) -> int:
        return int((self.last - self.first + 1).sum())

    def __or__(self, other: "RunSet") -> "RunSet":
        return RunSet(np.concatenate((self.first, other.first)), np.concatenate((self.last, other.last)))

    def touches(self, first: int, last: int) -> bool:
        index = int(self.last.searchsorted(first))
        return index < len(self.first) and int(self.first[index]) <= last

    def touches_chain(self, chain: Chain) -> bool:
        return bool(len(self.first)) and any(self.touches(run.first, run.last) for run in chain.runs)

    def touching(self, first: Integers, last: Integers) -> Mask:
        """For many runs at once."""
        following = np.append(self.first, np.iinfo(np.int64).max)[self.last.searchsorted(first)]
        mask: Mask = following <= last
        return mask

    def gaps(self, last_cluster: int) -> tuple[Integers, Integers]:
        """The first and last cluster of each run of a volume that is not in the set."""
        first = np.concatenate(([FIRST_CLUSTER], self.last + 1))
        last = np.concatenate((self.first - 1, [last_cluster]))
        return first[first <= last], last[first <= last]


class Claims:
    def __init__(
        self, volume: "Volume", is_sound: Mask, placements: Mapping[int, Placement], disputed: RunSet | None = None
    ) -> None:
        """`is_sound` is for each member of the volume's entry index; `placements` go by the offset of the entry."""
        # Read through the best FAT, with its directories where the evidence puts them. A copy, so that the volume
        # that keeps these claims is not kept by them.
        self.volume = volume
        self.cluster_map = volume.cluster_map()
        self.is_sound = is_sound
        self.placements = placements
        # The clusters whose entries differ between the FATs.
        self.disputed = disputed or RunSet.of(())

    def reading(self, entry: Entry) -> Reading:
        """The best chain for a live entry."""
        placement = self.placements.get(entry.offset)
        if placement and placement.basis != Basis.FITS:
            return Reading(placement.chain, placement.basis.value)
        chain = placement.chain if placement else self.volume.stated_chain(entry)
        if self.disputed.touches_chain(chain):
            return Reading(chain, Basis.ONE_FAT.value)
        if self._shared.touches_chain(chain):
            return Reading(chain, "another entry claims some of its clusters too")
        return Reading(chain, "")

    @cached_property
    def _shared(self) -> RunSet:
        sharers = (placement for placement in self.placements.values() if placement.shared_clusters)
        return RunSet.of(run for placement in sharers for run in placement.shared.runs)

    @cached_property
    def placed(self) -> RunSet:
        """The clusters of the entries that are not sound."""
        return RunSet.of(run for placement in self.placements.values() for run in placement.chain.runs)

    @cached_property
    def held(self) -> RunSet:
        """The clusters with a claim of SOUND, DISPUTED or LOST, and those that are bad or unknown."""
        return RunSet(self.cluster_map.first, self.cluster_map.last) | self.placed

    def strength_at(self, cluster: int) -> Strength | None:
        """Of the claims that hold a cluster. The weaker ones need `owners.recoveries` and the content."""
        cluster_map = self.cluster_map
        run = cluster_map.run_at(cluster)
        owner = NOBODY if run is None else int(cluster_map.owner_index[run])
        if self.placed.touches(cluster, cluster):
            return Strength.DISPUTED
        if owner != NOBODY and self.is_sound[owner]:
            return Strength.DISPUTED if self.disputed.touches(cluster, cluster) else Strength.SOUND
        if run is None or cluster_map.state[run] in (State.BAD, State.UNKNOWN):
            return None
        return Strength.LOST

    def claimant(self, cluster: int) -> Entry | None:
        """The damaged entry that the evidence gives this cluster to."""
        if not self.placed.touches(cluster, cluster):
            return None
        offsets = (offset for offset, placed in self.placements.items() if placed.own.touches(cluster, cluster))
        offset = next(offsets, None)
        return None if offset is None else self.entry_at(offset)

    def member_at(self, offset: int) -> int | None:
        """The number in the entry index of the entry at this offset."""
        return self._members_by_offset.get(offset)

    @cached_property
    def _members_by_offset(self) -> dict[int, int]:
        return {offset: member for member, offset in enumerate(self.cluster_map.entry_index.offset.tolist())}

    def entry_at(self, offset: int) -> Entry | None:
        member = self.member_at(offset)
        return None if member is None else self.volume.tree.entry_at(self.cluster_map.entry_index.entry_offsets(member))
