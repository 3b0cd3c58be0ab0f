"""The GUID partition table's header and entries."""

import re
import zlib
from collections.abc import Mapping

from fatview.errors import InputError
from fatview.structures.codecs import (
    BYTES,
    HEX,
    IN_SECTORS,
    NUMBER,
    RAW,
    Cell,
    Codec,
    Flags,
    Number,
    Signature,
    Value,
    WideText,
    key,
)
from fatview.structures.field import Field, Link, Record, Structure, is_power_of_two, rule
from fatview.text import hex_bytes

GPT_SIGNATURE = b"EFI PART"
PARTITION_TYPES = {
    "00000000-0000-0000-0000-000000000000": "Unused",
    "C12A7328-F81F-11D2-BA4B-00A0C93EC93B": "EFI system",
    "EBD0A0A2-B9E5-4433-87C0-68B6B72699C7": "Microsoft basic data",
    "E3C9E316-0B5C-4DB8-817D-F92DF00215AE": "Microsoft reserved",
    "DE94BBA4-06D1-4D40-A16A-BFD50179D6AC": "Windows recovery",
    "21686148-6449-6E6F-744E-656564454649": "BIOS boot",
    "0FC63DAF-8483-4772-8E79-3D69D8477DE4": "Linux filesystem",
    "0657FD6D-A4AB-43C4-84E5-0933C84B4F4F": "Linux swap",
    "E6D6D379-F507-44C2-A23C-238F2A3DF928": "Linux LVM",
    "A19D880F-05FC-4D3B-A006-743F0F84911E": "Linux RAID",
    "4F68BCE3-E8CD-4DB1-96E7-FBCAF984B709": "Linux root (x86-64)",
    "933AC7E1-2EB4-4F13-B844-0E14E2AEF915": "Linux home",
    "BC13C2FF-59E6-4262-A352-B275FD6F7172": "Linux extended boot",
    "48465300-0000-11AA-AA11-00306543ECAC": "Apple HFS+",
    "7C3457EF-0000-11AA-AA11-00306543ECAC": "Apple APFS",
    "516E7CB4-6ECF-11D6-8FF8-00022D09712B": "FreeBSD data",
    "FE3A2A5D-4F32-41A7-B725-ACCC3285A309": "ChromeOS kernel",
}


def _guid_groups(raw: bytes) -> list[bytes]:
    """The first three groups are stored low byte first, the last two as written. This swap is its own inverse."""
    return [raw[3::-1], raw[5:3:-1], raw[7:5:-1], raw[8:10], raw[10:]]


class Guid(Codec):
    hint = "A GUID, as in C12A7328-F81F-11D2-BA4B-00A0C93EC93B"

    def __init__(self, names: Mapping[str, str] | None = None) -> None:
        self._names = names or {}
        self.choices = list(self._names.items())

    def value(self, cell: Cell) -> Value:
        return "-".join(group.hex().upper() for group in _guid_groups(cell.raw))

    def meaning(self, cell: Cell) -> str:
        return self._names.get(self.text(cell), self.text(cell))

    def parse(self, text: str, cell: Cell) -> bytes:
        digits = key(next((guid for guid, name in self._names.items() if key(name) == key(text)), text))
        if not re.fullmatch(r"[0-9a-f]{32}", digits):
            raise InputError(f"'{text}' is not a GUID of 32 hex digits" + (" or a known type" if self._names else ""))
        return b"".join(_guid_groups(bytes.fromhex(digits)))

    def working(self, cell: Cell) -> list[str]:
        first = _guid_groups(cell.raw)[0].hex().upper()
        return ["Three groups are low byte first:", f"  {hex_bytes(cell.raw[:4])} → {first}", self.text(cell)]


def header_crc(sector: bytes, header_size: int) -> int:
    return zlib.crc32(sector[:16] + bytes(4) + sector[20:header_size])


