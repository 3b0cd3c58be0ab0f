"""new and format, judged by fsck.fat, fsck.exfat, mtools, sfdisk and sgdisk."""

import random

import pytest

from fatview import InputError, open_disk
from fatview.disk.exfat.formatting import exfat_layout
from fatview.disk.fat.formatting import fat_layout
from fatview.disk.formatting import Space
from fatview.disk.options import Options
from fatview.disk.sizes import parse_size
from fatview.tasks.check import check_disk
from fatview.tasks.operations.formatting import Settings, format_volume
from fatview.tasks.operations.new_image import new_image
from tests.support.commands import fatview, refusal
from tests.support.judges import mtools, output, rounds, run
from tests.support.tables import assert_table_is_sound

KIB = 1 << 10
MIB = 1 << 20
GIB = 1 << 30
TIB = 1 << 40
# FAT specification, section 3.5; but Windows takes 4,085 and 4,086 clusters for FAT12.
COUNTS = {"FAT12": (1, 4084), "FAT16": (4087, 65524), "FAT32": (65525, 0x0FFFFFF5)}


def volume_alone(image, volume):
    """A sparse copy, for the judges that take no offset."""
    if not volume.offset:
        return image
    part = image.with_suffix(".part")
    with open(part, "wb") as file:
        file.truncate(volume.size)
        for first, last in volume.snapshot.data_ranges(volume.offset, volume.end):
            file.seek(first - volume.offset)
            file.write(volume.snapshot.read(first, last - first))
    return part


def assert_accepted(image, volume_id=None):
    """By fsck and by our own check. Returns the volume's type."""
    with open_disk(image) as document:
        volume = document.disk.volume(volume_id)
        codes = {finding.code for finding in check_disk(document.disk)}
        assert codes <= {"sector-size-guessed"}
        part = volume_alone(image, volume)
    if volume.type == "exFAT":
        assert "clean" in output("fsck.exfat", "-n", part)
    else:
        report = output("fsck.fat", "-n", "-v", part)
        assert f"{volume.type[3:]} bit entries" in report and f" {volume.clusters} data clusters" in report
        assert len(output("fsck.fat", "-n", part).splitlines()) == 2
    return volume.type


def made(image, *words):
    return fatview("new", image, *words, "--json").rows[0]


