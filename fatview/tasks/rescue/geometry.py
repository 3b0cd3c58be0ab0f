"""Working out where old volumes' clusters lay, by vote, with no boot sector.

A '.' entry ties a cluster's number to an offset. So does a file's entry whose extension and first cluster meet a
signature, and a directory's entry whose first cluster meets slots. A grid explains the blocks whose ties it fits.
Where those are too few, the places at which files end decide.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fatview.content.format import Format
from fatview.content.formats import formats_named
from fatview.disk.cluster_map import Integers
from fatview.disk.entry import Slots, root_entry
from fatview.disk.model import Extent
from fatview.disk.remains import CLUSTER_SIZES, Grid
from fatview.progress import Progress
from fatview.storage.snapshot import Snapshot
from fatview.structures.fat import FIRST_CLUSTER
from fatview.tasks.rescue.file_ends import Probe, count_true_ends, grids_by_ends, probes_of
from fatview.tasks.rescue.sweep import Block, Traces
from fatview.units import ceil_div

# A block's first entries are enough to tell its grid.
_SAMPLE_SIZE = 4096
_MOST_PAIRS = 500_000
_MOST_VOTERS = 96
_GRIDS_TRIED = 12
# Among millions of pairings, two may agree by chance. A grid that the disk still has needs only one tie.
_LEAST_TIES = 3
_MOST_GENERATIONS = 16
# Of the blocks that no vote explains, so many are searched for a grid of their own.
_MOST_BLOCKS_PROBED = 24
# Twice what the usual root directory of FAT12 and FAT16 takes.
LARGEST_FIXED_ROOT_SIZE = 32 << 10


class Generation(NamedTuple):
    grid: Grid
    blocks: list[Block]
    ties: int


class _Witness(NamedTuple):
    block: Block
    own_cluster: int | None
    # First clusters, each with the formats that its name stands for; none for a directory.
    leads: list[tuple[int, list[Format]]]
    probes: list[Probe]
    has_entries: bool
    stated_grids: list[Grid]


def find_generations(
    snapshot: Snapshot, traces: Traces, blocks: Sequence[Block], known: Sequence[Grid], progress: Progress
) -> list[Generation]:
    """`known` are the grids of the volumes that the disk has now."""
    witnesses = []
    for index, block in enumerate(blocks):
        progress(index, len(blocks))
        witnesses.append(_witness(snapshot, block))
    stated = [_best_by_ends(snapshot, root.stated_grids, witnesses) for root in witnesses if root.stated_grids]
    known = list(dict.fromkeys([*known, *stated]))
    vote = _Vote(traces, [witness for witness in witnesses if witness.has_entries])
    generations: list[Generation] = []
    while len(generations) < _MOST_GENERATIONS and (generation := vote.next_generation(known, progress)):
        generations.append(generation)
    tied = {block for generation in generations for block in generation.blocks}
    untied = [witness for witness in witnesses if witness.block not in tied]
    grids = [*(generation.grid for generation in generations), *known]
    for grid in _more_grids(snapshot, untied, grids, progress):
        ends = [_true_ends(snapshot, witness, grid) for witness in untied]
        if members := [witness.block for witness, count in zip(untied, ends, strict=True) if count]:
            generations.append(Generation(grid, members, sum(ends)))
        untied = [witness for witness, count in zip(untied, ends, strict=True) if not count]
    for witness in untied:
        _add_untied(snapshot, witness, generations, known)
    for generation in generations:
        generation.blocks.sort(key=lambda block: block.offset)
    return generations


def _witness(snapshot: Snapshot, block: Block) -> _Witness:
    data = snapshot.read(block.offset, min(block.size, _SAMPLE_SIZE))
    entries = block.dialect.parse(root_entry(0), Slots([Extent(block.offset, len(data))], data), "cp437", None).children
    dots = block.dialect.dots(data)
    with_data = [entry for entry in entries if entry.first_cluster >= FIRST_CLUSTER]
    leads = [(entry.first_cluster, formats_named(entry.name) if entry.kind == "file" else []) for entry in with_data]
    telling = [lead for lead, entry in zip(leads, with_data, strict=True) if lead[1] or entry.kind == "dir"]
    return _Witness(
        block=block,
        own_cluster=dots.own_cluster if dots else None,
        leads=telling,
        probes=probes_of(entries),
        has_entries=bool(entries or dots),
        stated_grids=block.dialect.grids_of_root(snapshot, block.offset, data),
    )


def _more_grids(
    snapshot: Snapshot, witnesses: Sequence[_Witness], grids: Sequence[Grid], progress: Progress
) -> list[Grid]:
    """For the blocks whose files end on none of `grids`."""
    probed = _some_with_files(witnesses)
    found: list[Grid] = []
    # More files give a surer grid, which may explain the others.
    for index, witness in enumerate(sorted(probed, key=lambda witness: -len(witness.probes))):
        progress(index, len(probed))
        if not any(_true_ends(snapshot, witness, grid) for grid in [*grids, *found]):
            rivals = grids_by_ends(snapshot, witness.block, witness.own_cluster, witness.probes)
            if rivals:
                found.append(_best_by_ends(snapshot, rivals, probed))
    return found


def _some_with_files(witnesses: Sequence[_Witness]) -> list[_Witness]:
    with_files = [witness for witness in witnesses if witness.probes]
    return with_files[:: max(1, ceil_div(len(with_files), _MOST_BLOCKS_PROBED))]


def _best_by_ends(snapshot: Snapshot, rivals: Sequence[Grid], witnesses: Sequence[_Witness]) -> Grid:
    probed = _some_with_files(witnesses)
    return max(rivals, key=lambda grid: sum(_true_ends(snapshot, witness, grid) for witness in probed))


def _true_ends(snapshot: Snapshot, witness: _Witness, grid: Grid) -> int:
    return count_true_ends(snapshot, grid, witness.probes) if _may_lie_on(witness, grid) else 0


def _may_lie_on(witness: _Witness, grid: Grid) -> bool:
    block = witness.block
    if block.dialect is not grid.dialect or block.offset < grid.data_offset - LARGEST_FIXED_ROOT_SIZE:
        return False
    return witness.own_cluster is None or grid.offset_of(witness.own_cluster) == block.offset


def _add_untied(snapshot: Snapshot, witness: _Witness, generations: list[Generation], known: Sequence[Grid]) -> None:
    """A block that names no known format goes with the strongest grid that it fits, unless its files' ends tell."""
    by_grid = {generation.grid: generation for generation in generations}
    by_grid |= {grid: Generation(grid, [], 0) for grid in known if grid not in by_grid}
    possible = [generation for generation in by_grid.values() if _may_lie_on(witness, generation.grid)]
    fitting = [generation for generation in possible if _fits(witness.block, generation)]
    if len(fitting) != 1:
        ends = {generation.grid: _true_ends(snapshot, witness, generation.grid) for generation in possible}
        if any(ends.values()):
            fitting = [by_grid[max(ends, key=ends.__getitem__)]]
    if fitting:
        if not fitting[0].blocks:
            generations.append(fitting[0])
        fitting[0].blocks.append(witness.block)


