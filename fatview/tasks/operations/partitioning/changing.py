"""Deleting a partition, and changing its type, its flags or its name."""

from collections.abc import Mapping
from typing import NamedTuple

from fatview.disk.chs import chs_geometry
from fatview.disk.disk import Disk
from fatview.disk.formatting import step, working_line
from fatview.disk.model import Extent, field_patches
from fatview.disk.partitions.gpt_writer import entry_patches, new_guard_patch
from fatview.disk.partitions.mbr import is_extended, read_mbr, type_name, used_entries
from fatview.disk.partitions.mbr_writer import chain_patches
from fatview.disk.partitions.table import Partition
from fatview.disk.partitions.types import flags_of, mbr_type, with_flag, with_gpt_type
from fatview.disk.writer import Step
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.field import Record, blank
from fatview.structures.gpt import GPT_ENTRY
from fatview.structures.mbr import GPT_PROTECTIVE_TYPE, PARTITION_ENTRY
from fatview.tasks.check.tables import type_fits
from fatview.tasks.operations.losses import losses_in
from fatview.tasks.operations.outcome import Outcome
from fatview.tasks.operations.partitioning.tables import (
    after,
    check_table_is_sure,
    logicals_in,
    named_partition,
    outcome_from,
    renumbering_warnings,
)
from fatview.tasks.operations.unlisted import hybrid_entries
from fatview.text import human_size, span


class Changes(NamedTuple):
    """What is None, and the flags that are not named, stay as they are."""

    type: str | None = None
    name: str | None = None
    flags: Mapping[str, bool] | None = None


