"""Reading an MBR and its chain of EBRs."""

from fatview.disk.findings import Cause, Finding
from fatview.disk.model import Extent, Kind, Region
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
        if finding := _why_not_follow(ebr, link, visited, is_first=link is extended.record):
            table.findings.append(finding)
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


def _why_not_follow(ebr: Record, link: Record, visited: set[int], is_first: bool) -> Finding | None:
    def at_link(code: str, cause: Cause | None = None) -> Finding:
        details = {"lba": ebr.offset // ebr.context.sector_size, "most_ebrs": MOST_EBRS}
        return Finding(code, link.offset_of("start_lba"), cause=cause, field="start_lba", details=details)

    if ebr.offset in visited:
        return at_link("ebr-loop")
    if len(visited) > MOST_EBRS:
        return at_link("ebr-limit")
    if not ebr.is_whole:
        return at_link("ebr-missing", Cause.ABSENT)
    is_empty_extended = is_first and not any(ebr.data)
    has_sane_entries = used_entries(ebr) and not any(entry("bootable") & 0x7F for entry in ebr.parts())
    if ebr.raw("signature") != BOOT_SIGNATURE and not is_empty_extended and not has_sane_entries:
        return at_link("ebr-missing")
    return None
