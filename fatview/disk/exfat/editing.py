"""What must change along with a field of an exFAT volume, and renaming."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from fatview.disk.entry import Entry
from fatview.disk.exfat.detect import checksum_sector, has_good_checksum
from fatview.disk.model import Companion, Kind, field_patches
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.codecs import decode_utf16, encode_utf16
from fatview.structures.exfat import SUMMED_SECTORS, VOLATILE_FIELDS, rotating_sum, set_checksum
from fatview.structures.exfat_directory import IN_USE, NAME, NAME_UNITS_PER_ENTRY, UPCASE, UPCASE_ENTRY
from fatview.structures.field import Field, Record
from fatview.structures.names import check_long_name_length

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume

_PART_SIZE = 2 * NAME_UNITS_PER_ENTRY


def checksum_patch(volume: "ExfatVolume", offsets: Iterable[int]) -> Patch:
    """For the entry set in these slots."""
    first, *_ = offsets = list(offsets)
    return Patch(first + 2, set_checksum(b"".join(volume.read(offset, 32) for offset in offsets)).to_bytes(2, "little"))


def boot_checksum_patch(volume: "ExfatVolume", region_offset: int) -> Patch:
    size = volume.sector_size
    return Patch(region_offset + SUMMED_SECTORS * size, checksum_sector(volume.snapshot, region_offset, size))


def upcase_checksum_patches(volume: "ExfatVolume") -> tuple[Patch, ...]:
    entry = volume.system_entry(UPCASE)
    record = volume.record(UPCASE_ENTRY, entry.offset) if entry else None
    return (
        field_patches(record.with_values(table_checksum=rotating_sum(volume.upcase_data, 32)), "table_checksum")
        if record
        else ()
    )


def companions(volume: "ExfatVolume", after: Record, fields: list[Field], entry: Entry | None) -> list[Companion]:
    patches, names = field_patches(after, *fields), {field.name for field in fields}
    edited = volume.patched(patches)
    if volume.region_at(after.offset).kind == Kind.BOOT:
        is_summed = after.structure.id != "exfat_boot_checksum" and not names.issubset(VOLATILE_FIELDS)
        return _for_boot_region(volume, edited, patches) if is_summed else []
    if after.structure.id == "exfat_upcase_unit":
        return [Companion("the table's checksum", upcase_checksum_patches(edited))]
    if after.structure.id == "exfat_label" and names == {"label"}:
        length = len(encode_utf16(str(after.value("label")))) // 2
        return [Companion("the label's length", field_patches(after.with_values(label_length=length), "label_length"))]
    if after.structure.id == "exfat_guid" and "checksum" not in names:
        return [Companion("the set checksum", (checksum_patch(edited, [after.offset]),))]
    if not entry or not entry.slot_offsets or entry.deleted or names & {"checksum", "entry_type"}:
        return []
    offsets = (entry.offset, *entry.slot_offsets)
    found = [Companion("the set checksum", (checksum_patch(edited, offsets),))]
    if names & {"name_part", "name_length"}:
        text = b"".join(slot[2:] for offset in offsets if (slot := edited.read(offset, 32))[0] == NAME)
        stream = edited.decoder.slot_record(offsets[1])
        length = (
            stream("name_length") if "name_length" in names else min(len(encode_utf16(decode_utf16(text))) // 2, 255)
        )
        name_hash = volume.name_hash(text[: 2 * length].decode("utf-16-le", "surrogatepass"))
        hashed = field_patches(stream.with_values(name_length=length, name_hash=name_hash), "name_length", "name_hash")
        found.append(
            Companion(
                "the name's hash and length, and the checksum over them",
                (*hashed, checksum_patch(edited.patched(hashed), offsets)),
            )
        )
    return found


def _for_boot_region(volume: "ExfatVolume", edited: "ExfatVolume", patches: tuple[Patch, ...]) -> list[Companion]:
    this, other = volume.offset, volume.backup_offset
    if patches[0].offset >= other:
        this, other = other, this
    found = [Companion("the boot checksum", (boot_checksum_patch(edited, this),))]
    # A damaged region is left as it is: a fresh checksum would make its damage look sound.
    if has_good_checksum(volume.snapshot, other, volume.sector_size):
        mirrored = tuple(Patch(patch.offset - this + other, patch.data) for patch in patches)
        label = "the backup boot region" if other > this else "the main boot region"
        found.append(Companion(label, (*mirrored, boot_checksum_patch(volume.patched(mirrored), other))))
    return found


def renaming(volume: "ExfatVolume", entry: Entry, name: str) -> tuple[tuple[Patch, ...], int]:
    if entry.is_root or entry.deleted or entry.kind not in ("file", "dir"):
        raise InputError("only a live file or directory can be renamed")
    check_long_name_length(name)
    directory, held = volume.tree.parent_of(entry), (entry.offset, *entry.slot_offsets)
    listing, capitals = volume.tree.listing(directory), volume.in_capitals(name)
    if any(
        volume.in_capitals(each.name) == capitals
        for each in listing.children
        if not each.deleted and each.offset != entry.offset
    ):
        raise InputError(f"{volume.id}:{directory.path} already holds '{name}'")
    text, old_slots = encode_utf16(name), [volume.read(offset, 32) for offset in held]
    parts = [
        bytes((NAME, 0)) + text[at : at + _PART_SIZE].ljust(_PART_SIZE, b"\0") for at in range(0, len(text), _PART_SIZE)
    ]
    others = [slot for slot in old_slots[2:] if slot[0] != NAME]
    head = volume.decoder.slot_record(held[0]).with_values(secondary_count=1 + len(parts) + len(others))
    stream = volume.decoder.slot_record(held[1]).with_values(
        name_length=len(text) // 2, name_hash=volume.name_hash(name)
    )
    slots = [head.data, stream.data, *parts, *others]
    slots[0] = head.with_values(checksum=set_checksum(b"".join(slots))).data
    offsets, end_mark = _room_for(volume, directory, held, len(slots))
    given_up = (
        Patch(offset, bytes([slot[0] & ~IN_USE]))
        for offset, slot in zip(held, old_slots, strict=True)
        if offset not in offsets
    )
    return (*given_up, *map(Patch, offsets, slots), *end_mark), offsets[0]


def _room_for(
    volume: "ExfatVolume", directory: Entry, held: Sequence[int], wanted: int
) -> tuple[Sequence[int], list[Patch]]:
    """Slots in a row: the entry's own if they will do, else at the end, else deleted ones. And the end mark's move."""
    slots = volume.tree.listing(directory).slots
    end_index, total, own = slots.end_index, len(slots.offsets), slots.offsets.index(held[0])
    is_free = bytearray(index >= end_index or not code & IN_USE for index, code in enumerate(slots.data[::32]))
    is_free[own : own + len(held)] = b"\1" * len(held)
    at_end = own if own + len(held) == end_index else end_index
    index = own if wanted <= len(held) else at_end if at_end + wanted <= total else is_free.find(b"\1" * wanted)
    if index < 0:
        raise InputError(
            f"{volume.id}:{directory.path} has no {wanted} free slots in a row, and only FAT directories grow"
        )
    after = index + wanted
    end_mark = [Patch(slots.offsets[after], b"\0")] if end_index < after < total and slots.slot(after)[0] else []
    return slots.offsets[index:after], end_mark
