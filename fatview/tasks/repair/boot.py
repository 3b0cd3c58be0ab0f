"""Repairs to the boot sector, its backup, FSInfo and the labels."""

import zlib
from collections.abc import Sequence
from datetime import datetime

from fatview.disk.disk import Disk
from fatview.disk.fat.boot_writer import geometry_values, new_boot_sector
from fatview.disk.fat.companions import boot_copies
from fatview.disk.fat.detect import Detected, resembles_boot_sector, usable_geometry
from fatview.disk.fat.evidence import weigh
from fatview.disk.fat.geometry import Geometry
from fatview.disk.fat.volume import FatVolume
from fatview.disk.fat.writer import FatWriter, new_slot
from fatview.disk.findings import Finding
from fatview.disk.model import field_patches
from fatview.errors import InputError
from fatview.progress import current_progress
from fatview.storage.snapshot import Patch
from fatview.structures.boot import BOOT_SECTOR_SIZE, FSINFO, MEDIA_NAMES, NO_LABEL, UNKNOWN_COUNT, jump_target
from fatview.structures.directory import LABEL
from fatview.structures.field import Record, signed
from fatview.structures.mbr import BOOT_SIGNATURE
from fatview.structures.names import ILLEGAL_IN_SHORT_NAME, label_fault
from fatview.tasks.check.geometry import find_mending

_USUAL_BACKUP_SECTOR = 6


def restore_from_backup(disk: Disk, finding: Finding) -> Sequence[Patch]:
    volume = FatWriter(disk.volume(finding.volume)).volume
    backup = volume.boot_offset or 0
    patches = [Patch(volume.offset, volume.read(backup, volume.sector_size))]
    if volume.geometry.fsinfo_sector == 1 and (fsinfo := volume.fsinfo) and fsinfo.problems():
        spare = volume.record(FSINFO, backup + volume.sector_size)
        patches += [Patch(fsinfo.offset, spare.data)] if spare.is_whole and not spare.problems() else []
    return patches


def rebuild(disk: Disk, finding: Finding) -> Sequence[Patch]:
    offset = finding.offset - (finding.offset - _start(disk, finding.volume)) % BOOT_SECTOR_SIZE
    mending = find_mending(disk, finding.volume, offset, current_progress)
    if mending is None:
        raise InputError("the FATs and directories no longer suggest another geometry")
    if mending.boot:
        return field_patches(mending.boot.with_values(**mending.wrong_values), *mending.wrong_values)
    return _new_boot_record(disk, offset, mending.geometry)


def _start(disk: Disk, id: str) -> int:
    holder = disk.partition(id) or disk.find_volume(id)
    return holder.offset if holder else disk.options.offset or 0


def _new_boot_record(disk: Disk, offset: int, geometry: Geometry) -> list[Patch]:
    size = geometry.sector_size
    if geometry.root_cluster is not None and geometry.reserved_sectors > _USUAL_BACKUP_SECTOR + 1:
        geometry = geometry._replace(fsinfo_sector=1, backup_sector=_USUAL_BACKUP_SECTOR)
    volume = FatVolume(disk.snapshot, "", offset, disk.size, disk.options.codepage, Detected(geometry, None, "", []))
    boot = new_boot_sector(geometry, offset, "", zlib.crc32(volume.fat.raw(0, 128)))
    if volume.label_record and not label_fault(volume.label_record.raw("name"), volume.codepage):
        boot = boot.with_values(label=volume.label_record.raw("name"))
    patches = [Patch(offset, boot.data)]
    if geometry.backup_sector:
        patches.append(Patch(offset + geometry.backup_sector * size, boot.data))
    if (fsinfo := volume.fsinfo) and fsinfo.problems():
        patches.append(
            Patch(fsinfo.offset, signed(FSINFO).with_values(free_clusters=UNKNOWN_COUNT, next_free=UNKNOWN_COUNT).data)
        )
    return patches


def write_guess(disk: Disk, finding: Finding) -> Sequence[Patch]:
    volume = FatWriter(disk.volume(finding.volume)).volume
    if finding.severity == "note":
        raise InputError("DOS 1 wrote no parameters; adding some would overwrite its boot code")
    boot = volume.boot_record(volume.offset)
    values = geometry_values(volume.geometry)
    if not resembles_boot_sector(boot.data) or not all(name in boot.structure for name in values):
        return _new_boot_record(disk, volume.offset, volume.geometry)
    return field_patches(boot.with_values(**values), *values)


def _set_in_copies(writer: FatWriter, why: str, **values: int | str | bytes) -> None:
    """In the boot sector and its backup."""
    for boot in boot_copies(writer.volume):
        if all(name in boot.structure for name in values):
            writer.write(why, field_patches(boot.with_values(**values), *values))


def _boot(writer: FatWriter) -> Record:
    return writer.volume.boot or writer.volume.boot_record(writer.volume.offset)


