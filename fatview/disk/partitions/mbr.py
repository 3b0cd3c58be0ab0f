"""Reading an MBR and its chain of EBRs."""

from fatview.disk.model import Extent, Finding, Kind, Region
from fatview.disk.partitions.table import Partition, PartitionTable
from fatview.storage.snapshot import Snapshot
from fatview.structures.codecs import Context
from fatview.structures.field import Record
from fatview.structures.mbr import BOOT_SIGNATURE, EBR, EXTENDED_TYPES, MBR, PARTITION_TYPES

MOST_EBRS = 1024
_FIRST_LOGICAL = 5


def read_mbr(snapshot: Snapshot, sector_size: int = 512) -> Record:
    return Record(MBR, 0, snapshot.read(0, MBR.size), Context(sector_size=sector_size))


def used_entries(table: Record) -> list[Record]:
    return [entry for entry in table.parts() if entry.is_whole and entry("type") and entry("sectors")]


def is_extended(entry: Record) -> bool:
    return entry("type") in EXTENDED_TYPES


def type_name(entry: Record) -> str:
    return PARTITION_TYPES.get(entry("type"), f"Type 0x{entry('type'):02X}")


def read_mbr_table(snapshot: Snapshot, sector_size: int) -> PartitionTable:
    mbr = read_mbr(snapshot, sector_size)
    table = PartitionTable("mbr", sector_size, regions=[Region("MBR", Kind.TABLE, 0, sector_size, MBR)])
    table.landmarks.append(Extent(mbr.offset_of("disk_signature"), 4))
    used = used_entries(mbr)
    for number, entry in enumerate(mbr.parts(), 1):
        if entry in used:
            _add(table, f"p{number}", entry, 0)
            if not mbr("disk_signature"):
                table.landmarks.append(Extent(entry.offset_of("start_lba"), 4))
    visited = {0}
    for extended in [partition for partition in table.partitions if partition.extended]:
        _follow_ebrs(snapshot, table, extended, visited)
    return table


def _add(table: PartitionTable, id: str, entry: Record, base_offset: int, container: str = "") -> None:
    offset, size = base_offset + entry("start_lba") * table.sector_size, entry("sectors") * table.sector_size
    entry = entry._replace(name=f"Partition entry of {id}")
    table.partitions.append(Partition(id, offset, size, type_name(entry), entry, is_extended(entry), container))
    table.targets[entry.offset] = offset


def _follow_ebrs(snapshot: Snapshot, table: PartitionTable, extended: Partition, visited: set[int]) -> None:
    offset, link, size = extended.offset, extended.record, table.sector_size
    while True:
        ebr = Record(EBR, offset, snapshot.read(offset, EBR.size), link.context)
        if problem := _why_not_follow(ebr, visited, is_first=link is extended.record):
            code, words = problem
            message = f"the link to an EBR at LBA {offset // size:,} {words}; later logical partitions may be lost"
            table.findings.append(Finding(code, "error", link.offset_of("start_lba"), message))
            return
        visited.add(offset)
        table.regions.append(Region(f"EBR {len(visited) - 1}", Kind.TABLE, offset, size, EBR))
        entries = used_entries(ebr)
        for entry in entries:
            end = offset + (entry("start_lba") + entry("sectors")) * size
            # As Linux does: the last two slots often hold junk, so they count only if they fit.
            if not is_extended(entry) and (entry.offset < ebr.offset_of("entry3.bootable") or end <= extended.end):
                number = _FIRST_LOGICAL + sum(bool(partition.container) for partition in table.partitions)
                _add(table, f"p{number}", entry, offset, extended.id)
        links = [entry for entry in entries if is_extended(entry)]
        if not links:
            return
        link = links[0]
        offset = table.targets[link.offset] = extended.offset + link("start_lba") * size


def _why_not_follow(ebr: Record, visited: set[int], is_first: bool) -> tuple[str, str] | None:
    if ebr.offset in visited:
        return "ebr-loop", "leads back to a table that was already read"
    if len(visited) > MOST_EBRS:
        return "ebr-limit", f"comes after {MOST_EBRS:,} others, where fatview stops"
    if not ebr.is_whole:
        return "ebr-missing", "leads to a sector that is absent or unreadable"
    is_empty_extended = is_first and not any(ebr.data)
    has_sane_entries = used_entries(ebr) and not any(entry("bootable") & 0x7F for entry in ebr.parts())
    if ebr.raw("signature") != BOOT_SIGNATURE and not is_empty_extended and not has_sane_entries:
        return "ebr-missing", "leads to a sector that is no EBR"
    return None
