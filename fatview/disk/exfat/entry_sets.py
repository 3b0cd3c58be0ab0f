"""An entry set as bytes: a file entry, a stream and the name. Sections are those of the exFAT specification."""

import struct
from typing import NamedTuple

from fatview.errors import InputError
from fatview.structures.codecs import encode_utf16
from fatview.structures.directory import DIRECTORY, SLOT_SIZE
from fatview.structures.exfat import set_checksum
from fatview.structures.exfat_directory import (
    ALLOCATION_POSSIBLE,
    FILE,
    FILE_ENTRY,
    IN_USE,
    NAME,
    NAME_ENTRY,
    NAME_UNITS_PER_ENTRY,
    NO_FAT_CHAIN,
    SECONDARY,
    STREAM,
    STREAM_ENTRY,
    VOLUME_LABEL,
)
from fatview.structures.names import illegal_in_long_name
from fatview.units import ceil_div

UNIT_SIZE = 2
NAME_POSITION = NAME_ENTRY["name_part"].offset
COUNT_POSITION = FILE_ENTRY["secondary_count"].offset
ATTRIBUTES_POSITION = FILE_ENTRY["attributes"].offset
# The file entry and the stream.
SLOTS_BEFORE_NAME = 2
# It keeps a directory going where an end mark would stop it: a deleted name entry with no name.
UNUSED_SLOT = bytes([NAME & ~IN_USE]).ljust(SLOT_SIZE, b"\0")
_CHECKSUM = FILE_ENTRY["checksum"]
LONGEST_LABEL_UNITS = 11
_NAME_PART_SIZE = UNIT_SIZE * NAME_UNITS_PER_ENTRY
# Type, secondary count, attributes, three times, two 10 ms parts, three zones (section 7.4).
_FILE_SLOT = struct.Struct("<BB2xH2xIIIBBBBB7x")
# Behind the type: the fields of `Stream` (section 7.6).
_STREAM_FIELDS = struct.Struct("<BxBH2xQ4xIQ")


class Stream(NamedTuple):
    flags: int
    name_length: int
    name_hash: int
    valid_size: int
    first_cluster: int
    size: int

    @classmethod
    def unpack(cls, slots: bytes, position: int = SLOT_SIZE) -> "Stream":
        """Unless told where, from the second slot of a set."""
        return cls(*_STREAM_FIELDS.unpack_from(slots, position + 1))

    def pack(self) -> bytes:
        return bytes([STREAM]) + _STREAM_FIELDS.pack(*self)

    @property
    def is_contiguous(self) -> bool:
        return bool(self.flags & NO_FAT_CHAIN)

    @property
    def name_slot_count(self) -> int:
        return ceil_div(self.name_length, NAME_UNITS_PER_ENTRY)


def stream_flags(is_contiguous: bool) -> int:
    return ALLOCATION_POSSIBLE | NO_FAT_CHAIN if is_contiguous else ALLOCATION_POSSIBLE


def file_slot(attributes: int, stamp: int, steps_of_10ms: int = 0, zone: int = 0) -> bytes:
    """With the same moment for all three times. `sealed` fills in the count and the checksum."""
    return _FILE_SLOT.pack(FILE, 0, attributes, stamp, stamp, stamp, steps_of_10ms, steps_of_10ms, zone, zone, zone)


def name_slots(name: str) -> bytes:
    text = encode_utf16(name)
    parts = (text[start : start + _NAME_PART_SIZE] for start in range(0, len(text), _NAME_PART_SIZE))
    return b"".join(bytes((NAME, 0)) + part.ljust(_NAME_PART_SIZE, b"\0") for part in parts)


def label_slot(label: str) -> bytes:
    """Section 7.3."""
    units = name_length_of(label)
    if units > LONGEST_LABEL_UNITS:
        raise InputError(f"a label holds at most {LONGEST_LABEL_UNITS} UTF-16 units, and '{label}' has {units:,}")
    if illegal := illegal_in_long_name(label):
        raise InputError(f"'{label}' cannot be a label, as it holds '{illegal}'")
    return (bytes((VOLUME_LABEL, units)) + encode_utf16(label)).ljust(SLOT_SIZE, b"\0")


def name_length_of(name: str) -> int:
    return len(encode_utf16(name)) // UNIT_SIZE


def split_slots(slots: bytes) -> list[bytes]:
    return [slots[start : start + SLOT_SIZE] for start in range(0, len(slots), SLOT_SIZE)]


def stored_name(slots: bytes) -> bytes:
    """All that a set's name entries hold, with what lies behind the name's end."""
    return b"".join(slot[NAME_POSITION:] for slot in split_slots(slots) if slot[0] == NAME)


def name_of(slots: bytes) -> str:
    return stored_name(slots)[: UNIT_SIZE * Stream.unpack(slots).name_length].decode("utf-16-le", "surrogatepass")


def is_directory(slots: bytes) -> bool:
    return bool(slots[ATTRIBUTES_POSITION] & DIRECTORY)


def stored_checksum(slots: bytes) -> int:
    return int.from_bytes(slots[_CHECKSUM.offset : _CHECKSUM.end], "little")


def has_right_checksum(slots: bytes) -> bool:
    return stored_checksum(slots) == set_checksum(slots)


def is_well_formed(slots: bytes) -> bool:
    """A file entry that counts the others, a stream, the name entries that its length needs (sections 7.6, 7.7)."""
    types = slots[::SLOT_SIZE]
    if len(types) <= SLOTS_BEFORE_NAME or len(types) != 1 + slots[COUNT_POSITION]:
        return False
    required = bytes((FILE, STREAM)) + bytes([NAME]) * max(1, Stream.unpack(slots).name_slot_count)
    return types.startswith(required) and min(types[1:]) >= IN_USE | SECONDARY


def sealed(slots: bytes) -> bytes:
    """With the count and the checksum that these slots call for."""
    counted = bytearray(slots)
    counted[COUNT_POSITION] = len(slots) // SLOT_SIZE - 1
    counted[_CHECKSUM.offset : _CHECKSUM.end] = set_checksum(bytes(counted)).to_bytes(_CHECKSUM.size, "little")
    return bytes(counted)


def with_stream(slots: bytes, **values: int) -> bytes:
    """With these fields of its stream changed, and a new checksum. Reserved bytes stay as they are."""
    changed = bytearray(slots)
    for name, value in values.items():
        field = STREAM_ENTRY[name]
        changed[SLOT_SIZE + field.offset : SLOT_SIZE + field.end] = value.to_bytes(field.size, "little")
    return sealed(bytes(changed))


def with_flipped(slots: bytes, position: int, mask: int) -> bytes:
    return slots[:position] + bytes([slots[position] ^ mask]) + slots[position + 1 :]
