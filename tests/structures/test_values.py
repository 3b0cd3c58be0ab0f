import struct

import pytest

from fatview import InputError
from fatview.structures.boot import FAT32_BOOT, FSINFO
from fatview.structures.directory import DIRECTORY_ENTRY, DIRECTORY_ENTRY_32, long_name_slots
from fatview.structures.fat import entry_structure
from fatview.structures.field import blank
from fatview.structures.gpt import GPT_ENTRY
from fatview.structures.mbr import MBR, PARTITION_ENTRY
from fatview.structures.names import alias_for, first_byte_for_checksum, short_name_checksum
from fatview.text import parse_hex, parse_number
from tests.support.disks import Image, table


def written(structure, name, text):
    return blank(structure).with_text(name, text).raw(name)


def test_worked_example_of_a_fat32_geometry():
    boot = b"\xeb\x58\x90MSWIN4.1" + struct.pack(
        "<HBHBHHBHHHIII", 512, 8, 32, 2, 0, 0, 0xF8, 0, 63, 255, 63, 0x7D043F, 0x1F32
    )
    image = (
        Image((63 + 0x7D043F) * 512).put(0, table((0x0B, 63, 0x7D043F))).put(63 * 512, boot + struct.pack("<4xI", 2))
    )
    (volume,) = image.open().disk.volumes
    assert (volume.type, volume.geometry.data_sector, volume.data_offset // 512) == ("FAT32", 16_004, 16_067)
    assert volume.clusters == 1_022_135


def test_worked_example_of_a_long_name():
    name = "abcdefghijklmnopqrstuvwxyz111111.txt"
    short = alias_for(name, ())
    slots = long_name_slots(name, short)
    assert short == b"ABCDEF~1TXT"
    assert [(slot[0], slot[13]) for slot in slots] == [(0x43, 0x27), (0x02, 0x27), (0x01, 0x27)]
    assert slots[0][22:26] + slots[0][28:] == b"t\0\0\0" + b"\xff" * 4
    assert first_byte_for_checksum(b"\xe5" + short[1:], short_name_checksum(short)) == ord("A")


def test_offsets_that_descriptions_often_get_wrong():
    assert [FAT32_BOOT[name].offset for name in ("BPB_BkBootSec", "reserved", "boot_code")] == [0x32, 0x34, 0x5A]
    assert FAT32_BOOT["boot_code"].size == 420
    assert written(FAT32_BOOT, "mirroring_off", "yes") == b"\x80"
    assert FSINFO["lead_signature"].codec.expected == struct.pack("<I", 0x41615252)
    assert (FSINFO["struct_signature"].offset, FSINFO["struct_signature"].codec.expected) == (0x1E4, b"rrAa")
    assert [DIRECTORY_ENTRY[name].offset for name in ("DIR_CrtDate", "accessed")] == [0x10, 0x12]
    assert [MBR[f"entry{number}.bootable"].offset for number in (3, 4)] == [0x1DE, 0x1EE]
    assert written(PARTITION_ENTRY, "start_chs", "770/5/9") == bytes([5, 0xC9, 0x02])


@pytest.mark.parametrize(
    "text", ["1000", " 1,000 ", "1_000", "1 000", "1'000", "1\u202f000", "0x3E8", "0X3e8", "3E8h", "3e8H", "１０００"]
)
def test_numbers_as_people_type_them(text):
    assert parse_number(text) == 1000


@pytest.mark.parametrize("text", ["1.000", "1,5", "", "3E8", "ten"])
def test_numbers_that_could_mean_two_things_are_refused(text):
    with pytest.raises(InputError, match="not a whole number"):
        parse_number(text)


@pytest.mark.parametrize("text", ["55 AA", "55aa", "0x55, 0xAA", "55h AAh", r"\x55\xaa", "55:AA"])
def test_bytes_as_people_type_them(text):
    assert parse_hex(text) == b"\x55\xaa"


@pytest.mark.parametrize(
    "text",
    [
        "2024-05-17 14:30",
        "2024-05-17T14:30:00",
        "2024/5/17 2:30 pm",
        "17 May 2024 14:30",
        "Friday, May 17th, 2024 at 2:30PM",
        "17.05.2024 14:30",
        "05/17/2024 14:30",
        "14:30 17/5/2024",
        "2024年5月17日 14:30",
    ],
)
def test_dates_as_people_type_them(text):
    assert written(DIRECTORY_ENTRY, "modified", text) == struct.pack("<HH", 14 << 11 | 30 << 5, 44 << 9 | 5 << 5 | 17)


@pytest.mark.parametrize(
    ("structure", "name", "text", "words"),
    [
        (DIRECTORY_ENTRY, "modified", "03/04/2024", "ambiguous: it could be 3 April or 4 March"),
        (DIRECTORY_ENTRY, "modified", "1979-12-31", "1980 to 2107"),
        (DIRECTORY_ENTRY, "modified", "17/5/24", "four-digit year"),
        (DIRECTORY_ENTRY, "modified", "2024-05-17 12:00+02:00", "no time zone"),
        (DIRECTORY_ENTRY, "first_cluster", "65536", "0 to 65,535"),
        (DIRECTORY_ENTRY, "attributes", "secret", "not one of read_only"),
        (FAT32_BOOT, "sectors_per_cluster", "256", "0 to 255"),
        (FAT32_BOOT, "label", "TWELVE CHARS", "0 to 11"),
        (FAT32_BOOT, "label", "日本", "not in code page cp437"),
        (PARTITION_ENTRY, "end_chs", "1024/0/1", "0 to 1023"),
        (entry_structure(12, 2), "next", "4096", "0 to 4,095"),
    ],
)
def test_what_does_not_fit_is_refused_with_the_reason(structure, name, text, words):
    with pytest.raises(InputError, match=words):
        written(structure, name, text)


@pytest.mark.parametrize(
    ("structure", "name", "text", "raw"),
    [
        (PARTITION_ENTRY, "type", "fat32 lba", "0c"),
        (PARTITION_ENTRY, "type", "0C", "0c"),
        (PARTITION_ENTRY, "type", "Hidden FAT16", "16"),
        (PARTITION_ENTRY, "BOOTABLE", "Yes", "80"),
        (DIRECTORY_ENTRY, "attributes", "Read only, hidden", "03"),
        (DIRECTORY_ENTRY, "DIR_Attr", "RSA", "25"),
        (DIRECTORY_ENTRY, "created", "1980-01-01 00:00:01.25", "7d00002100"),
        (DIRECTORY_ENTRY, "name", "σ.TXT", "e4" + "20" * 7 + "545854"),
        (FSINFO, "free_clusters", "unknown", "ffffffff"),
        (FAT32_BOOT, "serial", "1A2B-3C4D", "4d3c2b1a"),
        (GPT_ENTRY, "type", "EFI system", "28732ac11ff8d211ba4b00a0c93ec93b"),
        (entry_structure(12, 3), "next", "bad", "70ff"),
        (entry_structure(28, 3), "next", "End", "ffffff0f"),
    ],
)
def test_named_values(structure, name, text, raw):
    assert written(structure, name, text).hex() == raw


def test_a_fat32_first_cluster_fills_both_words():
    record = blank(DIRECTORY_ENTRY_32).with_text("first_cluster", "0x12345")
    assert (record.data[20:22], record.data[26:28]) == (b"\x01\x00", b"\x45\x23")


def test_flags_can_be_changed_one_at_a_time_and_keep_unnamed_bits():
    record = blank(DIRECTORY_ENTRY).with_values(attributes=0xA1)
    assert record.with_text("attributes", "+hidden -read_only")("attributes") == 0xA2
    assert record.with_text("attributes", "none")("attributes") == 0x80
