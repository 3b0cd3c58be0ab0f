"""The remedy for clusters that are in use, and that no entry leads to. They are someone's files.

1. Only clusters that are blank in every byte are freed.
2. A lost directory brings back all that is under it, so directories go first, and the rest after the next check.
"""

from collections.abc import Sequence

from fatview.disk.chain import Chain, Run, joined
from fatview.disk.claims import Basis
from fatview.disk.cluster_map import State
from fatview.disk.exfat.claims import ExfatClaims
from fatview.disk.exfat.cluster_set import ClusterSet
from fatview.disk.exfat.lost.directories import LostDirectories, find_lost_directories
from fatview.disk.exfat.lost.files import divide_lost
from fatview.disk.exfat.lost.pieces import runs_of
from fatview.disk.exfat.lost.sampling import sample_clusters
from fatview.disk.exfat.repair.entry_sets import other_kind
from fatview.disk.exfat.repair.remedies import REMEDIES
from fatview.disk.exfat.writer import ExfatWriter
from fatview.disk.findings import Finding
from fatview.disk.found import keep_found
from fatview.errors import InputError
from fatview.structures.directory import SLOT_SIZE

# A file entry, a stream and one name entry.
_FOUND_SET_SIZE = 3 * SLOT_SIZE


@REMEDIES.for_all("bitmap-lost", needs_every_finding=False)
def give_back_lost(writer: ExfatWriter, findings: Sequence[Finding]) -> None:
    volume = writer.original
    claims = volume.claims()
    offsets = [offset for offset, placement in claims.placements.items() if placement.basis == Basis.IS_DIRECTORY]
    if directories_as_files := list(filter(None, map(claims.entry_at, offsets))):
        why = "The file holds the entries of the lost clusters, so it is marked as a directory."
        writer.write(why, other_kind(writer, directories_as_files))
        return
    writer.check_bitmap_is_sound()
    lost = _unclaimed(claims)
    if not lost or claims.evidence.cluster_map.unsummed_offsets:
        raise InputError("the lost clusters may be the rest of a damaged file, so they are kept")
    samples = sample_clusters(volume, lost)
    directories = find_lost_directories(volume, samples.directory_clusters(), claims.evidence.owned)
    if directories.tops and _has_room(writer, len(directories.tops)):
        _keep_directories(writer, directories)
        return
    if directories.tops:
        lost.remove(directories.runs)
        samples = sample_clusters(volume, lost)
    files = divide_lost(volume, lost, samples)
    has_room = _has_room(writer, len(files.chains))
    writer.mark("The lost clusters that are blank are marked as free.", files.blank_runs, in_use=False)
    if files.blank_runs and not has_room:
        return  # After the next check there is room.
    if directories.tops:
        _keep_directories(writer, directories)
    elif files.chains:
        _keep_files(writer, files.chains, has_room)


def _unclaimed(claims: ExfatClaims) -> ClusterSet:
    """Without what a damaged entry or an unlisted set has a claim on."""
    evidence = claims.evidence
    claimed: list[Run] = [run for placement in claims.placements.values() for run in placement.chain.runs]
    for scan in evidence.cluster_map.scans.values():
        claimed += [run for found in scan.unlisted for run in runs_of(claims.volume, found.stream)]
    return evidence.in_state(State.LOST).without(claimed)


def _has_room(writer: ExfatWriter, entry_count: int) -> bool:
    """For the folder's entries, and for the root to grow."""
    try:
        writer.check_room(writer.volume.clusters_for(entry_count * _FOUND_SET_SIZE) + 1)
    except InputError:
        return False
    return True


def _link(writer: ExfatWriter, chains: list[Chain]) -> None:
    patches = writer.fat_patches(chain for chain in chains if len(chain.runs) > 1)
    writer.write("The FAT links the clusters that do not lie in a row.", patches)


def _keep_directories(writer: ExfatWriter, directories: LostDirectories) -> None:
    _link(writer, directories.tops)
    keep_found(writer, directories.tops, as_directories=True)


def _keep_files(writer: ExfatWriter, chains: list[Chain], has_room: bool) -> None:
    root_slots = writer.volume.tree.listing(writer.volume.root).slots
    if not has_room and len(chains) * _FOUND_SET_SIZE > len(root_slots.data) - SLOT_SIZE * root_slots.end_index:
        writer.warnings.append("there is no room for an entry for each lost file, so they are kept as one")
        chains = [joined(run for chain in chains for run in chain.runs)]
        _link(writer, chains)
    keep_found(writer, chains)
