"""A boot sector that is gone comes back as the likeliest original, or is called an error."""

import json
import random

import pytest

from fatview import open_disk
from tests.support.commands import fatview
from tests.support.disks import Image, gpt_disk, table
from tests.support.judges import output
from tests.tasks.layout_disks import (
    assert_fsck_passes,
    errors,
    files_by_mtools,
    in_partition,
    made,
    repaired,
    severities,
)

SHAPES = [
    (360, "-F12"),
    (1440, "-F12"),
    (1440, "-F12 -f1"),
    (1440, "-F12 -r112"),
    (2000, "-F12 -s1 -a"),
    (8000, "-F12 -s8"),
    (8000, "-F12 -s8 -f1"),
    (16_000, "-F16 -s1 -r400"),
    (64_000, "-F16"),
    (64_000, "-F16 -f1 -a"),
    (500_000, "-F16 -s64"),
    (40_000, "-F32 -s1"),
    (300_000, "-F32 -s8 -f1"),
    (300_000, "-F32 -s8 -a -R7036"),
    (300_000, "-F32 -S4096 -s1"),
]
BY_SECTOR_SIZE = [(960, "-F12 -S4096 -f1 -s1 -R1 -a"), (1232, "-F12 -S1024 -s1 -r192 -a"), (40_000, "-F16 -S2048 -s2")]


def geometry(image):
    return image.open().disk.volume().geometry


def layout(geometry):
    """mkfs.fat leaves a few sectors at the end unused, which nothing tells."""
    return geometry._replace(total_sectors=0)


def assert_reconstructed(path, original, files, offset=0):
    assert files_by_mtools(path, offset) == files
    assert_fsck_passes(path, offset)
    with open_disk(path) as document:
        assert layout(document.disk.volume().geometry) == layout(original)


@pytest.mark.parametrize("filling", ["tree", "whole sectors"])
@pytest.mark.parametrize(("kib", "options"), SHAPES)
def test_a_wiped_reserved_area_is_reconstructed(tmp_path, kib, options, filling):
    image, files = made(kib, options, filling)
    original = geometry(image)
    assert_reconstructed(repaired(image.put(0, bytes(original.fat_positions[0])), tmp_path), original, files)


@pytest.mark.parametrize(("kib", "options"), [(1440, "-F12"), (64_000, "-F16"), (300_000, "-F32 -s8 -a -R7036")])
def test_a_first_fat_that_went_with_the_boot_sector_still_counts(tmp_path, kib, options):
    image, files = made(kib, options)
    original = geometry(image)
    image.put(0, b"\xff" * (original.fat_positions[0] + 1024))
    assert_reconstructed(repaired(image, tmp_path), original, files)


@pytest.mark.parametrize("lba", [0, 256])
@pytest.mark.parametrize(("kib", "options"), BY_SECTOR_SIZE)
def test_the_given_sector_size_is_kept(tmp_path, kib, options, lba):
    image, files = made(kib, options)
    original = geometry(image)
    size = original.sector_size
    image.put(0, b"\xff" * size)
    if lba:
        image = in_partition(image, lba, 0x01, unit=size)
    assert_reconstructed(repaired(image, tmp_path, "--sector-size", size), original, files, lba * size)


@pytest.mark.parametrize(
    ("lba", "kib", "options"),
    [
        (2048, 64_000, "-F16"),
        (2048, 8000, "-F12 -s8 -f1"),
        (63, 40_000, "-F32 -s1"),
        (8192, 300_000, "-F32 -s8 -a -R6158"),
        (249, 64_000, "-F16 -a"),
    ],
)
def test_a_table_that_went_with_the_boot_sector_comes_back_too(tmp_path, lba, kib, options):
    volume, files = made(kib, options)
    original = geometry(volume)
    image = in_partition(volume.put(0, bytes(original.fat_positions[0])), lba).put(0, bytes(512))
    assert "reconstruction" in fatview("check", image.save(tmp_path / "disk.img"), status=1).text
    path = repaired(image, tmp_path)
    listed = json.loads(output("sfdisk", "--json", path))["partitiontable"]["partitions"]
    assert [(partition["start"], partition["size"]) for partition in listed] == [(lba, 2 * kib)]
    assert_reconstructed(path, original, files, lba * 512)


