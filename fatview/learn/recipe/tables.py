"""Where the partitions lie, and the MBR or GPT that says so."""

import binascii
import struct
import uuid
from typing import NamedTuple

from fatview.learn.boot_programs import mbr_program
from fatview.learn.chance import Chance
from fatview.learn.recipe.medium import BOOT_SIGNATURE, HEADS, SECTOR_SIZE, SECTORS_PER_TRACK, Medium
from fatview.learn.sections import Section

MOST_SECTORS = 1 << 23
_PRIMARY_ENTRIES = 4
_FIRST_LOGICAL_NUMBER = 5
_USUAL_FIRST_LBA = 2048
_USUAL_EBR_GAP = 63
_DISK_SIGNATURE_OFFSET = 440
_ENTRIES_OFFSET = 446
# Boot flag, first CHS, type, last CHS, first LBA, sectors.
_MBR_ENTRY = struct.Struct("<B3sB3sII")
_BOOTABLE = 0x80
_LINK_TYPE = 0x05
_EXTENDED_TYPE = 0x0F
_PROTECTIVE_TYPE = 0xEE
_TYPES_BY_FORMAT = {"fat12": 0x01, "fat16": 0x0E, "fat32": 0x0C, None: 0x83}

# UEFI specification, sections 5.3.2 and 5.3.3.
_GPT_HEADER = struct.Struct("<8sIII4xQQQQ16sQIII")
_GPT_ENTRY = struct.Struct("<16s16sQQ8x72s")
_GPT_REVISION = 0x10000
_GPT_ENTRIES = 128
_GPT_ENTRY_SECTORS = _GPT_ENTRIES * _GPT_ENTRY.size // SECTOR_SIZE
_GPT_COPY_SECTORS = 1 + _GPT_ENTRY_SECTORS
_BASIC_DATA = uuid.UUID("EBD0A0A2-B9E5-4433-87C0-68B6B72699C7")
_LINUX_DATA = uuid.UUID("0FC63DAF-8483-4772-8E79-3D69D8477DE4")


class Area(NamedTuple):
    """A partition, or all of a disk that has no table."""

    id: str
    section: Section
    lba: int
    sectors: int
    # Of a logical partition.
    ebr_lba: int | None = None

    @property
    def end_lba(self) -> int:
        return self.lba + self.sectors


def placed(partitions: list[Section], is_gpt: bool) -> list[Area]:
    """One after the other, each behind its gap. A logical one's gap begins with its EBR."""
    areas: list[Area] = []
    table_sectors = 1 + _GPT_COPY_SECTORS if is_gpt else 1
    for section in partitions:
        end_lba = areas[-1].end_lba if areas else 0
        sectors = section.number("sectors", 1, MOST_SECTORS)
        logicals = sum(area.ebr_lba is not None for area in areas)
        if section.get("logical"):
            if is_gpt or not areas:
                section.fail("logical", "a logical partition needs an MBR, and a primary partition before it")
            lba = end_lba + section.number("gap", 1, MOST_SECTORS, _USUAL_EBR_GAP)
            areas.append(Area(f"p{_FIRST_LOGICAL_NUMBER + logicals}", section, lba, sectors, ebr_lba=end_lba))
        elif logicals:
            section.fail("sectors", "the logical partitions must come last")
        else:
            least, usual = (0, 0) if areas else (table_sectors, _USUAL_FIRST_LBA)
            lba = end_lba + section.number("gap", least, MOST_SECTORS, usual)
            areas.append(Area(f"p{len(areas) + 1}", section, lba, sectors))
        entries = sum(area.ebr_lba is None for area in areas) + (areas[-1].ebr_lba is not None)
        if entries > (_GPT_ENTRIES if is_gpt else _PRIMARY_ENTRIES):
            section.fail("sectors", "the table has no entry left for this partition")
    return areas


def sectors_needed(areas: list[Area], is_gpt: bool) -> int:
    return areas[-1].end_lba + (_GPT_COPY_SECTORS if is_gpt else 0)


