"""What is left of a deleted file or directory. docs/recovery.md gives the rules in words."""

from typing import TYPE_CHECKING, Literal, NamedTuple

from fatview.disk.chain import NO_CHAIN, Chain, Ending
from fatview.disk.entry import Entry

if TYPE_CHECKING:
    from fatview.disk.volume import Volume

Certainty = Literal["contiguous", "guessed", "overwritten"]
# Times are compared without their steps of 10 ms, since FAT's modification time has none.
_FINE_TIME_BITS = 8


class Recovery(NamedTuple):
    chain: Chain
    certainty: Certainty
    why: str


def overwritten(why: str, readable: Chain = NO_CHAIN) -> Recovery:
    return Recovery(Chain(readable.runs, Ending.OVERWRITTEN), "overwritten", why)


def still_allocated(volume: "Volume", entry: Entry, chain: Chain) -> Recovery | None:
    """Where only the entry was hit, as by a stray end mark or half a delete, its chain is whole and lost."""
    from fatview.disk.cluster_map import State

    if chain.ending != Ending.END or chain.clusters != volume.clusters_for(entry.size):
        return None
    run_ends = (cluster for run in chain.runs for cluster in (run.first, run.last))
    if all(volume.cluster_map().state_of(cluster) == State.LOST for cluster in run_ends):
        return Recovery(chain, "guessed", "a chain of its length is still allocated there, and no live entry has it")
    return None


def born(entry: Entry) -> int:
    """When it came to this volume, as a number to compare."""
    return (entry.created_bits or entry.modified_bits) >> _FINE_TIME_BITS


def last_written(entry: Entry) -> int:
    # A copy keeps its original's modification time, which may be long before it came to this volume.
    return max(entry.created_bits, entry.modified_bits) >> _FINE_TIME_BITS
