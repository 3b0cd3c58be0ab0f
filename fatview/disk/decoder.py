"""Laying structures over a volume's bytes, and saying what follows from them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING

from fatview.disk.entry import Entry
from fatview.disk.model import Companion, Extent, Fact
from fatview.disk.owners import Owner
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.fat import entry_structure
from fatview.structures.field import Field, Record, Structure

if TYPE_CHECKING:
    from fatview.disk.volume import Volume


class Decoder(ABC):
    """A view of a volume, with no state of its own."""

    def __init__(self, volume: "Volume") -> None:
        self.volume = volume

    @abstractmethod
    def slot_structure(self, slot: bytes) -> Structure: ...

    @abstractmethod
    def facts(self) -> list[Fact]:
        """What follows from the boot sector."""

    @abstractmethod
    def name_facts(self, entry: Entry) -> list[Fact]:
        """What an entry's other slots say about it."""

    def boot_label(self) -> str:
        """A second label that the boot sector holds, if any."""
        return ""

    @abstractmethod
    def landmarks(self) -> list[Extent]:
        """The bytes that tell this volume from others and do not change in normal use."""

    def layout_facts(self, entry: Entry | None) -> list[Fact]:
        """Where no boot sector and no FAT say how the volume and this entry lie, the evidence for that."""
        return []

    def cluster_facts(self, cluster: int) -> list[Fact]:
        """What this kind of volume knows of a cluster besides its FAT entry."""
        return []

    @abstractmethod
    def link_from_slot(self, entry: Entry, slot_offset: int | None) -> int | None:
        """Where one of an entry's slots leads, if the cursor is on no field with a link of its own."""

    @abstractmethod
    def companions(self, before: Record, after: Record, fields: list[Field], entry: Entry | None) -> list[Companion]:
        """What must change along with these fields."""

    def has_slot(self, entry: Entry) -> bool:
        """Whether the entry's offset is a place in the volume where its slot can be shown."""
        return not entry.is_root

    def slot_record(self, offset: int) -> Record:
        slot = self.volume.read(offset, SLOT_SIZE)
        return Record(self.slot_structure(slot), offset, slot, self.volume.context)

    def content_records(self, owner: Owner, start: int, end: int) -> Iterator[Record]:
        """The structures in a part of one cluster, or of a fixed root directory."""
        if owner.entry.kind == "dir":
            first_slot_offset = start - (start - self.volume.offset) % SLOT_SIZE
            yield from map(self.slot_record, range(first_slot_offset, end, SLOT_SIZE))

    def entry_records(self, entry: Entry) -> list[Record]:
        """The slots that say what an entry is, apart from those that only spell its name."""
        return [self.slot_record(entry.offset)]

    def fat_record(self, cluster: int, copy_offset: int | None = None) -> Record:
        fat = self.volume.fat
        offset = (fat.offsets[0] if copy_offset is None else copy_offset) + fat.position(cluster)
        return self.volume.record(entry_structure(fat.value_bits, cluster), offset, f"FAT entry {cluster:,}")
