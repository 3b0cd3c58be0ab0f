"""What cards and Windows choose for a volume or a disk of a given size. Each table's sizes are upper limits."""

from typing import NamedTuple

KIB = 1 << 10
MIB = 1 << 20
GIB = 1 << 30
TIB = 1 << 40


class Card(NamedTuple):
    largest_size: int
    type: str
    cluster_size: int
    # The data begins at a multiple of this, so that no cluster straddles two of the flash memory's blocks.
    boundary_size: int


# The SD Association's layout. Its specification is for members, so these are the values as sdFormatLinux has them
# (github.com/profi200/sdFormatLinux, source/format.cpp).
_CARDS = (
    Card(8 * MIB, "FAT12", 8 * KIB, 8 * KIB),
    Card(64 * MIB, "FAT12", 16 * KIB, 16 * KIB),
    Card(256 * MIB, "FAT16", 16 * KIB, 32 * KIB),
    Card(1 * GIB, "FAT16", 16 * KIB, 64 * KIB),
    Card(2 * GIB, "FAT16", 32 * KIB, 64 * KIB),
    Card(32 * GIB, "FAT32", 32 * KIB, 4 * MIB),
    Card(128 * GIB, "exFAT", 128 * KIB, 16 * MIB),
    Card(512 * GIB, "exFAT", 256 * KIB, 32 * MIB),
    Card(2 * TIB, "exFAT", 512 * KIB, 64 * MIB),
)
# Anything smaller is a chip or a RAM disk, where a card's clusters would waste most of the room.
_SMALLEST_CARD_SIZE = 4 * MIB

# Microsoft's article 140365, "Default cluster size for NTFS, FAT, and exFAT". It has no FAT12, and no FAT32 above
# 32 GiB; that last row is from the FAT specification's DskTableFAT32.
_WINDOWS_CLUSTER_SIZES = {
    "FAT16": (
        (32 * MIB, 512),
        (64 * MIB, 1 * KIB),
        (128 * MIB, 2 * KIB),
        (256 * MIB, 4 * KIB),
        (512 * MIB, 8 * KIB),
        (1 * GIB, 16 * KIB),
        (2 * GIB, 32 * KIB),
        (4 * GIB, 64 * KIB),
    ),
    "FAT32": (
        (64 * MIB, 512),
        (128 * MIB, 1 * KIB),
        (256 * MIB, 2 * KIB),
        (8 * GIB, 4 * KIB),
        (16 * GIB, 8 * KIB),
        (32 * GIB, 16 * KIB),
        (2 * TIB, 32 * KIB),
    ),
    "exFAT": ((256 * MIB, 4 * KIB), (32 * GIB, 32 * KIB), (256 * TIB, 128 * KIB)),
}
# Where Windows and fdisk begin partitions.
_PARTITION_ALIGNMENT = 1 * MIB
# On a smaller disk that would cost more than a sixteenth of it.
_SMALLEST_ALIGNED_DISK_SIZE = 16 * _PARTITION_ALIGNMENT


def card_of(size: int) -> Card:
    return next((card for card in _CARDS if size <= card.largest_size), _CARDS[-1])


def boundary_size_for(size: int) -> int:
    """0 where only the size of a cluster matters."""
    return card_of(size).boundary_size if size >= _SMALLEST_CARD_SIZE else 0


def usual_cluster_size(volume_type: str, size: int) -> tuple[int, str]:
    """With whose choice it is. 0 stands for the smallest that will do."""
    card = card_of(size)
    if card.type == volume_type and size >= _SMALLEST_CARD_SIZE:
        return card.cluster_size, "as on an SD card of this size"
    for largest_size, cluster_size in _WINDOWS_CLUSTER_SIZES.get(volume_type, ()):
        if size <= largest_size:
            return cluster_size, "as Windows chooses"
    return 0, ""


def partition_alignment(disk_size: int, sector_size: int) -> int:
    """In bytes."""
    return _PARTITION_ALIGNMENT if disk_size >= _SMALLEST_ALIGNED_DISK_SIZE else max(4 * KIB, sector_size)
