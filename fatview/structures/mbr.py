"""The master boot record, and the extended boot records that have the same layout."""

import re
from typing import NamedTuple

from fatview.errors import InputError
from fatview.structures.codecs import (
    HEX,
    IN_SECTORS,
    RAW,
    SECTORS,
    Cell,
    Codec,
    Number,
    Signature,
    Switch,
    Value,
)
from fatview.structures.codecs import bit_diagram as bits
from fatview.structures.field import Field, Link, Record, Structure

BOOT_SIGNATURE = b"\x55\xaa"
TABLE_OFFSET = 0x1BE
EXTENDED_TYPES = frozenset({0x05, 0x0F, 0x15, 0x1F, 0x85})
GPT_PROTECTIVE_TYPE = 0xEE
HIDDEN_TYPE_BIT = 0x10
HIDEABLE_TYPES = {
    0x01: "FAT12",
    0x04: "FAT16 <32M",
    0x05: "Extended",
    0x06: "FAT16",
    0x07: "NTFS/exFAT",
    0x0B: "FAT32",
    0x0C: "FAT32 LBA",
    0x0E: "FAT16 LBA",
    0x0F: "Extended LBA",
}
PARTITION_TYPES = {
    0x00: "Empty",
    **HIDEABLE_TYPES,
    **{code | HIDDEN_TYPE_BIT: f"Hidden {name}" for code, name in HIDEABLE_TYPES.items()},
    0x12: "Vendor diagnostics",
    0x27: "Windows recovery",
    0x42: "Windows dynamic",
    0x81: "Minix",
    0x82: "Linux swap",
    0x83: "Linux",
    0x85: "Linux extended",
    0x8E: "Linux LVM",
    0xA5: "FreeBSD",
    0xA6: "OpenBSD",
    0xA9: "NetBSD",
    0xAF: "Apple HFS",
    0xBF: "Solaris",
    0xDA: "Raw data",
    0xDE: "Dell utility",
    0xEE: "GPT protective",
    0xEF: "EFI system",
    0xFD: "Linux RAID",
}
LAST_CYLINDER = 1023
USUAL_HEADS, USUAL_SECTORS_PER_TRACK = 255, 63
USUAL_SHAPE = (USUAL_HEADS, USUAL_SECTORS_PER_TRACK)


