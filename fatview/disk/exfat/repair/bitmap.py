"""The remedy for a bitmap that calls clusters free though they are in use."""

from collections.abc import Iterable, Sequence

from fatview.disk.chain import Run
from fatview.disk.cluster_map import State
from fatview.disk.exfat.claims import ExfatClaims
from fatview.disk.exfat.cluster_set import ClusterSet
from fatview.disk.exfat.lost.directories import find_lost_directories
from fatview.disk.exfat.lost.sampling import sample_clusters
from fatview.disk.exfat.repair.remedies import REMEDIES
from fatview.disk.exfat.writer import ExfatWriter
from fatview.disk.findings import Finding
from fatview.storage.device import BLOCK_SIZE
from fatview.structures.fat import FIRST_CLUSTER
from fatview.units import round_down

_CLUSTERS_IN_A_BLOCK = 8 * BLOCK_SIZE


@REMEDIES.for_all("bitmap-free", needs_every_finding=False)
def mark_in_use(writer: ExfatWriter, findings: Sequence[Finding]) -> None:
    claims = writer.original.claims()
    evidence = claims.evidence
    placed = [run for placement in claims.placements.values() for run in placement.chain.runs]
    in_use = [*evidence.owned, *placed, *evidence.bad, *_lost_in_wiped_sectors(claims, placed)]
    writer.mark("The bitmap marks every file's clusters as in use.", list(ClusterSet(in_use)), in_use=True)


def _lost_in_wiped_sectors(claims: ExfatClaims, placed: list[Run]) -> list[Run]:
    """A sector of the bitmap that was zeroed has forgotten the lost directories too. Their entries still tell."""
    volume = claims.volume
    evidence = claims.evidence
    wiped = []
    for first in _block_starts(evidence.in_state(State.UNMARKED)):
        offset = volume.bitmap_offset(first)
        if offset is not None and not any(volume.read(offset, BLOCK_SIZE)):
            wiped.append(Run(first, min(_CLUSTERS_IN_A_BLOCK, volume.last_cluster + 1 - first)))
    searched = ClusterSet(wiped).without([*evidence.owned, *placed])
    return find_lost_directories(volume, sample_clusters(volume, searched).directory_clusters(), evidence.owned).runs


def _block_starts(runs: Iterable[Run]) -> set[int]:
    """The first cluster of each block of the bitmap that tells of these."""
    starts: set[int] = set()
    for run in runs:
        start = FIRST_CLUSTER + round_down(run.first - FIRST_CLUSTER, _CLUSTERS_IN_A_BLOCK)
        starts.update(range(start, run.last + 1, _CLUSTERS_IN_A_BLOCK))
    return starts
