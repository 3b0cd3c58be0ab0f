"""What is derived from a place, and the arithmetic behind it, with this disk's numbers."""

from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.locations import chs_geometry
from fatview.disk.model import Fact, Kind
from fatview.disk.place import Place
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.structures.codecs import Cell, byte_order_working
from fatview.structures.dates import DATE_TIME, TIME_OF_DAY
from fatview.structures.fat import nibble_working
from fatview.structures.field import Field, Link, Record
from fatview.structures.mbr import LAST_CYLINDER, Chs
from fatview.structures.names import checksum_working
from fatview.text import human_size


def as_code(place: Place) -> Place:
    """The same place, with its record's boot code read as instructions."""
    from fatview.structures.boot_code import with_instructions

    record = place.record
    if not record or not record.is_whole or "boot_code" not in record.structure:
        raise InputError("there is no boot code here; an MBR and a boot sector have some")
    return place._replace(record=record._replace(structure=with_instructions(record.structure, record.data)))


def cluster_working(disk: Disk, volume: Volume, cluster: int) -> tuple[str, ...]:
    offset, size = volume.cluster_offset(cluster), disk.sector_size
    if volume.data_offset % size or volume.cluster_size % size:
        return (f"byte = {volume.data_offset:,} + ({cluster:,} − 2) × {volume.cluster_size:,}", f"     = {offset:,}")
    data_lba, per_cluster = volume.data_offset // size, volume.cluster_size // size
    return (
        f"LBA  = {data_lba:,} + ({cluster:,} − 2) × {per_cluster:,} = {offset // size:,}",
        f"byte = {offset // size:,} × {size:,} = 0x{offset:X}",
    )


def fat_entry_working(volume: Volume, cluster: int, fat_offset: int) -> tuple[str, ...]:
    position = volume.fat.position(cluster)
    sector, skip = divmod(position, volume.sector_size)
    rounding = ", rounded down" if cluster * volume.fat.stored_bits % 8 else ""
    return (
        f"Entry {cluster:,} × {volume.fat.stored_bits / 8:g} bytes = {position:,}{rounding}",
        f"= FAT sector {sector:,}, byte {skip:,}",
        f"0x{fat_offset:X} + {position:,} = 0x{fat_offset + position:X}",
    )


def working(disk: Disk, place: Place, field: Field) -> list[str]:
    """The steps from a field's bytes to its value, and on to what it points at."""
    record, volume = place.record, place.volume
    if record is None:
        return []
    steps = (nibble_working(record) if field.name == "next" else []) or record.working(field)
    if field.high and field.link:
        high, low = divmod(record(field), 0x10000)
        steps = [f"high word {high:,} × 65,536 + low {low:,} = {record(field):,}"]
    if volume and field.link in (Link.FIRST_CLUSTER, Link.CLUSTER) and volume.fat.is_cluster(record(field)):
        steps += cluster_working(disk, volume, record(field))
    if volume and place.cluster is not None and place.region.kind == Kind.FAT:
        steps += fat_entry_working(volume, place.cluster, place.region.offset)
    if field.name.endswith("_chs"):
        steps += _chs_working(disk, Chs.unpack(record.raw(field)))
    if field.name.endswith("start_lba"):
        steps += _start_working(disk, record.part_at(record.offset_of(field)))
    if volume and field.name == "checksum" and record.structure.id == "long_name_slot" and place.slot_entry:
        steps += [] if place.slot_entry.deleted else checksum_working(volume.read(place.slot_entry.offset, 11))
    return steps


def _chs_working(disk: Disk, chs: Chs) -> list[str]:
    if not chs.sector or chs.cylinder == LAST_CYLINDER:
        return []
    heads, sectors = chs_geometry(disk)
    return [
        f"With {heads} heads, {sectors} sectors a track:",
        f"LBA = ({chs.cylinder} × {heads} + {chs.head}) × {sectors} + {chs.sector} − 1 = {chs.lba(heads, sectors):,}",
    ]


def _start_working(disk: Disk, entry: Record) -> list[str]:
    offset = disk.partition_table.targets.get(entry.offset)
    if offset is None:
        return []
    lba = offset // disk.sector_size
    base = (
        [f"LBA  = {lba - entry('start_lba'):,} + {entry('start_lba'):,} = {lba:,}"] if lba != entry("start_lba") else []
    )
    return [*base, f"byte = {lba:,} × {disk.sector_size:,} = 0x{offset:X}"]


