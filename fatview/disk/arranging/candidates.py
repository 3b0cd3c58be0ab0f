"""The layouts that a file in pieces may have, the likeliest first.

A driver takes the next free cluster, so a file fills one hole after another. But a hole of today may not have been one
then, and two holes that lie side by side look like one.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

from fatview.disk.chain import Run

# The subsets of more holes than this are too many to look through.
_MOST_HOLES_BETWEEN = 12


def filling_holes(head: Run, holes: Sequence[Run], clusters: int) -> Iterator[list[Run]]:
    """Each hole is filled or left out. Those that leave out fewest come first."""
    if head.clusters < clusters:
        for skips in range(len(holes)):
            for rest in _filling(holes, 0, clusters - head.clusters, skips):
                yield [head, *rest]


def _filling(holes: Sequence[Run], index: int, clusters: int, skips: int) -> Iterator[list[Run]]:
    if index + skips >= len(holes):
        return
    hole = holes[index]
    if hole.clusters < clusters:
        for rest in _filling(holes, index + 1, clusters - hole.clusters, skips):
            yield [hole, *rest]
    elif not skips:
        yield [Run(hole.first, clusters)]
    if skips:
        yield from _filling(holes, index + 1, clusters, skips - 1)


def between_ends(
    head: Run, holes: Sequence[Run], tail: Run, clusters: int, foreign_starts: Collection[int]
) -> Iterator[tuple[list[Run], bool]]:
    """For a file that ends where `tail` does: each layout, and whether it has a part of a hole.

    The file's length says how large that part is. The holes at `foreign_starts` begin with another file's data.
    """
    holes = holes[:_MOST_HOLES_BETWEEN]
    choices = [[head, *chosen, tail] for count in range(len(holes) + 1) for chosen in combinations(holes, count)]
    excesses = [sum(run.clusters for run in runs) - clusters for runs in choices]
    for runs, excess in zip(choices, excesses, strict=True):
        if not excess and not any(run.first in foreign_starts for run in runs[1:]):
            yield runs, False
    for runs, excess in zip(choices, excesses, strict=True):
        if excess > 0:
            for trimmed in _trimmed(runs, excess):
                if not any(run.first in foreign_starts for run in trimmed[1:]):
                    yield trimmed, True


def in_two_pieces(head: Run, tail: Run, clusters: int) -> Iterator[list[Run]]:
    """Some of `head` from its start, and the rest from the end of `tail`. Each may hold other files' data besides."""
    for head_clusters in range(min(head.clusters, clusters - 1), max(0, clusters - tail.clusters - 1), -1):
        rest = clusters - head_clusters
        if tail.last - rest + 1 not in range(head.first, head.first + head_clusters + 1):
            yield [Run(head.first, head_clusters), Run(tail.last - rest + 1, rest)]


def _trimmed(runs: list[Run], excess: int) -> Iterator[list[Run]]:
    for index, run in enumerate(runs):
        if run.clusters > excess:
            if index > 0:
                yield [*runs[:index], Run(run.first + excess, run.clusters - excess), *runs[index + 1 :]]
            if index < len(runs) - 1:
                yield [*runs[:index], Run(run.first, run.clusters - excess), *runs[index + 1 :]]
