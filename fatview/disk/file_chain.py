"""The best chain for a live file, without weighing a whole large volume for a file that shows no sign of damage."""

from bisect import bisect_left
from typing import TYPE_CHECKING

from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Entry

if TYPE_CHECKING:
    from fatview.disk.volume import Volume

# Every FAT12 and FAT16 volume, and others whose claims are weighed without a wait that one would notice.
_MOST_CLUSTERS_ALWAYS_WEIGHED = 1 << 17
# Each run costs several reads. With more, weighing the volume is no slower.
_MOST_RUNS_INSPECTED = 4096


def best_chain(volume: "Volume", entry: Entry) -> tuple[Chain, str]:
    """The chain, and why it is in doubt if it is."""
    stated = volume.chain_of(entry)
    # The claims themselves rest on the system files.
    if entry.kind != "file":
        return stated, ""
    is_weighing_slow = volume.cache.claims is None and volume.clusters > _MOST_CLUSTERS_ALWAYS_WEIGHED
    if is_weighing_slow and not volume.is_found and _looks_sound(volume, entry, stated):
        return stated, ""
    return volume.claims().reading(entry)


def _looks_sound(volume: "Volume", entry: Entry, chain: Chain) -> bool:
    """By all that lies near. Only a cross-link of just the right length, with a file elsewhere, escapes this."""
    if not entry.size:
        return not entry.first_cluster
    fits = chain.ending == Ending.END and chain.clusters == volume.clusters_for(entry.size)
    if not fits or len(chain.runs) > _MOST_RUNS_INSPECTED:
        return False
    return all(_is_run_sound(volume, run) for run in chain.runs) and not _meets_sibling(volume, entry, chain)


def _is_run_sound(volume: "Volume", run: Run) -> bool:
    fat = volume.fat
    if volume.is_free(run.first) or volume.is_free(run.last):
        return False
    # Another chain runs straight on into it.
    if fat.value(run.first - 1) == run.first:
        return False
    return len({fat.copy_at(offset).raw(run.first, run.clusters) for offset in fat.offsets}) == 1


def _meets_sibling(volume: "Volume", entry: Entry, chain: Chain) -> bool:
    """Whether another entry of its directory begins in its chain, or just before it and reaches in without the FAT."""
    siblings = volume.tree.listing(volume.tree.parent_of(entry)).in_cluster_order
    for run in chain.runs:
        start = bisect_left(siblings, run.first, key=_first_cluster)
        end = bisect_left(siblings, run.last + 1, key=_first_cluster)
        if any(sibling.offset != entry.offset for sibling in siblings[start:end]):
            return True
        before = siblings[start - 1] if start else None
        if before and before.is_contiguous and volume.stated_chain(before).touches(run.first, run.last):
            return True
    return False


def _first_cluster(entry: Entry) -> int:
    return entry.first_cluster
