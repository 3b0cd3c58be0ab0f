import json

import pytest

from tests.storage.test_commit import overwrite
from tests.support.commands import fatview
from tests.support.disks import Image, gpt_disk, table
from tests.support.judges import corpus_image, mtools, output, run


def volumes(path, command="info"):
    rows = fatview(command, path, "--json").rows
    return [(row["offset"], row["type"]) for row in (rows[0]["volumes"] if command == "info" else rows)]


def test_volumes_are_found_at_any_sector_by_boot_sector_or_backup(tmp_path):
    image = Image(1 << 40).place(77 * 512, Image.volume(12)).place((1 << 39) + 512, Image.volume(32).put(0, bytes(512)))
    image.place(1 << 30, Image.volume(32)).put(1 << 20, Image.volume(16).read(0, 512))
    rows = fatview("scan", image.save(tmp_path / "disk.img"), "--json").rows
    assert [(row["offset"], row["size"], row["type"], row["from_backup"]) for row in rows] == [
        (77 * 512, 720 * 512, "FAT12", False),
        (1 << 30, 67_000 * 512, "FAT32", False),
        ((1 << 39) + 512, 67_000 * 512, "FAT32", True),
    ]


def test_a_lost_table_is_rebuilt_with_its_extended_partition(demo):
    before = volumes(demo)
    overwrite(demo, 0, bytes(512))
    assert [row["code"] for row in fatview("check", demo, "--json", status=1).rows] == ["table-missing"]
    assert volumes(demo, "scan") == before and volumes(demo) == []
    fatview("scan", demo, "--add", "--commit")
    theirs = json.loads(output("sfdisk", "--json", demo))["partitiontable"]["partitions"]
    assert [(each["start"], each["type"]) for each in theirs] == [
        (2048, "c"),
        (83968, "f"),
        (86016, "e"),
        (120832, "1"),
    ]
    assert volumes(demo) == before and fatview("check", demo, "--json").rows == []


def test_a_volume_is_added_to_a_gpt(tmp_path):
    path = gpt_disk(8000, [(2048, 2999, "a")]).place(4096 * 512, Image.volume(12)).save(tmp_path / "disk.img")
    fatview("scan", path, "--add", "--commit")
    assert volumes(path) == [(4096 * 512, "FAT12")] and "No problems found" in output("sgdisk", "--verify", path)


def test_all_six_dftt_volumes_are_found_with_sector_0_zeroed(tmp_path):
    path = corpus_image("dftt-mbr-ebr-three-entries-fat16", tmp_path)
    before = volumes(path)
    overwrite(path, 0, bytes(512))
    assert volumes(path, "scan") == before and len(before) == 6
    fatview("scan", path, "--add", "--commit")
    assert volumes(path) == before


@pytest.mark.parametrize("wiped", [[0], [1], [2], [0, 1, 2]])
def test_logical_volumes_whose_ebrs_are_gone_get_new_ones(tmp_path, wiped):
    image, path = Image(4 << 20).put(0, table((5, 1100, 3000))), tmp_path / "disk.img"
    for index in range(3):
        link = [(5, 1000 * index + 1000, 1000)] * (index < 2)
        image.place((1163 + 1000 * index) * 512, Image.volume(12))
        if index not in wiped:
            image.put((1100 + 1000 * index) * 512, table((1, 63, 720), *link))
    assert "ebr-missing" in fatview("check", image.save(path), status=1).text
    fatview("scan", path, "--add", "--commit")
    listed = json.loads(output("sfdisk", "--json", path))["partitiontable"]["partitions"]
    assert [each["start"] for each in listed] == [1100, 1163, 2163, 3163]
    fatview("check", path)


def test_a_table_is_written_in_the_sectors_that_its_volume_counts_in(tmp_path):
    (path := tmp_path / "disk.img").write_bytes(bytes(8 << 20))
    run("mkfs.fat", "-S", 4096, "-h", 256, "--offset", 256, path, 4096)
    fatview("scan", path, "--add", "--commit")
    assert path.read_bytes()[454:462] == table((1, 256, 1024))[454:462]


def test_an_image_file_inside_a_volume_that_lost_its_boot_sector_is_no_partition(tmp_path):
    path = Image.volume(16).save(tmp_path / "disk.img")
    mtools("mcopy", path, Image.volume(12).save(tmp_path / "INNER.IMG"), "::")
    path.write_bytes(bytes(512) + path.read_bytes()[512:])
    assert "repair can rebuild" in fatview("scan", path, "--add").errors


@pytest.mark.parametrize("wiped", range(5))
def test_with_the_mbr_and_one_ebr_gone_all_logical_volumes_come_back(tmp_path, wiped):
    image, path = Image(4 << 20), tmp_path / "disk.img"
    for index in range(5):
        link = [(5, 1000 * index + 1000, 783)] * (index < 4)
        image.place((1163 + 1000 * index) * 512, Image.volume(12))
        if index != wiped:
            image.put((1100 + 1000 * index) * 512, table((1, 63, 720), *link))
    fatview("scan", image.save(path), "--add", "--commit")
    listed = json.loads(output("sfdisk", "--json", path))["partitiontable"]["partitions"]
    assert [each["start"] for each in listed] == [1100, 1163, 2163, 3163, 4163, 5163]


def test_of_two_volumes_for_one_space_neither_is_added_unasked(tmp_path):
    image = (
        Image(4 << 20).place(63 * 512, Image.volume(16, sectors=8000)).place(1 << 20, Image.volume(16, sectors=6000))
    )
    done = fatview("scan", image.save(tmp_path / "disk.img"), "--add")
    assert "Nothing would change" in done.text and done.errors.count("claims the same space") == 2


def test_an_extended_partition_that_misses_its_first_ebr_is_pointed_at_it(tmp_path):
    image = Image(1 << 20).put(100 * 512, table((1, 63, 720))).place(163 * 512, Image.volume(12))
    fatview("repair", path := image.put(0, table((5, 101, 900))).save(tmp_path / "disk.img"), "--commit")
    assert volumes(path) == [(163 * 512, "FAT12")]
