"""The FAT boot sector in each of its generations, and FSInfo.

Sections are those of Microsoft's FAT specification of 2005, here and wherever the code cites "FAT specification".
"""

from functools import cache

from fatview.structures.codecs import (
    BYTES,
    IN_CLUSTERS,
    IN_SECTORS,
    NUMBER,
    RAW,
    SECTORS,
    TEXT,
    Cell,
    Context,
    Flags,
    Number,
    Raw,
    Serial,
    Signature,
    Switch,
    Unit,
    bit_diagram,
)
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.field import Field, Link, Record, Structure, is_power_of_two, rule
from fatview.structures.mbr import SIGNATURE

BOOT_SECTOR_SIZE = 512
# Section 3.1 allows 512 to 4,096. Eight-inch and some Japanese floppies have the smaller ones.
SECTOR_SIZES = (128, 256, 512, 1024, 2048, 4096)
UNKNOWN_COUNT = 0xFFFFFFFF
NO_SECTOR = (0, 0xFFFF)
NO_LABEL = "NO NAME"
# Section 3.1.
MEDIA_NAMES = {
    0xF0: "1.44M or 2.88M floppy",
    0xF8: "fixed disk",
    0xF9: "720K or 1.2M floppy",
    0xFA: "320K floppy or RAM disk",
    0xFB: "640K floppy",
    0xFC: "180K floppy",
    0xFD: "360K floppy",
    0xFE: "160K floppy",
    0xFF: "320K floppy",
}


def jump_target(sector: bytes) -> int | None:
    """Where in the sector its first instruction jumps to, if it is an x86 jump."""
    if sector[:1] == b"\xeb" and len(sector) >= 2:
        return 2 + int.from_bytes(sector[1:2], "little", signed=True)
    if sector[:1] == b"\xe9" and len(sector) >= 3:
        return 3 + int.from_bytes(sector[1:3], "little", signed=True)
    return None


class Jump(Raw):
    def target(self, cell: Cell) -> int | None:
        """An offset in the same sector."""
        return jump_target(cell.raw)

    def meaning(self, cell: Cell) -> str:
        target = jump_target(cell.raw)
        return "not an x86 jump" if target is None else f"to {target:#04X}".replace("X", "x")

    def working(self, cell: Cell) -> list[str]:
        target, length = jump_target(cell.raw), 2 if cell.raw[0] == 0xEB else 3
        return [] if target is None else [f"{length} bytes of JMP + {target - length} = byte {target}"]


class _FatFlags(Flags):
    def __init__(self) -> None:
        super().__init__([(0x80, "mirroring_off"), *((1 << bit, f"active_fat_bit{bit}") for bit in range(4))])

    def meaning(self, cell: Cell) -> str:
        return f"only FAT {(cell.number & 0xF) + 1} is in use" if cell.number & 0x80 else "FATs are mirrored"

    def working(self, cell: Cell) -> list[str]:
        parts = (("unused", 8), ("off", 1), ("unused", 3), ("active", 4))
        return [f"{cell.in_hex} in bits:", *bit_diagram(cell.number, parts)]


def _stated_units(boot: Record) -> Context:
    sector_size = boot("bytes_per_sector")
    if sector_size not in SECTOR_SIZES:
        return boot.context
    if not is_power_of_two(boot("sectors_per_cluster")):
        return boot.context._replace(sector_size=sector_size)
    return boot.context._replace(sector_size=sector_size, cluster_size=sector_size * boot("sectors_per_cluster"))


def _is_fat32(boot: Record) -> bool:
    return "root_cluster" in boot.structure


def _root_entries(boot: Record) -> str | None:
    entries = boot("root_entries")
    if _is_fat32(boot):
        return f"must be 0 on FAT32, not {entries:,}" if entries else None
    if not entries:
        return "is 0, which leaves no root directory"
    if entries * SLOT_SIZE % boot.context.sector_size:
        return f"should fill whole sectors, which {entries:,} does not"
    return None


def _totals(boot: Record) -> str | None:
    small = boot("total_sectors_16")
    large = boot("total_sectors_32") if "total_sectors_32" in boot.structure else 0
    if not small and not large:
        return "is 0 and so is total_sectors_32"
    return f"is {small:,}, but total_sectors_32 is {large:,}" if small and large and small != large else None


def _active_fat(boot: Record) -> str | None:
    if boot("mirroring_off") and boot("active_fat") >= boot("fat_count"):
        return f"names FAT {boot('active_fat') + 1}, but there are only {boot('fat_count')}"
    return None


def _reserved_sector(name: str, help: str, spec_name: str, offset: int) -> Field:
    def inside(boot: Record) -> str | None:
        if boot(name) in NO_SECTOR or boot(name) < boot("reserved_sectors"):
            return None
        return f"must be one of the {boot('reserved_sectors'):,} reserved sectors, not {boot(name):,}"

    codec = Number(dict.fromkeys(NO_SECTOR, "none"), unit=Unit.SECTOR)
    return Field(name, spec_name, offset, 2, codec, help, link=Link.VOLUME_SECTOR, rule=inside)


