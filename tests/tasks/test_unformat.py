"""Unformatting, on volumes that outside tools made and formatted, judged by those tools and by the files' bytes."""

import json
import os
import random
from functools import cache
from pathlib import Path

import pytest

from fatview import open_disk
from fatview.disk.fat import rebuilding
from fatview.errors import InputError
from fatview.tasks.operations.unformat import room, unformat
from fatview.tasks.rescue.survey import survey_disk
from tests.content.pictures import photo
from tests.support.commands import fatview, refusal
from tests.support.disks import WHEN, contents
from tests.support.judges import assert_sound, carve, files_under, mtools, output, run

MIB = 1 << 20
START = MIB
# The size, and the formatter's command.
FORMATS = {
    "FAT12": (3 * MIB, "mkfs.fat", "-F12", "-s4", "-nCARD"),
    "FAT16": (12 * MIB, "mkfs.fat", "-F16", "-s4", "-nCARD"),
    "FAT32": (36 * MIB, "mkfs.fat", "-F32", "-s1", "-nCARD"),
    "exFAT": (12 * MIB, "mkfs.exfat", "-c4K", "-LCARD"),
}
TYPE_BYTES = {"FAT12": "1", "FAT16": "e", "FAT32": "c", "exFAT": "7"}


@cache
def picture(seed):
    return photo(seed, (160, 120))


def album():
    """A quick format takes the root, and with it the name of TOP."""
    files = {f"TOP/Album/Holiday picture {number}.jpg": picture(number) for number in range(6)}
    files |= {f"TOP/Album/Inner/IMG_{number:04}.JPG": picture(number) for number in range(6, 10)}
    return files | {"TOP/Album/Übung.dat": random.Random(1).randbytes(9000), "TOP/Album/empty.txt": b""}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def format_as(image, kind, *options):
    run(*FORMATS[kind][1:], *options, image)


def add_files(image, files):
    """As a driver does it, into the first free clusters."""
    with open_disk(str(image)) as document:
        writer = document.disk.volume().writer(spares_deleted=False)
        for path, data in files.items():
            *folders, name = path.split("/")
            directory = writer.volume.root
            for folder in folders:
                known = writer.volume.tree.listing(writer.current(directory)).find(folder)
                directory = known or writer.make_directory(directory, folder, WHEN)
            writer.create_file(directory, name, data, WHEN)
        document.apply(writer.edit("add"))
        document.commit()


def used_volume(kind, files=None):
    image = Path("volume.img")
    image.touch()
    os.truncate(image, FORMATS[kind][0])
    format_as(image, kind)
    add_files(image, files or album())
    return image


def formatted_volume(kind, files=None):
    image = used_volume(kind, files)
    format_as(image, kind)
    return image


def put(image, offset, data):
    with open(image, "r+b") as file:
        file.seek(offset)
        file.write(data)


def partitioned(volume, script, spare_size=0):
    """A disk with the volume at START, whatever its table says."""
    image = Path("disk.img")
    image.write_bytes(bytes(START) + volume.read_bytes() + bytes(spare_size))
    if script:
        run("sfdisk", "-q", "--wipe=never", "--wipe-partitions=never", image, stdin=script.encode())
    return image


def partitions(image):
    listed = json.loads(output("sfdisk", "-J", image))["partitiontable"]["partitions"]
    return [(partition["start"] * 512, partition["size"] * 512, partition["type"]) for partition in listed]


def read_back(image, kind, volume_id="p0"):
    """The files, by paths in which a folder without a name is TOP. Every judge must find the volume sound."""
    assert fatview("check", image, "--json").rows == []
    with open_disk(str(image)) as document:
        volume = document.disk.volume(volume_id)
        assert volume.type == kind
        files = {path[1:]: data for path, data in contents(document, f"{volume_id}:/").items()}
    if kind == "exFAT":
        assert "clean" in output("fsck.exfat", "-n", carve(image, volume.offset, volume.size))
    else:
        assert_sound(image, volume)
        os.mkdir("copied")
        mtools("mcopy", image, "-s", "::*", "copied", offset=volume.offset)
        assert files_under("copied") == files
    return {
        "TOP/" + path.partition("/")[2] if path.startswith("Folder at cluster") else path: data
        for path, data in files.items()
    }


