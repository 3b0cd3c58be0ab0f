"""What is left of an exFAT volume's deleted files. Their entries still say where most of them lay."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.burial import lay_out_with_burials
from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Entry
from fatview.disk.exfat.listing import stored_size
from fatview.disk.file_guesser import guess_files
from fatview.disk.file_signs import FileSigns
from fatview.disk.free_space import FreeSpace
from fatview.disk.recovery import Recovery, last_written, overwritten, still_allocated
from fatview.disk.tree import DEEPEST_NESTING
from fatview.progress import Progress
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.exfat_directory import FILE, IN_USE, NAME, STREAM

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume

# A directory begins with a file, a stream and a name entry, or with end marks; here each is as if in use.
_OPENING_TYPES = (IN_USE, FILE, STREAM, NAME)
_OPENING_SIZE = 3 * SLOT_SIZE


def find_recoveries(volume: "ExfatVolume", progress: Progress) -> dict[int, Recovery]:
    space = FreeSpace(volume)
    recoveries, files = _recover_directories(volume, space, progress)
    chains = {entry.offset: _surviving_chain(volume, entry) for entry in files}
    chainless = [entry for entry in files if chains[entry.offset] is None]
    lay_out = partial(_lay_out, volume, chains, progress)
    return recoveries | lay_out_with_burials(volume, space, files, chainless, lay_out)


def _lay_out(
    volume: "ExfatVolume", chains: dict[int, Chain | None], progress: Progress, space: FreeSpace, files: Sequence[Entry]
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
            recovery = still_allocated(volume, entry, chain) or _judge(chain, untouched)
            by_data[data] = recovery
            untouched.claim_what_is_left(chain.runs)
            if recovery.certainty != "overwritten":
                space.claim_what_is_left(chain.runs)
        recoveries[entry.offset] = by_data[data]
    return recoveries | guess_files(volume, space, chainless, progress)


def _recover_directories(
    volume: "ExfatVolume", space: FreeSpace, progress: Progress
) -> tuple[dict[int, Recovery], list[Entry]]:
    """What is left of the deleted directories, a level at a time; and all deleted files, in them or not."""
    recoveries: dict[int, Recovery] = {}
    files: list[Entry] = []
    live_listings = volume.cluster_map().listings.values()
    level = [entry for listing in live_listings for entry in listing.children if entry.deleted]
    while level:
        progress(0, 1)
        files += [entry for entry in level if entry.kind == "file"]
        directories = [entry for entry in level if entry.kind == "dir"]
        level = []
        for directory in sorted(directories, key=last_written, reverse=True):
            recovery = _recover_directory(volume, directory, space)
            recoveries[directory.offset] = recovery
            slots = volume.tree.read_slots(volume.extents(recovery.chain))
            level += volume.tree.parse_directory(directory, slots).children
    return recoveries, files


def _surviving_chain(volume: "ExfatVolume", entry: Entry) -> Chain | None:
    """Deleting clears the bitmap, and usually leaves the FAT as it was."""
    wanted_clusters = volume.clusters_for(stored_size(entry))
    chain = volume.stated_chain(entry, most_clusters=wanted_clusters + 1)
    return chain if chain.ending == Ending.END and chain.clusters == wanted_clusters else None


def _judge(chain: Chain, space: FreeSpace) -> Recovery:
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


def _recover_directory(volume: "ExfatVolume", entry: Entry, space: FreeSpace) -> Recovery:
    if not _still_looks_like_directory(volume, entry):
        return overwritten("its first cluster no longer holds it")
    chain = _surviving_chain(volume, entry) or Chain.of_clusters([entry.first_cluster])
    recovery = _judge(chain, space)
    # What is left of it will be read, and no cluster may be read as two directories.
    space.claim(recovery.chain.runs)
    return recovery


def _still_looks_like_directory(volume: "ExfatVolume", entry: Entry) -> bool:
    if not volume.fat.is_cluster(entry.first_cluster) or len(entry.parent_offsets) >= DEEPEST_NESTING:
        return False
    if stored_size(entry) > volume.largest_directory_size:
        return False
    types = volume.read(volume.cluster_offset(entry.first_cluster), _OPENING_SIZE)[::SLOT_SIZE]
    return all(entry_type | IN_USE in _OPENING_TYPES for entry_type in types)
