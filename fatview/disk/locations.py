"""The one syntax for places, as in 446, lba:2048, p1:fat:100 and p1:/DCIM/img_0001.jpg."""

import re
from typing import NamedTuple

from fatview.disk.chs import chs_geometry
from fatview.disk.disk import WHOLE_DISK, Disk
from fatview.disk.entry import Entry
from fatview.disk.model import Kind, Role
from fatview.disk.partitions.table import Partition
from fatview.disk.place import offset_for
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.gpt import GPT_HEADER
from fatview.structures.mbr import EBR, Chs
from fatview.text import parse_count, parse_in_units, parse_number

EXAMPLES = "446, lba:2048, mbr, p1, p1:boot, p1:fat:100, p1:cluster:100 or p1:/DCIM"
_FOUND_LETTER = "r"
# A partition or volume, set off from the rest by a colon, a space or the slash of a path.
_PREFIX = re.compile(
    r"(?P<letter>[pvr])\s*(?P<number>\d{1,9})\s*(?::|$|(?=[/\\])|(?<=\s))\s*(?P<rest>.*)", re.IGNORECASE | re.DOTALL
)
# fat2:100 is entry 100 of the second FAT, but fat2100 is entry 2100.
_KEYWORD = re.compile(
    r"(lba|chs|mbr|ebr|gpt|boot|backup|fsinfo|root|data|sector|cluster|fat(?:\d(?=\s*:|$))?)[\s:]*(.*)"
)
_DISK_KEYWORDS = ("lba", "chs", "mbr", "ebr", "gpt")
# What each keyword means, and the words for a volume that lacks it.
_VOLUME_REGIONS = {
    "boot": (Role.BOOT_SECTOR, "Boot sector"),
    "backup": (Role.BACKUP_BOOT_SECTOR, "Backup boot sector"),
    "fsinfo": (Role.FSINFO, "FSInfo"),
    "data": (Role.DATA, "Data"),
}


class Target(NamedTuple):
    offset: int
    # Set where the location named one.
    volume: Volume | None = None
    entry: Entry | None = None
    partition: Partition | None = None
    is_cluster: bool = False


def resolve(disk: Disk, location: str | int, nearby: Volume | None = None) -> Target:
    """`nearby` is the volume meant where the location names none."""
    target = Target(location) if isinstance(location, int) else _parse(disk, location, nearby)
    if not 0 <= target.offset < disk.size and not target.entry:
        raise InputError(f"'{location}' is byte {target.offset:,}, but the disk has bytes 0 to {disk.size - 1:,}")
    if target.volume and target.entry:
        target.volume.owners.remember(target.entry)
    return target


def _parse(disk: Disk, typed: str, nearby: Volume | None) -> Target:
    text = _unquoted(typed)
    volume_id = nearby.id if nearby else None
    prefix = _prefix(disk, text, volume_id)
    if prefix:
        volume_id = _id_of(prefix)
        if volume_id.startswith(_FOUND_LETTER) and not disk.find_volume(volume_id):
            raise InputError(_why_not_found(disk, volume_id))
        text = prefix["rest"]
        if not text.strip():
            return _whole(disk, volume_id)
    keyword = _KEYWORD.fullmatch(text.strip().lower())
    if text.startswith(("/", "\\")) or (prefix and not keyword):
        return _path(disk.volume(volume_id), text)
    try:
        if not keyword:
            return Target(parse_number(text))
        word, argument = keyword.groups()
        if word in _DISK_KEYWORDS and not prefix:
            return Target(_on_disk(disk, word, argument))
        return _in_volume(disk, volume_id, word, argument)
    except InputError as error:
        # It may be a file in the root, such as boot.ini.
        if text.strip() and (target := _path_if_there(disk, volume_id, text)):
            return target
        raise (error if keyword else _no_location(typed.strip())) from None


def found_volume_id(disk: Disk, location: str) -> str:
    """The id of the found volume that a location is in, such as r1, or "". It takes a sweep to resolve such a one."""
    prefix = _prefix(disk, _unquoted(location), None)
    return _id_of(prefix) if prefix and prefix["letter"].lower() == _FOUND_LETTER else ""


def _prefix(disk: Disk, text: str, nearby_id: str | None) -> re.Match[str] | None:
    prefix = _PREFIX.fullmatch(text)
    # R1 or R2/NOTES may be a path from the root. No name has a colon.
    if prefix and prefix["letter"].lower() == _FOUND_LETTER and _path_if_there(disk, nearby_id, text):
        return None
    return prefix


def _id_of(prefix: re.Match[str]) -> str:
    return f"{prefix['letter'].lower()}{int(prefix['number'])}"


def _why_not_found(disk: Disk, id: str) -> str:
    if disk.found_volumes:
        return f"there is no {id}; rescue found {', '.join(volume.id for volume in disk.found_volumes)}"
    return f"{id} would be a volume that rescue finds, and is only for reading; in the editor, press r first"


def _unquoted(typed: str) -> str:
    """Spaces at the end are kept, since a name may end in one."""
    text = typed.strip()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        return text[1:-1]
    return typed.lstrip()


def _no_location(text: str) -> InputError:
    return InputError(f"'{text}' is not a location; try {EXAMPLES}")


