"""An ESP32's FAT partition, alone or in a dump of the whole flash, with its wear levelling undone.

By ESP-IDF's components/wear_levelling/WL_Flash.cpp. The partition ends in two copies of a state and a page of settings.
The pages before them hold the volume and one spare page, which moves up by one every few erases. Each time it has gone
round, the whole volume has moved down by one page.
"""

import struct
import zlib
from typing import NamedTuple

from fatview.errors import InputError, SeveralImages
from fatview.storage.containers.rearranged import Arrangement, Piece
from fatview.storage.device import Device
from fatview.units import round_up

_KIND = "ESP32 flash"
_PAGE_SIZE = 4096
# The settings begin with the partition's start, which is 0, its size, and the sizes of a page and of a sector.
_SETTINGS = struct.Struct("<4I")
# The number of places for the spare page, the rounds that it has gone, the version, and the device's id.
_STATE = struct.Struct("<4xII12xII")
_STATE_SIZES = {2: 64, 1: 32}
_RECORD_SIZE = 16
_CRC_SIZE = 4
_WORD_MASK = 0xFFFF_FFFF
_ERASED = 0xFF
_FEWEST_PAGES = 8
# The most that an ESP32 can address.
_LARGEST_FLASH_SIZE = 256 << 20
# WL_Ext_Safe.cpp: with 512-byte sectors, this mark in the last page but one says that a page is being rewritten.
_REWRITE_MARK = struct.pack("<I", 0x12345678)

# components/bootloader_support/include/esp_flash_partitions.h: the magic, the type and subtype, offset, size and label.
_PARTITION = struct.Struct("<2s2sII16s4x")
_TABLE_OFFSET = 0x8000
_TABLE_SIZE = 0xC00
_PARTITION_MAGIC = b"\xaa\x50"
_FAT_DATA_TYPE = b"\x01\x81"


class _Area(NamedTuple):
    offset: int
    size: int


class _State(NamedTuple):
    pages: int
    spare_page: int
    rounds: int


def is_flash(file: Device) -> bool:
    if file.size % _PAGE_SIZE or file.size > _LARGEST_FLASH_SIZE:
        return False
    return _is_levelled(file, _Area(0, file.size)) or bool(_fat_partitions(file))


def arrange(file: Device, member: str | None) -> Arrangement:
    whole = _Area(0, file.size)
    if _is_levelled(file, whole):
        return _levelled(file, whole)
    areas = _fat_partitions(file)
    if member is not None and member not in areas:
        raise InputError(f"{file.name} has no FAT partition '{member}'; it has {', '.join(areas)}")
    if member is None and len(areas) != 1:
        raise SeveralImages(file.name, list(areas))
    label = next(iter(areas)) if member is None else member
    area = areas[label]
    if _is_levelled(file, area):
        return _levelled(file, area)._replace(member=label)
    return Arrangement(_KIND, area.size, [Piece(0, area.size, area.offset)], is_writable=True, member=label)


def _fat_partitions(file: Device) -> dict[str, _Area]:
    """By label. A disk with a boot signature is no flash, whatever lies where the table would."""
    table = file.read(_TABLE_OFFSET, _TABLE_SIZE)
    if len(table) < _TABLE_SIZE or not table.startswith(_PARTITION_MAGIC) or file.read(510, 2) == b"\x55\xaa":
        return {}
    areas = {}
    for magic, kind, offset, size, label in _PARTITION.iter_unpack(table):
        if magic != _PARTITION_MAGIC:
            break
        if kind == _FAT_DATA_TYPE and size and offset + size <= file.size and not (offset | size) % _PAGE_SIZE:
            areas[label.partition(b"\0")[0].decode("ascii", "replace")] = _Area(offset, size)
    return areas


def _is_levelled(file: Device, area: _Area) -> bool:
    if area.size < _FEWEST_PAGES * _PAGE_SIZE:
        return False
    settings = file.read(area.offset + area.size - _PAGE_SIZE, _SETTINGS.size)
    return settings == _SETTINGS.pack(0, area.size, _PAGE_SIZE, _PAGE_SIZE) or _state(file, area) is not None


def _crc(data: bytes) -> bytes:
    return struct.pack("<I", zlib.crc32(data, _WORD_MASK))


def _state_area_size(area: _Area, version: int) -> int:
    return round_up(_STATE_SIZES[version] + area.size // _PAGE_SIZE * _RECORD_SIZE, _PAGE_SIZE)


def _volume_pages(area: _Area, version: int) -> int:
    """All but the states, the settings and the spare."""
    return (area.size - 2 * _state_area_size(area, version)) // _PAGE_SIZE - 2


def _state(file: Device, area: _Area) -> _State | None:
    """The first copy that is sound."""
    for version, header_size in _STATE_SIZES.items():
        size = _state_area_size(area, version)
        for copies_to_end in (2, 1):
            offset = area.offset + area.size - _PAGE_SIZE - copies_to_end * size
            header = file.read(offset, header_size)
            if len(header) < header_size or _crc(header[:-_CRC_SIZE]) != header[-_CRC_SIZE:]:
                continue
            places, rounds, stated_version, device_id = _STATE.unpack_from(header)
            pages = _volume_pages(area, version)
            if (stated_version, places) == (version, pages + 1) and rounds < pages:
                records = file.read(offset + header_size, pages * _RECORD_SIZE)
                return _State(pages, _moves_recorded(records, version, device_id), rounds)
    return None


def _moves_recorded(records: bytes, version: int, device_id: int) -> int:
    """Each move of the spare page writes a record: in version 1 a byte, and in version 2 four checksums."""
    for moves in range(len(records) // _RECORD_SIZE):
        record = records[moves * _RECORD_SIZE : (moves + 1) * _RECORD_SIZE]
        words = (struct.pack("<I", (device_id + 4 * moves + index) & _WORD_MASK) for index in range(4))
        is_written = record[0] != _ERASED if version == 1 else record == b"".join(map(_crc, words))
        if not is_written:
            return moves
    return len(records) // _RECORD_SIZE


def _levelled(file: Device, area: _Area) -> Arrangement:
    sound_state = _state(file, area)
    pages, spare_page, rounds = sound_state or _State(_volume_pages(area, version=2), 0, 0)
    # WL_Flash::calcAddr
    places = [(page - rounds) % pages for page in range(pages)]
    sources = [area.offset + (place + (place >= spare_page)) * _PAGE_SIZE for place in places]
    pieces = [Piece(page * _PAGE_SIZE, _PAGE_SIZE, source) for page, source in enumerate(sources)]
    arrangement = Arrangement(_KIND, pages * _PAGE_SIZE, pieces)
    if sound_state is None:
        remark = "both copies of the wear levelling's state are damaged, so the sectors may be in the wrong order"
        return arrangement._replace(remark=remark, is_damaged=True)
    if file.read(sources[-2], len(_REWRITE_MARK)) == _REWRITE_MARK:
        remark = "the device stopped while it was rewriting a page, which it would finish at its next start"
        return arrangement._replace(remark=f"{remark}; up to 4 KiB may be wrong here", is_damaged=True)
    return arrangement._replace(is_writable=True)
