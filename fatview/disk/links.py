"""Where a place leads."""

from fatview.disk.disk import Disk
from fatview.disk.model import Kind
from fatview.disk.place import Place
from fatview.disk.volume import Volume
from fatview.structures.boot import NO_SECTOR, Jump
from fatview.structures.field import Field, Link, Record

# The links that a whole structure is about, which its other fields follow too.
_MAIN_LINKS = (Link.PARTITION, Link.FIRST_CLUSTER, Link.NEXT_CLUSTER)


def field_link(disk: Disk, place: Place, field: Field) -> int | None:
    """The offset that a field of the place's record points at."""
    record = place.record
    if not record or not field.link:
        return None
    offset = None
    if field.link == Link.PARTITION:
        offset = disk.partition_table.targets.get(record.part_at(record.offset_of(field)).offset)
    elif field.link == Link.LBA:
        offset = record(field) * disk.sector_size
    elif isinstance(field.codec, Jump):
        target = field.codec.target(record.cell(field))
        offset = None if target is None else record.offset + target
    elif place.volume:
        offset = _in_volume(place.volume, place, record, field)
    return offset if offset is not None and 0 <= offset < disk.size else None


def _in_volume(volume: Volume, place: Place, record: Record, field: Field) -> int | None:
    number = record(field)
    if field.link == Link.VOLUME_SECTOR:
        return None if number in NO_SECTOR else volume.offset + number * volume.sector_size
    entry = place.slot_entry
    if field.link == Link.FIRST_CLUSTER and entry and (entry.kind == "dot" or entry.deleted or entry.is_contiguous):
        return volume.data_offset_of(entry)  # The FAT has nothing to say about these.
    if not volume.fat.is_cluster(number):
        return None
    if field.link == Link.CLUSTER or volume.is_found:
        return volume.cluster_offset(number)
    if field.link == Link.NEXT_CLUSTER and place.region.kind == Kind.FAT:
        return place.region.offset + volume.fat.position(number)
    return volume.fat.entry_offset(number)


def data_link(place: Place) -> int | None:
    """The bytes that a directory entry, a FAT entry or a partition stands for."""
    if place.volume and place.slot_entry:
        return place.volume.data_offset_of(place.slot_entry)
    if place.volume and place.cluster and place.volume.fat.is_cluster(place.cluster):
        return place.volume.cluster_offset(place.cluster)
    return None


def follow(disk: Disk, place: Place) -> int | None:
    """Where Enter leads: the field's own link, or else the one that its structure is about."""
    record = place.record
    if record and place.field:
        part = _part_name(place.field)
        main_fields = [field for field in record.fields if field.link in _MAIN_LINKS and _part_name(field) == part]
        for field in (place.field, *main_fields):
            if (offset := field_link(disk, place, field)) is not None:
                return offset
    if place.region.kind == Kind.FAT:
        return data_link(place)
    if place.volume and place.slot_entry:
        return place.volume.decoder.link_from_slot(place.slot_entry, record.offset if record else None)
    if place.volume and place.owner and place.volume.decoder.has_slot(place.owner.entry):
        return place.owner.entry.offset
    return None


def _part_name(field: Field) -> str:
    """'entry2' for entry2.type; empty outside a nested structure."""
    return field.name.rpartition(".")[0]
