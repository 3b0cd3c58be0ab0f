"""From a boot sector, its backup, or a floppy's size, to a geometry."""

from typing import NamedTuple

from fatview.disk.fat.geometry import MOST_FAT12_CLUSTERS, MOST_FAT16_CLUSTERS, Geometry
from fatview.disk.findings import Finding
from fatview.disk.options import Options
from fatview.storage.snapshot import Snapshot
from fatview.structures.boot import BOOT_SECTOR_SIZE, MEDIA_NAMES, NO_SECTOR, SECTOR_SIZES, boot_structure, jump_target
from fatview.structures.field import Record, is_power_of_two

_MOST_FATS = 4
# Outside the specification, but mkfs.fat and the Atari ST make them.
_OVERSIZED_SECTORS = (8192, 16384, 32768)
_BACKUP_SEARCH_SECTORS = (6, *range(2, 6), *range(7, 17))
# The PC's floppy formats, smallest first.
_FLOPPIES = (
    Geometry(512, 1, 1, 2, 1, 64, 320, 0xFE),
    Geometry(512, 1, 1, 2, 2, 64, 360, 0xFC),
    Geometry(512, 2, 1, 2, 1, 112, 640, 0xFF),
    Geometry(512, 2, 1, 2, 2, 112, 720, 0xFD),
    Geometry(512, 2, 1, 2, 3, 112, 1440, 0xF9),
    Geometry(512, 1, 1, 2, 7, 224, 2400, 0xF9),
    Geometry(512, 1, 1, 2, 9, 224, 2880, 0xF0),
    Geometry(512, 2, 1, 2, 9, 240, 5760, 0xF0),
)
_LAST_FORMAT_WITHOUT_BPB = 720


class Detected(NamedTuple):
    geometry: Geometry
    # The boot sector that was believed, which may be the backup; None if the geometry is a guess.
    boot_offset: int | None
    type_reason: str
    findings: list[Finding]


def boot_record(sector: bytes, offset: int) -> Record:
    return Record(boot_structure(sector), offset, sector.ljust(BOOT_SECTOR_SIZE, b"\0"))


def resembles_boot_sector(sector: bytes) -> bool:
    """Whether this was meant as a FAT boot sector, even if a value or two is now wrong."""
    if len(sector) < 0x18 or sector[3:11] == b"-FVE-FS-":
        return False
    boot = boot_record(sector, 0)
    signs = (
        jump_target(sector) is not None,
        boot("bytes_per_sector") in SECTOR_SIZES,
        is_power_of_two(boot("sectors_per_cluster")),
        0 < boot("reserved_sectors") < 0x4000,
        boot("fat_count") in (1, 2),
        boot("media") in MEDIA_NAMES,
    )
    return sum(signs) + 3 * (sector[0x36:0x3A] == b"FAT1" or sector[0x52:0x57] == b"FAT32") >= 5


def stated_geometry(boot: Record, sector_size: int | None, room: int) -> Geometry:
    """The boot sector's own values. `room` is the size to assume if it states none."""
    size = sector_size or boot("bytes_per_sector")
    total = boot("total_sectors_16") or ("total_sectors_32" in boot.structure and boot("total_sectors_32"))
    geometry = Geometry(
        size,
        boot("sectors_per_cluster"),
        boot("reserved_sectors"),
        boot("fat_count"),
        boot("sectors_per_fat_16"),
        boot("root_entries"),
        total or room // max(size, 1),
        boot("media"),
    )
    if geometry.fat_sectors:
        return geometry
    fsinfo, backup = (
        boot(name) if boot(name) not in NO_SECTOR and boot(name) < geometry.reserved_sectors else None
        for name in ("fsinfo_sector", "backup_boot_sector")
    )
    is_alone = boot("mirroring_off") and boot("active_fat") < geometry.fat_count
    return geometry._replace(
        fat_sectors=boot("sectors_per_fat_32"),
        root_entries=0,
        value_bits=28,
        root_cluster=boot("root_cluster"),
        only_fat=boot("active_fat") if is_alone else None,
        fsinfo_sector=fsinfo,
        backup_sector=backup,
    )


