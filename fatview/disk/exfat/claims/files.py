"""Where the files lie whose chains are broken or disputed.

1. A chain that is long enough and crosses no other is read as it stands.
2. So is a whole chain that crosses another, unless the FAT still holds the rest that it was led away from.
3. The others are guessed, from clusters that no better claim has.
"""

from functools import cached_property

from fatview.disk.chain import NO_CHAIN, Chain, Ending, Run, joined
from fatview.disk.claims import Basis, Placement
from fatview.disk.exfat.claims.evidence import Evidence, leading_part
from fatview.disk.exfat.claims.guessing import Guess, Guesser, OpenClusters
from fatview.disk.exfat.cluster_set import ClusterSet
from fatview.disk.exfat.listing import SYSTEM_NAMES
from fatview.disk.exfat.lost.files import divide_lost
from fatview.disk.exfat.lost.sampling import sample_clusters


class FilePlacer:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._volume = evidence.volume
        self._placements: dict[int, Placement] = {}
        self._open = OpenClusters(evidence)

    def place(self) -> dict[int, Placement]:
        """By the offset of the entry."""
        entries = self._evidence.entries
        broken = [member for member in self._evidence.broken if entries[member].kind != "dir"]
        # Those whose checksums are right choose first, the system files before all.
        broken.sort(key=lambda member: (self._evidence.is_unsummed(member), entries[member].kind != "system"))
        unfinished = [member for member in broken if not self._place_as_stated(member)]
        if unfinished:
            self._place_by_guess(unfinished)
        self._rejoin_misled()
        self._share_disputed()
        return {entries[member].offset: placement for member, placement in self._placements.items()}

    def _wanted(self, member: int) -> int:
        return self._evidence.wanted_clusters(self._evidence.entries[member])

    @cached_property
    def _first_clusters(self) -> ClusterSet:
        """Of the broken entries. An entry with a right checksum is a better witness than the FAT."""
        evidence = self._evidence
        summed = (evidence.entries[member] for member in evidence.broken if not evidence.is_unsummed(member))
        return ClusterSet(Run(entry.first_cluster, 1) for entry in summed if entry.size)

    def _place_as_stated(self, member: int) -> bool:
        entry = self._evidence.entries[member]
        stated = self._evidence.reached(member).part(0, self._wanted(member))
        is_elsewhere = entry.first_cluster not in self._open.unowned
        if not self._volume.fat.is_cluster(entry.first_cluster) or (is_elsewhere and not self._may_share(member)):
            self._placements[member] = Placement(NO_CHAIN, Basis.NOTHING)
        elif entry in map(self._volume.system_entry, SYSTEM_NAMES):
            chain = self._volume.system_chain(entry)
            self._placements[member] = _with_shares(chain, self._open.unowned) or Placement(chain, Basis.IN_A_ROW)
        elif entry.is_contiguous and entry.size:
            usable = self._open.lost if entry.first_cluster in self._open.lost else self._open.unowned
            chain = joined(leading_part(stated, usable).runs)
            basis = Basis.STATED if chain.clusters == self._wanted(member) else Basis.SHORT
            self._placements[member] = Placement(chain, basis)
        elif entry.size and stated.clusters == self._wanted(member) and self._is_undisputed(stated):
            self._placements[member] = Placement(joined(stated.runs), Basis.STATED)
        else:
            return False
        self._open.take(*self._placements[member].chain.runs)
        return True

    def _may_share(self, member: int) -> bool:
        entry = self._evidence.entries[member]
        return entry.size > 0 and not entry.is_contiguous and not self._evidence.is_unsummed(member)

    def _is_undisputed(self, chain: Chain) -> bool:
        # One flipped bit makes a bad mark of an end mark.
        ends_in_bad_mark = chain.runs[-1].last in self._evidence.bad
        own = chain.part(0, chain.clusters - 1) if ends_in_bad_mark else chain
        return self._open.unowned.has_all(own.runs) and not self._first_clusters.has_any(chain.part(1).runs)

    # Guessing

    def _place_by_guess(self, members: list[int]) -> None:
        entries = self._evidence.entries
        sharers = {member for member in members if entries[member].first_cluster not in self._open.unowned}
        self._open.take(*(Run(entries[member].first_cluster, 1) for member in members))
        sized = [member for member in members if entries[member].size]
        for member, guess in zip(sized, Guesser(self._evidence, self._open).guess(sized), strict=True):
            self._placements[member] = self._judge(member, guess, shares_first=member in sharers)
        self._place_unsized([member for member in members if not entries[member].size])

    def _judge(self, member: int, guess: Guess, shares_first: bool) -> Placement:
        chain = guess.chain
        stated = self._evidence.reached(member).part(0, self._wanted(member))
        if chain.clusters < stated.clusters:
            return Placement(joined(stated.runs), Basis.SHARED, stated.clusters)
        if shares_first:
            return Placement(chain, Basis.SHARED, chain.clusters)
        if chain.clusters < self._wanted(member):
            return Placement(Chain(chain.runs, Ending.CUT), Basis.SHORT)
        if guess.ends_in_lost_chain:
            return Placement(chain, Basis.LOST_CHAIN)
        return Placement(chain, Basis.IN_A_ROW if len(chain.runs) == 1 else Basis.PIECED)

    def _place_unsized(self, members: list[int]) -> None:
        """A driver lost power before it stored the size. The file is its FAT chain, or the lost data that it begins."""
        entries = self._evidence.entries
        firsts = (entries[member].first_cluster for member in members)
        marked_firsts = {first for first in firsts if first in self._evidence.marked}
        for member in members:
            chain = NO_CHAIN
            first = entries[member].first_cluster
            if first in marked_firsts:
                chain = self._unsized_chain(member)
                self._open.take(*chain.runs)
                marked_firsts.remove(first)
            self._placements[member] = Placement(chain, Basis.UNSIZED if chain.runs else Basis.NOTHING)

    def _unsized_chain(self, member: int) -> Chain:
        first = self._evidence.entries[member].first_cluster
        if stated := self._evidence.chains[member].runs:
            return joined([Run(first, 1), *leading_part(Chain(stated, Ending.END).part(1), self._open.lost).runs])
        reach = ClusterSet([Run(first, 1 + self._open.lost.length_at(first + 1))])
        files = divide_lost(self._volume, reach, sample_clusters(self._volume, reach), follows_fat=False).chains
        return joined([Run(first, files[0].runs[0].last + 1 - first if files else 1)])

    # Whole chains that cross

    def _rejoin_misled(self) -> None:
        """A chain that jumps into another was led astray, if a lost chain is just what it lacks from there on."""
        evidence = self._evidence
        # A wrong link makes two chains end alike. Any other overlap is likelier an outdated entry's fault.
        linked = [member for member in evidence.disputed if not evidence.entries[member].is_contiguous]
        shared = _reached_twice([evidence.chains[member] for member in linked])
        unshared = evidence.clusters_of(linked).without(shared)
        jumpers = []
        for member in linked:
            chain = evidence.chains[member]
            own = leading_part(chain, unshared)
            if own.runs and own.runs[-1] in chain.runs[:-1] and evidence.entries[member].kind == "file":
                # Of two that the same lost chain would complete, it is nearer to the one that lost it.
                distance = (self._open.lost.first_from(own.runs[-1].last) or 2 * self._volume.clusters) - own.runs[
                    -1
                ].last
                jumpers.append((distance, member, own))
        for _, member, own in sorted(jumpers):
            if remainder := self._open.take_only_lost_chain(evidence.chains[member].clusters - own.clusters):
                self._placements[member] = Placement(joined([*own.runs, *remainder]), Basis.LOST_CHAIN)

    def _share_disputed(self) -> None:
        """The others are read as they stand. The strongest claimant keeps the clusters."""
        evidence = self._evidence
        left = evidence.clusters_of(evidence.disputed)
        for member in sorted(set(evidence.disputed).difference(self._placements), key=self._weakness):
            if placement := _with_shares(evidence.chains[member], left):
                self._placements[member] = placement
            left.remove(evidence.chains[member].runs)

    def _weakness(self, member: int) -> tuple[bool, bool, int, int]:
        """Directories and system files come first; then a file that needs no FAT, or the straighter one."""
        entry = self._evidence.entries[member]
        return entry.kind == "file", not entry.is_contiguous, len(self._evidence.chains[member].runs), member


def _with_shares(chain: Chain, available: ClusterSet) -> Placement | None:
    """None if the chain keeps to the available clusters."""
    shared_clusters = chain.clusters - leading_part(chain, available).clusters
    return Placement(chain, Basis.SHARED, shared_clusters) if shared_clusters else None


def _reached_twice(chains: list[Chain]) -> list[Run]:
    shared = []
    reach = 0
    for run in sorted(run for chain in chains for run in chain.runs):
        if run.first < reach:
            shared.append(Run(run.first, min(run.clusters, reach - run.first)))
        reach = max(reach, run.last + 1)
    return shared
