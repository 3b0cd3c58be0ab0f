"""Writing a GPT: from its other copy, for a disk of another size, or from nothing; and one entry in both copies."""

import zlib
from contextlib import suppress

from fatview.disk.clearing import filling
from fatview.disk.identifiers import new_guid
from fatview.disk.model import field_patches
from fatview.disk.partitions.gpt import PRIMARY_LBA, GptCopy, better_copy, gpt_companions, gpt_copies
from fatview.disk.partitions.mbr import gpt_guards, has_valid_flags, is_used, read_mbr
from fatview.disk.partitions.mbr_writer import new_table_patch
from fatview.errors import InputError
from fatview.storage.snapshot import Patch, Snapshot
from fatview.structures.field import Record, blank, signed
from fatview.structures.gpt import GPT_ENTRY, GPT_HEADER
from fatview.structures.mbr import BOOT_SIGNATURE, GPT_PROTECTIVE_TYPE, SIGNATURE, partition_entry
from fatview.units import ceil_div

_USUAL_ENTRIES = 128
_USUAL_ENTRIES_LBA = 2
_REVISION_1_0 = b"\0\0\1\0"
_LONGEST_GUARD = 0xFFFFFFFF


def restoring_patches(primary: GptCopy, backup: GptCopy) -> list[Patch]:
    """Both copies valid and alike, made from the better one."""
    if primary.is_valid:
        return _backup_from(primary, backup.lba)
    source = better_copy(primary, backup)
    if source.is_intact or source is backup:
        patches = _primary_from(_with_the_better_entries(source), primary, backup.lba)
    else:
        patches = list(primary.crc_patches())
    primary, backup = gpt_copies(primary.snapshot.patched(patches), primary.sector_size)
    if primary.is_valid and not backup.is_valid:
        # Systems make do with the primary, so that is restored even where the backup has no room.
        with suppress(InputError):
            patches += _backup_from(primary, backup.lba)
    return patches


def _with_the_better_entries(copy: GptCopy) -> GptCopy:
    """A header whose own entries are damaged may still vouch for those of the lost primary."""
    if copy.is_intact:
        return copy
    moved = copy.after(field_patches(copy.header.with_values(entries_lba=_USUAL_ENTRIES_LBA), "entries_lba"))
    return moved if zlib.crc32(moved.array_data) == copy.header("entries_crc") else copy


def _primary_from(source: GptCopy, old_primary: GptCopy, backup_lba: int) -> list[Patch]:
    """A primary GPT that Linux accepts, with the source's partitions. Its usable sectors end inside the disk."""
    entries_lba = _primary_entries_lba(source, old_primary)
    first_usable = source.header("first_usable_lba")
    last_usable = source.header("last_usable_lba")
    if last_usable > source.last_lba or last_usable < first_usable:
        _check_nothing_is_cut_off(source)
        last_usable = max(_last_usable_before(source, source.last_lba), _last_used_lba(source))
    if first_usable > last_usable:
        first_usable = entries_lba + _array_sectors(source)
    if first_usable > last_usable:
        raise InputError("the disk is too small for a GPT")
    header = source.header.with_values(first_usable_lba=first_usable, last_usable_lba=last_usable)
    return _copy_patches(source, header, this_lba=PRIMARY_LBA, other_lba=backup_lba, entries_lba=entries_lba)


def _backup_from(primary: GptCopy, lba: int) -> list[Patch]:
    """A backup with its header at this LBA. The primary is made to name it, and to leave it room."""
    if lba > primary.last_lba:
        _check_nothing_is_cut_off(primary)
        lba = primary.last_lba
    last_usable = min(primary.header("last_usable_lba"), _last_usable_before(primary, lba))
    return _both_copies(primary, lba, last_usable)


def grown_to_the_end(primary: GptCopy, old_backup: GptCopy) -> list[Patch]:
    """The backup at the end of the disk, and all before it usable."""
    patches = _both_copies(primary, primary.last_lba, _last_usable_before(primary, primary.last_lba))
    # The old header would pass for the backup of a disk that ends there.
    is_free = _last_used_lba(primary) < old_backup.lba
    return [Patch(old_backup.header.offset, bytes(old_backup.sector_size)), *patches] if is_free else patches


