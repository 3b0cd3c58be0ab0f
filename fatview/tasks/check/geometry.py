"""Volumes that should be there and do not open: their boot sector is gone, or the table misses them."""

from collections.abc import Iterable, Iterator

from fatview.disk.chs import chs_geometry
from fatview.disk.content import content_name
from fatview.disk.disk import WHOLE_DISK, Disk
from fatview.disk.displacement import Displacement, later_sectors
from fatview.disk.exfat.placement import has_remains as has_exfat_remains
from fatview.disk.fat.check.geometry import mending_findings, mending_for
from fatview.disk.fat.conventions import USUAL_FIRST_LBAS
from fatview.disk.fat.detect import NO_PARAMETERS, is_blank, resembles_boot_sector
from fatview.disk.fat.inference import Site
from fatview.disk.fat.reconstruction import Mending
from fatview.disk.fat.sightings import LARGEST_RESERVED_SIZE, first_dot
from fatview.disk.findings import Cause, Finding
from fatview.disk.partitions.mbr import used_entries
from fatview.disk.partitions.table import Partition
from fatview.disk.probe import find_displacement, open_volume, volume_begins_at
from fatview.progress import Progress
from fatview.storage.device import BLOCK_SIZE
from fatview.structures.boot import BOOT_SECTOR_SIZE
from fatview.structures.mbr import BOOT_SIGNATURE, EBR, TABLE_OFFSET, Chs
from fatview.tasks.check.tables import has_fat_type, may_hold_exfat
from fatview.tasks.scan import volume_starts

# Each takes a search through megabytes, and only a damaged table lists so many.
_MOST_PARTITIONS_SEARCHED = 128
# A track, by which old tools disagree.
_NEARBY_SECTORS = 64
# Today's tools begin here. Further on in a partition, a volume is more likely a file.
_MIB_LBA = 2048
_MBR_REACH_LBA = 1 << 32


def _site(disk: Disk, id: str) -> Site:
    snapshot = disk.snapshot
    # A table in larger sectors, or a device that has them, can hold no volume with smaller ones.
    unit = disk.partition_table.sector_size
    sector_size = disk.options.sector_size or (unit if unit > BLOCK_SIZE else None)
    if partition := disk.partition(id):
        return Site(snapshot, partition.offset, partition.size, sector_size)
    volume = disk.find_volume(id)
    offset = volume.offset if volume else disk.options.offset or 0
    may_start_later = not volume and disk.options.offset is None
    return Site(snapshot, offset, disk.size - offset, sector_size, may_start_later)


def find_mending(disk: Disk, id: str, progress: Progress) -> Mending | None:
    """The layout that the disk itself suggests here, if it fits clearly better than what the boot sector says."""
    return mending_for(_site(disk, id), disk.find_volume(id), progress)


def displacement_of(disk: Disk, id: str) -> Displacement | None:
    site = _site(disk, id)
    return find_displacement(disk.snapshot, site.offset, min(site.end, disk.size))


def check_missing_volumes(disk: Disk, progress: Progress) -> Iterator[Finding]:
    unknown = [partition for partition in disk.partitions if not partition.extended and not disk.content_of(partition)]
    for partition in unknown[:_MOST_PARTITIONS_SEARCHED]:
        if partition.size and partition.offset < disk.size and not _begins_in_used_space(disk, partition):
            yield from _check_unknown_partition(disk, partition, progress)
    for partition in disk.partitions:
        if partition.extended:
            yield from _check_extended_partition(disk, partition, progress)
        elif disk.find_volume(partition.id):
            yield from _check_opened_partition(disk, partition)
    if not disk.partitions and not disk.find_volume(WHOLE_DISK) and not disk.embedded_offsets:
        yield from _check_bare_disk(disk, progress)


def _begins_in_used_space(disk: Disk, partition: Partition) -> bool:
    """Then its entry is what is wrong, and whatever is found behind that start belongs to another."""
    tables = disk.partition_table.regions
    return disk.volume_at(partition.offset) is not None or any(
        table.offset <= partition.offset < table.end for table in tables
    )


def _check_unknown_partition(disk: Disk, partition: Partition, progress: Progress) -> list[Finding]:
    id = partition.id
    if displacement := displacement_of(disk, id):
        return [displacement.finding(id)]
    is_typed = has_fat_type(partition) or may_hold_exfat(partition)
    is_told = id in disk.broken_boots
    if is_typed and not is_told and (misplaced := _misplaced_start(disk, partition, _other_starts(disk, partition))):
        return [misplaced]
    mending = find_mending(disk, id, progress)
    # FATs behind the start of another partition are that one's.
    if mending and disk.partition_at(partition.offset + mending.geometry.fat_positions[0]) == partition:
        return mending_findings(mending, id, partition.offset)
    if is_told or not is_typed:
        return []
    problem = _what_remains(disk, id, progress)
    if has_fat_type(partition) and not problem:
        sector = disk.snapshot.read(partition.offset, BOOT_SECTOR_SIZE)
        if sector and is_blank(sector):
            return [
                Finding("not-formatted", partition.offset, partition=id, details={"type_name": partition.type_name})
            ]
        problem = f"it has the type {partition.type_name}, but its first sector is no boot sector"
    return [Finding("boot-unusable", partition.offset, volume=id, details={"problem": problem})] if problem else []


