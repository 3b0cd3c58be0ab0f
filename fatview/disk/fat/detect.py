"""From a boot sector, its backup, or a floppy's size, to a geometry."""

from collections.abc import Iterator
from typing import NamedTuple

from fatview.disk.fat.conventions import FLOPPIES, USUAL_BACKUP_SECTOR, USUAL_SECTOR_SIZES
from fatview.disk.fat.geometry import MOST_FAT12_CLUSTERS, MOST_FAT16_CLUSTERS, Geometry
from fatview.disk.findings import Finding
from fatview.disk.options import Options
from fatview.storage.snapshot import Snapshot
from fatview.structures.boot import (
    BOOT_SECTOR_SIZE,
    FAT16_BOOT,
    FAT32_BOOT,
    MEDIA_NAMES,
    NO_SECTOR,
    SECTOR_SIZES,
    boot_structure,
    jump_target,
)
from fatview.structures.exfat import EXFAT_NAME
from fatview.structures.field import Record, is_power_of_two

MOST_FATS = 4
NO_PARAMETERS = "it holds no valid parameters"

# Systems disagree about so many cluster counts past FAT12's last.
_DISPUTED_COUNTS = 2
# Outside the specification, but mkfs.fat and the Atari ST make them.
_OVERSIZED_SECTORS = (8192, 16384, 32768)
_BACKUP_SEARCH_SECTORS = tuple(dict.fromkeys((USUAL_BACKUP_SECTOR, *range(2, 17))))
# In sectors: DOS 1 knew floppies of up to 360 KiB.
_LAST_FORMAT_WITHOUT_BPB = 720
_CLI_INSTRUCTION = b"\xfa"
_FORMAT_FILLERS = (b"\xe5", b"\xf6")
# Dumps of floppies often carry a few spare tracks.
_MOST_DUMP_EXCESS = 1.06
# Where DOS 2's parameters end.
_SHORTEST_BPB_END = 0x18
_OEM_NAME = slice(3, 11)
_BITLOCKER_NAME = b"-FVE-FS-"
_FAT16_TYPE_TEXT_AT = FAT16_BOOT["type_text"].offset
_FAT32_TYPE_TEXT_AT = FAT32_BOOT["type_text"].offset
_BACKUP_SECTOR_AT = FAT32_BOOT["backup_boot_sector"].offset
# Of six signs, one may be damaged. The type text is no chance, and makes up for three.
_LEAST_SIGNS = 5
_SIGNS_IN_TYPE_TEXT = 3
# More than Windows or the SD formatter ever reserve.
_LEAST_ODD_RESERVED_SECTORS = 0x4000


class Detected(NamedTuple):
    geometry: Geometry
    # The boot sector that was believed, which may be the backup; None if the geometry is a guess.
    boot_offset: int | None
    type_reason: str
    findings: list[Finding]


def boot_record(sector: bytes, offset: int) -> Record:
    return Record(boot_structure(sector), offset, sector.ljust(BOOT_SECTOR_SIZE, b"\0"))


def is_exfat_boot_sector(sector: bytes) -> bool:
    return sector[_OEM_NAME] == EXFAT_NAME


def is_foreign_boot_sector(sector: bytes) -> bool:
    """Of a file system whose boot sector grew out of FAT's."""
    return sector[_OEM_NAME] in (b"NTFS    ", EXFAT_NAME, _BITLOCKER_NAME)


def _may_hold_parameters(sector: bytes) -> bool:
    """BitLocker's header has values like FAT32's."""
    return len(sector) >= _SHORTEST_BPB_END and sector[_OEM_NAME] != _BITLOCKER_NAME


def resembles_boot_sector(sector: bytes) -> bool:
    """Whether this was meant as a FAT boot sector, even if a value or two is now wrong."""
    if not _may_hold_parameters(sector):
        return False
    boot = boot_record(sector, 0)
    signs = (
        jump_target(sector) is not None,
        boot("bytes_per_sector") in SECTOR_SIZES,
        is_power_of_two(boot("sectors_per_cluster")),
        0 < boot("reserved_sectors") < _LEAST_ODD_RESERVED_SECTORS,
        boot("fat_count") in (1, 2),
        boot("media") in MEDIA_NAMES,
    )
    has_type_text = sector.startswith(b"FAT1", _FAT16_TYPE_TEXT_AT) or sector.startswith(b"FAT32", _FAT32_TYPE_TEXT_AT)
    return sum(signs) + (_SIGNS_IN_TYPE_TEXT if has_type_text else 0) >= _LEAST_SIGNS


