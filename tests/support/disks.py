"""Small disks for tests, and ways to damage them."""

import struct
import uuid
import zlib
from datetime import datetime
from functools import cache

from fatview.disk.file_bytes import file_bytes
from fatview.disk.options import Options
from fatview.document import Document
from fatview.learn.builder import Builder
from fatview.learn.exfat_sample import build_exfat
from fatview.storage.device import MemoryDevice

WHEN = datetime(2024, 5, 17, 12, 30, 10)
FILES = {
    "/A.TXT": b"alpha " * 300,
    "/A long name.txt": b"bravo " * 250,
    "/SUB/INNER.BIN": bytes(range(256)) * 3,
}
SECTORS = {12: 720, 16: 4400, 32: 67_000}


@cache
def _volume(fat_type, sectors, filled):
    builder = Builder(sectors)
    builder.format(0, sectors, fat_type, 1, "TEST")
    if filled:
        with builder.drafting("p0") as writer:
            folders = {"": writer.volume.root}
            for path, data in FILES.items():
                folder, _, name = path.rpartition("/")
                if folder not in folders:
                    folders[folder] = writer.make_directory(folders[""], folder[1:], WHEN)
                writer.create_file(folders[folder], name, data, WHEN)
    return {change.offset: change.new for change in builder.document.disk.changed_sectors()}


@cache
def _exfat():
    return build_exfat()


class Image:
    """A disk in memory that a test changes directly."""

    def __init__(self, size):
        self.device = MemoryDevice(size)

    @classmethod
    def volume(cls, fat_type=12, sectors=None, filled=True):
        sectors = sectors or SECTORS[fat_type]
        image = cls(sectors * 512)
        image.device.blocks.update(_volume(fat_type, sectors, filled))
        return image

    @classmethod
    def of(cls, data):
        return cls(len(data)).put(0, data)

    @classmethod
    def exfat(cls):
        return cls(_exfat().document.size).take(_exfat().document)

    def open(self, **options):
        return Document(self.device, Options.parse(**options))

    def read(self, offset=0, size=None):
        return self.device.read(offset, self.device.size if size is None else size)

    def put(self, offset, data):
        start = offset - offset % 512
        block = bytearray(self.device.read(start, -(-(offset + len(data) - start) // 512) * 512))
        block[offset - start : offset - start + len(data)] = data
        self.device.write(start, bytes(block))
        return self

    def place(self, offset, other):
        self.device.blocks.update({offset + at: data for at, data in other.device.blocks.items()})
        return self

    def take(self, document):
        """Make a document's pending edits part of the disk."""
        for change in document.disk.changed_sectors():
            self.put(change.offset, change.new)
        return self

    def set(self, location, raw=False, **values):
        document = self.open()
        document.set(location, values, raw=raw)
        return self.take(document)

    def at(self, location):
        return self.open().offset_of(location)

    def resized(self, size):
        self.device.size = size
        return self

    def save(self, path):
        with open(path, "wb") as file:
            for offset, data in self.device.blocks.items():
                file.seek(offset)
                file.write(data)
            file.truncate(self.device.size)
        return path


def contents(document, location="/"):
    volume, _ = document.lookup.entry_at(location)
    entries = document.entries(location, recursive=True)
    return {entry.path: b"".join(file_bytes(volume, entry)) for entry in entries if entry.kind == "file"}


def codes(document):
    return {finding.code: finding.severity for finding in document.disk.findings}


def table(*entries):
    """An MBR or EBR from (type, start, sectors), packed here so that it does not rest on the code under test."""
    packed = b"".join(struct.pack("<4xB3xII", *entry) for entry in entries)
    return bytes(446) + packed.ljust(64, b"\0") + b"\x55\xaa"


def gpt_disk(sectors, partitions, unit=512):
    """A GPT from (first, last, name)."""
    basic_data = uuid.UUID("EBD0A0A2-B9E5-4433-87C0-68B6B72699C7").bytes_le
    entries = b"".join(
        struct.pack("<16s16sQQQ72s", basic_data, bytes([index + 1]) * 16, first, last, 0, name.encode("utf-16-le"))
        for index, (first, last, name) in enumerate(partitions)
    ).ljust(128 * 128, b"\0")
    span, image = len(entries) // unit, Image(sectors * unit).put(0, table((0xEE, 1, sectors - 1)))
    for this, other, array in ((1, sectors - 1, 2), (sectors - 1, 1, sectors - 1 - span)):
        rest = (this, other, 2 + span, sectors - 2 - span, b"fatview-test-gpt", array, 128, 128, zlib.crc32(entries))
        header = bytearray(struct.pack("<8sIIIIQQQQ16sQIII", b"EFI PART", 0x10000, 92, 0, 0, *rest))
        header[16:20] = struct.pack("<I", zlib.crc32(header))
        image.put(this * unit, header).put(array * unit, entries)
    return image


def slot(name, attributes=0x20, cluster=0, size=0):
    return struct.pack("<11sB8xH4xHI", name, attributes, cluster >> 16, cluster & 0xFFFF, size)


def changed_offsets(before, after):
    assert len(before) == len(after)
    blocks = (at for at in range(0, len(before), 4096) if before[at : at + 4096] != after[at : at + 4096])
    return {
        offset for at in blocks for offset in range(at, min(at + 4096, len(before))) if before[offset] != after[offset]
    }
