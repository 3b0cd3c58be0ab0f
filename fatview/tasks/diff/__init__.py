"""What changed between two disks, told in structures."""

from collections import Counter
from collections.abc import Iterator

from fatview.disk.disk import Disk
from fatview.disk.model import Extent, Kind, Region
from fatview.disk.review import Difference, differences
from fatview.disk.volume import Volume
from fatview.progress import Progress, current_progress
from fatview.storage.snapshot import Change
from fatview.tasks.diff.sectors import differing_extents
from fatview.tasks.diff.volume import Event, VolumeComparison
from fatview.text import count, hex_bytes, human_size

__all__ = ["Event", "compare"]
_MOST_FIELDS_TOLD = 6


def compare(old: Disk, new: Disk, progress: Progress = current_progress) -> list[Event]:
    """Every differing byte is accounted for by an event, so none means that the disks are the same."""
    events = list(_layout_events(old, new))
    comparisons: dict[str, VolumeComparison] = {}
    sizes: Counter[tuple[str, Region]] = Counter()
    first_offsets: dict[tuple[str, Region], int] = {}
    for extent in differing_extents(old.snapshot, new.snapshot, progress):
        for region, volume, part in _by_region(new, extent):
            earlier = _same_volume(old, volume)
            if volume and earlier and region.kind in (Kind.FAT, Kind.ROOT, Kind.DATA):
                if volume.id not in comparisons:
                    comparisons[volume.id] = VolumeComparison(earlier, volume)
                comparisons[volume.id].note(region, part)
            elif region.structure:
                events += _field_events(old, new, volume, part)
            else:
                holder = volume or new.partition_at(part.offset)
                key = (holder.id if holder else "", region)
                sizes[key] += part.size
                first_offsets.setdefault(key, part.offset)
    for (id, region), size in sizes.items():
        events.append(
            Event("bytes", first_offsets[id, region], f"{region.name}: {human_size(size)} of sectors changed", id)
        )
    return events + [event for comparison in comparisons.values() for event in comparison.events()]


def _same_volume(old: Disk, volume: Volume | None) -> Volume | None:
    return next(
        (each for each in old.volumes if volume and (each.offset, each.shape) == (volume.offset, volume.shape)), None
    )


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
    for disk, other, verb in ((old, new, "removed"), (new, old, "added")):
        for each in disk.partitions:
            if not any(twin.offset == each.offset and twin.extended == each.extended for twin in other.partitions):
                where = f"{each.type_name}, {human_size(each.size)} at LBA {each.offset // disk.sector_size:,}"
                yield Event("partition", each.record.offset, f"partition {each.id} {verb}: {where}")
        for volume in disk.volumes:
            if not _same_volume(other, volume):
                shape = (
                    f"{volume.type} volume of {count(volume.clusters, 'cluster')} of {human_size(volume.cluster_size)}"
                )
                yield Event(
                    "volume", volume.offset, f"the {shape} is gone" if disk is old else f"a new {shape}", volume.id
                )


def _field_words(difference: Difference) -> str:
    change = difference.meaning or f"{hex_bytes(difference.old, 4)} → {hex_bytes(difference.new, 4)}"
    return f"{difference.name or count(len(difference.new), 'byte')} {change}"


def _field_events(old: Disk, new: Disk, volume: Volume | None, extent: Extent) -> Iterator[Event]:
    for offset in range(extent.offset, extent.end, 512):
        size = min(512, extent.end - offset)
        change = Change(offset, old.snapshot.read(offset, size), new.snapshot.read(offset, size))
        found = differences(old, new, change) if len(change.old) == len(change.new) else []
        told = [_field_words(each) for each in found[:_MOST_FIELDS_TOLD]]
        told += [f"and {count(len(found) - len(told), 'more field')}"] if found[len(told) :] else []
        title = new.region_at(offset)[0].name
        yield Event(
            "fields",
            found[0].offset if found else offset,
            f"{title}: {'; '.join(told) or 'unreadable in one'}",
            volume.id if volume else "",
        )
