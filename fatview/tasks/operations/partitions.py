"""Entering a volume that a scan found in the partition table."""

from itertools import pairwise

from fatview.disk.disk import WHOLE_DISK, Disk
from fatview.disk.fat.detect import boot_record
from fatview.disk.partitions.gpt_writer import entry_patches, new_entry
from fatview.disk.partitions.mbr import is_extended, used_entries
from fatview.disk.partitions.mbr_writer import (
    EXTENDED_LBA_TYPE,
    LINK_TYPE,
    MBR_REACH_LBA,
    new_table_patch,
    primary_patches,
    table_patch,
)
from fatview.disk.partitions.table import Partition
from fatview.disk.probe import open_volume
from fatview.errors import InputError
from fatview.progress import current_progress
from fatview.storage.edits import Edit
from fatview.storage.snapshot import Patch
from fatview.structures.boot import BOOT_SECTOR_SIZE
from fatview.structures.field import Record, blank
from fatview.structures.mbr import (
    EBR,
    GPT_PROTECTIVE_TYPE,
    PARTITION_ENTRY,
    partition_entry,
)
from fatview.tasks.check.geometry import find_mending
from fatview.tasks.check.tables import TYPES_FOR
from fatview.tasks.operations.outcome import Outcome
from fatview.tasks.scan import Found, Scan, listed_as
from fatview.units import ceil_div

_NTFS_TYPE = 0x07


def add_partition(disk: Disk, scan: Scan, found: Found, *, is_chosen: bool) -> Outcome:
    """Of two volumes that claim the same space, only one that a person has chosen is added."""
    unit = _table_unit(disk, found)
    _check_room(disk, found, unit)
    edit = _table_edit(disk, scan, found, unit)
    if not is_chosen and (rival := _rival_of(disk, scan, found)):
        advice = "look at both, and add one with S in the editor"
        raise InputError(f"the volume at byte {rival.offset:,} claims the same space; {advice}")
    return Outcome(edit)


def _table_edit(disk: Disk, scan: Scan, found: Found, unit: int) -> Edit:
    lba = found.offset // unit
    sectors = ceil_div(found.size, unit)
    label = f"add the {found.type} volume at LBA {lba:,} to the partition table"
    if disk.partition_table.scheme == "gpt":
        return Edit(label, entry_patches(disk.snapshot, unit, new_entry(disk.snapshot, unit, lba, sectors)))
    if lba + sectors > MBR_REACH_LBA:
        raise InputError("an MBR cannot reach that far")
    if extended := _extended_around(disk, found):
        return Edit(label, _logical_patches(disk, scan, found, extended))
    return _extended_edit(disk, scan, found, unit) or Edit(label, _mbr_patches(disk, _type_of(found), lba, sectors))


def _type_of(found: Found) -> int:
    return TYPES_FOR[found.type][0] if found.type in TYPES_FOR else _NTFS_TYPE


def _table_unit(disk: Disk, found: Found) -> int:
    """With no table left, a volume that knows its own start tells what the table counted in."""
    boot = boot_record(disk.snapshot.read(found.offset, BOOT_SECTOR_SIZE), found.offset)
    stated_offset = boot("hidden_sectors") * boot("bytes_per_sector") if "hidden_sectors" in boot.structure else 0
    is_open = not disk.partitions and disk.partition_table.scheme != "gpt" and not disk.options.sector_size
    if is_open and 0 < stated_offset == found.offset:
        return boot("bytes_per_sector")
    return disk.partition_table.sector_size


def _extended_around(disk: Disk, found: Found) -> Partition | None:
    for partition in disk.partitions:
        if partition.extended and partition.offset < found.offset <= partition.end - found.size:
            return partition
    return None


def _check_room(disk: Disk, found: Found, unit: int) -> None:
    subject = f"the volume at byte {found.offset:,}"
    if id := listed_as(disk, found):
        raise InputError(f"{subject} is already {id}")
    if disk.options.offset is not None or found.offset % unit:
        rule = "a table counts whole sectors from the start of the disk"
        raise InputError(f"{rule}, and this volume does not begin at one")
    is_mbr = disk.partition_table.scheme == "mbr"
    if is_mbr and any(partition.record("type") == GPT_PROTECTIVE_TYPE for partition in disk.partitions):
        raise InputError("the disk's GPT is gone; repair writes a new one, which can then take the volumes")
    extended = _extended_around(disk, found)
    taken = [(partition.id, partition.offset, partition.end) for partition in disk.partitions if partition != extended]
    if whole := disk.find_volume(WHOLE_DISK):
        taken.append((WHOLE_DISK, whole.offset, whole.end))
    elif not disk.partitions and (mending := find_mending(disk, WHOLE_DISK, current_progress)):
        taken.append((f"{WHOLE_DISK}, whose boot sector repair can rebuild", mending.offset, mending.end))
    for name, start, end in taken:
        if start < found.offset + found.size and found.offset < end:
            raise InputError(f"{subject} overlaps {name}")


