"""From a location to the structure, file or directory that it names."""

from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.locations import Target, resolve
from fatview.disk.place import Place, locate
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.text import fold

Location = str | int


class Lookup:
    def __init__(self, disk: Disk) -> None:
        self._disk = disk

    def locate(self, offset: int, wait: bool = True) -> Place:
        return locate(self._disk, offset, wait)

    def resolve(self, location: Location, nearby: Volume | None = None) -> Target:
        return resolve(self._disk, location, nearby)

    def structure_at(self, location: Location) -> Place:
        """The place that a location names. In a partition table, its record is the one entry."""
        target = self.resolve(location)
        place = self.locate(target.offset)
        if target.volume and target.entry and target.volume.decoder.has_slot(target.entry):
            # A cross-linked directory's cluster may count as another file's.
            record = target.volume.decoder.slot_record(target.offset)
            return place._replace(volume=target.volume, record=record, slot_entry=target.entry)
        if target.partition:
            return place._replace(record=target.partition.record)
        return place._replace(record=place.record.part_at(target.offset)) if place.record else place

    def structures_at(self, location: Location) -> list[Place]:
        """The same; but a path names all of a file's slots, where the volume spreads its fields over several."""
        place = self.structure_at(location)
        entry = self.resolve(location).entry
        if not place.volume or not entry or not place.volume.decoder.has_slot(entry):
            return [place]
        records = place.volume.decoder.entry_records(entry)
        return [place._replace(offset=record.offset, record=record) for record in records]

    def editable_at(self, location: Location) -> list[Place]:
        """The same, for setting fields."""
        entry = self.resolve(location).entry
        if entry and entry.is_root:
            raise InputError("the root directory has no entry of its own; name a file in it")
        return self.structures_at(location)

    def entry_at(self, location: Location, prefer_deleted: bool = False) -> tuple[Volume, Entry]:
        """The file or directory that a path, a volume, or the offset of a directory entry names."""
        target = self.resolve(location)
        if target.volume and target.entry:
            is_settled = target.entry.deleted or not prefer_deleted
            return target.volume, target.entry if is_settled else _deleted_namesake(target.volume, target.entry)
        place = self.locate(target.offset)
        if target.partition:
            volume = self._disk.volume(target.partition.id)
            return volume, volume.root
        if place.volume and (place.slot_entry or target.offset == place.volume.offset):
            return place.volume, place.slot_entry or place.volume.root
        raise InputError(f"'{location}' is not a file, a directory or a volume")


def _deleted_namesake(volume: Volume, entry: Entry) -> Entry:
    """Failing that, the entry itself."""
    siblings = volume.tree.listing(volume.tree.parent_of(entry)).children
    return next((sibling for sibling in siblings if sibling.deleted and fold(sibling.name) == fold(entry.name)), entry)
