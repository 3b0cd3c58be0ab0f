"""Judging a mended disk by its outcome: which files read right again, and whether anything else was changed."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from fatview.disk.chain import Chain, Ending
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.lookup import Lookup
from fatview.disk.model import Extent, Kind, Role
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.learn.sections import Section
from fatview.learn.variant import Variant
from fatview.storage.snapshot import Snapshot, merged_ranges
from fatview.structures.directory import SLOT_SIZE
from fatview.text import count
from fatview.units import ceil_div

_COMPARED_SIZE = 1 << 16
_BOOT_ROLES = (Role.BOOT_SECTOR, Role.BACKUP_BOOT_SECTOR, Role.BOOT_CHECKSUM)


class SoundFile(NamedTuple):
    """A file as it was before the damage."""

    volume: Volume
    entry: Entry


class Reading(NamedTuple):
    # 1 if the file reads right, a half if it does so by the first FAT only, and else 0.
    credit: Fraction
    # In words that follow the file's path.
    problem: str = ""


class Mending(NamedTuple):
    """How far a step's files are mended, from 0 to 1, and what is wrong with the others."""

    share: Fraction
    problems: list[str]


def damaged_files(variant: Variant, step: Section) -> list[SoundFile]:
    """Of the files that the step's `restores` names, those that do not read right on the disk that is handed out."""
    with step.blamed("restores"):
        named = [Lookup(variant.sound).entry_at(str(location)) for location in step.listed("restores")]
    files = dict.fromkeys(file for volume, entry in named for file in _files_under(volume, entry))
    damaged = [file for file in files if _reading(file, variant.given).problem]
    if not damaged:
        step.fail("restores", "no [[damage]] harms a file there, so there is nothing to restore")
    for file in damaged:
        if problem := _reading(file, variant.sound).problem:
            step.fail("restores", f"{file.entry.path} {problem} even without the [[damage]]")
    return damaged


def mending_of(variant: Variant, step: Section, disk: Disk) -> Mending:
    files = damaged_files(variant, step)
    share = Fraction(0)
    problems = []
    for file in files:
        before = _reading(file, variant.given).credit
        now, problem = _reading(file, disk)
        share += max(now - before, Fraction(0)) / (1 - before) / len(files)
        if problem:
            problems.append(f"{file.entry.path} {problem}")
    return Mending(share, problems)


def harm_done(variant: Variant, disk: Disk) -> str:
    """What was changed that no mend needed, in words; empty if nothing was. The disk must have the variant's size."""
    files = [file for volume in variant.sound.volumes for file in _files_under(volume, volume.root)]
    intact = {file for file in files if not _reading(file, variant.given).problem}
    for file in files:
        if file in intact and (problem := _reading(file, disk).problem):
            return f"{file.entry.path} was sound, and now {problem}"
    allowed = [*_damaged_structures(variant), *_bookkeeping(variant.sound)]
    allowed += [extent for file in files if file not in intact for extent in _own_structures(file, disk)]
    allowed_ranges = merged_ranges(((extent.offset, extent.end) for extent in allowed), 0, disk.size)
    start = 0
    for first, end in [*allowed_ranges, (disk.size, disk.size)]:
        offset = next(_differences(variant.given.snapshot, disk.snapshot, start, first), None)
        if offset is not None:
            place = " › ".join(Lookup(variant.sound).locate(offset).describe())
            return f"byte {offset:,} ({place}) was changed, which no mend needed"
        start = end
    return ""


def is_untouched(variant: Variant, disk: Disk) -> bool:
    return next(_differences(variant.given.snapshot, disk.snapshot, 0, disk.size), None) is None


def _files_under(volume: Volume, top: Entry) -> list[SoundFile]:
    entries = volume.tree.walk(top) if top.kind == "dir" else [top]
    return [SoundFile(volume, entry) for entry in entries if entry.kind == "file" and not entry.deleted]


