"""Reading a GPT from its better copy, and keeping the two copies in step."""

import zlib
from dataclasses import replace
from functools import cached_property

from fatview.disk.findings import Cause, Finding
from fatview.disk.model import Companion, Extent, Kind, Region, copied_fields, field_patches
from fatview.disk.partitions.mbr import read_mbr, used_entries
from fatview.disk.partitions.table import Partition, PartitionTable
from fatview.storage.snapshot import Patch, Snapshot
from fatview.structures.codecs import Context
from fatview.structures.field import Field, Record
from fatview.structures.gpt import GPT_ENTRY, GPT_HEADER, GPT_SIGNATURE, header_crc
from fatview.structures.mbr import GPT_PROTECTIVE_TYPE

MOST_ENTRIES = 4096
_LARGEST_ENTRY_SIZE = 4096
# Everything else in a header is the same in both copies.
_OWN_FIELDS = ("signature", "header_crc", "this_lba", "other_lba", "entries_lba", "entries_crc")


class GptCopy:
    """A header and its entries."""

    def __init__(self, snapshot: Snapshot, offset: int, sector_size: int) -> None:
        self.snapshot = snapshot
        self.sector_size = sector_size
        self.name = "GPT" if offset == sector_size else "backup GPT"
        self._sector = snapshot.read(offset, sector_size)
        data = self._sector[: GPT_HEADER.size].ljust(GPT_HEADER.size, b"\0")
        self.header = Record(GPT_HEADER, offset, data, Context(sector_size=sector_size))
        self.exists = data.startswith(GPT_SIGNATURE)
        self.entry_size = self.header("entry_size")
        is_sane = GPT_ENTRY.size <= self.entry_size <= _LARGEST_ENTRY_SIZE
        self.entry_count = min(self.header("entry_count"), MOST_ENTRIES) if is_sane else 0
        self.array = Extent(self.header("entries_lba") * sector_size, self.entry_count * self.entry_size)

    @cached_property
    def array_data(self) -> bytes:
        return self.snapshot.read(*self.array)

    @property
    def right_header_crc(self) -> int:
        return header_crc(self._sector, max(self.header("header_size"), 20))

    @property
    def has_good_header(self) -> bool:
        return self.exists and self.header("header_crc") == self.right_header_crc

    @property
    def is_valid(self) -> bool:
        return not self.findings()

    def entries(self) -> list[tuple[int, Record]]:
        """Those in use, with their numbers."""
        found = []
        for index in range(self.entry_count):
            start = index * self.entry_size
            data = self.array_data[start : start + GPT_ENTRY.size]
            if len(data) == GPT_ENTRY.size and any(data[:16]):
                found.append((index + 1, Record(GPT_ENTRY, self.array.offset + start, data, self.header.context)))
        return found

    def regions(self) -> list[Region]:
        title = self.name[0].upper() + self.name[1:]
        regions = [Region(f"{title} header", Kind.TABLE, self.header.offset, self.sector_size, GPT_HEADER)]
        if self.exists and self.array.size and self.array.offset:
            regions.append(Region(f"{title} entries", Kind.TABLE, *self.array, GPT_ENTRY, self.entry_size))
        return [region for region in regions if region.offset < self.snapshot.size]

    def findings(self, is_backup_used: bool = False) -> list[Finding]:
        header = self.header
        details = {"gpt": self.name, "entry_size": self.entry_size, "is_backup_used": is_backup_used}

        def wrong(code: str, field: str, right: int, cause: Cause | None = None) -> Finding:
            offset = header.offset_of(field)
            return Finding(code, offset, cause=cause, field=field, expected=right, found=header(field), details=details)

        if not self.exists:
            offset = min(header.offset, self.snapshot.size - 1)
            return [Finding("gpt-header", offset, cause=None if self._sector else Cause.ABSENT, details=details)]
        findings = []
        if not self.has_good_header:
            findings.append(wrong("gpt-crc", "header_crc", self.right_header_crc))
        if self.entry_count != header("entry_count"):
            findings.append(wrong("gpt-entry-count", "entry_count", self.entry_count))
        elif (entries_crc := zlib.crc32(self.array_data)) != header("entries_crc"):
            findings.append(wrong("gpt-crc", "entries_crc", entries_crc, Cause.GPT_ENTRIES))
        return findings

    def holds(self, record: Record) -> bool:
        if record.structure is GPT_HEADER:
            return record.offset == self.header.offset
        return self.array.offset <= record.offset < self.array.end

    def after(self, patches: tuple[Patch, ...]) -> "GptCopy":
        return GptCopy(self.snapshot.patched(patches), self.header.offset, self.sector_size)

    def crc_patches(self, with_entries: bool = True) -> tuple[Patch, ...]:
        patches: tuple[Patch, ...] = ()
        if with_entries:
            patches = field_patches(self.header.with_values(entries_crc=zlib.crc32(self.array_data)), "entries_crc")
        crc = self.after(patches).right_header_crc
        return patches + field_patches(self.header.with_values(header_crc=crc), "header_crc")


