"""Which value of a boot sector is wrong, judged by the FATs and directories themselves."""

from collections.abc import Iterator
from typing import NamedTuple

from fatview.disk.disk import WHOLE_DISK, Disk
from fatview.disk.fat.boot_writer import geometry_values
from fatview.disk.fat.detect import boot_record, has_fat_behind, resembles_boot_sector, stated_geometry
from fatview.disk.fat.evidence import Evidence, weigh
from fatview.disk.fat.geometry import Geometry
from fatview.disk.fat.inference import infer_geometry
from fatview.disk.fat.volume import FatVolume
from fatview.disk.locations import chs_geometry
from fatview.disk.model import Finding, Kind
from fatview.disk.partitions.mbr import used_entries
from fatview.disk.partitions.table import Partition
from fatview.disk.probe import open_volume
from fatview.progress import Progress
from fatview.structures.field import Record
from fatview.structures.mbr import BOOT_SIGNATURE, EBR, TABLE_OFFSET, Chs
from fatview.tasks.check.tables import has_fat_type
from fatview.text import count

_NOTHING_STATED = Geometry(512, 0, 0, 0, 0, 0, 0, 0)
# Where partitioning tools put the first partition.
_USUAL_FIRST_LBAS = (1, 32, 63, 64, 128, 2048, 8192, 32768)
_LEAST_SUPPORT = 4
_NEARBY_SECTORS = 64
_MIB_LBA = 2048


class Mending(NamedTuple):
    geometry: Geometry
    # The boot sector, if enough of it is left to keep, and the values in it that are wrong.
    boot: Record | None
    wrong_values: dict[str, int]


def _room(disk: Disk, id: str, offset: int) -> int:
    partition = disk.partition(id)
    return partition.size if partition else disk.size - offset


def _is_clearly_better(other: Evidence, present: Evidence, changed_values: int) -> bool:
    """A wrong verdict would ruin a volume whose damage lies elsewhere, and small files fit many geometries."""
    if other.support <= present.support or other.proofs < present.proofs:
        return False
    if other.contradictions + other.doubts >= present.contradictions + present.doubts:
        return False
    if other.proofs > present.proofs and other.contradictions <= present.contradictions:
        return other.has_fitting_fat or not present.has_fitting_fat or other.fats > present.fats
    is_modest = changed_values <= 1 and (not present.has_fitting_fat or not (other.contradictions or other.doubts))
    return other.contradictions < present.contradictions and (is_modest or not present.fats)


def find_mending(disk: Disk, id: str, offset: int, progress: Progress) -> Mending | None:
    """The geometry that the disk itself suggests, if it fits clearly better than what the boot sector says."""
    snapshot, room, volume = disk.snapshot, _room(disk, id, offset), disk.find_volume(id)
    boot = boot_record(snapshot.read(offset, 512), offset)
    is_kept = resembles_boot_sector(boot.data) or (isinstance(volume, FatVolume) and volume.boot_offset == offset)
    stated = stated_geometry(boot, None, room) if is_kept else _NOTHING_STATED
    present = None
    if isinstance(volume, FatVolume) and volume.boot_offset == offset:
        stated, present = volume.geometry, weigh(snapshot, offset, room, volume.geometry)
        if not present.is_suspect:
            return None
    found = infer_geometry(snapshot, offset, room, stated, progress)
    if found is None:
        return None
    geometry, evidence = found
    if evidence.support < max(_LEAST_SUPPORT, 3 * evidence.contradictions):
        return None
    values, before = geometry_values(geometry), geometry_values(stated)
    changed_values = sum(number != before.get(name) for name, number in values.items() if not name.startswith("total"))
    if present and not _is_clearly_better(evidence, present, changed_values):
        return None
    if stated.total_sectors == geometry.total_sectors and present:
        del values["total_sectors_16"], values["total_sectors_32"]
    boot = boot_record(boot.with_values(sectors_per_fat_16=values["sectors_per_fat_16"]).data, offset)._replace(
        data=boot.data
    )
    if not is_kept or not all(name in boot.structure or not number for name, number in values.items()):
        return Mending(geometry, None, {})
    if present is None and before["total_sectors_32"] + before["total_sectors_16"] == geometry.total_sectors:
        values = {
            name: number
            for name, number in values.items()
            if not name.startswith("total") or not boot("total_sectors_16")
        }
    wrong = {name: number for name, number in values.items() if name in boot.structure and boot(name) != number}
    return Mending(geometry, boot, wrong) if wrong else None


