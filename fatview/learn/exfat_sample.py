"""A small exFAT volume to learn on. It is laid out directly, so that each file lies where the lesson says."""

import struct

from fatview.learn.builder import SECTOR_SIZE, Builder
from fatview.learn.sample_files import numbered_lines, picture
from fatview.structures import exfat_directory as entries
from fatview.structures.codecs import encode_utf16
from fatview.structures.directory import ARCHIVE, DIRECTORY
from fatview.structures.exfat import (
    BOOT_REGION_SECTORS,
    EXFAT_BOOT,
    SUMMED_SECTORS,
    boot_checksum,
    rotating_sum,
    set_checksum,
)
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.field import blank, signed
from fatview.structures.mbr import BOOT_SIGNATURE
from fatview.units import ceil_div

_SECTORS = 8192
_FAT_SECTOR = 24
_FAT_SECTORS = 8
_HEAP_SECTOR = 32
_SECTOR_SHIFT = 9
_CLUSTER_SHIFT = 3
_CLUSTER_SIZE = SECTOR_SIZE << _CLUSTER_SHIFT
_CLUSTERS = (_SECTORS - _HEAP_SECTOR) >> _CLUSTER_SHIFT
_BITMAP_SIZE = ceil_div(_CLUSTERS, 8)
_BITMAP_CLUSTER, _UPCASE_CLUSTER, _ROOT_CLUSTER = 2, 3, 4
_EXTENDED_BOOT_SECTORS = 8
_FAT_ENTRY = struct.Struct("<I")
_MEDIA_ENTRY = 0xFFFFFFF8
_END = 0xFFFFFFFF
_HAS_CLUSTERS = 0x01
_HALT = b"\xf4"
_LABEL = "Card"
_WHEN = "2024-05-17 12:30:11.25"
_ZONE = "+02:00"


def build_exfat() -> Builder:
    layout = _Layout()
    upcase = _upcase_table()
    photos = layout.file("Sunset.bmp", [12, 13, 14, 15], picture(128, 96, 2))
    root = (
        _system_entries(upcase),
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


def _system_entries(upcase: bytes) -> bytes:
    label = blank(entries.LABEL_ENTRY).with_values(
        entry_type=entries.VOLUME_LABEL, label_length=len(_LABEL), label=_LABEL
    )
    bitmap = blank(entries.BITMAP_ENTRY).with_values(
        entry_type=entries.BITMAP, first_cluster=_BITMAP_CLUSTER, size=_BITMAP_SIZE
    )
    table = blank(entries.UPCASE_ENTRY).with_values(
        entry_type=entries.UPCASE,
        table_checksum=rotating_sum(upcase, 32),
        first_cluster=_UPCASE_CLUSTER,
        size=len(upcase),
    )
    return label.data + bitmap.data + table.data


def _upcase_table() -> bytes:
    """Latin-1 spelled out, and one run for all the rest. exFAT specification, section 7.2.5."""
    capitals = (chr(code).upper() for code in range(0x100))
    units = [ord(capital) if len(capital) == 1 else code for code, capital in enumerate(capitals)]
    units += [0xFFFF, 0x10000 - len(units)]
    return struct.pack(f"<{len(units)}H", *units)


def _boot_region() -> bytes:
    """exFAT specification, section 3."""
    boot = signed(EXFAT_BOOT).with_values(
        jump=b"\xeb\x76\x90",
        total_sectors=_SECTORS,
        fat_offset=_FAT_SECTOR,
        sectors_per_fat=_FAT_SECTORS,
        heap_offset=_HEAP_SECTOR,
        cluster_count=_CLUSTERS,
        root_cluster=_ROOT_CLUSTER,
        serial=0xFA71E002,
        version=0x100,
        sector_shift=_SECTOR_SHIFT,
        cluster_shift=_CLUSTER_SHIFT,
        fat_count=1,
        drive_number=0x80,
        boot_code=_HALT * EXFAT_BOOT["boot_code"].size,
    )
    extended_sector = BOOT_SIGNATURE.rjust(SECTOR_SIZE, b"\0")
    summed = (boot.data + extended_sector * _EXTENDED_BOOT_SECTORS).ljust(SUMMED_SECTORS * SECTOR_SIZE, b"\0")
    checksum = boot_checksum(summed).to_bytes(4, "little")
    return summed + checksum * (SECTOR_SIZE // len(checksum))
