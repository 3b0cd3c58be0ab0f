"""How a volume's space is used, and what other cluster sizes would waste."""

from typing import NamedTuple

import numpy as np

from fatview.disk.cluster_map import NOBODY, ClusterMap, Integers, State
from fatview.disk.volume import Volume
from fatview.progress import Progress, current_progress
from fatview.text import count, human_size

# 512 bytes to 128 KiB.
_USUAL_CLUSTER_SIZES = tuple(512 << power for power in range(9))
_BAR_WIDTH = 24


class Space(NamedTuple):
    """Sizes are bytes."""

    capacity: int
    used: int
    free: int
    bad: int
    lost: int
    directories: int
    files: int
    file_bytes: int
    slack: int
    fragmented_files: int
    fragments: int
    free_runs: int
    largest_free_run: int
    # The slack that the same files would have, by cluster size.
    slack_by_cluster_size: dict[int, int]


def measure(volume: Volume, progress: Progress = current_progress) -> Space:
    cluster_map = volume.cluster_map(progress)
    cluster_size = volume.cluster_size
    entry_index = cluster_map.entry_index
    file_sizes = entry_index.size[entry_index.is_file]
    pieces = _pieces_by_owner(cluster_map)[entry_index.is_file]
    free_first, free_last = cluster_map.free_runs(volume.last_cluster)
    possible_sizes = sorted(size for size in {*_USUAL_CLUSTER_SIZES, cluster_size} if size >= volume.sector_size)
    slack_by_cluster_size = {size: int((-file_sizes % size).sum()) for size in possible_sizes}
    return Space(
        capacity=volume.clusters * cluster_size,
        used=(cluster_map.total(State.FILE) + cluster_map.total(State.DIRECTORY)) * cluster_size,
        free=(volume.clusters - cluster_map.used_clusters) * cluster_size,
        bad=cluster_map.total(State.BAD) * cluster_size,
        lost=cluster_map.total(State.LOST) * cluster_size,
        directories=int(entry_index.is_directory.sum()) - 1,  # Without the root.
        files=len(file_sizes),
        file_bytes=int(file_sizes.sum()),
        slack=slack_by_cluster_size[cluster_size],
        fragmented_files=int((pieces > 1).sum()),
        fragments=int(pieces[pieces > 1].sum()),
        free_runs=len(free_first),
        largest_free_run=int((free_last - free_first + 1).max(initial=0)) * cluster_size,
        slack_by_cluster_size=slack_by_cluster_size,
    )


def _pieces_by_owner(cluster_map: ClusterMap) -> Integers:
    """For each member of the entry index. The map may hold one piece as several runs."""
    owners = cluster_map.owner_index
    lengths = cluster_map.last - cluster_map.first + 1
    has_same_owner = owners[1:] == owners[:-1]
    follows_on_disk = cluster_map.first[1:] == cluster_map.last[:-1] + 1
    follows_in_file = cluster_map.position[1:] == cluster_map.position[:-1] + lengths[:-1]
    begins_piece = owners != NOBODY
    begins_piece[1:] &= ~(has_same_owner & follows_on_disk & follows_in_file)
    return np.bincount(owners[begins_piece], minlength=len(cluster_map.entry_index.size))


def summary_rows(space: Space) -> list[tuple[str, str, str]]:
    """Name, amount, remark."""

    def share(size: int) -> str:
        return f"{size / space.capacity:.1%} of {human_size(space.capacity)}"

    held = f"{count(space.files, 'file')} and {count(space.directories, 'directory', 'directories')}"
    free_runs = f"in {count(space.free_runs, 'run')}, the largest {human_size(space.largest_free_run)}"
    pieces = f"in {count(space.fragments, 'piece')}" if space.fragments else ""
    rows = [
        ("used", human_size(space.used), f"{share(space.used)}; {held}"),
        ("free", human_size(space.free), free_runs),
        ("slack", human_size(space.slack), f"behind the {human_size(space.file_bytes)} that the files hold"),
        ("fragmented", count(space.fragmented_files, "file"), pieces),
    ]
    for name, size in (("bad", space.bad), ("lost", space.lost)):
        if size:
            rows.append((name, human_size(size), share(size)))
    return rows


def waste_rows(space: Space, cluster_size: int) -> list[tuple[str, str, str]]:
    """Cluster size, slack, and a bar for the share of the files' space that it would be."""
    rows = []
    for size, slack in space.slack_by_cluster_size.items():
        share = slack / max(slack + space.file_bytes, 1)
        bar = ("█" * round(_BAR_WIDTH * share)).ljust(_BAR_WIDTH, "·")
        marker = "  ← now" if size == cluster_size else ""
        rows.append((human_size(size), human_size(slack), f"{bar} {share:4.0%}{marker}"))
    return rows
