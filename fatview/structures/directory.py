"""The 32-byte slots of a FAT directory: entries, labels and long-name slots."""

from fatview.structures.codecs import (
    HEX,
    IN_CLUSTERS,
    NUMBER,
    RAW,
    Cell,
    FileSize,
    Flags,
    Number,
    WideText,
    encode_utf16,
)
from fatview.structures.dates import DATE_TIME, TIME_OF_DAY
from fatview.structures.fat import cluster_in_range
from fatview.structures.field import Field, Link, Record, Structure, rule
from fatview.structures.names import DELETED_MARK, LOWER_BASE, LOWER_EXTENSION, Label, ShortName, short_name_checksum
from fatview.units import ceil_div

SLOT_SIZE = 32
# For code that reads many slots without the field tables: where a slot's attributes, case flags, long-name checksum
# and the two words of its first cluster lie. FAT specification, sections 6 and 7.
ATTRIBUTES_AT, CASE_FLAGS_AT, CHECKSUM_AT = 11, 12, 13
HIGH_WORD_BYTES, LOW_WORD_BYTES = slice(20, 22), slice(26, 28)
READ_ONLY, HIDDEN, SYSTEM, LABEL, DIRECTORY, ARCHIVE = (1 << bit for bit in range(6))
LONG_NAME, LONG_NAME_MASK = 0x0F, 0x3F
LAST_SLOT = 0x40
# In byte 12: only the long name counts.
NO_SHORT_NAME = 0x20
SLOT_TEXT_SIZE = 26
MOST_SLOTS = 20

ATTRIBUTES = Flags(
    [
        (READ_ONLY, "read_only"),
        (HIDDEN, "hidden"),
        (SYSTEM, "system"),
        (LABEL, "label"),
        (DIRECTORY, "directory"),
        (ARCHIVE, "archive"),
    ],
    letters="rhsvda",
)


class _Order(Number):
    def meaning(self, cell: Cell) -> str:
        if cell.number == DELETED_MARK:
            return "deleted"
        return f"part {cell.number & ~LAST_SLOT}" + (", the last" if cell.number & LAST_SLOT else "")


def _directory_size(entry: Record) -> str | None:
    """FAT specification, section 6.2."""
    return (
        f"must be 0 for a directory, not {entry('size'):,}"
        if entry("attributes") & DIRECTORY and entry("size")
        else None
    )


def _one_kind(entry: Record) -> str | None:
    if entry("attributes") & LONG_NAME_MASK == LONG_NAME:
        return "make this a long-name slot"
    return "say both label and directory" if entry("attributes") & LABEL and entry("attributes") & DIRECTORY else None


# fmt: off
_NAME = Field("name", "DIR_Name", 0, 11, ShortName(),
              "Eight characters and three, padded with spaces. A first byte of E5 marks the entry deleted, 00 ends "
              "the directory, and 05 stands for a real E5.")
_LABEL_NAME = Field("name", "DIR_Name", 0, 11, Label(), "The volume's label: eleven characters, with no dot implied.")
_FIRST_CLUSTER = Field("first_cluster", "DIR_FstClus", 0x1A, 2, IN_CLUSTERS,
                       "Where the data begins; the FAT leads on from there. 0 in an empty file, and in '..' for "
                       "the root.", link=Link.FIRST_CLUSTER, rule=cluster_in_range)
_COMMON = [
    Field("attributes", "DIR_Attr", 0x0B, 1, ATTRIBUTES,
          "Six flags. Two of them say what the entry is: a directory, or the volume's label.", rule=_one_kind),
    Field("case_flags", "DIR_NTRes", 0x0C, 1,
          Flags([(LOWER_BASE, "lower_name"), (LOWER_EXTENSION, "lower_extension")], none="upper case"),
          "08h shows the name and 10h the extension in lower case, which saves a long name. Windows keeps "
          "encryption marks in the other bits."),
    Field("created", "DIR_Crt", 0x0D, 5, DATE_TIME, "When the file was made, in local time, to 10 ms."),
    Field("accessed", "DIR_LstAccDate", 0x12, 2, DATE_TIME, "The day the file was last read or written."),
    Field("first_cluster_high", "DIR_FstClusHI", 0x14, 2, NUMBER,
          "The upper 16 bits of the first cluster on FAT32. FAT12 and FAT16 ignore it, and OS/2 keeps other "
          "things here."),
    Field("modified", "DIR_Wrt", 0x16, 4, DATE_TIME, "When the file was last written, in local time, to 2 seconds."),
    Field("size", "DIR_FileSize", 0x1C, 4, FileSize(),
          "The file's length in bytes, so at most 4 GiB less one. A directory has 0 here.", rule=_directory_size),
]
_ALIASES = [
    Field("created_10ms", "DIR_CrtTimeTenth", 0x0D, 1, NUMBER, "Steps of 10 ms on top of the creation time."),
    Field("created_time", "DIR_CrtTime", 0x0E, 2, TIME_OF_DAY, "The time word of 'created'."),
    Field("created_date", "DIR_CrtDate", 0x10, 2, DATE_TIME, "The date word of 'created'."),
    Field("modified_time", "DIR_WrtTime", 0x16, 2, TIME_OF_DAY, "The time word of 'modified'."),
    Field("modified_date", "DIR_WrtDate", 0x18, 2, DATE_TIME, "The date word of 'modified'."),
    Field("first_cluster_low", "DIR_FstClusLO", 0x1A, 2, NUMBER, "The lower 16 bits of the first cluster."),
]