def test_outside_tools_accept_a_sweep_of_sizes_sectors_and_clusters(tmp_path):
    dice = random.Random(15)
    accepted = set()
    for number in range(rounds(70)):
        volume_type = dice.choice(("FAT12", "FAT16", "FAT32", "exFAT"))
        sector_size = dice.choice((512, 512, 1024, 2048, 4096))
        cluster_size = sector_size << dice.randrange(4 if volume_type == "FAT32" else 8)
        fewest, most = COUNTS.get(volume_type, (2100, 70_000))
        clusters = dice.choice((fewest + dice.randrange(2000), min(most, 70_000) - dice.randrange(9)))
        size = clusters * cluster_size + dice.randrange(4 * clusters // sector_size + 40) * sector_size
        table = dice.choice((None, "mbr", "gpt"))
        settings = Settings(volume_type, "Sweep", dice.choice((cluster_size, None)), sector_size, table=table)
        image = tmp_path / f"{number}.img"
        try:
            plan = new_image(str(image), size, settings, Options())
        except InputError as error:
            assert "there is room for" in str(error) and not image.exists()
            continue
        assert assert_accepted(image) == volume_type
        assert plan.layout.data_offset % min(plan.layout.cluster_size, 4 * MIB) == 0
        if table and sector_size == 512:
            assert_table_is_sound(image)
        if volume_type != "exFAT":
            offset = plan.layout.space.offset
            mtools("mcopy", image, __file__, "::/A long name.py", offset=offset)
            assert b"is SWEEP" in mtools("mdir", image, offset=offset)
            with open_disk(image) as document, open(__file__, "rb") as source:
                assert document.read_file("/A long name.py") == source.read()
        accepted.add((volume_type, table))
        image.unlink()
    assert len(accepted) == 12


@pytest.mark.parametrize(("volume_type", "edge"), [(name, edge) for name in COUNTS for edge in COUNTS[name]][:-1])
def test_no_count_of_clusters_lies_between_the_types(tmp_path, volume_type, edge):
    sizes_by_count = {}
    fat_sectors = 2 * edge * int(volume_type[3:]) // 8 // 512
    for sectors in range(max(1, edge + fat_sectors - 10), edge + fat_sectors + 120):
        try:
            layout = fat_layout(volume_type, Space(0, sectors * 512, 512, sectors * 512), 512)
        except InputError:
            continue
        assert COUNTS[volume_type][0] <= layout.clusters <= COUNTS[volume_type][1]
        sizes_by_count.setdefault(layout.clusters, sectors * 512)
    made(tmp_path / "edge.img", "--size", sizes_by_count[edge], "--type", volume_type, "--cluster-size", 512)
    assert assert_accepted(tmp_path / "edge.img") == volume_type


@pytest.mark.parametrize(
    ("size", "volume_type", "cluster_kib", "start_mib", "boundary_kib"),
    [
        ("64M", "FAT12", 16, 1, 16),
        ("128M", "FAT16", 16, 1, 32),
        ("2G", "FAT16", 32, 1, 64),
        ("2049M", "FAT32", 16, 4, 4096),
        ("32GB", "FAT32", 32, 4, 4096),
        ("64GB", "exFAT", 128, 16, 16384),
        ("256G", "exFAT", 256, 32, 32768),
        ("2TB", "exFAT", 512, 64, 65536),
    ],
)
def test_a_card_gets_a_cards_layout(tmp_path, size, volume_type, cluster_kib, start_mib, boundary_kib):
    image = tmp_path / "card.img"
    row = made(image, "--size", size, "--table", "mbr")
    assert (row["type"], row["cluster_size"], row["offset"]) == (volume_type, cluster_kib * KIB, start_mib * MIB)
    assert image.stat().st_blocks * 512 < MIB
    with open_disk(image) as document:
        assert document.disk.volume().data_offset % (boundary_kib * KIB) == 0
    assert_table_is_sound(image)
    assert assert_accepted(image) == volume_type


def test_other_types_get_the_clusters_of_windows():
    def cluster_size(lay, volume_type, size):
        return lay(volume_type, Space(0, size, 512, size), None).cluster_size

    assert [cluster_size(fat_layout, "FAT16", size * MIB) for size in (16, 32, 48, 64)] == [512, 512, KIB, KIB]
    assert [cluster_size(fat_layout, "FAT32", size) for size in (64 * MIB, GIB, 2 * TIB)] == [512, 4 * KIB, 32 * KIB]
    assert [cluster_size(exfat_layout, "exFAT", size) for size in (64 * MIB, GIB)] == [4 * KIB, 32 * KIB]


@pytest.mark.parametrize("kib", [160, 180, 320, 360, 720, 1200, 1440, 1680, 2880])
def test_floppies_have_the_parameters_that_mformat_gives(tmp_path, kib):
    made(tmp_path / "ours.img", "--floppy", kib)
    shape = ("-t", 80, "-h", 2, "-s", 21, "-c", 4, "-r", 1) if kib == 1680 else ("-f", kib)
    run("mformat", "-C", *shape, "-i", tmp_path / "theirs.img")
    ours, theirs = ((tmp_path / name).read_bytes() for name in ("ours.img", "theirs.img"))
    assert (len(ours), ours[11:28], ours[512:]) == (len(theirs), theirs[11:28], theirs[512:])
    assert_accepted(tmp_path / "ours.img")


def test_sizes_are_read_as_truncate_reads_them():
    sizes = [parse_size(text) for text in ("64M", "64 MiB", "32GB", "1.5g", "1MB", "0x1000", "1,024")]
    assert sizes == [64 * MIB, 64 * MIB, 32_000_000_000, 1536 * MIB, 999_936, 4096, 1024]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "either a size or a floppy"),
        ("--size big", "not a size"),
        ("--size 1000", "whole sectors"),
        ("--size 16M --type fat32", "too small for FAT32"),
        ("--size 5G --type fat16", "too large for FAT16"),
        ("--size 3T --type fat32", "too large for FAT32"),
        ("--size 3T --table mbr", "needs a GPT"),
        ("--size 512K --type exfat", "too small for exFAT"),
        ("--size 16K --table gpt", "too small for a GPT"),
        ("--size 64M --type fat16 --cluster-size 32K", "choose clusters of 1 KiB to 16 KiB"),
        ("--size 64M --cluster-size 3000", "power of two"),
        ("--size 64M --sector-size 0", "a sector has"),
        ("--size 64M --type ntfs", "not a type"),
        ("--size 64M --table apm", "not a kind of table"),
        ("--size 64M --label A*B", "cannot be a label"),
        ("--size 64M --type exfat --label TWELVE_UNITS", "at most 11"),
        ("--size 64M --serial 12-34", "serial"),
        ("--size 64M --fat-type 16", "no meaning"),
        ("--size 64M --blank --label A", "no meaning"),
        ("--floppy 1000", "not a floppy"),
        ("--floppy 1440 --type fat16", "a floppy is FAT12"),
    ],
)
def test_new_refuses_with_the_cause_and_leaves_no_file(tmp_path, words, cause):
    assert cause in refusal("new", tmp_path / "new.img", *words.split())
    assert not (tmp_path / "new.img").exists()


def test_new_never_overwrites(tmp_path):
    (tmp_path / "mine.img").write_bytes(b"mine")
    assert "already exists" in refusal("new", tmp_path / "mine.img", "--floppy", "dmf")
    assert (tmp_path / "mine.img").read_bytes() == b"mine"


