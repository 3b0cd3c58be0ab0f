from contextlib import suppress

import pytest

from fatview import FatviewError, open_disk
from fatview.disk.file_bytes import file_bytes
from fatview.disk.grouping import MOST_OF_A_KIND
from fatview.tasks.check import check_disk
from fatview.tasks.repair import repair
from tests.support.commands import fatview, refusal
from tests.support.corruption import corrupted
from tests.support.damage import DAMAGE, FAT16_ONLY, FAT32_ONLY, INNER, LONG, A, cluster
from tests.support.disks import FILES, Image, contents, gpt_disk, slot, table
from tests.support.judges import assert_sound, corpus_image, mkfs, mtools, output, rounds

CASES = [
    pytest.param(fat_type, damage, id=f"FAT{fat_type}: {name}")
    for fat_type, kinds in ((12, DAMAGE), (16, DAMAGE | FAT16_ONLY), (32, DAMAGE | FAT32_ONLY))
    for name, damage in kinds.items()
]


def found(image):
    return check_disk(image.open().disk)


def repaired(image, tmp_path, *words):
    path = image.save(tmp_path / "disk.img")
    fatview("repair", path, "--commit", *words)
    return path


def test_sound_disks_have_no_findings(demo):
    assert fatview("check", demo, "--json").rows == [] and "Nothing would change" in fatview("repair", demo).text
    assert found(gpt_disk(2000, [(64, 999, "a")])) == []


@pytest.mark.parametrize(("fat_type", "damage"), CASES)
def test_damage_is_found_repaired_and_the_repair_reverted(tmp_path, fat_type, damage):
    image = Image.volume(fat_type, sectors=700 if fat_type == 12 else None)
    damage.apply(image)
    codes = {finding.code for finding in found(image)}
    assert damage.code in codes or (damage.code == "boot-missing" and "geometry-guessed" in codes)
    path = repaired(image, tmp_path)
    assert_sound(path)
    assert [row for row in fatview("check", path, "--json").rows if row["code"] != "bad-clusters"] == []
    for name, data in FILES.items():
        assert name in damage.loses or mtools("mtype", path, f"::{name}") == data
    fatview("revert", path, "--commit")
    assert path.read_bytes() == image.read()


@pytest.mark.parametrize(
    "name", ["a lost file", "a lost directory", "a size too small", "a size of zero", "a stray end mark"]
)
def test_what_a_repair_cannot_put_back_it_keeps_in_a_file(tmp_path, name):
    image = Image.volume(16)
    DAMAGE[name].apply(image)
    with open_disk(repaired(image, tmp_path)) as document:
        everything = b"".join(
            data for _, data in sorted(contents(document).items(), key=lambda each: "FOUND" in each[0])
        )
    data = FILES[DAMAGE[name].loses[0]]
    assert data[:512] in everything and data[1024:] in everything


def test_a_cross_linked_file_gets_its_own_copy_where_there_is_room(tmp_path):
    image = Image.volume(12)
    DAMAGE["two entries for one chain"].apply(image)
    assert mtools("mtype", repaired(image, tmp_path), "::/SUB/TWIN") == FILES[A]
    volume = image.open().disk.volume()
    for copy in volume.fat.offsets:
        image.put(*volume.fat.patch(copy, 12, [0xFF7] * (volume.last_cluster - 11)))
    (tmp_path / "full").mkdir()
    done = fatview("repair", path := image.save(tmp_path / "full" / "disk.img"), "--commit")
    assert "there is no room" in done.errors and path.read_bytes() == image.read()


def test_a_finding_is_at_its_byte_with_what_was_expected_and_found(tmp_path):
    image = Image.volume(16).set("boot", sectors_per_cluster=4)
    (row,) = [
        row
        for row in fatview("check", image.save(tmp_path / "a.img"), "--json", status=1).rows
        if row["code"] == "bpb-value"
    ]
    assert (row["offset"], row["expected"], row["found"], row["severity"]) == (13, "1", "4", "error")
    image = Image.volume(16)
    last = cluster(image, A, 3)
    (finding,) = found(image.set(f"fat:{last}", next=cluster(image, LONG)))
    assert (finding.offset, finding.message) == (
        image.at(f"fat:{last}"),
        f"{A} leads from cluster 5 to 6, which belongs to {LONG}",
    )


def test_one_short_chain_is_not_blamed_on_the_cluster_size():
    image = Image.volume(16, filled=False)
    image.put(image.at("root") + 32, slot(b"ONLY       ", cluster=2, size=1800)).set("fat:2", next=3).set(
        "fat:3", next="end"
    )
    assert [finding.code for finding in found(image)] == ["size-mismatch"]


