"""Directory sectors that hold no entries. Every entry that can be read is kept."""

from collections.abc import Sequence

from fatview.disk import clock
from fatview.disk.claims import Strength
from fatview.disk.entry import Entry, Slots
from fatview.disk.fat.directory_heuristics import SAMPLE_SIZE, dot_clusters, share_of_likely_slots, slot_cluster
from fatview.disk.fat.repair.chains import mend_directory_chains
from fatview.disk.fat.repair.remedies import REMEDIES, entry_of
from fatview.disk.fat.spelling import dot_slots
from fatview.disk.fat.spoiled import WIPED_SLOT, is_usb_command
from fatview.disk.fat.volume import FatVolume
from fatview.disk.fat.writer import FatWriter
from fatview.disk.findings import Finding
from fatview.storage.snapshot import Patch
from fatview.structures.directory import SLOT_SIZE, is_long_name_slot
from fatview.structures.names import DELETED_MARK, END_MARK

# In a USB mass-storage command: how many bytes it announces.
_TRANSFER_SIZE_BYTES = slice(8, 12)


@REMEDIES.for_all("directory-spoiled")
def clear_spoiled_sectors(writer: FatWriter, findings: Sequence[Finding]) -> None:
    """A cluster that is spoiled as a whole is dropped from its chain instead, so that its bytes are kept."""
    if mend_directory_chains(writer):
        return
    volume = writer.original
    patches = []
    for directory in dict.fromkeys(entry_of(writer, finding) for finding in findings):
        slots = volume.tree.listing(directory).slots
        for offset in slots.spoiled_offsets:
            moved = _moved_back(volume, directory, slots, offset)
            patches += moved or [_cleared(volume, directory, slots, offset)]
            if moved:
                behind = volume.cluster_at(moved[0].end)
                pushed = f"a card reader has pushed {directory.path} on by a sector, and the data behind it too"
                writer.warnings.append(f"{pushed}; look at the files from cluster {behind:,} on")
    writer.write("The junk becomes unused slots, and the entries around it stay.", patches)


def _cleared(volume: FatVolume, directory: Entry, slots: Slots, offset: int) -> Patch:
    start = slots.offsets.index(offset) * SLOT_SIZE
    sector = slots.data[start : start + SAMPLE_SIZE]
    if not start and not directory.is_root and sector.startswith(2 * WIPED_SLOT):
        parent = volume.tree.parent_of(directory)
        dots = dot_slots(directory.first_cluster, 0 if parent.is_root else parent.first_cluster, clock.now())
        sector = dots + sector[len(dots) :]
    return Patch(offset, sector)


def _moved_back(volume: FatVolume, directory: Entry, slots: Slots, offset: int) -> list[Patch]:
    """Where an inserted command has pushed the directory's last sector out, into whatever lies behind it."""
    command = volume.read(offset, SAMPLE_SIZE)
    extent = next(extent for extent in slots.extents if extent.offset <= offset < extent.end)
    transfer_end = offset + int.from_bytes(command[_TRANSFER_SIZE_BYTES], "little")
    is_only = sum(extent.offset <= spoiled < extent.end for spoiled in slots.spoiled_offsets) == 1
    if not is_usb_command(command) or transfer_end <= extent.end or not is_only:
        return []
    pushed = volume.read(offset + SAMPLE_SIZE, extent.end - offset)
    is_whole = len(pushed) == extent.end - offset
    return [Patch(offset, pushed)] if is_whole and _is_own(volume, directory, pushed[-SAMPLE_SIZE:]) else []


def _is_own(volume: FatVolume, directory: Entry, sector: bytes) -> bool:
    """It has the directory's '.', or entries for chains that nothing else leads to."""
    if dots := dot_clusters(sector, volume.is_fat32):
        return dots[0] == directory.first_cluster
    slots = (sector[start : start + SLOT_SIZE] for start in range(0, len(sector), SLOT_SIZE))
    live = (slot for slot in slots if slot[0] not in (END_MARK, DELETED_MARK) and not is_long_name_slot(slot))
    strengths = {volume.claims().strength_at(slot_cluster(slot, volume.is_fat32)) for slot in live}
    return share_of_likely_slots(sector) == 1 and Strength.LOST in strengths and Strength.SOUND not in strengths
