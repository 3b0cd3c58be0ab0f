"""Reading a GPT from its better copy, and keeping the two copies in step."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from fatview.disk.findings import Cause, Finding
from fatview.disk.model import Companion, Extent, Kind, Region, copied_fields, field_patches
from fatview.disk.partitions.mbr import gpt_guards, read_mbr
from fatview.disk.partitions.table import Partition, PartitionTable
from fatview.storage.snapshot import Patch, Snapshot
from fatview.structures.codecs import Context
from fatview.structures.field import Field, Record
from fatview.structures.gpt import GPT_ENTRY, GPT_HEADER, GPT_SIGNATURE, header_crc

PRIMARY_LBA = 1
MOST_ENTRIES = 4096
_LARGEST_ENTRY_SIZE = 4096
# Everything else in a header is the same in both copies.
_OWN_FIELDS = ("signature", "header_crc", "this_lba", "other_lba", "entries_lba", "entries_crc")
_ARRAY_FIELDS = ("entries_lba", "entry_count", "entry_size")


class _Fault(NamedTuple):
    code: str
    field: str
    expected: int | None
    cause: Cause | None = None


class GptCopy:
    """A header and its entries."""

    def __init__(self, snapshot: Snapshot, offset: int, sector_size: int) -> None:
        self.snapshot = snapshot
        self.sector_size = sector_size
        self.lba = offset // sector_size
        # Of the disk.
        self.last_lba = snapshot.size // sector_size - 1
        self.name = "GPT" if self.lba == PRIMARY_LBA else "backup GPT"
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
        return header_crc(self._sector, max(self.header("header_size"), GPT_HEADER["header_crc"].end))

    @property
    def has_good_header(self) -> bool:
        return self.exists and self.header("header_crc") == self.right_header_crc

    @property
    def has_possible_header_size(self) -> bool:
        return GPT_HEADER.size <= self.header("header_size") <= self.sector_size

    @property
    def is_intact(self) -> bool:
        """As it was written, whatever its values."""
        return self.exists and not any(self._damage())

    @property
    def is_valid(self) -> bool:
        return not self.findings()

    def entries(self) -> list[tuple[int, Record]]:
        """Those in use, with their numbers."""
        found = []
        for index in range(self.entry_count):
            start = index * self.entry_size
            data = self.array_data[start : start + GPT_ENTRY.size]
            if len(data) == GPT_ENTRY.size and any(data[: GPT_ENTRY["type"].size]):
                found.append((index + 1, Record(GPT_ENTRY, self.array.offset + start, data, self.header.context)))
        return found

    def regions(self, is_leftover: bool = False) -> list[Region]:
        title = f"Leftover {self.name}" if is_leftover else self.name[0].upper() + self.name[1:]
        regions = [Region(f"{title} header", Kind.TABLE, self.header.offset, self.sector_size, GPT_HEADER)]
        if self.exists and self.array.size and self.array.offset:
            regions.append(Region(f"{title} entries", Kind.TABLE, *self.array, GPT_ENTRY, self.entry_size))
        return [region for region in regions if region.offset < self.snapshot.size]

    def findings(self, is_backup_used: bool = False) -> list[Finding]:
        """Why Linux would refuse this copy (is_gpt_valid in block/partitions/efi.c)."""
        details = {
            "gpt": self.name,
            "entry_size": self.entry_size,
            "sector_size": self.sector_size,
            "is_backup_used": is_backup_used,
            "is_primary": self.lba == PRIMARY_LBA,
        }
        if not self.exists:
            offset = min(self.header.offset, self.snapshot.size - 1)
            return [Finding("gpt-header", offset, cause=None if self._sector else Cause.ABSENT, details=details)]
        # The values in a header mean little while its sums are wrong.
        faults = list(self._damage()) or list(self._wrong_values())
        return [
            Finding(
                fault.code,
                self.header.offset_of(fault.field),
                cause=fault.cause,
                field=fault.field,
                expected=fault.expected,
                found=self.header(fault.field),
                details=details,
            )
            for fault in faults
        ]

    def _damage(self) -> Iterator[_Fault]:
        header = self.header
        if not self.has_good_header:
            yield _Fault("gpt-crc", "header_crc", self.right_header_crc)
        if self.entry_count != header("entry_count") or not self.entry_count:
            yield _Fault("gpt-entry-count", "entry_count", self.entry_count)
        elif (entries_crc := zlib.crc32(self.array_data)) != header("entries_crc"):
            yield _Fault("gpt-crc", "entries_crc", entries_crc, Cause.GPT_ENTRIES)

    def _wrong_values(self) -> Iterator[_Fault]:
        header = self.header
        if not self.has_possible_header_size:
            yield _Fault("gpt-value", "header_size", GPT_HEADER.size)
        if header("this_lba") != self.lba:
            yield _Fault("gpt-value", "this_lba", self.lba)
        if self.entry_size != GPT_ENTRY.size:
            yield _Fault("gpt-value", "entry_size", GPT_ENTRY.size)
        if len(self.array_data) < self.array.size:
            yield _Fault("gpt-value", "entries_lba", None, Cause.ABSENT)
        if header("last_usable_lba") < header("first_usable_lba"):
            yield _Fault("gpt-value", "last_usable_lba", header("first_usable_lba"), Cause.TOO_SHORT)
        elif header("last_usable_lba") > self.last_lba:
            yield _Fault("gpt-too-large", "last_usable_lba", self.last_lba)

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

    def copy_at(lba: int) -> GptCopy:
        return GptCopy(snapshot, lba * sector_size, sector_size)

    primary = copy_at(PRIMARY_LBA)
    at_end = copy_at(max(primary.last_lba, PRIMARY_LBA + 1))
    if primary.exists and primary.header("other_lba") > PRIMARY_LBA:
        named = copy_at(primary.header("other_lba"))
        if named.exists or (primary.has_good_header and not at_end.exists):
            return primary, named
    if not at_end.exists:
        # On an image that has grown, only the protective entry still tells where the disk ended.
        for guard in gpt_guards(read_mbr(snapshot)):
            guarded = copy_at(max(guard("sectors"), PRIMARY_LBA + 1))
            if guarded.exists:
                return primary, guarded
    return primary, at_end


def better_copy(primary: GptCopy, backup: GptCopy) -> GptCopy:
    """Of equals, the primary."""
    return max(primary, backup, key=lambda copy: (copy.is_valid, copy.is_intact, copy.exists))


def read_gpt_table(primary: GptCopy, backup: GptCopy) -> PartitionTable:
    used = better_copy(primary, backup)
    unit = used.sector_size
    table = PartitionTable("gpt", unit, regions=primary.regions() + backup.regions())
    table.landmarks.append(Extent(used.header.offset_of("disk_guid"), GPT_HEADER["disk_guid"].size))
    table.findings += primary.findings(is_backup_used=used is backup)
    table.findings += [replace(finding, is_mild=primary.is_valid) for finding in backup.findings()]
    for copy in (primary, backup):
        table.targets |= {entry.offset: entry("first_lba") * unit for _, entry in copy.entries()}
    for number, entry in used.entries():
        is_outside = max(entry("first_lba"), entry("last_lba")) > used.last_lba
        partition = Partition(
            id="",
            offset=entry("first_lba") * unit,
            size=max(0, entry("last_lba") - entry("first_lba") + 1) * unit,
            type_name=entry.meaning("type"),
            record=entry._replace(name=f"GPT entry of p{number}"),
            name=str(entry.value("name")),
            why_linux_skips=Cause.ABSENT if is_outside else None,
        )
        table.add(number, partition)
    return table


def gpt_companions(snapshot: Snapshot, sector_size: int, after: Record, fields: list[Field]) -> list[Companion]:
    """For an edit of these fields: the CRCs of its own copy, and the same edit in the other."""
    primary, backup = gpt_copies(snapshot, sector_size)
    this, other = (primary, backup) if primary.holds(after) else (backup, primary)
    if not this.holds(after):
        return []
    companions = (_crc_companion(this, after, fields), _twin_companion(this, other, after, fields))
    return [companion for companion in companions if companion]


def _crc_companion(copy: GptCopy, after: Record, fields: list[Field]) -> Companion | None:
    names = {field.name for field in fields}
    if "header_crc" in names:
        return None
    changes_entries = after.structure is not GPT_HEADER or not names.isdisjoint(_ARRAY_FIELDS)
    edited = copy.after(field_patches(after, *fields))
    patches = edited.crc_patches(with_entries=changes_entries and "entries_crc" not in names)
    return Companion(f"the {copy.name} CRCs", patches)


def _twin_companion(this: GptCopy, other: GptCopy, after: Record, fields: list[Field]) -> Companion | None:
    is_header = after.structure is GPT_HEADER
    shared = [field for field in fields if not (is_header and field.name in _OWN_FIELDS)]
    # A damaged copy is left as it is: fresh CRCs would make its damage look sound.
    if not shared or not other.is_intact:
        return None
    offset = other.header.offset if is_header else other.array.offset + after.offset - this.array.offset
    twin = after._replace(offset=offset, data=other.snapshot.read(offset, after.structure.size))
    if not twin.is_whole or (not is_header and twin.end > other.array.end):
        return None
    patches = field_patches(copied_fields(after, twin, shared), *shared)
    return Companion(f"the {other.name}", patches + other.after(patches).crc_patches())
