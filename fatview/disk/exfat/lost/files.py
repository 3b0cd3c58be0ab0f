"""Dividing clusters that no entry leads to into the files that they probably were."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.claims import RunSet
from fatview.disk.cluster_map import Integers, Mask
from fatview.disk.exfat.cluster_map import fat_values
from fatview.disk.exfat.cluster_set import ClusterSet
from fatview.disk.exfat.lost.sampling import Samples, has_only_seen_ends, is_blank
from fatview.structures.fat import FIRST_CLUSTER

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume

# Files begin or end with blank clusters now and then. More than this is free space that the bitmap has wrong.
_MOST_BLANK_SIZE_AT_AN_END = 1 << 20
# On a small volume, that much may be all the room there is.
_MOST_BLANK_SHARE_AT_AN_END = 1 / 16


class LostFiles(NamedTuple):
    chains: list[Chain]
    # Every byte of these has been read, and is blank.
    blank_runs: list[Run]


def surviving_chains(volume: "ExfatVolume", clusters: ClusterSet) -> list[Chain]:
    """The whole FAT chains that keep within these clusters, and that no other one of them leads into."""
    sources, targets = fat_values(volume, RunSet.of(clusters))
    leads_on = (targets >= FIRST_CLUSTER) & (targets <= volume.last_cluster)
    is_linked = leads_on | (targets == volume.fat.end_mark)
    heads = np.setdiff1d(sources[is_linked], targets[leads_on])
    is_alone = np.isin(heads, sources[~leads_on])
    chains = [Chain([Run(first, 1)], Ending.END) for first in heads[is_alone].tolist()]
    left = ClusterSet(clusters)
    for first in heads[~is_alone].tolist():
        if (volume.fat.value(first) or 0) not in left:
            continue
        chain = volume.fat.chain(first)
        if chain.ending == Ending.END and left.has_all(chain.runs):
            left.remove(chain.runs)
            chains.append(chain)
    return chains


def divide_lost(volume: "ExfatVolume", lost: ClusterSet, samples: Samples, *, follows_fat: bool = True) -> LostFiles:
    """`samples` are those of the lost clusters."""
    surviving = surviving_chains(volume, lost) if follows_fat else []
    # An erased FAT makes every cluster a chain of its own.
    chains = [chain for chain in surviving if chain.clusters > 1 and _is_one_file(chain, samples)]
    files = LostFiles([], [])
    for chain in chains:
        if all(_is_wholly_blank(volume, run, samples) for run in chain.runs):
            files.blank_runs.extend(chain.runs)
        else:
            files.chains.append(chain)
    is_chained = np.zeros(len(samples.clusters), np.bool_)
    for run in (run for chain in chains for run in chain.runs):
        is_chained[_rows_of(run, samples)] = True
    rest = Samples._make(column[~is_chained] for column in samples)
    for piece in _pieces(rest):
        data, blank_runs = _without_blank_ends(volume, piece, rest)
        files.chains.extend(Chain([run], Ending.END) for run in data)
        files.blank_runs.extend(blank_runs)
    files.chains.sort(key=lambda chain: chain.runs[0])
    return files


def _rows_of(run: Run, samples: Samples) -> slice:
    start = int(samples.clusters.searchsorted(run.first))
    return slice(start, start + run.clusters)


def _is_one_file(chain: Chain, samples: Samples) -> bool:
    """Deleting leaves a chain in the FAT, and files that need none may have been written over it since."""
    first_row = _rows_of(chain.runs[0], samples).start
    signature_count = sum(int(samples.has_signature[_rows_of(run, samples)].sum()) for run in chain.runs)
    return bool(samples.has_padded_signature[first_row]) or signature_count == int(samples.has_signature[first_row])


def _is_wholly_blank(volume: "ExfatVolume", run: Run, samples: Samples) -> bool:
    seems_blank = bool(samples.seems_blank[_rows_of(run, samples)].all())
    return seems_blank and (not has_only_seen_ends(volume) or is_blank(volume, run))


def _pieces(samples: Samples) -> Iterator[Run]:
    """A file begins behind a gap, at a signature, or with data right behind another's slack."""
    clusters = samples.clusters
    is_sure_start = samples.has_signature | (np.diff(clusters, prepend=0) != 1)
    follows_slack = np.roll(samples.ends_in_slack, 1) & ~samples.begins_with_zero & ~samples.seems_blank
    is_in_padded_file = samples.has_padded_signature[_latest(is_sure_start)]
    starts = np.flatnonzero(is_sure_start | (follows_slack & ~is_in_padded_file))
    lengths = np.diff(starts, append=len(clusters))
    return map(Run, clusters[starts].tolist(), lengths.tolist())


def _latest(is_chosen: Mask) -> Integers:
    """For each row, the last chosen row up to it."""
    return np.maximum.accumulate(np.where(is_chosen, np.arange(len(is_chosen)), 0))


def _without_blank_ends(volume: "ExfatVolume", piece: Run, samples: Samples) -> tuple[list[Run], list[Run]]:
    """What is kept of it, if anything; and what is blank."""
    seems_blank = samples.seems_blank[_rows_of(piece, samples)].tobytes()
    if 0 not in seems_blank:
        return ([], [piece]) if _is_wholly_blank(volume, piece, samples) else ([piece], [])
    front = Run(piece.first, seems_blank.index(0))
    data_end = piece.first + seems_blank.rindex(0) + 1
    back = Run(data_end, piece.last + 1 - data_end)
    most_clusters = min(_MOST_BLANK_SIZE_AT_AN_END / volume.cluster_size, _MOST_BLANK_SHARE_AT_AN_END * volume.clusters)
    long_ends = (run for run in (front, back) if run.clusters > most_clusters)
    blank_runs = [run for run in long_ends if _is_wholly_blank(volume, run, samples)]
    return list(ClusterSet([piece]).without(blank_runs)), blank_runs