@pytest.mark.parametrize("kind", FORMATS)
def test_a_quick_format_is_undone_and_the_undoing_reverted(kind):
    image = formatted_volume(kind)
    formatted = image.read_bytes()
    assert "with 12 files" in fatview("unformat", image).text
    assert image.read_bytes() == formatted
    fatview("unformat", image, "--commit")
    assert read_back(image, kind) == album()
    assert fatview("info", image, "--json").rows[0]["volumes"][0]["label"] == "CARD"
    files = [row for row in fatview("ls", image, "-r", "--json").rows if row["kind"] == "file"]
    assert {row["modified"][:19] for row in files} == {WHEN.isoformat()}
    assert kind == "exFAT" or image.read_bytes()[:512] == formatted[:512]
    fatview("revert", image, "--commit")
    assert image.read_bytes() == formatted


@pytest.mark.parametrize("kind", FORMATS)
def test_a_disk_whose_start_is_overwritten_gets_its_table_back(kind):
    volume = used_volume(kind)
    data_offset = fatview("info", volume, "--json").rows[0]["volumes"][0]["data_offset"]
    image = partitioned(volume, "")
    put(image, 0, random.Random(2).randbytes(START + data_offset + 512))
    fatview("unformat", image, "--save-as", "copy.img")
    assert partitions("copy.img") == [(START, FORMATS[kind][0], TYPE_BYTES[kind])]
    files = read_back("copy.img", kind, "p1")
    assert sorted(files.values()) == sorted(album().values())


def test_a_floppy_gets_its_usual_geometry():
    image = Path("floppy.img")
    run("mkfs.fat", "-C", image, 1440)
    parameters = image.read_bytes()[11:28]
    add_files(image, album())
    put(image, 0, bytes(33 * 512))
    fatview("unformat", image, "--commit")
    assert read_back(image, "FAT12") == album()
    assert image.read_bytes()[11:28] == parameters


def test_large_sectors_stay():
    image = Path("volume.img")
    image.write_bytes(bytes(3 * MIB))
    format_as(image, "FAT12", "-S4096", "-s1")
    add_files(image, album())
    format_as(image, "FAT12", "-S4096", "-s1")
    fatview("unformat", image, "r1", "--commit")
    assert fatview("info", image, "--json").rows[0]["volumes"][0]["sector_size"] == 4096
    assert read_back(image, "FAT12") == album()


def behind_padding(size):
    """So that another kind of format does not reach the album."""
    return {"PAD.BIN": bytes(size)} | album()


@pytest.mark.parametrize(("old", "new"), [("FAT16", "exFAT"), ("exFAT", "FAT16")])
def test_a_format_of_another_kind_is_undone_with_the_partition_type(old, new):
    volume = used_volume(old, behind_padding(3 * MIB))
    format_as(volume, new)
    image = partitioned(volume, f"start=2048, type={TYPE_BYTES[new]}")
    rows = fatview("unformat", image, "R1", "--commit", "--json").rows
    assert {row["commit"] for row in rows} == {1}
    assert partitions(image) == [(START, FORMATS[old][0], TYPE_BYTES[old])]
    # Where the old root has survived, the padding comes back too.
    files = {
        path[path.index("TOP/Album") :]: data for path, data in read_back(image, old, "p1").items() if "Album" in path
    }
    assert files == album()


def test_a_lone_partition_that_begins_too_late_is_moved():
    volume = used_volume("FAT16", behind_padding(4 * MIB))
    image = partitioned(volume, "start=8192, type=e")
    put(image, START, bytes(MIB))
    run("mkfs.fat", "-F16", "-s2", "--offset=8192", image)
    fatview("unformat", image, "--commit")
    assert partitions(image) == [(START, FORMATS["FAT16"][0], "e")]
    assert read_back(image, "FAT16", "p1") == album()


