"""A boot sector that lies late is put back; an entry that misses a whole volume is moved. Never the other way round."""

import pytest

from fatview.tasks.check.geometry import displacement_of
from tests.support.commands import fatview
from tests.support.disks import Image, contents, gpt_disk, table
from tests.support.judges import carve, run
from tests.tasks.layout_disks import assert_fsck_passes, errors, files_by_mtools, in_partition, made, pushed, repaired

LBA = 2048
OFFSET = LBA * 512
SHAPES = [(1440, "-F12"), (8000, "-F12 -s8 -a"), (64_000, "-F16"), (16_000, "-F16 -s1 -f1"), (40_000, "-F32 -s1")]


@pytest.mark.parametrize(("sectors", "shift"), [(1, 1), (7, 1), (40, 1), (16, 3)])
@pytest.mark.parametrize(("kib", "options"), SHAPES)
def test_pushed_sectors_are_put_back(tmp_path, kib, options, sectors, shift):
    volume, files = made(kib, options)
    geometry = volume.open().disk.volume().geometry
    # What a run overwrites among the files is lost, and has a test of its own.
    sectors = min(sectors, geometry.data_sector - 4)
    image = pushed(in_partition(volume, LBA), OFFSET, sectors * 512, shift * 512)
    assert errors(image) & {"boot-displaced", "boot-from-backup"}
    assert "partition-start" not in errors(image)
    path = repaired(image, tmp_path)
    assert files_by_mtools(path, OFFSET) == files
    assert_fsck_passes(path, OFFSET)
    with open(path, "rb") as file:
        assert file.read(OFFSET + 512) == image.read(0, OFFSET) + volume.read(0, 512)


@pytest.mark.parametrize("filling", ["files only", "whole sectors", "empty"])
@pytest.mark.parametrize(("kib", "options"), [(1440, "-F12"), (64_000, "-F16"), (40_000, "-F32 -s1")])
def test_a_volume_with_few_proofs_is_put_back_too(tmp_path, kib, options, filling):
    image, files = made(kib, options, filling)
    path = repaired(pushed(image, 0, 8 * 512), tmp_path)
    assert files_by_mtools(path) == files
    assert_fsck_passes(path)


def test_fsinfo_and_the_backup_are_put_back_and_the_files_read_before_that(tmp_path):
    volume, files = made(300_000, "-F32 -s8")
    image = pushed(gpt_disk(700_000, [(LBA, LBA + 599_999, "a")]).place(OFFSET, volume), OFFSET, 10 * 512)
    assert contents(image.open()) == files
    with open(repaired(image, tmp_path, "--only", "boot-displaced"), "rb") as file:
        file.seek(OFFSET)
        assert file.read(32 * 512) == volume.read(0, 32 * 512)


@pytest.mark.parametrize("sectors", [20, 25, 31])
def test_a_run_that_ends_in_the_root_moves_no_file_data_into_it(tmp_path, sectors):
    image, files = made(1440, "-F12", "files only")
    path = repaired(pushed(image, 0, (sectors + 1) * 512), tmp_path)
    assert files_by_mtools(path) == files
    assert_fsck_passes(path)


def test_a_run_that_overwrites_the_root_does_not_move_the_partition():
    volume, _ = made(7904, "-F16 -s1 -f1 -a", "one folder")
    root_position = volume.at("root")
    found = errors(pushed(in_partition(volume, LBA), OFFSET, root_position))
    assert "boot-displaced" in found and "partition-start" not in found


def test_the_root_alone_decides_where_the_start_of_the_only_fat_is_overwritten(tmp_path):
    image, files = made(40_000, "-F32 -s1 -f1", "whole sectors")
    assert files_by_mtools(repaired(pushed(image, 0, 32 * 512), tmp_path)) == files


def test_large_sectors_are_put_back(tmp_path):
    image, files = made(40_000, "-F16 -S4096 -s1")
    assert files_by_mtools(repaired(pushed(image, 0, 3 * 4096, 4096), tmp_path)) == files


def test_a_run_that_ends_among_the_files_is_not_taken_for_a_late_volume(tmp_path):
    volume, files = made(8000, "-F12 -s8 -a")
    image = pushed(in_partition(volume, LBA), OFFSET, 127 * 512)
    assert errors(image) == {"boot-displaced"}
    assert repaired(image, tmp_path).read_bytes()[:512] == image.read(0, 512)
    for patch in displacement_of(image.open().disk, "p1").patches:
        image.put(*patch)
    after = files_by_mtools(image.save(tmp_path / "put-back.img"), OFFSET)
    assert len([path for path, content in files.items() if after[path] != content]) <= 1


@pytest.mark.parametrize("sectors", [7, 12, 23, 26])
@pytest.mark.parametrize("type_byte", [0x07, 0x0C])
def test_a_pushed_exfat_boot_region_is_put_back(tmp_path, sectors, type_byte):
    volume = Image.exfat()
    image = pushed(in_partition(volume, LBA, type_byte), OFFSET, sectors * 512)
    assert "partition-start" not in errors(image)
    part = carve(repaired(image, tmp_path), OFFSET, volume.device.size)
    assert part.read_bytes() == volume.read()
    run("fsck.exfat", "-n", part)


def test_an_exfat_volume_that_is_pushed_past_its_root_is_not_taken_for_a_late_one(tmp_path):
    image = pushed(in_partition(Image.exfat(), LBA, 0x07), OFFSET, 64 * 512)
    assert errors(image) == {"boot-unusable"}


@pytest.mark.parametrize("error", [-12, -6, -1, 1, 6, 12])
@pytest.mark.parametrize(
    "volume",
    [
        lambda: made(8000, "-F12 -s4 -a", "whole sectors")[0],
        lambda: made(64_000, "-F16")[0],
        lambda: made(64_000, "-F16", "empty")[0],
        lambda: made(40_000, "-F32 -s1")[0],
        Image.exfat,
    ],
)
def test_an_entry_that_misses_a_whole_volume_is_moved_and_the_volume_left_alone(tmp_path, volume, error):
    sectors = volume().device.size // 512
    image = Image((LBA + sectors + 64) * 512).place(OFFSET, volume()).put(0, table((0x0C, LBA + error, sectors)))
    assert "partition-start" in errors(image)
    with open(repaired(image, tmp_path), "rb") as file:
        assert file.read(4 << 20) == (table((0x0C, LBA, sectors)) + image.read(512, (4 << 20) - 512))


@pytest.mark.parametrize("volume", [lambda: made(64_000, "-F16")[0], lambda: made(40_000, "-F32")[0], Image.exfat])
def test_a_scan_gives_the_start_that_the_directories_fit(tmp_path, volume):
    image = pushed(in_partition(volume(), LBA), OFFSET, 40 * 512).put(0, bytes(512))
    assert [row["offset"] for row in fatview("scan", image.save(tmp_path / "disk.img"), "--json").rows] == [OFFSET]
