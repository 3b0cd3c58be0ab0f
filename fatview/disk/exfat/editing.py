"""What must change along with a field of an exFAT volume."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from fatview.disk.entry import Entry
from fatview.disk.exfat.detect import checksum_sector, has_good_checksum
from fatview.disk.exfat.entry_sets import UNIT_SIZE, name_length_of, split_slots, stored_name
from fatview.disk.model import Companion, Kind, field_patches
from fatview.storage.snapshot import Patch
from fatview.structures.codecs import decode_utf16
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.exfat import SUMMED_SECTORS, VOLATILE_FIELDS, rotating_sum, set_checksum
from fatview.structures.exfat_directory import FILE_ENTRY, UPCASE, UPCASE_ENTRY
from fatview.structures.field import Field, Record
from fatview.structures.names import LONGEST_NAME_UNITS

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume


def read_set(volume: "ExfatVolume", entry: Entry) -> bytes:
    return _read_slots(volume, (entry.offset, *entry.slot_offsets))


def _read_slots(volume: "ExfatVolume", offsets: Sequence[int]) -> bytes:
    return b"".join(volume.read(offset, SLOT_SIZE) for offset in offsets)


def set_patches(entry: Entry, slots: bytes) -> list[Patch]:
    """Those that put a set of the same length in an entry's slots."""
    return list(map(Patch, (entry.offset, *entry.slot_offsets), split_slots(slots)))


def checksum_patch(volume: "ExfatVolume", offsets: Sequence[int]) -> Patch:
    """For the entry set in these slots."""
    field = FILE_ENTRY["checksum"]
    return Patch(offsets[0] + field.offset, set_checksum(_read_slots(volume, offsets)).to_bytes(field.size, "little"))


def boot_checksum_patch(volume: "ExfatVolume", region_offset: int) -> Patch:
    size = volume.sector_size
    return Patch(region_offset + SUMMED_SECTORS * size, checksum_sector(volume.snapshot, region_offset, size))


def upcase_checksum_patches(volume: "ExfatVolume") -> tuple[Patch, ...]:
    entry = volume.system_entry(UPCASE)
    if entry is None:
        return ()
    summed = volume.record(UPCASE_ENTRY, entry.offset).with_values(table_checksum=rotating_sum(volume.upcase_data, 32))
    return field_patches(summed, "table_checksum")


def has_right_upcase_checksum(volume: "ExfatVolume") -> bool:
    patches = upcase_checksum_patches(volume)
    return bool(patches) and all(volume.read(patch.offset, len(patch.data)) == patch.data for patch in patches)


def companions(volume: "ExfatVolume", after: Record, fields: list[Field], entry: Entry | None) -> list[Companion]:
    patches = field_patches(after, *fields)
    names = {field.name for field in fields}
    edited = volume.patched(patches)
    if volume.region_at(after.offset).kind == Kind.BOOT:
        is_summed = after.structure.id != "exfat_boot_checksum" and not names.issubset(VOLATILE_FIELDS)
        return _for_boot_region(volume, edited, patches) if is_summed else []
    if after.structure.id == "exfat_upcase_unit":
        return [Companion("the table's checksum", upcase_checksum_patches(edited))]
    if after.structure.id == "exfat_label" and names == {"label"}:
        counted = after.with_values(label_length=name_length_of(str(after.value("label"))))
        return [Companion("the label's length", field_patches(counted, "label_length"))]
    if after.structure.id == "exfat_guid" and "checksum" not in names:
        return [Companion("the set checksum", (checksum_patch(edited, [after.offset]),))]
    if entry and entry.kind == "system":
        entry = _file_with_slot(volume, entry)
    if not entry or not entry.slot_offsets or entry.deleted or names & {"checksum", "entry_type"}:
        return []
    offsets = (entry.offset, *entry.slot_offsets)
    found = [Companion("the set checksum", (checksum_patch(edited, offsets),))]
    if names & {"name_part", "name_length"}:
        found.append(_for_name(edited, offsets, keeps_length="name_length" in names))
    return found


def _file_with_slot(volume: "ExfatVolume", allocation: Entry) -> Entry | None:
    """The file that a vendor's allocation belongs to."""
    siblings = volume.tree.listing(volume.tree.parent_of(allocation)).children
    return next((sibling for sibling in siblings if allocation.offset in sibling.slot_offsets), None)


def _for_name(edited: "ExfatVolume", offsets: Sequence[int], keeps_length: bool) -> Companion:
    text = stored_name(_read_slots(edited, offsets))
    stream = edited.decoder.slot_record(offsets[1])
    length = stream("name_length") if keeps_length else min(name_length_of(decode_utf16(text)), LONGEST_NAME_UNITS)
    name_hash = edited.name_hash(text[: UNIT_SIZE * length].decode("utf-16-le", "surrogatepass"))
    hashed = field_patches(stream.with_values(name_length=length, name_hash=name_hash), "name_length", "name_hash")
    checksum = checksum_patch(edited.patched(hashed), offsets)
    return Companion("the name's hash and length, and the checksum over them", (*hashed, checksum))


def _for_boot_region(volume: "ExfatVolume", edited: "ExfatVolume", patches: tuple[Patch, ...]) -> list[Companion]:
    is_in_backup = patches[0].offset >= volume.backup_offset
    this = volume.backup_offset if is_in_backup else volume.offset
    other = volume.offset if is_in_backup else volume.backup_offset
    found = [Companion("the boot checksum", (boot_checksum_patch(edited, this),))]
    # A damaged region is left as it is: a fresh checksum would make its damage look sound.
    if has_good_checksum(volume.snapshot, other, volume.sector_size):
        mirrored = tuple(Patch(patch.offset - this + other, patch.data) for patch in patches)
        label = "the backup boot region" if other > this else "the main boot region"
        found.append(Companion(label, (*mirrored, boot_checksum_patch(volume.patched(mirrored), other))))
    return found
