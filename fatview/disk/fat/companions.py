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
from fatview.structures.names import DELETED_MARK, E5_STAND_IN, END_MARK, short_name_checksum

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
    if not twin.is_whole:
        return []
    return [Companion(label, field_patches(copied_fields(source, twin, fields), *fields))]


def _for_fat_entry(volume: "FatVolume", before: Record, after: Record, fields: list[Field]) -> list[Companion]:
    region = volume.region_at(after.offset)
    table = volume.fat
    if region.kind != Kind.FAT or region.offset not in table.offsets:
        return []
    cluster = table.cluster_at(after.offset - region.offset)
    true_entry = volume.decoder.fat_record(cluster, region.offset)
    if true_entry.structure != after.structure or true_entry.offset != after.offset:
        return []  # A FAT entry laid over bytes that are not one.
    companions = []
    for offset in table.offsets:
        if offset != region.offset:
            label = f"FAT {volume.fat_offsets.index(offset) + 1}"
            companions += _mirror(label, after, volume.decoder.fat_record(cluster, offset), fields)
    was_free = table.value(cluster) == FREE
    is_free = after("next") == FREE
    if cluster >= FIRST_CLUSTER and before("next") != after("next") and was_free != is_free:
        patches = free_count_patches(volume, freed_clusters=1 if is_free else -1)
        if patches:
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
    # FAT entry 0 repeats the media byte. FAT specification, section 4.2.
    if before("media") != after("media") and volume.fat.value(0) is not None:
        first_entries = tuple(Patch(offset, after.raw("media")) for offset in volume.fat.offsets)
        companions.append(Companion("the media byte in FAT entry 0", first_entries))
    if "label" in after.structure and before.raw("label") != after.raw("label"):
        companions += _for_boot_label(volume, after)
    return companions


def _for_boot_label(volume: "FatVolume", boot: Record) -> list[Companion]:
    """The label in the boot sector matches the one in the root directory. FAT specification, section 3.2."""
    root_label = volume.label_record
    if not root_label:
        return []
    if boot.value("label") in ("", NO_LABEL):
        deletion = Patch(root_label.offset, bytes([DELETED_MARK]))
        return [Companion("the label in the root directory, as deleted", (deletion,))]
    name = boot.raw("label")
    if name[0] == END_MARK:
        return []
    if name[0] == DELETED_MARK:
        name = bytes([E5_STAND_IN]) + name[1:]
    return [Companion("the label in the root directory", field_patches(root_label.with_values(name=name), "name"))]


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
    label = bytes([DELETED_MARK]) + raw[1:] if raw[0] == E5_STAND_IN else raw
    return [
        Companion(f"the label in {_boot_name(volume, boot)}", field_patches(boot.with_values(label=label), "label"))
        for boot in boot_copies(volume)
        if "label" in boot.structure
    ]


def _for_short_name(volume: "FatVolume", after: Record, entry: Entry) -> list[Companion]:
    if not entry.slot_offsets or entry.offset != after.offset:
        return []
    raw = after.raw("name")
    if raw[0] in (DELETED_MARK, END_MARK):
        return [Companion("the long-name slots, as deleted", _slot_patches(volume, entry, "order", DELETED_MARK))]
    # A long name whose checksum is another short name's is dropped. FAT specification, section 7.2.
    return [Companion("the long-name checksums", _slot_patches(volume, entry, "checksum", short_name_checksum(raw)))]


def _slot_patches(volume: "FatVolume", entry: Entry, field_name: str, value: int) -> tuple[Patch, ...]:
    """Set one field in each of an entry's long-name slots."""
    patches: list[Patch] = []
    for offset in entry.slot_offsets:
        slot = volume.record(LONG_NAME_SLOT, offset).with_values(**{field_name: value})
        patches += field_patches(slot, field_name)
    return tuple(patches)
