"""What a table leaves out is not overwritten unnamed, and a format leaves no earlier table behind."""

import random
import struct

import pytest

from fatview import format_volume, new_table, open_disk
from tests.support.commands import fatview, refusal
from tests.support.judges import mkfs, mtools, run
from tests.support.tables import assert_table_is_sound

MIB = 1 << 20


@pytest.fixture
def image(tmp_path):
    fatview("new", tmp_path / "disk.img", "--size", "64M", "--blank")
    return tmp_path / "disk.img"


def test_a_volume_that_is_larger_than_its_partition_keeps_its_files(image, tmp_path):
    data = random.Random(0).randbytes(3 * MIB)
    (tmp_path / "data").write_bytes(data)
    run("sfdisk", image, stdin=b"2048,20M,6")
    fatview("format", image, "p1", "--type", "fat16", "--commit")
    fatview("import", image, "p1:/", tmp_path / "data", "--commit")
    run("sfdisk", image, stdin=b"2048,1M,6")

    assert "larger than its partition" in refusal("partition", image, "add", "--start", "2M", "--size", "1M")
    fatview("partition", image, "add", "--kind", "logical", "--commit")
    fatview("format", image, "p5", "--commit")
    assert mtools("mtype", image, "::data", offset=MIB) == data

    run("sfdisk", image, stdin=b"2048,1M,6\n4096,8M,6")
    assert "larger than its partition" in refusal("format", image, "p2")
    fatview("format", image, "p1")


def test_a_hybrid_mbrs_own_partition_is_no_free_room(image):
    run("sgdisk", "-n1:0:+8M", "-t1:8300", "-n2:0:+8M", "-h", "1:2", image)
    assert "goes on calling p1 Linux" in fatview("format", image, "p1", "--commit").errors
    assert "goes on calling p1 Linux" in fatview("partition", image, "set", "p1", "--type", "efi").errors
    with image.open("r+b") as file:
        hybrid = file.read(512)
        run("sgdisk", "-d2", image)
        file.seek(0)
        file.write(hybrid)
    assert "hybrid MBR's partition at LBA 18,432" in refusal("partition", image, "add", "--start", "10M")
    fatview("partition", image, "add", "--size", "1M", "--commit")
    assert [row["offset"] for row in fatview("partition", image, "--json").rows if row["id"]] == [MIB, 17 * MIB]


def test_a_format_names_the_files_in_a_containers_own_partitions(tmp_path):
    mkfs(tmp_path / "volume.img", 4000)
    fatview("import", tmp_path / "volume.img", "/", __file__, "--name", "GAME.EXE", "--commit")
    cylinder_size = 512 * 17 * 8
    table = (bytes(512) + struct.pack("<BB6xBBH20x", 0xA1, 0x81, 0, 0, 1)).ljust(cylinder_size, b"\0")
    disk = (table + (tmp_path / "volume.img").read_bytes()).ljust(80 * cylinder_size, b"\0")
    path = tmp_path / "disk.hdi"
    path.write_bytes(struct.pack("<8I", 0, 0, 4096, len(disk), 512, 17, 8, 80).ljust(4096, b"\0") + disk)
    assert "/GAME.EXE" in fatview("format", path, "p0").errors
    assert "/GAME.EXE" in fatview("partition", path, "table", "mbr").errors


@pytest.mark.parametrize("sector_size", [512, 4096])
@pytest.mark.parametrize("table", ["none", "mbr"])
def test_a_format_clears_the_backup_gpt_that_another_formatter_left(image, sector_size, table):
    fatview("format", image, "p0", "--table", "gpt", "--sector-size", sector_size, "--commit")
    run("mkfs.fat", "-I", image)
    before = image.read_bytes()
    assert before[-sector_size:].startswith(b"EFI PART")
    fatview("format", image, "p0", "--table", table, "--commit")
    assert b"EFI PART" not in image.read_bytes()
    fatview("revert", image, "--commit")
    assert image.read_bytes() == before


@pytest.mark.parametrize("table", ["mbr", "gpt"])
def test_a_stick_with_an_iso_becomes_a_plain_disk(tmp_path, table):
    (tmp_path / "tree").mkdir()
    mkfs(tmp_path / "tree/efi.img", 1440)
    fatview("import", tmp_path / "tree/efi.img", "/", __file__, "--name", "BOOT.EFI", "--commit")
    stick = tmp_path / "stick.img"
    boot = ("-e", "efi.img", "-no-emul-boot", "--protective-msdos-label")
    run("xorriso", "-as", "mkisofs", "-o", stick, *boot, tmp_path / "tree")
    with stick.open("r+b") as file:
        file.truncate(64 * MIB)
    assert fatview("partition", stick, "--json").rows[0]["offset"] == 512
    assert "/BOOT.EFI" in fatview("format", stick, "p1").errors
    assert "/BOOT.EFI" in fatview("format", stick, "p0", "--table", table, "--commit").errors
    assert b"iso9660" not in run("wipefs", stick).stdout
    assert assert_table_is_sound(stick)["partitions"][0]["start"] == 2048


@pytest.mark.parametrize("held", [("--table", "gpt"), ()], ids=["table", "volume"])
def test_a_devices_new_table_counts_in_its_own_sectors(tmp_path, held):
    card = tmp_path / "card.img"
    fatview("new", card, "--size", "64M", "--sector-size", "4096", *held)
    with open_disk(card) as disk:
        disk.device.is_block_device = True
        new_table(disk, "gpt")
        assert disk.read(512, 8) == b"EFI PART"
        disk.undo()
        format_volume(disk, "p0", table="mbr")
        (tmp_path / "after.img").write_bytes(disk.read(0, disk.size))
    assert assert_table_is_sound(tmp_path / "after.img")["partitions"][0]["start"] == 2048
    mtools("mdir", tmp_path / "after.img", "::", offset=MIB)


def test_a_gpt_on_a_larger_card_says_how_to_get_the_rest(image):
    fatview("partition", image, "add", "--table", "gpt", "--commit")
    with image.open("r+b") as file:
        file.truncate(128 * MIB)
    for wish in ((), ("--size", "32M"), ("--start", "64M")):
        assert "repair --only gpt-too-small" in refusal("partition", image, "add", *wish)
    fatview("repair", image, "--only", "gpt-too-small", "--commit")
    fatview("partition", image, "add", "--size", "32M", "--commit")
    assert len(assert_table_is_sound(image)["partitions"]) == 2
