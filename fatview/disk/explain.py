"""What follows from a place but is not stored there."""

from enum import Enum

from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.model import Fact, Kind
from fatview.disk.owners import Owner
from fatview.disk.place import Place
from fatview.disk.volume import Volume
from fatview.disk.working import cluster_working, fat_entry_working
from fatview.errors import InputError
from fatview.structures.codecs import Cell, byte_order_working
from fatview.structures.dates import DATE_TIME, TIME_OF_DAY
from fatview.structures.field import Record
from fatview.text import human_size

_NUMBER_SIZES = (1, 2, 4, 8)
# (name, size, codec)
_TIME_READINGS = (("as_date", 2, DATE_TIME), ("as_time", 2, TIME_OF_DAY), ("as_date_time", 4, DATE_TIME))


def as_code(place: Place) -> Place:
    """The same place, with its record's boot code read as instructions."""
    from fatview.structures.boot_code import with_instructions

    record = place.record
    if not record or not record.is_whole or "boot_code" not in record.structure:
        raise InputError("there is no boot code here; an MBR and a boot sector have some")
    return place._replace(record=record._replace(structure=with_instructions(record.structure, record.data)))


def facts(disk: Disk, place: Place) -> list[Fact]:
    volume = place.volume
    record = place.record
    if volume and place.region.kind == Kind.BOOT and record and "fat_count" in record.structure:
        return volume.decoder.facts()
    if volume and place.slot_entry:
        return _entry_facts(disk, volume, place.slot_entry)
    if volume and place.cluster and volume.fat.is_cluster(place.cluster):
        found = _cluster_facts(disk, place, volume, place.cluster)
        return found if record else found + _readings(disk, place.offset)
    if record:
        return _partition_facts(disk, record)
    region = place.region
    position = f"{place.offset - region.offset:,} of {region.size:,}"
    return [Fact("region", region.name), Fact("position", position), *_readings(disk, place.offset)]


def _partition_facts(disk: Disk, record: Record) -> list[Fact]:
    found = []
    for partition in disk.partitions:
        if record.offset <= partition.record.offset < record.end:
            where = f"{human_size(partition.size)} at LBA {partition.offset // disk.sector_size:,}"
            found.append(Fact(partition.id, where, link_offset=partition.offset))
    return found


def _data_fact(disk: Disk, offset: int, steps: tuple[str, ...]) -> Fact:
    return Fact("data", f"LBA {offset // disk.sector_size:,}", link_offset=offset, working=steps)


def _entry_facts(disk: Disk, volume: Volume, entry: Entry) -> list[Fact]:
    found = volume.decoder.name_facts(entry)
    if entry.deleted:
        found.append(Fact("state", entry.state))
        if recovery := (volume.cache.recoveries or {}).get(entry.offset):
            found.append(Fact("recovery", recovery.certainty, working=(f"Because {recovery.why}.",)))
    chain = volume.chain_of(entry)
    if volume.is_found:
        found += volume.decoder.layout_facts(entry)
    elif chain.runs and entry.is_contiguous:
        found.append(Fact("chain", chain.describe(), working=("In a row; the FAT is not used.",)))
    elif chain.runs:
        first = chain.runs[0].first
        where = fat_entry_working(volume, first, volume.fat.offsets[0])
        found.append(Fact("chain", chain.describe(), link_offset=volume.fat.entry_offset(first), working=where))
    if (offset := volume.data_offset_of(entry)) is not None:
        steps = cluster_working(disk, volume, volume.cluster_at(offset)) if entry.first_cluster else ()
        found.append(_data_fact(disk, offset, steps))
    return found


