"""From a geometry to the boot sector that states it."""

from fatview.disk.fat.geometry import Geometry
from fatview.structures.boot import FAT16_BOOT, FAT32_BOOT, NO_LABEL
from fatview.structures.fat import stored_bits
from fatview.structures.field import Record, signed
from fatview.structures.mbr import USUAL_HEADS, USUAL_SECTORS_PER_TRACK

# The PC's floppies, by their sectors: sectors per track and heads.
_FLOPPY_TRACKS = {
    320: (8, 1),
    360: (9, 1),
    640: (8, 2),
    720: (9, 2),
    1440: (9, 2),
    2400: (15, 2),
    2880: (18, 2),
    5760: (36, 2),
}
# int 18h hands back to the BIOS, as a volume with no system should.
_NO_SYSTEM = b"\xcd\x18\xeb\xfe"


def geometry_values(geometry: Geometry) -> dict[str, int]:
    """The boot sector's fields that decide where things lie."""
    is_fat32 = geometry.root_cluster is not None
    is_small = geometry.total_sectors < 1 << 16 and not is_fat32
    values = {
        "bytes_per_sector": geometry.sector_size,
        "sectors_per_cluster": geometry.sectors_per_cluster,
        "reserved_sectors": geometry.reserved_sectors,
        "fat_count": geometry.fat_count,
        "root_entries": geometry.root_entries,
        "total_sectors_16": geometry.total_sectors if is_small else 0,
        "total_sectors_32": 0 if is_small else geometry.total_sectors,
        "sectors_per_fat_16": 0 if is_fat32 else geometry.fat_sectors,
    }
    return values | (
        {"sectors_per_fat_32": geometry.fat_sectors, "root_cluster": geometry.root_cluster or 0} if is_fat32 else {}
    )


def new_boot_sector(geometry: Geometry, offset: int, label: str, serial: int) -> Record:
    boot = signed(FAT16_BOOT if geometry.root_cluster is None else FAT32_BOOT, offset)
    code, floppy = boot.structure["boot_code"], None if offset else _FLOPPY_TRACKS.get(geometry.total_sectors)
    sectors_per_track, heads = floppy or (USUAL_SECTORS_PER_TRACK, USUAL_HEADS)
    if geometry.root_cluster is not None:
        boot = boot.with_values(
            fsinfo_sector=geometry.fsinfo_sector or 0, backup_boot_sector=geometry.backup_sector or 0
        )
    return boot.with_values(
        jump=bytes((0xEB, code.offset - 2, 0x90)),
        oem_name="FATVIEW",
        media=geometry.media,
        sectors_per_track=sectors_per_track,
        heads=heads,
        hidden_sectors=min(offset // geometry.sector_size, 0xFFFFFFFF),
        drive_number=0 if floppy else 0x80,
        extended_signature=0x29,
        serial=serial,
        label=label or NO_LABEL,
        type_text=f"FAT{stored_bits(geometry.value_bits)}",
        boot_code=_NO_SYSTEM.ljust(code.size, b"\0"),
        **geometry_values(geometry),
    )