def test_only_repairs_one_code(tmp_path):
    image = Image.volume(16).set("/SUB", size=1).set(LONG, name="A*.TXT")
    path = repaired(image, tmp_path, "--only", "bad-name")
    assert [row["code"] for row in fatview("check", path, "--json").rows] == ["directory-size"]
    assert "no repair for 'dust'" in refusal("repair", path, "--only", "dust")


def test_nothing_is_repaired_inside_a_volume_that_is_partly_missing(tmp_path):
    image = Image.volume(16)
    done = fatview("repair", image.resized(image.at(f"cluster:{cluster(image, '/SUB')}")).save(tmp_path / "disk.img"))
    assert "Nothing would change" in done.text and "not repaired while this stands" in done.errors


def test_a_repair_leaves_deleted_files_recoverable(tmp_path):
    image = Image.volume(16).set("fat:90", next="end")
    path = image.save(tmp_path / "disk.img")
    mtools("mdel", path, "::A.TXT")
    fatview("repair", path, "--commit")
    assert fatview("cat", path, "/?.TXT").data == FILES[A]


def test_thousands_of_like_findings_are_grouped(tmp_path):
    image = Image.volume(16)
    for copy in (1, 2):
        image.put(image.at(f"fat{copy}:100"), b"\xff\xff" * 3000)
    path = image.save(tmp_path / "disk.img")
    rows = fatview("check", path, "--json", status=1).rows
    assert (len(rows), sum(row["count"] for row in rows)) == (11, 3000)
    assert len(fatview("check", path, "--json", "--all", status=1).rows) == MOST_OF_A_KIND + 1


def partitioned():
    return (
        Image(4 << 20)
        .put(0, table((1, 64, 720), (0x83, 1000, 1000)))
        .place(64 * 512, Image.volume(12).set("boot", hidden_sectors=64))
    )


@pytest.mark.parametrize(
    ("code", "severity", "location", "values"),
    [
        ("partition-overlap", "error", "p2", {"start_lba": 700}),
        ("partition-outside", "error", "p2", {"sectors": 9000}),
        ("boot-flags", "warning", "mbr", {"entry1.bootable": "yes", "entry2.bootable": "yes"}),
        ("table-field", "warning", "p2", {"bootable": "0x12"}),
        ("table-signature", "warning", "mbr", {"signature": "0000"}),
        ("chs-mismatch", "warning", "p2", {"start_chs": "7/7/7"}),
        ("partition-type", "warning", "p1", {"type": "Linux"}),
        ("hidden-sectors", "warning", "p1:boot", {"hidden_sectors": 63}),
    ],
)
def test_faults_in_the_partition_table(tmp_path, code, severity, location, values):
    assert found(partitioned()) == []
    image = partitioned().set(location, **values)
    assert [(finding.code, finding.severity) for finding in found(image)] == [(code, severity)]
    if code not in ("partition-overlap", "partition-outside", "table-field"):
        assert fatview("check", repaired(image, tmp_path, "--only", code), "--json").rows == []


@pytest.mark.parametrize(
    ("offset", "size"), [(512, 512), (512, 33 * 512), (1024 + 33, 1), (1999 * 512, 512), (1967 * 512, 512), (446, 66)]
)
def test_a_gpt_is_restored_from_its_other_copy(tmp_path, offset, size):
    sound = gpt_disk(2000, [(300, 999, "a")])
    image = Image.of(sound.read()).put(offset, bytes(size))
    assert found(image)[0].code.startswith("gpt-")
    path = repaired(image, tmp_path)
    assert path.read_bytes()[512:] == sound.read(512) and "No problems found" in output("sgdisk", "--verify", path)


@pytest.mark.parametrize(
    "options",
    [("-F", 12, "-s", 8), ("-F", 16, "-s", 2, "-r", 128), ("-F", 32, "-s", 1), ("-F", 16, "-s", 1, "-S", 2048)],
    ids=str,
)
def test_a_boot_sector_is_rebuilt_for_a_volume_made_by_other_tools(tmp_path, options):
    path = Image(44 << 20).put(0, table((6, 2048, 80_000 if options[1] != 12 else 20_000))).save(tmp_path / "disk.img")
    output(
        "mkfs.fat",
        *options,
        "--offset",
        (1 << 20) // (2048 if "-S" in options else 512),
        path,
        40_000 if options[1] != 12 else 10_000,
    )
    (tmp_path / "data").write_bytes(data := FILES[INNER] * 40)
    for words in (("mcopy", tmp_path / "data", "::ONE"), ("mmd", "::DIR"), ("mcopy", tmp_path / "data", "::DIR/TWO")):
        mtools(words[0], path, *words[1:], offset=1 << 20)
    with path.open("r+b") as file:
        for sector in (2048, 2054) if options[1] == 32 else (2048,):
            file.seek(sector * 512)
            file.write(bytes(512))
    fatview("repair", path, "--commit")
    with open_disk(path) as document:
        assert_sound(path, document.disk.volume())
    assert mtools("mtype", path, "::DIR/TWO", offset=1 << 20) == data == mtools("mtype", path, "::ONE", offset=1 << 20)