def facts(disk: Disk, place: Place) -> list[Fact]:
    """The values that follow from a place but are not stored there."""
    volume, record = place.volume, place.record
    if volume and place.region.kind == Kind.BOOT and record and "fat_count" in record.structure:
        return volume.decoder.facts()
    if volume and place.slot_entry:
        return _entry_facts(disk, volume, place.slot_entry)
    if volume and place.cluster and volume.fat.is_cluster(place.cluster):
        return _cluster_facts(disk, place, volume, place.cluster) + ([] if record else _readings(disk, place.offset))
    if record:
        return [
            Fact(
                partition.id,
                f"{human_size(partition.size)} at LBA {partition.offset // disk.sector_size:,}",
                partition.offset,
            )
            for partition in disk.partitions
            if record.offset <= partition.record.offset < record.end
        ]
    region = place.region
    about = [Fact("region", region.name), Fact("position", f"{place.offset - region.offset:,} of {region.size:,}")]
    return about + _readings(disk, place.offset)


def _entry_facts(disk: Disk, volume: Volume, entry: Entry) -> list[Fact]:
    found = volume.decoder.name_facts(entry)
    if entry.deleted:
        recovery = (volume.cache.recoveries or {}).get(entry.offset)
        found.append(Fact("state", entry.state))
        found += [Fact("recovery", recovery.certainty, None, (f"Because {recovery.why}.",))] if recovery else []
    chain = volume.chain_of(entry)
    if chain.runs:
        first = chain.runs[0].first
        where = fat_entry_working(volume, first, volume.fat.offsets[0])
        in_fat = Fact("chain", chain.describe(), volume.fat_entry_offset(first), where)
        found.append(
            Fact("chain", chain.describe(), None, ("In a row; the FAT is not used.",))
            if entry.is_contiguous
            else in_fat
        )
    if (offset := volume.data_offset_of(entry)) is not None:
        steps = cluster_working(disk, volume, entry.first_cluster) if entry.first_cluster else ()
        found.append(Fact("data", f"LBA {offset // disk.sector_size:,}", offset, steps))
    return found


def _cluster_facts(disk: Disk, place: Place, volume: Volume, cluster: int) -> list[Fact]:
    owner, offset = place.owner, volume.cluster_offset(cluster)
    if owner:
        name = owner.entry.path + (" (deleted)" if owner.entry.deleted else "")
        found = [
            Fact(
                "owner",
                name,
                None if owner.entry.is_root else owner.entry.offset,
                ("The entry whose chain holds this cluster.",),
            )
        ]
    else:
        found = [Fact("owner", unowned_words(volume, cluster) if place.is_settled else "not known yet")]
    if owner and place.position is not None and owner.entry.kind != "dir":
        size = owner.entry.size
        words = (
            f"{place.position:,} of {size:,}"
            if place.position < size
            else f"slack, {place.position - size:,} past the end"
        )
        skip = place.offset - offset
        found.append(
            Fact(
                "position",
                words,
                None,
                (f"{owner.clusters_before:,} clusters × {volume.cluster_size:,} + {skip:,} = {place.position:,}",),
            )
        )
    if owner:
        found.append(Fact("in_chain", f"cluster {owner.clusters_before + 1:,} of {place.chain.clusters:,}"))
    steps = cluster_working(disk, volume, cluster)
    if place.region.kind == Kind.FAT:
        return [*found, Fact("data", f"LBA {offset // disk.sector_size:,}", offset, steps)]
    entry = volume.decoder.fat_record(cluster)
    where = fat_entry_working(volume, cluster, volume.fat.offsets[0])
    in_fat = Fact("fat_entry", entry.meaning("next") if entry.is_whole else "unreadable", entry.offset, where)
    return [*found, Fact("cluster", f"{cluster:,}", None, steps), in_fat, *volume.decoder.cluster_facts(cluster)]


def unowned_words(volume: Volume, cluster: int) -> str:
    if volume.is_free(cluster):
        return "none: free"
    value = volume.fat.value(cluster)
    return "unknown" if value is None else "none: bad" if value == volume.fat.bad_mark else "none: lost"


def _readings(disk: Disk, offset: int) -> list[Fact]:
    """The bytes at the cursor, read in each usual way."""
    data = disk.snapshot.read(offset, 8)
    if not data:
        return [Fact("bytes", "unreadable" if offset < disk.size else "absent")]
    cells = {size: Cell(data[:size], 8 * size, disk.context) for size in (1, 2, 4, 8) if len(data) >= size}
    readings = []
    for cell in cells.values():
        signed = int.from_bytes(cell.raw, "little", signed=True)
        steps = (*byte_order_working(cell), f"Signed: {signed:,}", f"High byte first: {int.from_bytes(cell.raw):,}")
        readings.append(Fact(f"as_uint{cell.bits}", f"{cell.number:,}", None, steps if cell.bits > 8 else steps[:1]))
    readings.insert(1, Fact("as_bits", f"{data[0]:08b}"))
    for name, size, codec in (("as_date", 2, DATE_TIME), ("as_time", 2, TIME_OF_DAY), ("as_date_time", 4, DATE_TIME)):
        if size in cells:
            cell = cells[size]
            words = "invalid" if codec.fault(cell) else codec.meaning(cell)
            readings.append(Fact(name, words, None, tuple(codec.working(cell))))
    return readings
