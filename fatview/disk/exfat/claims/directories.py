"""Where the directories lie whose chains are broken."""

from itertools import takewhile
from typing import TYPE_CHECKING

from fatview.disk.chain import NO_CHAIN, Chain, Run
from fatview.disk.claims import Basis, Placement
from fatview.disk.exfat.claims.evidence import Evidence
from fatview.disk.exfat.cluster_set import ClusterSet
from fatview.disk.exfat.directory_scan import SetState, scan_directory
from fatview.disk.exfat.lost.pieces import DirectoryPieces, has_open_set, is_full
from fatview.disk.exfat.lost.sampling import sample_clusters
from fatview.progress import current_progress
from fatview.storage.device import BLOCK_SIZE
from fatview.structures.fat import FIRST_CLUSTER
from fatview.units import round_down

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume

# Drivers fill a volume from its start. With no bitmap to go by, so much behind the last known file is searched too.
_SEARCHED_BEHIND_SIZE = 256 << 20


def is_root_cut_short(evidence: Evidence) -> bool:
    """The root has no size to tell. But its last entry set may break off, or its end mark lie in an erased sector."""
    volume = evidence.volume
    if volume.root.offset in volume.directory_chains or not evidence.chains[0].runs:
        return False
    last = evidence.chains[0].runs[-1].last
    fat_block = volume.read(round_down(volume.fat.entry_offset(last), BLOCK_SIZE), BLOCK_SIZE)
    return has_open_set(volume, last) or (is_full(volume, last) and not fat_block.strip(b"\xff"))


def doubtful_directories(evidence: Evidence) -> list[int]:
    misled = [member for member in evidence.disputed if _is_misled(evidence, member)]
    members = {*evidence.broken, *misled}
    if is_root_cut_short(evidence):
        members.add(0)
    return sorted(member for member in members if evidence.entries[member].kind == "dir")


def _is_misled(evidence: Evidence, member: int) -> bool:
    """A directory that leads to its own ancestor, or through the FAT into what is no directory."""
    entry = evidence.entries[member]
    if entry.kind != "dir" or entry.offset in evidence.volume.directory_chains:
        return False
    ancestor = member
    while ancestor:
        ancestor = int(evidence.cluster_map.entry_index.parent[ancestor])
        if evidence.chains[ancestor].index_of(entry.first_cluster) is not None:
            return True
    if entry.is_contiguous:
        return False
    samples = sample_clusters(evidence.volume, evidence.chains[member].part(1).runs)
    doubted = samples.clusters[~samples.is_directory & ~samples.seems_blank].tolist()
    return not all(holds_entries(evidence.volume, cluster) for cluster in doubted)


def holds_entries(volume: "ExfatVolume", cluster: int) -> bool:
    """Also behind a first sector that is spoiled."""
    if sample_clusters(volume, [Run(cluster, 1)]).is_directory[0]:
        return True
    scan = scan_directory(volume.read(volume.cluster_offset(cluster), volume.cluster_size))
    return any(found.state == SetState.WHOLE for found in scan.sets)


def search_directory_clusters(evidence: Evidence) -> list[int]:
    """Those that look like part of a directory, among the clusters that no whole chain has."""
    volume = evidence.volume
    searched = evidence.marked.without(evidence.owned)
    if evidence.is_bitmap_doubted:
        last_known = max((run.last for run in evidence.owned), default=FIRST_CLUSTER)
        behind = Run(last_known + volume.clusters_for(_SEARCHED_BEHIND_SIZE), volume.clusters)
        searched = ClusterSet([*searched, *evidence.unowned().without([behind])])
    return sample_clusters(volume, searched).directory_clusters()


