"""Formatting a partition, or a whole disk with or without a table."""

from typing import NamedTuple

from fatview.disk.clearing import filling
from fatview.disk.content import SIGNATURES_SIZE, content_name
from fatview.disk.defaults import card_of, partition_alignment
from fatview.disk.disk import WHOLE_DISK, Disk
from fatview.disk.exfat.formatting import exfat_layout
from fatview.disk.fat.conventions import USUAL_SECTOR_SIZES
from fatview.disk.fat.formatting import fat_layout
from fatview.disk.formatting import Layout, Naming, Space, step, working_line
from fatview.disk.identifiers import new_serial
from fatview.disk.locations import resolve
from fatview.disk.model import Extent
from fatview.disk.partitions.mbr_writer import MBR_REACH_LBA
from fatview.disk.partitions.table import Partition
from fatview.disk.partitions.types import EFI_SYSTEM, flags_of, is_gpt_type_for_fat
from fatview.disk.sizes import parse_unit_size
from fatview.disk.writer import Step
from fatview.errors import InputError
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Snapshot
from fatview.structures.boot import FAT16_BOOT
from fatview.structures.field import blank
from fatview.structures.gpt import GPT_ENTRY
from fatview.tasks.check.tables import type_fits
from fatview.tasks.operations.guards import check_changeable
from fatview.tasks.operations.losses import all_ids, ids_with, losses_in
from fatview.tasks.operations.outcome import Outcome
from fatview.tasks.operations.partitioning import NewPartition, add_new_partition
from fatview.tasks.operations.partitioning.changing import Changes, changed_entry, entry_step, twin_warnings
from fatview.tasks.operations.partitioning.tables import (
    after,
    check_table_is_sure,
    gpt_header_clearing,
    named_partition,
    new_table_steps,
    new_table_unit,
    outcome_from,
    wiping_step,
)
from fatview.tasks.operations.unlisted import unlisted_in
from fatview.text import human_size

_LAYOUTS = {"FAT12": fat_layout, "FAT16": fat_layout, "FAT32": fat_layout, "exFAT": exfat_layout}
TYPE_NAMES = tuple(_LAYOUTS)
NO_TABLE = "none"


class Settings(NamedTuple):
    """What is left out is chosen as for a card of that size."""

    type: str | None = None
    label: str = ""
    cluster_size: int | str | None = None
    sector_size: int | str | None = None
    serial: int | str | None = None
    # For a whole disk: mbr or gpt, with one partition in it, or none.
    table: str | None = None


class Plan(NamedTuple):
    """What a format makes. Working it out reads no volume, so it is quick enough for every key."""

    volume_id: str
    layout: Layout
    naming: Naming
    table_steps: list[Step]
    working: list[str]
    warnings: list[str]

    def steps(self, snapshot: Snapshot) -> list[Step]:
        steps = list(self.table_steps)
        snapshot = snapshot.patched(patch for step in steps for patch in step.patches)
        space = self.layout.space
        if content := content_name(snapshot, space.offset):
            # Systems refuse a volume that has the signatures of two kinds.
            patches = filling(snapshot, space.offset, min(space.size, SIGNATURES_SIZE))
            steps.append(step(f"The marks of {content} are cleared.", patches))
            snapshot = snapshot.patched(patches)
        return steps + self.layout.steps(snapshot, self.naming)


def format_volume(disk: Disk, location: str | int, settings: Settings) -> Outcome:
    id = _place_to_format(disk, location)
    plan = plan_format(disk, id, settings)
    losses = losses_in(disk, all_ids(disk) if id == WHOLE_DISK else ids_with(disk, id))
    in_table = f" in a new {settings.table.upper()}" if settings.table and plan.volume_id != WHOLE_DISK else ""
    label = f"format {'the disk' if id == WHOLE_DISK else id} as {plan.layout.type}{in_table}"
    warnings = [*losses.warnings, *plan.warnings]
    outcome = outcome_from(label, plan.steps(disk.snapshot), warnings, [*losses.remarks, *plan.working])
    _check_is_read_as_made(Disk(disk.snapshot.patched(outcome.edit.patches), disk.options), plan)
    return outcome._replace(volume_id=plan.volume_id, is_told_in_files=True)


