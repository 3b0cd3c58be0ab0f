"""Repairs to the boot sector's lesser fields, its backup, FSInfo and the labels."""

from fatview.disk import clock
from fatview.disk.fat.companions import boot_copies
from fatview.disk.fat.detect import usable_geometry
from fatview.disk.fat.evidence import weigh
from fatview.disk.fat.repair.fat_merge import has_end_mark_in_entry_1
from fatview.disk.fat.repair.remedies import REMEDIES
from fatview.disk.fat.spelling import new_slot
from fatview.disk.fat.volume import FatVolume
from fatview.disk.fat.writer import FatWriter
from fatview.disk.findings import Finding
from fatview.disk.model import field_patches
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.boot import BOOT_SECTOR_SIZE, FSINFO, MEDIA_NAMES, NO_LABEL, jump_target
from fatview.structures.directory import LABEL, SLOT_SIZE
from fatview.structures.field import Record, signed
from fatview.structures.mbr import BOOT_SIGNATURE
from fatview.structures.names import DELETED_MARK, E5_STAND_IN, ILLEGAL_IN_SHORT_NAME, SHORT_NAME_SIZE, label_fault
from fatview.units import round_up

_FIXED_DISK_MEDIA = 0xF8
_MOST_ROOT_ENTRIES = 0xFFFF
_DIRTY_BIT = 0x01


def _set_in_copies(writer: FatWriter, why: str, **values: int | str | bytes) -> None:
    """In the boot sector and its backup."""
    for boot in boot_copies(writer.volume):
        if all(name in boot.structure for name in values):
            writer.write(why, field_patches(boot.with_values(**values), *values))


def _boot(volume: FatVolume) -> Record:
    return volume.boot or volume.boot_record(volume.offset)