@pytest.mark.parametrize("label", ["dos", "gpt"])
def test_a_deleted_partition_comes_back_beside_another(label):
    end = START + FORMATS["FAT16"][0]
    image = partitioned(used_volume("FAT16"), f"label: {label}\nstart={end // 512}, size=2048", spare_size=2 * MIB)
    put(image, START, bytes(20 * 1024))
    put(image, end, b"the neighbour" * 1000)
    fatview("unformat", image, "--commit")
    (neighbour, own) = partitions(image)
    assert (neighbour[:2], own[0]) == ((end, MIB), START)
    assert own[0] + own[1] <= end
    assert image.read_bytes()[end:].startswith(b"the neighbour" * 1000)
    assert sorted(read_back(image, "FAT16", "p2").values()) == sorted(album().values())


def test_with_no_table_it_ends_before_the_next_volume():
    end = START + FORMATS["FAT16"][0]
    image = partitioned(used_volume("FAT16"), "", spare_size=2 * MIB)
    run("mkfs.fat", f"--offset={end // 512}", image)
    put(image, START, bytes(20 * 1024))
    behind = image.read_bytes()[end:]
    fatview("unformat", image, "--commit")
    assert partitions(image) == [(START, end - START, "e")]
    assert image.read_bytes()[end:] == behind


@pytest.mark.parametrize("kind", FORMATS)
def test_files_written_since_are_carried_over_and_what_they_hit_is_named(kind):
    first = {"A.BIN": bytes(40_000)}
    image = used_volume(kind, first | album())
    # It takes the place of A.BIN, in front of its own directory.
    fatview("delete", image, "/A.BIN", "--commit")
    add_files(image, {"TOP/Album/hit.jpg": picture(20)})
    format_as(image, kind)
    newer = {"NEW/A newer picture.jpg": picture(21), "NEW/nothing": b""}
    add_files(image, newer)
    done = fatview("unformat", image, "--commit")
    assert read_back(image, kind) == album() | newer
    assert "Carried over from the present p0: 2 files" in done.text
    assert "damaged, and do not come back: /Folder" in done.errors
    assert "hit.jpg" in done.errors
    deleted = [row["path"] for row in fatview("ls", image, "-r", "--deleted", "--json").rows if row["deleted"]]
    assert [path[-6:] for path in deleted] == ["it.jpg"]


@pytest.mark.parametrize("kind", ["FAT16", "exFAT"])
def test_of_two_files_with_one_name_the_newer_keeps_it(kind):
    image = formatted_volume(kind, behind_padding(100_000))
    with open_disk(str(image)) as document:
        (found, *_) = survey_disk(document.disk).volumes
        top = found.tree.listing(found.root).children[0].name
    add_files(image, {f"{top}/album/holiday picture 0.JPG": picture(30)})
    assert "now Holiday picture 0 (2).jpg" in fatview("unformat", image, "--commit").text
    files = read_back(image, kind)
    assert files["TOP/album/holiday picture 0.JPG"] == picture(30)
    assert files["TOP/album/Holiday picture 0 (2).jpg"] == picture(0)
    assert len(files) == len(album()) + 1


@pytest.mark.parametrize("kind", FORMATS)
def test_fragments_come_back_and_deleted_files_stay_deleted(kind):
    image = used_volume(kind)
    fatview("delete", image, "/TOP/Album/Holiday picture 1.jpg", "--commit")
    large = photo(40, (400, 300))
    add_files(image, {"TOP/Album/Inner/LARGE.JPG": large})
    fatview("delete", image, "/TOP/Album/Holiday picture 4.jpg", "--commit")
    assert fatview("space", image, "--json").rows[0]["fragmented_files"] >= 1
    format_as(image, kind)
    done = fatview("unformat", image, "--commit")
    expected = {path: data for path, data in album().items() if data not in (picture(1), picture(4))}
    assert read_back(image, kind) == expected | {"TOP/Album/Inner/LARGE.JPG": large}
    assert "stays in free space" in done.errors
    assert picture(4) in image.read_bytes()


