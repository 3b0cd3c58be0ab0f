"""The FDI and HDI images of PC-98 emulators: a header with the geometry, and then the disk."""

import struct
from typing import NamedTuple

from fatview.storage.containers.rearranged import Arrangement, Piece
from fatview.storage.device import BLOCK_SIZE, Device
from fatview.text import human_size

_HEADER = struct.Struct("<8I")
_SECTOR_SIZES = (128, 256, 512, 1024, 2048)
_LARGEST_FLOPPY_SIZE = 3 << 20
# A hard disk's second sector lists its partitions (FreeBSD's diskpc98.h): two type bytes, and where each begins.
_PARTITION = struct.Struct("<BB6xBBH20x")
_MOST_PARTITIONS = 16


class _Header(NamedTuple):
    zero: int
    drive_type: int
    header_size: int
    disk_size: int
    sector_size: int
    sectors: int
    heads: int
    cylinders: int


def is_header(start: bytes) -> bool:
    """It has no signature, but its sizes agree."""
    if len(start) < _HEADER.size:
        return False
    header = _Header(*_HEADER.unpack_from(start))
    product = header.sector_size * header.sectors * header.heads * header.cylinders
    has_sizes = header.sector_size in _SECTOR_SIZES and header.header_size >= _HEADER.size
    return header.zero == 0 and has_sizes and header.disk_size == product > 0


def arrange(file: Device, member: str | None) -> Arrangement:
    header = _Header(*_HEADER.unpack(file.read(0, _HEADER.size)))
    stored_size = max(0, min(header.disk_size, file.size - header.header_size))
    pieces = [Piece(0, stored_size, header.header_size)]
    arrangement = Arrangement("FDI", header.disk_size, pieces, is_writable=header.header_size % BLOCK_SIZE == 0)
    if header.disk_size > _LARGEST_FLOPPY_SIZE:
        arrangement = arrangement._replace(kind="HDI", volume_offsets=_partition_offsets(file, header))
    if stored_size < header.disk_size:
        remark = f"{file.name} is cut short; the last {human_size(header.disk_size - stored_size)} are missing"
        return arrangement._replace(remark=remark, is_damaged=True)
    return arrangement


def _partition_offsets(file: Device, header: _Header) -> tuple[int, ...]:
    table_size = min(header.sector_size, _MOST_PARTITIONS * _PARTITION.size)
    table = file.read(header.header_size + header.sector_size, table_size).ljust(table_size, b"\0")
    offsets = (
        ((cylinder * header.heads + head) * header.sectors + sector) * header.sector_size
        for machine_type, system_type, sector, head, cylinder in _PARTITION.iter_unpack(table)
        if (machine_type or system_type) and cylinder and head < header.heads and sector < header.sectors
    )
    return tuple(dict.fromkeys(offset for offset in offsets if offset < header.disk_size))
