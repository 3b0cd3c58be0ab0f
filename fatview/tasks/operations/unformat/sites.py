"""Where a found volume begins and ends, and the partition table that says so.

It takes the partition that its files lie in. Only if that cannot hold it, and is an MBR's only one, does it move.
"""

from collections.abc import Iterator

from fatview.disk.content import content_name
from fatview.disk.disk import WHOLE_DISK, Disk
from fatview.disk.exfat.rebuilding import ExfatRebuilder
from fatview.disk.fat.rebuilding import FatRebuilder
from fatview.disk.findings import Blocks
from fatview.disk.formatting import step
from fatview.disk.found_volume import CARVED, FoundVolume
from fatview.disk.model import Extent, field_patches
from fatview.disk.partitions.mbr_writer import MBR_REACH_LBA, new_table_patch
from fatview.disk.partitions.table import Partition
from fatview.disk.rebuilding import Item, Rebuilder, Site
from fatview.disk.volume import Volume
from fatview.disk.writer import Step
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Patch
from fatview.structures.mbr import GPT_PROTECTIVE_TYPE
from fatview.tasks.check import check_disk
from fatview.tasks.check.tables import TYPES_FOR, hidden_bit, type_fits
from fatview.tasks.operations.partitions import add_partition
from fatview.tasks.rescue.survey import Survey
from fatview.tasks.scan import Found, Scan, scan_disk
from fatview.units import round_down

REBUILDERS: dict[str, type[Rebuilder]] = {
    "FAT12": FatRebuilder,
    "FAT16": FatRebuilder,
    "FAT32": FatRebuilder,
    "exFAT": ExfatRebuilder,
}
# Where a first partition begins, in blocks: on large and small SD cards, by today's tools, and by old ones. Of two
# that leave room for the FATs, the later wastes less.
_USUAL_STARTS = (32768, 8192, 2048, 63)
_ALIGNMENT = 1 << 20
# FAT32's two largest FATs take 2 GiB.
_DISTANCES = [_ALIGNMENT << shift for shift in range(12)]
# The volume does not open, but repair can make it.
_MENDABLE_CODES = ("boot-missing", "boot-displaced", "bpb-value")


