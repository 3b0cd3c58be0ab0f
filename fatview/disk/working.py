"""The arithmetic behind a field, with this disk's numbers."""

from fatview.disk.chs import chs_geometry
from fatview.disk.disk import Disk
from fatview.disk.model import Kind
from fatview.disk.place import Place
from fatview.disk.volume import Volume
from fatview.structures.directory import LONG_NAME_SLOT
from fatview.structures.fat import FIRST_CLUSTER, nibble_working
from fatview.structures.field import Field, Link, Record
from fatview.structures.mbr import LAST_CYLINDER, Chs
from fatview.structures.names import SHORT_NAME_SIZE, checksum_working

_WORD_VALUES = 1 << 16


def working(disk: Disk, place: Place, field: Field) -> list[str]:
    """The steps from a field's bytes to its value, and on to what it points at."""
    record = place.record
    volume = place.volume
    if record is None:
        return []
    steps = _value_working(record, field)
    if volume and field.link in (Link.FIRST_CLUSTER, Link.CLUSTER) and volume.fat.is_cluster(record(field)):
        steps += cluster_working(disk, volume, record(field))
    if volume and place.cluster is not None and place.region.kind == Kind.FAT:
        steps += fat_entry_working(volume, place.cluster, place.region.offset)
    if field.name.endswith("_chs"):
        steps += _chs_working(disk, Chs.unpack(record.raw(field)))
    if field.name.endswith("start_lba"):
        steps += _start_working(disk, record.part_at(record.offset_of(field)))
    is_name_checksum = field.name == "checksum" and record.structure.id == LONG_NAME_SLOT.id
    if volume and is_name_checksum and place.slot_entry and not place.slot_entry.deleted:
        steps += checksum_working(volume.read(place.slot_entry.offset, SHORT_NAME_SIZE))
    return steps


def _value_working(record: Record, field: Field) -> list[str]:
    if field.high and field.link:
        high, low = divmod(record(field), _WORD_VALUES)
        return [f"high word {high:,} × {_WORD_VALUES:,} + low {low:,} = {record(field):,}"]
    if field.name == "next" and (steps := nibble_working(record)):
        return steps
    return record.working(field)


def cluster_working(disk: Disk, volume: Volume, cluster: int) -> tuple[str, ...]:
    """Where a cluster lies. FAT specification, section 6.7."""
    offset = volume.cluster_offset(cluster)
    sector_size = disk.sector_size
    index = f"({cluster:,} − {FIRST_CLUSTER})"
    if volume.data_offset % sector_size or volume.cluster_size % sector_size:
        return f"byte = {volume.data_offset:,} + {index} × {volume.cluster_size:,}", f"     = {offset:,}"
    data_lba = volume.data_offset // sector_size
    sectors_per_cluster = volume.cluster_size // sector_size
    lba = offset // sector_size
    return (
        f"LBA  = {data_lba:,} + {index} × {sectors_per_cluster:,} = {lba:,}",
        f"byte = {lba:,} × {sector_size:,} = 0x{offset:X}",
    )


def fat_entry_working(volume: Volume, cluster: int, fat_offset: int) -> tuple[str, ...]:
    """Where a cluster's FAT entry lies. FAT specification, section 4.1."""
    position = volume.fat.position(cluster)
    sector, skip = divmod(position, volume.sector_size)
    rounding = ", rounded down" if cluster * volume.fat.stored_bits % 8 else ""
    return (
        f"Entry {cluster:,} × {volume.fat.stored_bits / 8:g} bytes = {position:,}{rounding}",
        f"= FAT sector {sector:,}, byte {skip:,}",
        f"0x{fat_offset:X} + {position:,} = 0x{fat_offset + position:X}",
    )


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
    stored_lba = entry("start_lba")
    steps = []
    if lba != stored_lba:  # An EBR's entries count from somewhere else.
        steps.append(f"LBA  = {lba - stored_lba:,} + {stored_lba:,} = {lba:,}")
    steps.append(f"byte = {lba:,} × {disk.sector_size:,} = 0x{offset:X}")
    return steps
