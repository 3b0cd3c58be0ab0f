"""Making a lesson's [[change]] or [[damage]] on a disk."""

from collections.abc import Sequence

from fatview.disk.disk import Disk
from fatview.disk.lookup import Location, Lookup
from fatview.disk.model import Role, field_patches
from fatview.errors import InputError
from fatview.learn.sections import Section
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Patch
from fatview.structures.boot import FSINFO
from fatview.structures.fat import FREE
from fatview.structures.names import DELETED_MARK
from fatview.tasks.operations.fields import set_fields
from fatview.text import human_size, parse_hex

# Changes are held in memory.
_MOST_CHANGED_SIZE = 64 << 20


def changed(disk: Disk, changes: list[Section]) -> Disk:
    for change in changes:
        with change.blamed("at"):
            offset = Lookup(disk).resolve(change.get("at")).offset
        key = next(key for key in ("set", "bytes", "text", "delete") if key in change.values)
        with change.blamed(key):
            disk = Disk(disk.snapshot.patched(_patches(disk, change, key, offset)), disk.options)
            _check_size(len(disk.snapshot.changes) * BLOCK_SIZE)
    return disk


def _check_size(size: int) -> None:
    if size > _MOST_CHANGED_SIZE:
        raise InputError(f"that is {human_size(size)}; a lesson changes at most {human_size(_MOST_CHANGED_SIZE)}")


def _patches(disk: Disk, change: Section, key: str, offset: int) -> Sequence[Patch]:
    if key == "delete":
        return _deletion(disk, change.get("at")) if change.get("delete") else []
    if key == "set":
        texts = {name: str(value) for name, value in change.get("set").items()}
        places = Lookup(disk).editable_at(change.get("at"))
        return set_fields(disk, places, texts, raw=change.get("raw", False)).edit.patches
    data = parse_hex(change.get("bytes")) if key == "bytes" else change.get("text").encode()
    repeats = change.get("repeat", 1)
    _check_size(len(data) * repeats)
    return [Patch(offset, data * repeats)]


def _deletion(disk: Disk, location: Location) -> list[Patch]:
    """As DOS deletes a file. It is spelled out here so that its bytes never change with the editor's own deleting."""
    volume, entry = Lookup(disk).entry_at(location)
    if entry.kind != "file" or entry.deleted or volume.bitmap_name:
        raise InputError("delete takes a live file on FAT12, FAT16 or FAT32")
    chain = volume.chain_of(entry)
    patches = [Patch(offset, bytes([DELETED_MARK])) for offset in (entry.offset, *entry.slot_offsets)]
    # FAT12 entries share bytes, so each run is freed on top of those before it.
    for run in chain.runs:
        freed = [volume.fat.patch(copy, run.first, [FREE] * run.clusters) for copy in volume.fat.offsets]
        volume = volume.patched(freed)
        patches += freed
    for region in volume.regions:
        if region.role is Role.FSINFO:
            fsinfo = volume.record(FSINFO, region.offset)
            if (free_clusters := fsinfo("free_clusters") + chain.clusters) <= volume.clusters:
                patches += field_patches(fsinfo.with_values(free_clusters=free_clusters), "free_clusters")
    return patches
