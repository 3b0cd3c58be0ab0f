"""Adding a partition: primary, extended, logical, or in a GPT."""

from collections.abc import Sequence
from typing import NamedTuple

from fatview.disk.chs import chs_geometry
from fatview.disk.clearing import filling
from fatview.disk.defaults import card_of, partition_alignment
from fatview.disk.disk import WHOLE_DISK, Disk
from fatview.disk.formatting import step, working_line
from fatview.disk.model import Extent
from fatview.disk.partitions.gpt_writer import entry_patches, new_entry
from fatview.disk.partitions.mbr import is_used, read_mbr
from fatview.disk.partitions.mbr_writer import EXTENDED_LBA_TYPE, MBR_REACH_LBA, Logical, chain_patches, primary_patches
from fatview.disk.partitions.table import Partition
from fatview.disk.partitions.types import flags_of
from fatview.disk.sizes import parse_size, parse_start
from fatview.disk.writer import Step
from fatview.errors import InputError
from fatview.structures.field import Record, blank
from fatview.structures.mbr import PARTITION_ENTRY, partition_entry
from fatview.tasks.check.tables import check_tables
from fatview.tasks.operations.losses import losses_in
from fatview.tasks.operations.outcome import Outcome
from fatview.tasks.operations.partitioning.changing import Changes, changed_entry, other_boot_flags_step, type_warnings
from fatview.tasks.operations.partitioning.room import Room, free_rooms, usable_extent
from fatview.tasks.operations.partitioning.tables import (
    after,
    check_table_is_sure,
    logicals_in,
    new_table_steps,
    outcome_from,
    renumbering_warnings,
    table_unit,
)
from fatview.tasks.operations.unlisted import unlisted_in
from fatview.text import count, human_size, span
from fatview.units import round_down, round_up

KINDS = ("primary", "extended", "logical")
# Today's disks and cards write no less at a time.
_LEAST_GOOD_ALIGNMENT = 4096


class NewPartition(NamedTuple):
    """What is left out is chosen: the first room that will do, all of it, and the type that such a card has."""

    size: int | str | None = None
    # An offset, a size such as 1M, or lba:2048.
    start: int | str | None = None
    type: str | None = None
    kind: str | None = None
    name: str | None = None
    flags: Sequence[str] = ()
    # The table that a disk with none gets.
    scheme: str | None = None
    alignment: int | None = None


class _Wish(NamedTuple):
    """Where a partition is wanted, in bytes."""

    kind: str | None
    offset: int | None
    size: int | None
    alignment: int


def add_new_partition(disk: Disk, wanted: NewPartition) -> Outcome:
    """The outcome's `volume_id` is the new partition's id."""
    unit = table_unit(disk)
    wanted = wanted._replace(scheme=wanted.scheme and wanted.scheme.lower())
    steps = _table_steps(disk, wanted.scheme, unit)
    ready = after(disk, steps, unit)
    wish = _checked_wish(ready, wanted, unit)
    if wish.kind == "logical" and not any(partition.extended for partition in ready.partitions):
        steps += _steps_for(ready, _extended_for(ready, wish), NewPartition())[0]
        ready = after(disk, steps, unit)
    own_steps, extent = _steps_for(ready, wish, wanted)
    steps += own_steps
    later = after(disk, steps, unit)
    added = next((partition for partition in later.partitions if (partition.offset, partition.size) == extent), None)
    if added is None:
        raise InputError("the disk would not be read as having that partition; write a new table first")
    warnings = [*renumbering_warnings(disk, later), *type_warnings(later, added)]
    if added.offset % max(unit, _LEAST_GOOD_ALIGNMENT):
        warnings.append(f"{added.id} does not begin at a multiple of 4 KiB, which slows most disks and cards")
    label = f"add {added.id}: {added.type_name}, {human_size(added.size)} at LBA {added.offset // unit:,}"
    return outcome_from(label, steps, warnings, _working(disk, later, added))._replace(volume_id=added.id)


def _table_steps(disk: Disk, scheme: str | None, unit: int) -> list[Step]:
    check_table_is_sure(disk)
    present = disk.partition_table.scheme
    if present != "none":
        if scheme not in (None, present):
            raise InputError(f"the disk's table is {present.upper()}; for another kind, write a new table first")
        return []
    if disk.find_volume(WHOLE_DISK):
        raise InputError("the whole disk is one volume, with no table; to give that up, write a new table first")
    if losses_in(disk, [WHOLE_DISK]).warnings:
        raise InputError("the disk has no table, but is not blank; to give up what it holds, write a new table first")
    return new_table_steps(disk, scheme or ("mbr" if disk.size <= MBR_REACH_LBA * unit else "gpt"), unit)


