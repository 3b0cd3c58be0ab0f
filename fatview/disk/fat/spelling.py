"""The slots of new entries on a FAT volume."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

from fatview.disk import clock
from fatview.disk.entry import Entry
from fatview.disk.spelling import NewEntry, Spelling
from fatview.structures.codecs import encode_utf16
from fatview.structures.dates import Stamp
from fatview.structures.directory import DIRECTORY, SLOT_TEXT_SIZE, long_name_slots
from fatview.structures.names import (
    DELETED_MARK,
    DOT,
    DOT_DOT,
    SHORT_NAME_SIZE,
    TailNumbers,
    alias_for,
    decode_short_name,
    exact_short_name,
)
from fatview.text import fold
from fatview.units import ceil_div

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume

# Name, attributes, case flags, creation (10 ms steps, time, date), access date, high cluster word, modification (time,
# date), low cluster word, size.
_SLOT = struct.Struct("<11sBBBHHHHHHHI")


def new_slot(
    short_name: bytes, attributes: int, when: datetime, *, first_cluster: int = 0, size: int = 0, case_flags: int = 0
) -> bytes:
    date, time, fine = Stamp.of(clock.storable_time(when)).pack()
    high, low = divmod(first_cluster, 1 << 16)
    return _SLOT.pack(short_name, attributes, case_flags, fine, time, date, date, high, time, date, low, size)


def dot_slots(cluster: int, parent_cluster: int, when: datetime) -> bytes:
    """'..' holds 0 for the root, on FAT32 too."""
    dot = new_slot(DOT, DIRECTORY, when, first_cluster=cluster)
    return dot + new_slot(DOT_DOT, DIRECTORY, when, first_cluster=parent_cluster)


class FatSpelling(Spelling):
    opening_slot_count = 2

    def __init__(self, volume: "FatVolume", location: str, live_entries: Sequence[Entry]) -> None:
        super().__init__(location, live_entries)
        self._codepage = volume.codepage
        self._short_names = {volume.read(entry.offset, SHORT_NAME_SIZE) for entry in live_entries}
        self._tail_numbers: TailNumbers = {}

    def key(self, name: str) -> str:
        return fold(name)

    def slot_count(self, name: str) -> int:
        if exact_short_name(name, self._codepage):
            return 1
        return 1 + ceil_div(len(encode_utf16(name)), SLOT_TEXT_SIZE)

    def spell(self, entry: NewEntry) -> list[bytes]:
        long_slots, short_name, case_flags = self.spell_name(entry.name)
        slot = new_slot(
            short_name,
            entry.attributes,
            entry.when,
            first_cluster=entry.chain.first_cluster,
            size=entry.size,
            case_flags=case_flags,
        )
        return [*long_slots, slot]

    def opening_slots(self, cluster: int, parent_cluster: int, when: datetime) -> bytes:
        return dot_slots(cluster, parent_cluster, when)

    def spell_name(self, name: str) -> tuple[list[bytes], bytes, int]:
        """The long-name slots, short name and case flags."""
        if exact := exact_short_name(name, self._codepage):
            self._short_names.add(exact[0])
            return [], *exact
        short_name = self.take_short_name(name)
        return long_name_slots(name, short_name), short_name, 0

    def take_short_name(self, name: str, wanted: bytes | None = None) -> bytes:
        """The wanted one if it is to be had, and else one made from the name."""
        taken = _TakenShortNames(self, self._short_names, self._codepage, own_key=fold(name))
        if wanted is None or wanted in taken or wanted[0] == DELETED_MARK:
            wanted = alias_for(name, taken, self._tail_numbers)
        self._short_names.add(wanted)
        return wanted


@dataclass(frozen=True)
class _TakenShortNames:
    """Those that another entry has, or that read like another's long name."""

    spelling: FatSpelling
    short_names: set[bytes]
    codepage: str
    own_key: str

    def __contains__(self, short_name: Any) -> bool:
        if short_name in self.short_names:
            return True
        text = decode_short_name(short_name, self.codepage)
        return fold(text) != self.own_key and self.spelling.is_taken(text)