def _usual_values(volume: FatVolume) -> dict[str, int | bytes]:
    boot = _boot(volume)
    usual: dict[str, int | bytes] = {"version": 0, "fat_flags": 0, "fsinfo_sector": 0, "backup_boot_sector": 0}
    media_in_fat = volume.fat.raw(0, 1)[:1]
    usual["media"] = media_in_fat if media_in_fat and media_in_fat[0] in MEDIA_NAMES else _FIXED_DISK_MEDIA
    if volume.geometry.root_cluster is not None or boot("root_entries"):
        whole_sectors = round_up(volume.geometry.root_entries, volume.sector_size // SLOT_SIZE)
        usual["root_entries"] = min(whole_sectors, _MOST_ROOT_ENTRIES)
    if jump_target(boot.data) is not None:
        usual["signature"] = BOOT_SIGNATURE
    return usual


@REMEDIES.for_each("boot-field", "boot-signature")
def set_usual_value(writer: FatWriter, finding: Finding) -> None:
    boot = _boot(writer.volume)
    field = boot.field_at(finding.offset)
    usual = _usual_values(writer.volume)
    if field and field.name == "total_sectors_16" and boot(field):
        _set_in_copies(writer, "The 16-bit total counts, so the other is cleared.", total_sectors_32=0)
    elif field and field.name in usual:
        _set_in_copies(writer, f"{field.name} gets its usual value.", **{field.name: usual[field.name]})
    else:
        raise InputError("fatview cannot tell what the value should be")


@REMEDIES.for_each("hidden-sectors")
def set_hidden_sectors(writer: FatWriter, finding: Finding) -> None:
    _set_in_copies(writer, "hidden_sectors is the partition's start.", hidden_sectors=finding.expected_number)


@REMEDIES.for_each("fat-media")
def set_first_entries(writer: FatWriter, finding: Finding) -> None:
    """What wiped entry 0 has mostly wiped entry 1 as well, which on FAT12 has no finding of its own."""
    fat = writer.volume.fat
    writer.set_fat("FAT entry 0 repeats the media byte.", [(0, [finding.expected_number])])
    if not has_end_mark_in_entry_1(fat):
        writer.set_fat("FAT entry 1 holds an end mark.", [(1, [fat.end_mark])])


@REMEDIES.for_each("dirty")
def mark_clean(writer: FatWriter, finding: Finding) -> None:
    fat = writer.volume.fat
    if finding.offset < fat.offsets[0]:
        _set_in_copies(writer, "The dirty flag is cleared.", state=_boot(writer.volume)("state") & ~_DIRTY_BIT)
    else:
        writer.set_fat("FAT entry 1 says clean again.", [(1, [fat.end_mark])])


@REMEDIES.for_each("fsinfo-signature")
def sign_fsinfo(writer: FatWriter, finding: Finding) -> None:
    volume = writer.volume
    if fsinfo := volume.fsinfo:
        names = [field.name for field, _ in fsinfo.problems()]
        is_other_data = len(names) > 1 and any(fsinfo.data) and volume.geometry.fsinfo_sector != 1
        if is_other_data or fsinfo.offset in (volume.backup_offset, volume.offset):
            raise InputError("that sector holds something other than FSInfo; fsinfo_sector may be what is wrong")
        writer.write("FSInfo gets its signatures.", field_patches(signed(FSINFO, fsinfo.offset), *names))


@REMEDIES.for_each("free-count")
def set_free_count(writer: FatWriter, finding: Finding) -> None:
    fsinfo = writer.volume.fsinfo
    if not fsinfo or fsinfo.problems():
        raise InputError("FSInfo has no valid signatures")
    counted = fsinfo.with_values(free_clusters=finding.expected_number)
    writer.write("FSInfo gets the true count.", field_patches(counted, "free_clusters"))


@REMEDIES.for_each("backup-differs")
def copy_to_backup(writer: FatWriter, finding: Finding) -> None:
    volume = writer.volume
    backup_offset = volume.backup_offset or 0
    if volume.geometry.backup_sector == volume.geometry.fsinfo_sector:
        raise InputError("backup_boot_sector names the sector of FSInfo")
    backup = usable_geometry(volume.read(backup_offset, BOOT_SECTOR_SIZE), volume.size)
    if backup and backup.value_bits == volume.geometry.value_bits:
        theirs = weigh(volume.snapshot, volume.offset, volume.size, backup)
        ours = weigh(volume.snapshot, volume.offset, volume.size, volume.geometry)
        if theirs.proofs > ours.proofs:
            raise InputError("the backup fits the directories better than the boot sector does, so it is kept")
    writer.write("The backup becomes a copy again.", [Patch(backup_offset, _boot(volume).data)])


@REMEDIES.for_each("bad-label")
def clean_label(writer: FatWriter, finding: Finding) -> None:
    volume = writer.volume
    label = "".join("_" if char < " " or char in ILLEGAL_IN_SHORT_NAME else char for char in volume.label.strip())
    if label:
        raw = label.encode(volume.codepage, "ignore").ljust(SHORT_NAME_SIZE)
        writer.set_fields("The label is made legal.", finding.offset, name=raw)
    else:
        writer.mark_deleted("A blank label is no label.", [finding.offset])


@REMEDIES.for_each("label-differs")
def match_labels(writer: FatWriter, finding: Finding) -> None:
    """A first byte of E5 is stored as 05 in a directory, and as it is in the boot sector."""
    volume = writer.volume
    in_boot = _boot(volume).raw("label")
    if volume.label_record:
        in_root = volume.label_record.raw("name")
        label = bytes([DELETED_MARK]) + in_root[1:] if in_root[0] == E5_STAND_IN else in_root
        _set_in_copies(writer, "The root's label counts.", label=label)
    elif label_fault(in_boot, volume.codepage):
        _set_in_copies(writer, "There is no label.", label=NO_LABEL)
    else:
        name = bytes([E5_STAND_IN]) + in_boot[1:] if in_boot[0] == DELETED_MARK else in_boot
        slot = new_slot(name, LABEL, clock.now())
        writer.write_entry("The root directory gets the label too.", writer.free_slots(volume.root, 1), [slot])
