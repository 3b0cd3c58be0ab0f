"""The functions that a lesson's expressions can call. docs/exercises.md lists them."""

from collections.abc import Callable
from typing import Any

from fatview.disk.chain import Chain
from fatview.disk.disk import Disk
from fatview.disk.lookup import Location, Lookup
from fatview.disk.model import Kind
from fatview.errors import InputError
from fatview.learn.chance import WORDS, Chance
from fatview.learn.expressions import LONGEST_VALUE, unknown
from fatview.structures.names import short_name_checksum
from fatview.text import span
from fatview.units import ceil_div

_LONGEST_CODE = 64
_WIDEST_NUMBER_SIZE = 8


def _within(number: int, lowest: int, highest: int, what: str) -> int:
    if not lowest <= number <= highest:
        raise InputError(f"{what} must be from {lowest:,} to {highest:,}, not {number:,}")
    return number


def _items(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """Either one list, or the items themselves."""
    return arguments[0] if len(arguments) == 1 and isinstance(arguments[0], tuple) else arguments


def _draw(chance: Chance, lowest: int, highest: int, step: int = 1) -> int:
    if highest < lowest or step < 1:
        raise InputError(f"there is no number to draw from {lowest:,} to {highest:,} in steps of {step:,}")
    return lowest + step * chance.number(0, (highest - lowest) // step)


def _pick(chance: Chance, *items: Any) -> Any:
    if not _items(items):
        raise InputError("there is nothing to pick from")
    return chance.pick(_items(items))


def _words(chance: Chance, count: int) -> tuple[str, ...]:
    return tuple(chance.shuffled(WORDS)[: _within(count, 1, len(WORDS), "the number of words")])


def _code(chance: Chance, length: int) -> str:
    return chance.code(_within(length, 1, _LONGEST_CODE, "the length"))


def _ceil_div(amount: int, unit: int) -> int:
    if unit < 1:
        raise InputError("ceil_div divides only by a number above zero")
    return ceil_div(amount, unit)


def _little(number: int, size: int) -> bytes:
    _within(size, 1, _WIDEST_NUMBER_SIZE, "the size")
    return int.to_bytes(_within(number, 0, (1 << 8 * size) - 1, "the number"), size, "little")


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _ascii(text: str) -> bytes:
    return str.encode(text, "ascii")


def _runs(clusters: tuple[int, ...]) -> str:
    return ", ".join(span(run.first, run.last).replace(",", "") for run in Chain.of_clusters(clusters).runs)


def _location(location: object) -> Location:
    if not isinstance(location, str | int):
        raise TypeError
    return location


def _offset(disk: Disk, location: Location) -> int:
    return Lookup(disk).resolve(_location(location)).offset


def _read(disk: Disk, location: Location, size: int) -> bytes:
    return disk.snapshot.read(_offset(disk, location), _within(size, 1, LONGEST_VALUE - 1, "the size"))


def _field(disk: Disk, location: Location, name: str) -> dict[str, Any]:
    records = [place.record for place in Lookup(disk).structures_at(_location(location)) if place.record]
    if not records:
        raise InputError(f"there is no structure at '{location}'")
    record = next((record for record in records if name in record.structure), records[0])
    field = record.structure[str(name)]
    return {
        "number": record(field),
        "text": record.text(field),
        "meaning": record.meaning(field),
        "bytes": record.raw(field),
        "offset": record.offset_of(field),
    }


def _partition(disk: Disk, id: str) -> dict[str, Any]:
    partition = disk.partition(id)
    if partition is None:
        raise unknown("partition", id, (partition.id for partition in disk.partitions))
    return {
        "lba": partition.offset // disk.sector_size,
        "sectors": partition.size // disk.sector_size,
        "last_lba": partition.end // disk.sector_size - 1,
    }


def _volume(disk: Disk, id: str) -> dict[str, Any]:
    volume = disk.volume(str(id))
    fats = [region for region in volume.regions if region.kind == Kind.FAT]
    return {
        "type": volume.type,
        "label": volume.label,
        "lba": volume.offset // disk.sector_size,
        "sectors": volume.size // disk.sector_size,
        "fat_lba": fats[0].offset // disk.sector_size,
        "fat_sectors": fats[0].size // disk.sector_size,
        "fat_count": len(fats),
        "root_lba": (volume.data_offset_of(volume.root) or 0) // disk.sector_size,
        "data_lba": volume.data_offset // disk.sector_size,
        "sectors_per_cluster": volume.cluster_size // disk.sector_size,
        "cluster_size": volume.cluster_size,
        "clusters": volume.clusters,
    }


def _file(disk: Disk, location: Location) -> dict[str, Any]:
    volume, entry = Lookup(disk).entry_at(_location(location))
    return {
        "name": entry.name,
        "short_name": entry.short_name or entry.name,
        "size": entry.size,
        "first_cluster": entry.first_cluster,
        "modified": (entry.modified or "").replace("T", " "),
        "entry_offset": entry.offset,
        "slots": 1 + len(entry.slot_offsets),
        "pieces": len(volume.chain_of(entry).runs),
    }


def _chain(disk: Disk, location: Location) -> tuple[int, ...]:
    volume, entry = Lookup(disk).entry_at(_location(location))
    return tuple(volume.chain_of(entry).part(0, LONGEST_VALUE))


def _byte_offset(disk: Disk, location: Location, position: int) -> int:
    volume, entry = Lookup(disk).entry_at(_location(location))
    index, skip = divmod(position, volume.cluster_size)
    cluster = volume.chain_of(entry).cluster_at(index)
    if cluster is None:
        raise InputError(f"the clusters of {entry.path} hold no byte {position:,}")
    return volume.cluster_offset(cluster) + skip


PLAIN_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "len": len,
    "min": lambda *items: min(_items(items)),
    "max": lambda *items: max(_items(items)),
    "sum": lambda *items: sum(_items(items)),
    "ceil_div": _ceil_div,
    "upper": str.upper,
    "lower": str.lower,
    "capital": str.capitalize,
    "runs": _runs,
    "little": _little,
    "number": _number,
    "ascii": _ascii,
    "checksum": short_name_checksum,
}
# These take the stream of draws first.
DRAWING_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "draw": _draw,
    "pick": _pick,
    "shuffle": lambda chance, *items: tuple(chance.shuffled(_items(items))),
    "words": _words,
    "code": _code,
}
# These take the disk first.
DISK_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "offset": _offset,
    "lba": lambda disk, location: _offset(disk, location) // disk.sector_size,
    "read": _read,
    "field": _field,
    "partition": _partition,
    "volume": _volume,
    "file": _file,
    "chain": _chain,
    "byte_offset": _byte_offset,
}
