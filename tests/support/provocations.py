"""For every code in the registry of findings, damaged disks that cause it."""

import gzip
import struct
from collections.abc import Callable
from importlib.util import find_spec
from typing import NamedTuple

from fatview.disk.partitions.mbr import MOST_EBRS
from fatview.storage.device import MemoryDevice
from fatview.structures.field import Record
from fatview.structures.gpt import GPT_HEADER, header_crc
from tests.support.damage import DAMAGE, FAT16_ONLY, FAT32_ONLY, INNER, A
from tests.support.disks import FILES, Image, gpt_disk, slot, table
from tests.support.judges import lacking, run

NOTES, VIDEO = "/Notes.txt", "/Holiday video.avi"
EXFAT_BACKUP = 12 * 512


class Provocation(NamedTuple):
    code: str
    severity: str
    # Part of the message, with the values of this case.
    words: str
    # Gives an Image, or writes a file into the current directory and gives its name.
    make: Callable
    options: dict = {}  # noqa: RUF012 - never changed


class BadSectors(MemoryDevice):
    def __init__(self, device, offsets):
        super().__init__(device.size)
        self.blocks = device.blocks
        self.bad_offsets = [offset - offset % 512 for offset in offsets]

    def read(self, offset, size):
        reached = [bad for bad in self.bad_offsets if offset < bad + 512]
        end = min([offset + size, *reached])
        return super().read(offset, max(0, end - offset))


def unreadable(image, *locations):
    image.device = BadSectors(image.device, [image.at(location) for location in locations])
    return image


def damaged(name, fat_type=12):
    def make():
        image = Image.volume(fat_type)
        kinds = {12: DAMAGE, 16: FAT16_ONLY, 32: FAT32_ONLY}[fat_type]
        kinds[name].apply(image)
        return image

    return make


def with_bytes(image, location, position, data):
    return image.put(image.at(location) + position, data)


def fat12():
    return Image.volume(12)


def mbr():
    volume = fat12().set("boot", hidden_sectors=64)
    return Image(4 << 20).put(0, table((1, 64, 720), (0x83, 1000, 1000))).place(64 * 512, volume)


def extended(*logical_entries):
    image = Image(1 << 20).put(0, table((5, 100, 1000)))
    return image.put(100 * 512, table(*logical_entries)) if logical_entries else image


def gpt(unit=512):
    return gpt_disk(2000, [(64, 999, "a")], unit)


def gpt_backup(**values):
    """With other values in the backup's header, and the CRC for them."""
    image = gpt()
    header = Record(GPT_HEADER, 0, image.read(1999 * 512, GPT_HEADER.size)).with_values(**values)
    return image.put(1999 * 512, header.with_values(header_crc=header_crc(header.data, GPT_HEADER.size)).data)


def gpt_with_another_backup():
    other = gpt_disk(2000, [(64, 999, "b")])
    return gpt().put(1967 * 512, other.read(1967 * 512))


def endless_ebrs():
    image = Image(4 << 20).put(0, table((5, 10, 8000)))
    for index in range(MOST_EBRS + 1):
        image.put((10 + 2 * index) * 512, table((5, 2 * index + 2, 2)))
    return image


def formatted_over():
    image = fat12()
    empty_start = Image.volume(12, filled=False).read(0, image.at("data"))
    return image.put(0, empty_start).save("formatted.img")


def cut_gzip():
    with open("cut.gz", "wb") as file:
        file.write(gzip.compress(fat12().read(), compresslevel=0)[:200_000])
    return "cut.gz"


def uneven_pieces():
    for number, size in enumerate((4096, 2048, 4096), 1):
        Image(size).save(f"disk.00{number}")
    return "disk.001"


def spoiled_e01():
    if not find_spec("pyewf"):
        lacking("the extra 'containers'")
    run("ewfacquire", "-u", "-q", "-c", "none", "-t", "case", fat12().save("disk.img"))
    with open("case.E01", "r+b") as file:
        file.seek(file.read().index(FILES[A][:500]))
        file.write(b"damage")
    return "case.E01"


