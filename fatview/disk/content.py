"""Naming what a partition holds, by its signature."""

import struct

from fatview.storage.snapshot import Snapshot

# (name, position in the partition, signature)
_SIGNATURES = (
    ("exFAT", 3, b"EXFAT   "),
    ("NTFS", 3, b"NTFS    "),
    ("BitLocker", 3, b"-FVE-FS-"),
    ("ReFS", 3, b"ReFS\0\0\0\0"),
    ("LUKS", 0, b"LUKS\xba\xbe"),
    ("XFS", 0, b"XFSB"),
    ("SquashFS", 0, b"hsqs"),
    ("APFS", 32, b"NXSB"),
    ("LVM", 512, b"LABELONE"),
    ("BSD disklabel", 512, b"WEV\x82"),
    ("HFS+", 1024, b"H+\0\x04"),
    ("HFS+", 1024, b"HX\0\x05"),
    ("F2FS", 1024, b"\x10\x20\xf5\xf2"),
    ("Linux swap", 4086, b"SWAPSPACE2"),
    # The primary descriptor. Those behind it have the same mark, and would pass for a volume a few sectors on.
    ("ISO 9660", 0x8000, b"\x01CD001"),
    ("Btrfs", 0x10040, b"_BHRfS_M"),
)
# These signatures, and the backups of FAT32's and exFAT's boot sectors, lie within so many bytes of a volume's start.
SIGNATURES_SIZE = 68 << 10
_EXT_SUPERBLOCK_POSITION = 1024
# The block size as a shift, the magic number, and the compatible and incompatible features.
_EXT_SUPERBLOCK = struct.Struct("<24xI28xH34xII")
_EXT_MAGIC = 0xEF53
_EXT_HAS_JOURNAL = 0x04
_EXT_USES_EXTENTS = 0x40


def content_name(snapshot: Snapshot, offset: int) -> str:
    """Empty if no signature tells. FAT has none; it is judged by its values."""
    for name, position, signature in _SIGNATURES:
        if snapshot.read(offset + position, len(signature)) == signature:
            return name
    return _ext_name(snapshot.read(offset + _EXT_SUPERBLOCK_POSITION, _EXT_SUPERBLOCK.size))


def _ext_name(superblock: bytes) -> str:
    if len(superblock) < _EXT_SUPERBLOCK.size:
        return ""
    block_shift, magic, compatible, incompatible = _EXT_SUPERBLOCK.unpack(superblock)
    # Two bytes of magic are too few alone, so the upper three bytes of the shift must be zero as well.
    if magic != _EXT_MAGIC or block_shift > 0xFF:
        return ""
    if incompatible & _EXT_USES_EXTENTS:
        return "ext4"
    return "ext3" if compatible & _EXT_HAS_JOURNAL else "ext2"
