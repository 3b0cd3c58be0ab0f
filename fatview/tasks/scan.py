"""Finding volumes by their boot sectors, wherever they lie, and entering them in the partition table."""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from fatview.disk.content import content_name
from fatview.disk.disk import Disk
from fatview.disk.exfat.detect import shape_of
from fatview.disk.fat.detect import has_fat_behind, usable_geometry
from fatview.disk.gpt_table import gpt_companions, gpt_copies
from fatview.disk.mbr_table import read_mbr, used_entries
from fatview.disk.options import Options
from fatview.disk.probe import open_volume
from fatview.errors import InputError
from fatview.progress import Progress, ambient
from fatview.storage.edits import Edit
from fatview.storage.snapshot import Patch, Snapshot
from fatview.structures.exfat import BOOT_REGION_SECTORS, EXFAT_NAME
from fatview.structures.field import Record, blank
from fatview.structures.gpt import GPT_ENTRY
from fatview.structures.mbr import BOOT_SIGNATURE, EBR, PARTITION_ENTRY, TABLE_OFFSET, partition_entry
from fatview.tasks.check.tables import TYPES_FOR

_STEP = 512
_CHUNK_SIZE = 1 << 21
# One byte of each sector picks out the few worth a look: of a sector size, of 55 AA, or of 'EXFAT'.
_SECTOR_SIZE_BYTE = re.compile(b"[\x02\x04\x08\x10]")
_SIGNATURE_BYTE = re.compile(b"\x55")
_EXFAT_BYTE = re.compile(b"X")
_EXTENDED_LBA_TYPE = 0x0F


class Found(NamedTuple):
    offset: int
    size: int
    type: str
    label: str
    is_from_backup: bool


class Scan(NamedTuple):
    volumes: list[Found]
    # Sectors that look like EBRs, which tell where an extended partition was.
    ebr_offsets: list[int]


def _candidates(snapshot: Snapshot, progress: Progress) -> Iterator[tuple[int, bytes]]:
    for start, end in snapshot.data_ranges(0, snapshot.size):
        for chunk in range(start - start % _STEP, end, _CHUNK_SIZE):
            progress(chunk, snapshot.size)
            for offset, data in snapshot.read_around(chunk, min(_CHUNK_SIZE, end + -end % _STEP - chunk)):
                yield from ((offset + at, data[at : at + _STEP]) for at in _promising_positions(data))


def _promising_positions(data: bytes) -> list[int]:
    def sectors_with(byte: re.Pattern[bytes], position: int) -> Iterator[int]:
        return (_STEP * hit.start() for hit in byte.finditer(data[position::_STEP]))

    sized = {at for at in sectors_with(_SECTOR_SIZE_BYTE, 12) if not data[at + 11] and data[at + 16 : at + 17] < b"\5"}
    signed = {at for at in sectors_with(_SIGNATURE_BYTE, 510) if data[at + 510 : at + 512] == BOOT_SIGNATURE}
    named = {at for at in sectors_with(_EXFAT_BYTE, 4) if data[at + 3 : at + 11] == EXFAT_NAME}
    return sorted(sized | signed | named)


def scan_disk(disk: Disk, progress: Progress = ambient) -> Scan:
    snapshot, found, ebr_offsets = disk.snapshot, {}, []
    for offset, sector in _candidates(snapshot, progress):
        start = _volume_start(snapshot, offset, sector)
        if start is None:
            ebr = Record(EBR, offset, sector)
            if offset and not sector[TABLE_OFFSET:510:16].strip(b"\0\x80") and used_entries(ebr):
                ebr_offsets.append(offset)
        elif start not in found:
            if volume := open_volume(snapshot, "", start, snapshot.size, Options(codepage=disk.options.codepage)):
                found[start] = Found(start, volume.size, volume.type, volume.label, start != offset)
            elif content_name(snapshot, start) == "NTFS":
                size = (int.from_bytes(sector[0x28:0x30], "little") + 1) * int.from_bytes(sector[11:13], "little")
                found[start] = Found(start, size, "NTFS", "", False)
    return Scan(sorted(found.values()), ebr_offsets)


