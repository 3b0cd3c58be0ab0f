"""The one syntax for places, as in 446, lba:2048, p1:fat:100 and p1:/DCIM/img_0001.jpg."""

import re
from typing import NamedTuple

from fatview.disk.disk import WHOLE_DISK, Disk
from fatview.disk.entry import Entry
from fatview.disk.model import Kind, Region
from fatview.disk.partitions.table import Partition
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.structures.mbr import USUAL_HEADS, USUAL_SECTORS_PER_TRACK, Chs
from fatview.text import parse_number

EXAMPLES = "446, lba:2048, mbr, p1, p1:boot, p1:fat:100, p1:cluster:100 or p1:/DCIM"
_PREFIX = re.compile(r"([pv])\s*(\d{1,9})\s*(?::|$|(?=[/\\])|(?<=\s))\s*(.*)", re.IGNORECASE | re.DOTALL)
_KEYWORD = re.compile(
    r"(lba|chs|mbr|ebr|gpt|boot|backup|fsinfo|root|data|sector|cluster|fat(?:\d(?=\s*:|$))?)[\s:]*(.*)"
)
_VOLUME_REGIONS = {"boot": "Boot sector", "backup": "Backup boot sector", "fsinfo": "FSInfo", "data": "Data"}


class Target(NamedTuple):
    offset: int
    # Set where the location named one.
    volume: Volume | None = None
    entry: Entry | None = None
    partition: Partition | None = None


def resolve(disk: Disk, location: str | int, nearby: Volume | None = None) -> Target:
    """`nearby` is the volume meant where the location names none."""
    target = Target(location) if isinstance(location, int) else _parse(disk, location, nearby)
    if not 0 <= target.offset < disk.size and not target.entry:
        raise InputError(f"'{location}' is byte {target.offset:,}, but the disk has bytes 0 to {disk.size - 1:,}")
    if target.volume and target.entry:
        target.volume.owners.remember(target.entry)
    return target


def _parse(disk: Disk, typed: str, nearby: Volume | None) -> Target:
    text = typed.lstrip()
    if len(quoted := text.rstrip()) > 1 and quoted[0] == quoted[-1] and quoted[0] in "'\"":
        text = quoted[1:-1]
    id = None
    if prefix := _PREFIX.fullmatch(text):
        id, text = f"{prefix[1].lower()}{int(prefix[2])}", prefix[3]
        if not text.strip():
            return _whole(disk, id)
    elif nearby:
        id = nearby.id
    if text.startswith(("/", "\\")):
        return _path(disk.volume(id), text)
    keyword = _KEYWORD.fullmatch(text.strip().lower())
    try:
        if keyword and not prefix and keyword[1] in ("lba", "chs", "mbr", "ebr", "gpt"):
            return Target(_on_disk(disk, keyword[1], keyword[2]))
        if keyword:
            return _in_volume(disk, id, keyword[1], keyword[2])
        if not prefix:
            return Target(parse_number(text))
    except InputError as error:
        problem = error if keyword else InputError(f"'{typed.strip()}' is not a location; try {EXAMPLES}")
        try:
            return _path(disk.volume(id), text) if text.strip() else Target(parse_number(text))
        except InputError:
            raise problem from None
    return _path(disk.volume(id), text)


def _whole(disk: Disk, id: str) -> Target:
    """A partition is its entry in the table; a volume outside the table, its first byte."""
    if partition := disk.partition(id):
        return Target(partition.record.offset, disk.find_volume(id), partition=partition)
    if id == WHOLE_DISK and disk.partition_table.scheme == "none":
        return Target(disk.options.offset or 0, disk.find_volume(id))
    if volume := disk.find_volume(id):
        return Target(volume.offset, volume)
    ids = dict.fromkeys([each.id for each in disk.partitions] + [each.id for each in disk.volumes])
    raise InputError(f"there is no {id}; the disk has {', '.join(ids) or 'no partitions'}")


def _path(volume: Volume, path: str) -> Target:
    entry = volume.tree.find(path)
    return Target((volume.data_offset_of(entry) or volume.offset) if entry.is_root else entry.offset, volume, entry)


def _named(regions: list[Region], name: str, holder: str) -> int:
    for region in regions:
        if region.name.lower().removeprefix("leftover ") == name.lower():
            return region.offset
    raise InputError(f"{holder} has no {name}")


