"""Laying out the files whose content tells nothing: by their chains where those survive, and else by guessing."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.burial import lay_out_with_burials
from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Entry
from fatview.disk.file_guesser import guess_files
from fatview.disk.file_signs import FileSigns
from fatview.disk.free_space import FreeSpace
from fatview.disk.recovery import Recovery, overwritten, still_allocated
from fatview.progress import Progress

if TYPE_CHECKING:
    from fatview.disk.volume import Volume

# The chain that an entry or an old FAT states for a file, if it has the file's length.
StatedChain = Callable[[Entry], Chain | None]


def lay_out_silent_files(
    volume: "Volume", space: FreeSpace, files: Sequence[Entry], stated_chain: StatedChain, progress: Progress
) -> dict[int, Recovery]:
    """By the offsets of their entries. Entries in use come first, since none of them lies under another."""
    chains = {entry.offset: stated_chain(entry) for entry in files}
    lay_out = partial(_lay_out, volume, chains, progress)
    recoveries = lay_out(space, [entry for entry in files if not entry.deleted])
    deleted = [entry for entry in files if entry.deleted]
    chainless = [entry for entry in deleted if chains[entry.offset] is None]
    return recoveries | lay_out_with_burials(volume, space, deleted, chainless, lay_out)


def _lay_out(
    volume: "Volume", chains: dict[int, Chain | None], progress: Progress, space: FreeSpace, files: Sequence[Entry]
) -> dict[int, Recovery]:
    """The youngest file has its clusters first. `chains` are by the offsets of the entries."""
    recoveries = {}
    chainless = []
    # Less what younger files are known to have written, also where they are overwritten themselves.
    untouched = space.copy()
    # A renamed or moved file leaves a deleted entry for the very same data.
    by_data: dict[tuple[int, int, int], Recovery] = {}
    for index, entry in enumerate(FileSigns(volume).youngest_first(files)):
        progress(index, len(files))
        chain = chains[entry.offset]
        if chain is None:
            chainless.append(entry)
            untouched.claim_what_is_left([Run(entry.first_cluster, 1)])
            continue
        data = (entry.first_cluster, entry.size, entry.modified_bits)
        if data not in by_data:
            recovery = still_allocated(volume, entry, chain) or judge_chain(chain, untouched)
            by_data[data] = recovery
            untouched.claim_what_is_left(chain.runs)
            if recovery.certainty != "overwritten":
                space.claim_what_is_left(chain.runs)
        recoveries[entry.offset] = by_data[data]
    return recoveries | guess_files(volume, space, chainless, progress)


def judge_chain(chain: Chain, space: FreeSpace) -> Recovery:
    intact_clusters = 0
    for run in chain.runs:
        free_clusters = min(space.length_at(run.first), run.clusters)
        intact_clusters += free_clusters
        if free_clusters < run.clusters:
            why = f"its cluster {run.first + free_clusters:,} has been used since"
            return overwritten(why, chain.part(0, intact_clusters))
    if len(chain.runs) > 1:
        why = "it was in pieces; the FAT still holds a chain of its length"
        return Recovery(Chain(chain.runs, Ending.GUESS), "guessed", why)
    return Recovery(chain, "contiguous", "its clusters lie in a row and are all free")