DIRECTORY_ENTRY = Structure("directory_entry", "Directory entry", [_NAME, _FIRST_CLUSTER, *_COMMON], _ALIASES)
DIRECTORY_ENTRY_32 = Structure("directory_entry", "Directory entry",
                               [_NAME, _FIRST_CLUSTER._replace(high=(0x14, 2)), *_COMMON], _ALIASES)
LABEL_ENTRY = Structure("label_entry", "Volume label", [_LABEL_NAME, _FIRST_CLUSTER, *_COMMON],
                        [*_ALIASES, _LABEL_NAME._replace(name="label", spec_name="")])

_SLOT_TEXT = WideText(padding=b"\xff")
# FAT specification, section 7; the order is in 7.1, and the checksum in 7.2.
LONG_NAME_SLOT = Structure("long_name_slot", "Long-name slot", [
    Field("order", "LDIR_Ord", 0, 1, _Order(in_hex=True),
          "Which 13 characters of the name these are. The slots stand in reverse order, so the first on the disk "
          "is the last part and has 40h added.",
          rule=rule("order", lambda order: order == DELETED_MARK or 1 <= order & ~LAST_SLOT <= MOST_SLOTS,
                    "1 to 20, with or without 0x40")),
    Field("name_1", "LDIR_Name1", 1, 10, _SLOT_TEXT,
          "Characters 1 to 5 of this part, in UTF-16. After the name come one 0000 and then FFFF."),
    Field("attributes", "LDIR_Attr", 0x0B, 1, Number({LONG_NAME: "long name"}, in_hex=True),
          "Always 0Fh: read-only, hidden, system and label at once, which makes older systems pass over the slot."),
    Field("type", "LDIR_Type", 0x0C, 1, NUMBER, "Always 0.", rule=rule("type", lambda kind: not kind, "0")),
    Field("checksum", "LDIR_Chksum", 0x0D, 1, HEX,
          "Computed from the short name that follows. If that is changed without it, the long name is dropped."),
    Field("name_2", "LDIR_Name2", 0x0E, 12, _SLOT_TEXT, "Characters 6 to 11 of this part."),
    Field("first_cluster", "LDIR_FstClusLO", 0x1A, 2, NUMBER, "Always 0, so that older tools see no data here.",
          rule=rule("first_cluster", lambda cluster: not cluster, "0")),
    Field("name_3", "LDIR_Name3", 0x1C, 4, _SLOT_TEXT, "Characters 12 and 13 of this part."),
])

UNUSED_SLOT = Structure("unused_slot", "Unused directory slot", [
    Field("unused", "", 0, SLOT_SIZE, RAW, "A first byte of 00 ends the directory: nothing after it counts."),
], [_NAME, _FIRST_CLUSTER, *_COMMON, *_ALIASES])
EXFAT_UNUSED_SLOT = Structure(UNUSED_SLOT.id, UNUSED_SLOT.title, UNUSED_SLOT.fields)
# fmt: on


def is_long_name_slot(slot: bytes) -> bool:
    return slot[11] & LONG_NAME_MASK == LONG_NAME


def slot_structure(slot: bytes, is_fat32: bool) -> Structure:
    if len(slot) == SLOT_SIZE:
        if not any(slot):
            return UNUSED_SLOT
        if is_long_name_slot(slot):
            return LONG_NAME_SLOT
        if slot[11] & (LABEL | DIRECTORY) == LABEL:
            return LABEL_ENTRY
    return DIRECTORY_ENTRY_32 if is_fat32 else DIRECTORY_ENTRY


def long_name_slots(name: str, short_name: bytes) -> list[bytes]:
    """The slots for a long name, in the order they stand on the disk."""
    text = encode_utf16(name)
    slot_count = ceil_div(len(text), SLOT_TEXT_SIZE)
    text = (text + b"\0\0").ljust(slot_count * SLOT_TEXT_SIZE, b"\xff")
    middle = bytes((LONG_NAME, 0, short_name_checksum(short_name)))
    slots = []
    for order in range(slot_count, 0, -1):
        part = text[(order - 1) * SLOT_TEXT_SIZE : order * SLOT_TEXT_SIZE]
        marked_order = order | LAST_SLOT if order == slot_count else order
        slots.append(bytes([marked_order]) + part[:10] + middle + part[10:22] + b"\0\0" + part[22:])
    return slots
