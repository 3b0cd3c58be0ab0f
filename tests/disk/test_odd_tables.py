"""Partition tables that are odd but real, or absurd."""

import struct

import pytest

from fatview import open_disk
from fatview.disk.partitions.gpt import MOST_ENTRIES
from fatview.disk.partitions.mbr import MOST_EBRS
from tests.support.disks import FILES, Image, codes, contents, gpt_disk, table
from tests.support.judges import run


def layout(image, **options):
    disk = image.open(**options).disk
    return disk.partition_table.scheme, [(each.id, each.offset // disk.sector_size) for each in disk.partitions]


def test_logical_partitions_agree_with_sfdisk(tmp_path):
    path = Image(32 << 20).save(tmp_path / "disk.img")
    run("sfdisk", path, stdin=b"2048,4096,c\n8192,40000,f\n10240,2048,6\n20480,2048,1\n30720,4096,83\n")
    with open_disk(path) as document:
        found = [(each.id, each.offset // 512, each.size // 512) for each in document.disk.partitions]
    assert found == [
        ("p1", 2048, 4096),
        ("p2", 8192, 40000),
        ("p5", 10240, 2048),
        ("p6", 20480, 2048),
        ("p7", 30720, 4096),
    ]


@pytest.mark.parametrize("unit", [1024, 2048, 4096])
def test_the_unit_of_a_table_is_probed(unit):
    image = Image(2 << 20).put(0, table((1, 64, 720 * 512 // unit))).place(64 * unit, Image.volume(12))
    assert image.open().disk.sector_size == unit and contents(image.open()) == FILES
    assert codes(image.open()) == {"sector-size-guessed": "note"}
    assert image.open(sector_size=512).volume_ids() == []
    assert gpt_disk(400, [(64, 99, "a")], unit).open().disk.partitions[0].offset == 64 * unit


@pytest.mark.parametrize(
    "area",
    [
        b"Remove disks or other media.\xff\r\nDisk error\xff\r\nPress any key to restart",
        b"\xff" * 64,
        table((1, 0, 720))[446:510],
    ],
    ids=["messages", "erased", "a partition at LBA 0"],
)
def test_no_phantom_partitions_in_a_boot_sector(area):
    image = Image.volume(12).put(446, area[:64])
    assert layout(image) == ("none", []) and contents(image.open(), "p0:/") == FILES


def test_a_table_written_over_an_old_boot_sector_counts():
    image = Image(1 << 20).place(0, Image.volume(12)).put(446, table((1, 1000, 720))[446:])
    assert layout(image.place(1000 * 512, Image.volume(12))) == ("mbr", [("p1", 1000)])


def test_a_bad_boot_flag_or_signature_does_not_hide_the_table():
    assert layout(Image(1 << 20).put(0, table((0x83, 64, 720))).put(446, b"\x12")) == ("mbr", [("p1", 64)])
    assert layout(Image(1 << 20).put(0, table((0x83, 64, 720))[:510])) == ("mbr", [("p1", 64)])


def region_names(image):
    return [region.name for region in image.open().disk.partition_table.regions]


def test_a_hybrid_mbr_yields_to_the_gpt():
    image = gpt_disk(2000, [(64, 999, "a")]).put(0, table((0xEE, 1, 63), (0x0C, 100, 50)))
    assert layout(image) == ("gpt", [("p1", 64)]) and codes(image.open()) == {"hybrid-mbr": "note"}
    assert region_names(image)[:2] == ["Hybrid MBR", "GPT header"]


def test_a_leftover_gpt_yields_to_the_mbr():
    image = gpt_disk(2000, [(64, 999, "a")]).put(0, table((0x0C, 100, 50)))
    assert layout(image) == ("mbr", [("p1", 100)]) and codes(image.open()) == {"leftover-gpt": "warning"}
    assert image.open().fields("gpt")["entry_count"].value == 128


@pytest.mark.parametrize(("offset", "rubble"), [(512, bytes(512)), (512 + 72, b"\x09"), (1024 + 32, b"\x77")])
def test_a_bad_primary_gpt_yields_to_the_backup(offset, rubble):
    image = gpt_disk(2000, [(64, 999, "a")]).put(offset, rubble)
    assert layout(image) == ("gpt", [("p1", 64)])
    assert all(each.severity == "error" and "the backup is used" in each.message for each in image.open().disk.findings)
    assert codes(image.open()) and {"GPT header", "Backup GPT header"} <= set(region_names(image))


def test_all_four_slots_of_an_ebr_and_two_extended_partitions():
    image = Image(1 << 20).put(0, table((5, 100, 400), (0x0F, 600, 300)))
    image.put(100 * 512, table((6, 10, 20), (6, 40, 20), (5, 200, 100), (6, 70, 20)))
    image.put(300 * 512, table((6, 10, 20))).put(600 * 512, table((6, 10, 20)))
    assert layout(image)[1][2:] == [("p5", 110), ("p6", 140), ("p7", 170), ("p8", 310), ("p9", 610)]


@pytest.mark.parametrize("link", [0, 200])
def test_an_ebr_loop_ends_with_a_finding(link):
    image = Image(1 << 20).put(0, table((5, 100, 400))).put(100 * 512, table((6, 10, 20), (5, 200, 100)))
    image.put(300 * 512, table((6, 10, 20), (5, link, 100)))
    assert layout(image)[1] == [("p1", 100), ("p5", 110), ("p6", 310)] and codes(image.open()) == {"ebr-loop": "error"}


def test_an_extended_partition_at_lba_0_does_not_recurse():
    assert layout(Image(1 << 20).put(0, table((5, 0, 400), (0x83, 500, 10)))) == ("mbr", [("p1", 0), ("p2", 500)])


def test_an_endless_ebr_chain_ends_with_a_finding():
    image = Image(4 << 20).put(0, table((5, 10, 8000)))
    for index in range(MOST_EBRS + 50):
        image.put((10 + 2 * index) * 512, table((6, 1, 1), (5, 2 * index + 2, 2)))
    assert len(layout(image)[1]) == MOST_EBRS + 1 and codes(image.open()) == {"ebr-limit": "error"}


def test_a_gpt_that_claims_four_billion_entries():
    image = (
        gpt_disk(20_000, [(9000, 9999, "a")]).put(19_999 * 512, bytes(512)).put(512 + 80, struct.pack("<I", 2**32 - 1))
    )
    assert layout(image) == ("gpt", [("p1", 9000)])
    assert any(f"reads {MOST_ENTRIES:,}" in each.message for each in image.open().disk.findings)


def test_an_offset_opens_a_volume_that_no_table_names():
    image = Image(1 << 20).place(77 * 512, Image.volume(12))
    assert image.open().volume_ids() == []
    assert contents(image.open(offset="lba:77"), "p0:/") == FILES == contents(image.open(offset="0x9A00"))
