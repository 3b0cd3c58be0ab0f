"""How a volume's space is used, and what other cluster sizes would waste."""

from typing import NamedTuple

import numpy as np

from fatview.disk.cluster_map import NOBODY, State
from fatview.disk.volume import Volume
from fatview.progress import Progress, current_progress
from fatview.text import count, human_size

_USUAL_CLUSTER_SIZES = tuple(512 << power for power in range(9))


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
    cluster_map, size = volume.cluster_map(progress), volume.cluster_size
    entry_index = cluster_map.entry_index
    sizes = entry_index.size[entry_index.is_file]
    owners, lengths = cluster_map.owner_index, cluster_map.last - cluster_map.first + 1
    begins_piece = owners != NOBODY
    adjoins = (cluster_map.first[1:] == cluster_map.last[:-1] + 1) & (
        cluster_map.position[1:] == cluster_map.position[:-1] + lengths[:-1]
    )
    begins_piece[1:] &= ~(adjoins & (owners[1:] == owners[:-1]))
    pieces = np.bincount(owners[begins_piece], minlength=len(entry_index.size))[entry_index.is_file]
    free_first, free_last = cluster_map.free_runs(volume.last_cluster)
    waste = {
        each: int((-sizes % each).sum()) for each in sorted({*_USUAL_CLUSTER_SIZES, size}) if each >= volume.sector_size
    }
    return Space(
        capacity=volume.clusters * size,
        used=(cluster_map.total(State.FILE) + cluster_map.total(State.DIRECTORY)) * size,
        free=(volume.clusters - cluster_map.used_clusters) * size,
        bad=cluster_map.total(State.BAD) * size,
        lost=cluster_map.total(State.LOST) * size,
        directories=int(entry_index.is_directory.sum()) - 1,
        files=len(sizes),
        file_bytes=int(sizes.sum()),
        slack=waste[size],
        fragmented_files=int((pieces > 1).sum()),
        fragments=int(pieces[pieces > 1].sum()),
        free_runs=len(free_first),
        largest_free_run=int((free_last - free_first + 1).max(initial=0)) * size,
        slack_by_cluster_size=waste,
    )


def summary_rows(space: Space) -> list[tuple[str, str, str]]:
    def share(size: int) -> str:
        return f"{size / space.capacity:.1%} of {human_size(space.capacity)}"

    held = f"{count(space.files, 'file')} and {count(space.directories, 'directory', 'directories')}"
    rows = [
        ("used", human_size(space.used), f"{share(space.used)}; {held}"),
        (
            "free",
            human_size(space.free),
            f"in {count(space.free_runs, 'run')}, the largest {human_size(space.largest_free_run)}",
        ),
        ("slack", human_size(space.slack), f"behind the {human_size(space.file_bytes)} that the files hold"),
        (
            "fragmented",
            count(space.fragmented_files, "file"),
            f"in {count(space.fragments, 'piece')}" if space.fragments else "",
        ),
    ]
    return rows + [
        (name, human_size(size), share(size)) for name, size in (("bad", space.bad), ("lost", space.lost)) if size
    ]


def waste_rows(space: Space, cluster_size: int) -> list[tuple[str, str, str]]:
    """Cluster size, slack, and a bar for the share of the files' space that it would be."""
    rows = []
    for size, slack in space.slack_by_cluster_size.items():
        share = slack / max(slack + space.file_bytes, 1)
        bar = ("█" * round(24 * share)).ljust(24, "·")
        rows.append(
            (human_size(size), human_size(slack), f"{bar} {share:4.0%}" + ("  ← now" if size == cluster_size else ""))
        )
    return rows
