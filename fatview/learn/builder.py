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
from fatview.structures.fat import FIRST_CLUSTER, end_mark, stored_bits
from fatview.structures.field import Record, blank, signed
from fatview.structures.mbr import BOOT_SIGNATURE, EBR, MBR, partition_entry
from fatview.units import ceil_div

SECTOR_SIZE = 512
FORMATTED = datetime(2024, 5, 17, 9, 0)
FLOPPY_SECTORS = 2880
_DISK_SIGNATURE = 0xFA71E001
_EXTENDED_TYPE = 0x05
_FLOPPY_MEDIA = 0xF0
_FIXED_DISK_MEDIA = 0xF8
# The usual values, by FAT type. FAT specification, sections 3.1 and 3.3.
_ROOT_ENTRIES = {12: 224, 16: 512, 32: 0}
_RESERVED_SECTORS = {12: 1, 16: 1, 32: 32}
_VALUE_BITS = {12: 12, 16: 16, 32: 28}
_FSINFO_SECTOR = 1
_BACKUP_SECTOR = 6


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


def _usual_geometry(sectors: int, fat_type: int, sectors_per_cluster: int, is_floppy: bool) -> Geometry:
    geometry = Geometry(
        sector_size=SECTOR_SIZE,
        sectors_per_cluster=sectors_per_cluster,
        reserved_sectors=_RESERVED_SECTORS[fat_type],
        fat_count=2,
        fat_sectors=0,
        root_entries=_ROOT_ENTRIES[fat_type],
        total_sectors=sectors,
        media=_FLOPPY_MEDIA if is_floppy else _FIXED_DISK_MEDIA,
        value_bits=_VALUE_BITS[fat_type],
    )
    if fat_type == 32:
        geometry = geometry._replace(
            root_cluster=FIRST_CLUSTER, fsinfo_sector=_FSINFO_SECTOR, backup_sector=_BACKUP_SECTOR
        )
    return _fitted(geometry)


def _with_code(record: Record, program: bytes) -> Record:
    return record.with_values(boot_code=program.ljust(record.structure["boot_code"].size, b"\0"))


def _boot_sector(geometry: Geometry, start_lba: int, label: str) -> Record:
    serial = zlib.crc32(f"{label} {start_lba}".encode())
    boot = new_boot_sector(geometry, start_lba * SECTOR_SIZE, label, serial)
    program = boot_sector_program(boot.structure["boot_code"].offset, boot.structure["drive_number"].offset)
    return _with_code(boot, program)


def _fat32_boot_record(boot: Record, geometry: Geometry) -> bytes:
    """The three sectors. The root directory has taken one cluster."""
    fsinfo = signed(FSINFO, 0).with_values(free_clusters=geometry.clusters - 1, next_free=FIRST_CLUSTER)
    return boot.data + fsinfo.data + blank(BOOT_CONTINUED).with_values(signature=BOOT_SIGNATURE).data


def _first_fat_entries(geometry: Geometry) -> bytes:
    """The two reserved ones (FAT specification, section 4.2), and on FAT32 the root directory's."""
    end = end_mark(geometry.value_bits)
    values = [end & ~0xFF | geometry.media, end]
    if geometry.root_cluster:
        values.append(end)
    bits = stored_bits(geometry.value_bits)
    packed = sum(value << index * bits for index, value in enumerate(values))
    return packed.to_bytes(ceil_div(len(values) * bits, 8), "little")


class Builder:
    def __init__(self, sectors: int) -> None:
        self.document = Document(MemoryDevice(sectors * SECTOR_SIZE))

    def _put(self, *records: Record) -> None:
        for record in records:
            self.document.write(record.offset, record.data)

    def partition(self, primaries: list[Slice], logicals: tuple[Slice, ...] = (), ebr_gap_sectors: int = 63) -> None:
        """The first partition is the bootable one. Logical partitions go into the last primary."""
        mbr = _with_code(signed(MBR, 0), mbr_program()).with_values(disk_signature=_DISK_SIGNATURE)
        entries = [partition_entry(entry, *primary) for entry, primary in zip(mbr.parts(), primaries, strict=False)]
        self._put(mbr, entries[0].with_values(bootable="yes"), *entries[1:])
        for logical, following in zip(logicals, (*logicals[1:], None), strict=False):
            ebr_lba = logical.start_lba - ebr_gap_sectors
            ebr = signed(EBR, ebr_lba * SECTOR_SIZE)
            own_entry, link_entry, *_ = ebr.parts()
            self._put(ebr, partition_entry(own_entry, *logical, base_lba=ebr_lba))
            if following:
                link = Slice(_EXTENDED_TYPE, following.start_lba - ebr_gap_sectors, following.sectors + ebr_gap_sectors)
                self._put(partition_entry(link_entry, *link, base_lba=primaries[-1].start_lba))

    def format(self, start_lba: int, sectors: int, fat_type: int, sectors_per_cluster: int, label: str) -> None:
        is_floppy = start_lba == 0 and sectors == FLOPPY_SECTORS
        geometry = _usual_geometry(sectors, fat_type, sectors_per_cluster, is_floppy)
        offset = start_lba * SECTOR_SIZE
        boot = _boot_sector(geometry, start_lba, label)
        if geometry.backup_sector:
            boot_record = _fat32_boot_record(boot, geometry)
            self.document.write(offset + geometry.backup_sector * SECTOR_SIZE, boot_record)
            self.document.write(offset, boot_record)
        else:
            self._put(boot)
        for copy in range(geometry.fat_count):
            fat_sector = geometry.reserved_sectors + copy * geometry.fat_sectors
            self.document.write(offset + fat_sector * SECTOR_SIZE, _first_fat_entries(geometry))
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
