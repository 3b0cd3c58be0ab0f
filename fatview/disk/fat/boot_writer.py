"""From a geometry to the boot sector that states it."""

from fatview.disk.fat.conventions import USUAL_BACKUP_SECTOR
from fatview.disk.fat.geometry import Geometry
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Patch, Snapshot
from fatview.structures.boot import BOOT_CONTINUED, FAT16_BOOT, FAT32_BOOT, FSINFO, NO_LABEL, UNKNOWN_COUNT
from fatview.structures.fat import stored_bits
from fatview.structures.field import Record, blank, signed
from fatview.structures.mbr import BOOT_SIGNATURE, USUAL_HEADS, USUAL_SECTORS_PER_TRACK

# The PC's floppies, by their sectors: sectors per track and heads.
_FLOPPY_TRACKS = {
    320: (8, 1),
    360: (9, 1),
    640: (8, 2),
    720: (9, 2),
    1440: (9, 2),
    2400: (15, 2),
    2880: (18, 2),
    3360: (21, 2),
    5760: (36, 2),
}
# int 18h hands back to the BIOS, as a volume with no system should.
_NO_SYSTEM = b"\xcd\x18\xeb\xfe"
_SHORT_JUMP = 0xEB
_SHORT_JUMP_SIZE = 2
_NOP = 0x90
_FIRST_HARD_DISK = 0x80
_SERIAL_AND_LABEL_FOLLOW = 0x29
_MOST_IN_16_BITS = 0xFFFF
_MOST_IN_32_BITS = 0xFFFFFFFF


def geometry_values(geometry: Geometry) -> dict[str, int]:
    """The boot sector's fields that decide where things lie."""
    is_small = geometry.total_sectors <= _MOST_IN_16_BITS and not geometry.is_fat32
    values = {
        "bytes_per_sector": geometry.sector_size,
        "sectors_per_cluster": geometry.sectors_per_cluster,
        "reserved_sectors": geometry.reserved_sectors,
        "fat_count": geometry.fat_count,
        "root_entries": geometry.root_entries,
        "total_sectors_16": geometry.total_sectors if is_small else 0,
        "total_sectors_32": 0 if is_small else geometry.total_sectors,
        "sectors_per_fat_16": 0 if geometry.is_fat32 else geometry.fat_sectors,
    }
    if geometry.root_cluster is not None:
        values |= {"sectors_per_fat_32": geometry.fat_sectors, "root_cluster": geometry.root_cluster}
    return values


def new_boot_sector(geometry: Geometry, offset: int, label: str, serial: int) -> Record:
    boot = signed(FAT32_BOOT if geometry.is_fat32 else FAT16_BOOT, offset)
    code = boot.structure["boot_code"]
    floppy_tracks = None if offset or geometry.sector_size != BLOCK_SIZE else _FLOPPY_TRACKS.get(geometry.total_sectors)
    sectors_per_track, heads = floppy_tracks or (USUAL_SECTORS_PER_TRACK, USUAL_HEADS)
    if geometry.is_fat32:
        boot = boot.with_values(
            fsinfo_sector=geometry.fsinfo_sector or 0, backup_boot_sector=geometry.backup_sector or 0
        )
    return boot.with_values(
        jump=bytes((_SHORT_JUMP, code.offset - _SHORT_JUMP_SIZE, _NOP)),
        oem_name="FATVIEW",
        media=geometry.media,
        sectors_per_track=sectors_per_track,
        heads=heads,
        hidden_sectors=min(offset // geometry.sector_size, _MOST_IN_32_BITS),
        drive_number=0 if floppy_tracks else _FIRST_HARD_DISK,
        extended_signature=_SERIAL_AND_LABEL_FOLLOW,
        serial=serial,
        label=label or NO_LABEL,
        type_text=f"FAT{stored_bits(geometry.value_bits)}",
        boot_code=_NO_SYSTEM.ljust(code.size, b"\0"),
        **geometry_values(geometry),
    )


def boot_sectors(boot: Record, geometry: Geometry, free_clusters: int, next_free: int) -> bytes:
    """What a new volume begins with: the boot sector and, on FAT32, FSInfo, a third sector and the backup of all."""
    if not geometry.is_fat32:
        return boot.data
    fsinfo = signed(FSINFO).with_values(free_clusters=free_clusters, next_free=next_free)
    third = blank(BOOT_CONTINUED).with_values(signature=BOOT_SIGNATURE)
    sectors = b"".join(record.data.ljust(geometry.sector_size, b"\0") for record in (boot, fsinfo, third))
    return sectors.ljust(USUAL_BACKUP_SECTOR * geometry.sector_size, b"\0") + sectors


def boot_record_patches(snapshot: Snapshot, boot: Record, geometry: Geometry) -> list[Patch]:
    """A boot sector in its place, with its backup. FSInfo and its backup are written where they are gone."""
    backup_position = (geometry.backup_sector or 0) * geometry.sector_size
    patches = [Patch(boot.offset, boot.data)]
    if backup_position and geometry.backup_sector != geometry.fsinfo_sector:
        patches.append(Patch(boot.offset + backup_position, boot.data))
    if geometry.fsinfo_sector:
        positions = [geometry.fsinfo_sector * geometry.sector_size]
        if backup_position and positions[0] < backup_position < geometry.fat_positions[0] - positions[0]:
            positions.append(backup_position + positions[0])
        # The backup's counts are those of the day of formatting, so no copy stands in for another.
        fresh = signed(FSINFO).with_values(free_clusters=UNKNOWN_COUNT, next_free=UNKNOWN_COUNT)
        for offset in (boot.offset + position for position in positions):
            fsinfo = Record(FSINFO, offset, snapshot.read(offset, FSINFO.size))
            if fsinfo.is_whole and fsinfo.problems():
                patches.append(Patch(offset, fresh.data))
    return patches
