"""Changed bytes, told by field name."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.model import Kind
from fatview.disk.place import locate, records_between
from fatview.storage.ranges import Range
from fatview.storage.snapshot import Change
from fatview.structures.directory import SLOT_SIZE, UNUSED_SLOT
from fatview.structures.field import Record
from fatview.units import ceil_div

# Changed bytes with fewer unchanged ones between them are one difference: they are probably one number.
_NEAR_BYTES = 4


class Difference(NamedTuple):
    offset: int
    # Empty for bytes outside any structure.
    name: str
    old: bytes
    new: bytes
    old_meaning: str = ""
    new_meaning: str = ""

    @property
    def meaning(self) -> str:
        if self.old_meaning == self.new_meaning:
            return ""
        return f"{self.old_meaning} → {self.new_meaning}".strip()


def sector_title(disk: Disk, change: Change, wait: bool = True) -> str:
    place = locate(disk, change.offset, wait)._replace(record=None, slot_entry=None)
    if place.volume and place.region.kind != Kind.DATA:
        place = place._replace(cluster=None)
    return " › ".join([f"LBA {change.offset // disk.sector_size:,}", *place.describe()])


def sectors_by_region(disk: Disk, ranges: Iterable[Range]) -> dict[str, int]:
    """How many of these sectors lie in each region, such as 'p1 › FAT 1'."""
    sizes: Counter[str] = Counter()
    name = ""
    region_end = 0
    for start, end in ranges:
        offset = start
        while offset < end:
            if offset >= region_end:
                region, volume = disk.region_at(offset)
                name = f"{volume.id} › {region.name}" if volume else region.name
                region_end = max(region.end, offset + 1)
            sizes[name] += min(end, region_end) - offset
            offset = min(end, region_end)
    return {name: ceil_div(size, disk.sector_size) for name, size in sizes.items()}


def differences(old_disk: Disk, new_disk: Disk, change: Change, wait: bool = True) -> list[Difference]:
    """Every changed byte of a sector is in one of them."""
    start = change.offset
    end = start + len(change.new)
    pairs = enumerate(zip(change.old, change.new, strict=True), start)
    unnamed_offsets = {offset for offset, (old, new) in pairs if old != new}
    old_records = _records_over(old_disk, start, end, unnamed_offsets, wait)
    new_records = _records_over(new_disk, start, end, unnamed_offsets, wait)
    found = []
    for offset, record in (old_records | new_records).items():
        subject = _subject(new_disk if offset in new_records else old_disk, record, wait)
        old = record._replace(data=old_disk.snapshot.read(offset, record.structure.size))
        new = record._replace(data=new_disk.snapshot.read(offset, record.structure.size))
        # Bytes that were not this structure before, or are not after, have no meaning on that side.
        had_meaning = _is_among(record, old_records)
        has_meaning = _is_among(record, new_records)
        for field in new.fields:
            if field.end > len(old.data) or old.cell(field) == new.cell(field):
                continue
            field_offsets = range(offset + field.offset, offset + field.end)
            unnamed_offsets.difference_update(field_offsets)
            if field_offsets.start < end and field_offsets.stop > start:
                difference = Difference(
                    offset=field_offsets.start,
                    name=subject + field.name,
                    old=old.raw(field),
                    new=new.raw(field),
                    old_meaning=old.meaning(field) if had_meaning else "",
                    new_meaning=new.meaning(field) if has_meaning else "",
                )
                found.append(difference)
    return sorted(found + _unnamed_differences(change, unnamed_offsets))


def _records_over(disk: Disk, start: int, end: int, changed_offsets: set[int], wait: bool) -> dict[int, Record]:
    """The structures that hold a changed byte, by their offsets."""
    # A FAT12 entry may begin in the sector before.
    records = records_between(disk, max(0, start - 1), end, wait)
    return {
        record.offset: record
        for record in records
        if record.structure.id != UNUSED_SLOT.id and not changed_offsets.isdisjoint(range(record.offset, record.end))
    }


def _is_among(record: Record, records: dict[int, Record]) -> bool:
    return record.offset in records and records[record.offset].structure.id == record.structure.id


def _unnamed_differences(change: Change, offsets: set[int]) -> list[Difference]:
    stretches: list[slice] = []
    for position in sorted(offset - change.offset for offset in offsets):
        if stretches and position - stretches[-1].stop < _NEAR_BYTES:
            stretches[-1] = slice(stretches[-1].start, position + 1)
        else:
            stretches.append(slice(position, position + 1))
    return [Difference(change.offset + part.start, "", change.old[part], change.new[part]) for part in stretches]


def _subject(disk: Disk, record: Record, wait: bool) -> str:
    if record.structure.id == "fat_entry":
        return f"entry {locate(disk, record.offset, wait).cluster:,} "
    entry = locate(disk, record.offset, wait).slot_entry if record.structure.size == SLOT_SIZE else None
    return f"{entry.name} › " if entry else ""