def test_a_table_in_large_sectors_gives_their_size_unasked(tmp_path):
    volume, files = made(40_000, "-F16 -S4096 -s1")
    original = geometry(volume)
    image = in_partition(volume.put(0, bytes(4096)), 256, unit=4096)
    assert_reconstructed(repaired(image, tmp_path), original, files, 1 << 20)


def test_a_reconstructed_partition_ends_before_the_next_volume(tmp_path):
    volume, files = made(64_000, "-F16 -s16")
    image = Image(80 << 20).place(1 << 20, volume.put(0, bytes(512))).place(130_048 * 512, Image.volume(12))
    path = repaired(image, tmp_path)
    fatview("scan", path, "--add", "--commit")
    listed = json.loads(output("sfdisk", "--json", path))["partitiontable"]["partitions"]
    assert [(partition["start"], partition["size"]) for partition in listed] == [(2048, 128_000), (130_048, 720)]
    assert files_by_mtools(path, 1 << 20) == files


@pytest.mark.parametrize("lba", [1, 32, 135, 2048])
@pytest.mark.parametrize("volume", [lambda: made(64_000, "-F16")[0], lambda: made(40_000, "-F32")[0], Image.exfat])
def test_a_wiped_table_alone_makes_no_whole_disk_volume(tmp_path, volume, lba):
    image = in_partition(volume(), lba).put(0, bytes(512))
    assert errors(image) == {"table-missing"}
    assert "Nothing would change" in fatview("repair", image.save(tmp_path / "disk.img")).text


def test_the_backup_of_an_earlier_format_is_not_restored(tmp_path):
    image, files = made(300_000, "-F32 -s8")
    original = geometry(image)
    earlier, _ = made(300_000, "-F32 -s4", "empty")
    image.put(0, bytes(512)).put(6 * 512, earlier.read(0, 512))
    assert_reconstructed(repaired(image, tmp_path), original, files)


def test_a_second_fat_does_not_pass_for_the_root():
    image, _ = made(702_112, "-F32 -S4096 -s2 -a", "one folder", seed=1213)
    assert errors(image.put(16, b"\x01")) == {"bpb-value"}


def test_a_root_that_reaches_into_the_files_is_found_without_proofs(tmp_path):
    image, files = made(64_000, "-F16 -r128 -a", "whole sectors")
    original = geometry(image)
    assert_reconstructed(repaired(image.set("boot", root_entries=256), tmp_path), original, files)


def test_a_wrong_cluster_size_is_found_though_the_fats_are_wiped():
    image, _ = made(64_000, "-F16")
    volume = image.open().disk.volume()
    image.put(volume.fat_offsets[0], bytes(2 * volume.geometry.fat_size)).put(13, b"\x08")
    assert errors(image) == {"bpb-value"}


@pytest.mark.parametrize("type_byte", [0x01, 0x0C, 0x1E, 0xEF])
def test_junk_in_a_fat_partition_is_an_error_and_a_blank_one_is_not(type_byte):
    image = Image(4 << 20).put(0, table((type_byte, 2048, 4096)))
    for filler in (b"\0", b"\xff", b"\xf6"):
        assert severities(image.put(1 << 20, filler * 512)) == {"not-formatted": "note"}
    assert severities(image.put(1 << 20, random.Random(0).randbytes(512))) == {"boot-unusable": "error"}


def test_a_blank_start_in_front_of_directories_is_an_error():
    volume, _ = made(64_000, "-F16")
    volume.put(0, bytes(volume.open().disk.volume().data_offset))
    assert errors(in_partition(volume, 2048)) == errors(volume) == {"boot-unusable"}


@pytest.mark.parametrize(
    "empty", [lambda: Image(40 << 20).put(0, table((7, 2048, 70_000))), lambda: gpt_disk(80_000, [(2048, 72_047, "a")])]
)
def test_junk_in_an_exfat_partition_is_an_error_only_where_a_volume_shows(empty):
    junk = random.Random(0).randbytes(24 * 512)
    assert errors(empty().put(1 << 20, junk)) == set()
    assert errors(empty().place(1 << 20, Image.exfat()).put(1 << 20, junk)) == {"boot-unusable"}