# fmt: off
# The fields that every FAT has, and their rules: section 3.1.
_DOS_2 = [
    Field("jump", "BS_jmpBoot", 0, 3, Jump(),
          "The sector is run from its first byte, so it begins with a jump over the parameters.", link=Link.JUMP),
    Field("oem_name", "BS_OEMName", 3, 8, TEXT, "Usually names the program that formatted the volume."),
    Field("bytes_per_sector", "BPB_BytsPerSec", 0x0B, 2, BYTES,
          "The unit in which every other size here is counted; nearly always 512.",
          rule=rule("bytes_per_sector", SECTOR_SIZES.__contains__, "a power of two from 128 to 4,096")),
    Field("sectors_per_cluster", "BPB_SecPerClus", 0x0D, 1, SECTORS,
          "Files get space a cluster at a time. Large clusters make the FAT small and the slack large.",
          rule=rule("sectors_per_cluster", is_power_of_two, "a power of two from 1 to 128")),
    Field("reserved_sectors", "BPB_RsvdSecCnt", 0x0E, 2, SECTORS,
          "The sectors in front of the first FAT, this one included.", link=Link.VOLUME_SECTOR,
          rule=rule("reserved_sectors", bool, "at least 1")),
    Field("fat_count", "BPB_NumFATs", 0x10, 1, NUMBER, "How many copies of the FAT follow each other; usually 2.",
          rule=rule("fat_count", lambda fats: 1 <= fats <= 2, "1 or 2")),
    Field("root_entries", "BPB_RootEntCnt", 0x11, 2, NUMBER,
          "How many 32-byte entries the fixed root directory holds. 0 on FAT32, whose root is a chain.",
          rule=_root_entries),
    Field("total_sectors_16", "BPB_TotSec16", 0x13, 2, SECTORS,
          "The volume's length, if that fits in 16 bits; otherwise 0.", rule=_totals),
    Field("media", "BPB_Media", 0x15, 1, Number(MEDIA_NAMES, in_hex=True, listed=True),
          "The kind of medium. The first byte of the FAT repeats it.",
          rule=rule("media", MEDIA_NAMES.__contains__, "0xF0 or 0xF8 to 0xFF")),
    Field("sectors_per_fat_16", "BPB_FATSz16", 0x16, 2, SECTORS,
          "The length of one FAT. 0 here is what marks a FAT32 volume."),
]
_DOS_3 = [
    Field("sectors_per_track", "BPB_SecPerTrk", 0x18, 2, IN_SECTORS, "For boot code that reads by CHS; else unused."),
    Field("heads", "BPB_NumHeads", 0x1A, 2, NUMBER, "For boot code that reads by CHS; else unused."),
]
_HIDDEN_SECTORS = Field("hidden_sectors", "BPB_HiddSec", 0x1C, 4, IN_SECTORS,
                        "The sectors in front of this volume on the disk. Boot code adds it to find its files.")
_TOTAL_32 = Field("total_sectors_32", "BPB_TotSec32", 0x20, 4, SECTORS,
                  "The volume's length, where total_sectors_16 is 0.")
# Section 3.3.
_FAT32 = [
    Field("sectors_per_fat_32", "BPB_FATSz32", 0x24, 4, SECTORS, "The length of one FAT.",
          rule=rule("sectors_per_fat_32", bool, "at least 1")),
    Field("fat_flags", "BPB_ExtFlags", 0x28, 2, _FatFlags(),
          "With bit 7 (80h) set, only the FAT numbered in bits 0 to 3 is used. Otherwise all are kept alike.",
          rule=_active_fat),
    Field("version", "BPB_FSVer", 0x2A, 2, NUMBER, "The FAT32 version. Systems refuse any but 0.",
          rule=rule("version", lambda version: not version, "0")),
    Field("root_cluster", "BPB_RootClus", 0x2C, 4, IN_CLUSTERS,
          "The first cluster of the root directory; usually 2.", link=Link.CLUSTER,
          rule=rule("root_cluster", lambda cluster: cluster >= 2, "at least 2")),
    _reserved_sector("fsinfo_sector", "Where FSInfo lies in the volume; usually 1.", "BPB_FSInfo", 0x30),
    _reserved_sector("backup_boot_sector", "Where the copy of the boot record begins; usually 6.",
                     "BPB_BkBootSec", 0x32),
    Field("reserved", "BPB_Reserved", 0x34, 12, RAW, "Kept for later use; zero."),
]
_FAT32_ALIASES = [
    Field("active_fat", "", 0x28, 1, NUMBER, "The FAT in use, from 0, when mirroring is off.", bits=(0, 4)),
    Field("mirroring_off", "", 0x28, 1, Switch(), "Whether only the active FAT is used.", bits=(7, 1)),
]
# Sections 3.2 and 3.3. Offsets count from the start of the extended BPB.
_EXTENDED = [
    Field("drive_number", "BS_DrvNum", 0, 1, Number({0: "floppy", 0x80: "hard disk"}, in_hex=True, listed=True),
          "The BIOS drive that the boot code reads from."),
    Field("state", "BS_Reserved1", 1, 1, Flags([(1, "dirty"), (2, "surface_test")], none="clean"),
          "Windows and Linux set bit 0 while the volume is mounted. Found set, it asks for a check."),
    Field("extended_signature", "BS_BootSig", 2, 1,
          Number({0x29: "serial and label follow", 0x28: "serial follows"}, in_hex=True, listed=True),
          "Tells which of the next fields exist. Without it, those bytes are boot code."),
    Field("serial", "BS_VolID", 3, 4, Serial(), "Made up when formatting, so that a changed disk is noticed."),
    Field("label", "BS_VolLab", 7, 11, TEXT,
          "A copy of the volume's label. Systems show the one in the root directory."),
    Field("type_text", "BS_FilSysType", 18, 8, TEXT, "Only a note: it does not decide the kind of FAT."),
]
_CLUSTER_HINT = Number({UNKNOWN_COUNT: "unknown"}, unit=Unit.CLUSTER)
_BOOT_CODE_HELP = "The program that loads an operating system, or says that there is none."

