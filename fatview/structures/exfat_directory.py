"""exFAT's directory entries, and what its two system files hold. Sections are the exFAT specification's."""

import re

from fatview.errors import InputError
from fatview.structures.codecs import (
    BYTES,
    HEX,
    IN_CLUSTERS,
    NUMBER,
    RAW,
    Cell,
    Codec,
    FileSize,
    Flags,
    Number,
    Value,
    WideText,
    bit_diagram,
)
from fatview.structures.dates import DATE_TIME, DateTime
from fatview.structures.directory import ATTRIBUTES, LABEL
from fatview.structures.fat import cluster_in_range
from fatview.structures.field import Field, Link, Record, Structure, rule
from fatview.structures.gpt import Guid
from fatview.text import parse_count

# The bits of an entry's type (section 6.2.1).
IN_USE = 0x80
SECONDARY = 0x40
BENIGN = 0x20
# The types (section 7).
BITMAP = 0x81
UPCASE = 0x82
VOLUME_LABEL = 0x83
FILE = 0x85
VOLUME_GUID = 0xA0
STREAM = 0xC0
NAME = 0xC1
VENDOR_EXTENSION = 0xE0
VENDOR_ALLOCATION = 0xE1
# The flags of an entry that can have clusters (section 6.3.4).
ALLOCATION_POSSIBLE = 0x01
NO_FAT_CHAIN = 0x02
NAME_UNITS_PER_ENTRY = 15
_TYPE_NAMES = {
    BITMAP: "allocation bitmap",
    UPCASE: "up-case table",
    VOLUME_LABEL: "volume label",
    FILE: "file",
    VOLUME_GUID: "volume GUID",
    STREAM: "stream",
    NAME: "name",
    VENDOR_EXTENSION: "vendor extension",
    VENDOR_ALLOCATION: "vendor allocation",
}


class _EntryType(Number):
    def __init__(self) -> None:
        unused = {code & ~IN_USE: f"deleted {name}" for code, name in _TYPE_NAMES.items()}
        super().__init__({0: "end of directory", **_TYPE_NAMES, **unused}, in_hex=True, listed=True)

    def working(self, cell: Cell) -> list[str]:
        return bit_diagram(cell.number, (("in use", 1), ("secondary", 1), ("optional", 1), ("code", 5)))


class _FineStamp(DateTime):
    """exFAT keeps the 10 ms steps apart from the time and date, behind them."""

    @staticmethod
    def words(cell: Cell) -> tuple[int, int, int]:
        return DateTime.words(cell._replace(raw=cell.raw[4:] + cell.raw[:4]))

    def parse(self, text: str, cell: Cell) -> bytes:
        raw = super().parse(text, cell)
        return raw[1:] + raw[:1]


def utc_offset_minutes(byte: int) -> int | None:
    """Section 7.4.10."""
    return 15 * ((byte & 0x3F) - (byte & 0x40)) if byte & 0x80 else None


class _UtcOffset(Codec):
    hint = "As in +02:00, UTC, or unknown"

    def value(self, cell: Cell) -> Value:
        minutes = utc_offset_minutes(cell.number)
        if minutes is None:
            return None
        hours, rest = divmod(abs(minutes), 60)
        return f"{'-' if minutes < 0 else '+'}{hours:02}:{rest:02}"

    def text(self, cell: Cell) -> str:
        return str(self.value(cell) or "unknown")

    def parse(self, text: str, cell: Cell) -> bytes:
        text = text.strip().lower().replace("−", "-")
        if text in ("unknown", "not set", "none"):
            return b"\0"
        match = re.fullmatch(r"(?:utc|gmt)? ?(?:([+-]?)(\d{1,2})(?::?(\d\d))?)?", "utc" if text == "z" else text)
        if not match or not text:
            raise InputError(f"'{text}' is not an offset from UTC; write it as +02:00")
        sign, hours, minutes = match.groups("0")
        distance = 60 * int(hours) + int(minutes)
        steps, rest = divmod(-distance if sign == "-" else distance, 15)
        if rest or not -64 <= steps <= 63:
            raise InputError("the range is -16:00 to +15:45, in steps of 15 minutes")
        return bytes([0x80 | steps & 0x7F])

    def working(self, cell: Cell) -> list[str]:
        minutes = utc_offset_minutes(cell.number)
        signed = [] if minutes is None else [f"As a signed number: {minutes // 15} × 15 = {minutes} minutes"]
        return [*bit_diagram(cell.number, (("valid", 1), ("quarter hours", 7))), *signed]