def _cluster_facts(disk: Disk, place: Place, volume: Volume, cluster: int) -> list[Fact]:
    if place.owner:
        found = _owner_facts(place, volume, place.owner, cluster)
    else:
        found = [Fact("owner", _no_owner_words(volume, cluster) if place.is_settled else "not known yet")]
    steps = cluster_working(disk, volume, cluster)
    if place.region.kind == Kind.FAT:
        return [*found, _data_fact(disk, volume.cluster_offset(cluster), steps)]
    found.append(Fact("cluster", f"{cluster:,}", working=steps))
    if volume.is_found:
        return found + volume.decoder.layout_facts(place.owner.entry if place.owner else None)
    fat_entry = volume.decoder.fat_record(cluster)
    meaning = fat_entry.meaning("next") if fat_entry.is_whole else "unreadable"
    where = fat_entry_working(volume, cluster, volume.fat.offsets[0])
    return [
        *found,
        Fact("fat_entry", meaning, link_offset=fat_entry.offset, working=where),
        *volume.decoder.cluster_facts(cluster),
    ]


def _owner_facts(place: Place, volume: Volume, owner: Owner, cluster: int) -> list[Fact]:
    entry = owner.entry
    name = f"{entry.path} (deleted)" if entry.deleted else entry.path
    entry_offset = entry.offset if volume.decoder.has_slot(entry) else None
    why = "The entry whose chain holds this cluster."
    if place.claimed_chain is not None:
        name += " (by the evidence)"
        why = "The FAT does not lead from this entry to the cluster, but the evidence puts it here."
    found = [Fact("owner", name, link_offset=entry_offset, working=(why,))]
    position = place.position
    if position is not None and entry.kind != "dir":
        if position < entry.size:
            words = f"{position:,} of {entry.size:,}"
        else:
            words = f"slack, {position - entry.size:,} past the end"
        skip = place.offset - volume.cluster_offset(cluster)
        step = f"{owner.clusters_before:,} clusters × {volume.cluster_size:,} + {skip:,} = {position:,}"
        found.append(Fact("position", words, working=(step,)))
    found.append(Fact("in_chain", f"cluster {owner.clusters_before + 1:,} of {place.chain.clusters:,}"))
    return found


class Unowned(Enum):
    """Why a cluster has no owner. The values are the words for it."""

    FREE = "free"
    BAD = "bad"
    LOST = "lost"
    UNKNOWN = "unknown"
    # In a found volume, where nothing says what is free.
    NOT_FOUND = "no file found"


def why_unowned(volume: Volume, cluster: int) -> Unowned:
    if volume.is_found:
        return Unowned.NOT_FOUND
    if volume.is_free(cluster):
        return Unowned.FREE
    value = volume.fat.value(cluster)
    if value is None:
        return Unowned.UNKNOWN
    return Unowned.BAD if value == volume.fat.bad_mark else Unowned.LOST


def _no_owner_words(volume: Volume, cluster: int) -> str:
    why = why_unowned(volume, cluster)
    return why.value if why in (Unowned.UNKNOWN, Unowned.NOT_FOUND) else f"none: {why.value}"


def _readings(disk: Disk, offset: int) -> list[Fact]:
    """The bytes at the cursor, read in each usual way."""
    data = disk.snapshot.read(offset, max(_NUMBER_SIZES))
    if not data:
        return [Fact("bytes", "unreadable" if offset < disk.size else "absent")]
    cells = {size: Cell(data[:size], 8 * size, disk.context) for size in _NUMBER_SIZES if len(data) >= size}
    readings = [_number_reading(cell) for cell in cells.values()]
    readings.insert(1, Fact("as_bits", f"{data[0]:08b}"))
    for name, size, codec in _TIME_READINGS:
        if size in cells:
            cell = cells[size]
            words = "invalid" if codec.fault(cell) else codec.meaning(cell)
            readings.append(Fact(name, words, working=tuple(codec.working(cell))))
    return readings


def _number_reading(cell: Cell) -> Fact:
    steps = [*byte_order_working(cell), f"Signed: {int.from_bytes(cell.raw, 'little', signed=True):,}"]
    if len(cell.raw) > 1:
        steps.append(f"High byte first: {int.from_bytes(cell.raw, 'big'):,}")
    return Fact(f"as_uint{cell.bits}", f"{cell.number:,}", working=tuple(steps))