def _obstacle(geometry: Geometry) -> tuple[str, str] | None:
    """The field that makes a geometry impossible, and how."""
    fat_size = "sectors_per_fat_16" if geometry.root_cluster is None else "sectors_per_fat_32"
    if geometry.sector_size not in (*SECTOR_SIZES, *_OVERSIZED_SECTORS):
        return "bytes_per_sector", f"is {geometry.sector_size:,}, which is no sector size"
    for name, number in (
        ("sectors_per_cluster", geometry.sectors_per_cluster),
        ("reserved_sectors", geometry.reserved_sectors),
        (fat_size, geometry.fat_sectors),
    ):
        if not number:
            return name, "is 0"
    if not 1 <= geometry.fat_count <= _MOST_FATS:
        return "fat_count", f"is {geometry.fat_count}"
    if geometry.clusters_by_size < 1:
        return fat_size, f"puts the data at sector {geometry.data_sector:,} of {geometry.total_sectors:,}"
    return None


def why_unusable(sector: bytes) -> tuple[int, str]:
    """Where in a boot sector the trouble is, and what it is."""
    boot = boot_record(sector, 0)
    name, words = _obstacle(stated_geometry(boot, None, 0)) or ("jump", "is followed by values that do not fit")
    return boot.offset_of(name), f"{name} {words}"


def usable_geometry(sector: bytes, room: int, sector_size: int | None = None) -> Geometry | None:
    if len(sector) < 0x18 or sector[3:11] == b"-FVE-FS-":
        return None
    geometry = stated_geometry(boot_record(sector, 0), sector_size, room)
    is_believable = is_power_of_two(geometry.sectors_per_cluster) or resembles_boot_sector(sector)
    return geometry if is_believable and not _obstacle(geometry) else None


def _begins_a_fat(snapshot: Snapshot, offset: int, media: int) -> bool:
    first = snapshot.read(offset, 3)
    return first[:1] == bytes([media]) and len(first) == 3 and first[1] & 0x0F == 0x0F


def has_fat_behind(snapshot: Snapshot, offset: int) -> bool:
    """Whether a FAT begins where the boot sector at this offset says."""
    geometry = usable_geometry(snapshot.read(offset, BOOT_SECTOR_SIZE), snapshot.size - offset)
    return geometry is not None and _begins_a_fat(
        snapshot, offset + geometry.reserved_sectors * geometry.sector_size, geometry.media
    )


