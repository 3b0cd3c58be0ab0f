"""Naming what a partition holds, by its signature."""

from fatview.storage.snapshot import Snapshot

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
    ("ISO 9660", 0x8001, b"CD001"),
    ("Btrfs", 0x10040, b"_BHRfS_M"),
)
_EXT_SUPERBLOCK = 1024
_EXT_HAS_JOURNAL, _EXT_USES_EXTENTS = 0x04, 0x40


def content_name(snapshot: Snapshot, offset: int) -> str:
    """Empty if no signature tells. FAT has none; it is judged by its values."""
    for name, position, signature in _SIGNATURES:
        if snapshot.read(offset + position, len(signature)) == signature:
            return name
    superblock = snapshot.read(offset + _EXT_SUPERBLOCK, 0x64)
    # Two bytes of magic are too few alone, so the block size must be sane as well.
    if superblock[0x38:0x3A] == b"\x53\xef" and len(superblock) == 0x64 and not any(superblock[0x19:0x1C]):
        return (
            "ext4"
            if superblock[0x60] & _EXT_USES_EXTENTS
            else "ext3"
            if superblock[0x5C] & _EXT_HAS_JOURNAL
            else "ext2"
        )
    return ""
