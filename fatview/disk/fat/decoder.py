"""The structures of a FAT volume."""

from typing import TYPE_CHECKING

from fatview.disk.decoder import Decoder
from fatview.disk.entry import Entry
from fatview.disk.fat.companions import fat_companions
from fatview.disk.fat.facts import geometry_facts
from fatview.disk.model import Companion, Fact
from fatview.structures.directory import slot_structure
from fatview.structures.field import Field, Record, Structure
from fatview.text import count

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume


class FatDecoder(Decoder):
    volume: "FatVolume"

    def slot_structure(self, slot: bytes) -> Structure:
        return slot_structure(slot, self.volume.is_fat32)

    def facts(self) -> list[Fact]:
        return geometry_facts(self.volume)

    def name_facts(self, entry: Entry) -> list[Fact]:
        if not entry.slot_offsets:
            return []
        return [Fact("long_name", entry.name, working=(f"Spelled by {count(len(entry.slot_offsets), 'more slot')}.",))]

    def link_from_slot(self, entry: Entry, slot_offset: int | None) -> int | None:
        return self.volume.data_offset_of(entry) if slot_offset in (None, entry.offset) else entry.offset

    def companions(self, before: Record, after: Record, fields: list[Field], entry: Entry | None) -> list[Companion]:
        return fat_companions(self.volume, before, after, fields, entry)