def _checked_wish(disk: Disk, wanted: NewPartition, unit: int) -> _Wish:
    if wanted.kind not in (None, *KINDS):
        raise InputError(f"'{wanted.kind}' is not a kind of partition; there are {', '.join(KINDS)}")
    if wanted.kind in ("extended", "logical") and disk.partition_table.scheme == "gpt":
        raise InputError(f"a GPT has no {wanted.kind} partitions, and needs none")
    if wanted.kind == "extended" and (extended := next((other for other in disk.partitions if other.extended), None)):
        raise InputError(f"{extended.id} is an extended partition already, and an MBR may have only one")
    size = None if wanted.size is None else parse_size(wanted.size, unit)
    offset = None if wanted.start is None else parse_start(wanted.start, unit)
    for name, amount in (("size", size), ("start", offset)):
        if amount is not None and (amount <= 0 or amount % unit):
            raise InputError(f"a partition's {name} is one or more whole sectors of {unit:,} bytes, not {amount:,}")
    return _Wish(wanted.kind, offset, size, wanted.alignment or partition_alignment(disk.size, unit))


def _extended_for(disk: Disk, wish: _Wish) -> _Wish:
    """All of the room in which a first logical partition is to lie."""
    ebr_size = disk.partition_table.sector_size
    rooms = [room._replace(offset=round_up(room.offset, wish.alignment) + ebr_size) for room in free_rooms(disk)]
    return _Wish("extended", _room_for(disk, rooms, wish).offset - ebr_size, None, wish.alignment)


def _rooms_of_kind(disk: Disk, kind: str | None) -> list[Room]:
    is_mbr_full = disk.partition_table.scheme == "mbr" and all(map(is_used, read_mbr(disk.snapshot).parts()))
    has_extended = any(partition.extended for partition in disk.partitions)
    rooms = free_rooms(disk)
    if kind == "logical" or (is_mbr_full and has_extended and not kind):
        rooms = [room for room in rooms if room.extended]
    elif is_mbr_full:
        advice = "" if has_extended else "; for more, one of them must make way for an extended partition"
        raise InputError(f"all four entries of the MBR are in use{advice}")
    elif kind:
        rooms = [room for room in rooms if not room.extended]
    # A logical partition's EBR lies in front of it.
    ebr_size = disk.partition_table.sector_size
    return [room._replace(offset=room.offset + ebr_size) if room.extended else room for room in rooms]


def _extent_in(disk: Disk, room: Room, wish: _Wish) -> Extent:
    """An MBR's last partition ends with the disk, as on a card. Any other that takes all of its room ends aligned."""
    offset = wish.offset or round_up(room.offset, wish.alignment)
    is_last = disk.partition_table.scheme == "mbr" and room.end == usable_extent(disk).end
    aligned_end = round_down(room.end, partition_alignment(disk.size, disk.partition_table.sector_size))
    end = room.end if is_last or aligned_end <= offset else aligned_end
    return Extent(offset, wish.size or end - offset)


def _room_for(disk: Disk, rooms: Sequence[Room], wish: _Wish) -> Room:
    unit = disk.partition_table.sector_size
    if wish.offset is not None:
        end = wish.offset + (wish.size or unit)
        for room in rooms:
            if room.offset <= wish.offset and end <= room.end:
                return room
        raise InputError(f"LBA {span(wish.offset // unit, end // unit - 1)} {_obstacle(disk, wish, end)}")
    sizes = {room: room.end - round_up(room.offset, wish.alignment) for room in rooms}
    largest_size = max(sizes.values(), default=0)
    if largest_size >= (wish.size or wish.alignment):
        return next(room for room in rooms if sizes[room] >= (wish.size or largest_size))
    where = " in the extended partition" if wish.kind == "logical" and any(room.extended for room in rooms) else ""
    if largest_size < wish.alignment:
        raise InputError(f"there is no free room for another {wish.kind or 'aligned'} partition{_growth_advice(disk)}")
    most = f"{human_size(largest_size)} ({count(largest_size, 'byte')})"
    lack = f"there is no room for {human_size(wish.size or 0)}{where}"
    raise InputError(f"{lack}; the most in one piece is {most}{_growth_advice(disk)}")


def _growth_advice(disk: Disk) -> str:
    """For an image that was written to a larger card."""
    if not any(finding.code == "gpt-too-small" for finding in check_tables(disk)):
        return ""
    return "; the GPT ends before the disk does, and 'fatview repair --only gpt-too-small' gives it the rest"