class DirectoryPlacer:
    def __init__(self, evidence: Evidence, members: list[int], directory_clusters: list[int]) -> None:
        self._evidence = evidence
        self._volume = evidence.volume
        self._members = members
        others = evidence.clusters_of(set(evidence.whole).difference(members))
        self._open = ClusterSet([Run(FIRST_CLUSTER, self._volume.clusters)]).without(others)
        self._pieces = DirectoryPieces(
            self._volume, (cluster for cluster in directory_clusters if cluster in self._open)
        )
        self._of_files = evidence.clusters_of(
            member for member in evidence.whole if evidence.entries[member].kind == "file"
        )
        self._clusters: dict[int, list[int]] = {}
        self._guessed: set[int] = set()

    def place(self) -> dict[int, Placement]:
        """By the offset of the entry. While some can be finished without a guess, only those are given."""
        for member in self._members:
            self._clusters[member] = []
            self._extend(member, self._beginning(member))
        for member in self._members:
            self._follow_sure_pieces(member)
        finished = [member for member in self._members if not self._goes_on(member)]
        if not finished:
            finished = self._members
            # Each piece that is given away leaves the others less choice.
            while sum(map(self._take_guess, finished)):
                current_progress(len(self._guessed), len(finished))
        return {self._evidence.entries[member].offset: self._placement(member) for member in finished}

    def _most_clusters(self, member: int) -> int:
        largest = max(1, self._volume.largest_directory_size // self._volume.cluster_size)
        return min(self._evidence.wanted_clusters(self._evidence.entries[member]) or largest, largest)

    def _beginning(self, member: int) -> list[int]:
        """The first cluster, and the stated chain up to its last cluster that holds entries."""
        first = self._evidence.entries[member].first_cluster
        if not self._may_have(first):
            return []
        stated = self._evidence.reached(member).part(0, self._most_clusters(member))
        clusters = list(dict.fromkeys(takewhile(self._may_have, stated))) or [first]
        while len(clusters) > 1 and not holds_entries(self._volume, clusters[-1]):
            clusters.pop()
        return clusters

    def _may_have(self, cluster: int) -> bool:
        """Entries in a file's cluster, where a directory leads too, show that the file's entry is outdated."""
        return cluster in self._open or (cluster in self._of_files and holds_entries(self._volume, cluster))

    def _extend(self, member: int, clusters: list[int]) -> None:
        taken = clusters[: self._room(member)]
        self._clusters[member] += taken
        self._pieces.unplaced.difference_update(taken)
        for available in (self._open, self._of_files):
            available.remove(Chain.of_clusters(taken).runs)

    def _room(self, member: int) -> int:
        return self._most_clusters(member) - len(self._clusters[member])

    def _goes_on(self, member: int) -> bool:
        clusters = self._clusters[member]
        return bool(clusters) and self._room(member) > 0 and is_full(self._volume, clusters[-1])

    def _follow_sure_pieces(self, member: int) -> None:
        if self._goes_on(member):
            self._extend(member, self._pieces.sure_rest(self._clusters[member][-1]))

    def _take_guess(self, member: int) -> bool:
        """Where several pieces fit as well, none is taken: under a wrong directory, files would be harder to find."""
        if not self._goes_on(member):
            return False
        last = self._clusters[member][-1]
        fitting = [piece for piece in self._pieces.possible_successors(last) if self._fits(member, piece)]
        chosen = [piece for piece in fitting if self._pieces.follows_data(last, piece)]
        if not chosen and not any(self._is_rival(other, member, fitting) for other in self._members):
            chosen = fitting
        if len(chosen) != 1:
            return False
        self._extend(member, chosen)
        self._guessed.add(member)
        self._follow_sure_pieces(member)
        return True

    def _fits(self, member: int, piece: int) -> bool:
        """Whether the directory can come to its size with this piece."""
        rest = [piece, *self._pieces.sure_rest(piece)]
        may_be_longer = self._evidence.entries[member].is_root or is_full(self._volume, rest[-1])
        return len(rest) == self._room(member) or (len(rest) < self._room(member) and may_be_longer)

    def _is_rival(self, other: int, member: int, pieces: list[int]) -> bool:
        """The root is none, as it has no size to say that it lacks anything."""
        is_waiting = other != member and not self._evidence.entries[other].is_root and self._goes_on(other)
        return is_waiting and len(pieces) == 1 and self._fits(other, pieces[0])

    def _placement(self, member: int) -> Placement:
        entry = self._evidence.entries[member]
        if not self._clusters[member]:
            return Placement(NO_CHAIN, Basis.NOTHING)
        chain = Chain.of_clusters(self._clusters[member])
        if member in self._guessed:
            return Placement(chain, Basis.PIECED)
        if chain.clusters < self._evidence.wanted_clusters(entry):
            return Placement(chain, Basis.SHORT)
        return Placement(chain, Basis.ENTRIES_FIT)
