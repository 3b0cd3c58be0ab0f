"""The entry sets of new files and directories. Sections are those of Microsoft's exFAT specification."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from fatview.disk import clock
from fatview.disk.entry import Entry
from fatview.disk.exfat import entry_sets
from fatview.disk.exfat.entry_sets import Stream
from fatview.disk.spelling import NewEntry, Spelling
from fatview.structures.dates import Stamp
from fatview.structures.directory import DIRECTORY
from fatview.structures.exfat_directory import NAME_UNITS_PER_ENTRY
from fatview.units import ceil_div

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume

_ZONE_IS_VALID = 0x80


def file_slot_at(when: datetime, attributes: int) -> bytes:
    when = clock.storable_time(when)
    date, time, steps_of_10ms = Stamp.of(when).pack()
    return entry_sets.file_slot(attributes, date << 16 | time, steps_of_10ms, _zone_byte(when))


def _zone_byte(when: datetime) -> int:
    """The time's own offset from UTC or else this machine's, in quarter hours (section 7.4.10)."""
    zoned = when if when.tzinfo else when.astimezone()
    quarters, rest = divmod(zoned.utcoffset() or timedelta(), timedelta(minutes=15))
    return 0 if rest else _ZONE_IS_VALID | quarters & ~_ZONE_IS_VALID & 0xFF


class ExfatSpelling(Spelling):
    def __init__(self, volume: "ExfatVolume", location: str, live_entries: Sequence[Entry]) -> None:
        self._volume = volume
        super().__init__(location, live_entries)

    def key(self, name: str) -> bytes:
        return self._volume.in_capitals(name)

    def slot_count(self, name: str) -> int:
        return entry_sets.SLOTS_BEFORE_NAME + ceil_div(entry_sets.name_length_of(name), NAME_UNITS_PER_ENTRY)

    def spell(self, entry: NewEntry) -> list[bytes]:
        size = entry.chain.clusters * self._volume.cluster_size if entry.attributes & DIRECTORY else entry.size
        stream = Stream(
            flags=entry_sets.stream_flags(is_contiguous=len(entry.chain.runs) == 1),
            name_length=entry_sets.name_length_of(entry.name),
            name_hash=self._volume.name_hash(entry.name),
            valid_size=size,
            first_cluster=entry.chain.first_cluster,
            size=size,
        )
        slots = file_slot_at(entry.when, entry.attributes) + stream.pack() + entry_sets.name_slots(entry.name)
        return entry_sets.split_slots(entry_sets.sealed(slots))
