"""What must change along with a field of a FAT volume."""

from typing import TYPE_CHECKING

from fatview.disk.entry import Entry
from fatview.disk.fat.detect import resembles_boot_sector
from fatview.disk.model import Companion, Kind, copied_fields, field_patches
from fatview.storage.snapshot import Patch
from fatview.structures.boot import NO_LABEL, UNKNOWN_COUNT
from fatview.structures.directory import LONG_NAME_SLOT
from fatview.structures.fat import FIRST_CLUSTER, FREE
from fatview.structures.field import Field, Record
from fatview.structures.names import DELETED_MARK, END_MARK, short_name_checksum

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume


def fat_companions(
    volume: "FatVolume", before: Record, after: Record, fields: list[Field], entry: Entry | None
) -> list[Companion]:
    match after.structure.id:
        case "fat_entry":
            return _for_fat_entry(volume, before, after, fields)
        case "boot_sector":
            return _for_boot_sector(volume, before, after, fields)
        case "boot_continued":
            return _for_third_sector(volume, after, fields)
        case "directory_entry" if entry and before.raw("name") != after.raw("name"):
            return _for_short_name(volume, after, entry)
        case "label_entry" if before.raw("name") != after.raw("name"):
            return _for_label_entry(volume, after)
    return []


def free_count_patches(volume: "FatVolume", freed_clusters: int) -> tuple[Patch, ...]:
    """FSInfo's count, moved by this much. A count that is unknown, or already impossible, is left alone."""
    fsinfo = volume.fsinfo
    if not fsinfo or not freed_clusters or fsinfo("free_clusters") == UNKNOWN_COUNT:
        return ()
    free = fsinfo("free_clusters") + freed_clusters
    if not 0 <= free <= volume.clusters or fsinfo.problem(fsinfo.structure["lead_signature"]):
        return ()
    return field_patches(fsinfo.with_values(free_clusters=free), "free_clusters")


def _mirror(label: str, source: Record, twin: Record, fields: list[Field]) -> list[Companion]:
    return [Companion(label, field_patches(copied_fields(source, twin, fields), *fields))] if twin.is_whole else []


def _for_fat_entry(volume: "FatVolume", before: Record, after: Record, fields: list[Field]) -> list[Companion]:
    region, table = volume.region_at(after.offset), volume.fat
    if region.kind != Kind.FAT or region.offset not in table.offsets:
        return []
    cluster = table.cluster_at(after.offset - region.offset)
    if volume.decoder.fat_record(cluster, region.offset)[:2] != after[:2]:
        return []  # A FAT entry laid over bytes that are not one.
    companions = []
    for offset in table.offsets:
        if offset != region.offset:
            label = f"FAT {volume.fat_offsets.index(offset) + 1}"
            companions += _mirror(label, after, volume.decoder.fat_record(cluster, offset), fields)
    freed = (after("next") == FREE) - (table.value(cluster) == FREE) if cluster >= FIRST_CLUSTER else 0
    if before("next") != after("next") and (patches := free_count_patches(volume, freed)):
        companions.append(Companion("the free count in FSInfo", patches))
    return companions


def boot_copies(volume: "FatVolume") -> list[Record]:
    """The boot sector and its backup, where they are sound enough to be kept in step."""
    offsets = [offset for offset in (volume.offset, volume.backup_offset) if offset is not None]
    records = (volume.boot_record(offset) for offset in offsets)
    return [record for record in records if record.is_whole and resembles_boot_sector(record.data)]


def _boot_name(volume: "FatVolume", boot: Record) -> str:
    return "the boot sector" if boot.offset == volume.offset else "the backup boot sector"


def _for_boot_sector(volume: "FatVolume", before: Record, after: Record, fields: list[Field]) -> list[Companion]:
    if after.offset not in (volume.offset, volume.backup_offset):
        return []
    companions = []
    for twin in boot_copies(volume):
        if twin.offset != after.offset:
            companions += _mirror(_boot_name(volume, twin), after, twin._replace(structure=after.structure), fields)
    if before("media") != after("media") and volume.fat.value(0) is not None:
        first_entries = tuple(Patch(offset, after.raw("media")) for offset in volume.fat.offsets)
        companions.append(Companion("the media byte in FAT entry 0", first_entries))
    root_label = volume.label_record
    if root_label and "label" in after.structure and before.raw("label") != after.raw("label"):
        raw = after.raw("label")
        renamed = root_label.with_values(name=b"\x05" + raw[1:] if raw[0] == DELETED_MARK else raw)
        if after.value("label") in ("", NO_LABEL):
            deletion = (Patch(root_label.offset, bytes([DELETED_MARK])),)
            companions.append(Companion("the label in the root directory, as deleted", deletion))
        elif raw[0] != END_MARK:
            companions.append(Companion("the label in the root directory", field_patches(renamed, "name")))
    return companions


def _for_third_sector(volume: "FatVolume", after: Record, fields: list[Field]) -> list[Companion]:
    regions = [region for region in volume.regions if region.structure is after.structure]
    twins = [region for region in regions if region.offset != after.offset]
    if len(regions) != 2 or len(twins) != 1:
        return []
    return _mirror(twins[0].name.lower(), after, volume.record(after.structure, twins[0].offset), fields)


def _for_label_entry(volume: "FatVolume", after: Record) -> list[Companion]:
    raw = after.raw("name")
    if not volume.label_record or volume.label_record.offset != after.offset or raw[0] in (END_MARK, DELETED_MARK):
        return []
    label = b"\xe5" + raw[1:] if raw[0] == 0x05 else raw
    return [
        Companion(f"the label in {_boot_name(volume, boot)}", field_patches(boot.with_values(label=label), "label"))
        for boot in boot_copies(volume)
        if "label" in boot.structure
    ]


def _for_short_name(volume: "FatVolume", after: Record, entry: Entry) -> list[Companion]:
    if not entry.slot_offsets or entry.offset != after.offset:
        return []
    slots, raw = [volume.record(LONG_NAME_SLOT, offset) for offset in entry.slot_offsets], after.raw("name")
    if raw[0] in (DELETED_MARK, END_MARK):
        marked = (field_patches(slot.with_values(order=DELETED_MARK), "order") for slot in slots)
        return [Companion("the long-name slots, as deleted", sum(marked, ()))]
    summed = (field_patches(slot.with_values(checksum=short_name_checksum(raw)), "checksum") for slot in slots)
    return [Companion("the long-name checksums", sum(summed, ()))]