@pytest.mark.parametrize(
    "name",
    [
        "dosfstools-fat16-circular-chain",
        "dosfstools-fat32-cross-linked",
        "dosfstools-fat16-dirty-flag",
        "dosfstools-fat16-bad-names",
        "fatcat-fat32-directory-loop",
        "dosfstools-fat32-windows-efs",
    ],
)
def test_the_corpus_is_repaired_and_reverted(tmp_path, name):
    path = corpus_image(name, tmp_path)
    digest = output("cksum", path)
    with open_disk(path) as document:
        damaged = {finding.entry_offsets for finding in check_disk(document.disk)}
        undamaged = {
            each.path: document.read_file(each.offset)
            for each in document.entries(recursive=True)
            if each.kind == "file" and each.entry_offsets not in damaged
        }
    fatview("repair", path, "--commit")
    assert_sound(path)
    with open_disk(path) as document:
        assert undamaged.items() <= contents(document).items()
    fatview("revert", path, "--commit")
    assert output("cksum", path) == digest


def test_boot_code_is_saved_and_loaded_without_touching_the_table(demo, tmp_path):
    other = partitioned().save(tmp_path / "other.img")
    before = other.read_bytes()
    fatview("save", demo, "mbr", tmp_path / "mbr.bin")
    fatview("load", other, "mbr", tmp_path / "mbr.bin", "--field", "boot_code", "--commit")
    assert other.read_bytes() == demo.read_bytes()[:440] + before[440:]
    assert "already exists" in refusal("save", demo, "mbr", tmp_path / "mbr.bin")
    assert "but 16 are needed" in refusal("load", other, "p1", tmp_path / "mbr.bin")
    fatview("save", demo, "p1:cluster:3", tmp_path / "text.bin", "--size", 7)
    fatview("load", other, "lba:3", tmp_path / "text.bin", "--commit")
    assert other.read_bytes()[1536:1544] == b"Welcome\0"


def with_many_files(tmp_path, *options, kib=40_000):
    """By other tools, with a directory of several clusters and a FAT whose second sector begins with an end mark."""
    path, source = mkfs(tmp_path / "made.img", kib, *options), tmp_path / "MANY"
    source.mkdir()
    for number in range(140):
        (source / f"F{number:03}.BIN").write_bytes(bytes([number + 1]) * 300)
    mtools("mcopy", path, "-s", source, "::")
    return Image.of(path.read_bytes())


@pytest.mark.parametrize("field", ["sectors_per_fat_32", "reserved_sectors"])
def test_a_fat32_layout_that_is_one_sector_off_is_put_right(tmp_path, field):
    image = with_many_files(tmp_path, "-F", 32, "-s", 1)
    sound = image.read()
    image.set("boot", raw=True, **{field: image.open().fields("boot")[field].value + 1})
    assert "may read wrongly" in fatview("ls", image.save(tmp_path / "disk.img")).errors
    assert repaired(image, tmp_path).read_bytes() == sound


def test_a_cut_directory_gets_its_rest_back_and_a_wiped_root_is_not_replaced_by_it(tmp_path):
    image = with_many_files(tmp_path, "-F", 32, "-s", 1)
    files, rootless = contents(image.open()), Image.of(image.read()).put(image.at("root"), bytes(512))
    assert "bpb-value" not in {each.code for each in found(rootless)}
    with open_disk(repaired(image.set(f"fat:{cluster(image, '/MANY')}", next="end"), tmp_path)) as document:
        assert contents(document) == files


def test_the_rest_of_a_directory_whose_start_is_wiped_keeps_its_names(tmp_path):
    image = with_many_files(tmp_path, "-F", 16)
    names = [each.path for each in image.open().entries("/MANY")][14:]
    assert_sound(path := repaired(image.put(image.at(f"cluster:{cluster(image, '/MANY')}"), bytes(512)), tmp_path))
    assert [row["path"] for row in fatview("ls", path, "/MANY", "--json").rows] == names