def _check_is_read_as_made(later: Disk, plan: Plan) -> None:
    """An override that suited the old volume would have the next edit damage the new one."""
    layout = plan.layout
    volume = later.find_volume(plan.volume_id)
    made = (layout.type, layout.data_offset, layout.clusters)
    if volume is None or (volume.type, volume.data_offset, volume.clusters) != made:
        raise InputError("the disk was opened with a FAT type or a sector size that does not suit the new volume")


def _place_to_format(disk: Disk, location: str | int) -> str:
    """The id of the partition, or of the whole disk, that a location names or begins."""
    if str(location).strip().lower().rstrip(":/") == WHOLE_DISK:
        return WHOLE_DISK
    target = resolve(disk, location)
    check_changeable(target.volume)
    if target.partition:
        return target.partition.id
    offset = target.volume.offset if target.volume and target.entry and target.entry.is_root else target.offset
    if offset == (disk.options.offset or 0):
        return WHOLE_DISK
    for partition in disk.partitions:
        if partition.offset == offset:
            return partition.id
    raise InputError(f"'{location}' is not a partition; name one, such as p1, or the whole disk, {WHOLE_DISK}")


def plan_format(disk: Disk, id: str, settings: Settings) -> Plan:
    if id != WHOLE_DISK:
        if settings.table:
            raise InputError(f"a new table is for the whole disk, {WHOLE_DISK}, and {id} is one partition")
        return _plan_partition(disk, named_partition(disk, id), settings)
    table = settings.table.lower() if settings.table else None
    if table is None and disk.partition_table.scheme != "none":
        raise InputError(
            f"{WHOLE_DISK} is the whole disk, with its {disk.partition_table.scheme.upper()}; "
            f"name a partition, or say which table the disk is to have: mbr, gpt or {NO_TABLE}"
        )
    sector_size = _sector_size(disk, settings, disk.snapshot.device.sector_size)
    if table and table != NO_TABLE:
        return _plan_with_table(disk, table, settings, sector_size)
    extent = _bare_extent(disk)
    steps = [wiping_step(disk)] if disk.partition_table.scheme != "none" else []
    if not steps and disk.options.offset is None:
        # Other formatters leave the backup of an earlier GPT, from which partitioning tools would bring that back.
        steps = [step("The marks of an earlier GPT are cleared.", gpt_header_clearing(disk))]
    return _plan_volume(disk, WHOLE_DISK, Space(*extent, sector_size, extent.size), settings)._replace(
        table_steps=steps
    )


def checked_sector_size(typed: int | str) -> int:
    size = parse_unit_size(typed)
    if size not in USUAL_SECTOR_SIZES:
        raise InputError(f"a sector has 512, 1,024, 2,048 or 4,096 bytes, not {size:,}")
    return size


def _sector_size(disk: Disk, settings: Settings, least_size: int) -> int:
    size = (
        max(disk.sector_size, least_size) if settings.sector_size is None else checked_sector_size(settings.sector_size)
    )
    if size < least_size:
        raise InputError(f"the disk has sectors of {least_size:,} bytes, and a volume's cannot be smaller")
    return size


def _bare_extent(disk: Disk) -> Extent:
    offset = disk.options.offset
    if offset is None:
        return Extent(0, disk.size)
    # The table has been set aside, so nothing else tells what lies further on.
    if volume := disk.find_volume(WHOLE_DISK):
        return Extent(offset, min(volume.end, disk.size) - offset)
    raise InputError(f"no volume lies at offset {offset:,} to tell how far a new one may reach; add a partition")


