"""Videos that lie in pieces, or that took turns with others, put together by what their own indexes say.

1. `outlines` finds a video's index among the open clusters, and so learns what lies at each of its offsets.
2. `anchors` finds each cluster in which a frame begins.
3. `seams` shares out the clusters between those, for all the videos at once.
"""

from collections.abc import Callable, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from fatview.content.avi import AVI
from fatview.content.format import Format
from fatview.content.mp4 import MP4
from fatview.content.reassembly.anchors import anchor
from fatview.content.reassembly.outlines import Outline, outlines
from fatview.content.reassembly.seams import fill_gaps
from fatview.content.reassembly.space import Layout, LayoutSource, OpenSpace
from fatview.progress import Progress, current_progress, part_of

# Each index that proves to be another video's costs a whole search.
_MOST_OUTLINES = 8


class Wanted(NamedTuple):
    first_cluster: int
    # None for a file with no entry.
    size: int | None


class Assembled(NamedTuple):
    # The first cluster of each piece, and how many it has.
    runs: list[tuple[int, int]]
    size: int
    # The file validates, and its format fixes the clusters on both sides of every seam, and the last one.
    is_pinned: bool


def can_reassemble(file_format: Format) -> bool:
    return file_format in (MP4, AVI)


def reassemble(
    wanted: Sequence[Wanted],
    cluster_size: int,
    read: Callable[[int, int, int], bytes],
    open_runs: Sequence[tuple[int, int]],
    progress: Progress = current_progress,
) -> list[Assembled | None]:
    """None for a video whose index, or one of whose frames, is not among the open clusters.

    `read(cluster, skip, size)` is never asked to go past the cluster's end. No two results have a cluster in common.
    """
    space = OpenSpace(open_runs, cluster_size, read)
    first_places = [space.place_of(video.first_cluster) for video in wanted]
    space.taken.update(place for place in first_places if place is not None)
    anchoring_progress = part_of(progress, 0, 2)
    found: dict[int, Outline] = {}
    begun: set[int] = set()
    for number, (video, first_place) in enumerate(zip(wanted, first_places, strict=True)):
        anchoring_progress(number, len(wanted))
        if first_place is None or first_place in begun:
            continue
        for outline in islice(outlines(Layout.beginning_at(space, first_place), video.size), _MOST_OUTLINES):
            if anchor(outline, part_of(anchoring_progress, number, len(wanted))):
                space.taken.update(outline.layout.places.values())
                begun.add(first_place)
                found[number] = outline
                break
    fill_gaps(space, list(found.values()), part_of(progress, 1, 2))
    return [_assembled(found[number]) if number in found else None for number in range(len(wanted))]


def _assembled(outline: Outline) -> Assembled | None:
    layout = outline.layout
    count = outline.cluster_count
    if any(index not in layout.places for index in range(count)):
        return None
    clusters = [layout.space.cluster_at(layout.places[index]) for index in range(count)]
    seams = [index for index in range(1, count) if clusters[index] != clusters[index - 1] + 1]
    runs = [(clusters[start], end - start) for start, end in pairwise([0, *seams, count])]
    is_fixed = all(index - 1 in layout.proven for index in [*seams, count]) and layout.proven.issuperset(seams)
    is_pinned = is_fixed and outline.format.validate(LayoutSource(layout, outline.size)).is_sound
    return Assembled(runs, outline.size, is_pinned)