def test_of_two_entries_for_one_directory_the_stray_one_gets_the_lost_directory(tmp_path):
    path = Image.volume(16).save(tmp_path / "made.img")
    mtools("mmd", path, "::TWO")
    for stray, other in (("/SUB", "/TWO"), ("/TWO", "/SUB")):
        image = Image.of(path.read_bytes())
        assert (
            repaired(image.set(stray, first_cluster=cluster(image, other)), tmp_path).read_bytes() == path.read_bytes()
        )


def test_a_double_byte_name_is_not_repaired_under_the_wrong_code_page(tmp_path):
    image = Image.volume(16)
    image.put(image.at(A), "表ソ".encode("cp932").ljust(8))
    done = fatview("repair", image.save(tmp_path / "disk.img"))
    assert "Nothing would change" in done.text and "表ソ.TXT under --codepage 932" in done.errors


def test_sectors_larger_than_the_specification_allows_are_left_alone(tmp_path):
    image = with_many_files(tmp_path, "-S", 8192)
    assert len(contents(image.open())) == 140 and repaired(image, tmp_path).read_bytes() == image.read()


@pytest.mark.parametrize("start", [63, 65])
def test_a_partition_that_misses_its_volume_is_pointed_at_it(tmp_path, start):
    image = Image(1 << 20).place(64 * 512, Image.volume(12)).put(0, table((1, start, 720)))
    assert [each.code for each in found(image) if each.severity == "error"] == ["partition-start"]
    assert repaired(image, tmp_path).read_bytes()[:512] == table((1, 64, 720))


@pytest.mark.parametrize("wiped_sectors", [1, 33])
def test_a_gpt_with_both_headers_gone_is_written_anew(tmp_path, wiped_sectors):
    image = gpt_disk(2000, [(64, 783, "a")]).place(64 * 512, Image.volume(12))
    path = repaired(image.put(512, bytes(512 * wiped_sectors)).put(1967 * 512, bytes(33 * 512)), tmp_path)
    fatview("scan", path, "--add", "--commit")
    assert (
        "No problems found" in output("sgdisk", "-v", path)
        and mtools("mtype", path, f"::{A}", offset=64 * 512) == FILES[A]
    )
    assert fatview("cat", path, f"p1:{A}").data == FILES[A]


def intact_files(disk):
    found = set()
    for volume in disk.volumes:
        for entry in volume.tree.walk(volume.root):
            with suppress(FatviewError):
                if entry.kind == "file" and entry.size < 2000:
                    found.add((volume.offset, b"".join(file_bytes(volume, entry))))
    return {(offset, data) for offset, data in found if data in FILES.values()}


# The listed seeds fit a wrong geometry nearly as well, or have a lost directory with a damaged '.'.
@pytest.mark.parametrize("seeds", [(230, 581, 956, 1380, 1664, 1868, 2173, 2697, 3200), range(rounds(150))])
def test_repairing_a_corrupted_disk_loses_no_file_that_could_be_read(seeds):
    for seed in seeds:
        plan = repair(disk := corrupted(seed).open().disk)
        assert len(plan.steps) < 50 and intact_files(disk) <= intact_files(plan.disk), seed


@pytest.mark.parametrize("name", ["FAT 1 is zeroed", "a free cluster in a chain", "a wrong cluster size"])
def test_no_file_is_added_where_free_space_may_be_data(tmp_path, name):
    DAMAGE[name].apply(image := Image.volume(16))
    assert "repair p0 first" in refusal("mkdir", image.save(tmp_path / "disk.img"), "/", "NEW", "--commit")


def test_an_unused_fat_may_be_blank():
    image = Image.volume(32).set("boot", fat_flags=0x81)
    assert [each for each in found(image.put(32 * 512, bytes(512))) if each.severity == "error"] == []


@pytest.mark.parametrize(("stray", "other"), [("/P", "/Q"), ("/Q", "/P")])
def test_a_directory_that_strays_into_another_takes_none_of_its_files(tmp_path, stray, other):
    path = Image.volume(16).save(tmp_path / "made.img")
    mtools("mmd", path, "::P", "::Q")
    (source := tmp_path / "source").write_bytes(b"x")
    for number in range(14):
        for folder in "PQ":
            mtools("mcopy", path, source, f"::{folder}/{folder} long file name {number}")
    image = Image.of(path.read_bytes())
    image.set(f"fat:{cluster(image, stray)}", next=cluster(image, other, 1))
    assert repaired(image, tmp_path).read_bytes() == path.read_bytes()