def _volume_start(snapshot: Snapshot, offset: int, sector: bytes) -> int | None:
    """Where the volume begins whose boot sector, or backup of one, this is."""
    if sector[3:11] == b"NTFS    ":
        mft_offset = int.from_bytes(sector[0x30:0x38], "little") * sector[13] * int.from_bytes(sector[11:13], "little")
        return offset if snapshot.read(offset + mft_offset, 4) == b"FILE" else None
    if shape := shape_of(sector):
        origins = (offset - back * shape.sector_size for back in (0, BOOT_REGION_SECTORS))
        fats = (
            (start, snapshot.read(start + shape.fat_sector * shape.sector_size, 8)) for start in origins if start >= 0
        )
        return next((start for start, first in fats if first[1:] == b"\xff" * 7), None)
    geometry = usable_geometry(sector, snapshot.size - offset)
    if geometry is None:
        return None
    fat_position = geometry.reserved_sectors * geometry.sector_size
    starts = [offset - back * geometry.sector_size for back in (0, geometry.backup_sector or 0)]
    # Boot sectors also lie about in programs and other files. Only one with a FAT behind it counts.
    for fat_skip in (0, geometry.fat_sectors * geometry.sector_size * (geometry.fat_count > 1)):
        for start in starts:
            first = snapshot.read(start + fat_position + fat_skip, 3) if start >= 0 else b""
            if len(first) == 3 and first[0] >= 0xF0 and first[1:] == b"\xff\xff":
                return start
    return offset if has_fat_behind(snapshot, offset) else None


def listed_as(disk: Disk, found: Found) -> str | None:
    """The partition that begins at a found volume, or p0 if the volume is the whole disk."""
    if not found.offset and disk.table.scheme == "none":
        return "p0"
    return next((each.id for each in disk.partitions if each.offset == found.offset and not each.extended), None)


def table_edit(disk: Disk, scan: Scan, found: Found) -> Edit:
    """The edit that makes the partition table name a found volume."""
    unit, end = disk.table.sector_size, found.offset + found.size
    if id := listed_as(disk, found):
        raise InputError(f"the volume at byte {found.offset:,} is already {id}")
    if disk.options.offset is not None or found.offset % unit:
        raise InputError(
            "a table counts whole sectors from the start of the disk, and this volume does not begin at one"
        )
    spans = [(each.id, each.offset, each.end) for each in disk.partitions]
    spans += [(each.id, each.offset, each.end) for each in disk.volumes if each.id == "p0"]
    if clash := next((id for id, start, stop in spans if start < end and found.offset < stop), None):
        raise InputError(f"the volume at byte {found.offset:,} overlaps {clash}")
    lba, sectors = found.offset // unit, -(-found.size // unit)
    label = f"add the {found.type} volume at LBA {lba:,} to the partition table"
    if disk.table.scheme == "gpt":
        return Edit(label, _gpt_patches(disk, lba, sectors))
    if lba + sectors > 1 << 32:
        raise InputError("an MBR cannot reach that far")
    for ebr_offset in (each for each in scan.ebr_offsets if each < found.offset and not disk.partition_at(each)):
        trial = Disk(
            disk.snapshot.patched(
                _mbr_patches(disk, _EXTENDED_LBA_TYPE, ebr_offset // unit, (disk.size - ebr_offset) // unit)
            ),
            disk.options,
        )
        extended = trial.partition_at(ebr_offset)
        logicals = [each for each in trial.partitions if extended and each.container == extended.id]
        if any(each.offset == found.offset for each in logicals):
            extent = max(each.end for each in logicals) - ebr_offset
            label = (
                f"add the extended partition at LBA {ebr_offset // unit:,}, which holds {len(logicals)} logical ones"
            )
            return Edit(label, _mbr_patches(disk, _EXTENDED_LBA_TYPE, ebr_offset // unit, extent // unit))
    return Edit(label, _mbr_patches(disk, TYPES_FOR.get(found.type, (0x07,))[0], lba, sectors))


def _mbr_patches(disk: Disk, type_code: int, lba: int, sectors: int) -> tuple[Patch, ...]:
    entry = partition_entry(blank(PARTITION_ENTRY), type_code, lba, sectors).data
    if disk.table.scheme == "none":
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
