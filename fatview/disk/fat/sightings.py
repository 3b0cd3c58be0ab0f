"""Finding a volume's structures by their looks, with no boot sector to say where they are."""

from typing import NamedTuple

from fatview.disk.fat.conventions import USUAL_BACKUP_SECTOR, USUAL_FSINFO_SECTOR, USUAL_ROOT_ENTRIES
from fatview.disk.fat.detect import MOST_FATS, is_foreign_boot_sector, resembles_boot_sector, usable_geometry
from fatview.disk.fat.directory_heuristics import dot_clusters, share_of_likely_slots
from fatview.disk.fat.evidence import begins_fat, looks_like_slots
from fatview.disk.fat.geometry import Geometry
from fatview.disk.sweep import sectors_beginning_with
from fatview.progress import Progress
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Snapshot
from fatview.structures.boot import FSINFO, MEDIA_NAMES, SECTOR_SIZES
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.field import Record
from fatview.structures.mbr import BOOT_SIGNATURE
from fatview.structures.names import DELETED_MARK, DOT, END_MARK

# All that a boot sector can state in sectors of 512 bytes.
LARGEST_RESERVED_SIZE = 32 << 20
# mkfs.fat reserves a cluster, and that has so many sectors at most.
_MOST_USUAL_RESERVED_SECTORS = 128
_LARGEST_FAT_SIZE = 1 << 30
# A FAT takes at most 4 bytes for each 512 of the volume, and is rounded up by at most a large cluster.
_ROOM_PER_FAT_BYTE = 100
_MOST_FAT_PADDING = 128 << 10
# The first directory is usually made before much else is written.
_DIRECTORY_SEARCH_SIZE = 64 << 20
_LARGEST_FF_FLOPPY_SIZE = 1 << 20
_JUMPS = (0xEB, 0xE9)
# Capitals, digits and signs, which also covers the order byte of a long name's first slot.
_FIRST_BYTES_OF_SLOTS = (*range(0x21, 0x60), DELETED_MARK)
# Entry 0 of a FAT, and on FAT12 entry 1. The rest of entry 1 holds flags that the copies need not share.
_FAT_HEAD_SIZE = 3


class FatLayout(NamedTuple):
    """In bytes."""

    reserved_size: int
    fat_size: int
    fat_count: int

    @property
    def positions(self) -> list[int]:
        return [self.reserved_size + copy * self.fat_size for copy in range(self.fat_count)]

    @property
    def end(self) -> int:
        return self.reserved_size + self.fat_count * self.fat_size


class Dot(NamedTuple):
    """A '.' entry, which ties a cluster to an offset. Only the low word of the cluster is read."""

    offset: int
    cluster: int


def is_fat_start(sector: bytes, room: int) -> bool:
    """Any sector of a FAT that begins with an end mark looks like the start of one with the media byte FFh."""
    return begins_fat(sector) and (sector[0] != 0xFF or room <= _LARGEST_FF_FLOPPY_SIZE)


def has_early_remains(snapshot: Snapshot, offset: int, sector_size: int) -> bool:
    """Whether a FAT begins, or a boot sector lies, within as many sectors as are usually reserved."""
    for number in range(1, _MOST_USUAL_RESERVED_SECTORS + 1):
        sector = snapshot.read(offset + number * sector_size, BLOCK_SIZE)
        if is_fat_start(sector, snapshot.size) or resembles_boot_sector(sector):
            return True
    return False


