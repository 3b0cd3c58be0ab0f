"""The claims on an exFAT volume's clusters."""

from typing import TYPE_CHECKING

import numpy as np

from fatview.disk.claims import Basis, Claims, Placement
from fatview.disk.exfat.listing import stored_size
from fatview.progress import Progress

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume


def weigh_claims(volume: "ExfatVolume", progress: Progress) -> Claims:
    cluster_map = volume.cluster_map(progress)
    is_sound = cluster_map.is_sound(volume.cluster_size)
    first_shared = {overlap.member: overlap.cluster for overlap in cluster_map.overlaps}
    placements = {}
    for member in np.flatnonzero(~is_sound).tolist():
        entry = cluster_map.entries[member]
        chain = cluster_map.chains[member]
        needed = chain.clusters if entry.is_root else volume.clusters_for(stored_size(entry))
        chain = chain.part(0, needed)
        own_clusters = chain.index_of(first_shared[member]) if member in first_shared else None
        if own_clusters is not None:
            placements[entry.offset] = Placement(chain, Basis.SHARED, chain.clusters - own_clusters)
        else:
            placements[entry.offset] = Placement(chain, Basis.STATED if chain.clusters == needed else Basis.SHORT)
    return Claims(volume.patched(()), is_sound, placements)
