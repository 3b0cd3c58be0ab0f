"""Changed bytes, told by field name."""

from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.place import locate, records_between
from fatview.storage.snapshot import Change
from fatview.structures.directory import UNUSED_SLOT
from fatview.structures.field import Record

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
    if place.volume and place.region.name != "Data":
        place = place._replace(cluster=None)
    return " › ".join([f"LBA {change.offset // disk.sector_size:,}", *place.describe()])


def differences(old_disk: Disk, new_disk: Disk, change: Change, wait: bool = True) -> list[Difference]:
    """Every changed byte of a sector is in one of them."""
    start, end = change.offset, change.offset + len(change.new)
    pairs = enumerate(zip(change.old, change.new, strict=True), start)
    unnamed = {offset for offset, (old, new) in pairs if old != new}
    olds, news = (
        {
            record.offset: record
            # A FAT12 entry may begin in the sector before.
            for record in records_between(disk, max(0, start - 1), end, wait)
            if record.structure.id != UNUSED_SLOT.id and not unnamed.isdisjoint(range(record.offset, record.end))
        }
        for disk in (old_disk, new_disk)
    )
    found = []
    for offset, record in (olds | news).items():
        subject = _subject(new_disk if offset in news else old_disk, record, wait)
        old, new = (
            record._replace(data=disk.snapshot.read(offset, record.structure.size)) for disk in (old_disk, new_disk)
        )
        # Bytes that were not this structure before, or are not after, have no meaning on that side.
        was, still_is = (offset in side and side[offset].structure.id == record.structure.id for side in (olds, news))
        for field in new.fields:
            field_offsets = range(record.offset_of(field), offset + field.end)
            if field.end <= len(old.data) and old.cell(field) != new.cell(field):
                if field_offsets.start < end and field_offsets.stop > start:
                    meanings = old.meaning(field) if was else "", new.meaning(field) if still_is else ""
                    name = subject + field.name
                    found.append(Difference(field_offsets.start, name, old.raw(field), new.raw(field), *meanings))
                unnamed.difference_update(field_offsets)
    stretches: list[list[int]] = []
    for position in sorted(offset - start for offset in unnamed):
        if stretches and position - stretches[-1][1] < _NEAR_BYTES:
            stretches[-1][1] = position + 1
        else:
            stretches.append([position, position + 1])
    found += [Difference(start + low, "", change.old[low:high], change.new[low:high]) for low, high in stretches]
    return sorted(found)


def _subject(disk: Disk, record: Record, wait: bool) -> str:
    if record.structure.id == "fat_entry":
        return record.title.removeprefix("FAT ") + " "
    entry = locate(disk, record.offset, wait).slot_entry if record.structure.size == 32 else None
    return f"{entry.name} › " if entry else ""
