"""Reading an MBR and its chains of EBRs.

Partitions have the numbers that Linux gives them (block/partitions/msdos.c). Logical ones that Linux does not list are
read too, and numbered after all that it does.
"""

from collections.abc import Iterator

from fatview.disk.content import content_name
from fatview.disk.fat.detect import resembles_boot_sector
from fatview.disk.findings import Cause, Finding
from fatview.disk.model import Extent, Kind, Region
from fatview.disk.partitions.table import Partition, PartitionTable
from fatview.storage.snapshot import Snapshot
from fatview.structures.boot import BOOT_SECTOR_SIZE
from fatview.structures.codecs import Context
from fatview.structures.field import Record
from fatview.structures.mbr import (
    BOOT_SIGNATURE,
    EBR,
    EXTENDED_TYPES,
    GPT_PROTECTIVE_TYPE,
    MBR,
    PARTITION_TYPES,
)

MOST_EBRS = 1024
BOOTABLE = 0x80
_FIRST_LOGICAL = 5
# To Linux, the hidden extended types are ordinary partitions.
_EXTENDED_TYPES_OF_LINUX = (0x05, 0x0F, 0x85)
# Linux gives up after so many EBRs in a row that list no partition.
_MOST_EMPTY_EBRS_OF_LINUX = 100
# An EBR's other two slots often hold junk.
_TRUSTED_SLOTS = 2


def read_mbr(snapshot: Snapshot, sector_size: int = 512) -> Record:
    return Record(MBR, 0, snapshot.read(0, MBR.size), Context(sector_size=sector_size))


def is_used(entry: Record) -> bool:
    """Linux goes by the length alone, so an entry of type 00 counts."""
    return entry.is_whole and entry("sectors") > 0


def used_entries(table: Record) -> list[Record]:
    return [entry for entry in table.parts() if is_used(entry)]


def gpt_guards(mbr: Record) -> list[Record]:
    """The entries of type EE. Their length does not matter."""
    return [entry for entry in mbr.parts() if entry.is_whole and entry("type") == GPT_PROTECTIVE_TYPE]


def is_signed(table: Record) -> bool:
    return table.is_whole and table.raw("signature") == BOOT_SIGNATURE


def has_valid_flag(entry: Record) -> bool:
    return entry("bootable") in (0, BOOTABLE)


def has_valid_flags(table: Record) -> bool:
    return all(has_valid_flag(entry) for entry in table.parts())


def is_extended(entry: Record) -> bool:
    return entry("type") in EXTENDED_TYPES


def type_name(entry: Record) -> str:
    return PARTITION_TYPES.get(entry("type"), f"Type 0x{entry('type'):02X}")


def holds_something_known(snapshot: Snapshot, offset: int) -> bool:
    return resembles_boot_sector(snapshot.read(offset, BOOT_SECTOR_SIZE)) or bool(content_name(snapshot, offset))


def read_mbr_table(snapshot: Snapshot, sector_size: int) -> PartitionTable:
    mbr = read_mbr(snapshot, sector_size)
    table = PartitionTable("mbr", sector_size, regions=[Region("MBR", Kind.TABLE, 0, sector_size, MBR)])
    table.landmarks.append(Extent(mbr.offset_of("disk_signature"), 4))
    for number, entry in enumerate(mbr.parts(), 1):
        if is_used(entry):
            _add(table, number, _partition(entry, 0))
            if not mbr("disk_signature"):
                table.landmarks.append(Extent(entry.offset_of("start_lba"), 4))
    visited = {0}
    logicals: list[Partition] = []
    for extended in [partition for partition in table.partitions if partition.extended]:
        logicals += _logical_partitions(snapshot, table, extended, visited)
    logicals.sort(key=lambda partition: partition.why_linux_skips is not None)
    for number, partition in enumerate(logicals, _FIRST_LOGICAL):
        _add(table, number, partition)
    return table


def _partition(entry: Record, base_offset: int) -> Partition:
    """With no id yet."""
    unit = entry.context.sector_size
    offset = base_offset + entry("start_lba") * unit
    return Partition("", offset, entry("sectors") * unit, type_name(entry), entry, extended=is_extended(entry))


def _add(table: PartitionTable, number: int, partition: Partition) -> None:
    entry = partition.record._replace(name=f"Partition entry of p{number}")
    table.add(number, partition._replace(record=entry))
    table.targets[entry.offset] = partition.offset


def _logical_partitions(
    snapshot: Snapshot, table: PartitionTable, extended: Partition, visited: set[int]
) -> Iterator[Partition]:
    why_linux_stopped = None
    empty_ebrs = 0
    for link, ebr in _follow_links(snapshot, table, extended, visited):
        why_linux_stopped = why_linux_stopped or _why_linux_stops(link, ebr, empty_ebrs)
        empty_ebrs += 1
        for slot, entry in enumerate(ebr.parts()):
            if not is_used(entry) or is_extended(entry):
                continue
            partition = _partition(entry, ebr.offset)._replace(container=extended.id, why_linux_skips=why_linux_stopped)
            is_inside_link = entry("start_lba") + entry("sectors") <= link("sectors")
            if slot < _TRUSTED_SLOTS or (is_inside_link and partition.end <= extended.end):
                empty_ebrs = 0
                yield partition
            elif entry("start_lba") and holds_something_known(snapshot, partition.offset):
                yield partition._replace(why_linux_skips=why_linux_stopped or Cause.SPARE_SLOT)


def _why_linux_stops(link: Record, ebr: Record, empty_ebrs: int) -> Cause | None:
    if link("type") not in _EXTENDED_TYPES_OF_LINUX:
        return Cause.HIDDEN_EXTENDED
    if not is_signed(ebr):
        return Cause.UNSIGNED
    return Cause.EMPTY_EBRS if empty_ebrs >= _MOST_EMPTY_EBRS_OF_LINUX else None


def _follow_links(
    snapshot: Snapshot, table: PartitionTable, extended: Partition, visited: set[int]
) -> Iterator[tuple[Record, Record]]:
    """Each EBR, after the entry that leads to it."""
    offset = extended.offset
    link = extended.record
    while True:
        ebr = Record(EBR, offset, snapshot.read(offset, EBR.size), link.context)
        if finding := _why_not_follow(ebr, link, visited, is_first=link is extended.record):
            table.findings.append(finding)
            return
        visited.add(offset)
        table.regions.append(Region(f"EBR {len(visited) - 1}", Kind.TABLE, offset, table.sector_size, EBR))
        yield link, ebr
        links = [entry for entry in used_entries(ebr) if is_extended(entry)]
        if not links:
            return
        link = next((entry for entry in links if entry("type") in _EXTENDED_TYPES_OF_LINUX), links[0])
        offset = extended.offset + link("start_lba") * table.sector_size
        table.targets[link.offset] = offset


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
    has_sane_entries = has_valid_flags(ebr) and any(entry("type") for entry in used_entries(ebr))
    if not is_signed(ebr) and not is_empty_extended and not has_sane_entries:
        return at_link("ebr-missing")
    return None
