"""What is left of an exFAT volume's deleted files. Their entries still say where most of them lay."""

from typing import TYPE_CHECKING

from fatview.disk.chain import Chain
from fatview.disk.entry import Entry
from fatview.disk.exfat.listing import stored_size
from fatview.disk.free_space import FreeSpace
from fatview.disk.recovery import Recovery, last_written, overwritten
from fatview.disk.silent_files import judge_chain
from fatview.disk.tree import DEEPEST_NESTING
from fatview.progress import Progress
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.exfat_directory import FILE, IN_USE, NAME, STREAM

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume

# A directory begins with a file, a stream and a name entry, or with end marks; here each is as if in use.
_OPENING_TYPES = (IN_USE, FILE, STREAM, NAME)
_OPENING_SIZE = 3 * SLOT_SIZE


def find_deleted(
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


def _recover_directory(volume: "ExfatVolume", entry: Entry, space: FreeSpace) -> Recovery:
    if not _still_looks_like_directory(volume, entry):
        return overwritten("its first cluster no longer holds it")
    chain = volume.surviving_chain(entry) or Chain.of_clusters([entry.first_cluster])
    recovery = judge_chain(chain, space)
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
