"""Volumes that should be there and do not open: their boot sector is gone, or the table misses them."""

from collections.abc import Iterator

from fatview.disk.chs import chs_geometry
from fatview.disk.disk import WHOLE_DISK, Disk
from fatview.disk.fat.check.geometry import Mending, mending_findings, suggest_mending
from fatview.disk.fat.detect import has_fat_behind
from fatview.disk.findings import Cause, Finding
from fatview.disk.model import Kind
from fatview.disk.partitions.mbr import used_entries
from fatview.disk.partitions.table import Partition
from fatview.disk.probe import open_volume
from fatview.progress import Progress
from fatview.structures.mbr import BOOT_SIGNATURE, EBR, TABLE_OFFSET, Chs
from fatview.tasks.check.tables import has_fat_type

# Where partitioning tools put the first partition.
_USUAL_FIRST_LBAS = (1, 32, 63, 64, 128, 2048, 8192, 32768)
_NEARBY_SECTORS = 64
_MIB_LBA = 2048


def find_mending(disk: Disk, id: str, offset: int, progress: Progress) -> Mending | None:
    """The geometry that the disk itself suggests here, if it fits clearly better than what the boot sector says."""
    partition = disk.partition(id)
    room = partition.size if partition else disk.size - offset
    return suggest_mending(disk.snapshot, offset, room, disk.find_volume(id), progress)


def check_missing_volumes(disk: Disk, progress: Progress) -> Iterator[Finding]:
    """Where a FAT volume should be, or may be, and none opens."""
    places = [(each.id, each.offset) for each in disk.partitions if not each.extended and not disk.content_of(each)]
    if disk.partition_table.scheme == "none" and not disk.find_volume(WHOLE_DISK):
        places.append((WHOLE_DISK, disk.options.offset or 0))
    for id, offset in places[:128]:
        partition = disk.partition(id)
        if partition and (misplaced := _misplaced_start(disk, partition)):
            yield misplaced
        elif mending := find_mending(disk, id, offset, progress):
            yield from mending_findings(mending, id, offset)
        elif partition and has_fat_type(partition) and id not in disk.broken_boots and offset < disk.size:
            yield Finding("not-formatted", offset, partition=id, details={"type_name": partition.type_name})
    is_bare = not disk.partitions and not disk.find_volume(WHOLE_DISK) and disk.region_at(0)[0].kind != Kind.BOOT
    if is_bare and (first_volume := _first_volume(disk, 0)):
        yield Finding("table-missing", TABLE_OFFSET, details=first_volume)
    containers = {each.container for each in disk.partitions}
    for extended in (each for each in disk.partitions if each.extended and each.id not in containers):
        if misplaced := _misplaced_start(disk, extended):
            yield misplaced
        elif not any(disk.snapshot.read(extended.offset, 512)) and (
            first_volume := _first_volume(disk, extended.offset)
        ):
            yield Finding(
                "ebr-missing", extended.offset, cause=Cause.BLANK, partition=extended.id, details=first_volume
            )


def _first_volume(disk: Disk, table_offset: int) -> dict[str, object] | None:
    """The details of a volume that lies where a table at this offset would usually have its first."""
    for offset in (table_offset + 512 * lba for lba in _USUAL_FIRST_LBAS):
        if offset < disk.size and (volume := open_volume(disk.snapshot, "", offset, disk.size, disk.options)):
            return {"volume_type": volume.type, "lba": offset // disk.sector_size}
    return None


def _misplaced_start(disk: Disk, partition: Partition) -> Finding | None:
    """An entry that misses its volume or first EBR, which lies close by, in a usual place, or at its CHS address."""

    def begins_there(offset: int) -> bool:
        if not partition.extended:
            return has_fat_behind(disk.snapshot, offset)
        ebr = disk.record(EBR, offset)
        volumes = (offset + each("start_lba") * unit for each in used_entries(ebr))
        return (
            ebr.is_whole
            and ebr.raw("signature") == BOOT_SIGNATURE
            and any(has_fat_behind(disk.snapshot, each) for each in volumes)
        )

    is_suspect = partition.extended or (has_fat_type(partition) and partition.id not in disk.broken_boots)
    if disk.partition_table.scheme != "mbr" or not is_suspect:
        return None
    unit, stated = disk.sector_size, partition.record("start_lba")
    lba, taken = partition.offset // unit, {each.offset for each in disk.partitions}
    by_chs = Chs.unpack(partition.record.raw("start_chs")).lba(*chs_geometry(disk))
    usual = (each for each in _USUAL_FIRST_LBAS if partition.offset < each * unit < partition.end and each <= _MIB_LBA)
    for other in (by_chs, *range(lba - _NEARBY_SECTORS, lba + _NEARBY_SECTORS + 1), *usual):
        right = stated + other - lba
        if other > 0 and 0 < right < 1 << 32 and other * unit not in taken and begins_there(other * unit):
            return Finding(
                "partition-start",
                partition.record.offset_of("start_lba"),
                partition=partition.id,
                field="start_lba",
                expected=right,
                found=stated,
                details={"lba": lba, "content_lba": other},
            )
    return None
