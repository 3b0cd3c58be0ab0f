"""Entering a volume that a scan found in the partition table."""

import os
from itertools import pairwise

from fatview.disk.disk import WHOLE_DISK, Disk
from fatview.disk.fat.detect import boot_record
from fatview.disk.partitions.gpt import gpt_companions, gpt_copies
from fatview.disk.partitions.mbr import is_extended, read_mbr, used_entries
from fatview.disk.partitions.table import Partition
from fatview.disk.probe import open_volume
from fatview.errors import InputError
from fatview.progress import current_progress
from fatview.storage.edits import Edit
from fatview.storage.snapshot import Patch
from fatview.structures.field import blank
from fatview.structures.gpt import GPT_ENTRY
from fatview.structures.mbr import (
    BOOT_SIGNATURE,
    EBR,
    GPT_PROTECTIVE_TYPE,
    PARTITION_ENTRY,
    TABLE_OFFSET,
    partition_entry,
)
from fatview.tasks.check.geometry import find_mending
from fatview.tasks.check.tables import TYPES_FOR
from fatview.tasks.scan import Found, Scan, listed_as

_LINK_TYPE, _EXTENDED_LBA_TYPE = 0x05, 0x0F


def table_edit(disk: Disk, scan: Scan, found: Found) -> Edit:
    """The edit that makes the partition table name a found volume."""
    unit = _unit(disk, found)
    _check_room(disk, found, unit)
    lba, sectors = found.offset // unit, -(-found.size // unit)
    label = f"add the {found.type} volume at LBA {lba:,} to the partition table"
    if disk.partition_table.scheme == "gpt":
        return Edit(label, _gpt_patches(disk, lba, sectors))
    if lba + sectors > 1 << 32:
        raise InputError("an MBR cannot reach that far")
    if extended := _extended_around(disk, found):
        return Edit(label, _logical_patches(disk, scan, found, extended))
    return _extended_edit(disk, scan, found, unit) or Edit(label, _mbr_patches(disk, _type_of(found), lba, sectors))


def _type_of(found: Found) -> int:
    return TYPES_FOR.get(found.type, (0x07,))[0]


def _unit(disk: Disk, found: Found) -> int:
    """With no table left, a volume that knows its own start tells what the table counted in."""
    boot = boot_record(disk.snapshot.read(found.offset, 512), found.offset)
    is_told = (
        "hidden_sectors" in boot.structure and 0 < boot("hidden_sectors") * boot("bytes_per_sector") == found.offset
    )
    is_open = not disk.partitions and disk.partition_table.scheme != "gpt" and not disk.options.sector_size
    return boot("bytes_per_sector") if is_told and is_open else disk.partition_table.sector_size


def _extended_around(disk: Disk, found: Found) -> Partition | None:
    around = (each for each in disk.partitions if each.offset < found.offset <= each.end - found.size)
    return next((each for each in around if each.extended), None)


def _check_room(disk: Disk, found: Found, unit: int) -> None:
    subject = f"the volume at byte {found.offset:,}"
    if id := listed_as(disk, found):
        raise InputError(f"{subject} is already {id}")
    if disk.options.offset is not None or found.offset % unit:
        raise InputError(
            "a table counts whole sectors from the start of the disk, and this volume does not begin at one"
        )
    if disk.partition_table.scheme == "mbr" and any(
        each.record("type") == GPT_PROTECTIVE_TYPE for each in disk.partitions
    ):
        raise InputError("the disk's GPT is gone; repair writes a new one, which can then take the volumes")
    extended = _extended_around(disk, found)
    spans = [(each.id, each.offset, each.end) for each in disk.partitions if each != extended]
    if whole := disk.find_volume(WHOLE_DISK):
        spans.append((WHOLE_DISK, whole.offset, whole.end))
    elif not disk.partitions and (mending := find_mending(disk, WHOLE_DISK, 0, current_progress)):
        lost = mending.geometry
        end = (lost.data_sector + lost.clusters * lost.sectors_per_cluster) * lost.sector_size
        spans.append((f"{WHOLE_DISK}, whose boot sector repair can rebuild", 0, end))
    if clash := next(
        (id for id, start, end in spans if start < found.offset + found.size and found.offset < end), None
    ):
        raise InputError(f"{subject} overlaps {clash}")