def delete_partition(disk: Disk, id: str) -> Outcome:
    """An extended partition goes with its logical ones."""
    partition = named_partition(disk, id)
    check_table_is_sure(disk)
    unit = disk.partition_table.sector_size
    if extended := disk.partition(partition.container):
        others = [other for other in logicals_in(disk, extended) if other.entry.offset != partition.record.offset]
        patches = chain_patches(disk.snapshot, unit, extended.offset // unit, others, chs_geometry(disk))
        steps = [step("The chain of EBRs passes the partition by.", patches)]
    else:
        cleared = blank(partition.record.structure, partition.record.offset)
        steps = [entry_step(disk, cleared, "is cleared"), _hybrid_step(disk, partition)]
    doomed = [partition, *(other for other in disk.partitions if other.container == partition.id)]
    losses = losses_in(disk, (other.id for other in doomed))
    remarks = [
        f"{other.id} ({other.type_name}, {human_size(other.size)}) leaves the table. "
        f"It had LBA {span(other.offset // unit, other.end // unit - 1)}."
        for other in doomed
    ]
    warnings = [*losses.warnings, *renumbering_warnings(disk, after(disk, steps, unit))]
    return outcome_from(f"delete partition {partition.id}", steps, warnings, [*remarks, *losses.remarks])


def _twins_of(disk: Disk, partition: Partition) -> list[Record]:
    unit = disk.partition_table.sector_size
    return [entry for entry in hybrid_entries(disk) if entry("start_lba") * unit == partition.offset]


def twin_warnings(disk: Disk, partition: Partition, content: str | None = None) -> list[str]:
    """After a change of its type or, with `content`, a format. A hybrid's types are chosen by hand, so they stay."""
    return [
        f"the hybrid MBR goes on calling {partition.id} {type_name(twin)}; its entry there is at 0x{twin.offset:X}"
        for twin in _twins_of(disk, partition)
        if content is None or not type_fits(partition._replace(record=twin), content)
    ]


def _hybrid_step(disk: Disk, partition: Partition) -> Step:
    """A hybrid MBR would go on offering the partition."""
    unit = disk.partition_table.sector_size
    twins = _twins_of(disk, partition)
    if twins and twins == hybrid_entries(disk):
        return step(
            "The hybrid MBR listed no other, and now only protects the GPT.", [new_guard_patch(disk.snapshot, unit)]
        )
    return step(
        "So is its twin in the hybrid MBR.", (Patch(twin.offset, bytes(PARTITION_ENTRY.size)) for twin in twins)
    )


def change_partition(disk: Disk, id: str, changes: Changes) -> Outcome:
    partition = named_partition(disk, id)
    if changes.type is None and changes.name is None and not changes.flags:
        raise InputError("say what to change: the type, a flag or the name")
    check_table_is_sure(disk)
    unit = disk.partition_table.sector_size
    entry = changed_entry(partition.record, changes, Extent(partition.offset, partition.size), unit)
    steps = [entry_step(disk, entry, "changes")]
    if disk.partition_table.scheme == "mbr" and not partition.container:
        steps.append(other_boot_flags_step(disk, entry))
    later = after(disk, steps, unit)
    changed = named_partition(later, partition.id)
    facts = ", ".join([changed.type_name, *flags_of(entry), *([f"named '{changed.name}'"] if changed.name else [])])
    warnings = [*type_warnings(later, changed), *twin_warnings(later, changed)] if changes.type else []
    remarks = [working_line(partition.id, facts)]
    return outcome_from(f"make {partition.id} {facts}", steps, warnings, remarks)._replace(volume_id=partition.id)


def entry_step(disk: Disk, entry: Record, verb: str) -> Step:
    if entry.structure is GPT_ENTRY:
        patches = entry_patches(disk.snapshot, disk.partition_table.sector_size, entry)
        return step(f"The entry {verb} in both copies of the GPT, which get new CRCs.", patches)
    return step(f"The partition's entry {verb}.", [Patch(entry.offset, entry.data)])


def changed_entry(entry: Record, changes: Changes, extent: Extent, unit: int) -> Record:
    """`extent` is the partition's."""
    is_gpt = entry.structure is GPT_ENTRY
    if changes.type is not None:
        entry = _with_gpt_type(entry, changes.type) if is_gpt else _with_mbr_type(entry, changes.type, extent, unit)
    if changes.name is not None:
        if not is_gpt:
            raise InputError("only a GPT has names for its partitions; a volume has a label")
        entry = entry.with_values(name=changes.name)
    for flag, is_set in (changes.flags or {}).items():
        entry = with_flag(entry, flag, is_set)
    return entry


def _with_gpt_type(entry: Record, text: str) -> Record:
    typed = with_gpt_type(entry, text)
    if not any(typed.raw("type")):
        raise InputError("that type marks an unused entry; delete the partition instead")
    return typed


def _with_mbr_type(entry: Record, text: str, extent: Extent, unit: int) -> Record:
    typed = entry.with_values(type=mbr_type(text, extent.offset // unit, extent.size // unit, unit))
    if not typed("type"):
        raise InputError("type 00 marks an unused entry; delete the partition instead")
    if typed("type") == GPT_PROTECTIVE_TYPE:
        raise InputError("type EE says that the disk has a GPT; write a new table instead")
    if is_extended(entry) and not is_extended(typed):
        raise InputError("an extended partition has one of the types 05, 0F and 85, or its logical ones would be lost")
    if is_extended(typed) and not is_extended(entry):
        raise InputError("that type is for a partition that is added as an extended one")
    return typed


def other_boot_flags_step(disk: Disk, entry: Record) -> Step:
    """An MBR's code refuses to start if two entries are bootable."""
    others = [other for other in used_entries(read_mbr(disk.snapshot)) if other.offset != entry.offset]
    bootable = [other for other in others if other("bootable") and entry("bootable")]
    patches = (patch for other in bootable for patch in field_patches(other.with_values(bootable="no"), "bootable"))
    return step("Only one partition may be bootable, so the other stops being so.", patches)


def type_warnings(disk: Disk, partition: Partition) -> list[str]:
    content = disk.content_of(partition)
    if disk.partition_table.scheme == "mbr" and not type_fits(partition, content):
        return [f"{partition.id} holds {content}, which its type, {partition.type_name}, does not say"]
    return []
