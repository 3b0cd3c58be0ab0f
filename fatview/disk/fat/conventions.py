"""What formatters and partitioning tools usually choose. It decides where the disk itself does not."""

from fatview.disk.fat.geometry import Geometry
from fatview.storage.device import BLOCK_SIZE

# Where the first partition begins, in blocks of 512 bytes. The likeliest first.
USUAL_FIRST_LBAS = (2048, 8192, 63, 32768, 32, 128, 64, 4096, 16384, 1)
# The likeliest first.
USUAL_ROOT_ENTRIES = (512, 224, 112, 240, 256, 128, 64, 1024)
USUAL_SECTOR_SIZES = (512, 1024, 2048, 4096)
USUAL_FAT32_RESERVED_SECTORS = 32
USUAL_FSINFO_SECTOR = 1
USUAL_BACKUP_SECTOR = 6
USUAL_FAT_COUNT = 2
FIXED_DISK_MEDIA = 0xF8
# The PC's floppy formats, smallest first.
FLOPPIES = (
    Geometry(512, 1, 1, 2, 1, 64, 320, 0xFE),
    Geometry(512, 1, 1, 2, 2, 64, 360, 0xFC),
    Geometry(512, 2, 1, 2, 1, 112, 640, 0xFF),
    Geometry(512, 2, 1, 2, 2, 112, 720, 0xFD),
    Geometry(512, 2, 1, 2, 3, 112, 1440, 0xF9),
    Geometry(512, 1, 1, 2, 7, 224, 2400, 0xF9),
    Geometry(512, 1, 1, 2, 9, 224, 2880, 0xF0),
    Geometry(512, 2, 1, 2, 9, 240, 5760, 0xF0),
)
# Microsoft's Distribution Media Format: 80 tracks of 21 sectors, clusters of 2 KiB and a root of 16 entries (Wikipedia,
# "Distribution Media Format"). It is not among those above, as no such disk lacks a boot sector.
DMF = Geometry(512, 4, 1, 2, 3, 16, 3360, 0xF0)
# By their sizes in KiB, which is what a floppy's KB are.
FLOPPIES_BY_KIB = {
    floppy.total_sectors * floppy.sector_size >> 10: floppy
    for floppy in sorted((*FLOPPIES, DMF), key=lambda floppy: floppy.total_sectors)
}

# Windows adds a few reserved sectors, so that the data begins on a boundary of 4 KiB.
_MOST_PADDING_SECTORS = 7
# No formatter of FAT12 or FAT16 reserves more than its largest cluster.
_MOST_FLAT_RESERVED_SECTORS = 128
# Today's tools, and SD cards small and large. Only these are likelier than an odd number of reserved sectors.
_ALIGNED_LBAS = (2048, 8192, 32768)
_DATA_ALIGNMENT = 4 << 20


def has_usual_reserved_area(geometry: Geometry) -> bool:
    reserved = geometry.reserved_sectors
    per_cluster = geometry.sectors_per_cluster
    least = USUAL_FAT32_RESERVED_SECTORS if geometry.is_fat32 else 1
    # mkfs.fat rounds the reserved area and each FAT up to whole clusters.
    is_aligned = reserved == max(least, per_cluster) and not geometry.fat_sectors % per_cluster
    is_padded = geometry.value_bits > 12 and least <= reserved <= least + _MOST_PADDING_SECTORS
    return reserved == least or is_aligned or is_padded


def likeliest_start(geometry: Geometry) -> int:
    """For a geometry that counts from the start of a disk with no table: the sector at which its volume began."""
    reserved = geometry.reserved_sectors
    offsets = (lba * BLOCK_SIZE for lba in USUAL_FIRST_LBAS if lba > 1)
    starts = [offset // geometry.sector_size for offset in offsets if not offset % geometry.sector_size]
    if geometry.is_fat32:
        # Only small, old disks have a partition so early.
        starts = [start for start in starts if start > USUAL_FAT32_RESERVED_SECTORS]
    for start in (0, *starts):
        if start < reserved and has_usual_reserved_area(geometry._replace(reserved_sectors=reserved - start)):
            return start
    aligned_starts = [lba * BLOCK_SIZE // geometry.sector_size for lba in _ALIGNED_LBAS]
    if geometry.is_fat32:
        # Windows and the SD formatter reserve megabytes, to align the data.
        possible = [start for start in aligned_starts if reserved - start >= USUAL_FAT32_RESERVED_SECTORS]

        def is_data_aligned(start: int) -> bool:
            return not (geometry.data_sector - start) * geometry.sector_size % _DATA_ALIGNMENT

        return max((0, *possible), key=lambda start: (is_data_aligned(start), start))
    if reserved <= _MOST_FLAT_RESERVED_SECTORS:
        return 0
    near_starts = (start for start in aligned_starts if 0 < reserved - start <= _MOST_FLAT_RESERVED_SECTORS)
    # A small SD card has one reserved sector, in a partition that begins wherever that aligns the data.
    return max(near_starts, default=reserved - 1)