def _extended_edit(disk: Disk, scan: Scan, found: Found, unit: int) -> Edit | None:
    """For a volume that lies where surviving EBRs tell that an extended partition was."""
    start, end = _extended_span(disk, scan, unit)
    is_taken = any(each.extended or (each.offset < end and start < each.end) for each in disk.partitions)
    if is_taken or not start < found.offset < end or end // unit >= 1 << 32:
        return None
    patches = _mbr_patches(disk, _EXTENDED_LBA_TYPE, start // unit, (end - start) // unit)
    trial = Disk(disk.snapshot.patched(patches), disk.options)
    if not listed_as(trial, found):
        if (extended := _extended_around(trial, found)) is None:
            return None
        patches += _logical_patches(trial, scan, found, extended)
    return Edit(f"add the extended partition at LBA {start // unit:,}, and the volumes that its EBRs lead to", patches)


def _extended_span(disk: Disk, scan: Scan, unit: int) -> tuple[int, int]:
    """Links count from the partition's start, so a link and the EBR it leads to give that, even if it is wiped."""
    tables = {offset: used_entries(disk.record(EBR, offset)) for offset in scan.ebr_offsets}
    links = {offset: each for offset, entries in tables.items() for each in entries if is_extended(each)}
    starts = (later - links[offset]("start_lba") * unit for offset, later in pairwise(tables) if offset in links)
    first = min(tables, default=0)
    start = max((each for each in starts if 0 < each <= first), default=first)
    ends = (
        (start if is_extended(each) else offset) + (each("start_lba") + each("sectors")) * unit
        for offset, entries in tables.items()
        for each in entries
    )
    return start, min(max(ends, default=0), disk.size)


def rival_of(disk: Disk, scan: Scan, found: Found) -> Found | None:
    """A volume for much the same space: one of the two is left from an earlier format. Not one held in a file."""
    for other in scan.volumes:
        outer, inner = sorted((found, other))
        if other != found and inner.offset < outer.offset + outer.size and 2 * inner.size > outer.size:
            volume = open_volume(disk.snapshot, "", outer.offset, disk.size, disk.options)
            if not volume or inner.offset < volume.data_offset or volume.is_free(volume.cluster_at(inner.offset)):
                return other
    return None


def _logical_patches(disk: Disk, scan: Scan, found: Found, extended: Partition) -> tuple[Patch, ...]:
    """An EBR for the volume, linked in between the one before it and the next that survives."""
    unit, end = disk.partition_table.sector_size, found.offset + found.size

    def entry(type_code: int, start: int, stop: int, base: int) -> bytes:
        return partition_entry(
            blank(PARTITION_ENTRY), type_code, start // unit, -(-(stop - start) // unit), base // unit
        ).data

    chain = [
        each.offset
        for each in disk.partition_table.regions
        if each.structure is EBR and extended.offset <= each.offset < found.offset
    ]
    before = disk.record(EBR, max(chain, default=extended.offset))
    links = [each for each in used_entries(before) if is_extended(each)] if chain else []
    target = extended.offset + links[0]("start_lba") * unit if links else 0
    offset, patches = before.offset, []
    if chain and len(used_entries(before)) > len(links):
        offset = target if before.offset < target < found.offset else found.offset - unit
        is_in_use = any(each.offset <= offset < each.offset + each.size for each in scan.volumes)
        if is_in_use or offset == before.offset or disk.partition_at(offset) != extended:
            raise InputError(f"there is no free sector for an EBR before the volume at byte {found.offset:,}")
        slot = links[0] if links else next((each for each in before.parts() if each not in used_entries(before)), None)
        if slot is None:
            raise InputError("the EBR before it has no free entry for a link")
        patches.append(Patch(slot.offset, entry(_LINK_TYPE, offset, end, extended.offset)))
    table = entry(_type_of(found), found.offset, end, offset)
    if following := min((each for each in scan.ebr_offsets if end <= each < extended.end), default=None):
        its = used_entries(disk.record(EBR, following))[0]
        table += entry(_LINK_TYPE, following, following + (its("start_lba") + its("sectors")) * unit, extended.offset)
    return (*patches, Patch(offset + TABLE_OFFSET, table.ljust(64, b"\0") + BOOT_SIGNATURE))


def _mbr_patches(disk: Disk, type_code: int, lba: int, sectors: int) -> tuple[Patch, ...]:
    entry = partition_entry(blank(PARTITION_ENTRY), type_code, lba, sectors).data
    if disk.partition_table.scheme == "none":
        return (Patch(TABLE_OFFSET, entry.ljust(64, b"\0") + BOOT_SIGNATURE),)
    mbr = read_mbr(disk.snapshot)
    unused = [each for each in mbr.parts() if each not in used_entries(mbr)]
    if not unused:
        raise InputError("all four entries of the MBR are in use")
    return Patch(unused[0].offset, entry), Patch(mbr.offset_of("signature"), BOOT_SIGNATURE)


def _gpt_patches(disk: Disk, lba: int, sectors: int) -> tuple[Patch, ...]:
    primary, _ = gpt_copies(disk.snapshot, disk.sector_size)
    free = sorted(set(range(1, primary.entry_count + 1)) - {number for number, _ in primary.entries()})
    if not primary.is_valid or not free:
        raise InputError("the GPT is full" if primary.is_valid else "the GPT is damaged; repair it first")
    entry = blank(GPT_ENTRY, primary.array.offset + (free[0] - 1) * primary.entry_size)
    entry = entry.with_values(
        type="Microsoft basic data", guid=os.urandom(16), first_lba=lba, last_lba=lba + sectors - 1
    )
    companions = gpt_companions(disk.snapshot, disk.sector_size, entry, list(GPT_ENTRY.fields))
    return (Patch(entry.offset, entry.data), *(patch for each in companions for patch in each.patches))
