"""The small values that the disk layer answers with."""

from enum import Enum, auto
from typing import NamedTuple

from fatview.storage.snapshot import Patch
from fatview.structures.field import Field, Record, Structure


class Extent(NamedTuple):
    offset: int
    size: int

    @property
    def end(self) -> int:
        return self.offset + self.size


class Kind(Enum):
    TABLE = auto()
    GAP = auto()
    FOREIGN = auto()
    BOOT = auto()
    RESERVED = auto()
    FAT = auto()
    ROOT = auto()
    DATA = auto()
    SLACK = auto()


class Role(Enum):
    """The regions that are looked for by what they are. A region's name is only for people."""

    BOOT_SECTOR = auto()
    BACKUP_BOOT_SECTOR = auto()
    FSINFO = auto()
    BOOT_CHECKSUM = auto()
    DATA = auto()


class Region(NamedTuple):
    name: str
    kind: Kind
    offset: int
    size: int
    # The structure at its start, and with a stride, every so many bytes.
    structure: Structure | None = None
    stride: int = 0
    role: Role | None = None

    @property
    def end(self) -> int:
        return self.offset + self.size


class Fact(NamedTuple):
    """A value that is derived, not stored."""

    name: str
    text: str
    link_offset: int | None = None
    working: tuple[str, ...] = ()


class Companion(NamedTuple):
    """An edit that keeps another part of the disk in step with the one asked for."""

    label: str
    patches: tuple[Patch, ...]


def field_patches(record: Record, *fields: Field | str) -> tuple[Patch, ...]:
    """Patches that put these fields of the record on the disk."""
    patches = []
    for field_or_name in fields:
        field = record.structure[field_or_name] if isinstance(field_or_name, str) else field_or_name
        patches += [Patch(record.offset + start, record.data[start : start + size]) for start, size in field.spans]
    return tuple(patches)


def copied_fields(source: Record, target: Record, fields: list[Field]) -> Record:
    """The target with these fields as the source has them."""
    for field in fields:
        target = target.with_raw(field, source.cell(field).raw)
    return target
