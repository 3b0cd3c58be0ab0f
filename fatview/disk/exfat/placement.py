"""Whether an exFAT volume begins where a boot region suggests. A start counts only if the FAT and the root fit it."""

from fatview.disk.displacement import (
    LONGEST_RUN_SIZE,
    Displacement,
    command_block_offsets,
    late_size_of_fat,
    later_sectors,
)
from fatview.disk.exfat.detect import Detected, Shape, has_good_checksum, shape_of
from fatview.disk.fat_table import FatTable
from fatview.disk.sweep import sectors_beginning_with
from fatview.progress import Progress
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Patch, Snapshot
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.exfat import BOOT_REGION_SECTORS, EXFAT_BOOT, EXFAT_NAME
from fatview.structures.exfat_directory import BITMAP, UPCASE
from fatview.structures.fat import FIRST_CLUSTER
from fatview.units import round_up

_NAME_POSITION = 3
# Entries 0 and 1 of the FAT.
_FAT_START = b"\xf8" + b"\xff" * 7
# A root begins with the label, in use or not, the volume's GUID, or one of the two system files.
_FIRST_BYTES_OF_A_ROOT = (0x83, 0x03, 0xA0, 0x20, BITMAP, UPCASE)
# The entries of the system files have no name: between type and first cluster, they are mostly zeros.
_RESERVED_IN_SYSTEM_ENTRY = slice(8, 20)
# The largest cards have their first cluster some 64 MiB in.
_ROOT_SEARCH_SIZE = 128 << 20


def _is_root(sector: bytes) -> bool:
    slots = (sector[start : start + SLOT_SIZE] for start in range(0, len(sector), SLOT_SIZE))
    return {BITMAP, UPCASE} <= {slot[0] for slot in slots if not any(slot[_RESERVED_IN_SYSTEM_ENTRY])}


def _root_position(shape: Shape) -> int:
    return shape.heap_sector * shape.sector_size + (shape.root_cluster - FIRST_CLUSTER) * shape.cluster_size


def _has_root(snapshot: Snapshot, offset: int, shape: Shape) -> bool:
    return shape.root_cluster >= FIRST_CLUSTER and _is_root(snapshot.read(offset + _root_position(shape), BLOCK_SIZE))


def _has_fat(snapshot: Snapshot, offset: int, shape: Shape) -> bool:
    return snapshot.read(offset + shape.fat_sector * shape.sector_size, len(_FAT_START))[1:] == _FAT_START[1:]


def _fit(snapshot: Snapshot, offset: int, shape: Shape) -> tuple[bool, bool]:
    """Whether the root and the FAT are where a volume at this offset has them. The root counts for more."""
    return _has_root(snapshot, offset, shape), _has_fat(snapshot, offset, shape)


def begins_at(snapshot: Snapshot, offset: int) -> bool:
    """Whether a boot sector lies here, with its root where it says."""
    shape = shape_of(snapshot.read(offset, EXFAT_BOOT.size))
    if shape is None:
        return False
    # A root that a card reader may have pushed on as well says nothing of where the files lie.
    is_root_in_reach = _root_position(shape) < LONGEST_RUN_SIZE
    if is_root_in_reach and list(command_block_offsets(snapshot, offset)):
        return False
    return _has_root(snapshot, offset, shape)


def may_stand_in(snapshot: Snapshot, offset: int, detected: Detected) -> bool:
    """For a backup boot region. It may be that of an earlier format, or the main one of a volume further on."""
    return _fit(snapshot, offset, detected.shape) > _fit(snapshot, detected.boot_offset, detected.shape)


def find_displacement(snapshot: Snapshot, offset: int, limit: int) -> Displacement | None:
    """A boot region that lies late, in front of a FAT and a root that fit this start better than its own."""
    for shift, sector in later_sectors(snapshot, offset, limit):
        shape = shape_of(sector)
        if (
            shape is None
            or shift % shape.sector_size
            or not has_good_checksum(snapshot, offset + shift, shape.sector_size)
        ):
            continue
        region_size = BOOT_REGION_SECTORS * shape.sector_size
        has_room = 2 * region_size <= min(shape.fat_sector * shape.sector_size, limit - offset)
        if not has_room or _fit(snapshot, offset, shape) <= _fit(snapshot, offset + shift, shape):
            return None
        patches = [Patch(offset, 2 * snapshot.read(offset + shift, region_size))]
        patches += _fat_patches(snapshot, offset, shape, shift)
        return Displacement(offset, shift, shape.sector_size, tuple(patches))
    return None


def _fat_patches(snapshot: Snapshot, offset: int, shape: Shape, shift: int) -> list[Patch]:
    position = shape.fat_sector * shape.sector_size
    if (
        position > LONGEST_RUN_SIZE
        or _has_fat(snapshot, offset, shape)
        or not _has_fat(snapshot, offset + shift, shape)
    ):
        return []
    fat = FatTable(snapshot, [offset + position], 32, FIRST_CLUSTER + shape.clusters - 1)
    late_size = round_up(late_size_of_fat(snapshot, fat, shift), shape.sector_size)
    # What the end of the run overwrote is lost.
    data = snapshot.read(offset + position + shift, late_size) + bytes(shift)
    return [Patch(offset + position, data[: shape.heap_sector * shape.sector_size - position])]


def has_remains(snapshot: Snapshot, offset: int, limit: int, progress: Progress) -> bool:
    """Whether a boot sector near the start, or a root directory, shows that a volume was here."""
    if any(sector.startswith(EXFAT_NAME, _NAME_POSITION) for _, sector in later_sectors(snapshot, offset, limit)):
        return True
    end = min(limit, offset + _ROOT_SEARCH_SIZE)
    sectors = sectors_beginning_with(snapshot, offset, end, _FIRST_BYTES_OF_A_ROOT, progress)
    return any(_is_root(sector) for _, sector in sectors)