class _Letter(Number):
    def meaning(self, cell: Cell) -> str:
        if cell.number == 0xFFFF:
            return "a run of unchanged letters follows"
        return f"U+{cell.number:04X} {chr(cell.number)}"

    def parse(self, text: str, cell: Cell) -> bytes:
        if len(text) == 1 and not text.isdigit():
            return cell.pack(ord(text))
        return cell.pack(parse_count(re.sub("(?i)^u\\+", "0x", text)))


def _valid_within_size(stream: Record) -> str | None:
    """Section 7.6.5."""
    return f"is more than the size, {stream('size'):,}" if stream("valid_size") > stream("size") else None


def _reserved(offset: int, size: int, number: str = "") -> Field:
    return Field(f"reserved{number}", f"Reserved{number[1:]}", offset, size, RAW, "Kept for later use; zero.")


def _zone(name: str, spec_name: str, offset: int) -> Field:
    return Field(f"{name}_utc_offset", spec_name, offset, 1, _UtcOffset(), f"The time zone of '{name}'. FAT has none.")


# fmt: off
_TYPE = Field("entry_type", "EntryType", 0, 1, _EntryType(),
              "What the entry is. Deleting clears bit 7 and leaves the rest, so no letter of the name is lost.")
_FIRST_CLUSTER = Field("first_cluster", "FirstCluster", 20, 4, IN_CLUSTERS, "Where the data begins.",
                       link=Link.FIRST_CLUSTER, rule=cluster_in_range)
_SIZE = Field("size", "DataLength", 24, 8, FileSize(), "The length in bytes. 64 bits lift FAT's 4 GiB limit.")
_SECONDARY_COUNT = Field("secondary_count", "SecondaryCount", 1, 1, NUMBER,
                         "How many entries behind this one belong to the same set: a stream, then the name's.")
_CHECKSUM = Field("checksum", "SetChecksum", 2, 2, HEX, "A sum over every entry of the set: rotate right, add a byte.")
_FLAGS = Field("flags", "GeneralSecondaryFlags", 1, 1, Flags([(1, "has_clusters"), (NO_FAT_CHAIN, "no_fat_chain")]),
               "With no_fat_chain the clusters lie in a row, and the FAT says nothing about them.")
_CONTENT = Field("content", "CustomDefined", 1, 31, RAW, "An entry of a type that a vendor defines, or of none.")
_STAMP = _FineStamp()
_ATTRIBUTES = Flags([(mask, name) for mask, name in ATTRIBUTES.flags if mask != LABEL], "rhsda")

# Section 7.4. A stream and at least one name must follow.
FILE_ENTRY = Structure("exfat_file", "File entry", [
    _TYPE,
    _SECONDARY_COUNT._replace(rule=rule("secondary_count", lambda entries: entries >= 2, "at least 2")),
    _CHECKSUM,
    Field("attributes", "FileAttributes", 4, 2, _ATTRIBUTES, "The same flags as on FAT, but for the label."),
    _reserved(6, 2, "_1"),
    Field("created", "CreateTimestamp", 8, 4, _STAMP, "When the file was made, to 10 ms.", high=(20, 1)),
    Field("modified", "LastModifiedTimestamp", 12, 4, _STAMP, "When it was last written, to 10 ms.", high=(21, 1)),
    Field("accessed", "LastAccessedTimestamp", 16, 4, DATE_TIME, "When it was last read, to 2 seconds."),
    Field("created_10ms", "Create10msIncrement", 20, 1, NUMBER, "Steps of 10 ms on top of the creation time."),
    Field("modified_10ms", "LastModified10msIncrement", 21, 1, NUMBER, "The same for the modification time."),
    _zone("created", "CreateUtcOffset", 22),
    _zone("modified", "LastModifiedUtcOffset", 23),
    _zone("accessed", "LastAccessedUtcOffset", 24),
    _reserved(25, 7, "_2"),
])

