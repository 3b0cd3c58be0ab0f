"""Working out a volume's geometry from its FATs and directories, whatever its boot sector says."""

from collections.abc import Container, Iterator

from fatview.disk.fat.detect import usable_geometry
from fatview.disk.fat.directory_heuristics import dot_clusters, share_of_likely_slots
from fatview.disk.fat.evidence import Evidence, begins_fat, weigh
from fatview.disk.fat.geometry import MOST_FAT12_CLUSTERS, MOST_FAT16_CLUSTERS, Geometry
from fatview.progress import Progress
from fatview.storage.snapshot import Snapshot
from fatview.structures.boot import MEDIA_NAMES, SECTOR_SIZES
from fatview.structures.names import DOT

_STEP = 512
_CHUNK_SIZE = 1 << 20
_LARGEST_RESERVED_SIZE = 32 << 20
_LARGEST_FAT_SIZE = 1 << 30
_LARGEST_FF_FLOPPY_SIZE = 1 << 20
_USUAL_ROOT_ENTRIES = (512, 224, 112, 240, 256, 128, 64, 1024)
_MEDIA_BYTE = bytes(byte in MEDIA_NAMES for byte in range(256))


def _sectors(snapshot: Snapshot, start: int, end: int, marks: bytes, progress: Progress) -> Iterator[tuple[int, bytes]]:
    """The sectors whose first byte is marked in a translation table."""
    for first, last in snapshot.data_ranges(start, min(end, snapshot.size)):
        for chunk in range(first - (first - start) % _STEP, last, _CHUNK_SIZE):
            progress(chunk - start, end - start)
            data = snapshot.read(chunk, min(_CHUNK_SIZE, last - chunk + _STEP - 1))
            flags, index = data[::_STEP].translate(marks), -1
            while (index := flags.find(1, index + 1)) >= 0:
                yield chunk + index * _STEP, data[index * _STEP : (index + 1) * _STEP]


def _is_fat_start(sector: bytes, room: int) -> bool:
    """Any sector of a FAT that begins with an end mark looks like the start of one with the media byte FFh."""
    return begins_fat(sector) and (sector[0] != 0xFF or room <= _LARGEST_FF_FLOPPY_SIZE)


def _first_bytes(*values: int) -> bytes:
    return bytes(byte in values for byte in range(256))


