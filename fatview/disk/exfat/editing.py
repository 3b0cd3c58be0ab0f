"""What must change along with a field of an exFAT volume."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from fatview.disk.entry import Entry
from fatview.disk.exfat.detect import checksum_sector, has_good_checksum
from fatview.disk.model import Companion, Kind, field_patches
from fatview.storage.snapshot import Patch
from fatview.structures.codecs import decode_utf16, encode_utf16
from fatview.structures.exfat import SUMMED_SECTORS, VOLATILE_FIELDS, rotating_sum, set_checksum
from fatview.structures.exfat_directory import NAME, UPCASE, UPCASE_ENTRY
from fatview.structures.field import Field, Record

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume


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