def stated_total(boot: Record) -> int:
    """In sectors; 0 if it states none."""
    return boot("total_sectors_16") or (boot("total_sectors_32") if "total_sectors_32" in boot.structure else 0)


def stated_geometry(boot: Record, sector_size: int | None, room: int) -> Geometry:
    """The boot sector's own values. `room` is the size to assume if it states none."""
    size = sector_size or boot("bytes_per_sector")
    geometry = Geometry(
        sector_size=size,
        sectors_per_cluster=boot("sectors_per_cluster"),
        reserved_sectors=boot("reserved_sectors"),
        fat_count=boot("fat_count"),
        fat_sectors=boot("sectors_per_fat_16"),
        root_entries=boot("root_entries"),
        total_sectors=stated_total(boot) or room // max(size, 1),
        media=boot("media"),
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


def _fat_size_field(geometry: Geometry) -> str:
    return "sectors_per_fat_32" if geometry.is_fat32 else "sectors_per_fat_16"


def _obstacle(geometry: Geometry) -> tuple[str, str] | None:
    """The field that makes a geometry impossible, and how."""
    fat_size = _fat_size_field(geometry)
    if geometry.sector_size not in (*SECTOR_SIZES, *_OVERSIZED_SECTORS):
        return "bytes_per_sector", f"is {geometry.sector_size:,}, which is no sector size"
    for name, number in (
        ("sectors_per_cluster", geometry.sectors_per_cluster),
        ("reserved_sectors", geometry.reserved_sectors),
        (fat_size, geometry.fat_sectors),
    ):
        if not number:
            return name, "is 0"
    if not 1 <= geometry.fat_count <= MOST_FATS:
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
    if not _may_hold_parameters(sector):
        return None
    geometry = stated_geometry(boot_record(sector, 0), sector_size, room)
    is_believable = is_power_of_two(geometry.sectors_per_cluster) or resembles_boot_sector(sector)
    return geometry if is_believable and not _obstacle(geometry) else None


def has_fat_behind(snapshot: Snapshot, offset: int) -> bool:
    """Whether a FAT begins where the boot sector at this offset says."""
    geometry = usable_geometry(snapshot.read(offset, BOOT_SECTOR_SIZE), snapshot.size - offset)
    if geometry is None:
        return False
    start = snapshot.read(offset + geometry.fat_positions[0], 3)
    return len(start) == 3 and start[0] == geometry.media and start[1] & 0x0F == 0x0F


def detect_geometry(snapshot: Snapshot, offset: int, limit: int, options: Options) -> Detected | None:
    """What does not come from the boot sector itself has yet to be held against the FATs and directories."""
    room = min(limit, snapshot.size) - offset
    sector = snapshot.read(offset, BOOT_SECTOR_SIZE)
    if geometry := usable_geometry(sector, room, options.sector_size):
        return with_type(geometry, boot_record(sector, offset), options, [])
    position, problem = why_unusable(sector) if resembles_boot_sector(sector) else (0, NO_PARAMETERS)
    if backup := _find_backup(snapshot, offset, room):
        geometry, boot = backup
        details = {"problem": problem, "sector": geometry.backup_sector}
        return with_type(geometry, boot, options, [Finding("boot-from-backup", offset + position, details=details)])
    geometry = _floppy_by_media(snapshot, offset, room)
    if geometry and options.sector_size in (None, geometry.sector_size):
        is_normal = geometry.total_sectors <= _LAST_FORMAT_WITHOUT_BPB and _may_be_dos_1(sector)
        finding = Finding(
            "geometry-guessed",
            offset + position,
            is_mild=is_normal,
            details={"problem": problem, "size_kib": geometry.total_sectors // 2, "media": geometry.media},
        )
        return Detected(geometry, None, "every floppy format is FAT12", [finding])
    return None


def _may_be_dos_1(sector: bytes) -> bool:
    """Its boot sector is all code, or was left as formatted. Anything else is damage."""
    is_code = jump_target(sector) is not None or sector.startswith(_CLI_INSTRUCTION)
    is_filler = is_blank(sector) and sector.startswith(_FORMAT_FILLERS)
    return (is_code or is_filler) and not resembles_boot_sector(sector)


def is_blank(sector: bytes) -> bool:
    """Zeros, erased flash, or the filler that a partitioning tool leaves."""
    return not sector.strip(sector[:1])


def _find_backup(snapshot: Snapshot, offset: int, room: int) -> tuple[Geometry, Record] | None:
    """A FAT32 boot sector that lies in the very sector which it names as its backup."""
    for number in _BACKUP_SEARCH_SECTORS:
        for sector_size in USUAL_SECTOR_SIZES:
            position = number * sector_size
            sector = snapshot.read(offset + position, BOOT_SECTOR_SIZE) if position < room else b""
            if sector.startswith(number.to_bytes(2, "little"), _BACKUP_SECTOR_AT):
                geometry = usable_geometry(sector, room)
                if geometry and (geometry.sector_size, geometry.backup_sector) == (sector_size, number):
                    return geometry, boot_record(sector, offset + position)
    return None


def _floppy_by_media(snapshot: Snapshot, offset: int, room: int) -> Geometry | None:
    for floppy in FLOPPIES:
        size = floppy.total_sectors * floppy.sector_size
        fat_start = bytes((floppy.media, 0xFF, 0xFF))
        first, second = (snapshot.read(offset + position, floppy.sector_size) for position in floppy.fat_positions)
        # A sector of FFh is erased flash, not a FAT.
        has_fat = first.startswith(fat_start) and not is_blank(first)
        if has_fat and room <= size * _MOST_DUMP_EXCESS and (room == size or second.startswith(fat_start)):
            return floppy
    return None


def with_type(geometry: Geometry, boot: Record, options: Options, findings: list[Finding]) -> Detected:
    """Choose the FAT's width, and note what is odd about the sizes."""
    value_bits, reason, type_finding = _choose_type(geometry, boot, options)
    geometry = geometry._replace(value_bits=value_bits)
    findings = [*findings, *filter(None, [type_finding]), *_size_findings(geometry, boot)]
    return Detected(geometry, boot.offset, reason, findings)


def _choose_type(geometry: Geometry, boot: Record, options: Options) -> tuple[int, str, Finding | None]:
    """The bits of a FAT entry, the reason, and what there is to remark."""
    clusters = geometry.clusters_by_size
    fat_size_offset = boot.offset_of("sectors_per_fat_16")
    if options.fat_type:
        finding = Finding("fat-type-set", boot.offset, details={"bits": options.fat_type})
        return min(options.fat_type, 28), "it was asked for", finding
    if geometry.is_fat32:
        too_small = Finding("fat32-too-small", fat_size_offset, clusters=clusters)
        return 28, "sectors_per_fat_16 is 0", too_small if clusters <= MOST_FAT16_CLUSTERS else None
    if clusters <= MOST_FAT12_CLUSTERS:
        return 12, f"{clusters:,} clusters are fewer than 4,085", None
    if clusters > MOST_FAT12_CLUSTERS + _DISPUTED_COUNTS:
        return 16, f"{clusters:,} clusters are 4,085 or more, and sectors_per_fat_16 is set", None
    bits = 16 if geometry.fat_capacity(16) >= clusters else 12
    reason = f"the FAT {'has' if bits == 16 else 'has no'} room for 16-bit entries"
    details = {"bits": bits, "reason": reason}
    return bits, reason, Finding("fat-type-guessed", fat_size_offset, clusters=clusters, details=details)


def _size_findings(geometry: Geometry, boot: Record) -> Iterator[Finding]:
    clusters = geometry.clusters_by_size
    # FAT12 has no number for the last of the disputed counts.
    excused = 1 if geometry.value_bits == 12 and clusters > MOST_FAT12_CLUSTERS else 0
    if clusters > geometry.clusters + excused:
        field = _fat_size_field(geometry)
        yield Finding("fat-too-small", boot.offset_of(field), field=field, expected=clusters, found=geometry.clusters)
    if not stated_total(boot):
        yield Finding("size-guessed", boot.offset_of("total_sectors_16"), details={"sectors": geometry.total_sectors})
    if geometry.sector_size != boot("bytes_per_sector"):
        details = {"sector_size": geometry.sector_size}
        yield Finding("sector-size-set", boot.offset_of("bytes_per_sector"), details=details)