def _obstacle(disk: Disk, wish: _Wish, end: int) -> str:
    """Why a partition cannot lie where it is wanted."""
    unit = disk.partition_table.sector_size
    offset = wish.offset or 0
    usable = usable_extent(disk)
    if offset < usable.offset or end > usable.end:
        usable_lbas = span(usable.offset // unit, usable.end // unit - 1)
        return f"is not within LBA {usable_lbas}, which partitions may use{_growth_advice(disk)}"
    for other in sorted(disk.partitions, key=lambda partition: partition.extended):
        is_around = other.extended and other.offset <= offset and end <= other.end
        if other.overlaps(offset, end) and not (is_around and wish.kind in (None, "logical")):
            return f"overlaps {other.id}, which has LBA {span(other.offset // unit, other.end // unit - 1)}"
    for unlisted in unlisted_in(disk):
        if unlisted.overlaps(offset, end):
            return f"overlaps {unlisted.name}"
    if any(other.extended and other.overlaps(offset, end) for other in disk.partitions):
        return "leaves no sector for an EBR in front of each logical partition"
    if wish.kind == "logical" and not any(other.extended for other in disk.partitions):
        return "leaves no room for an aligned extended partition to begin in front of it"
    return "is outside the extended partition"


def _steps_for(disk: Disk, wish: _Wish, wanted: NewPartition) -> tuple[list[Step], Extent]:
    room = _room_for(disk, _rooms_of_kind(disk, wish.kind), wish)
    extent = _extent_in(disk, room, wish)
    return _entering_steps(disk, wanted._replace(kind=wish.kind), room, extent), extent


def _entering_steps(disk: Disk, wanted: NewPartition, room: Room, extent: Extent) -> list[Step]:
    snapshot = disk.snapshot
    unit = disk.partition_table.sector_size
    lba = extent.offset // unit
    sectors = extent.size // unit
    is_extended = wanted.kind == "extended"
    usual_type = None if is_extended else card_of(extent.size).type
    changes = Changes(wanted.type or usual_type, wanted.name, dict.fromkeys(wanted.flags, True))
    if disk.partition_table.scheme == "gpt":
        entry = changed_entry(new_entry(snapshot, unit, lba, sectors), changes, extent, unit)
        return [step("Both copies of the GPT get the entry, and new CRCs.", entry_patches(snapshot, unit, entry))]
    type_byte = EXTENDED_LBA_TYPE if is_extended else 0
    entry = partition_entry(blank(PARTITION_ENTRY), type_byte, lba, sectors, shape=chs_geometry(disk))
    entry = changed_entry(entry, changes, extent, unit)
    if room.extended:
        return _logical_steps(disk, room, room.extended, lba, entry)
    steps = [other_boot_flags_step(disk, entry), step("The MBR gets the entry.", primary_patches(snapshot, entry))]
    if is_extended:
        patches = [*filling(snapshot, extent.offset, unit), *chain_patches(snapshot, unit, lba, [])]
        steps.append(step("The extended partition begins with an empty EBR.", patches))
    return steps


def _logical_steps(disk: Disk, room: Room, extended: Partition, lba: int, entry: Record) -> list[Step]:
    """It joins the chain in the disk's order, as DOS needs."""
    unit = disk.partition_table.sector_size
    head_lba = extended.offset // unit
    logicals = logicals_in(disk, extended)
    old_ebr_lbas = {head_lba, *(logical.ebr_lba for logical in logicals)}
    ebr_lba = max(room.offset // unit - 1, lba - partition_alignment(disk.size, unit) // unit)
    index = max((index + 1 for index, logical in enumerate(logicals) if logical.lba < lba), default=0)
    if logicals and not index and logicals[0].ebr_lba == head_lba:
        logicals[0] = logicals[0]._replace(ebr_lba=_sector_before(disk, logicals[0], extended))
    logicals.insert(index, Logical(ebr_lba if index else head_lba, lba, entry))
    new_ebr_lbas = sorted({logical.ebr_lba for logical in logicals} - old_ebr_lbas)
    patches = [patch for new_lba in new_ebr_lbas for patch in filling(disk.snapshot, new_lba * unit, unit)]
    patches += chain_patches(disk.snapshot.patched(patches), unit, head_lba, logicals, chs_geometry(disk))
    return [step("An EBR lists the partition, and joins the chain.", patches)]


def _sector_before(disk: Disk, logical: Logical, extended: Partition) -> int:
    unit = disk.partition_table.sector_size
    if disk.partition_at((logical.lba - 1) * unit) != extended:
        raise InputError(f"the partition at LBA {logical.lba:,} has no free sector in front of it for an EBR")
    return logical.lba - 1


def _working(disk: Disk, later: Disk, added: Partition) -> list[str]:
    unit = later.partition_table.sector_size
    lba = added.offset // unit
    sectors = added.size // unit
    rows = []
    if disk.partition_table.scheme == "none":
        rows.append(("Table", f"a new {later.partition_table.scheme.upper()}"))
    container = later.partition(added.container)
    if container and not disk.partition(container.id):
        rows.append((container.id, f"a new extended partition of {human_size(container.size)}"))
    facts = [added.type_name, *flags_of(added.record), *([f"logical, in {container.id}"] if container else [])]
    rows += [
        (added.id, ", ".join(facts)),
        ("Start", f"LBA {lba:,}, a multiple of {human_size(added.offset & -added.offset)}"),
        ("Size", f"{count(sectors, 'sector')} × {unit:,} bytes = {human_size(added.size)}"),
        ("End", f"LBA {lba:,} + {sectors:,} − 1 = {lba + sectors - 1:,}"),
    ]
    if content := later.content_of(added):
        rows.append(("Holds", f"the {content} volume that lies there already"))
    return [working_line(name, text) for name, text in rows]
