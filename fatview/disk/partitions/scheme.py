"""Deciding what sector 0 is: an MBR, the guard of a GPT, a boot sector, or none of these."""

from fatview.disk.fat.detect import has_fat_behind, is_foreign_boot_sector, resembles_boot_sector
from fatview.disk.findings import Cause, Finding
from fatview.disk.iso import is_iso
from fatview.disk.model import Kind, Region
from fatview.disk.options import Options
from fatview.disk.partitions.gpt import PRIMARY_LBA, GptCopy, gpt_copies, read_gpt_table
from fatview.disk.partitions.mbr import (
    gpt_guards,
    has_valid_flag,
    has_valid_flags,
    holds_something_known,
    is_extended,
    is_signed,
    read_mbr,
    read_mbr_table,
    type_name,
    used_entries,
)
from fatview.disk.partitions.table import PartitionTable
from fatview.disk.probe import open_volume
from fatview.storage.snapshot import Snapshot
from fatview.structures.boot import BOOT_SECTOR_SIZE
from fatview.structures.field import Record
from fatview.structures.mbr import EBR, GPT_PROTECTIVE_TYPE, MBR, TABLE_OFFSET

# The likeliest first.
_TABLE_UNITS = (512, 4096, 2048, 1024)


def read_partition_table(snapshot: Snapshot, options: Options) -> PartitionTable:
    usual_unit = options.sector_size or snapshot.device.sector_size
    if options.offset is not None or snapshot.size < MBR.size:
        return PartitionTable("none", usual_unit)
    units = [usual_unit] if options.sector_size else list(dict.fromkeys((usual_unit, *_TABLE_UNITS)))
    table = _read_table(snapshot, units) or PartitionTable("none", usual_unit)
    if table.sector_size != usual_unit:
        cause = Cause.GPT_HEADER if table.scheme == "gpt" else None
        details = {"sector_size": table.sector_size}
        table.findings.append(Finding("sector-size-guessed", TABLE_OFFSET, cause=cause, details=details))
    return table


def _read_table(snapshot: Snapshot, units: list[int]) -> PartitionTable | None:
    mbr = read_mbr(snapshot)
    entries = used_entries(mbr)
    hits = {unit: sum(_leads_somewhere(snapshot, entry, unit) for entry in entries) for unit in units}
    unit = max(units, key=hits.__getitem__)
    # What looks like remains in an ISO is a boot image among its files.
    if entries and not hits[unit] and has_valid_flags(mbr) and not is_iso(snapshot):
        unit = _unit_by_remains(snapshot, entries, units)
    is_mbr = hits[unit] > 0 or _is_mbr_by_its_looks(snapshot, mbr, unit)
    gpt = _find_gpt(snapshot, units)
    is_guard = (is_mbr and bool(gpt_guards(mbr))) or _is_guard_for_linux(mbr)
    if gpt and (is_guard or not ((is_mbr and entries) or _is_volume(snapshot))):
        table = read_gpt_table(*gpt)
        _add_guard(table, read_mbr(snapshot, table.sector_size), is_guard)
        return table
    if not is_mbr:
        return None
    table = read_mbr_table(snapshot, unit)
    if is_guard:
        table.findings.append(Finding("gpt-header", unit, cause=Cause.BOTH_ABSENT))
    elif gpt:
        _add_leftover(table, gpt)
    return table


def _find_gpt(snapshot: Snapshot, units: list[int]) -> tuple[GptCopy, GptCopy] | None:
    for unit in units:
        primary, backup = gpt_copies(snapshot, unit)
        if primary.exists or backup.exists:
            return primary, backup
    return None


def _leads_somewhere(snapshot: Snapshot, entry: Record, unit: int) -> bool:
    offset = entry("start_lba") * unit
    if not 0 < offset < snapshot.size:
        return False
    if is_extended(entry):
        return is_signed(Record(EBR, offset, snapshot.read(offset, EBR.size)))
    return holds_something_known(snapshot, offset)


