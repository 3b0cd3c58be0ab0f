"""Checking the boot sector, its backup, FSInfo, the labels and the dirty flags."""

from collections.abc import Iterator

from fatview.disk.cluster_map import State
from fatview.disk.fat.cluster_map import FatClusterMap
from fatview.disk.fat.volume import FatVolume
from fatview.disk.model import Finding, Severity
from fatview.structures.boot import NO_LABEL, UNKNOWN_COUNT, jump_target
from fatview.structures.field import Record
from fatview.structures.names import label_fault


def check_boot_region(volume: FatVolume, cluster_map: FatClusterMap) -> Iterator[Finding]:
    yield from _first_entries(volume)
    yield from _fsinfo(volume, cluster_map)
    boot = volume.boot
    if boot is None or not boot.is_whole:
        return
    for field, problem in boot.problems():
        # Only a PC's boot sector needs the signature.
        is_foreign = field.name == "signature" and jump_target(boot.data) is None
        code = "boot-signature" if field.name == "signature" else "boot-field"
        yield Finding(
            code,
            "note" if is_foreign else "warning",
            boot.offset_of(field),
            f"{field.name} {problem}",
            found=boot.text(field)[:40],
        )
    if "state" in boot.structure and boot("state") & 1:
        message = "the boot sector's dirty flag is set: the volume was not unmounted cleanly"
        yield Finding("dirty", "warning", boot.offset_of("state"), message, "clean", "dirty")
    yield from _backup(volume, boot)
    yield from _labels(volume, boot)


def _first_entries(volume: FatVolume) -> Iterator[Finding]:
    first, second = volume.decoder.fat_record(0), volume.decoder.fat_record(1)
    if not second.is_whole:
        return
    expected = volume.fat.end_mark & ~0xFF | volume.geometry.media
    if first("media") != expected and volume.geometry.media >= 0xF0:
        message = f"FAT entry 0 is {first.text('media')}, but the media byte calls for 0x{expected:X}"
        yield Finding("fat-media", "warning", first.offset, message, f"0x{expected:X}", first.text("media"))
    if "clean" in second.structure:
        for name, words in (("clean", "was not unmounted cleanly"), ("no_errors", "met a read or write error")):
            if not second(name):
                yield Finding(
                    "dirty", "warning", second.offset, f"FAT entry 1 says that the volume {words}", name, f"not {name}"
                )


def _fsinfo(volume: FatVolume, cluster_map: FatClusterMap) -> Iterator[Finding]:
    fsinfo = volume.fsinfo
    if fsinfo is None:
        return
    for field, problem in fsinfo.problems():
        yield Finding("fsinfo-signature", "warning", fsinfo.offset_of(field), f"FSInfo's {field.name} {problem}")
    free, stated = volume.clusters - cluster_map.used_clusters, fsinfo("free_clusters")
    if stated != free and not cluster_map.total(State.UNKNOWN):
        found = fsinfo.meaning("free_clusters")
        message = f"FSInfo's count of free clusters is {found}, but the FAT has {free:,}"
        severity: Severity = "note" if stated == UNKNOWN_COUNT else "warning"
        yield Finding("free-count", severity, fsinfo.offset_of("free_clusters"), message, f"{free:,}", found)


def _backup(volume: FatVolume, boot: Record) -> Iterator[Finding]:
    if "backup_boot_sector" not in boot.structure or boot.offset != volume.offset:
        return
    if volume.backup_offset is None:
        yield Finding("no-backup-boot", "note", boot.offset_of("backup_boot_sector"), "the boot sector has no backup")
        return
    backup = volume.record(boot.structure, volume.backup_offset)
    differing = [field for field in backup.fields if boot.raw(field) != backup.raw(field)]
    # Systems set the dirty flag in the boot sector alone, and that has a finding of its own.
    if differing and not ([field.name for field in differing] == ["state"] and boot("state") & 1):
        names = ", ".join(field.name for field in differing[:4]) + (", …" if differing[4:] else "")
        expected, found = (each.meaning(differing[0]) for each in (boot, backup))
        message = f"the backup boot sector differs from the boot sector in {names}"
        yield Finding("backup-differs", "warning", backup.offset_of(differing[0]), message, expected, found)


def _labels(volume: FatVolume, boot: Record) -> Iterator[Finding]:
    root = volume.label_record
    if root and (fault := label_fault(root.raw("name"), volume.codepage)):
        yield Finding(
            "bad-label", "warning", root.offset, f"the label in the root directory {fault}", found=volume.label
        )
    elif "label" in boot.structure:
        in_boot, in_root = str(boot.value("label")), volume.label if root else NO_LABEL
        if in_boot != in_root:
            said = f"'{in_root}'" if root else "none"
            message = f"the boot sector has the label '{in_boot}', but the root directory, which counts, has {said}"
            yield Finding("label-differs", "note", boot.offset_of("label"), message, in_root, in_boot)