def _what_remains(disk: Disk, id: str, progress: Progress) -> str:
    """What shows that a volume was here, in words."""
    site = _site(disk, id)
    snapshot = disk.snapshot
    if not snapshot.read(site.offset, BOOT_SECTOR_SIZE):
        return "its first sector cannot be read"
    if has_exfat_remains(snapshot, site.offset, site.end, progress):
        remains = "parts of an exFAT volume lie"
    elif any(resembles_boot_sector(sector) for _, sector in later_sectors(snapshot, site.offset, site.end)):
        remains = "a FAT boot sector lies"
    elif first_dot(snapshot, site.offset, site.end, progress):
        remains = "FAT directories lie"
    else:
        return ""
    return f"{NO_PARAMETERS}, though {remains} further on"


def _check_opened_partition(disk: Disk, partition: Partition) -> Iterator[Finding]:
    """An entry that is a few sectors late may hit the backup boot sector, which opens like the real one."""
    if disk.partition_table.scheme == "mbr" and not volume_begins_at(disk.snapshot, partition.offset):
        lba = partition.offset // disk.sector_size
        if misplaced := _misplaced_start(disk, partition, range(lba - _NEARBY_SECTORS, lba)):
            yield misplaced


def _check_extended_partition(disk: Disk, extended: Partition, progress: Progress) -> Iterator[Finding]:
    if any(partition.container == extended.id for partition in disk.partitions):
        return
    if misplaced := _misplaced_start(disk, extended, _other_starts(disk, extended)):
        yield misplaced
    elif not any(disk.snapshot.read(extended.offset, EBR.size)):
        details = _first_volume(disk, extended.offset, extended.end, progress)
        if details:
            yield Finding("ebr-missing", extended.offset, cause=Cause.BLANK, partition=extended.id, details=details)


def _check_bare_disk(disk: Disk, progress: Progress) -> list[Finding]:
    """It lists no partition, and does not open as one volume."""
    has_no_table = disk.partition_table.scheme == "none"
    offset = disk.options.offset or 0
    if has_no_table and (displacement := displacement_of(disk, WHOLE_DISK)):
        return [displacement.finding(WHOLE_DISK)]
    if has_no_table and (mending := find_mending(disk, WHOLE_DISK, progress)):
        return mending_findings(mending, WHOLE_DISK, offset)
    if WHOLE_DISK in disk.broken_boots:
        return []
    if details := _first_volume(disk, 0, disk.size, progress):
        return [Finding("table-missing", TABLE_OFFSET, details=details)]
    is_unknown = has_no_table and offset < disk.size and not content_name(disk.snapshot, offset)
    if is_unknown and disk.snapshot.read(offset, 1) and (problem := _what_remains(disk, WHOLE_DISK, progress)):
        return [Finding("boot-unusable", offset, volume=WHOLE_DISK, details={"problem": problem})]
    return []


def _first_volume(disk: Disk, table_offset: int, limit: int, progress: Progress) -> dict[str, object] | None:
    """The details of a volume that lies where a table at this offset could have had its first."""

    def starts() -> Iterator[int]:
        yield from (table_offset + lba * BLOCK_SIZE for lba in sorted(USUAL_FIRST_LBAS))
        # In another file system, a volume in any other place is a file.
        if not content_name(disk.snapshot, table_offset):
            yield from volume_starts(disk.snapshot, table_offset, table_offset + LARGEST_RESERVED_SIZE, progress)

    for offset in starts():
        is_inside = table_offset < offset < min(limit, disk.size)
        if is_inside and (volume := open_volume(disk.snapshot, "", offset, disk.size, disk.options)):
            return {"volume_type": volume.type, "lba": offset // disk.sector_size}
    return None


def _other_starts(disk: Disk, partition: Partition) -> list[int]:
    """As LBAs: its CHS address, those close by, and the usual ones."""
    if disk.partition_table.scheme != "mbr":
        return []
    lba = partition.offset // disk.sector_size
    by_chs = Chs.unpack(partition.record.raw("start_chs")).lba(*chs_geometry(disk))
    nearby = range(lba - _NEARBY_SECTORS, lba + _NEARBY_SECTORS + 1)
    usual = [
        other
        for other in sorted(USUAL_FIRST_LBAS)
        if lba < other <= _MIB_LBA and other * disk.sector_size < partition.end
    ]
    return [by_chs, *nearby, *usual]


def _misplaced_start(disk: Disk, partition: Partition, other_lbas: Iterable[int]) -> Finding | None:
    """An entry that misses its volume or first EBR, which begins at one of these LBAs."""
    unit = disk.sector_size
    lba = partition.offset // unit
    taken_offsets = {other.offset for other in disk.partitions}
    for other_lba in other_lbas:
        # A logical partition's entry counts from its EBR.
        right_value = partition.record("start_lba") + other_lba - lba
        offset = other_lba * unit
        if other_lba <= 0 or not 0 < right_value < _MBR_REACH_LBA or offset in taken_offsets:
            continue
        if _is_ebr_of_a_volume(disk, offset) if partition.extended else volume_begins_at(disk.snapshot, offset):
            return Finding(
                "partition-start",
                partition.record.offset_of("start_lba"),
                partition=partition.id,
                field="start_lba",
                expected=right_value,
                found=partition.record("start_lba"),
                details={"lba": lba, "content_lba": other_lba},
            )
    return None


def _is_ebr_of_a_volume(disk: Disk, offset: int) -> bool:
    ebr = disk.record(EBR, offset)
    if not ebr.is_whole or ebr.raw("signature") != BOOT_SIGNATURE:
        return False
    starts = (offset + entry("start_lba") * disk.sector_size for entry in used_entries(ebr))
    return any(volume_begins_at(disk.snapshot, start) for start in starts)