def _chs(lba: int) -> bytes:
    """No disk here is so large that its cylinders pass 1,023."""
    track, sector = divmod(lba, SECTORS_PER_TRACK)
    cylinder, head = divmod(track, HEADS)
    return bytes([head, sector + 1 | cylinder >> 8 << 6, cylinder & 0xFF])


def _entry(type_code: int, lba: int, end_lba: int, base_lba: int = 0, is_bootable: bool = False) -> bytes:
    flag = _BOOTABLE if is_bootable else 0
    return _MBR_ENTRY.pack(flag, _chs(lba), type_code, _chs(end_lba - 1), lba - base_lba, end_lba - lba)


def _own_entry(area: Area) -> bytes:
    type_code = area.section.number("type", 1, 0xFF, _TYPES_BY_FORMAT[area.section.get("format")])
    return _entry(type_code, area.lba, area.end_lba, area.ebr_lba or 0, area.section.get("bootable", False))


def _table_sector(start: bytes, entries: list[bytes]) -> bytes:
    table = b"".join(entries).ljust(_PRIMARY_ENTRIES * _MBR_ENTRY.size, b"\0")
    return start.ljust(_ENTRIES_OFFSET, b"\0") + table + BOOT_SIGNATURE


def write_mbr(medium: Medium, areas: list[Area], chance: Chance) -> None:
    entries = [_own_entry(area) for area in areas if area.ebr_lba is None]
    logicals = [(area.ebr_lba, area) for area in areas if area.ebr_lba is not None]
    if logicals:
        extended_lba = logicals[0][0]
        entries.append(_entry(_EXTENDED_TYPE, extended_lba, areas[-1].end_lba))
        links = [_entry(_LINK_TYPE, ebr_lba, area.end_lba, extended_lba) for ebr_lba, area in logicals[1:]]
        for (ebr_lba, area), link in zip(logicals, [*links, b""], strict=True):
            medium.put_sectors(ebr_lba, _table_sector(b"", [_own_entry(area), link]))
    start = mbr_program().ljust(_DISK_SIGNATURE_OFFSET, b"\0") + chance.data(4)
    medium.put_sectors(0, _table_sector(start, entries))


def _guid(chance: Chance) -> bytes:
    return uuid.UUID(bytes=chance.data(16), version=4).bytes_le


def _gpt_entry(area: Area, chance: Chance) -> bytes:
    kind = _BASIC_DATA if "format" in area.section.values else _LINUX_DATA
    name = area.section.get("name", "").encode("utf-16-le")
    return _GPT_ENTRY.pack(kind.bytes_le, _guid(chance), area.lba, area.end_lba - 1, name)


def write_gpt(medium: Medium, areas: list[Area], chance: Chance) -> None:
    last_lba = medium.size // SECTOR_SIZE - 1
    medium.put_sectors(0, _table_sector(b"", [_entry(_PROTECTIVE_TYPE, 1, last_lba + 1)]))
    disk_guid = _guid(chance)
    entries = b"".join(_gpt_entry(area, chance) for area in areas).ljust(_GPT_ENTRY_SECTORS * SECTOR_SIZE, b"\0")
    usable_lbas = (1 + _GPT_COPY_SECTORS, last_lba - _GPT_COPY_SECTORS)
    for lba, other_lba, entries_lba in ((1, last_lba, 2), (last_lba, 1, last_lba - _GPT_ENTRY_SECTORS)):
        before_crc = (b"EFI PART", _GPT_REVISION, _GPT_HEADER.size)
        array = (entries_lba, _GPT_ENTRIES, _GPT_ENTRY.size, binascii.crc32(entries))
        after_crc = (lba, other_lba, *usable_lbas, disk_guid, *array)
        crc = binascii.crc32(_GPT_HEADER.pack(*before_crc, 0, *after_crc))
        medium.put_sectors(lba, _GPT_HEADER.pack(*before_crc, crc, *after_crc))
        medium.put_sectors(entries_lba, entries)
