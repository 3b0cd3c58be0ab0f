"""Checking what describes the volume as a whole: the boot regions, the system files and the label."""

from collections.abc import Iterator

from fatview.disk.exfat.check.positions import first_cluster_offset, size_offset
from fatview.disk.exfat.detect import checksum_sector, has_good_checksum
from fatview.disk.exfat.listing import SYSTEM_NAMES
from fatview.disk.exfat.system_files import SystemFiles
from fatview.disk.exfat.volume import ExfatVolume
from fatview.disk.findings import Cause, Finding, Worded
from fatview.structures.exfat import (
    EXFAT_BOOT,
    EXTENDED_BOOT_SECTORS,
    EXTENDED_BOOT_SIGNATURE,
    FIRST_FAT_ENTRIES,
    KNOWN_REVISION,
    MEDIA_FAILURE,
    SUMMED_SECTORS,
    VOLATILE_FIELDS,
    VOLUME_DIRTY,
    has_known_major_revision,
    revision_text,
    rotating_sum,
)
from fatview.structures.exfat_directory import BITMAP, UPCASE
from fatview.structures.field import Record
from fatview.units import ceil_div

_MEDIA_TYPE_BITS = 0xFF
_CHECKSUM_SIZE = 4


def check_boot_regions(volume: ExfatVolume) -> Iterator[Finding]:
    boot = volume.record(EXFAT_BOOT, volume.boot_offset)
    for field, problem in boot.problems():
        yield Finding("boot-value", boot.offset_of(field), field=field.name, details={"problem": problem})
    yield from _check_revision(boot)
    if boot.offset != volume.offset:
        return  # Opening it from the backup has a finding of its own.
    if boot("volume_flags") & VOLUME_DIRTY:
        yield Finding("volume-dirty", boot.offset_of("volume_flags"), field="volume_flags")
    if boot("volume_flags") & MEDIA_FAILURE:
        yield Finding("media-failure", boot.offset_of("volume_flags"), field="volume_flags")
    if has_good_checksum(volume.snapshot, boot.offset, volume.sector_size):
        yield from _check_extended_signatures(volume)
        yield from _check_backup(volume, boot)
    else:
        yield _wrong_boot_checksum(volume)


def _check_revision(boot: Record) -> Iterator[Finding]:
    """Section 3.1.12."""
    if boot("version") != KNOWN_REVISION:
        yield Finding(
            "exfat-revision",
            boot.offset_of("version"),
            is_mild=has_known_major_revision(boot),
            field="version",
            expected=Worded(KNOWN_REVISION, revision_text(KNOWN_REVISION)),
            found=Worded(boot("version"), revision_text(boot("version"))),
        )


def _check_extended_signatures(volume: ExfatVolume) -> Iterator[Finding]:
    size = len(EXTENDED_BOOT_SIGNATURE)
    for sector in EXTENDED_BOOT_SECTORS:
        offset = volume.offset + (sector + 1) * volume.sector_size - size
        stored = volume.read(offset, size)
        if stored != EXTENDED_BOOT_SIGNATURE:
            found = Worded(stored, stored.hex(" ").upper())
            yield Finding("extended-signature", offset, field="signature", found=found, details={"sector": sector})
            return


def check_first_fat_entry(volume: ExfatVolume) -> Iterator[Finding]:
    """It holds a media type, and FFh in its other bytes (section 4.1.1)."""
    stored = volume.fat.value(0)
    usual = FIRST_FAT_ENTRIES[0]
    if stored is not None and stored | _MEDIA_TYPE_BITS != usual | _MEDIA_TYPE_BITS:
        yield Finding("fat-media", volume.fat.offsets[0], cause=Cause.FIXED_VALUE, expected=usual, found=stored)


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
    system_files = SystemFiles(volume)
    for entry_type, name in SYSTEM_NAMES.items():
        entry = volume.system_entry(entry_type)
        details = {"system_file": name.lower()}
        if entry is None:
            yield Finding("system-file", first_cluster_offset(volume, volume.root), details=details)
        elif entry_type == BITMAP and entry.size < ceil_div(volume.clusters, 8):
            yield Finding("system-file", size_offset(entry), cause=Cause.TOO_SHORT, clusters=volume.clusters)
        elif system_files.is_misplaced(entry_type):
            yield Finding("system-file", first_cluster_offset(volume, entry), cause=Cause.MISPLACED, details=details)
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
    labels = [entry for entry in volume.cluster_map().listings[0].entries if entry.kind == "label"]
    for stray in labels[1:]:
        yield Finding("stray-label", stray.offset, entry_offsets=stray.entry_offsets, path=stray.path)
    for label in labels[:1]:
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