def _rival_of(disk: Disk, scan: Scan, found: Found) -> Found | None:
    """A volume for much the same space: one of the two is left from an earlier format. Not one held in a file."""
    for other in scan.volumes:
        outer, inner = sorted((found, other))
        if other != found and inner.offset < outer.offset + outer.size and 2 * inner.size > outer.size:
            volume = open_volume(disk.snapshot, "", outer.offset, disk.size, disk.options)
            if not volume or inner.offset < volume.data_offset or volume.is_free(volume.cluster_at(inner.offset)):
                return other
    return None


def _extended_edit(disk: Disk, scan: Scan, found: Found, unit: int) -> Edit | None:
    """For a volume that lies where surviving EBRs tell that an extended partition was."""
    start, end = _extended_span(disk, scan, unit)
    is_taken = any(other.extended or (other.offset < end and start < other.end) for other in disk.partitions)
    if is_taken or not start < found.offset < end or end // unit >= MBR_REACH_LBA:
        return None
    patches = _mbr_patches(disk, EXTENDED_LBA_TYPE, start // unit, (end - start) // unit)
    trial = Disk(disk.snapshot.patched(patches), disk.options)
    if not listed_as(trial, found):
        extended = _extended_around(trial, found)
        if extended is None:
            return None
        patches += _logical_patches(trial, scan, found, extended)
    return Edit(f"add the extended partition at LBA {start // unit:,}, and the volumes that its EBRs lead to", patches)


def _extended_span(disk: Disk, scan: Scan, unit: int) -> tuple[int, int]:
    """Links count from the partition's start, so a link and the EBR it leads to give that, even if it is wiped."""
    tables = {offset: used_entries(disk.record(EBR, offset)) for offset in scan.ebr_offsets}
    links = {offset: entry for offset, entries in tables.items() for entry in entries if is_extended(entry)}
    starts = (later - links[offset]("start_lba") * unit for offset, later in pairwise(tables) if offset in links)
    first_ebr_offset = min(tables, default=0)
    start = max((offset for offset in starts if 0 < offset <= first_ebr_offset), default=first_ebr_offset)
    ends = (
        _end_of(entry, start if is_extended(entry) else offset, unit)
        for offset, entries in tables.items()
        for entry in entries
    )
    return start, min(max(ends, default=0), disk.size)


def _end_of(entry: Record, base_offset: int, unit: int) -> int:
    return base_offset + (entry("start_lba") + entry("sectors")) * unit


def _logical_patches(disk: Disk, scan: Scan, found: Found, extended: Partition) -> tuple[Patch, ...]:
    """An EBR for the volume, linked in between the one before it and the next that survives."""
    unit = disk.partition_table.sector_size
    end = found.offset + found.size

    def packed(type_code: int, start: int, stop: int, base: int) -> bytes:
        sectors = ceil_div(stop - start, unit)
        return partition_entry(blank(PARTITION_ENTRY), type_code, start // unit, sectors, base // unit).data

    ebr_offsets = [region.offset for region in disk.partition_table.regions if region.structure is EBR]
    earlier_offsets = [offset for offset in ebr_offsets if extended.offset <= offset < found.offset]
    before = disk.record(EBR, max(earlier_offsets, default=extended.offset))
    used = used_entries(before) if earlier_offsets else []
    links = [entry for entry in used if is_extended(entry)]
    offset = before.offset
    patches = []
    if len(used) > len(links):
        linked_offset = extended.offset + links[0]("start_lba") * unit if links else 0
        offset = linked_offset if before.offset < linked_offset < found.offset else found.offset - unit
        is_in_use = any(volume.offset <= offset < volume.offset + volume.size for volume in scan.volumes)
        if is_in_use or offset == before.offset or disk.partition_at(offset) != extended:
            raise InputError(f"there is no free sector for an EBR before the volume at byte {found.offset:,}")
        places = links or [entry for entry in before.parts() if entry not in used]
        if not places:
            raise InputError("the EBR before it has no free entry for a link")
        patches.append(Patch(places[0].offset, packed(LINK_TYPE, offset, end, extended.offset)))
    table = packed(_type_of(found), found.offset, end, offset)
    if following := min((later for later in scan.ebr_offsets if end <= later < extended.end), default=None):
        its_partition = used_entries(disk.record(EBR, following))[0]
        table += packed(LINK_TYPE, following, _end_of(its_partition, following, unit), extended.offset)
    return (*patches, table_patch(offset, [table]))


def _mbr_patches(disk: Disk, type_code: int, lba: int, sectors: int) -> tuple[Patch, ...]:
    if disk.partition_table.scheme == "none":
        return (new_table_patch(type_code, lba, sectors),)
    return primary_patches(disk.snapshot, partition_entry(blank(PARTITION_ENTRY), type_code, lba, sectors))
