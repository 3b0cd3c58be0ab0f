"""A small exFAT volume to learn on. It is laid out directly, so that each file lies where the lesson says."""

import struct

from fatview.disk.exfat.editing import boot_checksum_patch
from fatview.disk.exfat.volume import ExfatVolume
from fatview.learn.builder import Builder
from fatview.learn.demo import numbered_lines, picture
from fatview.structures import exfat_directory as entries
from fatview.structures.codecs import encode_utf16
from fatview.structures.directory import ARCHIVE, DIRECTORY
from fatview.structures.exfat import EXFAT_BOOT, rotating_sum, set_checksum
from fatview.structures.field import blank, signed

_SECTORS, _FAT_SECTOR, _FAT_SECTORS, _HEAP_SECTOR, _CLUSTER_SIZE = 8192, 24, 8, 32, 4096
_CLUSTERS = (_SECTORS - _HEAP_SECTOR) * 512 // _CLUSTER_SIZE
_BITMAP_CLUSTER, _UPCASE_CLUSTER, _ROOT_CLUSTER = 2, 3, 4
_END = 0xFFFFFFFF
_WHEN = "2024-05-17 12:30:11.25"


def _upcase_table() -> bytes:
    """Latin-1 spelled out, and one run for all the rest."""
    capitals = (chr(code).upper() for code in range(0x100))
    units = [ord(capital) if len(capital) == 1 else code for code, capital in enumerate(capitals)]
    return struct.pack(f"<{len(units) + 2}H", *units, 0xFFFF, 0x10000 - len(units))


class _Layout:
    def __init__(self) -> None:
        self.builder = Builder(_SECTORS)
        self.used: set[int] = set()

    def store(self, clusters: list[int], data: bytes, in_fat: bool) -> None:
        document = self.builder.document
        self.used.update(clusters)
        for index, (cluster, following) in enumerate(zip(clusters, [*clusters[1:], _END], strict=True)):
            document.write(
                _HEAP_SECTOR * 512 + (cluster - 2) * _CLUSTER_SIZE, data[index * _CLUSTER_SIZE :][:_CLUSTER_SIZE]
            )
            if in_fat:
                document.write(_FAT_SECTOR * 512 + 4 * cluster, following.to_bytes(4, "little"))

    def file(
        self, name: str, clusters: list[int], data: bytes, attributes: int = ARCHIVE, is_deleted: bool = False
    ) -> bytes:
        """Store a file, and return its entry set."""
        is_contiguous, text = clusters == list(range(clusters[0], clusters[-1] + 1)), encode_utf16(name)
        self.store(clusters, data, in_fat=not is_contiguous)
        parts = [bytes((entries.NAME, 0)) + text[at : at + 30].ljust(30, b"\0") for at in range(0, len(text), 30)]
        times = {
            f"{each}{suffix}": value
            for each in ("created", "modified", "accessed")
            for suffix, value in (("", _WHEN), ("_utc_offset", "+02:00"))
        }
        head = blank(entries.FILE_ENTRY).with_values(
            entry_type=entries.FILE, secondary_count=1 + len(parts), attributes=attributes, **times
        )
        stream = blank(entries.STREAM_ENTRY).with_values(
            entry_type=entries.STREAM,
            flags=1 | entries.NO_FAT_CHAIN * is_contiguous,
            name_length=len(text) // 2,
            name_hash=rotating_sum(encode_utf16(name.upper()), 16),
            valid_size=len(data),
            first_cluster=clusters[0],
            size=len(data),
        )
        slots = [
            head.with_values(checksum=set_checksum(head.data + stream.data + b"".join(parts))).data,
            stream.data,
            *parts,
        ]
        self.used.difference_update(clusters if is_deleted else ())
        return b"".join(bytes([slot[0] & ~(entries.IN_USE * is_deleted)]) + slot[1:] for slot in slots)


def build_exfat() -> Builder:
    layout, upcase = _Layout(), _upcase_table()
    document, bitmap_size = layout.builder.document, -(-_CLUSTERS // 8)
    photos = layout.file("Sunset.bmp", [12, 13, 14, 15], picture(128, 96, 2))
    root = (
        blank(entries.LABEL_ENTRY).with_values(entry_type=entries.VOLUME_LABEL, label_length=4, label="Card").data,
        blank(entries.BITMAP_ENTRY)
        .with_values(entry_type=entries.BITMAP, first_cluster=_BITMAP_CLUSTER, size=bitmap_size)
        .data,
        blank(entries.UPCASE_ENTRY)
        .with_values(
            entry_type=entries.UPCASE,
            table_checksum=rotating_sum(upcase, 32),
            first_cluster=_UPCASE_CLUSTER,
            size=len(upcase),
        )
        .data,
        layout.file("Notes.txt", [7, 8, 9], numbered_lines("Notes", 10_000)),
        layout.file("Holiday video.avi", [5, 6, 10, 16, 17], numbered_lines("Holiday video", 20_000)),
        layout.file("Photos", [11], photos.ljust(_CLUSTER_SIZE, b"\0"), DIRECTORY),
        layout.file("Old draft.txt", [18, 19], numbered_lines("Old draft", 5000), is_deleted=True),
    )
    layout.store([_UPCASE_CLUSTER], upcase, in_fat=True)
    layout.store([_ROOT_CLUSTER], b"".join(root), in_fat=True)
    bits = sum(1 << cluster - 2 for cluster in {_BITMAP_CLUSTER, *layout.used})
    layout.store([_BITMAP_CLUSTER], bits.to_bytes(bitmap_size, "little"), in_fat=True)
    document.write(_FAT_SECTOR * 512, struct.pack("<II", _END - 7, _END))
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
        sector_shift=9,
        cluster_shift=3,
        fat_count=1,
        drive_number=0x80,
        boot_code=b"\xf4" * 390,
    )
    for start in (0, 12 * 512):
        document.write(start, boot.data + (bytes(510) + b"\x55\xaa") * 8)
        if isinstance(volume := document.disk.volume(), ExfatVolume):
            document.write(*boot_checksum_patch(volume, start))
    return layout.builder
