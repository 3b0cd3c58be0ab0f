"""Checking the boot sector, its backup, FSInfo, the labels and the dirty flags."""

from collections.abc import Iterator

from fatview.disk.cluster_map import State
from fatview.disk.directory_problem import Obstacle
from fatview.disk.fat.cluster_map import FatClusterMap
from fatview.disk.fat.volume import FatVolume
from fatview.disk.findings import Cause, Finding, Worded
from fatview.structures.boot import NO_LABEL, UNKNOWN_COUNT, jump_target
from fatview.structures.field import Record
from fatview.structures.names import label_fault

_DIRTY_FLAG = 0x01
# A lower one is itself invalid, and so no measure for FAT entry 0.
_LOWEST_MEDIA_BYTE = 0xF0
_LARGEST_HIDDEN_SECTORS = 0xFFFFFFFF
# So that the message stays one line when the whole backup is gone.
_MOST_FIELDS_NAMED = 4


def check_boot_region(volume: FatVolume, cluster_map: FatClusterMap) -> Iterator[Finding]:
    yield from _check_reserved_fat_entries(volume)
    yield from _check_fsinfo(volume, cluster_map)
    boot = volume.boot
    if boot is None or not boot.is_whole:
        return
    yield from _check_fields(boot)
    if _is_dirty(boot):
        yield Finding("dirty", boot.offset_of("state"), field="state")
    yield from _check_backup(volume, boot)
    yield from _check_labels(volume, boot)


def check_hidden_sectors(volume: FatVolume, lba_from_ebr: int | None) -> Iterator[Finding]:
    boot = volume.boot
    if boot is None or "hidden_sectors" not in boot.structure:
        return
    lba = volume.offset // volume.sector_size
    stated = boot("hidden_sectors")
    # DOS counts a logical partition's from its EBR.
    if stated not in (lba, lba_from_ebr) and lba <= _LARGEST_HIDDEN_SECTORS:
        yield Finding(
            "hidden-sectors",
            boot.offset_of("hidden_sectors"),
            is_mild=not stated,
            volume=volume.id,
            field="hidden_sectors",
            expected=lba,
            found=stated,
        )


def _is_dirty(boot: Record) -> bool:
    return "state" in boot.structure and bool(boot("state") & _DIRTY_FLAG)


def _check_fields(boot: Record) -> Iterator[Finding]:
    for field, problem in boot.problems():
        is_signature = field.name == "signature"
        yield Finding(
            "boot-signature" if is_signature else "boot-field",
            boot.offset_of(field),
            # Only a PC's boot sector needs the signature.
            is_mild=is_signature and jump_target(boot.data) is None,
            field=field.name,
            found=Worded(boot.raw(field), boot.text(field)),
            details={"problem": problem},
        )


def _check_reserved_fat_entries(volume: FatVolume) -> Iterator[Finding]:
    """Entry 0 is the media byte with all higher bits set. Entry 1 has two flags, except on FAT12.

    FAT specification, section 4.2.
    """
    media_entry = volume.decoder.fat_record(0)
    flags_entry = volume.decoder.fat_record(1)
    if not flags_entry.is_whole:
        return
    expected = volume.fat.end_mark & ~0xFF | volume.geometry.media
    if media_entry("media") != expected and volume.geometry.media >= _LOWEST_MEDIA_BYTE:
        found = Worded(media_entry("media"), media_entry.text("media"))
        yield Finding("fat-media", media_entry.offset, field="media", expected=expected, found=found)
    for flag, cause in (("clean", Cause.FAT_NOT_CLEAN), ("no_errors", Cause.FAT_HAD_ERRORS)):
        if flag in flags_entry.structure and not flags_entry(flag):
            yield Finding("dirty", flags_entry.offset, cause=cause, field=flag)


def _check_fsinfo(volume: FatVolume, cluster_map: FatClusterMap) -> Iterator[Finding]:
    fsinfo = volume.fsinfo
    if fsinfo is None:
        return
    for field, problem in fsinfo.problems():
        yield Finding("fsinfo-signature", fsinfo.offset_of(field), field=field.name, details={"problem": problem})
    free = volume.clusters - cluster_map.used_clusters
    stated = fsinfo("free_clusters")
    is_fat_whole = not cluster_map.total(State.UNKNOWN)
    if stated != free and is_fat_whole:
        yield Finding(
            "free-count",
            fsinfo.offset_of("free_clusters"),
            is_mild=stated == UNKNOWN_COUNT,
            field="free_clusters",
            expected=free,
            found=Worded(stated, fsinfo.meaning("free_clusters")),
        )


def _check_backup(volume: FatVolume, boot: Record) -> Iterator[Finding]:
    if "backup_boot_sector" not in boot.structure or boot.offset != volume.offset:
        return
    if volume.backup_offset is None:
        yield Finding("no-backup-boot", boot.offset_of("backup_boot_sector"), field="backup_boot_sector")
        return
    backup = volume.record(boot.structure, volume.backup_offset)
    differing = [field for field in backup.fields if boot.raw(field) != backup.raw(field)]
    names = [field.name for field in differing]
    # Systems set the dirty flag in the boot sector alone, and that has a finding of its own.
    if not differing or (names == ["state"] and _is_dirty(boot)):
        return
    if len(names) > _MOST_FIELDS_NAMED:
        names[_MOST_FIELDS_NAMED:] = ["…"]
    first = differing[0]
    yield Finding(
        "backup-differs",
        backup.offset_of(first),
        field=first.name,
        expected=Worded(boot.raw(first), boot.meaning(first)),
        found=Worded(backup.raw(first), backup.meaning(first)),
        details={"fields": ", ".join(names)},
    )


def _has_unreadable_root(volume: FatVolume) -> bool:
    problem = volume.tree.read_slots(*volume.tree.directory_extents(volume.root)).problem
    return problem is not None and problem.obstacle is Obstacle.UNREADABLE


def _check_labels(volume: FatVolume, boot: Record) -> Iterator[Finding]:
    root_label = volume.label_record
    if root_label and (problem := label_fault(root_label.raw("name"), volume.codepage)):
        yield Finding("bad-label", root_label.offset, field="name", found=volume.label, details={"problem": problem})
    elif "label" in boot.structure and (root_label or not _has_unreadable_root(volume)):
        in_boot = str(boot.value("label"))
        in_root = volume.label if root_label else NO_LABEL
        if in_boot != in_root:
            yield Finding(
                "label-differs",
                boot.offset_of("label"),
                cause=None if root_label else Cause.NO_ROOT_LABEL,
                field="label",
                expected=in_root,
                found=in_boot,
            )
