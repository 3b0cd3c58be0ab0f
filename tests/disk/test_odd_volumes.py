"""Volumes that are odd but real."""

import struct

import pytest

from fatview import FatviewError, InputError, open_disk
from fatview.tasks.operations.fields import edit_fields
from tests.support.disks import FILES, Image, codes, contents, table
from tests.support.judges import mkfs, mtools


def with_files(path, tmp_path):
    (tmp_path / "data").write_bytes(FILES["/A.TXT"] * 9)
    mtools("mcopy", path, tmp_path / "data", "::A.TXT")
    return open_disk(path)


def test_fat32_layout_with_few_clusters():
    document = Image.volume(32, sectors=2880).open()
    assert document.disk.volume().type == "FAT32" and contents(document) == FILES
    assert codes(document) == {"fat32-too-small": "warning"}


@pytest.mark.parametrize("clusters", [4084, 4085, 4086, 4087])
@pytest.mark.parametrize("fat_type", [12, 16])
def test_cluster_counts_on_the_border(clusters, fat_type):
    image = Image.volume(fat_type, sectors=4100 if fat_type == 12 else 4400).resized(4400 * 512)
    image.set("boot", total_sectors_16=image.open().disk.volume().geometry.data_sector + clusters)
    document, is_disputed = image.open(), clusters in (4085, 4086)
    expected = fat_type if is_disputed else 12 if clusters == 4084 else 16
    assert document.disk.volume().type == f"FAT{expected}"
    assert ("fat-type-guessed" in codes(document)) == is_disputed
    assert contents(image.open(fat_type=fat_type)) == FILES
    assert not is_disputed or "error" not in codes(document).values()


@pytest.mark.parametrize("size", [1024, 2048, 4096])
def test_large_sectors(tmp_path, size):
    with with_files(mkfs(tmp_path / "disk.img", 4096, "-S", size, "-s", 1), tmp_path) as document:
        assert (document.disk.sector_size, document.offset_of("lba:2")) == (size, 2 * size)
        assert contents(document) == {"/A.TXT": FILES["/A.TXT"] * 9}


@pytest.mark.parametrize(
    "changes",
    [
        {510: b"\0\0"},
        {0: b"\x60\x38Loader\1\2\3", 0x1E: b"\x4e\x71" * 240, 510: b"\x12\x34"},
        {0: b"\xeb\xfe\x90", 0x1E: b"\xd0\xed\x53\x59" * 100, 510: b"\0\0"},
        {0x18: bytes(4)},
        {0: bytes(11), 0x15: b"\0"},
    ],
    ids=["no signature", "Atari ST", "MSX", "no heads", "no jump or media"],
)
def test_a_volume_is_judged_by_its_values(changes):
    image = Image.volume(12)
    for offset, data in changes.items():
        image.put(offset, data)
    assert contents(image.open()) == FILES and codes(image.open()) == {}


@pytest.mark.parametrize(
    ("media", "sectors", "data_sector", "per_cluster"),
    [(0xFE, 320, 7, 1), (0xFC, 360, 9, 1), (0xFF, 640, 10, 2), (0xFD, 720, 12, 2)],
)
def test_dos_1_has_no_parameters(media, sectors, data_sector, per_cluster):
    fat_sectors = 2 if media in (0xFC, 0xFD) else 1
    image = Image(sectors * 512).put(0, b"\xeb\x2f\x14\0\0\0\x60\0 7-May-81\0" + b"\xcd\x13" * 200)
    for copy in range(2):
        image.put(512 * (1 + copy * fat_sectors), bytes([media, 0xFF, 0xFF, 0, 0xF0, 0xFF]))
    image.put(512 * (1 + 2 * fat_sectors), struct.pack("<11s15xHI", b"COMMAND COM", 3, 5))
    document = image.put(512 * (data_sector + per_cluster), b"hello").open()
    assert contents(document) == {"/COMMAND.COM": b"hello"}
    assert codes(document) == {"geometry-guessed": "note"} and document.fields("boot") == {}


@pytest.mark.parametrize(("signature", "last_field"), [(0x00, "total_sectors_32"), (0x28, "serial")])
def test_what_follows_a_short_parameter_block_is_code(signature, last_field):
    image = Image.volume(12).put(0x25, bytes([1, signature]))
    document = image.put(image.at("root"), b"\xe5").open()
    assert list(document.fields("boot"))[-3:] == [last_field, "boot_code", "signature"]
    assert document.disk.volume().label == ""


def test_both_totals_and_neither():
    assert Image.volume(12).set("boot", total_sectors_32=500).open().disk.volume().size == 720 * 512
    image = Image(1 << 20).put(0, table((1, 64, 700))).place(64 * 512, Image.volume(12).set("boot", total_sectors_16=0))
    assert image.open().disk.volume().size == 700 * 512
    assert codes(image.open()) == {"size-guessed": "error"} and contents(image.open()) == FILES


def test_root_entries_round_up_and_a_full_root_stops_at_its_count():
    image = Image.volume(12).set("boot", root_entries=210)
    assert contents(image.open()) == FILES
    image.put(image.at("root"), b"".join(struct.pack("<11s21x", b"F%-10d" % index) for index in range(224)))
    assert [entry.name for entry in image.open().entries()] == [f"F{index}" for index in range(210)]


def test_a_fat32_root_away_from_cluster_2():
    image = Image.volume(32)
    image.put(image.at("cluster:70"), image.read(image.at("cluster:2"), 512)).put(image.at("cluster:2"), bytes(512))
    assert contents(image.set("fat:70", next="end").set("boot", root_cluster=70).open()) == FILES


