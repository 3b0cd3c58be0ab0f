"""What changed between two disks, told in structures."""

from collections import Counter
from collections.abc import Iterable, Iterator

from fatview.disk.disk import Disk
from fatview.disk.model import Extent, Kind, Region
from fatview.disk.review import Difference, differences
from fatview.disk.volume import Volume
from fatview.progress import Progress, current_progress
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Change
from fatview.tasks.diff.changes import VolumeChanges
from fatview.tasks.diff.event import Event
from fatview.tasks.diff.sectors import differing_extents
from fatview.tasks.diff.volume import volume_events
from fatview.text import count, hex_bytes, human_size

__all__ = ["Event", "compare", "events_in"]
# So that a sector that was overwritten whole still takes a line or two.
_MOST_FIELDS_TOLD = 6
_MOST_BYTES_TOLD = 4


def compare(old: Disk, new: Disk, progress: Progress = current_progress) -> list[Event]:
    """Every differing byte is accounted for by an event, so none means that the disks are the same."""
    return events_in(old, new, differing_extents(old.snapshot, new.snapshot, progress))


def events_in(old: Disk, new: Disk, extents: Iterable[Extent]) -> list[Event]:
    """The same, where the differing sectors are known."""
    events = list(_layout_events(old, new))
    changes_by_volume: dict[str, VolumeChanges] = {}
    # For regions without a structure, by their holder's id and the region.
    changed_sizes: Counter[tuple[str, Region]] = Counter()
    first_offsets: dict[tuple[str, Region], int] = {}
    for extent in extents:
        for region, volume, part in _by_region(new, extent):
            earlier = _same_volume(old, volume) if volume else None
            if volume and earlier and region.kind in (Kind.FAT, Kind.ROOT, Kind.DATA):
                if volume.id not in changes_by_volume:
                    changes_by_volume[volume.id] = VolumeChanges(earlier, volume)
                changes_by_volume[volume.id].note(region, part)
            elif region.structure:
                events += _field_events(old, new, volume, part)
            else:
                holder = volume or new.partition_at(part.offset)
                key = (holder.id if holder else "", region)
                changed_sizes[key] += part.size
                first_offsets.setdefault(key, part.offset)
    for (holder_id, region), size in changed_sizes.items():
        message = f"{region.name}: {human_size(size)} of sectors changed"
        events.append(Event("bytes", first_offsets[holder_id, region], message, holder_id))
    for changes in changes_by_volume.values():
        events += volume_events(changes)
    return events


def _same_volume(disk: Disk, volume: Volume) -> Volume | None:
    return next((twin for twin in disk.volumes if twin.offset == volume.offset and twin.shape == volume.shape), None)


def _by_region(disk: Disk, extent: Extent) -> Iterator[tuple[Region, Volume | None, Extent]]:
    offset = extent.offset
    while offset < extent.end:
        region, volume = disk.region_at(offset)
        end = min(extent.end, region.end)
        yield region, volume, Extent(offset, end - offset)
        offset = end


def _layout_events(old: Disk, new: Disk) -> Iterator[Event]:
    if old.size != new.size:
        yield Event("size", min(old.size, new.size) - 1, f"the disk had {old.size:,} bytes, and has {new.size:,}")
    yield from _only_in(old, new, partition_verb="removed", volume_words="the {} is gone")
    yield from _only_in(new, old, partition_verb="added", volume_words="a new {}")


def _only_in(disk: Disk, other: Disk, partition_verb: str, volume_words: str) -> Iterator[Event]:
    other_starts = {(partition.offset, partition.extended) for partition in other.partitions}
    for partition in disk.partitions:
        if (partition.offset, partition.extended) not in other_starts:
            lba = partition.offset // disk.sector_size
            what = f"{partition.type_name}, {human_size(partition.size)} at LBA {lba:,}"
            yield Event("partition", partition.record.offset, f"partition {partition.id} {partition_verb}: {what}")
    for volume in disk.volumes:
        if not _same_volume(other, volume):
            shape = f"{volume.type} volume of {count(volume.clusters, 'cluster')} of {human_size(volume.cluster_size)}"
            yield Event("volume", volume.offset, volume_words.format(shape), volume.id)


def _field_words(difference: Difference) -> str:
    name = difference.name or count(len(difference.new), "byte")
    in_hex = f"{hex_bytes(difference.old, _MOST_BYTES_TOLD)} → {hex_bytes(difference.new, _MOST_BYTES_TOLD)}"
    return f"{name} {difference.meaning or in_hex}"


def _field_events(old: Disk, new: Disk, volume: Volume | None, extent: Extent) -> Iterator[Event]:
    volume_id = volume.id if volume else ""
    for offset in range(extent.offset, extent.end, BLOCK_SIZE):
        size = min(BLOCK_SIZE, extent.end - offset)
        change = Change(offset, old.snapshot.read(offset, size), new.snapshot.read(offset, size))
        found = differences(old, new, change) if len(change.old) == len(change.new) else []
        region, _ = new.region_at(offset)
        if not found:
            yield Event("fields", offset, f"{region.name}: unreadable in one", volume_id)
            continue
        told = [_field_words(difference) for difference in found[:_MOST_FIELDS_TOLD]]
        if len(found) > _MOST_FIELDS_TOLD:
            told.append(f"and {count(len(found) - _MOST_FIELDS_TOLD, 'more field')}")
        yield Event("fields", found[0].offset, f"{region.name}: {'; '.join(told)}", volume_id)
