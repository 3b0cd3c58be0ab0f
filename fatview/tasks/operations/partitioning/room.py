"""The stretches of a disk in which a new partition can lie."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fatview.disk.defaults import partition_alignment
from fatview.disk.disk import Disk
from fatview.disk.model import Extent
from fatview.disk.partitions.gpt import better_copy, gpt_copies
from fatview.disk.partitions.mbr_writer import MBR_REACH_LBA
from fatview.disk.partitions.table import Partition
from fatview.disk.partitions.types import flags_of
from fatview.structures.mbr import EBR
from fatview.tasks.operations.unlisted import unlisted_in
from fatview.units import round_down, round_up


class Room(NamedTuple):
    offset: int
    end: int
    # The partition that it lies in. A partition here would be a logical one, and its EBR needs a sector too.
    extended: Partition | None = None


class Stretch(NamedTuple):
    """A partition, or free room."""

    # None for free room, which has no type either.
    id: str | None
    offset: int
    size: int
    type: str | None = None
    name: str = ""
    flags: tuple[str, ...] = ()
    # The extended partition that it lies in.
    container: str | None = None
    # The file system that it holds, if that is known.
    content: str | None = None

    @property
    def words(self) -> str:
        facts = [self.type or "free", f"'{self.name}'" if self.name else "", *self.flags]
        facts.append(f"in {self.container}" if self.container else "")
        facts.append(f"holds {self.content}" if self.content else "")
        return ", ".join(filter(None, facts))


def stretches(disk: Disk) -> list[Stretch]:
    """In the disk's order. Room that alignment would use up is left out."""
    listed = [
        Stretch(
            id=partition.id,
            offset=partition.offset,
            size=partition.size,
            type=partition.type_name,
            name=partition.name,
            flags=tuple(flags_of(partition.record)),
            container=partition.container or None,
            content=disk.content_of(partition) or None,
        )
        for partition in disk.partitions
    ]
    unit = disk.partition_table.sector_size
    alignment = partition_alignment(disk.size, unit)
    for room in free_rooms(disk):
        offset = round_up(room.offset + (unit if room.extended else 0), alignment)
        if room.end - offset >= alignment:
            listed.append(
                Stretch(None, offset, room.end - offset, container=room.extended.id if room.extended else None)
            )
    return sorted(listed, key=lambda stretch: stretch.offset)


def usable_extent(disk: Disk) -> Extent:
    """What the table can give to partitions."""
    unit = disk.partition_table.sector_size
    end = round_down(disk.size, unit)
    if disk.partition_table.scheme != "gpt":
        return Extent(unit, min(end, MBR_REACH_LBA * unit) - unit)
    header = better_copy(*gpt_copies(disk.snapshot, unit)).header
    offset = header("first_usable_lba") * unit
    return Extent(offset, min(end, (header("last_usable_lba") + 1) * unit) - offset)


def free_rooms(disk: Disk) -> list[Room]:
    """In the disk's order."""
    if disk.partition_table.scheme == "none":
        return []
    usable = usable_extent(disk)
    unlisted = [(other.offset, other.end) for other in unlisted_in(disk)]
    taken = [(partition.offset, partition.end) for partition in disk.partitions] + unlisted
    rooms = [Room(*gap) for gap in _gaps(usable.offset, usable.end, taken)]
    unit = disk.partition_table.sector_size
    for extended in (partition for partition in disk.partitions if partition.extended):
        # A logical partition keeps the sector in front of it, in case it has to give up the first EBR.
        taken = [(other.offset - unit, other.end) for other in disk.partitions if other != extended] + unlisted
        taken += [
            (region.offset, region.end)
            for region in disk.partition_table.regions
            if region.structure is EBR and region.offset != extended.offset
        ]
        rooms += [Room(*gap, extended) for gap in _gaps(extended.offset, min(extended.end, usable.end), taken)]
    return sorted(rooms, key=lambda room: room.offset)


def _gaps(start: int, end: int, taken: Iterable[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    for first, last in [*sorted(taken), (end, end)]:
        if start < min(first, end):
            yield start, min(first, end)
        start = max(start, last)