# Section 5.
FSINFO = Structure("fsinfo", "FSInfo", [
    Field("lead_signature", "FSI_LeadSig", 0, 4, Signature(b"RRaA"), "The text 'RRaA' marks an FSInfo sector."),
    Field("reserved_1", "FSI_Reserved1", 4, 480, RAW, "Kept for later use; zero."),
    Field("struct_signature", "FSI_StrucSig", 0x1E4, 4, Signature(b"rrAa"),
          "The text 'rrAa' stands in front of the two counts."),
    Field("free_clusters", "FSI_Free_Count", 0x1E8, 4, _CLUSTER_HINT,
          "The last known number of free clusters, which saves counting through the FAT. Only a hint."),
    Field("next_free", "FSI_Nxt_Free", 0x1EC, 4, _CLUSTER_HINT,
          "Where to begin looking for a free cluster; often the last one given out.", link=Link.CLUSTER),
    Field("reserved_2", "FSI_Reserved2", 0x1F0, 12, RAW, "Kept for later use; zero."),
    Field("trail_signature", "FSI_TrailSig", 0x1FC, 4, Signature(b"\0\0\x55\xaa"), "Ends in 55 AA like a boot sector."),
])

BOOT_CONTINUED = Structure("boot_continued", "Boot record, third sector", [
    Field("boot_code", "BS_BootCode", 0, 510, RAW,
          "The FAT32 boot record is three sectors long. Windows 9x keeps more boot code here; others leave it empty."),
    SIGNATURE._replace(codec=RAW),
])
# fmt: on


@cache
def _layout(parameters_end: int, extended_fields: int) -> Structure:
    is_fat32 = parameters_end == 0x40
    hidden = _HIDDEN_SECTORS._replace(size=2) if parameters_end == 0x1E else _HIDDEN_SECTORS
    fields = [field for field in (*_DOS_2, *_DOS_3, hidden, _TOTAL_32, *_FAT32) if field.end <= parameters_end]
    fields += [field._replace(offset=parameters_end + field.offset) for field in _EXTENDED[:extended_fields]]
    code_offset = fields[-1].end
    fields.append(Field("boot_code", "BS_BootCode", code_offset, 0x1FE - code_offset, RAW, _BOOT_CODE_HELP))
    fields.append(SIGNATURE._replace(spec_name="Signature_word"))
    aliases = _FAT32_ALIASES if is_fat32 else ()
    return Structure("boot_sector", "Boot sector", fields, aliases, stated_units=_stated_units)


FAT16_BOOT = _layout(0x24, len(_EXTENDED))
FAT32_BOOT = _layout(0x40, len(_EXTENDED))


def boot_structure(sector: bytes) -> Structure:
    """The layout that this boot sector's own bytes call for."""
    sector = sector.ljust(BOOT_SECTOR_SIZE, b"\0")
    extended_fields = {0x29: 6, 0x28: 4}
    if sector[0x16:0x18] == b"\0\0":
        return _layout(0x40, extended_fields.get(sector[0x42], 3))
    if sector[0x26] in extended_fields:
        return _layout(0x24, extended_fields[sector[0x26]])
    if sector[0x13:0x15] != b"\0\0":
        # Older parameter blocks are shorter, and only the jump tells. Without an x86 jump it is Atari's or MSX's.
        target = jump_target(sector) or 0
        if target < 0x24:
            return _layout(0x18 if 0x18 <= target < 0x1E else 0x1E, 0)
    return _layout(0x24, 0)