def set_usual_value(writer: FatWriter, finding: Finding) -> None:
    boot, volume = _boot(writer), writer.volume
    field, per_sector = boot.field_at(finding.offset), volume.sector_size // 32
    first_fat_byte = volume.fat.raw(0, 1)[:1]
    usual: dict[str, int | bytes] = {"version": 0, "fat_flags": 0, "fsinfo_sector": 0, "backup_boot_sector": 0}
    usual["media"] = first_fat_byte if first_fat_byte and first_fat_byte[0] in MEDIA_NAMES else 0xF8
    if volume.geometry.root_cluster is not None or boot("root_entries"):
        usual["root_entries"] = min(-(-volume.geometry.root_entries // per_sector) * per_sector, 0xFFFF)
    if jump_target(boot.data) is not None:
        usual["signature"] = BOOT_SIGNATURE
    if field and field.name == "total_sectors_16" and boot(field):
        _set_in_copies(writer, "The 16-bit total counts, so the other is cleared.", total_sectors_32=0)
    elif field and field.name in usual:
        _set_in_copies(writer, f"{field.name} gets its usual value.", **{field.name: usual[field.name]})
    else:
        raise InputError("fatview cannot tell what the value should be")


def set_hidden_sectors(writer: FatWriter, finding: Finding) -> None:
    _set_in_copies(writer, "hidden_sectors is the partition's start.", hidden_sectors=finding.expected_number)


def set_media_entry(writer: FatWriter, finding: Finding) -> None:
    writer.set_fat("FAT entry 0 repeats the media byte.", [(0, [finding.expected_number])])


def mark_clean(writer: FatWriter, finding: Finding) -> None:
    boot, table = _boot(writer), writer.volume.fat
    if finding.offset < table.offsets[0]:
        _set_in_copies(writer, "The dirty flag is cleared.", state=boot("state") & ~1)
    else:
        writer.set_fat("FAT entry 1 says clean again.", [(1, [(table.value(1) or 0) | 3 << table.value_bits - 2])])


def sign_fsinfo(writer: FatWriter, finding: Finding) -> None:
    if fsinfo := writer.volume.fsinfo:
        if fsinfo.offset in (writer.volume.backup_offset, writer.volume.offset) or (
            len(fsinfo.problems()) > 1 and any(fsinfo.data) and writer.volume.geometry.fsinfo_sector != 1
        ):
            raise InputError("that sector holds something other than FSInfo; fsinfo_sector may be what is wrong")
        names = [field.name for field, _ in fsinfo.problems()]
        writer.write("FSInfo gets its signatures.", field_patches(signed(FSINFO, fsinfo.offset), *names))


def set_free_count(writer: FatWriter, finding: Finding) -> None:
    fsinfo = writer.volume.fsinfo
    if not fsinfo or fsinfo.problems():
        raise InputError("FSInfo has no valid signatures")
    writer.write(
        "FSInfo gets the true count.",
        field_patches(fsinfo.with_values(free_clusters=finding.expected_number), "free_clusters"),
    )


def copy_to_backup(writer: FatWriter, finding: Finding) -> None:
    volume = writer.volume
    if volume.geometry.backup_sector == volume.geometry.fsinfo_sector:
        raise InputError("backup_boot_sector names the sector of FSInfo")
    room, backup = volume.size, usable_geometry(volume.read(volume.backup_offset or 0, BOOT_SECTOR_SIZE), volume.size)
    if backup and backup.value_bits == volume.geometry.value_bits:
        theirs, ours = (weigh(volume.snapshot, volume.offset, room, each) for each in (backup, volume.geometry))
        if theirs.proofs > ours.proofs:
            raise InputError("the backup fits the directories better than the boot sector does, so it is kept")
    writer.write("The backup becomes a copy again.", [Patch(volume.backup_offset or 0, _boot(writer).data)])


def clean_label(writer: FatWriter, finding: Finding) -> None:
    label = "".join(
        "_" if char < " " or char in ILLEGAL_IN_SHORT_NAME else char for char in writer.volume.label.strip()
    )
    if label:
        writer.set_fields(
            "The label is made legal.", finding.offset, name=label.encode(writer.volume.codepage, "ignore").ljust(11)
        )
    else:
        writer.mark_deleted("A blank label is no label.", [finding.offset])


def match_labels(writer: FatWriter, finding: Finding) -> None:
    volume, raw = writer.volume, _boot(writer).raw("label")
    if volume.label_record:
        name = volume.label_record.raw("name")
        _set_in_copies(writer, "The root's label counts.", label=b"\xe5" + name[1:] if name[0] == 0x05 else name)
    elif label_fault(raw, volume.codepage):
        _set_in_copies(writer, "There is no label.", label=NO_LABEL)
    else:
        slot = new_slot(b"\x05" + raw[1:] if raw[0] == 0xE5 else raw, LABEL, datetime.now())
        writer.write_entry("The root directory gets the label too.", writer.free_slots(volume.root, 1), [slot])