# Section 7.6.
STREAM_ENTRY = Structure("exfat_stream", "Stream entry", [
    _TYPE,
    _FLAGS,
    _reserved(2, 1, "_1"),
    Field("name_length", "NameLength", 3, 1, NUMBER, "The name's length in UTF-16 units; it has no terminator.",
          rule=rule("name_length", bool, "at least 1")),
    Field("name_hash", "NameHash", 4, 2, HEX,
          "A sum over the name in capitals. A search compares it first, so a wrong one hides the file."),
    _reserved(6, 2, "_2"),
    Field("valid_size", "ValidDataLength", 8, 8, BYTES,
          "How much of the file has been written. From there to its size it reads as zeros, whatever the disk holds.",
          rule=_valid_within_size),
    _reserved(16, 4, "_3"),
    _FIRST_CLUSTER,
    _SIZE,
])

# Section 7.7.
NAME_ENTRY = Structure("exfat_name", "Name entry", [
    _TYPE,
    _FLAGS._replace(help="Always 0 in a name entry."),
    Field("name_part", "FileName", 2, 30, WideText(), "15 UTF-16 units of the name. There is no short name."),
])

# Section 7.1.
BITMAP_ENTRY = Structure("exfat_bitmap", "Bitmap entry", [
    _TYPE,
    Field("flags", "BitmapFlags", 1, 1, Flags([(1, "second_bitmap")], none="first bitmap"),
          "This entry leads to the bitmap, which has a bit for each cluster and alone says which are free."),
    _reserved(2, 18),
    _FIRST_CLUSTER,
    _SIZE,
])

# Section 7.2.
UPCASE_ENTRY = Structure("exfat_upcase", "Up-case table entry", [
    _TYPE,
    _reserved(1, 3, "_1"),
    Field("table_checksum", "TableChecksum", 4, 4, HEX,
          "A sum over the table that gives each letter's capital, by which names are compared."),
    _reserved(8, 12, "_2"),
    _FIRST_CLUSTER,
    _SIZE,
])

# Section 7.3.
LABEL_ENTRY = Structure("exfat_label", "Volume label", [
    _TYPE,
    Field("label_length", "CharacterCount", 1, 1, NUMBER, "The label's length in UTF-16 units.",
          rule=rule("label_length", lambda units: units <= 11, "at most 11")),
    Field("label", "VolumeLabel", 2, 22, WideText(), "The volume's label. The boot sector has no copy."),
    _reserved(24, 8),
])

GUID_ENTRY = Structure("exfat_guid", "Volume GUID entry", [
    _TYPE,
    _SECONDARY_COUNT,
    _CHECKSUM,
    Field("flags", "GeneralPrimaryFlags", 4, 2, HEX, "Always 0 here."),
    Field("guid", "VolumeGuid", 6, 16, Guid(), "Tells this volume from every other."),
    _reserved(22, 10),
])

# Section 7.9.
VENDOR_ALLOCATION_ENTRY = Structure("exfat_vendor_allocation", "Vendor allocation entry", [
    _TYPE,
    _FLAGS,
    Field("guid", "VendorGuid", 2, 16, Guid(),
          "Says whose data this is. The clusters go with the file, but are not in it."),
    Field("vendor_defined", "VendorDefined", 18, 2, RAW, "The vendor says what this holds."),
    _FIRST_CLUSTER,
    _SIZE,
], aliases=[_CONTENT])

OTHER_ENTRY = Structure("exfat_other", "Directory entry", [_TYPE, _CONTENT])

# Section 7.1.5.
BITMAP_BYTE = Structure("exfat_bitmap_byte", "Allocation bitmap", [
    Field("in_use", "BitmapEntry", 0, 1, Flags([(1 << bit, f"bit{bit}") for bit in range(8)], none="all free"),
          "A bit for each of eight clusters, the lowest bit for the first. 1 means in use."),
])

# Section 7.2.5.
UPCASE_UNIT = Structure("exfat_upcase_unit", "Up-case table", [
    Field("capital", "", 0, 2, _Letter(in_hex=True),
          "The capital of each character, in order from U+0000. FFFFh and a count pass over that many."),
])
# fmt: on

_BY_TYPE = {
    BITMAP: BITMAP_ENTRY,
    UPCASE: UPCASE_ENTRY,
    VOLUME_LABEL: LABEL_ENTRY,
    FILE: FILE_ENTRY,
    VOLUME_GUID: GUID_ENTRY,
    STREAM: STREAM_ENTRY,
    NAME: NAME_ENTRY,
    VENDOR_ALLOCATION: VENDOR_ALLOCATION_ENTRY,
}


def entry_structure(slot: bytes) -> Structure:
    return _BY_TYPE.get(slot[0] | IN_USE, OTHER_ENTRY) if slot else OTHER_ENTRY
