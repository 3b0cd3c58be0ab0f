"""The FAT volumes that an ISO image boots from, by the El Torito specification, version 1.0."""

import struct

from fatview.storage.snapshot import Snapshot

_SECTOR_SIZE = 2048
_DESCRIPTOR_OFFSET = 16 * _SECTOR_SIZE
_IDENTIFIER = b"CD001"
_BOOT_RECORD_OFFSET = 17 * _SECTOR_SIZE
_BOOT_RECORD_START = b"\0CD001\x01EL TORITO SPECIFICATION"
_BOOT_RECORD = struct.Struct("<71xI")
# The boot indicator, and the sector of the image.
_CATALOG_ENTRY = struct.Struct("<B7xI20x")
_BOOTABLE = 0x88


def is_iso(snapshot: Snapshot, offset: int = 0) -> bool:
    return snapshot.read(offset + _DESCRIPTOR_OFFSET + 1, len(_IDENTIFIER)) == _IDENTIFIER


def boot_image_offsets(snapshot: Snapshot) -> list[int]:
    """Those for EFI and for floppy emulation are FAT volumes; others are plain programs."""
    record = snapshot.read(_BOOT_RECORD_OFFSET, _BOOT_RECORD.size)
    if len(record) < _BOOT_RECORD.size or not record.startswith(_BOOT_RECORD_START):
        return []
    (catalog_sector,) = _BOOT_RECORD.unpack(record)
    catalog = snapshot.read(catalog_sector * _SECTOR_SIZE, _SECTOR_SIZE).ljust(_SECTOR_SIZE, b"\0")
    entries = _CATALOG_ENTRY.iter_unpack(catalog)
    return list(
        dict.fromkeys(sector * _SECTOR_SIZE for indicator, sector in entries if indicator == _BOOTABLE and sector)
    )