@pytest.mark.parametrize(("volume_type", "table"), [("fat16", "mbr"), ("exfat", "gpt")])
def test_only_a_source_date_makes_the_same_image_twice(tmp_path, monkeypatch, volume_type, table):
    def image(name):
        made(tmp_path / name, "--size", "8M", "--type", volume_type, "--table", table, "--label", "Same")
        return (tmp_path / name).read_bytes()

    monkeypatch.delenv("SOURCE_DATE_EPOCH", raising=False)
    assert image("a") != image("b")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    assert image("c") == image("d")


def test_format_names_what_it_loses_sets_the_type_and_can_be_reverted(demo):
    before = demo.read_bytes()
    shown = fatview("format", demo, "p5", "--type", "exfat")
    assert "p5 (FAT16, ARCHIVE) loses 4 files" in shown.errors and "/Letters/Letter of 1999.txt" in shown.errors
    assert demo.read_bytes() == before
    fatview("format", demo, "p5", "--type", "exfat", "--label", "Größe", "--serial", "1A2B-3C4D", "--commit")
    assert assert_accepted(demo, "p5") == "exFAT"
    assert 'LABEL="Größe" UUID="1A2B-3C4D"' in output("blkid", "-p", "-d", demo.with_suffix(".part"))
    assert "type=7" in output("sfdisk", "-d", demo).splitlines()[-2]
    assert demo.read_bytes()[: 41 * MIB] == before[: 41 * MIB] and demo.read_bytes()[58 * MIB :] == before[58 * MIB :]
    fatview("revert", demo, "--commit")
    assert demo.read_bytes() == before


def test_any_format_can_follow_any_other_over_junk(tmp_path):
    image = tmp_path / "junk.img"
    image.write_bytes(random.Random(1).randbytes(MIB) * 36)
    for volume_type, table in [
        ("fat32", "gpt"),
        ("exfat", "none"),
        ("fat16", "mbr"),
        ("fat12", "gpt"),
        ("exfat", "mbr"),
        ("fat32", "none"),
        ("fat12", "none"),
    ]:
        before = image.read_bytes()
        fatview("format", image, "p0", "--type", volume_type, "--table", table, "--commit")
        assert assert_accepted(image).lower() == volume_type
        if table != "none":
            assert_table_is_sound(image)
        assert image.read_bytes()[3 * MIB : 35 * MIB] == before[3 * MIB : 35 * MIB]
    fatview("revert", image, "--commit")
    assert image.read_bytes() == before


def test_format_clears_the_marks_of_another_file_system(tmp_path):
    image = tmp_path / "linux.img"
    image.write_bytes(bytes(0x8000) + b"\x01CD001" + bytes(MIB - 0x8006))
    assert "loses its ISO 9660 volume" in fatview("format", image, "p0", "--commit").errors
    assert b"CD001" not in image.read_bytes()
    assert_accepted(image)


def test_format_writes_only_what_differs(tmp_path):
    made(tmp_path / "big.img", "--size", "2T", "--type", "fat32", "--serial", "1")
    with open_disk(tmp_path / "big.img") as document:
        assert format_volume(document.disk, "p0", Settings("fat32", serial=1)).edit.patches == ()
        patches = format_volume(document.disk, "p0", Settings("fat32", serial=2)).edit.patches
        assert sum(patch.size for patch in patches) < 8 * KIB


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("p0", "p0 is the whole disk, with its MBR"),
        ("p2", "extended partition"),
        ("p9", "there is no p9"),
        ("p1:/DCIM", "not a partition"),
        ("p1 --table gpt", "for the whole disk"),
        ("p6 --type fat32", "too small"),
        ("p0 --offset 4096", "no volume lies at"),
    ],
)
def test_format_refuses(demo, words, cause):
    assert cause in refusal("format", demo, *words.split(), "--commit")


def test_format_refuses_a_partition_that_overlaps_another(demo):
    fatview("set", demo, "p1", "sectors=90000", "--commit")
    assert "p1 overlaps p2" in refusal("format", demo, "p1")


def test_exfat_gets_the_up_case_table_that_mkfs_writes(tmp_path):
    made(tmp_path / "ours.img", "--size", "8M", "--type", "exfat")
    (tmp_path / "theirs.img").write_bytes(bytes(8 * MIB))
    run("mkfs.exfat", tmp_path / "theirs.img")
    with open_disk(tmp_path / "ours.img") as ours, open_disk(tmp_path / "theirs.img") as theirs:
        assert ours.disk.volume().upcase_data == theirs.disk.volume().upcase_data


def test_an_override_that_would_misread_the_new_volume_is_refused(demo):
    assert "does not suit" in refusal("format", demo, "p5", "--type", "fat12", "--fat-type", "16")