def _fits(block: Block, generation: Generation) -> bool:
    is_fixed_root = block.offset < generation.grid.data_offset and generation.ties > 0
    return is_fixed_root or generation.grid.is_cluster_start(block.offset)


class _Vote:
    def __init__(self, traces: Traces, witnesses: list[_Witness]) -> None:
        self._signatures = traces.signatures
        self._block_offsets = {block.offset for block in traces.blocks}
        self._unexplained = witnesses
        offsets: dict[Format | None, list[int]] = defaultdict(list)
        offsets[None] = sorted(self._block_offsets)
        for offset, format in traces.signatures.items():
            offsets[format].append(offset)
        # Under None, the blocks.
        self._targets = {format: np.array(found, np.int64) for format, found in offsets.items()}

    def next_generation(self, known: Sequence[Grid], progress: Progress) -> Generation | None:
        """The grid that explains most of what is still unexplained."""
        grid = self._strongest([*known, *self._by_dots()], known)
        leads = sum(len(witness.leads) for witness in self._unexplained)
        # Pairing entries with signatures is the costly way, so it is skipped where the dots explain most.
        if grid is None or 2 * self._total_ties(grid) < leads:
            grid = self._strongest([*filter(None, [grid]), *self._by_leads(progress)], known)
        if grid is None:
            return None
        ties = [self._ties(witness, grid) for witness in self._unexplained]
        blocks = [witness.block for witness, count in zip(self._unexplained, ties, strict=True) if count]
        self._unexplained = [witness for witness, count in zip(self._unexplained, ties, strict=True) if not count]
        return Generation(grid, blocks, sum(ties))

    def _strongest(self, grids: Sequence[Grid], known: Sequence[Grid]) -> Grid | None:
        totals = {grid: self._total_ties(grid) for grid in dict.fromkeys(grids)}
        enough = [grid for grid, total in totals.items() if total >= (1 if grid in known else _LEAST_TIES)]
        enough.sort(key=totals.__getitem__, reverse=True)
        return next((grid for grid in enough if grid in known or self._has_firm_tie(grid)), None)

    def _has_firm_tie(self, grid: Grid) -> bool:
        """Directories may lie at even steps, so that a shifted grid leads from many of them to others."""
        return any(
            witness.own_cluster is not None
            or any(self._signatures.get(grid.offset_of(cluster)) in formats for cluster, formats in witness.leads)
            for witness in self._unexplained
            if _may_lie_on(witness, grid)
        )

    def _total_ties(self, grid: Grid) -> int:
        return sum(self._ties(witness, grid) for witness in self._unexplained)

    def _ties(self, witness: _Witness, grid: Grid) -> int:
        if not _may_lie_on(witness, grid):
            return 0
        ties = int(witness.own_cluster is not None)
        for cluster, formats in witness.leads:
            offset = grid.offset_of(cluster)
            ties += self._signatures.get(offset) in formats if formats else offset in self._block_offsets
        return ties

    def _by_dots(self) -> list[Grid]:
        votes: Counter[Grid] = Counter()
        dotted = [(witness.own_cluster, witness.block) for witness in self._unexplained if witness.own_cluster]
        for (cluster, block), (next_cluster, next_block) in pairwise(dotted):
            size, rest = divmod(next_block.offset - block.offset, (next_cluster - cluster) or 1)
            if not rest and size in CLUSTER_SIZES:
                votes[Grid(block.dialect, block.offset - (cluster - FIRST_CLUSTER) * size, size)] += 1
        grids = [grid for grid, _ in votes.most_common(_GRIDS_TRIED)]
        if dotted and not grids:
            cluster, block = dotted[0]
            sizes = CLUSTER_SIZES
            grids = [Grid(block.dialect, block.offset - (cluster - FIRST_CLUSTER) * size, size) for size in sizes]
        return [grid for grid in grids if grid.data_offset >= 0]

    def _by_leads(self, progress: Progress) -> Iterator[Grid]:
        for dialect in {witness.block.dialect for witness in self._unexplained}:
            witnesses = [witness for witness in self._unexplained if witness.block.dialect is dialect]
            clusters, offsets = self._pairs(witnesses)
            latest_start = max(witness.block.offset for witness in witnesses) + LARGEST_FIXED_ROOT_SIZE
            votes: Counter[Grid] = Counter()
            for index, size in enumerate(CLUSTER_SIZES):
                progress(index, len(CLUSTER_SIZES))
                starts = offsets - (clusters - FIRST_CLUSTER) * size
                starts, counts = np.unique(starts[(starts >= 0) & (starts <= latest_start)], return_counts=True)
                for best in np.argsort(-counts, kind="stable")[:_GRIDS_TRIED]:
                    votes[Grid(dialect, int(starts[best]), size)] = int(counts[best])
            yield from (grid for grid, _ in votes.most_common(_GRIDS_TRIED))

    def _pairs(self, witnesses: Sequence[_Witness]) -> tuple[Integers, Integers]:
        """Some entries' first clusters, each paired with every offset that it may stand for."""
        leads = {cluster: formats for witness in witnesses for cluster, formats in witness.leads}
        targets = [
            (cluster, self._targets[format])
            for cluster, formats in leads.items()
            for format in (*formats,) or (None,)
            if format in self._targets
        ]
        if not targets:
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        usual_count = sum(len(offsets) for _, offsets in targets) // len(targets) + 1
        voters = min(_MOST_VOTERS, max(2 * _LEAST_TIES, _MOST_PAIRS // usual_count))
        chosen = targets[:: max(1, len(targets) // voters)]
        clusters = np.concatenate([np.full(len(offsets), cluster, np.int64) for cluster, offsets in chosen])
        return clusters, np.concatenate([offsets for _, offsets in chosen])
