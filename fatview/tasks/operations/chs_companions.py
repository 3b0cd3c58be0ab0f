"""Keeping the CHS addresses of an MBR's or EBR's entry in step with its start and size."""

from fatview.disk.chs import chs_geometry
from fatview.disk.disk import Disk
from fatview.disk.model import Companion, Kind, field_patches
from fatview.disk.partitions.mbr import is_extended
from fatview.structures.field import Record
from fatview.structures.mbr import EBR, GPT_PROTECTIVE_TYPE, MBR, Chs


def chs_companions(disk: Disk, before: Record, after: Record) -> list[Companion]:
    """The records are one entry or a whole table. An address that the edit itself sets is left as it was typed."""
    companions = []
    for old, new in zip(before.parts() or [before], after.parts() or [after], strict=True):
        if (
            not new.is_whole
            or not new("sectors")
            or (old("start_lba"), old("sectors")) == (new("start_lba"), new("sectors"))
        ):
            continue
        base_lba = _base_lba(disk, new)
        if base_lba is None:
            continue
        first_lba = base_lba + new("start_lba")
        lbas = {"start_chs": first_lba} if old("start_lba") != new("start_lba") or not old("sectors") else {}
        # A protective entry's end is FF FF FF where CHS cannot reach it (UEFI specification, section 5.2.3).
        if new("type") != GPT_PROTECTIVE_TYPE or new.raw("end_chs") != b"\xff\xff\xff":
            lbas["end_chs"] = first_lba + new("sectors") - 1
        geometry = chs_geometry(disk)
        addresses = {name: Chs.of_lba(lba, *geometry) for name, lba in lbas.items() if old.raw(name) == new.raw(name)}
        addresses = {name: chs for name, chs in addresses.items() if chs.pack() != new.raw(name)}
        if addresses:
            words = " and ".join(f"{name} to {chs}" for name, chs in addresses.items())
            in_step = new.with_values(**{name: chs.pack() for name, chs in addresses.items()})
            companions.append(Companion(words, field_patches(in_step, *addresses)))
    return companions


def _base_lba(disk: Disk, entry: Record) -> int | None:
    """What its start counts from. None for a table that is not this disk's, such as one laid over a file."""
    table, _ = disk.region_at(entry.offset)
    if table.kind != Kind.TABLE or table.structure not in (MBR, EBR):
        return None
    if table.structure is MBR or not is_extended(entry):
        return table.offset // disk.sector_size
    containers = [each for each in disk.partitions if each.extended and each.offset <= table.offset]
    return max(each.offset for each in containers) // disk.sector_size if containers else None
