"""A volume whose first sectors lie late, as FAT and exFAT have it alike.

A faulty card reader stores its own command block in front of the data of one transfer. So a run of sectors lies a
little late, and has overwritten the sectors that followed it. All that comes after is in its place.
"""

from collections.abc import Iterator
from typing import NamedTuple

from fatview.disk.fat_table import FatTable
from fatview.disk.findings import Finding
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Patch, Snapshot

# Several inserted sectors of the largest size.
MOST_SHIFT = 32 << 10
# Twice the largest transfer that Linux usually makes to a USB disk.
LONGEST_RUN_SIZE = 2 << 20
# How a command block of USB mass storage begins.
COMMAND_SIGNATURE = b"USBC"


class Displacement(NamedTuple):
    offset: int
    shift: int
    sector_size: int
    # They put everything back.
    patches: tuple[Patch, ...]
    # Whether the directories are in their places, so that the volume can be read as it is.
    is_readable: bool = True

    @property
    def boot_offset(self) -> int:
        return self.offset + self.shift

    def finding(self, volume_id: str = "") -> Finding:
        details = {"sectors": self.shift // self.sector_size}
        return Finding("boot-displaced", self.offset, volume=volume_id, details=details)


def later_sectors(snapshot: Snapshot, offset: int, limit: int) -> Iterator[tuple[int, bytes]]:
    """Where a displaced boot sector could be: each shift, and the sector there unless it is zeros."""
    data = snapshot.read(offset, min(MOST_SHIFT + BLOCK_SIZE, limit - offset))
    for shift in range(BLOCK_SIZE, len(data), BLOCK_SIZE):
        sector = data[shift : shift + BLOCK_SIZE]
        if sector.strip(b"\0"):
            yield shift, sector


def command_block_offsets(snapshot: Snapshot, boot_offset: int) -> Iterator[int]:
    """Of those that could have pushed a boot sector on to this offset."""
    for offset in range(boot_offset - BLOCK_SIZE, max(0, boot_offset - MOST_SHIFT) - 1, -BLOCK_SIZE):
        if snapshot.read(offset, len(COMMAND_SIGNATURE)) == COMMAND_SIGNATURE:
            yield offset


def late_size_of_fat(snapshot: Snapshot, fat: FatTable, shift: int) -> int:
    """How much of a FAT whose start lies late does so too, with no other copy to compare.

    Most entries name the cluster after their own, and that tells where a sector belongs.
    """
    start = fat.offsets[0]
    late_fat = fat.copy_at(start + shift)
    late_size = BLOCK_SIZE
    for position in range(BLOCK_SIZE, min(fat.size, LONGEST_RUN_SIZE), BLOCK_SIZE):
        links_in_place = _links_to_the_next(fat, position)
        links_if_late = _links_to_the_next(late_fat, position)
        if links_in_place > links_if_late:
            break
        is_adjoining_data = position == late_size and any(snapshot.read(start + shift + position, BLOCK_SIZE))
        if links_if_late > links_in_place or is_adjoining_data:
            late_size = position + BLOCK_SIZE
    return late_size


def _links_to_the_next(fat: FatTable, position: int) -> int:
    first = fat.cluster_at(position)
    values = fat.values(first, BLOCK_SIZE * 8 // fat.stored_bits)
    return sum(value == cluster + 1 for cluster, value in enumerate(values, first))
