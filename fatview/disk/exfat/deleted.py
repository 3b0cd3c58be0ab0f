"""What is left of an exFAT volume's deleted files. Their entries still say where most of them lay."""

from typing import TYPE_CHECKING

from fatview.disk.chain import Chain, Ending
from fatview.disk.entry import Entry
from fatview.disk.exfat.listing import stored_size
from fatview.disk.recovery import FileGuesser, FreeSpace, Recovery, last_written, overwritten, still_allocated
from fatview.disk.tree import DEEPEST_NESTING
from fatview.progress import Progress
from fatview.structures.exfat_directory import FILE, IN_USE, NAME, STREAM

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume


def find_recoveries(volume: "ExfatVolume", progress: Progress) -> dict[int, Recovery]:
    space, recoveries, files = FreeSpace(volume), {}, []
    waiting = [
        entry for listing in volume.cluster_map().listings.values() for entry in listing.children if entry.deleted
    ]
    while waiting:
        progress(0, 1)
        files += [entry for entry in waiting if entry.kind == "file"]
        directories, waiting = [entry for entry in waiting if entry.kind == "dir"], []
        for entry in sorted(directories, key=last_written, reverse=True):
            recovery = recoveries[entry.offset] = _directory(volume, entry, space)
            waiting += volume.tree.parse_directory(
                entry, volume.tree.read_slots(volume.extents(recovery.chain))
            ).children
    unknown, by_data = [], {}
    for index, entry in enumerate(sorted(files, key=last_written, reverse=True)):
        progress(index, len(files))
        if (chain := _surviving_chain(volume, entry)) is None:
            unknown.append(entry)
            continue
        # A renamed or moved file leaves a deleted entry for the very same data.
        data = (entry.first_cluster, entry.size, entry.modified_bits)
        if data not in by_data:
            by_data[data] = still_allocated(volume, entry, chain) or _claim(chain, space)
        recoveries[entry.offset] = by_data[data]
    guesser = FileGuesser(volume, space)
    guesser.guess(unknown, progress)
    return recoveries | guesser.recoveries


def _surviving_chain(volume: "ExfatVolume", entry: Entry) -> Chain | None:
    """Deleting clears the bitmap, and usually leaves the FAT as it was."""
    wanted = -(-stored_size(entry) // volume.cluster_size)
    chain = volume.stated_chain(entry, wanted + 1)
    return chain if chain.ending == Ending.END and chain.clusters == wanted else None


def _claim(chain: Chain, space: FreeSpace) -> Recovery:
    clusters = 0
    for run in chain.runs:
        free = min(space.length_at(run.first), run.clusters)
        clusters += free
        if free < run.clusters:
            return overwritten(f"its cluster {run.first + free:,} has been used since", chain.part(0, clusters))
    space.claim(chain.runs)
    if len(chain.runs) > 1:
        return Recovery(
            Chain(chain.runs, Ending.GUESS), "guessed", "it was in pieces; the FAT still holds a chain of its length"
        )
    return Recovery(chain, "contiguous", "its clusters lie in a row and are all free")


def _directory(volume: "ExfatVolume", entry: Entry, space: FreeSpace) -> Recovery:
    if (
        volume.fat.is_cluster(entry.first_cluster)
        and len(entry.parent_offsets) < DEEPEST_NESTING
        and stored_size(entry) <= volume.largest_directory_size
    ):
        first_types = volume.read(volume.cluster_offset(entry.first_cluster), 96)[::32]
        if all(code | IN_USE in (IN_USE, FILE, STREAM, NAME) for code in first_types):
            recovery = _claim(_surviving_chain(volume, entry) or Chain.of_clusters([entry.first_cluster]), space)
            space.claim(recovery.chain.runs if recovery.certainty == "overwritten" else ())
            return recovery
    return overwritten("its first cluster no longer holds it")
