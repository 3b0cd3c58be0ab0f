"""Checking what describes the volume as a whole: the boot regions, the system files and the label."""

from collections.abc import Iterator

from fatview.disk.exfat.check.positions import first_cluster_offset, size_offset
from fatview.disk.exfat.detect import checksum_sector, has_good_checksum
from fatview.disk.exfat.listing import SYSTEM_NAMES
from fatview.disk.exfat.volume import ExfatVolume
from fatview.disk.findings import Cause, Finding, Worded
from fatview.structures.exfat import EXFAT_BOOT, SUMMED_SECTORS, VOLATILE_FIELDS, rotating_sum
from fatview.structures.exfat_directory import BITMAP, UPCASE
from fatview.structures.field import Record
from fatview.units import ceil_div

# Section 3.1.13.2.
_VOLUME_DIRTY = 0x02
_CHECKSUM_SIZE = 4


def check_boot_regions(volume: ExfatVolume) -> Iterator[Finding]:
    boot = volume.record(EXFAT_BOOT, volume.boot_offset)
    for field, problem in boot.problems():
        yield Finding("boot-value", boot.offset_of(field), field=field.name, details={"problem": problem})
    if boot.offset != volume.offset:
        return  # Opening it from the backup has a finding of its own.
    if boot("volume_flags") & _VOLUME_DIRTY:
        yield Finding("volume-dirty", boot.offset_of("volume_flags"), field="volume_flags")
    if has_good_checksum(volume.snapshot, boot.offset, volume.sector_size):
        yield from _check_backup(volume, boot)
    else:
        yield _wrong_boot_checksum(volume)


def _wrong_boot_checksum(volume: ExfatVolume) -> Finding:
    offset = volume.offset + SUMMED_SECTORS * volume.sector_size
    right = checksum_sector(volume.snapshot, volume.offset, volume.sector_size)[:_CHECKSUM_SIZE]
    # Fewer bytes, or none, where the image ends early.
    stored = volume.read(offset, _CHECKSUM_SIZE)
    return Finding(
        "boot-checksum",
        min(offset, volume.snapshot.size - 1),
        expected=int.from_bytes(right, "little"),
        found=Worded(stored, f"0x{stored[::-1].hex().upper()}"),
    )


def _check_backup(volume: ExfatVolume, boot: Record) -> Iterator[Finding]:
    backup = volume.record(EXFAT_BOOT, volume.backup_offset)
    offset = min(backup.offset, volume.snapshot.size - 1)
    # The backup's flags are stale by design (section 3.1.13).
    lasting_fields = [field for field in boot.fields if field.name not in VOLATILE_FIELDS]
    if any(boot.raw(field) != backup.raw(field) for field in lasting_fields):
        yield Finding("backup-region", offset)
    elif not has_good_checksum(volume.snapshot, backup.offset, volume.sector_size):
        yield Finding("backup-region", offset, cause=Cause.WRONG_CHECKSUM)


def check_system_files(volume: ExfatVolume) -> Iterator[Finding]:
    for entry_type in (BITMAP, UPCASE):
        if volume.system_entry(entry_type) is None:
            offset = first_cluster_offset(volume, volume.root)
            yield Finding("system-file", offset, details={"system_file": SYSTEM_NAMES[entry_type].lower()})
    bitmap = volume.system_entry(BITMAP)
    if bitmap and bitmap.size < ceil_div(volume.clusters, 8):
        yield Finding("system-file", size_offset(bitmap), cause=Cause.TOO_SHORT, clusters=volume.clusters)
    if upcase := volume.system_entry(UPCASE):
        record = volume.decoder.slot_record(upcase.offset)
        # Section 7.2.2.
        right = rotating_sum(volume.upcase_data, 32)
        if record("table_checksum") != right:
            yield Finding(
                "upcase-checksum",
                record.offset_of("table_checksum"),
                field="table_checksum",
                expected=right,
                found=record("table_checksum"),
            )


def check_label(volume: ExfatVolume) -> Iterator[Finding]:
    labels = [entry for entry in volume.tree.listing(volume.root).entries if entry.kind == "label"]
    for label in labels:
        record = volume.decoder.slot_record(label.offset)
        for field, problem in record.problems():
            yield Finding(
                "entry-field",
                record.offset_of(field),
                cause=Cause.LABEL,
                is_mild=True,
                field=field.name,
                details={"problem": problem},
            )
