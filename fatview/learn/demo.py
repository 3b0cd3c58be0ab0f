"""The sample disk: an MBR with an extended partition, and a volume of each FAT type."""

from datetime import datetime, timedelta

from fatview.disk.writer import VolumeWriter
from fatview.learn.builder import FLOPPY_SECTORS, Builder, Slice
from fatview.learn.sample_files import numbered_lines, picture

START_LOCATION = "p1:/Holiday video.avi"
_SECTORS_PER_MIB = 2048
_START = datetime(2024, 5, 17, 12, 30, 10)

README = """\
Welcome to fatview.

This text lies in the data area of a FAT32 volume. Press Enter to go to the
directory entry that owns it, and Enter again to reach its chain in the FAT.
Backspace takes you back each step.

Things to try on this disk, which is thrown away when you quit:
 * /Holiday video.avi is in three pieces. Follow it with } and watch the map.
 * /DCIM/100CANON holds a deleted picture, whose bytes are all still there.
 * Press e on any field to change it, u to undo, and Ctrl+S to review.
 * Change sectors_per_cluster in the boot sector and see what follows.
"""


def _minutes_later(minutes: int) -> datetime:
    return _START + timedelta(minutes=minutes)


def _fill_card(writer: VolumeWriter) -> None:
    root = writer.volume.root
    writer.create_file(root, "README.TXT", README.replace("\n", "\r\n").encode(), _START)
    writer.create_file(root, "Quarterly report.txt", numbered_lines("Quarterly report", 1900), _minutes_later(4))
    documents = writer.make_directory(root, "Documents", _minutes_later(5))
    camera = writer.make_directory(writer.make_directory(root, "DCIM", _START), "100CANON", _START)
    names = (
        "Résumé de Zoë.txt",
        "Список покупок.txt",
        "日本語のメモ.txt",
        "Party 🎉.txt",
        "abcdefghijklmnopqrstuvwxyz111111.txt",
    )
    gaps = []
    for index, name in enumerate(names):
        if index in (1, 3):
            gaps.append(writer.create_file(documents, f"DRAFT{index}.TMP", numbered_lines("Draft", 6000), _START))
        writer.create_file(documents, name, f"{name}\r\n".encode() * (40 + 25 * index), _minutes_later(10 + index))
    pictures = [
        writer.create_file(
            camera,
            f"IMG_{number:04}.BMP",
            picture(128 + 32 * (number % 3), 96, number),
            _minutes_later(60 * number),
        )
        for number in range(1, 7)
    ]
    # A file written after others were deleted fills their gaps first, which is how fragments come about.
    for gap in gaps:
        writer.delete(gap)
    writer.create_file(root, "Holiday video.avi", numbered_lines("Holiday video", 30_000), _minutes_later(500))
    notes = writer.create_file(root, "Old notes.txt", numbered_lines("Old notes", 1300), _minutes_later(510))
    writer.create_file(root, "empty.txt", b"", _minutes_later(520))
    writer.delete(notes)
    writer.delete(pictures[2])


def _fill_archive(writer: VolumeWriter) -> None:
    root = writer.volume.root
    letters = writer.make_directory(root, "Letters", datetime(1998, 3, 2, 8, 15))
    for year in (1998, 1999, 2000):
        text = numbered_lines(f"Letter of {year}", 700 + 1500 * (year - 1998))
        writer.create_file(letters, f"Letter of {year}.txt", text, datetime(year, 12, 24, 18, 0))
    writer.create_file(root, "SUNSET.BMP", picture(160, 120, 9), datetime(1999, 8, 11, 20, 41))
    writer.delete(
        writer.create_file(root, "Budget 1999.csv", numbered_lines("Budget", 5000), datetime(1999, 1, 4, 9, 2))
    )


def fill_floppy(writer: VolumeWriter) -> None:
    root = writer.volume.root
    when = datetime(1991, 4, 9, 5, 0)
    writer.create_file(root, "AUTOEXEC.BAT", b"@ECHO OFF\r\nPROMPT $P$G\r\n", when)
    writer.create_file(root, "CONFIG.SYS", b"FILES=30\r\nBUFFERS=20\r\n", when)
    writer.create_file(root, "STORY.TXT", numbered_lines("Story", 2400), when)
    games = writer.make_directory(root, "GAMES", when)
    writer.create_file(games, "SCORES.DAT", bytes(range(256)) * 5, when)
    writer.delete(writer.create_file(root, "SECRET.TXT", b"Deleting a file does not erase it.\r\n", when))


def _slice(type_code: int, start_mib: int, size_mib: int) -> Slice:
    return Slice(type_code, start_mib * _SECTORS_PER_MIB, size_mib * _SECTORS_PER_MIB)


def build_demo() -> Builder:
    builder = Builder(64 * _SECTORS_PER_MIB)
    card = _slice(0x0C, start_mib=1, size_mib=40)
    extended = _slice(0x0F, start_mib=41, size_mib=21)
    archive = _slice(0x0E, start_mib=42, size_mib=16)
    floppy = Slice(0x01, 59 * _SECTORS_PER_MIB, FLOPPY_SECTORS)
    builder.partition([card, extended], (archive, floppy), ebr_gap_sectors=_SECTORS_PER_MIB)
    builder.format(card.start_lba, card.sectors, fat_type=32, sectors_per_cluster=1, label="CAMERA")
    builder.format(archive.start_lba, archive.sectors, fat_type=16, sectors_per_cluster=4, label="ARCHIVE")
    builder.format(floppy.start_lba, floppy.sectors, fat_type=12, sectors_per_cluster=1, label="DOS")
    for volume_id, fill in (("p1", _fill_card), ("p5", _fill_archive), ("p6", fill_floppy)):
        with builder.drafting(volume_id) as writer:
            fill(writer)
    return builder


def build_floppy() -> Builder:
    builder = Builder(FLOPPY_SECTORS)
    builder.format(0, FLOPPY_SECTORS, fat_type=12, sectors_per_cluster=1, label="DOS")
    with builder.drafting("p0") as writer:
        fill_floppy(writer)
    return builder
