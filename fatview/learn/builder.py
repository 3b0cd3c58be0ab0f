"""Making disks from nothing: partition tables, empty volumes, and files through the usual file operations."""

import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import NamedTuple

from fatview.disk.defaults import KIB
from fatview.disk.fat.boot_writer import new_boot_sector
from fatview.disk.fat.conventions import FLOPPIES_BY_KIB, USUAL_ROOT_ENTRIES
from fatview.disk.fat.formatting import VALUE_BITS, bare_geometry, empty_volume_steps, with_smallest_fat
from fatview.disk.fat.geometry import Geometry
from fatview.disk.partitions.mbr_writer import Logical, chain_patches
from fatview.disk.writer import VolumeWriter
from fatview.document import Document
from fatview.learn.boot_programs import boot_sector_program, mbr_program
from fatview.storage.device import MemoryDevice
from fatview.storage.edits import Edit
from fatview.storage.snapshot import Patch
from fatview.structures.field import Record, blank, signed
from fatview.structures.mbr import MBR, PARTITION_ENTRY, partition_entry
from fatview.tasks.operations.new_image import write_new_file

SECTOR_SIZE = 512
FORMATTED = datetime(2024, 5, 17, 9, 0)
FLOPPY_SECTORS = 2880
_DISK_SIGNATURE = 0xFA71E001


class Slice(NamedTuple):
    type_code: int
    start_lba: int
    sectors: int


def _with_code(record: Record, program: bytes) -> Record:
    return record.with_values(boot_code=program.ljust(record.structure["boot_code"].size, b"\0"))


def _boot_sector(geometry: Geometry, start_lba: int, label: str) -> Record:
    serial = zlib.crc32(f"{label} {start_lba}".encode())
    boot = new_boot_sector(geometry, start_lba * SECTOR_SIZE, label, serial)
    program = boot_sector_program(boot.structure["boot_code"].offset, boot.structure["drive_number"].offset)
    return _with_code(boot, program)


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
        chain = [
            Logical(
                logical.start_lba - ebr_gap_sectors,
                logical.start_lba,
                partition_entry(blank(PARTITION_ENTRY), *logical),
            )
            for logical in logicals
        ]
        if chain:
            self._apply(chain_patches(self.document.disk.snapshot, SECTOR_SIZE, primaries[-1].start_lba, chain))

    def format(self, start_lba: int, sectors: int, fat_type: int, sectors_per_cluster: int, label: str) -> None:
        """Unaligned, so that the lessons' sums stay simple."""
        geometry = bare_geometry(VALUE_BITS[f"FAT{fat_type}"], sectors, SECTOR_SIZE, sectors_per_cluster * SECTOR_SIZE)
        floppy = FLOPPIES_BY_KIB[FLOPPY_SECTORS * SECTOR_SIZE // KIB]
        if not geometry.is_fat32:
            geometry = geometry._replace(root_entries=floppy.root_entries if fat_type == 12 else USUAL_ROOT_ENTRIES[0])
        if start_lba == 0 and sectors == FLOPPY_SECTORS:
            geometry = geometry._replace(media=floppy.media)
        geometry = with_smallest_fat(geometry)
        boot = _boot_sector(geometry, start_lba, label)
        steps = empty_volume_steps(self.document.disk.snapshot, geometry, boot, FORMATTED if label else None)
        self._apply(patch for step in steps for patch in step.patches)

    def _apply(self, patches: Iterable[Patch]) -> None:
        self.document.apply(Edit("", tuple(patches)))

    @contextmanager
    def drafting(self, volume_id: str) -> Iterator[VolumeWriter]:
        writer = self.document.disk.volume(volume_id).writer(spares_deleted=False)
        yield writer
        self.document.apply(writer.edit(""))

    def save(self, path: str) -> None:
        """As a sparse file. An existing file is never replaced."""
        snapshot = self.document.disk.snapshot
        ranges = snapshot.data_ranges(0, snapshot.size)
        write_new_file(
            path, snapshot.size, (Patch(first, snapshot.read(first, last - first)) for first, last in ranges)
        )