def _fat_layouts(snapshot: Snapshot, offset: int, room: int, progress: Progress) -> list[tuple[int, int, int]]:
    """(reserved size, FAT size, FAT count) in bytes, from where FATs are seen to begin."""
    marks = _first_bytes(*MEDIA_NAMES, 0xEB, 0xE9)
    for first, start in _sectors(snapshot, offset + _STEP, offset + min(room, _LARGEST_RESERVED_SIZE), marks, progress):
        if _is_fat_start(start, room):
            break
        other = usable_geometry(start, room)
        if other and first - offset not in [(other.backup_sector or 0) * size for size in SECTOR_SIZES]:
            return []  # Whatever follows belongs to that volume.
    else:
        return []
    end = first + min(room // 100 + (8 << 10), _LARGEST_FAT_SIZE)
    for second, twin in _sectors(snapshot, first + _STEP, end, _MEDIA_BYTE, progress):
        if twin[:3] == start[:3] and begins_fat(twin):
            return [(first - offset, second - first, 2)]
    # One FAT is left. The first directory after it tells where the FATs end.
    letters = _first_bytes(*range(0x21, 0x60), 0xE5)
    for root, sector in _sectors(snapshot, first + _STEP, first + 2 * (end - first), letters, progress):
        if share_of_likely_slots(sector) == 1:
            size = root - first
            halves = [(first - offset, size // 2, 2)] if not size % (2 * _STEP) else []
            before = [(first - offset - size, size, 2)] if size < first - offset else []
            return [*halves, *before, (first - offset, size, 1)]
    return []


def _candidates(snapshot: Snapshot, offset: int, room: int, stated: Geometry, progress: Progress) -> Iterator[Geometry]:
    stated_layout = (
        stated.reserved_sectors * stated.sector_size,
        stated.fat_sectors * stated.sector_size,
        stated.fat_count,
    )
    starts = [offset + stated_layout[0] + copy * stated_layout[1] for copy in range(stated.fat_count)]
    is_confirmed = (
        len(starts) == 2 and all(stated_layout) and all(_is_fat_start(snapshot.read(at, _STEP), room) for at in starts)
    )
    for reserved_size, fat_size, fat_count in (
        [stated_layout] if is_confirmed else _fat_layouts(snapshot, offset, room, progress)
    ):
        fat_starts = (snapshot.read(offset + reserved_size + copy * fat_size, _STEP) for copy in range(fat_count))
        fat_start = next(filter(begins_fat, fat_starts))
        implied_size = reserved_size // max(1, stated.reserved_sectors)
        sizes = [size for size in (stated.sector_size, implied_size, *SECTOR_SIZES[2:]) if size in SECTOR_SIZES]
        sizes = [size for size in sizes if not reserved_size % size and not fat_size % size]
        for size in list(dict.fromkeys(sizes))[:2]:
            frame = stated._replace(
                sector_size=size,
                reserved_sectors=reserved_size // size,
                fat_sectors=fat_size // size,
                fat_count=fat_count,
                only_fat=stated.only_fat if (stated.only_fat or 0) < fat_count else None,
                media=stated.media if stated.media in MEDIA_NAMES else fat_start[0],
            )
            yield from _fillings(snapshot, offset, room, frame, fat_start, progress)


def _fillings(
    snapshot: Snapshot, offset: int, room: int, frame: Geometry, fat_start: bytes, progress: Progress
) -> Iterator[Geometry]:
    """Every way to complete a geometry whose FATs are placed."""
    size, root = frame.sector_size, offset + frame.root_sector * frame.sector_size
    dots = (
        (at, found[0])
        for at, sector in _sectors(snapshot, root, root + (64 << 20), _first_bytes(DOT[0]), progress)
        if (found := dot_clusters(sector, is_fat32=False))
    )
    is_fat32 = begins_fat(fat_start, 28)
    last_fat = snapshot.read(root - frame.fat_sectors * size, 1024 * is_fat32)
    followers = {int.from_bytes(last_fat[at : at + 4], "little") for at in range(0, len(last_fat), 4)}
    subdirectory = next(dots, None) if begins_fat(fat_start, 12) else None
    for per_cluster in (1 << power for power in range(8)):
        shaped = frame._replace(sectors_per_cluster=per_cluster)
        shapes = []
        if is_fat32:
            roots = [frame.root_cluster or 2, 2]
            # Damage hardly ever leaves the usual value, so that root is spoiled, not somewhere else.
            if frame.root_cluster != 2 or snapshot.read(root, len(DOT)) == DOT:
                roots += _root_clusters(snapshot, root, per_cluster * size, followers)
            shapes += [
                shaped._replace(value_bits=28, root_entries=0, root_cluster=cluster) for cluster in dict.fromkeys(roots)
            ]
        if frame.fat_sectors < 1 << 16:
            seen = [(subdirectory[0] - (subdirectory[1] - 2) * per_cluster * size - root) // 32] if subdirectory else []
            counts = [
                each for each in dict.fromkeys((frame.root_entries, *seen, *_USUAL_ROOT_ENTRIES)) if 0 < each < 1 << 16
            ]
            flat = shaped._replace(root_cluster=None, only_fat=None, fsinfo_sector=None, backup_sector=None)
            shapes += [flat._replace(root_entries=entries) for entries in counts]
        for shape in shapes:
            for total in dict.fromkeys((frame.total_sectors, min(room // size, 0xFFFFFFFF))):
                whole = shape._replace(total_sectors=total)
                if whole.root_cluster is None:
                    whole = whole._replace(value_bits=12 if whole.clusters_by_size <= MOST_FAT12_CLUSTERS else 16)
                if 0 < whole.clusters_by_size <= (MOST_FAT16_CLUSTERS if whole.root_cluster is None else 1 << 28):
                    yield whole
                    if total != frame.total_sectors and whole.clusters < whole.clusters_by_size:
                        yield whole._replace(total_sectors=whole.data_sector + whole.clusters * per_cluster)


def _root_clusters(snapshot: Snapshot, data_offset: int, cluster_size: int, followers: Container[int]) -> list[int]:
    """The first early cluster that begins a chain and looks like a directory, but has no '.'."""
    for cluster in range(2, 258):
        start = snapshot.read(data_offset + (cluster - 2) * cluster_size, 128)
        if start[:1].strip(b"\0.") and share_of_likely_slots(start) == 1 and cluster not in followers:
            return [cluster]
    return []


def infer_geometry(
    snapshot: Snapshot, offset: int, room: int, stated: Geometry, progress: Progress
) -> tuple[Geometry, Evidence] | None:
    """The geometry that fits best; of equals, the one closest to what is stated. That may be all zeros."""
    best = None
    is_usable = stated.sector_size and stated.sectors_per_cluster and stated.fat_sectors and stated.fat_count
    present = weigh(snapshot, offset, room, stated) if is_usable and stated.clusters > 0 else None
    for candidate in dict.fromkeys(_candidates(snapshot, offset, room, stated, progress)):
        progress(0, 1)
        evidence = weigh(snapshot, offset, room, candidate)
        if present and candidate != stated and not evidence.may_replace(present):
            continue
        rank = (evidence.score, sum(one == other for one, other in zip(candidate, stated, strict=True)))
        if best is None or rank > best[0]:
            best = rank, candidate, evidence
    return None if best is None else best[1:]
