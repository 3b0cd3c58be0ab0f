"""The structures of an exFAT volume."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from fatview.disk.decoder import Decoder
from fatview.disk.entry import Entry
from fatview.disk.exfat import editing
from fatview.disk.exfat.listing import SYSTEM_NAMES
from fatview.disk.model import Companion, Extent, Fact
from fatview.disk.owners import Owner
from fatview.structures.directory import EXFAT_UNUSED_SLOT
from fatview.structures.exfat import EXFAT_BOOT
from fatview.structures.exfat_directory import BITMAP, BITMAP_BYTE, STREAM_ENTRY, UPCASE_UNIT, entry_structure
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.field import Field, Record, Structure
from fatview.text import human_size
from fatview.units import ceil_div

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume


class ExfatDecoder(Decoder):
    volume: "ExfatVolume"

    def slot_structure(self, slot: bytes) -> Structure:
        return entry_structure(slot) if any(slot) else EXFAT_UNUSED_SLOT

    def facts(self) -> list[Fact]:
        volume = self.volume
        capacity = volume.clusters * volume.cluster_size
        multiplied = f"{volume.clusters:,} × {volume.cluster_size:,} = {capacity:,} bytes"
        found = [
            Fact("fat_start", f"sector {volume.geometry.fat_sector:,}", volume.fat.offsets[0]),
            Fact("data_start", f"sector {volume.geometry.heap_sector:,}", volume.data_offset),
            Fact("cluster_size", human_size(volume.cluster_size)),
            Fact("capacity", human_size(capacity), working=(multiplied,)),
        ]
        if bitmap := volume.system_entry(BITMAP):
            working = (f"{volume.clusters:,} bits ÷ 8 = {ceil_div(volume.clusters, 8):,} bytes",)
            found.append(Fact("bitmap", f"cluster {bitmap.first_cluster:,}", volume.data_offset_of(bitmap), working))
        return found

    def name_facts(self, entry: Entry) -> list[Fact]:
        if not entry.slot_offsets:
            return []
        found = [Fact("long_name", entry.name)]
        if entry.kind == "file":
            found.append(Fact("size", f"{entry.size:,}", entry.slot_offsets[0] + STREAM_ENTRY["size"].offset))
        return found

    def cluster_facts(self, cluster: int) -> list[Fact]:
        offset = self.volume.bitmap_offset(cluster)
        if offset is None:
            return []
        byte, bit = divmod(cluster - FIRST_CLUSTER, 8)
        working = (f"({cluster:,} − 2) ÷ 8 = byte {byte:,} of the bitmap, bit {bit}",)
        return [Fact("bitmap", "free" if self.volume.is_free(cluster) else "in use", offset, working)]

    def landmarks(self) -> list[Extent]:
        start = EXFAT_BOOT["total_sectors"].offset
        return [Extent(self.volume.offset + start, EXFAT_BOOT["serial"].end - start)]

    def link_from_slot(self, entry: Entry, slot_offset: int | None) -> int | None:
        uses_fat = entry.slot_offsets and not entry.is_contiguous and not entry.deleted
        if uses_fat and self.volume.chain_of(entry).runs:
            return self.volume.fat.entry_offset(entry.first_cluster)
        return self.volume.data_offset_of(entry) if slot_offset in (None, entry.offset) else entry.offset

    def companions(self, before: Record, after: Record, fields: list[Field], entry: Entry | None) -> list[Companion]:
        return editing.companions(self.volume, after, fields, entry)

    def entry_records(self, entry: Entry) -> list[Record]:
        return [self.slot_record(offset) for offset in (entry.offset, *entry.slot_offsets[:1])]

    def content_records(self, owner: Owner, start: int, end: int) -> Iterator[Record]:
        if owner.entry.kind != "system" or owner.entry.name not in SYSTEM_NAMES.values():
            yield from super().content_records(owner, start, end)
            return
        volume = self.volume
        is_bitmap = owner.entry.name == SYSTEM_NAMES[BITMAP]
        structure = BITMAP_BYTE if is_bitmap else UPCASE_UNIT
        # Where the file would begin if it lay in one piece.
        origin = volume.cluster_offset(volume.cluster_at(start)) - owner.clusters_before * volume.cluster_size
        first_offset = start - (start - origin) % structure.size
        for offset in range(first_offset, min(end, origin + owner.entry.size), structure.size):
            first = FIRST_CLUSTER + 8 * (offset - origin)
            yield volume.record(structure, offset, f"Bitmap: clusters {first:,}–{first + 7:,}" if is_bitmap else "")