def fat_layouts(snapshot: Snapshot, offset: int, room: int, progress: Progress) -> list[FatLayout]:
    """The ways in which FATs could lie, given where they are seen to begin and the first directory behind them."""
    first = _first_fat_offset(snapshot, offset, room, progress)
    if first is None:
        return []
    reserved_size = first - offset
    head = snapshot.read(first, _FAT_HEAD_SIZE)
    largest_size = min(room // _ROOM_PER_FAT_BYTE + _MOST_FAT_PADDING, _LARGEST_FAT_SIZE)
    end = min(first + 2 * largest_size, offset + room)
    first_bytes = (*MEDIA_NAMES, *_FIRST_BYTES_OF_SLOTS)
    for later, sector in sectors_beginning_with(snapshot, first + BLOCK_SIZE, end, first_bytes, progress):
        size = later - first
        if sector.startswith(head) and begins_fat(sector) and _are_twins(snapshot, first, later):
            counts = range(2, MOST_FATS + 1)
            seen = [count for count in counts if snapshot.read(first + (count - 1) * size, len(head)) == head]
            return [FatLayout(reserved_size, size, count) for count in seen]
        if _is_full_of_slots(sector):
            return _layouts_with_one_fat_left(reserved_size, size)
    return []


def _first_fat_offset(snapshot: Snapshot, offset: int, room: int, progress: Progress) -> int | None:
    """None also if another volume begins first: whatever follows belongs to that."""
    end = offset + min(room, LARGEST_RESERVED_SIZE)
    for found, sector in sectors_beginning_with(snapshot, offset + BLOCK_SIZE, end, (*MEDIA_NAMES, *_JUMPS), progress):
        if is_fat_start(sector, room):
            return found
        other = usable_geometry(sector, room)
        is_backup = other and found - offset in [(other.backup_sector or 0) * size for size in SECTOR_SIZES]
        if (other and not is_backup) or is_foreign_boot_sector(sector):
            return None
    return None


def _are_twins(snapshot: Snapshot, first: int, second: int) -> bool:
    """Some drivers end chains with the value of entry 0, so a later sector of a FAT can begin like the first."""
    pairs = zip(snapshot.read(first, BLOCK_SIZE), snapshot.read(second, BLOCK_SIZE), strict=False)
    if 2 * sum(one == other for one, other in pairs) > BLOCK_SIZE:
        return True
    # One of the two may be damaged. The unused end of the first FAT, or the root behind the second, then tells.
    is_after_unused = not any(snapshot.read(second - SLOT_SIZE, SLOT_SIZE))
    return is_after_unused or _is_full_of_slots(snapshot.read(2 * second - first, BLOCK_SIZE))


def _is_full_of_slots(sector: bytes) -> bool:
    return share_of_likely_slots(sector) == 1


def _layouts_with_one_fat_left(reserved_size: int, size: int) -> list[FatLayout]:
    """`size` runs from that FAT's start to the first directory. It was the only one, the first, or the second."""
    layouts = [FatLayout(reserved_size, size, 1)]
    if not size % (2 * BLOCK_SIZE):
        layouts.append(FatLayout(reserved_size, size // 2, 2))
    if size < reserved_size:
        layouts.append(FatLayout(reserved_size - size, size, 2))
    return layouts


def first_dot(snapshot: Snapshot, start: int, end: int, progress: Progress) -> Dot | None:
    end = min(end, start + _DIRECTORY_SEARCH_SIZE)
    for offset, sector in sectors_beginning_with(snapshot, start, end, DOT[:1], progress):
        if clusters := dot_clusters(sector, is_fat32=False):
            return Dot(offset, clusters[0])
    return None


def blank_end_of_root(snapshot: Snapshot, root_offset: int, largest_size: int) -> int | None:
    """The size of a fixed root directory, if the first data behind its end mark is that of the first cluster."""
    data = snapshot.read(root_offset, largest_size)
    used_size = data[::SLOT_SIZE].find(END_MARK) * SLOT_SIZE
    rest = data[used_size:].lstrip(b"\0")
    if used_size < 0 or not rest:
        return None
    position = len(data) - len(rest)
    size = position - position % BLOCK_SIZE
    # Filler and old entries behind the end mark are still the root's.
    is_other_data = size > used_size and not looks_like_slots(data[size : size + BLOCK_SIZE])
    return size if is_other_data or data.startswith(DOT, size) else None


def root_ends_at_first_data(snapshot: Snapshot, offset: int, geometry: Geometry) -> bool:
    """Whether a fixed root directory of a usual size is blank from its end mark up to data that is no entries."""
    root_size = geometry.root_sectors * geometry.sector_size
    root_offset = offset + geometry.root_sector * geometry.sector_size
    is_usual = geometry.root_entries in USUAL_ROOT_ENTRIES
    return is_usual and blank_end_of_root(snapshot, root_offset, root_size + BLOCK_SIZE) == root_size


def is_fsinfo(snapshot: Snapshot, offset: int) -> bool:
    record = Record(FSINFO, offset, snapshot.read(offset, FSINFO.size))
    return record.is_whole and not record.problems()


def has_fsinfo(snapshot: Snapshot, volume_offset: int, sector_size: int) -> bool:
    """Whether FSInfo or its backup lies where a volume at this offset usually has it."""
    sectors = (USUAL_FSINFO_SECTOR, USUAL_BACKUP_SECTOR + USUAL_FSINFO_SECTOR)
    return any(is_fsinfo(snapshot, volume_offset + sector * sector_size) for sector in sectors)


def next_boot_offset(snapshot: Snapshot, start: int, end: int, progress: Progress) -> int | None:
    """The first boot sector of any kind in a range."""
    for offset, sector in sectors_beginning_with(snapshot, start, end, _JUMPS, progress):
        if sector.endswith(BOOT_SIGNATURE) and (is_foreign_boot_sector(sector) or usable_geometry(sector, end - start)):
            return offset
    return None
