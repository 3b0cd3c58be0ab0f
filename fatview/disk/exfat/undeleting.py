"""Making deleted entry sets live again. Sections are those of Microsoft's exFAT specification."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from fatview.disk.chain import joined
from fatview.disk.entry import Entry
from fatview.disk.exfat import entry_sets
from fatview.disk.exfat.editing import read_set
from fatview.disk.exfat.entry_sets import Stream, split_slots
from fatview.disk.writer import Restoration
from fatview.storage.snapshot import Patch
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.exfat_directory import FILE, IN_USE, NAME, STREAM, VENDOR_EXTENSION
from fatview.structures.names import END_MARK

if TYPE_CHECKING:
    from fatview.disk.exfat.writer import ExfatWriter


def restore_sets(writer: "ExfatWriter", restorations: Sequence[Restoration]) -> None:
    # First, so that no driver ever lists what is not restored.
    directories = (restoration for restoration in restorations if restoration.entry.kind == "dir")
    patches = [patch for directory in directories for patch in _emptying_patches(writer, directory)]
    writer.write("Some drivers leave the entries in a deleted directory marked as in use, so that is cleared.", patches)
    runs = sorted(run for restoration in restorations for run in restoration.chain.runs)
    writer.mark(f"The bitmap takes {Restoration.words(restorations)}.", joined(runs).runs, in_use=True)
    # A set in one piece by its flag has no chain to keep (section 6.3.4.2).
    chains = [each.chain for each in restorations if not each.entry.is_contiguous or len(each.chain.runs) > 1]
    writer.write("The FAT links the clusters again.", writer.effective(writer.fat_patches(chains)))
    patches = []
    for restoration in restorations:
        entry = restoration.entry
        patches += map(Patch, (entry.offset, *entry.slot_offsets), split_slots(_live_set(writer, restoration)))
    writer.write("The in-use bit of each slot, which deleting cleared, is set again.", patches)


def _emptying_patches(writer: "ExfatWriter", directory: Restoration) -> Iterator[Patch]:
    slots = writer.original.tree.read_slots(writer.original.extents(directory.chain))
    end_index = slots.end_index
    for index, entry_type in enumerate(slots.data[::SLOT_SIZE]):
        if entry_type & IN_USE:
            # 80h would become an end mark.
            unused_type = entry_type & ~IN_USE or (entry_sets.UNUSED_SLOT[0] if index < end_index else END_MARK)
            yield Patch(slots.offset_of(index), bytes([unused_type]))


def _live_set(writer: "ExfatWriter", restoration: Restoration) -> bytes:
    """It may be shorter than it was: a newer set can have taken its last slots, and a vendor's clusters were freed."""
    volume = writer.original
    entry, chain, _, _ = restoration
    stored = read_set(volume, entry)
    slots = [bytes([slot[0] | IN_USE]) + slot[1:] for slot in split_slots(stored)]
    stream = Stream.unpack(stored)
    name_length = entry_sets.name_length_of(entry.name)
    # Drivers differ in whether they sum a set anew when they delete it.
    is_summed = any(map(entry_sets.has_right_checksum, (stored, b"".join(slots))))
    if name_length < stream.name_length:
        writer.warnings.append(f"{entry.path} has lost the end of its name")
    elif not is_summed:
        writer.warnings.append(f"the entry of {entry.path} did not match its checksum, so look at the result")
    size = chain.clusters * volume.cluster_size if entry.kind == "dir" else entry.size
    return entry_sets.with_stream(
        b"".join(_without_allocations(writer, entry, slots)),
        flags=entry_sets.stream_flags(entry.is_contiguous and len(chain.runs) == 1),
        name_length=name_length,
        name_hash=volume.name_hash(entry.name),
        first_cluster=chain.first_cluster,
        size=size,
        valid_size=size if entry.kind == "dir" else min(stream.valid_size, size),
    )


def _without_allocations(writer: "ExfatWriter", entry: Entry, slots: list[bytes]) -> list[bytes]:
    kept = [slot for slot in slots if slot[0] in (FILE, STREAM, NAME, VENDOR_EXTENSION)]
    if len(kept) < len(slots):
        writer.warnings.append(f"{entry.path} comes back without the clusters that a vendor kept with it")
    return kept