def _findings(mending: Mending, id: str, offset: int) -> list[Finding]:
    if mending.boot is None:
        geometry = mending.geometry
        fats = count(geometry.fat_count, "FAT")
        shape = f"{fats} from sector {geometry.reserved_sectors:,} and {geometry.clusters:,} clusters"
        return [Finding("boot-missing", "error", offset, f"{id} has no boot sector, but it holds {shape}", volume=id)]
    return [
        Finding(
            "bpb-value",
            "error",
            mending.boot.offset_of(name),
            f"{name} is {mending.boot(name):,}, but the FATs and directories fit {number:,}",
            f"{number:,}",
            f"{mending.boot(name):,}",
            id,
        )
        for name, number in mending.wrong_values.items()
    ]


def check_geometry(disk: Disk, volume: FatVolume, progress: Progress) -> list[Finding]:
    if (
        volume.boot_offset != volume.offset
        or disk.options.fat_type
        or volume.sector_size != int.from_bytes(volume.read(volume.offset + 11, 2), "little")
    ):
        return []
    mending = find_mending(disk, volume.id, volume.offset, progress)
    if mending and mending.boot:
        return _findings(mending, volume.id, volume.offset)
    evidence = weigh(disk.snapshot, volume.offset, _room(disk, volume.id, volume.offset), volume.geometry)
    if evidence.support < _LEAST_SUPPORT <= evidence.contradictions and volume.data_offset < disk.size:
        message = "the FAT and the root directory are not where the boot sector says, and no other values fit them"
        return [Finding("geometry-doubtful", "error", volume.offset + 0x0B, message)]
    return []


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
            yield from _findings(mending, id, offset)
        elif partition and has_fat_type(partition) and id not in disk.broken_boots and offset < disk.size:
            yield Finding(
                "not-formatted", "note", offset, f"{id} has the type {partition.type_name}, but no FAT volume"
            )
    is_bare = not disk.partitions and not disk.find_volume(WHOLE_DISK) and disk.region_at(0)[0].kind != Kind.BOOT
    if is_bare and (words := _first_volume_words(disk, 0)):
        yield Finding("table-missing", "error", TABLE_OFFSET, f"no partition is listed, but {words}")
    containers = {each.container for each in disk.partitions}
    for extended in (each for each in disk.partitions if each.extended and each.id not in containers):
        if misplaced := _misplaced_start(disk, extended):
            yield misplaced
        elif not any(disk.snapshot.read(extended.offset, 512)) and (
            words := _first_volume_words(disk, extended.offset)
        ):
            yield Finding(
                "ebr-missing", "error", extended.offset, f"the first EBR of {extended.id} is zeros, but {words}"
            )


def _first_volume_words(disk: Disk, table_offset: int) -> str:
    for offset in (table_offset + 512 * lba for lba in _USUAL_FIRST_LBAS):
        if offset < disk.size and (volume := open_volume(disk.snapshot, "", offset, disk.size, disk.options)):
            return f"a {volume.type} volume begins at LBA {offset // disk.sector_size:,}; scan finds them all"
    return ""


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
            message = f"{partition.id} starts at LBA {lba:,}, but its content begins at LBA {other:,}"
            return Finding(
                "partition-start",
                "error",
                partition.record.offset_of("start_lba"),
                message,
                f"{right:,}",
                f"{stated:,}",
            )
    return None