def _unit_by_remains(snapshot: Snapshot, entries: list[Record], units: list[int]) -> int:
    """Where every boot sector is damaged. A table that would outgrow the disk in a unit is not in that unit."""
    end_lba = max((entry("start_lba") + entry("sectors") for entry in entries), default=0)
    possible = [unit for unit in units if unit == units[0] or end_lba * unit <= snapshot.size]
    if len(possible) > 1:
        from fatview.disk.fat.sightings import has_early_remains

        for unit in possible:
            if any(
                has_early_remains(snapshot, entry("start_lba") * unit, unit) for entry in entries if entry("start_lba")
            ):
                return unit
    return units[0]


def _is_volume(snapshot: Snapshot) -> bool:
    sector = snapshot.read(0, BOOT_SECTOR_SIZE)
    if is_foreign_boot_sector(sector) or resembles_boot_sector(sector):
        return True
    return open_volume(snapshot, "", 0, snapshot.size, Options()) is not None


def _is_mbr_by_its_looks(snapshot: Snapshot, mbr: Record, unit: int) -> bool:
    """For a table none of whose entries leads to anything known. Boot code can look much like one."""
    if not mbr.is_whole:
        return False
    typed = [entry for entry in used_entries(mbr) if entry("type")]
    starting_inside = [entry for entry in typed if 0 < entry("start_lba") * unit < snapshot.size]
    if typed and has_valid_flags(mbr) and starting_inside == typed:
        # Partitioning tools leave the parameters of an earlier whole-disk volume standing.
        return not has_fat_behind(snapshot, 0) if is_signed(mbr) else not _is_volume(snapshot)
    has_blank_entry = any(not any(entry.data) for entry in mbr.parts())
    has_sane_entry = any(has_blank_entry or has_valid_flag(entry) for entry in starting_inside)
    return is_signed(mbr) and (has_valid_flags(mbr) or has_sane_entry) and not _is_volume(snapshot)


def _is_guard_for_linux(mbr: Record) -> bool:
    """It asks nothing else of the MBR (is_pmbr_valid in block/partitions/efi.c)."""
    return is_signed(mbr) and any(entry("start_lba") == PRIMARY_LBA for entry in gpt_guards(mbr))


def _add_guard(table: PartitionTable, mbr: Record, is_guard: bool) -> None:
    entries = used_entries(mbr)
    others = [entry for entry in entries if is_guard and entry("type") not in (0, GPT_PROTECTIVE_TYPE)]
    table.regions.insert(0, Region("Hybrid MBR" if others else "Protective MBR", Kind.TABLE, 0, table.sector_size, MBR))
    table.targets |= {entry.offset: entry("start_lba") * table.sector_size for entry in entries}
    if others:
        listed = ", ".join(f"{type_name(entry)} at LBA {entry('start_lba'):,}" for entry in others)
        table.findings.append(Finding("hybrid-mbr", others[0].offset, details={"listed": listed}))
    if not is_guard:
        table.findings.append(Finding("gpt-unprotected", TABLE_OFFSET))
    elif not is_signed(mbr):
        table.findings.append(Finding("gpt-unprotected", mbr.offset_of("signature"), cause=Cause.UNSIGNED))
    elif not _is_guard_for_linux(mbr):
        guard = gpt_guards(mbr)[0]
        offset = guard.offset_of("start_lba")
        table.findings.append(
            Finding("gpt-unprotected", offset, cause=Cause.MISPLACED, expected=PRIMARY_LBA, found=guard("start_lba"))
        )


def _add_leftover(table: PartitionTable, copies: tuple[GptCopy, GptCopy]) -> None:
    remains = [copy for copy in copies if copy.exists]
    for region in (region for copy in remains for region in copy.regions(is_leftover=True)):
        if not any(partition.overlaps(region.offset, region.end) for partition in table.partitions):
            table.regions.append(region)
    details = {"partitions": len(remains[0].entries())}
    table.findings.append(Finding("leftover-gpt", remains[0].header.offset, details=details))
