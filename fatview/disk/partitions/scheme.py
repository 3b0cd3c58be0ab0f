"""Deciding what sector 0 is: an MBR, the guard of a GPT, a boot sector, or none of these."""

from fatview.disk.content import content_name
from fatview.disk.fat.detect import has_fat_behind, resembles_boot_sector
from fatview.disk.findings import Cause, Finding
from fatview.disk.model import Kind, Region
from fatview.disk.options import Options
from fatview.disk.partitions.gpt import GptCopy, gpt_copies, read_gpt_table
from fatview.disk.partitions.mbr import is_extended, read_mbr, read_mbr_table, type_name, used_entries
from fatview.disk.partitions.table import PartitionTable
from fatview.disk.probe import open_volume
from fatview.storage.snapshot import Snapshot
from fatview.structures.field import Record
from fatview.structures.mbr import BOOT_SIGNATURE, GPT_PROTECTIVE_TYPE, MBR, TABLE_OFFSET

_TABLE_UNITS = (512, 4096, 2048, 1024)


def read_partition_table(snapshot: Snapshot, options: Options) -> PartitionTable:
    usual = options.sector_size or snapshot.device.sector_size
    mbr = read_mbr(snapshot)
    if options.offset is not None or snapshot.size < MBR.size:
        return PartitionTable("none", usual)
    units = [usual] if options.sector_size else list(dict.fromkeys((usual, *_TABLE_UNITS)))
    entries = used_entries(mbr)
    evidence = {unit: sum(_leads_somewhere(snapshot, entry, unit) for entry in entries) for unit in units}
    unit = max(units, key=evidence.__getitem__)
    is_mbr = bool(evidence[unit]) or _is_mbr_by_its_looks(snapshot, mbr, unit)
    pairs = (gpt_copies(snapshot, each) for each in units)
    gpt = next((pair for pair in pairs if pair[0].exists or pair[1].exists), None)
    is_guard = is_mbr and any(entry("type") == GPT_PROTECTIVE_TYPE for entry in entries)
    if gpt and (is_guard or not ((is_mbr and entries) or _is_volume(snapshot))):
        table = read_gpt_table(*gpt)
        _add_guard(table, read_mbr(snapshot, table.sector_size), is_guard)
    elif is_mbr:
        table = read_mbr_table(snapshot, unit)
        if is_guard:
            table.findings.append(Finding("gpt-header", unit, cause=Cause.BOTH_ABSENT))
        elif gpt:
            _add_leftover(table, gpt)
    else:
        return PartitionTable("none", usual)
    if table.sector_size != usual:
        cause = Cause.GPT_HEADER if table.scheme == "gpt" else None
        details = {"sector_size": table.sector_size}
        table.findings.append(Finding("sector-size-guessed", TABLE_OFFSET, cause=cause, details=details))
    return table


def _leads_somewhere(snapshot: Snapshot, entry: Record, unit: int) -> bool:
    offset = entry("start_lba") * unit
    sector = snapshot.read(offset, 512) if offset else b""
    if is_extended(entry):
        return sector[510:] == BOOT_SIGNATURE
    return bool(sector) and (resembles_boot_sector(sector) or bool(content_name(snapshot, offset)))


def _is_volume(snapshot: Snapshot) -> bool:
    sector = snapshot.read(0, 512)
    is_foreign = sector[3:8] in (b"NTFS ", b"EXFAT", b"-FVE-")
    return is_foreign or resembles_boot_sector(sector) or bool(open_volume(snapshot, "", 0, snapshot.size, Options()))


def _is_mbr_by_its_looks(snapshot: Snapshot, mbr: Record, unit: int) -> bool:
    """For a table none of whose entries leads to anything known. Boot code can look much like one."""
    if not mbr.is_whole:
        return False
    used = used_entries(mbr)
    is_signed = mbr.raw("signature") == BOOT_SIGNATURE
    flags_are_valid = not any(entry("bootable") & 0x7F for entry in mbr.parts())
    starting_inside = [entry for entry in used if 0 < entry("start_lba") * unit < snapshot.size]
    if used and flags_are_valid and starting_inside == used:
        # Partitioning tools leave the parameters of an earlier whole-disk volume standing.
        return not has_fat_behind(snapshot, 0) if is_signed else not _is_volume(snapshot)
    has_blank_entry = any(not any(entry.data) for entry in mbr.parts())
    is_sane = any(has_blank_entry or not entry("bootable") & 0x7F for entry in starting_inside)
    return is_signed and (flags_are_valid or is_sane) and not _is_volume(snapshot)


def _add_guard(table: PartitionTable, mbr: Record, is_guard: bool) -> None:
    others = [entry for entry in used_entries(mbr) if is_guard and entry("type") != GPT_PROTECTIVE_TYPE]
    table.regions.insert(0, Region("Hybrid MBR" if others else "Protective MBR", Kind.TABLE, 0, table.sector_size, MBR))
    table.targets |= {entry.offset: entry("start_lba") * table.sector_size for entry in used_entries(mbr)}
    if others:
        listed = ", ".join(f"{type_name(entry)} at LBA {entry('start_lba'):,}" for entry in others)
        table.findings.append(Finding("hybrid-mbr", others[0].offset, details={"listed": listed}))
    elif not is_guard:
        table.findings.append(Finding("gpt-unprotected", TABLE_OFFSET))


def _add_leftover(table: PartitionTable, copies: tuple[GptCopy, GptCopy]) -> None:
    remains = [copy for copy in copies if copy.exists]
    for region in (region for copy in remains for region in copy.regions()):
        if not any(each.offset < region.end and region.offset < each.end for each in table.partitions):
            table.regions.append(region._replace(name=f"Leftover {region.name.replace('Backup', 'backup')}"))
    details = {"partitions": len(remains[0].entries())}
    table.findings.append(Finding("leftover-gpt", remains[0].header.offset, details=details))
