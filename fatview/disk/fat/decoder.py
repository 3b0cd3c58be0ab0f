"""The structures of a FAT volume."""

from typing import TYPE_CHECKING

from fatview.disk.decoder import Decoder
from fatview.disk.entry import Entry
from fatview.disk.fat.companions import fat_companions
from fatview.disk.fat.facts import geometry_facts
from fatview.disk.model import Companion, Extent, Fact
from fatview.structures.boot import NO_LABEL
from fatview.structures.directory import SLOT_SIZE, slot_structure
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

    def boot_label(self) -> str:
        boot = self.volume.boot
        label = str(boot.value("label")) if boot and "label" in boot.structure else ""
        return "" if label == NO_LABEL else label

    def landmarks(self) -> list[Extent]:
        volume = self.volume
        boot = volume.boot
        marks = [Extent(volume.offset + 0x0B, 13)]
        if boot and "serial" in boot.structure and boot("serial"):
            return [*marks, Extent(boot.offset_of("serial"), 4)]
        # With no serial number, the first names in the root are the best there is.
        root = volume.data_offset_of(volume.root) or volume.data_offset
        return marks + [Extent(root + SLOT_SIZE * index + 1, 10) for index in range(4)]

    def link_from_slot(self, entry: Entry, slot_offset: int | None) -> int | None:
        return self.volume.data_offset_of(entry) if slot_offset in (None, entry.offset) else entry.offset

    def companions(self, before: Record, after: Record, fields: list[Field], entry: Entry | None) -> list[Companion]:
        return fat_companions(self.volume, before, after, fields, entry)