def _both_copies(primary: GptCopy, backup_lba: int, last_usable: int) -> list[Patch]:
    if last_usable < primary.header("first_usable_lba"):
        raise InputError("the disk has no room for a backup GPT")
    header = primary.header.with_values(last_usable_lba=last_usable, other_lba=backup_lba)
    entries_lba = backup_lba - _array_sectors(primary)
    patches = _copy_patches(primary, header, this_lba=backup_lba, other_lba=PRIMARY_LBA, entries_lba=entries_lba)
    if header.data != primary.header.data:
        changes = field_patches(header, "last_usable_lba", "other_lba")
        patches += [*changes, *primary.after(changes).crc_patches(), *_guard_length_patches(primary, backup_lba)]
    return patches


def _guard_length_patches(primary: GptCopy, last_lba: int) -> tuple[Patch, ...]:
    """A guard that covered the whole disk goes on doing so. A hybrid MBR's does not, and is left alone."""
    for guard in gpt_guards(read_mbr(primary.snapshot)):
        if guard("start_lba") == PRIMARY_LBA and guard("sectors") == primary.header("other_lba"):
            return field_patches(guard.with_values(sectors=min(last_lba, _LONGEST_GUARD)), "sectors")
    return ()


def _array_sectors(source: GptCopy) -> int:
    return ceil_div(source.entry_count * GPT_ENTRY.size, source.sector_size)


def _last_usable_before(source: GptCopy, backup_lba: int) -> int:
    return backup_lba - _array_sectors(source) - 1


def _last_used_lba(source: GptCopy) -> int:
    return max((entry("last_lba") for _, entry in source.entries()), default=0)


def _check_nothing_is_cut_off(source: GptCopy) -> None:
    for number, entry in source.entries():
        if entry("last_lba") > source.last_lba:
            raise InputError(f"the image is cut short, and a GPT that fits it would lose p{number}")


def _primary_entries_lba(source: GptCopy, old_primary: GptCopy) -> int:
    """Some boards keep a boot loader behind the header, and the entries further on."""
    first_usable = source.header("first_usable_lba")
    stated_lba = old_primary.header("entries_lba")
    if old_primary.has_good_header and PRIMARY_LBA < stated_lba < min(first_usable, source.last_lba):
        return stated_lba
    for lba in (_USUAL_ENTRIES_LBA, stated_lba, first_usable - _array_sectors(source)):
        is_in_front = PRIMARY_LBA < lba < min(first_usable, source.last_lba)
        if is_in_front and source.snapshot.read(lba * source.sector_size, source.array.size) == source.array_data:
            return lba
    return _USUAL_ENTRIES_LBA


def _packed_entries(source: GptCopy) -> bytes:
    """At the one size that Linux reads."""
    data = source.array_data
    if len(data) < source.array.size:
        raise InputError(f"the entries of the {source.name} cannot be read")
    starts = range(0, len(data), source.entry_size)
    if any(any(data[start + GPT_ENTRY.size : start + source.entry_size]) for start in starts):
        raise InputError(f"the entries of the {source.name} hold more than the usual {GPT_ENTRY.size} bytes")
    return b"".join(data[start : start + GPT_ENTRY.size] for start in starts)


def _copy_patches(source: GptCopy, header: Record, *, this_lba: int, other_lba: int, entries_lba: int) -> list[Patch]:
    size = source.sector_size
    first_lba = min(this_lba, entries_lba)
    last_lba = max(this_lba, entries_lba + _array_sectors(source) - 1)
    if first_lba < PRIMARY_LBA or last_lba > source.last_lba:
        raise InputError("the disk has no room for this GPT")
    for number, entry in source.entries():
        if entry("first_lba") <= last_lba and first_lba <= entry("last_lba"):
            raise InputError(f"p{number} lies where this GPT belongs")
    header = header.with_values(
        header_size=header("header_size") if source.has_possible_header_size else GPT_HEADER.size,
        this_lba=this_lba,
        other_lba=other_lba,
        entries_lba=entries_lba,
        entry_size=GPT_ENTRY.size,
    )
    sector = header.data + source.snapshot.read(source.header.end, size - len(header.data))
    patches = [Patch(this_lba * size, sector), Patch(entries_lba * size, _packed_entries(source))]
    return [*patches, *GptCopy(source.snapshot.patched(patches), this_lba * size, size).crc_patches()]