def _whole(disk: Disk, id: str) -> Target:
    """A partition is its entry in the table; a volume outside the table, its first byte."""
    if partition := disk.partition(id):
        return Target(partition.record.offset, disk.find_volume(id), partition=partition)
    if id == WHOLE_DISK and disk.partition_table.scheme == "none":
        return Target(disk.options.offset or 0, disk.find_volume(id))
    if volume := disk.find_volume(id):
        return _path(volume, "/") if volume.is_found else Target(volume.offset, volume)
    ids = dict.fromkeys([partition.id for partition in disk.partitions] + [volume.id for volume in disk.volumes])
    raise InputError(f"there is no {id}; the disk has {', '.join(ids) or 'no partitions'}")


def _path(volume: Volume, path: str) -> Target:
    entry = volume.tree.find(path)
    return Target(offset_for(volume, entry), volume, entry)


def _path_if_there(disk: Disk, volume_id: str | None, path: str) -> Target | None:
    try:
        return _path(disk.volume(volume_id), path)
    except InputError:
        return None


def _ebr_offset(disk: Disk, number: int) -> int:
    ebrs = [region for region in disk.partition_table.regions if region.structure is EBR]
    if not 1 <= number <= len(ebrs):
        raise InputError(f"the disk has no EBR {number}")
    return ebrs[number - 1].offset


def _gpt_header_offset(disk: Disk, wants_backup: bool) -> int:
    for region in disk.partition_table.regions:
        # A header fills one sector, and the main one is always at LBA 1.
        is_backup = region.offset != region.size
        if region.structure is GPT_HEADER and is_backup == wants_backup:
            return region.offset
    raise InputError(f"the disk has no {'backup ' if wants_backup else ''}GPT header")


def _region_offset(volume: Volume, keyword: str) -> int:
    role, words = _VOLUME_REGIONS[keyword]
    for region in volume.regions:
        if region.role is role:
            return region.offset
    raise InputError(f"{volume.id} ({volume.type}) has no {words}")


def _on_disk(disk: Disk, keyword: str, argument: str) -> int:
    if keyword == "lba":
        return parse_in_units(argument, disk.sector_size, "sector") * disk.sector_size
    if keyword == "chs":
        chs = Chs.parse(argument)
        heads, sectors = chs_geometry(disk)
        if chs.head >= heads or not 1 <= chs.sector <= sectors:
            raise InputError(f"this disk has heads 0 to {heads - 1} and sectors 1 to {sectors}, so no CHS {chs}")
        return chs.lba(heads, sectors) * disk.sector_size
    if keyword == "ebr":
        return _ebr_offset(disk, parse_count(argument or "1"))
    if keyword == "gpt" and argument in ("", "backup"):
        return _gpt_header_offset(disk, wants_backup=bool(argument))
    if keyword == "mbr" and not argument:
        if disk.partition_table.scheme == "none" and disk.volume_at(0):
            raise InputError("the disk has no MBR; it begins with a boot sector, p0:boot")
        return 0
    raise _no_location(f"{keyword}:{argument}")


def _in_volume(disk: Disk, volume_id: str | None, keyword: str, argument: str) -> Target:
    if keyword == "boot" and not argument:
        # The first sector of a partition is worth showing even where it opens no volume.
        if partition := disk.partition(volume_id or ""):
            return Target(partition.offset, disk.find_volume(partition.id))
        if not disk.volumes and volume_id in (None, WHOLE_DISK) and len(disk.broken_boots) == 1:
            return Target(next(iter(disk.broken_boots.values())).offset)
    volume = disk.volume(volume_id)
    if keyword == "root" and not argument:
        return _path(volume, "/")
    if keyword in _VOLUME_REGIONS and not argument:
        return Target(_region_offset(volume, keyword), volume)
    return Target(_numbered(volume, keyword, argument), volume, is_cluster=keyword == "cluster")


def _numbered(volume: Volume, keyword: str, argument: str) -> int:
    """The offset of a volume's sector, cluster or FAT entry."""
    if keyword == "sector":
        number = parse_in_units(argument, volume.sector_size, "sector")
        offset = volume.offset + number * volume.sector_size
    elif keyword == "cluster":
        number = parse_in_units(argument, volume.cluster_size, "cluster")
        _check_cluster(volume, number, lowest=FIRST_CLUSTER)
        offset = volume.cluster_offset(number)
    elif keyword.startswith("fat"):
        number = parse_in_units(argument or "0", volume.cluster_size, "cluster")
        _check_cluster(volume, number, lowest=0)
        offset = _fat_offset(volume, keyword.removeprefix("fat")) + volume.fat.position(number)
    else:
        raise _no_location(f"{keyword}:{argument}")
    if not volume.offset <= offset < volume.end:
        raise InputError(f"{keyword} {number:,} lies outside {volume.id}")
    return offset


def _check_cluster(volume: Volume, number: int, lowest: int) -> None:
    if not lowest <= number <= volume.last_cluster:
        raise InputError(f"{volume.id} has clusters {FIRST_CLUSTER} to {volume.last_cluster:,}, so no {number:,}")


def _fat_offset(volume: Volume, copy_number: str) -> int:
    """With no number, that of the FAT in use."""
    if not volume.fat.offsets:
        raise InputError(f"{volume.id} has no FAT")
    if not copy_number:
        return volume.fat.offsets[0]
    copies = [region for region in volume.regions if region.kind == Kind.FAT]
    if not 1 <= int(copy_number) <= len(copies):
        raise InputError(f"{volume.id} has no FAT {copy_number}")
    return copies[int(copy_number) - 1].offset