def detect_geometry(snapshot: Snapshot, offset: int, limit: int, options: Options) -> Detected | None:
    room = min(limit, snapshot.size) - offset
    sector = snapshot.read(offset, BOOT_SECTOR_SIZE)
    if geometry := usable_geometry(sector, room, options.sector_size):
        return _typed(geometry, boot_record(sector, offset), options, [])
    if sector[3:8] in (b"NTFS ", b"EXFAT", b"-FVE-"):
        return None  # A backup found behind one of these would be from an earlier life of the disk.
    position, words = why_unusable(sector) if resembles_boot_sector(sector) else (0, "it holds no valid parameters")
    if backup := _find_backup(snapshot, offset, room):
        geometry, boot = backup
        details = {"problem": words, "sector": geometry.backup_sector}
        return _typed(geometry, boot, options, [Finding("boot-from-backup", offset + position, details=details)])
    if geometry := _floppy_by_media(snapshot, offset, room):
        is_normal = geometry.total_sectors <= _LAST_FORMAT_WITHOUT_BPB and not resembles_boot_sector(sector)
        finding = Finding(
            "geometry-guessed",
            offset + position,
            is_mild=is_normal,
            details={"problem": words, "size_kib": geometry.total_sectors // 2, "media": geometry.media},
        )
        return Detected(geometry, None, "every floppy format is FAT12", [finding])
    return None


def _find_backup(snapshot: Snapshot, offset: int, room: int) -> tuple[Geometry, Record] | None:
    for number in _BACKUP_SEARCH_SECTORS:
        for sector_size in SECTOR_SIZES[2:]:
            position = number * sector_size
            sector = snapshot.read(offset + position, BOOT_SECTOR_SIZE) if position < room else b""
            if sector[0x32:0x34] == bytes((number, 0)):
                geometry = usable_geometry(sector, room)
                if geometry and (geometry.sector_size, geometry.backup_sector) == (sector_size, number):
                    return geometry, boot_record(sector, offset + position)
    return None


def _floppy_by_media(snapshot: Snapshot, offset: int, room: int) -> Geometry | None:
    first = snapshot.read(offset + 512, 4)
    for floppy in _FLOPPIES:
        # Dumps often carry a few spare tracks. Four bytes of FF are erased flash, not a FAT.
        if room <= floppy.total_sectors * 512 * 1.06 and first[:3] == bytes((floppy.media, 0xFF, 0xFF)):
            second = snapshot.read(offset + 512 * (1 + floppy.fat_sectors), 3)
            is_erased = snapshot.read(offset + 512, 512).count(0xFF) == 512
            if not is_erased and (second == first[:3] or room == floppy.total_sectors * 512):
                return floppy
    return None


def _typed(geometry: Geometry, boot: Record, options: Options, findings: list[Finding]) -> Detected:
    """Choose the FAT's width, and note what is odd about the sizes."""
    clusters = geometry.clusters_by_size
    counted = f"{clusters:,} clusters"
    if options.fat_type:
        bits, reason = min(options.fat_type, 28), "it was asked for"
        findings.append(Finding("fat-type-set", boot.offset, details={"bits": options.fat_type}))
    elif geometry.root_cluster is not None:
        bits, reason = 28, "sectors_per_fat_16 is 0"
        if clusters <= MOST_FAT16_CLUSTERS:
            findings.append(Finding("fat32-too-small", boot.offset_of("sectors_per_fat_16"), clusters=clusters))
    elif clusters <= MOST_FAT12_CLUSTERS:
        bits, reason = 12, f"{counted} are fewer than 4,085"
    elif clusters <= MOST_FAT12_CLUSTERS + 2:
        bits = 16 if geometry.fat_capacity(16) >= clusters else 12
        reason = f"the FAT {'has' if bits == 16 else 'has no'} room for 16-bit entries"
        offset = boot.offset_of("sectors_per_fat_16")
        details = {"bits": bits, "reason": reason}
        findings.append(Finding("fat-type-guessed", offset, clusters=clusters, details=details))
    else:
        bits, reason = 16, f"{counted} are 4,085 or more, and sectors_per_fat_16 is set"
    geometry = geometry._replace(value_bits=bits)
    if geometry.clusters < clusters and clusters > geometry.clusters + (bits == 12 and clusters > MOST_FAT12_CLUSTERS):
        name = "sectors_per_fat_16" if geometry.root_cluster is None else "sectors_per_fat_32"
        offset = boot.offset_of(name)
        findings.append(Finding("fat-too-small", offset, field=name, expected=clusters, found=geometry.clusters))
    if not boot("total_sectors_16") and not ("total_sectors_32" in boot.structure and boot("total_sectors_32")):
        offset = boot.offset_of("total_sectors_16")
        findings.append(Finding("size-guessed", offset, details={"sectors": geometry.total_sectors}))
    if geometry.sector_size != boot("bytes_per_sector"):
        offset = boot.offset_of("bytes_per_sector")
        findings.append(Finding("sector-size-set", offset, details={"sector_size": geometry.sector_size}))
    return Detected(geometry, boot.offset, reason, findings)