def junk_behind_the_boot_sector():
    return Image.volume(16).put(512, bytes(range(7, 256, 2)) * 400)


def dos_1():
    image = Image(320 * 512).put(0, b"\xeb\x2f" + b"\xcd\x13" * 200)
    return image.put(512, b"\xfe\xff\xff").put(1024, b"\xfe\xff\xff")


def with_clusters(clusters):
    image = Image.volume(16)
    return image.set("boot", total_sectors_16=image.open().disk.volume().geometry.data_sector + clusters)


def cut_at(image, location):
    return image.resized(image.at(location))


def exfat(location, **values):
    return lambda: Image.exfat().set(location, **values)


def exfat_bytes(location, position, data):
    return lambda: with_bytes(Image.exfat(), location, position, data)


def exfat_system_slot(entry_type, position, data):
    def make():
        image = Image.exfat()
        root = image.at("root")
        index = image.read(root, 512)[::32].index(entry_type)
        return image.put(root + 32 * index + position, data)

    return make


def exfat_twins():
    image = Image.exfat()
    root = image.at("root")
    end = root + 32 * image.read(root, 4096)[::32].index(0)
    return image.put(end, image.read(image.at(NOTES), 96))


# fmt: off
PROVOCATIONS = [Provocation(*row) for row in (
    # The image and its table
    ("container", "error", "cut.gz is damaged or cut short", cut_gzip),
    ("container", "warning", "disk.002 is smaller", uneven_pieces),
    ("container-damaged", "error", "does not match the MD5", spoiled_e01),
    ("sector-unreadable", "error", "first sector", lambda: unreadable(fat12(), "0")),
    ("partial-sector", "note", "its last has 100 bytes", lambda: fat12().resized(720 * 512 + 100)),
    ("sector-size-guessed", "note", "4,096-byte sectors: a GPT header", lambda: gpt(4096)),
    ("sector-size-guessed", "note", "2,048-byte sectors: only then",
     lambda: Image(1 << 20).put(0, table((1, 16, 180))).place(16 * 2048, fat12())),
    ("table-missing", "error", "a FAT12 volume begins at LBA 64", lambda: mbr().put(0, bytes(512))),
    ("gpt-header", "error", "no signature, so Linux sees no partitions; the backup is used",
     lambda: gpt().put(512, bytes(8))),
    ("gpt-header", "warning", "the backup GPT lies past the end", lambda: gpt().resized(1990 * 512)),
    ("gpt-too-large", "error", "counts on LBA 1,966, but the disk ends at 1,499", lambda: gpt().resized(1500 * 512)),
    ("gpt-too-large", "warning", "the backup GPT counts on LBA 5,000", lambda: gpt_backup(last_usable_lba=5000)),
    ("gpt-too-small", "note", "at LBA 1,999, but the disk goes on to 2,999", lambda: gpt().resized(3000 * 512)),
    ("gpt-value", "error", "this_lba of the GPT is 1,999 and not 1", lambda: gpt().put(512, gpt().read(1999 * 512))),
    ("gpt-value", "warning", "this_lba of the backup GPT is 7 and not 1,999", lambda: gpt_backup(this_lba=7)),
    ("linux-skips", "note", "does not list p1, because it reaches past the end", lambda: gpt().resized(900 * 512)),
    ("table-ignored", "note", "a partition at LBA 100", lambda: fat12().put(446, table((0x83, 100, 50))[446:])),
    ("boot-displaced", "error", "lies 1 sector late",
     lambda: mbr().put(64 * 512, bytes(512) + mbr().read(64 * 512, 1024))),
    ("gpt-header", "error", "both headers are gone", lambda: gpt().put(512, bytes(8)).put(1999 * 512, bytes(8))),
    ("gpt-crc", "error", "the GPT header is 0x00000001, but", lambda: gpt().put(512 + 16, struct.pack("<I", 1))),
    ("gpt-crc", "warning", "the backup GPT entries is 0x", lambda: gpt().put(1967 * 512 + 56, b"x")),
    ("gpt-entry-count", "error", "claims 70,000 entries of 128 bytes; fatview reads 4,096",
     lambda: gpt().put(512 + 80, struct.pack("<I", 70_000))),
    ("gpt-entry-count", "warning", "the backup GPT claims 128 entries of 5 bytes; fatview reads 0",
     lambda: gpt().put(1999 * 512 + 84, b"\x05")),
    ("gpt-differs", "warning", "backup GPT differs", gpt_with_another_backup),
    ("gpt-unprotected", "error", "no protective MBR", lambda: gpt().put(0, bytes(512))),
    ("gpt-range", "error", "p1 is LBA 64 to 1,990, but the usable sectors are 34 to 1,966",
     lambda: gpt_disk(2000, [(64, 1990, "a")])),
    ("hybrid-mbr", "note", "(FAT32 LBA at LBA 100)", lambda: gpt().put(0, table((0xEE, 1, 63), (0x0C, 100, 50)))),
    ("leftover-gpt", "warning", "lists 1 partition", lambda: gpt().put(0, table((0x83, 100, 50)))),
    ("partition-outside", "error", "p2 ends 4 KiB past", lambda: mbr().set("p2", sectors=7200)),
    ("partition-overlap", "error", "p2 shares 42 KiB with p1", lambda: mbr().set("p2", start_lba=700)),
    ("partition-overlap", "error", "p1 covers the GPT entries", lambda: gpt_disk(2000, [(20, 999, "a")])),
    ("logical-outside", "warning", "p5 does not lie inside its extended partition, p1",
     lambda: extended((0x83, 10, 1200))),
    ("partition-start", "error", "LBA 63, but its content begins at LBA 64", lambda: mbr().put(446 + 8, b"\x3f")),
    ("ebr-loop", "error", "EBR at LBA 100 leads back", lambda: extended((0x83, 10, 20), (5, 0, 100))),
    ("ebr-missing", "error", "LBA 300 leads to a sector that is no EBR", lambda: extended((5, 200, 100))),
    ("ebr-missing", "error", "LBA 9,100 leads to a sector that is absent", lambda: extended((5, 9000, 100))),
    ("ebr-missing", "error", "p1 is zeros, but a FAT12 volume begins at LBA 163",
     lambda: extended().place(163 * 512, fat12())),
    ("ebr-limit", "error", "comes after 1,024 others", endless_ebrs),
    ("table-signature", "warning", "MBR: signature should be 55 AA", lambda: mbr().put(510, bytes(2))),
    ("table-field", "warning", "MBR: entry1.bootable", lambda: mbr().put(446, b"\x12")),
    ("boot-flags", "warning", "p2 is marked bootable, and so is p1", lambda: mbr().put(446, b"\x80").put(462, b"\x80")),
    ("chs-mismatch", "warning", "start_chs of p2 is 7/7/7", lambda: mbr().set("p2", start_chs="7/7/7")),
    ("partition-type", "warning", "p1 has the type Linux, but holds FAT12", lambda: mbr().set("p1", type="Linux")),
    ("not-formatted", "note", "p2 has the type FAT16", lambda: mbr().put(462 + 4, b"\x06")),

    # The boot sector
    ("boot-unusable", "error", "cannot be opened: sectors_per_cluster is 0", lambda: Image.volume(16).put(13, b"\0")),
    ("boot-from-backup", "error", "backup in sector 6", damaged("a wiped boot sector", 32)),
    ("bpb-value", "error", "sectors_per_cluster is 2, but the FATs and directories fit 1",
     damaged("a wrong cluster size")),
    ("boot-missing", "error", "holds 2 FATs from sector 1", lambda: Image.volume(16).put(0, bytes(512))),
    ("geometry-guessed", "note", "160 KiB floppy from media byte 0xFE", dos_1),
    ("geometry-guessed", "error", "(sectors_per_cluster is 0); guessed a 1,440 KiB",
     lambda: Image.volume(12, sectors=2880).put(13, b"\0")),
    ("size-guessed", "error", "the 4,400 sectors", damaged("no sector total", 16)),
    ("geometry-doubtful", "error", "no other values fit", junk_behind_the_boot_sector),
    ("fat-too-small", "error", "describes only 1,022 of 2,979 clusters",
     lambda: fat12().resized(3000 * 512).set("boot", total_sectors_16=3000)),
    ("volume-too-large", "error", "10 KiB larger", lambda: mbr().set("p1", sectors=700)),
    ("volume-cut-short", "error", "ends 10 KiB before", lambda: fat12().resized(700 * 512)),
    ("volume-cut-short", "warning", "ends 512 B before", lambda: fat12().resized(719 * 512)),
    ("fat32-too-small", "warning", "clusters are too few", lambda: Image.volume(32, sectors=2880)),
    ("fat-type-guessed", "warning", "4,085 clusters; guessed FAT16", lambda: with_clusters(4085)),
    ("fat-type-set", "note", "FAT12, as asked", fat12, {"fat_type": 12}),
    ("sector-size-set", "note", "1,024-byte sectors", fat12, {"sector_size": 1024}),
    ("bad-label", "warning", "holds '*'", damaged("a bad label")),
    ("label-differs", "note", "which counts, has 'OTHER'", damaged("labels that differ")),
    ("label-differs", "note", "has none", damaged("no label in the root")),
    ("fat-media", "warning", "is 0xFF9, but the media byte calls for 0xFF", damaged("a wrong media entry")),
    ("boot-field", "warning", "root_entries ", lambda: fat12().set("boot", root_entries=210)),
    ("boot-signature", "warning", "should be 55 AA, not 00 00", lambda: fat12().put(510, bytes(2))),
    ("boot-signature", "note", "should be 55 AA", lambda: fat12().put(0, b"\x60\x38").put(510, bytes(2))),
    ("hidden-sectors", "warning", "is 63, but the partition starts at 64", lambda: mbr().put(64 * 512 + 28, b"\x3f")),
    ("hidden-sectors", "note", "is 0, but", lambda: mbr().put(64 * 512 + 28, b"\0")),
    ("fsinfo-signature", "warning", "FSInfo's lead_signature", damaged("a wiped FSInfo", 32)),
    ("free-count", "warning", "free clusters is 5, but", damaged("a wrong free count", 32)),
    ("free-count", "note", "unknown", lambda: Image.volume(32).put(512 + 488, b"\xff" * 4)),
    ("dirty", "warning", "dirty flag is set", damaged("the dirty flag")),
    ("dirty", "warning", "FAT entry 1 says that the volume was not", damaged("FAT entry 1 is dirty", 16)),
    ("dirty", "warning", "met a read or write error", lambda: Image.volume(16).set("fat:1", no_errors="no")),
    ("backup-differs", "warning", "sectors_per_cluster, …", damaged("a wiped backup", 32)),
    ("no-backup-boot", "note", "has no backup", lambda: Image.volume(32).put(0x32, bytes(2))),

    # Chains
    ("fat-unreadable", "error", "256 FAT entries cannot be read",
     lambda: unreadable(Image.volume(16), "fat1:300", "fat2:300")),
    ("data-missing", "error", "/SUB/INNER.BIN has clusters past", lambda: cut_at(fat12(), "cluster:11")),
    ("fat-differs", "error", "FAT 1 and FAT 2 differ in 1 entry; entry 3 is", damaged("FAT 1 has a wrong link")),
    ("fat-differs", "warning", "entry 1 is", lambda: Image.volume(16).set("fat1:1", raw=True, clean="no")),
    ("cross-link", "error", "/A.TXT leads from cluster 2 to 7, which belongs to /A long name.txt",
     damaged("a cross-link in the middle")),
    ("cross-link", "error", "INNER.BIN begins at cluster 6, which belongs to", damaged("a wrong first cluster")),
    ("chain-loop", "error", "/A.TXT leads from cluster 5 to 3, which is earlier", damaged("a loop at the end")),
    ("chain-out-of-range", "error", "from cluster 3 to 1, but the clusters are 2 to 700", damaged("out of range")),
    ("chain-out-of-range", "error", "begins at cluster 1, but", damaged("a first cluster out of range")),
    ("chain-bad-cluster", "error", "cluster 3 to 4, which is marked bad", damaged("a bad cluster in a chain")),
    ("chain-bad-cluster", "error", "at cluster 2, which is marked bad", lambda: fat12().set("fat:2", next="bad")),
    ("chain-free-cluster", "error", "cluster 3 to 4, which is marked free", damaged("a free cluster in a chain")),
    ("chain-free-cluster", "error", "begins at cluster 500, which", damaged("a first cluster in free space")),
    ("size-mismatch", "error", "600 bytes, which need 2 clusters, but its chain has 4", damaged("a size too small")),
    ("lost-chain", "error", "4 clusters (2 KiB) from cluster 2", damaged("a lost file")),
    ("bad-clusters", "note", "1 cluster marked bad", lambda: fat12().set("fat:90", next="bad")),

    # Directories
    ("directory-unread", "error", "/SUB was not read whole: part of it is missing or unreadable",
     lambda: unreadable(fat12(), INNER)),
    ("past-end", "warning", "such as A long name.txt", damaged("a stray end mark")),
    ("directory-spoiled", "error", "/SUB has 1 sector with no entries", damaged("an erased directory sector")),
    ("stray-label", "warning", "/SUB is marked as", damaged("a directory marked as a label")),
    ("directory-loop", "error", "/SUB/AGAIN begins at cluster 9, which is its own ancestor /SUB",
     damaged("a directory loop")),
    ("not-a-directory", "error", "/A.TXT is marked as a directory", damaged("a file marked as a directory")),
    ("not-a-directory", "error", "/SUB is a directory with no cluster", damaged("a directory with no cluster")),
    ("label-with-data", "warning", "is the volume's label", lambda: with_bytes(fat12(), "root", 28, b"\x09")),
    ("dot-entry", "error", "/SUB needs '..' in slot 2, for cluster 0", damaged("a wrong '..'")),
    ("stray-dot", "warning", "/SUB has a '.'", damaged("a stray '.'")),
    ("stray-dot", "warning", "/ has a '.'", lambda: fat12().put(fat12().at("root"), slot(b".          ", 0x10))),
    ("directory-size", "warning", "has the size 512", damaged("a directory with a size")),
    ("bad-name", "warning", "short name that holds '*'", damaged("a bad name")),
    ("duplicate-name", "error", "/A long name.txt has the short name", damaged("a duplicate name")),
    ("orphan-long-name", "warning", "/SUB holds long-name slots", damaged("half a long name")),
    ("name-flag", "note", "only a long name", damaged("no name at all")),
    ("long-name-field", "warning", "/ holds a long-name slot", damaged("an unclean long name")),
    ("old-directories", "note", "the free space holds old directories", formatted_over),
    ("bad-date", "note", "/A.TXT has a modification time", lambda: with_bytes(fat12(), A, 24, b"\x5e\x58")),

    # exFAT
    ("boot-region-from-backup", "error", "is unusable; opened from its backup in sector 12",
     lambda: Image.exfat().put(0, bytes(512))),
    ("boot-region-from-backup", "error", "has a wrong checksum", lambda: Image.exfat().put(200, b"x")),
    ("boot-checksum", "error", "no better", lambda: Image.exfat().put(200, b"x").put(EXFAT_BACKUP + 200, b"x")),
    ("boot-value", "warning", "signature should be 55 AA", exfat("boot", signature="0000")),
    ("volume-dirty", "warning", "not unmounted cleanly", exfat("boot", volume_flags="dirty")),
    ("backup-region", "warning", "differs", lambda: Image.exfat().put(EXFAT_BACKUP + 100, b"x")),
    ("backup-region", "warning", "wrong checksum", lambda: Image.exfat().put(EXFAT_BACKUP + 600, b"x")),
    ("system-file", "error", "no entry for the up-case table", exfat_system_slot(0x82, 0, b"\x02")),
    ("system-file", "error", "too short for 1,020 clusters", exfat_system_slot(0x81, 24, b"\x05")),
    ("upcase-checksum", "error", "does not match", exfat_system_slot(0x82, 4, b"junk")),
    ("entry-set", "error", "/Notes.txt claims 5 more entries, but has 2", exfat(NOTES, secondary_count=5)),
    ("entry-set", "error", "/ holds a file entry with no stream", exfat(NOTES, secondary_count=1)),
    ("entry-field", "error", "/Notes.txt has a valid_size that", exfat(NOTES, valid_size=99_999)),
    ("entry-field", "error", "its size of 4,000 bytes", exfat("/Photos", size=4000, valid_size=4000)),
    ("entry-field", "warning", "goes on behind its name_length", exfat(NOTES, name_length=5)),
    ("entry-field", "warning", "length ", exfat_system_slot(0x83, 1, b"\x20")),
    ("name-hash", "error", "has the name hash 0x0001, not", exfat(NOTES, name_hash=1)),
    ("set-checksum", "error", "has the checksum 0x0001, not", exfat_bytes(NOTES, 2, b"\x01\0")),
    ("bitmap-free", "error", "clusters 7–8 of /Notes.txt as free", exfat("cluster:2", in_use=0x9F)),
    ("bitmap-lost", "error", "clusters 74–77 in use", exfat_bytes("cluster:2", 9, b"\x0f")),
    ("fat-unreadable", "error", "ends in an unreadable FAT sector", lambda: unreadable(Image.exfat(), "fat:10")),
    ("chain-loop", "error", "ends in a loop after cluster 10", exfat("fat:10", next=5)),
    ("chain-free-cluster", "error", "ends in a free cluster", exfat("fat:10", next="free")),
    ("chain-bad-cluster", "error", "ends in a bad cluster", exfat("fat:10", next="bad")),
    ("chain-out-of-range", "error", "/Notes.txt has a chain that ends in no such", exfat(NOTES, first_cluster=1021)),
    ("size-mismatch", "error", f"{VIDEO} has", exfat("fat:10", next="end")),
    ("cross-link", "error", "shares cluster 13 with", exfat(NOTES, first_cluster=13)),
    ("directory-loop", "error", "/Photos shares cluster 4 with its own ancestor /", exfat("/Photos", first_cluster=4)),
    ("exfat-revision", "error", "has exFAT revision 2.00", exfat("boot", version=0x200)),
    ("exfat-revision", "note", "has exFAT revision 1.05", exfat("boot", version=0x105)),
    ("media-failure", "warning", "marked the medium as failing", exfat("boot", volume_flags="media_failure")),
    ("extended-signature", "note", "sector 2 does not end in", exfat(2 * 512, signature="00000000")),
    ("fat-media", "warning", "FAT entry 0 is 0x0, not 0xFFFFFFF8", exfat_bytes("fat:2", -8, bytes(4))),
    ("system-file", "error", "bitmap has a wrong cluster or size", exfat_system_slot(0x81, 20, b"\x42")),
    ("entry-set", "error", "holds a damaged entry set, that of Notes.txt", exfat_bytes(NOTES, 0, b"\x05")),
    ("entry-set", "error", "/Photos has 16 slots marked as in use", exfat_bytes("cluster:11", 0, b"\xff" * 512)),
    ("entry-set", "warning", "/Photos has 16 slots marked as in use", exfat_bytes("cluster:11", 512, b"\xff" * 512)),
    ("size-mismatch", "error", "/Notes.txt has 0 bytes", exfat(NOTES, size=0, valid_size=0)),
    ("bad-name", "warning", "has a name that holds '*'", exfat_bytes(NOTES, 66, b"*")),
    ("duplicate-name", "error", "/Notes.txt has the name of an earlier entry", exfat_twins),
    ("past-end", "warning", "/ has entries behind", exfat_bytes(VIDEO, 0, b"\0")),
)]
# fmt: on