def _reading(file: SoundFile, disk: Disk) -> Reading:
    """As a driver would read it, which makes none of fatview's guesses."""
    volume = disk.find_volume(file.volume.id)
    if volume is None or _layout(volume) != _layout(file.volume) or _errors(volume) - _errors(file.volume):
        return Reading(Fraction(0), "is on a volume that does not open as it should")
    try:
        entry = volume.tree.find(file.entry.path)
    except InputError:
        entry = None
    if entry is None or entry.deleted or entry.kind != "file":
        return Reading(Fraction(0), "is not there under that name")
    directories = volume.tree.lineage(entry)[:-1]
    if any(volume.tree.stated_extents(directory)[1] for directory in directories):
        return Reading(Fraction(0), "is in a directory whose chain is broken")
    if entry.size != file.entry.size:
        return Reading(Fraction(0), "has the wrong size")
    clusters = volume.clusters_for(entry.size)
    chain = volume.stated_chain(entry, clusters + 1)
    if chain.clusters != clusters or chain.ending not in (Ending.END, Ending.EMPTY):
        return Reading(Fraction(0), f"has no chain of {count(clusters, 'cluster')} with an end mark")
    if _content(volume, chain, entry) != _content(file.volume, file.volume.stated_chain(file.entry), file.entry):
        return Reading(Fraction(0), "has the wrong content")
    for offset in volume.fat.offsets[1:]:
        copy = volume.fat.copy_at(offset).chain(entry.first_cluster, clusters + 1)
        if (copy.runs, copy.ending) != (chain.runs, chain.ending):
            return Reading(Fraction(1, 2), "reads right by the first FAT, but not by the second")
    return Reading(Fraction(1))


def _layout(volume: Volume) -> tuple[object, ...]:
    sizes = (volume.sector_size, volume.cluster_size, volume.clusters)
    return volume.type, *sizes, volume.offset, volume.data_offset, *volume.fat.offsets


def _errors(volume: Volume) -> set[str]:
    return {finding.code for finding in volume.findings if finding.severity == "error"}


def _content(volume: Volume, chain: Chain, entry: Entry) -> bytes:
    return b"".join(volume.read(*extent) for extent in volume.extents(chain))[: entry.size]


def _damaged_structures(variant: Variant) -> Iterator[Extent]:
    """A mend need not bring back the very bytes: a boot sector's serial number, for one, may be lost for good."""
    lookup = Lookup(variant.sound)
    end = 0
    sound, given = variant.sound.snapshot, variant.given.snapshot
    for first, last in merged_ranges([*sound.changes.ranges, *given.changes.ranges], 0, given.size):
        for offset in _differences(sound, given, first, last):
            if offset < end:
                continue
            place = lookup.locate(offset)
            record = place.record and place.record.part_at(offset)
            end = max(record.end, offset + 1) if record else offset + 1
            start = record.offset if record else offset
            yield Extent(start, end - start)
            if place.volume and place.region.role in _BOOT_ROLES:
                yield from (Extent(copy.offset, copy.size) for copy in place.volume.regions if copy.role in _BOOT_ROLES)


def _bookkeeping(disk: Disk) -> Iterator[Extent]:
    """The count of free clusters, which follows any mend."""
    regions = (region for volume in disk.volumes for region in volume.regions)
    return (Extent(region.offset, region.size) for region in regions if region.role is Role.FSINFO)


def _own_structures(file: SoundFile, mended: Disk) -> Iterator[Extent]:
    """Its slots and its FAT entries. Those of a wrong chain count too, so that a try costs no more than it can earn."""
    volume, entry = file
    runs = list(volume.stated_chain(entry).runs)
    if mended_volume := mended.find_volume(volume.id):
        runs += mended_volume.stated_chain(entry, volume.clusters_for(entry.size) + 1).runs
    yield from (Extent(offset, SLOT_SIZE) for offset in (entry.offset, *entry.slot_offsets))
    for fat in (region for region in volume.regions if region.kind == Kind.FAT):
        for run in runs:
            start = volume.fat.position(run.first)
            yield Extent(fat.offset + start, ceil_div((run.last + 1) * volume.fat.stored_bits, 8) - start)


def _differences(one: Snapshot, other: Snapshot, start: int, end: int) -> Iterator[int]:
    for first, last in merged_ranges([*one.data_ranges(start, end), *other.data_ranges(start, end)], start, end):
        for offset in range(first, last, _COMPARED_SIZE):
            size = min(_COMPARED_SIZE, last - offset)
            ours, theirs = one.read(offset, size), other.read(offset, size)
            if ours != theirs:
                yield from (offset + at for at in range(size) if ours[at : at + 1] != theirs[at : at + 1])
