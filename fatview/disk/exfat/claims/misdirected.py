"""Entries with a right checksum that lead to the wrong cluster, or state the wrong kind, as faulty writers leave them.

An exFAT directory has no '..' to say whose it is. All that ties a lost one to an entry is its size and its chain.
"""

from collections import Counter, defaultdict
from typing import TYPE_CHECKING

from fatview.disk.chain import NO_CHAIN, Chain, Ending, Run
from fatview.disk.claims import Basis, Placement
from fatview.disk.cluster_map import NOBODY, State
from fatview.disk.entry import Entry
from fatview.disk.exfat.claims.directories import holds_entries
from fatview.disk.exfat.claims.evidence import Evidence
from fatview.disk.exfat.cluster_set import ClusterSet
from fatview.disk.exfat.directory_scan import SetState, scan_directory
from fatview.disk.exfat.listing import stored_size
from fatview.disk.exfat.lost.directories import find_lost_directories
from fatview.disk.exfat.lost.sampling import sample_clusters

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume

# Each is tried on every lost directory. With more, no fit would be the only one anyway.
_MOST_SUSPECTS = 64


def holds_a_file(volume: "ExfatVolume", directory: Entry) -> bool:
    """A directory has whole clusters (section 7.6.7), so an odd size with other data behind it is a file's."""
    first = directory.first_cluster
    if not stored_size(directory) % volume.cluster_size or not volume.fat.is_cluster(first):
        return False
    return not sample_clusters(volume, [Run(first, 1)]).seems_blank[0] and not holds_entries(volume, first)


def directories_marked_as_files(evidence: Evidence) -> dict[int, Placement]:
    """Files of whole clusters that begin with entries for lost clusters. By the offset of the entry."""
    volume = evidence.volume
    if not (evidence.cluster_map.state == State.LOST).any():
        return {}
    members_by_first = {}
    for member in evidence.whole:
        entry = evidence.entries[member]
        has_directory_size = 0 < entry.size <= volume.largest_directory_size and not entry.size % volume.cluster_size
        if entry.kind == "file" and has_directory_size and not evidence.is_unsummed(member):
            members_by_first[entry.first_cluster] = member
    lost = evidence.in_state(State.LOST)
    placements = {}
    for first in sample_clusters(volume, ClusterSet(Run(first, 1) for first in members_by_first)).directory_clusters():
        member = members_by_first[first]
        scan = scan_directory(volume.tree.read_slots(volume.extents(evidence.chains[member])).data)
        firsts = [found.stream.first_cluster for found in scan.sets if found.state == SetState.WHOLE]
        if scan.is_clean and any(firsts) and all(cluster in lost for cluster in filter(None, firsts)):
            placement = Placement(evidence.chains[member], Basis.IS_DIRECTORY, is_entry_damaged=True)
            placements[evidence.entries[member].offset] = placement
    return placements


def redirected_directories(evidence: Evidence) -> dict[int, Placement]:
    """For those that begin nowhere, or in another's clusters. By the offset of the entry."""
    suspects = _suspects(evidence)
    if not 0 < len(suspects) <= _MOST_SUSPECTS:
        return {}
    fits = _fitting_chains(evidence, suspects)
    staying = [entry for entry in suspects if entry.first_cluster in fits[entry]]
    keepers = {entry.first_cluster: entry for entry in reversed(staying)}
    homeless = [entry for entry in suspects if keepers.get(entry.first_cluster) != entry]
    choices = {entry: [first for first in fits[entry] if first not in keepers] for entry in homeless}
    demand = Counter(first for firsts in choices.values() for first in firsts)
    placements = {}
    for entry, firsts in choices.items():
        keeper = keepers.get(entry.first_cluster)
        if len(firsts) == 1 and demand[firsts[0]] == 1:
            # Where it could be either's, the earlier entry has the earlier cluster, as drivers hand them out.
            is_swapped = entry in staying and firsts[0] < entry.first_cluster
            mover = keeper if keeper and is_swapped and firsts[0] in fits[keeper] else entry
            placements[mover.offset] = Placement(fits[mover][firsts[0]], Basis.LOST_CHAIN)
        elif keeper:
            placements[entry.offset] = Placement(NO_CHAIN, Basis.NOTHING)
    return placements


def _suspects(evidence: Evidence) -> list[Entry]:
    volume = evidence.volume
    rivals = defaultdict(list)
    for overlap in evidence.cluster_map.overlaps:
        rivals[overlap.member].append(overlap.other)
        rivals[overlap.other].append(overlap.member)
    # A chain that breaks off at once overlaps nothing.
    for member in evidence.broken:
        run = evidence.cluster_map.run_at(evidence.entries[member].first_cluster)
        if run is not None and (owner := int(evidence.cluster_map.owner_index[run])) not in (member, NOBODY):
            rivals[member].append(owner)

    def is_misdirected(member: int, entry: Entry) -> bool:
        first = entry.first_cluster
        if not volume.fat.is_cluster(first):
            return True
        holders = (other for other in rivals[member] if evidence.chains[other].touches(first, first))
        # A second copy of its own entry is no rival. Nor is a file, if the cluster holds entries by now.
        kinds = {evidence.entries[other].kind for other in holders if evidence.entries[other].path != entry.path}
        return "dir" in kinds or (bool(kinds) and not holds_entries(volume, first))

    return [
        entry
        for member, entry in enumerate(evidence.entries)
        if member and entry.kind == "dir" and not evidence.is_unsummed(member) and is_misdirected(member, entry)
    ]


def _fitting_chains(evidence: Evidence, suspects: list[Entry]) -> dict[Entry, dict[int, Chain]]:
    """For each, the directories that it could be, by their first clusters."""
    volume = evidence.volume
    offsets = {entry.offset for entry in suspects}
    others = (member for member, entry in enumerate(evidence.entries) if offsets.isdisjoint(entry.entry_offsets))
    owned = evidence.clusters_of(others)
    samples = sample_clusters(volume, evidence.marked.without(owned))
    tops = find_lost_directories(volume, samples.directory_clusters(), owned).tops
    likely = samples.clusters[samples.is_directory | samples.seems_blank]
    usable = ClusterSet(Chain.of_clusters(likely.tolist()).runs)

    def chains_for(entry: Entry) -> dict[int, Chain]:
        chains: dict[int, Chain] = {}
        for top in tops:
            size = stored_size(entry) or top.clusters * volume.cluster_size
            wanted = volume.clusters_for(size)
            chain = volume.chain_from(top.first_cluster, size, entry.is_contiguous, wanted + 1)
            is_whole = chain.ending == Ending.END and chain.clusters == wanted and usable.has_all(chain.runs)
            is_later_piece = any(other.index_of(top.first_cluster) for other in chains.values())
            if is_whole and not is_later_piece and chain.part(0, top.clusters).runs == top.runs:
                chains[top.first_cluster] = chain
        return chains

    return {entry: chains_for(entry) for entry in suspects}