def _crc_matches(header: Record) -> str | None:
    if header("header_size") != header.structure.size:
        return None  # The sum covers bytes that this record does not hold.
    expected = header_crc(header.data, header.structure.size)
    return None if expected == header("header_crc") else f"should be 0x{expected:08X}"


def _ends_after_start(entry: Record) -> str | None:
    return "lies before first_lba" if entry("last_lba") < entry("first_lba") else None


_ATTRIBUTES = (
    (1, "required"),
    (2, "no_block_io"),
    (4, "legacy_bootable"),
    (1 << 60, "read_only"),
    (1 << 61, "shadow_copy"),
    (1 << 62, "hidden"),
    (1 << 63, "no_drive_letter"),
)

# fmt: off
GPT_HEADER = Structure("gpt_header", "GPT header", [
    Field("signature", "Signature", 0, 8, Signature(GPT_SIGNATURE), "The text 'EFI PART' marks a GPT header."),
    Field("revision", "Revision", 8, 4, Number({0x10000: "version 1.0"}, in_hex=True),
          "The version of the header's layout."),
    Field("header_size", "HeaderSize", 12, 4, BYTES, "How many bytes the header's CRC covers; usually 92.",
          rule=rule("header_size", lambda size: 92 <= size <= 512, "92 to 512")),
    Field("header_crc", "HeaderCRC32", 16, 4, HEX,
          "The CRC-32 of the header, computed with this field as zero.", rule=_crc_matches),
    Field("reserved", "Reserved", 20, 4, RAW, "Must be zero."),
    Field("this_lba", "MyLBA", 24, 8, IN_SECTORS, "Where this header lies: 1, or the last sector for the backup."),
    Field("other_lba", "AlternateLBA", 32, 8, IN_SECTORS, "Where the other header lies.", link=Link.LBA),
    Field("first_usable_lba", "FirstUsableLBA", 40, 8, IN_SECTORS,
          "The first sector that a partition may use.", link=Link.LBA),
    Field("last_usable_lba", "LastUsableLBA", 48, 8, IN_SECTORS,
          "The last sector that a partition may use.", link=Link.LBA),
    Field("disk_guid", "DiskGUID", 56, 16, Guid(), "Tells this disk from every other."),
    Field("entries_lba", "PartitionEntryLBA", 72, 8, IN_SECTORS,
          "Where this header's copy of the partition entries begins.", link=Link.LBA),
    Field("entry_count", "NumberOfPartitionEntries", 80, 4, NUMBER,
          "How many entries there is room for, used or not; usually 128."),
    Field("entry_size", "SizeOfPartitionEntry", 84, 4, BYTES, "The bytes from one entry to the next.",
          rule=rule("entry_size", lambda size: size >= 128 and is_power_of_two(size), "128 times a power of two")),
    Field("entries_crc", "PartitionEntryArrayCRC32", 88, 4, HEX, "The CRC-32 of all the entries, unused ones too."),
])

GPT_ENTRY = Structure("gpt_entry", "GPT entry", [
    Field("type", "PartitionTypeGUID", 0, 16, Guid(PARTITION_TYPES),
          "What the partition is for. All zeros marks an unused entry.", link=Link.PARTITION),
    Field("guid", "UniquePartitionGUID", 16, 16, Guid(), "Tells this partition from every other."),
    Field("first_lba", "StartingLBA", 32, 8, IN_SECTORS, "The partition's first sector.", link=Link.LBA),
    Field("last_lba", "EndingLBA", 40, 8, IN_SECTORS,
          "The partition's last sector, which still belongs to it.", link=Link.LBA, rule=_ends_after_start),
    Field("attributes", "Attributes", 48, 8, Flags(_ATTRIBUTES),
          "Bits 0 to 2 are for the firmware. Bits 48 to 63 depend on the type; these are the names that basic "
          "data partitions use."),
    Field("name", "PartitionName", 56, 72, WideText(), "A name for people, in up to 36 UTF-16 units."),
])
# fmt: on
