"""Every structure that can be laid over an offset by name."""

from fatview.errors import InputError
from fatview.structures import exfat_directory as exfat
from fatview.structures.boot import FAT16_BOOT, FAT32_BOOT, FSINFO
from fatview.structures.codecs import key
from fatview.structures.directory import DIRECTORY_ENTRY, DIRECTORY_ENTRY_32, LABEL_ENTRY, LONG_NAME_SLOT
from fatview.structures.exfat import EXFAT_BOOT
from fatview.structures.fat import entry_structure
from fatview.structures.field import Structure
from fatview.structures.gpt import GPT_ENTRY, GPT_HEADER
from fatview.structures.mbr import EBR, MBR, PARTITION_ENTRY

STRUCTURES: dict[str, Structure] = {
    "mbr": MBR,
    "ebr": EBR,
    "partition-entry": PARTITION_ENTRY,
    "gpt-header": GPT_HEADER,
    "gpt-entry": GPT_ENTRY,
    "fat16-boot-sector": FAT16_BOOT,
    "fat32-boot-sector": FAT32_BOOT,
    "fsinfo": FSINFO,
    "fat12-even-entry": entry_structure(12, 2),
    "fat12-odd-entry": entry_structure(12, 3),
    "fat16-entry": entry_structure(16, 2),
    "fat32-entry": entry_structure(28, 2),
    "directory-entry": DIRECTORY_ENTRY,
    "fat32-directory-entry": DIRECTORY_ENTRY_32,
    "long-name-slot": LONG_NAME_SLOT,
    "volume-label": LABEL_ENTRY,
    "exfat-boot-sector": EXFAT_BOOT,
    "exfat-fat-entry": entry_structure(32, 2),
    "exfat-file-entry": exfat.FILE_ENTRY,
    "exfat-stream-entry": exfat.STREAM_ENTRY,
    "exfat-name-entry": exfat.NAME_ENTRY,
    "exfat-vendor-allocation-entry": exfat.VENDOR_ALLOCATION_ENTRY,
    "exfat-bitmap-entry": exfat.BITMAP_ENTRY,
    "exfat-upcase-entry": exfat.UPCASE_ENTRY,
    "exfat-label-entry": exfat.LABEL_ENTRY,
}


def structure_named(name: str) -> Structure:
    for known, structure in STRUCTURES.items():
        if key(known) == key(name):
            return structure
    raise InputError(f"there is no structure '{name}'; there are {', '.join(STRUCTURES)}")
