"""In how many pieces the files lie. Imports numpy, so it is loaded only when needed."""

import numpy as np

from fatview.disk.cluster_map import NOBODY, ClusterMap


def fragment_counts(cluster_map: ClusterMap, cluster_size: int) -> dict[int, int]:
    """By the offset of the entry, for the sound files."""
    owners = cluster_map.owner_index
    lengths = cluster_map.last - cluster_map.first + 1
    # The map may hold one piece as several runs.
    goes_on = np.zeros(len(owners), np.bool_)
    goes_on[1:] = (
        (owners[1:] == owners[:-1])
        & (cluster_map.first[1:] == cluster_map.last[:-1] + 1)
        & (cluster_map.position[1:] == cluster_map.position[:-1] + lengths[:-1])
    )
    members = cluster_map.entry_index
    counts = np.bincount(owners[~goes_on & (owners != NOBODY)], minlength=len(members.offset))
    is_counted = cluster_map.is_sound(cluster_size) & members.is_file
    return dict(zip(members.offset[is_counted].tolist(), counts[is_counted].tolist(), strict=True))
