"""exFAT's boot region, and the sums that guard it and the directories. Sections are the exFAT specification's."""

from functools import lru_cache

from fatview.structures.boot import Jump
from fatview.structures.codecs import (
    HEX,
    IN_CLUSTERS,
    IN_SECTORS,
    NUMBER,
    RAW,
    SECTORS,
    Cell,
    Context,
    Flags,
    Number,
    Serial,
    Signature,
)
from fatview.structures.field import Field, Link, Record, Structure, rule
from fatview.structures.mbr import SIGNATURE
from fatview.text import human_size

EXFAT_NAME = b"EXFAT   "
BOOT_REGION_SECTORS = 12
SUMMED_SECTORS = 11
EXTENDED_BOOT_SECTORS = range(1, 9)
# Section 3.2.2.
EXTENDED_BOOT_SIGNATURE = b"\0\0\x55\xaa"
# The volume's flags (section 3.1.13).
SECOND_FAT_ACTIVE = 0x01
VOLUME_DIRTY = 0x02
MEDIA_FAILURE = 0x04
# The major number is in the high byte (section 3.1.12).
KNOWN_REVISION = 0x0100
# The media type, and a value with no meaning (sections 4.1.1 and 4.1.2).
FIRST_FAT_ENTRIES = (0xFFFFFFF8, 0xFFFFFFFF)
# They change in normal use, so the checksum leaves them out and the backup does not follow them.
VOLATILE_FIELDS = ("volume_flags", "percent_in_use")
_VOLATILE_BYTES = (106, 107, 112)


def rotating_sum(data: bytes, bits: int) -> int:
    """Rotate right by one bit, add a byte; and so on."""
    mask = (1 << bits) - 1
    top_bit = bits - 1
    total = 0
    for byte in data:
        total = ((total >> 1 | total << top_bit) + byte) & mask
    return total


@lru_cache(16)
def boot_checksum(sectors: bytes) -> int:
    """Section 3.4."""
    return rotating_sum(bytes(byte for offset, byte in enumerate(sectors) if offset not in _VOLATILE_BYTES), 32)


def set_checksum(slots: bytes) -> int:
    """Over an entry set, without the two bytes that hold the sum. Section 6.3.3."""
    return rotating_sum(slots[:2] + slots[4:], 16)


class _Shift(Number):
    def __init__(self, counts_sectors: bool) -> None:
        super().__init__()
        self._counts_sectors = counts_sectors

    def _size(self, cell: Cell) -> int:
        return (cell.context.sector_size if self._counts_sectors else 1) << cell.number

    def meaning(self, cell: Cell) -> str:
        return f"{cell.number} ({human_size(self._size(cell))})" if cell.number < 32 else str(cell.number)

    def working(self, cell: Cell) -> list[str]:
        unit = f" sectors = {self._size(cell):,}" if self._counts_sectors else ""
        return [f"2 to the power of {cell.number} = {1 << cell.number:,}{unit} bytes"] if cell.number < 32 else []


def _cluster_shift(boot: Record) -> str | None:
    """Section 3.1.15."""
    return "makes clusters larger than 32 MiB" if boot("cluster_shift") + boot("sector_shift") > 25 else None


def _stated_units(boot: Record) -> Context:
    if boot.problem(boot.structure["sector_shift"]):
        return boot.context
    sector_size = 1 << boot("sector_shift")
    if _cluster_shift(boot):
        return boot.context._replace(sector_size=sector_size)
    return boot.context._replace(sector_size=sector_size, cluster_size=sector_size << boot("cluster_shift"))


def _heap_fits(boot: Record) -> str | None:
    end = boot("heap_offset") + (boot("cluster_count") << min(boot("cluster_shift"), 32))
    return f"reaches sector {end:,} of {boot('total_sectors'):,}" if end > boot("total_sectors") else None


def has_known_major_revision(boot: Record) -> bool:
    """A volume of any other must not be used (section 3.1.12)."""
    return boot("version") >> 8 == KNOWN_REVISION >> 8


def revision_text(revision: int) -> str:
    major, minor = divmod(revision, 0x100)
    return f"{major}.{minor:02}"


_VOLUME_FLAGS = Flags(
    [
        (SECOND_FAT_ACTIVE, "second_fat"),
        (VOLUME_DIRTY, "dirty"),
        (MEDIA_FAILURE, "media_failure"),
        (8, "clear_to_zero"),
    ],
    none="clean",
)

