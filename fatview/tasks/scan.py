"""Finding volumes by their boot sectors, wherever they lie."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from fatview.disk.disk import WHOLE_DISK, Disk
from fatview.disk.displacement import command_block_offsets
from fatview.disk.exfat.detect import shape_of
from fatview.disk.fat.detect import MOST_FATS, has_fat_behind, usable_geometry
from fatview.disk.options import Options
from fatview.disk.partitions.mbr import has_valid_flags, used_entries
from fatview.disk.probe import find_displacement, open_volume, volume_begins_at
from fatview.progress import Progress, current_progress
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Snapshot
from fatview.structures.boot import FAT16_BOOT, MEDIA_NAMES
from fatview.structures.exfat import BOOT_REGION_SECTORS, EXFAT_NAME
from fatview.structures.field import Record
from fatview.structures.mbr import BOOT_SIGNATURE, EBR, SIGNATURE
from fatview.units import round_down, round_up

_CHUNK_SIZE = 1 << 21
_NAME_AT = FAT16_BOOT["oem_name"].offset
_SECTOR_SIZE_AT = FAT16_BOOT["bytes_per_sector"].offset
_FAT_COUNT_AT = FAT16_BOOT["fat_count"].offset
# One byte of each sector picks out the few worth a look: of a sector size, of 55 AA, or of 'EXFAT'.
_SECTOR_SIZE_BYTE = re.compile(b"[\x02\x04\x08\x10]")
_SIGNATURE_BYTE = re.compile(b"\x55")
_EXFAT_BYTE = re.compile(b"X")
_NTFS_NAME = b"NTFS    "
_NTFS_SECTORS = slice(0x28, 0x30)
_NTFS_MFT_CLUSTER = slice(0x30, 0x38)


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


def scan_disk(disk: Disk, progress: Progress = current_progress) -> Scan:
    snapshot = disk.snapshot
    options = Options(codepage=disk.options.codepage)
    found: dict[int, Found] = {}
    ebr_offsets = []
    for offset, sector in _candidates(snapshot, 0, snapshot.size, progress):
        start = _volume_start(snapshot, offset, sector)
        if start is None:
            if offset and _looks_like_ebr(Record(EBR, offset, sector)):
                ebr_offsets.append(offset)
        elif start not in found:
            if volume := open_volume(snapshot, "", start, snapshot.size, options):
                found[start] = Found(start, volume.size, volume.type, volume.label, is_from_backup=start != offset)
            elif sector.startswith(_NTFS_NAME, _NAME_AT):
                found[start] = Found(start, _ntfs_size(sector), "NTFS", "", is_from_backup=False)
    volumes = sorted(found.values())
    # What looks like a table inside a volume is part of a file.
    return Scan(volumes, [offset for offset in ebr_offsets if not _is_inside(offset, volumes)])


def volume_starts(snapshot: Snapshot, start: int, end: int, progress: Progress) -> Iterator[int]:
    """Where the volumes begin that have a boot sector, or a backup of one, in this range."""
    for offset, sector in _candidates(snapshot, start, min(end, snapshot.size), progress):
        volume_start = _volume_start(snapshot, offset, sector)
        if volume_start is not None:
            yield volume_start


def listed_as(disk: Disk, found: Found) -> str | None:
    """The partition that begins at a found volume, or p0 if the volume is the whole disk."""
    if not found.offset and disk.partition_table.scheme == "none":
        return WHOLE_DISK
    holding_data = (partition for partition in disk.partitions if not partition.extended)
    return next((partition.id for partition in holding_data if partition.offset == found.offset), None)


def _is_inside(offset: int, volumes: list[Found]) -> bool:
    return any(volume.offset <= offset < volume.offset + volume.size for volume in volumes)


def _looks_like_ebr(ebr: Record) -> bool:
    # Among all the sectors of a disk, an entry with no type is too weak a sign.
    return ebr.is_whole and has_valid_flags(ebr) and any(entry("type") for entry in used_entries(ebr))


def _candidates(snapshot: Snapshot, start: int, end: int, progress: Progress) -> Iterator[tuple[int, bytes]]:
    for range_start, range_end in snapshot.data_ranges(start, end):
        for chunk_offset in range(round_down(range_start, BLOCK_SIZE), range_end, _CHUNK_SIZE):
            progress(chunk_offset, end)
            chunk_size = min(_CHUNK_SIZE, round_up(range_end, BLOCK_SIZE) - chunk_offset)
            for offset, data in snapshot.read_around(chunk_offset, chunk_size):
                for position in _promising_positions(data):
                    yield offset + position, data[position : position + BLOCK_SIZE]


def _promising_positions(data: bytes) -> list[int]:
    def sectors_with(byte: re.Pattern[bytes], position: int) -> Iterator[int]:
        return (BLOCK_SIZE * hit.start() for hit in byte.finditer(data[position::BLOCK_SIZE]))

    def has_parameters(at: int) -> bool:
        return (
            not data[at + _SECTOR_SIZE_AT] and at + _FAT_COUNT_AT < len(data) and data[at + _FAT_COUNT_AT] <= MOST_FATS
        )

    sized = filter(has_parameters, sectors_with(_SECTOR_SIZE_BYTE, _SECTOR_SIZE_AT + 1))
    signed = sectors_with(_SIGNATURE_BYTE, SIGNATURE.offset)
    named = sectors_with(_EXFAT_BYTE, _NAME_AT + 1)
    return sorted(
        {
            *sized,
            *(at for at in signed if data.startswith(BOOT_SIGNATURE, at + SIGNATURE.offset)),
            *(at for at in named if data.startswith(EXFAT_NAME, at + _NAME_AT)),
        }
    )


def _volume_start(snapshot: Snapshot, offset: int, sector: bytes) -> int | None:
    """Where the volume begins whose boot sector, or backup of one, this is.

    Boot sectors also lie about in programs and other files, so only one with its structures behind it counts.
    """
    if sector.startswith(_NTFS_NAME, _NAME_AT):
        return offset if _has_mft(snapshot, offset, sector) else None
    if shape := shape_of(sector):
        backup_position = BOOT_REGION_SECTORS * shape.sector_size
        fat_positions = [shape.fat_sector * shape.sector_size]
    elif geometry := usable_geometry(sector, snapshot.size - offset):
        backup_position = (geometry.backup_sector or 0) * geometry.sector_size
        fat_positions = geometry.fat_positions
    else:
        return None
    starts = [start for start in dict.fromkeys((offset, offset - backup_position)) if start >= 0]
    for start in starts:
        for pushed_from in command_block_offsets(snapshot, start):
            if find_displacement(snapshot, pushed_from, snapshot.size):
                return pushed_from
    for position in fat_positions:
        for start in starts:
            fat_start = snapshot.read(start + position, 3)
            if fat_start[1:] == b"\xff\xff" and fat_start[0] in MEDIA_NAMES:
                return start
    if has_fat_behind(snapshot, offset):
        return offset
    # With its FATs gone, the directories still tell.
    return next((start for start in starts if volume_begins_at(snapshot, start)), None)


def _ntfs_sector_size(sector: bytes) -> int:
    return Record(FAT16_BOOT, 0, sector)("bytes_per_sector")


def _has_mft(snapshot: Snapshot, offset: int, sector: bytes) -> bool:
    cluster_size = Record(FAT16_BOOT, 0, sector)("sectors_per_cluster") * _ntfs_sector_size(sector)
    return snapshot.read(offset + int.from_bytes(sector[_NTFS_MFT_CLUSTER], "little") * cluster_size, 4) == b"FILE"


def _ntfs_size(sector: bytes) -> int:
    """Its count leaves out the last sector, which holds the backup boot sector."""
    return (int.from_bytes(sector[_NTFS_SECTORS], "little") + 1) * _ntfs_sector_size(sector)