def new_primary(snapshot: Snapshot, sector_size: int) -> tuple[GptCopy, list[Patch]]:
    """A header of the usual shape, over whatever entries are left in the usual place."""
    array_sectors = _USUAL_ENTRIES * GPT_ENTRY.size // sector_size
    last_lba = snapshot.size // sector_size - 1
    first_usable = _USUAL_ENTRIES_LBA + array_sectors
    last_usable = last_lba - array_sectors - 1
    if last_usable < first_usable:
        raise InputError("the disk is too small for a GPT")
    header = signed(GPT_HEADER, PRIMARY_LBA * sector_size).with_values(
        revision=_REVISION_1_0,
        header_size=GPT_HEADER.size,
        this_lba=PRIMARY_LBA,
        other_lba=last_lba,
        first_usable_lba=first_usable,
        last_usable_lba=last_usable,
        disk_guid=new_guid("disk", snapshot.size),
        entries_lba=_USUAL_ENTRIES_LBA,
        entry_count=_USUAL_ENTRIES,
        entry_size=GPT_ENTRY.size,
    )
    patch = Patch(header.offset, header.data.ljust(sector_size, b"\0"))
    copy = GptCopy(snapshot.patched([patch]), header.offset, sector_size)
    return copy, [patch, *copy.crc_patches()]


def empty_gpt_patches(snapshot: Snapshot, sector_size: int) -> list[Patch]:
    """Both copies and the protective MBR."""
    primary, header_patches = new_primary(snapshot, sector_size)
    patches = [*header_patches, *filling(snapshot, *primary.array)]
    patches += GptCopy(snapshot.patched(patches), primary.header.offset, sector_size).crc_patches()
    primary = GptCopy(snapshot.patched(patches), primary.header.offset, sector_size)
    return [new_guard_patch(snapshot, sector_size), *patches, *_backup_from(primary, primary.last_lba)]


def new_entry(snapshot: Snapshot, sector_size: int, lba: int, sectors: int) -> Record:
    """For a partition of data, in the first unused place of the primary GPT."""
    primary, _ = gpt_copies(snapshot, sector_size)
    if not primary.is_valid:
        raise InputError("the GPT is damaged; repair it first")
    free_numbers = set(range(1, primary.entry_count + 1)) - {number for number, _ in primary.entries()}
    if not free_numbers:
        raise InputError("the GPT is full")
    entry = blank(GPT_ENTRY, primary.array.offset + (min(free_numbers) - 1) * primary.entry_size)
    guid = new_guid("partition", primary.header.raw("disk_guid"), lba, sectors)
    return entry.with_values(type="Microsoft basic data", guid=guid, first_lba=lba, last_lba=lba + sectors - 1)


def entry_patches(snapshot: Snapshot, sector_size: int, entry: Record) -> tuple[Patch, ...]:
    """The entry in both copies, and their CRCs."""
    companions = gpt_companions(snapshot, sector_size, entry, list(GPT_ENTRY.fields))
    return (Patch(entry.offset, entry.data), *(patch for companion in companions for patch in companion.patches))


def guard_patches(snapshot: Snapshot, sector_size: int) -> list[Patch]:
    """A protective MBR. A guard that is there is mended, so that a hybrid stays one."""
    mbr = read_mbr(snapshot)
    signature = Patch(SIGNATURE.offset, BOOT_SIGNATURE)
    guards = gpt_guards(mbr)
    if guards and has_valid_flags(mbr):
        if any(guard("start_lba") == PRIMARY_LBA for guard in guards):
            return [signature]
        last_lba = guards[0]("start_lba") + guards[0]("sectors") - 1 if is_used(guards[0]) else _LONGEST_GUARD
        sectors = max(1, min(last_lba, snapshot.size // sector_size - 1, _LONGEST_GUARD))
        guard = partition_entry(guards[0], GPT_PROTECTIVE_TYPE, PRIMARY_LBA, sectors)
        return [Patch(guard.offset, guard.data), signature]
    return [new_guard_patch(snapshot, sector_size)]


def new_guard_patch(snapshot: Snapshot, sector_size: int) -> Patch:
    return new_table_patch(GPT_PROTECTIVE_TYPE, PRIMARY_LBA, min(snapshot.size // sector_size - 1, _LONGEST_GUARD))
