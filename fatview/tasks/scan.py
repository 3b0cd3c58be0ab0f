"""Finding volumes by their boot sectors, wherever they lie."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from fatview.disk.content import content_name
from fatview.disk.disk import Disk
from fatview.disk.exfat.detect import shape_of
from fatview.disk.fat.detect import has_fat_behind, usable_geometry
from fatview.disk.options import Options
from fatview.disk.partitions.mbr import used_entries
from fatview.disk.probe import open_volume
from fatview.progress import Progress, current_progress
from fatview.storage.snapshot import Snapshot
from fatview.structures.exfat import BOOT_REGION_SECTORS, EXFAT_NAME
from fatview.structures.field import Record
from fatview.structures.mbr import BOOT_SIGNATURE, EBR, TABLE_OFFSET

_STEP = 512
_CHUNK_SIZE = 1 << 21
# One byte of each sector picks out the few worth a look: of a sector size, of 55 AA, or of 'EXFAT'.
_SECTOR_SIZE_BYTE = re.compile(b"[\x02\x04\x08\x10]")
_SIGNATURE_BYTE = re.compile(b"\x55")
_EXFAT_BYTE = re.compile(b"X")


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


def scan_disk(disk: Disk, progress: Progress = current_progress) -> Scan:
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
    # What looks like a table inside a volume is part of a file.
    outside = [at for at in ebr_offsets if not any(0 <= at - each.offset < each.size for each in found.values())]
    return Scan(sorted(found.values()), outside)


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
    if not found.offset and disk.partition_table.scheme == "none":
        return "p0"
    return next((each.id for each in disk.partitions if each.offset == found.offset and not each.extended), None)
