"""Making disks from nothing: partition tables, empty volumes, and files through the usual file operations."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import NamedTuple

from fatview.disk.fat.boot_writer import new_boot_sector
from fatview.disk.fat.geometry import Geometry
from fatview.disk.fat.writer import new_slot
from fatview.disk.writer import VolumeWriter
from fatview.document import Document
from fatview.errors import FatviewError, reason
from fatview.learn.boot_programs import boot_sector_program, mbr_program
from fatview.storage.device import MemoryDevice
from fatview.storage.snapshot import Patch
from fatview.structures.boot import BOOT_CONTINUED, FSINFO
from fatview.structures.directory import LABEL
from fatview.structures.fat import end_mark, stored_bits
from fatview.structures.field import Record, blank, signed
from fatview.structures.mbr import BOOT_SIGNATURE, EBR, MBR, partition_entry

SECTOR_SIZE = 512
FORMATTED = datetime(2024, 5, 17, 9, 0)
_FLOPPY_SECTORS = 2880


class Slice(NamedTuple):
    type_code: int
    start_lba: int
    sectors: int


def _fitted(geometry: Geometry) -> Geometry:
    """With the smallest FAT that describes every cluster."""
    entries_per_sector = geometry.sector_size * 8 / stored_bits(geometry.value_bits)
    room = geometry.total_sectors - geometry.reserved_sectors - geometry.root_sectors
    estimate = int(room / (entries_per_sector * geometry.sectors_per_cluster + geometry.fat_count))
    geometry = geometry._replace(fat_sectors=max(1, estimate))
    while geometry.clusters < geometry.clusters_by_size:
        geometry = geometry._replace(fat_sectors=geometry.fat_sectors + 1)
    return geometry


class Builder:
    def __init__(self, sectors: int) -> None:
        self.document = Document(MemoryDevice(sectors * SECTOR_SIZE))

    def _put(self, *records: Record) -> None:
        for record in records:
            self.document.write(record.offset, record.data)

    def partition(self, primaries: list[Slice], logicals: tuple[Slice, ...] = (), ebr_gap_sectors: int = 63) -> None:
        """The first partition is the bootable one. Logical partitions go into the last primary."""
        mbr = signed(MBR, 0).with_values(boot_code=mbr_program().ljust(440, b"\0"), disk_signature=0xFA71E001)
        entries = [partition_entry(entry, *each) for entry, each in zip(mbr.parts(), primaries, strict=False)]
        self._put(mbr, entries[0].with_values(bootable="yes"), *entries[1:])
        for index, logical in enumerate(logicals):
            ebr_lba = logical.start_lba - ebr_gap_sectors
            ebr = signed(EBR, ebr_lba * SECTOR_SIZE)
            self._put(ebr, partition_entry(ebr.parts()[0], *logical, base_lba=ebr_lba))
            for following in logicals[index + 1 :][:1]:
                link = (0x05, following.start_lba - ebr_gap_sectors, following.sectors + ebr_gap_sectors)
                self._put(partition_entry(ebr.parts()[1], *link, base_lba=primaries[-1].start_lba))

    def format(self, start_lba: int, sectors: int, fat_type: int, sectors_per_cluster: int, label: str) -> None:
        is_fat32, is_floppy = fat_type == 32, (start_lba, sectors) == (0, _FLOPPY_SECTORS)
        root_entries = 0 if is_fat32 else 224 if fat_type == 12 else 512
        media, value_bits = 0xF0 if is_floppy else 0xF8, min(fat_type, 28)
        geometry = _fitted(
            Geometry(
                SECTOR_SIZE, sectors_per_cluster, 32 if is_fat32 else 1, 2, 0, root_entries, sectors, media, value_bits
            )
        )
        if is_fat32:
            geometry = geometry._replace(root_cluster=2, fsinfo_sector=1, backup_sector=6)
        offset = start_lba * SECTOR_SIZE
        boot = new_boot_sector(geometry, offset, label, zlib.crc32(f"{label} {start_lba}".encode()))
        code = boot.structure["boot_code"]
        program = boot_sector_program(code.offset, boot.structure["drive_number"].offset)
        boot = boot.with_values(boot_code=program.ljust(code.size, b"\0"))
        end = end_mark(value_bits)
        first_entries = [end & ~0xFF | media, end]
        if is_fat32:
            first_entries.append(end)
            fsinfo = signed(FSINFO, 0).with_values(free_clusters=geometry.clusters - 1, next_free=2)
            boot_record = boot.data + fsinfo.data + blank(BOOT_CONTINUED).with_values(signature=BOOT_SIGNATURE).data
            self.document.write(offset + 6 * SECTOR_SIZE, boot_record)
            self.document.write(offset, boot_record)
        self._put(boot)
        packed = sum(value << index * stored_bits(value_bits) for index, value in enumerate(first_entries))
        for copy in range(geometry.fat_count):
            fat_sector = geometry.reserved_sectors + copy * geometry.fat_sectors
            self.document.write(offset + fat_sector * SECTOR_SIZE, packed.to_bytes(12, "little"))
        volume = self.document.disk.volume_at(offset)
        if label and volume:
            with self.drafting(volume.id) as writer:
                slot = new_slot(boot.raw("label"), LABEL, FORMATTED)
                writer.write("", [Patch(writer.free_slots(volume.root, 1)[0], slot)])

    @contextmanager
    def drafting(self, volume_id: str) -> Iterator[VolumeWriter]:
        writer = self.document.disk.volume(volume_id).writer(spares_deleted=False)
        yield writer
        self.document.apply(writer.edit(""))

    def save(self, path: str) -> None:
        """As a sparse file. An existing file is never replaced."""
        try:
            with open(path, "xb") as image:
                image.truncate(self.document.size)
                for change in self.document.disk.changed_sectors():
                    image.seek(change.offset)
                    image.write(change.new)
        except FileExistsError:
            raise FatviewError(f"{path} already exists; choose another name") from None
        except OSError as error:
            raise FatviewError(f"cannot write {path}: {reason(error)}") from error
