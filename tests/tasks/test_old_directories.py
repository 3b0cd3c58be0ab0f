"""The note that a volume's free space holds directories from before a format."""

import random

import pytest

from fatview.tasks.check.old_directories import find_old_directories
from tests.support.commands import fatview
from tests.support.disks import Image


def formatted_over(old, fat_type):
    """A quick format writes the start of the volume, and on FAT32 the root's cluster."""
    empty = Image.volume(fat_type, filled=False)
    start_size = empty.at("data") + (512 if fat_type == 32 else 0)
    return old.put(0, empty.read(0, start_size))


def noted_offsets(image):
    return [finding.offset for finding in find_old_directories(image.open().disk, lambda *_: None)]


def data_offset(image, path):
    volume, entry = image.open().lookup.entry_at(path)
    return volume.data_offset_of(entry)


@pytest.mark.parametrize("fat_type", [12, 16, 32])
def test_check_notes_a_format_and_offers_rescue(tmp_path, fat_type):
    image = Image.volume(fat_type)
    assert noted_offsets(image) == []
    offset = data_offset(image, "/SUB")
    path = formatted_over(image, fat_type).save(tmp_path / "card.img")
    (row,) = fatview("check", path, "--json").rows
    assert (row["code"], row["severity"], row["offset"], row["repairable"]) == (
        "old-directories",
        "note",
        offset,
        False,
    )
    assert "fatview rescue" in fatview("check", path).text
    assert "old-directories" not in fatview("repair", path).text


def test_an_exfat_directory_under_a_fat_volume_counts_only_with_its_checksum():
    old = Image.exfat()
    assert noted_offsets(old) == []
    image = Image.volume(16, filled=False)
    offset = image.at("cluster:100")
    image.put(offset, old.read(data_offset(old, "/Photos"), 512))
    assert noted_offsets(image) == [offset]
    assert noted_offsets(image.put(offset + 70, b"\xff")) == []


@pytest.mark.parametrize(("make", "folder"), [(Image.volume, "/SUB"), (Image.exfat, "/Photos")])
def test_a_deleted_directory_is_not_old(tmp_path, make, folder):
    path = make().save(tmp_path / "card.img")
    fatview("delete", path, folder, "--commit")
    assert noted_offsets(Image.of(path.read_bytes())) == []


def test_a_live_directory_that_the_fat_calls_free_is_not_old():
    image = Image.volume(16)
    _, directory = image.open().lookup.entry_at("/SUB")
    assert noted_offsets(image.set(f"fat:{directory.first_cluster}", next="free")) == []


def test_noise_is_no_directory():
    image = Image.volume(16, filled=False)
    assert noted_offsets(image.put(image.at("data"), random.Random(1).randbytes(2 << 20))) == []


def test_only_a_sample_of_a_large_volume_is_read(monkeypatch):
    image = Image.volume(32, sectors=400_000, filled=False)
    disk = image.open().disk
    disk.volume().cluster_map()
    sizes = []
    monkeypatch.setattr(image.device, "data_ranges", lambda start, end: [(start, end)])
    monkeypatch.setattr(image.device, "read", lambda offset, size: sizes.append(size) or bytes(size))
    assert find_old_directories(disk, lambda *_: None) == []
    assert 1 << 20 < sum(sizes) < 70 << 20
