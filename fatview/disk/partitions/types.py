"""Partition types and flags, as people name them and as volumes need them."""

import re
from contextlib import suppress
from typing import NamedTuple

from fatview.disk.defaults import MIB
from fatview.errors import InputError
from fatview.structures import gpt, mbr
from fatview.structures.codecs import key
from fatview.structures.field import Record
from fatview.structures.gpt import GPT_ENTRY

_BASIC_DATA = "Microsoft basic data"
EFI_SYSTEM = "EFI system"
# The GPT types in which a FAT volume is at home.
_GPT_TYPES_FOR_FAT = (_BASIC_DATA, EFI_SYSTEM, "Windows recovery", "Linux extended boot")
# FAT16 has three types: for small volumes, for those within the reach of CHS, and for any.
_SMALL_FAT16_TYPE = 0x04
_LARGEST_SMALL_FAT16_SIZE = 32 * MIB - 1
_FAT16_LBA_TYPE = 0x0E
_CHS_REACH_LBA = (mbr.LAST_CYLINDER + 1) * mbr.USUAL_HEADS * mbr.USUAL_SECTORS_PER_TRACK


class _Type(NamedTuple):
    in_mbr: int
    in_gpt: str


TYPES_BY_WORD = {
    "fat12": _Type(0x01, _BASIC_DATA),
    "fat16": _Type(0x06, _BASIC_DATA),
    "fat32": _Type(0x0C, _BASIC_DATA),
    "exfat": _Type(0x07, _BASIC_DATA),
    "ntfs": _Type(0x07, _BASIC_DATA),
    "efi": _Type(0xEF, EFI_SYSTEM),
    "linux": _Type(0x83, "Linux filesystem"),
    "swap": _Type(0x82, "Linux swap"),
}
MBR_FLAGS = ("bootable", "hidden")
GPT_FLAGS = ("bootable", "hidden", "read_only", "required", "no_drive_letter", "no_block_io", "shadow_copy")


def mbr_type(text: str, lba: int, sectors: int, sector_size: int) -> int:
    """From a word, a name, or two hex digits as fdisk takes them, for a partition that lies there."""
    word = key(text)
    if word == "fat16" and lba + sectors > _CHS_REACH_LBA:
        return _FAT16_LBA_TYPE
    if word == "fat16" and sectors * sector_size <= _LARGEST_SMALL_FAT16_SIZE:
        return _SMALL_FAT16_TYPE
    if word in TYPES_BY_WORD:
        return TYPES_BY_WORD[word].in_mbr
    if digits := re.fullmatch(r"(?:0x)?([0-9a-f]{1,2})h?", word):
        return int(digits[1], 16)
    for type_byte, name in mbr.PARTITION_TYPES.items():
        if key(name) == word:
            return type_byte
    raise InputError(f"'{text}' is not an MBR's type; give two hex digits, or one of {', '.join(TYPES_BY_WORD)}")


def with_gpt_type(entry: Record, text: str) -> Record:
    """From a word, a name or a GUID."""
    known = TYPES_BY_WORD.get(key(text))
    with suppress(InputError):
        return entry.with_values(type=known.in_gpt if known else text)
    raise InputError(f"'{text}' is not a GPT's type; give a GUID, or one of {', '.join(TYPES_BY_WORD)}")


def is_gpt_type_for_fat(entry: Record) -> bool:
    return gpt.PARTITION_TYPES.get(entry.text("type")) in _GPT_TYPES_FOR_FAT


def flags_of(entry: Record) -> list[str]:
    names = GPT_FLAGS if entry.structure is GPT_ENTRY else MBR_FLAGS
    return [name for name in names if _is_set(entry, name)]


def _is_set(entry: Record, name: str) -> bool:
    if entry.structure is GPT_ENTRY:
        return with_flag(entry, name, is_set=True).data == entry.data
    if name == "bootable":
        return bool(entry("bootable"))
    return bool(entry("type") & mbr.HIDDEN_TYPE_BIT) and _can_hide(entry)


def _can_hide(entry: Record) -> bool:
    return entry("type") & ~mbr.HIDDEN_TYPE_BIT in mbr.HIDEABLE_TYPES.keys() - mbr.EXTENDED_TYPES


def with_flag(entry: Record, text: str, is_set: bool) -> Record:
    is_gpt = entry.structure is GPT_ENTRY
    names = GPT_FLAGS if is_gpt else MBR_FLAGS
    name = next((name for name in names if key(name) == key(text)), None)
    if name is None:
        raise InputError(f"'{text}' is not a flag; {'a GPT' if is_gpt else 'an MBR'} has {', '.join(names)}")
    if is_gpt:
        attribute = "legacy_bootable" if name == "bootable" else name
        return entry.with_values(attributes=("+" if is_set else "-") + attribute)
    if name == "bootable":
        return entry.with_values(bootable="yes" if is_set else "no")
    if _can_hide(entry):
        return entry.with_values(type=entry("type") & ~mbr.HIDDEN_TYPE_BIT | (mbr.HIDDEN_TYPE_BIT if is_set else 0))
    if is_set:
        raise InputError("in an MBR, only the types of FAT, exFAT and NTFS can be hidden")
    return entry