def _anchor(survey: Survey, found: FoundVolume) -> int:
    """An offset that is surely inside it: that of its middle file. Its first clusters may lie before a new start."""
    offsets = sorted(extents[0].offset for file in survey.files if file.volume is found and (extents := file.extents))
    return offsets[len(offsets) // 2] if offsets else found.data_offset


def _partition_at(disk: Disk, offset: int) -> Partition | None:
    partition = disk.partition_at(offset)
    if partition and disk.partition_table.scheme == "mbr" and partition.record("type") == GPT_PROTECTIVE_TYPE:
        raise InputError("the disk's GPT is gone, and must be repaired first")
    return partition if partition and not partition.extended else None


def present_volume(disk: Disk, survey: Survey, found: FoundVolume) -> Volume | None:
    """The one that the found volume would replace. Raises InputError if something else is in its place."""
    partition = _partition_at(disk, _anchor(survey, found))
    if partition is None and disk.partition_table.scheme != "none":
        return None
    place = partition.id if partition else WHOLE_DISK
    _check_is_beyond_repair(disk, place)
    volume = disk.find_volume(place)
    if volume is None and (content := content_name(disk.snapshot, partition.offset if partition else 0)):
        holder = place if partition else "the disk"
        raise InputError(f"{holder} now holds {content}, whose files fatview cannot read and would destroy")
    return volume


def _check_is_beyond_repair(disk: Disk, place: str) -> None:
    """FATs that survive know more than a rescue does, and a volume that is not what it seems may hide live files."""
    for finding in check_disk(disk):
        is_mendable = finding.volume == place and finding.code in _MENDABLE_CODES
        if is_mendable or (disk.find_volume(place) and finding.blocks(Blocks.REPAIRS, place)):
            raise InputError(f"{place} must be repaired first: {finding.message}")


def choose_rebuilder(
    disk: Disk, survey: Survey, found: FoundVolume, root: Item, present: Volume | None, progress: Progress
) -> Rebuilder:
    refusals = []
    table_unit = disk.partition_table.sector_size

    def fitting(space: Extent, sector_size: int) -> Iterator[Rebuilder]:
        site = Site(space.offset, min(space.end, disk.size), sector_size, found.data_offset, found.cluster_size)
        if site.data_sector <= 0 or (found.data_offset - site.offset) % sector_size or site.cluster_size < sector_size:
            refusals.append("its clusters do not suit the start of the partition, or the size of the disk's sectors")
            return
        try:
            yield REBUILDERS[found.type](site, root, present, disk.options.codepage)
        except InputError as error:
            refusals.append(str(error))

    anchor = _anchor(survey, found)
    partition = _partition_at(disk, anchor)
    given = Extent(partition.offset, partition.size) if partition else None
    if disk.partition_table.scheme == "none" and (present or disk.options.offset is not None):
        start = disk.options.offset or 0
        given = Extent(start, disk.size - start)
    # An image does not tell its device's sectors, but the present volume was formatted for them.
    for sector_size in dict.fromkeys((present.sector_size if present else table_unit, table_unit)):
        if given and (rebuilder := next(fitting(given, sector_size), None)):
            return rebuilder
    is_movable = disk.options.offset is None and (not partition or _is_alone(disk, partition))
    spaces = _other_spaces(disk, survey, found, anchor, root, present, progress) if is_movable else ()
    rebuilders = [rebuilder for space in spaces for rebuilder in fitting(space, table_unit)]
    if not rebuilders:
        raise InputError(refusals[0] if refusals else "there is no room for a partition around its files")
    return max(rebuilders, key=lambda rebuilder: (rebuilder.has_usual_fats, rebuilder.clusters))


def _is_alone(disk: Disk, partition: Partition) -> bool:
    return disk.partition_table.scheme == "mbr" and disk.partitions == [partition]


def _other_spaces(
    disk: Disk, survey: Survey, found: FoundVolume, anchor: int, root: Item, present: Volume | None, progress: Progress
) -> Iterator[Extent]:
    """The likeliest first. None reaches into a partition or a volume that lies before or behind the files."""
    last_cluster = max(run.last for item in root.live_items() for run in item.chain.runs)
    data_end = found.cluster_offset(last_cluster + 1)
    sector_size = disk.partition_table.sector_size
    own = _partition_at(disk, anchor)
    others = [Extent(other.offset, other.size) for other in disk.partitions if other != own and not other.extended]
    others += [Extent(region.offset, region.size) for region in disk.partition_table.regions]
    for lost in scan_disk(disk, progress).volumes:
        holds_files = lost.offset <= anchor < lost.offset + lost.size
        if holds_files and not (own or present):
            where = f"the {lost.type} volume at byte {lost.offset:,}"
            raise InputError(f"its files lie in {where}, which 'fatview scan --add' must enter in the table first")
        if not holds_files and not (present and lost.offset == present.offset):
            others.append(Extent(lost.offset, lost.size))
    later_starts = [other.offset for other in others if other.offset >= data_end]
    later_starts += [
        other.data_offset for other in survey.volumes if other.type != CARVED and other.data_offset >= data_end
    ]
    low = max((other.end for other in others if other.offset < found.data_offset), default=0)
    end = round_down(min([disk.size, *later_starts]), sector_size)
    starts = [lba * BLOCK_SIZE for lba in _USUAL_STARTS]
    starts += [low, *(round_down(found.data_offset, _ALIGNMENT) - distance for distance in (0, *_DISTANCES))]
    for start in dict.fromkeys(starts):
        if low <= start < found.data_offset and not start % sector_size:
            yield Extent(start, end - start)


def table_step(disk: Disk, rebuilder: Rebuilder) -> Step:
    site = rebuilder.site
    type_byte = TYPES_FOR[rebuilder.type][0]
    scheme = disk.partition_table.scheme
    if scheme == "none" and site.offset == (disk.options.offset or 0):
        return step("", ())
    partition = _partition_at(disk, site.data_offset) or _partition_at(disk, site.offset + rebuilder.size - 1)
    if partition and partition.offset == site.offset and site.offset + rebuilder.size <= partition.end:
        if scheme == "gpt" or type_fits(partition, rebuilder.type):
            return step("", ())
        typed = partition.record.with_values(type=type_byte | hidden_bit(partition))
        return step(f"{partition.id} gets the type of {rebuilder.type}.", field_patches(typed, "type"))
    lba = site.offset // site.sector_size
    why = f"The table gets a partition at LBA {lba:,}."
    if scheme != "none" and not (partition and _is_alone(disk, partition)):
        entered = Found(site.offset, rebuilder.size, rebuilder.type, rebuilder.label, is_from_backup=False)
        return step(why, add_partition(disk, Scan([], []), entered, is_chosen=True).edit.patches)
    if lba + site.sectors > MBR_REACH_LBA:
        raise InputError("an MBR cannot reach that far")
    table = new_table_patch(type_byte, lba, site.sectors)
    # With no table, what stands before its place is junk, or a boot sector that would hide it.
    return step(why, [Patch(0, bytes(table.offset) + table.data) if scheme == "none" else table])
