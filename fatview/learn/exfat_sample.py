"""A small exFAT volume to learn on. It is laid out directly, so that each file lies where the lesson says."""

import struct

from fatview.disk.exfat.detect import Shape
from fatview.disk.exfat.formatting import boot_region, system_slots
from fatview.learn.builder import SECTOR_SIZE, Builder
from fatview.learn.sample_files import numbered_lines, picture
from fatview.structures import exfat_directory as entries
from fatview.structures.codecs import encode_utf16
from fatview.structures.directory import ARCHIVE, DIRECTORY
from fatview.structures.exfat import (
    BOOT_REGION_SECTORS,
    rotating_sum,
    set_checksum,
)
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.field import blank
from fatview.units import ceil_div

_SECTORS = 8192
_FAT_SECTOR = 24
_FAT_SECTORS = 8
_HEAP_SECTOR = 32
_CLUSTER_SHIFT = 3
_CLUSTER_SIZE = SECTOR_SIZE << _CLUSTER_SHIFT
_CLUSTERS = (_SECTORS - _HEAP_SECTOR) >> _CLUSTER_SHIFT
_BITMAP_SIZE = ceil_div(_CLUSTERS, 8)
_BITMAP_CLUSTER, _UPCASE_CLUSTER, _ROOT_CLUSTER = 2, 3, 4
_FAT_ENTRY = struct.Struct("<I")
_MEDIA_ENTRY = 0xFFFFFFF8
_END = 0xFFFFFFFF
_HAS_CLUSTERS = 0x01
_LABEL = "Card"
_WHEN = "2024-05-17 12:30:11.25"
_ZONE = "+02:00"


def build_exfat() -> Builder:
    layout = _Layout()
    upcase = _upcase_table()
    photos = layout.file("Sunset.bmp", [12, 13, 14, 15], picture(128, 96, 2))
    root = (
        system_slots(_LABEL, _BITMAP_CLUSTER, _BITMAP_SIZE, _UPCASE_CLUSTER, upcase),
        layout.file("Notes.txt", [7, 8, 9], numbered_lines("Notes", 10_000)),
        layout.file("Holiday video.avi", [5, 6, 10, 16, 17], numbered_lines("Holiday video", 20_000)),
        layout.file("Photos", [11], photos.ljust(_CLUSTER_SIZE, b"\0"), DIRECTORY),
        layout.deleted_file("Old draft.txt", [18, 19], numbered_lines("Old draft", 5000)),
    )
    layout.store([_UPCASE_CLUSTER], upcase, in_fat=True)
    layout.store([_ROOT_CLUSTER], b"".join(root), in_fat=True)
    layout.store_bitmap()
    layout.set_fat_entry(0, _MEDIA_ENTRY)
    layout.set_fat_entry(1, _END)
    for sector in (0, BOOT_REGION_SECTORS):
        layout.builder.document.write(sector * SECTOR_SIZE, _boot_region())
    return layout.builder


class _Layout:
    def __init__(self) -> None:
        self.builder = Builder(_SECTORS)
        self._used_clusters = {_BITMAP_CLUSTER}

    def set_fat_entry(self, cluster: int, value: int) -> None:
        self.builder.document.write(_FAT_SECTOR * SECTOR_SIZE + _FAT_ENTRY.size * cluster, _FAT_ENTRY.pack(value))

    def store(self, clusters: list[int], data: bytes, in_fat: bool) -> None:
        self._used_clusters.update(clusters)
        for index, cluster in enumerate(clusters):
            offset = _HEAP_SECTOR * SECTOR_SIZE + (cluster - FIRST_CLUSTER) * _CLUSTER_SIZE
            self.builder.document.write(offset, data[index * _CLUSTER_SIZE : (index + 1) * _CLUSTER_SIZE])
        if in_fat:
            for cluster, following in zip(clusters, [*clusters[1:], _END], strict=True):
                self.set_fat_entry(cluster, following)

    def store_bitmap(self) -> None:
        bits = sum(1 << (cluster - FIRST_CLUSTER) for cluster in self._used_clusters)
        self.store([_BITMAP_CLUSTER], bits.to_bytes(_BITMAP_SIZE, "little"), in_fat=True)

    def file(self, name: str, clusters: list[int], data: bytes, attributes: int = ARCHIVE) -> bytes:
        """Store a file, and return its entry set."""
        is_contiguous = clusters == list(range(clusters[0], clusters[-1] + 1))
        self.store(clusters, data, in_fat=not is_contiguous)
        return _entry_set(name, attributes, clusters[0], len(data), is_contiguous)

    def deleted_file(self, name: str, clusters: list[int], data: bytes) -> bytes:
        slots = bytearray(self.file(name, clusters, data))
        self._used_clusters.difference_update(clusters)
        for position in range(0, len(slots), entries.FILE_ENTRY.size):
            slots[position] &= ~entries.IN_USE
        return bytes(slots)


def _entry_set(name: str, attributes: int, first_cluster: int, size: int, is_contiguous: bool) -> bytes:
    step = entries.NAME_UNITS_PER_ENTRY
    name_entry = blank(entries.NAME_ENTRY).with_values(entry_type=entries.NAME)
    names = [name_entry.with_values(name_part=name[start : start + step]).data for start in range(0, len(name), step)]
    stream = blank(entries.STREAM_ENTRY).with_values(
        entry_type=entries.STREAM,
        flags=_HAS_CLUSTERS | entries.NO_FAT_CHAIN if is_contiguous else _HAS_CLUSTERS,
        name_length=len(name),
        name_hash=rotating_sum(encode_utf16(name.upper()), 16),
        valid_size=size,
        first_cluster=first_cluster,
        size=size,
    )
    head = blank(entries.FILE_ENTRY).with_values(
        entry_type=entries.FILE, secondary_count=1 + len(names), attributes=attributes
    )
    for time in ("created", "modified", "accessed"):
        head = head.with_text(time, _WHEN).with_text(f"{time}_utc_offset", _ZONE)
    secondaries = stream.data + b"".join(names)
    return head.with_values(checksum=set_checksum(head.data + secondaries)).data + secondaries


def _upcase_table() -> bytes:
    """Latin-1 spelled out, and one run for all the rest. exFAT specification, section 7.2.5."""
    capitals = (chr(code).upper() for code in range(0x100))
    units = [ord(capital) if len(capital) == 1 else code for code, capital in enumerate(capitals)]
    units += [0xFFFF, 0x10000 - len(units)]
    return struct.pack(f"<{len(units)}H", *units)


def _boot_region() -> bytes:
    shape = Shape(
        sector_size=SECTOR_SIZE,
        cluster_size=_CLUSTER_SIZE,
        total_sectors=_SECTORS,
        fat_sector=_FAT_SECTOR,
        fat_sectors=_FAT_SECTORS,
        fat_count=1,
        active_fat=0,
        heap_sector=_HEAP_SECTOR,
        clusters=_CLUSTERS,
        root_cluster=_ROOT_CLUSTER,
    )
    return boot_region(shape, offset=0, serial=0xFA71E002, used_clusters=0)