class Chs(NamedTuple):
    cylinder: int
    head: int
    sector: int

    @classmethod
    def unpack(cls, raw: bytes) -> "Chs":
        return cls(raw[1] >> 6 << 8 | raw[2], raw[0], raw[1] & 0x3F)

    @classmethod
    def parse(cls, text: str) -> "Chs":
        match = re.fullmatch(r"\(?\s*(\d{1,9})[\s/,:\\]+(\d{1,9})[\s/,:\\]+(\d{1,9})\s*\)?", text.strip())
        if not match:
            raise InputError(f"'{text}' is not cylinder/head/sector, as in 0/32/33")
        return cls(*map(int, match.groups()))

    @classmethod
    def of_lba(cls, lba: int, heads: int = USUAL_HEADS, sectors_per_track: int = USUAL_SECTORS_PER_TRACK) -> "Chs":
        """Past the reach of CHS, its highest address."""
        track, sector = divmod(lba, sectors_per_track)
        if track // heads > LAST_CYLINDER:
            return cls(LAST_CYLINDER, heads - 1, sectors_per_track)
        return cls(track // heads, track % heads, sector + 1)

    def lba(self, heads: int, sectors_per_track: int) -> int:
        return (self.cylinder * heads + self.head) * sectors_per_track + self.sector - 1

    def pack(self) -> bytes:
        for name, number, largest in zip(self._fields, self, (LAST_CYLINDER, 255, 63), strict=True):
            if number > largest:
                raise InputError(f"{name} {number} does not fit; the range is 0 to {largest}")
        return bytes((self.head, self.cylinder >> 8 << 6 | self.sector, self.cylinder & 0xFF))

    def __str__(self) -> str:
        return f"{self.cylinder}/{self.head}/{self.sector}"


class _ChsCodec(Codec):
    hint = "Cylinder/head/sector, as in 0/32/33"

    def value(self, cell: Cell) -> Value:
        return str(Chs.unpack(cell.raw))

    def meaning(self, cell: Cell) -> str:
        return self.text(cell) + (" (see LBA)" if Chs.unpack(cell.raw).cylinder == LAST_CYLINDER else "")

    def parse(self, text: str, cell: Cell) -> bytes:
        return Chs.parse(text).pack()

    def fault(self, cell: Cell) -> str | None:
        return "has sector 0, but CHS counts sectors from 1" if cell.number and not cell.raw[1] & 0x3F else None

    def working(self, cell: Cell) -> list[str]:
        cylinder = Chs.unpack(cell.raw).cylinder
        diagram = bits(int.from_bytes(cell.raw, "big"), (("head", 8), ("cyl↑", 2), ("sector", 6), ("cyl↓", 8)))
        return [
            "The three bytes in bits:",
            *diagram,
            f"cylinder = {cylinder >> 8} × 256 + {cylinder & 0xFF} = {cylinder}",
        ]


def _has_sectors(entry: Record) -> str | None:
    return "is 0 in an entry that is in use" if entry("type") and not entry("sectors") else None


# fmt: off
PARTITION_ENTRY = Structure("partition_entry", "Partition entry", [
    Field("bootable", "BootIndicator", 0, 1, Switch(0x80),
          "80h marks the partition whose boot sector the MBR's code starts. Only one entry may have it."),
    Field("start_chs", "StartingCHS", 1, 3, _ChsCodec(),
          "The first sector as cylinder/head/sector, with sectors counted from 1. CHS ends near 8 GB "
          "(1,024 × 255 × 63 sectors), so systems today go by the LBA."),
    Field("type", "OSType", 4, 1, Number(PARTITION_TYPES, in_hex=True, listed=True),
          "What the partition claims to hold; 00 marks an unused entry. The boot sector, not this byte, "
          "decides the kind of FAT.", link=Link.PARTITION),
    Field("end_chs", "EndingCHS", 5, 3, _ChsCodec(),
          "The last sector as cylinder/head/sector. Past 8 GB it stays at its highest value."),
    Field("start_lba", "StartingLBA", 8, 4, IN_SECTORS,
          "The first sector, counted from 0. In an EBR, a logical partition counts from that EBR, and the "
          "link to the next EBR from the start of the extended partition.", link=Link.PARTITION),
    Field("sectors", "SizeInLBA", 12, 4, SECTORS,
          "The partition's length. 32 bits of 512-byte sectors are why an MBR ends at 2 TiB.", rule=_has_sectors),
])

_ENTRIES = {f"entry{index + 1}": (TABLE_OFFSET + 16 * index, PARTITION_ENTRY) for index in range(4)}
SIGNATURE = Field("signature", "Signature", 0x1FE, 2, Signature(BOOT_SIGNATURE),
                  "55 AA tells the BIOS and most systems that this sector is valid.")

MBR = Structure("mbr", "Master boot record", [
    Field("boot_code", "BootCode", 0, 440, RAW,
          "The program a BIOS loads at 7C00h and runs. It finds the bootable partition and starts its boot sector."),
    Field("disk_signature", "UniqueMBRDiskSignature", 0x1B8, 4, HEX,
          "A number by which Windows and Linux tell this disk from others."),
    Field("reserved", "Unknown", 0x1BC, 2, RAW, "Usually zero."),
    SIGNATURE,
], parts=_ENTRIES)

EBR = Structure("ebr", "Extended boot record", [
    Field("unused", "BootCode", 0, TABLE_OFFSET, RAW,
          "An EBR has the MBR's layout but no code. Its first entry is a logical partition, and its second "
          "leads to the next EBR."),
    SIGNATURE,
], parts=_ENTRIES)
# fmt: on


def partition_entry(
    entry: Record, type_code: int, start_lba: int, sectors: int, base_lba: int = 0, shape: tuple[int, int] = USUAL_SHAPE
) -> Record:
    """The entry filled in for a partition at `start_lba`, which it stores relative to `base_lba`.

    `shape` is the heads, and the sectors of a track.
    """
    return entry.with_values(
        start_chs=Chs.of_lba(start_lba, *shape).pack(),
        type=type_code,
        end_chs=Chs.of_lba(start_lba + sectors - 1, *shape).pack(),
        start_lba=start_lba - base_lba,
        sectors=sectors,
    )