def _plan_with_table(disk: Disk, scheme: str, settings: Settings, sector_size: int) -> Plan:
    unit = new_table_unit(disk, sector_size)
    if scheme == "mbr" and disk.size > MBR_REACH_LBA * unit:
        raise InputError(f"an MBR ends at {human_size(MBR_REACH_LBA * unit)}; a larger disk needs a GPT")
    steps = new_table_steps(disk, scheme, unit)
    volume_type = _volume_type(settings, disk.size)
    alignment = max(partition_alignment(disk.size, unit), card_of(disk.size).boundary_size)
    added = add_new_partition(after(disk, steps, unit), NewPartition(type=volume_type, alignment=alignment))
    steps += added.steps
    ready = after(disk, steps, unit)
    partition = named_partition(ready, added.volume_id)
    plan = _plan_volume(ready, partition.id, Space(partition.offset, partition.size, sector_size, disk.size), settings)
    where = f"{partition.id}, {partition.type_name}, from LBA {partition.offset // unit:,}"
    working = [working_line("Table", f"{scheme.upper()} with {where}"), *plan.working]
    return plan._replace(table_steps=steps, working=working)


def _plan_partition(disk: Disk, partition: Partition, settings: Settings) -> Plan:
    check_table_is_sure(disk)
    _check_is_formattable(disk, partition)
    unit = disk.partition_table.sector_size
    space = Space(partition.offset, partition.size, _sector_size(disk, settings, max(unit, BLOCK_SIZE)), partition.size)
    plan = _plan_volume(disk, partition.id, space, settings)
    volume_type = plan.layout.type
    entry = partition.record
    plan.warnings.extend(twin_warnings(disk, partition, volume_type))
    if partition.type_name == EFI_SYSTEM and volume_type == "exFAT":
        plan.warnings.append(f"{partition.id} is an EFI system partition, and firmware reads only FAT there")
    if not (is_gpt_type_for_fat(entry) if entry.structure is GPT_ENTRY else type_fits(partition, volume_type)):
        changes = Changes(volume_type, flags=dict.fromkeys(flags_of(entry), True))
        entry = changed_entry(entry, changes, Extent(partition.offset, partition.size), unit)
        plan.table_steps.append(entry_step(disk, entry, f"gets the type for {volume_type}"))
        plan.working.append(
            working_line(partition.id, f"type {entry.meaning('type')}, in place of {partition.type_name}")
        )
    return plan


def _check_is_formattable(disk: Disk, partition: Partition) -> None:
    id = partition.id
    if partition.extended:
        raise InputError(f"{id} is an extended partition, which holds other partitions; name a logical one")
    if partition.end > disk.size:
        raise InputError(f"{id} reaches past the end of the disk")
    for other in disk.partitions:
        if other.id not in (id, partition.container) and other.overlaps(partition.offset, partition.end):
            raise InputError(f"{id} overlaps {other.id}, which a format could destroy")
    for unlisted in unlisted_in(disk):
        if unlisted.partition_id != id and unlisted.overlaps(partition.offset, partition.end):
            raise InputError(f"{id} overlaps {unlisted.name}; a format could destroy that")
    for region in disk.partition_table.regions:
        if partition.overlaps(region.offset, region.end):
            raise InputError(f"{id} covers the {region.name}, which a format could destroy")


def _volume_type(settings: Settings, card_size: int) -> str:
    if settings.type is None:
        return card_of(card_size).type
    for name in _LAYOUTS:
        if name.lower() == settings.type.strip().lower():
            return name
    raise InputError(f"'{settings.type}' is not a type of volume; there are {', '.join(TYPE_NAMES).lower()}")


def _plan_volume(disk: Disk, id: str, space: Space, settings: Settings) -> Plan:
    volume_type = _volume_type(settings, space.card_size)
    cluster_size = None if settings.cluster_size is None else parse_unit_size(settings.cluster_size)
    layout = _LAYOUTS[volume_type](volume_type, space, cluster_size)
    label = settings.label.rstrip(" ")
    serial = new_serial("volume", *space, volume_type, label) if settings.serial is None else settings.serial
    naming = Naming(label, blank(FAT16_BOOT).with_values(serial=serial)("serial"), disk.options.codepage)
    layout.check_label(naming)
    return Plan(id, layout, naming, [], layout.working(), layout.warnings())