# fmt: off
# Section 3.1; the rules for sector_shift and fat_count are in 3.1.14 and 3.1.16.
EXFAT_BOOT = Structure("exfat_boot_sector", "exFAT boot sector", [
    Field("jump", "JumpBoot", 0, 3, Jump(), "A jump over the parameters to the boot code.", link=Link.JUMP),
    Field("name", "FileSystemName", 3, 8, Signature(EXFAT_NAME), "The text 'EXFAT' marks the volume."),
    Field("must_be_zero", "MustBeZero", 11, 53, RAW,
          "This is where FAT keeps its parameters. Zeros keep a FAT driver from mounting the volume.",
          rule=lambda boot: "is not all zeros" if boot("must_be_zero") else None),
    Field("partition_offset", "PartitionOffset", 64, 8, IN_SECTORS, "The sectors in front of this volume, or 0."),
    Field("total_sectors", "VolumeLength", 72, 8, SECTORS, "The volume's length. 64 bits lift FAT32's 2 TiB limit."),
    Field("fat_offset", "FatOffset", 80, 4, IN_SECTORS, "The sector at which the FAT begins.", link=Link.VOLUME_SECTOR,
          rule=rule("fat_offset", lambda sector: sector >= 2 * BOOT_REGION_SECTORS, "at least 24")),
    Field("sectors_per_fat", "FatLength", 84, 4, SECTORS, "The length of one FAT."),
    Field("heap_offset", "ClusterHeapOffset", 88, 4, IN_SECTORS,
          "The sector of cluster 2. It is stated, not computed, so it can suit the flash memory's blocks.",
          link=Link.VOLUME_SECTOR),
    Field("cluster_count", "ClusterCount", 92, 4, IN_CLUSTERS, "How many clusters there are.", rule=_heap_fits),
    Field("root_cluster", "FirstClusterOfRootDirectory", 96, 4, IN_CLUSTERS,
          "The first cluster of the root directory.", link=Link.CLUSTER),
    Field("serial", "VolumeSerialNumber", 100, 4, Serial(), "Made up when formatting, to tell volumes apart."),
    Field("version", "FileSystemRevision", 104, 2, Number({KNOWN_REVISION: "1.00"}, in_hex=True), "The exFAT version."),
    Field("volume_flags", "VolumeFlags", 106, 2, _VOLUME_FLAGS,
          "'dirty' is set while the volume is being changed. The checksum leaves this field out."),
    Field("sector_shift", "BytesPerSectorShift", 108, 1, _Shift(False), "The sector size, as a power of two.",
          rule=rule("sector_shift", lambda shift: 9 <= shift <= 12, "9 to 12")),
    Field("cluster_shift", "SectorsPerClusterShift", 109, 1, _Shift(True),
          "The sectors in a cluster, as a power of two.", rule=_cluster_shift),
    Field("fat_count", "NumberOfFats", 110, 1, NUMBER, "1, except in the transaction-safe variant.",
          rule=rule("fat_count", lambda fats: fats in (1, 2), "1 or 2")),
    Field("drive_number", "DriveSelect", 111, 1, HEX, "The BIOS drive that the boot code reads from."),
    Field("percent_in_use", "PercentInUse", 112, 1, Number({0xFF: "unknown"}),
          "How full the volume is; only a hint. The checksum leaves this field out."),
    Field("reserved", "Reserved", 113, 7, RAW, "Kept for later use; zero."),
    Field("boot_code", "BootCode", 120, 390, RAW, "The program that loads a system, or says that there is none."),
    SIGNATURE._replace(spec_name="BootSignature"),
], stated_units=_stated_units)

EXFAT_OEM_PARAMETERS = Structure("exfat_oem_parameters", "OEM parameters", [
    *(Field(f"parameter_{index + 1}", "", 48 * index, 48, RAW,
            "A GUID and 32 bytes that a maker defines, such as the flash memory's block size.") for index in range(10)),
    Field("reserved", "Reserved", 480, 32, RAW, "Kept for later use."),
])


@lru_cache
def extended_boot_structure(sector_size: int) -> Structure:
    """Unlike the boot sector's, its signature is at the end of the sector, however long that is (section 3.2)."""
    code_size = sector_size - len(EXTENDED_BOOT_SIGNATURE)
    return Structure("exfat_extended_boot", "Extended boot sector", [
        Field("more_code", "ExtendedBootCode", 0, code_size, RAW, "Eight sectors give room for more boot code."),
        Field("signature", "ExtendedBootSignature", code_size, 4, RAW, "Each of these sectors ends in 00 00 55 AA."),
    ])


@lru_cache
def boot_checksum_structure(sector_size: int) -> Structure:
    return Structure("exfat_boot_checksum", "Boot checksum", [
        Field("checksum", "BootChecksum", 0, 4, HEX,
              "A sum over the eleven sectors before this one: rotate right, add a byte. "
              "A wrong one rejects the region."),
        Field("repeats", "", 4, sector_size - 4, RAW, "The same four bytes fill the rest of the sector."),
    ])
# fmt: on
