"""The heads and sectors per track that a disk's partition table or boot sector was written for."""

from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.structures.boot import FAT16_BOOT
from fatview.structures.mbr import LAST_CYLINDER, USUAL_HEADS, USUAL_SECTORS_PER_TRACK, Chs

# What the bits of a CHS address can hold.
_MOST_HEADS = 256
_MOST_SECTORS_PER_TRACK = 63
# Shapes that BIOSes and partitioning programs have used, tried where nothing on the disk names the right one.
_KNOWN_HEADS = (2, 4, 8, 16, 32, 64, 128, 240)
_KNOWN_SECTORS_PER_TRACK = (63, 32, 62)
# A chain of EBRs may be very long, and its first addresses tell enough.
_MOST_ADDRESSES_TRIED = 32


class ChsGeometry(NamedTuple):
    heads: int
    sectors_per_track: int

    @property
    def is_possible(self) -> bool:
        return 0 < self.heads <= _MOST_HEADS and 0 < self.sectors_per_track <= _MOST_SECTORS_PER_TRACK


_USUAL = ChsGeometry(USUAL_HEADS, USUAL_SECTORS_PER_TRACK)


def chs_geometry(disk: Disk) -> ChsGeometry:
    """The candidate under which most CHS addresses in the table agree with their LBAs; of equals, the first."""
    addresses = _stored_addresses(disk)
    candidates = [] if disk.partition_table.scheme == "none" else [_USUAL]
    for volume in disk.volumes:
        boot = volume.record(FAT16_BOOT, volume.offset)
        candidates.append(ChsGeometry(boot("heads"), boot("sectors_per_track")))
    # Every second address is an end, and old programs end a partition with the last sector of a cylinder.
    candidates += [ChsGeometry(chs.head + 1, chs.sector) for chs, _ in addresses[1::2]]
    if addresses:
        candidates += [ChsGeometry(heads, sectors) for sectors in _KNOWN_SECTORS_PER_TRACK for heads in _KNOWN_HEADS]

    def agreements(geometry: ChsGeometry) -> int:
        return sum(chs.lba(*geometry) == lba for chs, lba in addresses[:_MOST_ADDRESSES_TRIED])

    return max((geometry for geometry in candidates if geometry.is_possible), key=agreements, default=_USUAL)


def _stored_addresses(disk: Disk) -> list[tuple[Chs, int]]:
    """Each partition's first and last sector, as CHS and as LBA, where CHS reaches them."""
    if disk.partition_table.scheme != "mbr":
        return []
    addresses = []
    for partition in disk.partitions:
        addresses.append((Chs.unpack(partition.record.raw("start_chs")), partition.offset // disk.sector_size))
        addresses.append((Chs.unpack(partition.record.raw("end_chs")), partition.end // disk.sector_size - 1))
    return [(chs, lba) for chs, lba in addresses if chs.sector and chs.cylinder < LAST_CYLINDER]