def test_a_guess_is_named():
    image = formatted_volume("FAT16")
    put(image, image.read_bytes().index(picture(3)), b"no picture at all")
    done = fatview("unformat", image)
    assert "Holiday picture 3.jpg: it does not begin as" in done.text
    assert "Holiday picture 3.jpg" in done.errors


@pytest.mark.parametrize("kind", ["FAT32", "exFAT"])
def test_a_file_whose_entry_was_in_the_root_is_kept(kind):
    image = formatted_volume(kind, {"ROOT.JPG": picture(50)} | album())
    fatview("unformat", image, "--commit")
    files = read_back(image, kind)
    assert [data for path, data in files.items() if path.startswith("FOUND.000/")] == [picture(50)]
    assert len(files) == len(album()) + 1


def refused(image, *words):
    before = image.read_bytes()
    line = refusal("unformat", image, *words, "--commit")
    assert image.read_bytes() == before
    return line


def test_newer_files_in_other_clusters_are_named_in_a_refusal():
    image = used_volume("FAT16", behind_padding(3 * MIB))
    format_as(image, "exFAT")
    add_files(image, {"New letter.txt": b"Dear all"})
    line = refused(image)
    assert "/New letter.txt" in line
    assert "fatview rescue" in line


def test_a_deleted_file_is_not_overwritten_by_the_fats():
    image = used_volume("exFAT")
    format_as(image, "FAT16")
    add_files(image, {"A.BIN": bytes(MIB - 50_000), "GONE.JPG": photo(60, (800, 600))})
    fatview("delete", image, "/A.BIN", "--commit")
    fatview("delete", image, "/GONE.JPG", "--commit")
    assert "would overwrite" in refused(image)


def test_a_damaged_present_volume_is_not_replaced():
    image = formatted_volume("FAT16", behind_padding(100_000))
    add_files(image, {"NEW.JPG": picture(70)})
    fatview("set", image, "fat:3", "next=free", "--commit")
    assert "repaired first, as these are damaged: /NEW.JPG" in refused(image)


def test_a_volume_whose_fats_survive_is_left_to_repair():
    image = used_volume("FAT16")
    put(image, 0, bytes(512))
    assert "p0 must be repaired first" in refused(image)


@pytest.mark.parametrize("kind", ["FAT16", "exFAT"])
def test_a_volume_that_has_lost_only_its_table_is_left_to_scan(kind):
    assert "fatview scan --add" in refused(partitioned(used_volume(kind), ""))


def test_a_foreign_file_system_is_not_replaced():
    image = used_volume("FAT16")
    put(image, 0, b"XFSB".ljust(20 * 1024, b"\0"))
    assert "now holds XFS" in refused(image)


def test_a_volume_that_is_not_there_is_refused():
    image = formatted_volume("FAT16", {"ROOT.JPG": picture(50)} | album())
    assert "there is no r7; found: r1 (FAT16, 12 files)" in refused(image, "r7")
    assert "r2 holds carved files" in refused(image, "r2")
    fatview("unformat", image, "--commit")
    assert "no earlier volume was found" in refused(image)


def test_a_survey_from_before_an_edit_is_refused():
    with open_disk(str(formatted_volume("FAT16"))) as document:
        survey = survey_disk(document.disk)
        document.write(5 * MIB, b"x")
        with pytest.raises(InputError, match="has changed since"):
            unformat(document.disk, survey)


def test_the_proof_stops_a_wrong_fat(monkeypatch):
    image = formatted_volume("FAT16")
    link = rebuilding.link
    monkeypatch.setattr(rebuilding, "link", lambda fat, chains, end_mark: link(fat, list(chains)[:-1], end_mark))
    assert "would not read as they were found" in refused(image)


def test_with_no_blank_cluster_it_says_what_it_overwrites(monkeypatch):
    image = formatted_volume("exFAT", {"ROOT.JPG": picture(50)} | album())
    monkeypatch.setattr(room, "is_blank", lambda volume, cluster: False)
    assert "overwrites 1 cluster whose content" in fatview("unformat", image, "--commit").errors
    assert set(read_back(image, "exFAT").values()) == {picture(50), *album().values()}