def test_with_mirroring_off_only_the_active_fat_is_read_and_written():
    image = Image.volume(32).set("boot", fat_flags=0x81)
    document = image.put(image.at("fat1:0"), bytes(512)).open()
    assert contents(document) == FILES and document.offset_of("fat:5") == document.offset_of("fat2:5")
    assert [
        each.label
        for each in edit_fields(document.disk, document.lookup.structure_at("fat:99"), {"next": "bad"}).companions
    ] == ["the free count in FSInfo"]


def test_one_fat(tmp_path):
    with with_files(mkfs(tmp_path / "disk.img", 1440, "-f", 1), tmp_path) as document:
        assert contents(document) == {"/A.TXT": FILES["/A.TXT"] * 9}
        assert edit_fields(document.disk, document.lookup.structure_at("fat:99"), {"next": "bad"}).companions == []


def test_a_small_fat_caps_the_cluster_count():
    document = Image.volume(12).resized(3000 * 512).set("boot", total_sectors_16=3000).open()
    volume = document.disk.volume()
    assert volume.clusters == volume.geometry.fat_sectors * 512 * 2 // 3 - 2
    assert codes(document) == {"fat-too-small": "error"} and contents(document) == FILES
    with pytest.raises(InputError, match="clusters 2 to"):
        document.offset_of(f"fat:{volume.clusters + 2}")


def test_a_volume_larger_than_its_partition_never_reaches_the_neighbour():
    inner = Image.volume(12)
    sectors = inner.at("cluster:4") // 512
    image = Image(1 << 20).put(0, table((1, 64, sectors), (0x83, 64 + sectors, 900))).place(64 * 512, inner)
    document = image.open()
    assert codes(document) == {"volume-too-large": "error"}
    assert document.lookup.locate((64 + sectors) * 512).volume is None
    with pytest.raises(FatviewError, match="only 1,024 of 1,800 bytes could be read: the partition ends"):
        document.read_file("p1:/A.TXT")
    with pytest.raises(InputError, match="outside p1"):
        document.offset_of("p1:cluster:4")


def test_an_image_cut_short_never_grows(tmp_path):
    image = Image.volume(12)
    size = image.at("cluster:3") + 100
    path = image.resized(size).save(tmp_path / "disk.img")
    with open_disk(path) as document:
        assert codes(document) == {"partial-sector": "note", "volume-cut-short": "error"}
        assert len(document.read(size - 10, 50)) == 10
        with pytest.raises(FatviewError, match="only 612 of 1,800 bytes could be read: the image ends"):
            document.read_file("/A.TXT")
        with pytest.raises(InputError, match="past the end"):
            document.write(size - 1, b"xy")
        document.write(size - 1, b"x")
        document.commit()
    assert path.stat().st_size == size and path.read_bytes()[-1:] == b"x"


@pytest.mark.parametrize("rubble", [bytes(512), b"\xff" * 512, b"junk" * 128])
@pytest.mark.parametrize("start", [0, 2048])
def test_a_destroyed_boot_sector_opens_from_its_backup(rubble, start):
    image = Image(40 << 20).put(0, table((0x0C, 2048, 67_000))).place(start * 512, Image.volume(32))
    document = image.put(start * 512, rubble).open()
    assert contents(document) == FILES and codes(document) == {"boot-from-backup": "error"}


def test_a_boot_sector_that_opens_nothing_can_still_be_mended():
    document = Image.volume(16).set("boot", sectors_per_cluster=0).open()
    (finding,) = document.disk.findings
    assert (finding.offset, document.volume_ids()) == (0x0D, [])
    document.set("boot", {"sectors_per_cluster": 1})
    assert contents(document) == FILES


@pytest.mark.parametrize("fat_type", [12, 16, 32])
@pytest.mark.parametrize("below_end", range(8))
def test_every_end_mark_ends_a_chain(fat_type, below_end):
    image = Image.volume(fat_type)
    last = image.open().lookup.locate(image.at("/A.TXT")).chain.runs[0].last
    document = image.set(f"fat:{last}", next=(1 << min(fat_type, 28)) - 1 - below_end).open()
    assert document.lookup.locate(image.at("/A.TXT")).chain.describe().endswith(f"{last} → end")


def test_the_top_four_bits_are_masked_and_kept():
    image = Image.volume(32).set("fat:3", reserved=0xA)
    assert contents(image.open()) == FILES
    image.set("fat:3", next="end")
    assert [image.read(image.at(f"fat{copy}:3"), 4).hex() for copy in (1, 2)] == ["ffffffaf"] * 2


def test_a_fat12_entry_across_a_sector_boundary():
    image = Image.volume(12).set("fat:340", next=0x123).set("fat:342", next=0x789).set("fat:341", next=0x456)
    assert image.at("fat:341") == 1023 and image.read(1022, 5).hex() == "2361458907"
    assert image.open().fields(1023)["next"].value == 0x456 == image.open().disk.volume().fat.value(341)


@pytest.mark.parametrize(
    ("name", "offset", "signature"),
    [
        ("NTFS", 3, b"NTFS    "),
        ("BitLocker", 3, b"-FVE-FS-"),
        ("LUKS", 0, b"LUKS\xba\xbe"),
        ("ext2", 1080, b"\x53\xef"),
        ("", 0, b"?"),
    ],
)
def test_other_file_systems_are_named(name, offset, signature):
    image = Image(40 << 20).put(0, table((7, 64, 67_000)))
    if name == "BitLocker":
        image.place(64 * 512, Image.volume(32))
    disk = image.put(64 * 512 + offset, signature).open().disk
    assert (disk.volumes, disk.content_of(disk.partitions[0])) == ([], name)
    assert disk.region_at(70 * 512)[0].name == (name or "Unrecognised data")
