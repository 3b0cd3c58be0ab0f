"""The claims on an exFAT volume's clusters. docs/repair.md gives the rules in words.

1. An entry whose checksum is right is a better witness than the FAT, and the FAT a better one than the bitmap.
2. Directories are placed first, by their content, since they say which files there are.
3. No cluster's content is read unless a chain is broken or clusters are lost.
"""

from typing import TYPE_CHECKING

import numpy as np

from fatview.disk.chain import Ending
from fatview.disk.claims import Basis, Claims, Placement
from fatview.disk.entry import Entry
from fatview.disk.exfat.claims.directories import DirectoryPlacer, doubtful_directories, search_directory_clusters
from fatview.disk.exfat.claims.evidence import Evidence
from fatview.disk.exfat.claims.files import FilePlacer
from fatview.disk.exfat.claims.misdirected import directories_marked_as_files, redirected_directories
from fatview.progress import Progress

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume

# Each round reads the whole tree again, and finds the broken directories that lie in those of the round before.
_MOST_ROUNDS = 16


class ExfatClaims(Claims):
    volume: "ExfatVolume"

    def __init__(self, evidence: Evidence, placements: dict[int, Placement]) -> None:
        is_sound = ~np.isin(evidence.cluster_map.entry_index.offset, list(placements))
        super().__init__(evidence.volume, is_sound, placements)
        self.evidence = evidence

    def entry_at(self, offset: int) -> Entry | None:
        member = self.member_at(offset)
        return None if member is None else self.evidence.entries[member]


def weigh_claims(volume: "ExfatVolume", progress: Progress) -> ExfatClaims:
    volume.cluster_map(progress)
    stated = Evidence(volume.patched(()))
    evidence, placements = _place_directories(stated)
    if stated.chains[0].ending == Ending.END and evidence.chains[0].runs == stated.chains[0].runs:
        # It seemed cut short, but nothing was found to continue it.
        placements.pop(volume.root.offset, None)
    if evidence.broken or evidence.disputed:
        placements = FilePlacer(evidence).place() | placements
    placements = directories_marked_as_files(evidence) | placements
    for member, entry in enumerate(evidence.entries):
        if evidence.is_unsummed(member):
            placement = placements.get(entry.offset) or Placement(evidence.chains[member], Basis.UNSUMMED)
            placements[entry.offset] = placement._replace(is_entry_damaged=True)
    return ExfatClaims(evidence, placements)


def _place_directories(evidence: Evidence) -> tuple[Evidence, dict[int, Placement]]:
    """Also the evidence as it stands with the directories in their places."""
    placements = redirected_directories(evidence)
    if placements:
        evidence = _with_placements(evidence, placements)
    directory_clusters = None
    for _ in range(_MOST_ROUNDS):
        members = doubtful_directories(evidence)
        if not members:
            break
        if directory_clusters is None:
            directory_clusters = search_directory_clusters(evidence)
        placements |= DirectoryPlacer(evidence, members, directory_clusters).place()
        evidence = _with_placements(evidence, placements)
    return evidence, placements


def _with_placements(evidence: Evidence, placements: dict[int, Placement]) -> Evidence:
    chains = {offset: placement.chain for offset, placement in placements.items()}
    return Evidence(evidence.volume.with_directories(chains))