def gpt_copies(snapshot: Snapshot, sector_size: int) -> tuple[GptCopy, GptCopy]:
    """The primary and the backup, whether or not they exist."""
    primary = GptCopy(snapshot, sector_size, sector_size)
    at_end = GptCopy(snapshot, max(snapshot.size // sector_size - 1, 2) * sector_size, sector_size)
    if primary.exists and primary.header("other_lba") > 1:
        named = GptCopy(snapshot, primary.header("other_lba") * sector_size, sector_size)
        if named.exists or (primary.has_good_header and not at_end.exists):
            return primary, named
    if not at_end.exists:
        # On an image that has grown, only the protective entry still tells where the disk ended.
        guards = (each for each in used_entries(read_mbr(snapshot)) if each("type") == GPT_PROTECTIVE_TYPE)
        copies = (GptCopy(snapshot, max(each("sectors"), 2) * sector_size, sector_size) for each in guards)
        return primary, next((each for each in copies if each.exists), at_end)
    return primary, at_end


def better_copy(primary: GptCopy, backup: GptCopy) -> GptCopy:
    return primary if primary.is_valid or (primary.exists and not backup.is_valid) else backup


def read_gpt_table(primary: GptCopy, backup: GptCopy) -> PartitionTable:
    used = better_copy(primary, backup)
    table = PartitionTable("gpt", used.sector_size, regions=primary.regions() + backup.regions())
    table.landmarks.append(Extent(used.header.offset_of("disk_guid"), 16))
    table.findings += primary.findings(is_backup_used=used is backup)
    table.findings += [replace(finding, is_mild=primary.is_valid) for finding in backup.findings()]
    for copy in (primary, backup):
        table.targets |= {entry.offset: entry("first_lba") * used.sector_size for _, entry in copy.entries()}
    for number, entry in used.entries():
        size = max(0, entry("last_lba") - entry("first_lba") + 1) * used.sector_size
        entry = entry._replace(name=f"GPT entry of p{number}")
        name = str(entry.value("name"))
        table.partitions.append(
            Partition(f"p{number}", table.targets[entry.offset], size, entry.meaning("type"), entry, name=name)
        )
    return table


def gpt_companions(snapshot: Snapshot, sector_size: int, after: Record, fields: list[Field]) -> list[Companion]:
    is_header = after.structure is GPT_HEADER
    this, other = gpt_copies(snapshot, sector_size)
    if not this.holds(after):
        this, other = other, this
    if not this.holds(after):
        return []
    names = {field.name for field in fields}
    companions = []
    if not (is_header and "header_crc" in names):
        with_entries = not is_header or bool(names & {"entries_lba", "entry_count", "entry_size"})
        patches = this.after(field_patches(after, *fields)).crc_patches(with_entries and "entries_crc" not in names)
        companions.append(Companion(f"the {this.name} CRCs", patches))
    shared = [field for field in fields if not (is_header and field.name in _OWN_FIELDS)]
    offset = other.header.offset if is_header else other.array.offset + after.offset - this.array.offset
    twin = after._replace(offset=offset, data=snapshot.read(offset, after.structure.size))
    # A damaged copy is left as it is: fresh CRCs would make its damage look sound.
    if shared and other.is_valid and twin.is_whole and (is_header or twin.end <= other.array.end):
        patches = field_patches(copied_fields(after, twin, shared), *shared)
        companions.append(Companion(f"the {other.name}", patches + other.after(patches).crc_patches()))
    return companions