def _on_disk(disk: Disk, keyword: str, argument: str) -> int:
    if keyword == "lba":
        return parse_number(argument) * disk.sector_size
    if keyword == "chs":
        chs, (heads, sectors) = Chs.parse(argument), chs_geometry(disk)
        if chs.head >= heads or not 1 <= chs.sector <= sectors:
            raise InputError(f"this disk has heads 0 to {heads - 1} and sectors 1 to {sectors}, so no CHS {chs}")
        return chs.lba(heads, sectors) * disk.sector_size
    if keyword == "ebr":
        return _named(disk.partition_table.regions, f"EBR {parse_number(argument or '1')}", "the disk")
    if keyword == "gpt" and argument in ("", "backup"):
        return _named(disk.partition_table.regions, f"{argument} GPT header".strip(), "the disk")
    if keyword == "mbr" and not argument:
        if disk.partition_table.scheme == "none" and disk.volume_at(0):
            raise InputError("the disk has no MBR; it begins with a boot sector, p0:boot")
        return 0
    raise InputError(f"'{keyword}:{argument}' is not a location; try {EXAMPLES}")


def chs_geometry(disk: Disk) -> tuple[int, int]:
    """The heads and sectors per track that the partition table or the boot sector was written for."""
    pairs = []
    if disk.partition_table.scheme == "mbr":
        for partition in disk.partitions:
            first_lba, last_lba = partition.offset // disk.sector_size, partition.end // disk.sector_size - 1
            ends = (("start_chs", first_lba), ("end_chs", last_lba))
            pairs += [(Chs.unpack(partition.record.raw(name)), lba) for name, lba in ends]
    pairs = [(chs, lba) for chs, lba in pairs if chs.sector and chs.cylinder < 1023]
    candidates = [(USUAL_HEADS, USUAL_SECTORS_PER_TRACK)] if disk.partition_table.scheme != "none" else []
    for volume in disk.volumes:
        boot = volume.read(volume.offset + 0x18, 4)
        candidates.append((int.from_bytes(boot[2:], "little"), int.from_bytes(boot[:2], "little")))
    candidates += [(chs.head + 1, chs.sector) for chs, _ in pairs[1::2]]
    candidates += [(heads, sectors) for sectors in (63, 32, 62) for heads in (2, 4, 8, 16, 32, 64, 128, 240) if pairs]
    sane = [(heads, sectors) for heads, sectors in candidates if 0 < heads <= 256 and 0 < sectors <= 63]
    return max(
        sane or [(USUAL_HEADS, USUAL_SECTORS_PER_TRACK)],
        key=lambda shape: sum(chs.lba(*shape) == lba for chs, lba in pairs[:32]),
    )


def _in_volume(disk: Disk, id: str | None, keyword: str, argument: str) -> Target:
    if keyword == "boot" and not argument:
        # The first sector of a partition is worth showing even where it opens no volume.
        if partition := disk.partition(id or ""):
            return Target(partition.offset, disk.find_volume(partition.id))
        if not disk.volumes and id in (None, WHOLE_DISK) and len(disk.broken_boots) == 1:
            return Target(next(iter(disk.broken_boots.values())).offset)
    volume = disk.volume(id)
    if keyword == "root" and not argument:
        return _path(volume, "/")
    if keyword in _VOLUME_REGIONS and not argument:
        return Target(_named(volume.regions, _VOLUME_REGIONS[keyword], f"{volume.id} ({volume.type})"), volume)
    number = parse_number(argument) if argument or not keyword.startswith("fat") else 0
    if keyword == "sector":
        offset = volume.offset + number * volume.sector_size
    elif keyword == "cluster" or keyword.startswith("fat"):
        lowest = 2 if keyword == "cluster" else 0
        if not lowest <= number <= volume.last_cluster:
            raise InputError(f"{volume.id} has clusters 2 to {volume.last_cluster:,}, so no {number:,}")
        offset = volume.cluster_offset(number) if lowest else _fat_offset(volume, keyword) + volume.fat.position(number)
    else:
        raise InputError(f"'{keyword}:{argument}' is not a location; try {EXAMPLES}")
    if not volume.offset <= offset < volume.end:
        raise InputError(f"{keyword} {number:,} lies outside {volume.id}")
    return Target(offset, volume)


def _fat_offset(volume: Volume, keyword: str) -> int:
    if keyword == "fat":
        return volume.fat.offsets[0]
    copies = [region for region in volume.regions if region.kind == Kind.FAT]
    if not 1 <= int(keyword[3:]) <= len(copies):
        raise InputError(f"{volume.id} has no FAT {keyword[3:]}")
    return copies[int(keyword[3:]) - 1].offset
