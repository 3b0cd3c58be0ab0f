import os
from datetime import UTC, datetime

import pytest

from fatview import DoubtWarning, open_disk
from fatview.tasks.check import check_disk
from tests.support.commands import fatview
from tests.support.disks import Image, changed_offsets, contents, table
from tests.support.judges import corpus_image, files_under, output, run, sample
from tests.support.pilot import editing

NOTES, VIDEO = "/Notes.txt", "/Holiday video.avi"


def assert_clean(path):
    said = output("fsck.exfat", "-n", path)
    assert "clean" in said and "ERROR" not in said, said


@pytest.fixture
def disk(tmp_path):
    return Image.exfat().save(tmp_path / "disk.img")


def test_the_sample_reads_the_same_in_the_outside_tools(disk):
    assert_clean(disk)
    inodes = {
        line.split("\t")[1]: line.split(":")[0].split()[-1]
        for line in output("fls", "-r", "-p", "-u", "-F", disk).splitlines()
    }
    with open_disk(disk) as document:
        files = contents(document)
        assert len(files) == 3 and check_disk(document.disk) == []
    assert all(run("icat", disk, inodes[path[1:]]).stdout == data for path, data in files.items())


@pytest.mark.parametrize("options", [(), ("-c", "512"), ("-c", "1M", "-b", "4M")])
def test_a_volume_from_mkfs_exfat(tmp_path, options):
    path = Image(64 << 20).save(tmp_path / "disk.img")
    run("mkfs.exfat", "-L", "Größe", *options, path)
    (volume,) = fatview("info", path, "--json").rows[0]["volumes"]
    facts = " ".join(output("dump.exfat", path).split())
    assert (volume["type"], volume["label"]) == ("exFAT", "Größe") and f"Cluster Count: {volume['clusters']} " in facts
    (space,) = fatview("space", path, "--json").rows
    assert (
        f"Free Clusters: {space['free'] // volume['cluster_size']}" in facts
        and fatview("check", path, "--json").rows == []
    )


@pytest.mark.parametrize("name", ["N", "Ñotes.txt", "A name that takes three name entries.txt", "Привет 🎉"])
def test_a_rename_and_a_date_change_pass_fsck(disk, name):
    data = fatview("cat", disk, NOTES).data
    fatview("set", disk, NOTES, f"name={name}", "--commit")
    fatview("set", disk, f"/{name}", "modified=2031-02-03 04:05:07.89", "modified_utc_offset=-03:30", "--commit")
    assert_clean(disk)
    assert fatview("ls", disk, f"/{name}", "--json").rows[0]["modified"] == "2031-02-03T04:05:07.89"
    assert fatview("cat", disk, f"/{name}").data == data and f"\t{name}\n" in output("fls", "-u", disk)
    fatview("extract", disk, f"/{name}", disk.parent / "out")
    assert os.path.getmtime(disk.parent / "out" / name) == pytest.approx(
        datetime(2031, 2, 3, 7, 35, 7, 890_000, UTC).timestamp()
    )


def test_a_volume_that_windows_wrote_passes_fsck_after_both(tmp_path):
    path = corpus_image("dfirntfs-exfat-windows-cyrillic", tmp_path)
    fatview("rename", path, "/3.bin", "три.bin", "--commit")
    fatview("set", path, "/ТРИ.BIN", "modified=1 Jan 2020", "--commit")
    assert_clean(path)


@pytest.mark.parametrize(
    ("location", "settings", "code"),
    [
        (NOTES, ["attributes=+hidden"], "set-checksum"),
        (NOTES, ["size=9000", "valid_size=8000", "accessed=2020-01-01"], "set-checksum"),
        (24576 + 5 * 32, ["name_part=Other name"], "name-hash"),
        ("boot", ["serial=1111-2222"], "boot-region-from-backup"),
        ("backup", ["drive_number=0"], "backup-region"),
        (20480 + 2 * 0xE9, ["capital=é"], "upcase-checksum"),
    ],
)
def test_checksums_are_companions_and_can_be_repaired(disk, location, settings, code):
    fatview("set", disk, location, *settings, "--commit")
    assert_clean(disk)
    assert fatview("check", disk, "--json").rows == []
    fatview("revert", disk, "--commit")
    fatview("set", disk, location, *settings, "--commit", "--raw")
    assert code in [row["code"] for row in fatview("check", disk, "--json", status=None).rows]
    if code != "name-hash":
        fatview("repair", disk, "--commit")
        assert_clean(disk)
        assert fatview("check", disk, "--json").rows == []


def test_the_dirty_flag_changes_one_byte_and_a_label_its_length(disk):
    before = disk.read_bytes()
    fatview("set", disk, "boot", "volume_flags=dirty", "--commit")
    assert changed_offsets(before, disk.read_bytes()) == {106}
    fatview("set", disk, 24576, "label=Holidays", "--commit")
    fatview("repair", disk, "--commit")
    assert "Holidays" in output("exfatlabel", disk) and disk.read_bytes()[106] == 0


def test_past_the_valid_length_a_file_reads_as_zeros():
    image = Image.exfat()
    whole = image.open().read_file(NOTES)
    with pytest.warns(DoubtWarning):
        assert image.set(NOTES, valid_size=5000).open().read_file(NOTES) == whole[:5000] + bytes(5000)


@pytest.mark.parametrize(
    ("location", "values", "codes", "is_restored"),
    [
        ("cluster:2", {"in_use": 0x9F}, {"bitmap-free"}, True),
        (16384 + 9, {"in_use": 0x0F}, {"bitmap-lost"}, True),
        (NOTES, {"name_hash": 1}, {"name-hash"}, True),
        ("fat:10", {"next": 5}, {"chain-loop", "bitmap-lost"}, True),
        ("fat:10", {"next": "end"}, {"size-mismatch", "bitmap-lost"}, True),
        ("fat:17", {"next": 0xFFFFFFFD}, {"chain-out-of-range"}, True),
        (NOTES, {"first_cluster": 13}, {"cross-link", "bitmap-lost"}, False),
        (NOTES, {"first_cluster": 1021}, {"bitmap-free", "chain-out-of-range", "bitmap-lost"}, False),
        ("/Photos", {"first_cluster": 4}, {"directory-loop", "bitmap-lost"}, True),
        (NOTES, {"secondary_count": 1}, {"entry-set", "bitmap-lost"}, True),
    ],
)
def test_the_bitmap_is_checked_against_the_chains(tmp_path, location, values, codes, is_restored):
    image = Image.exfat().set(location, **values)
    assert {finding.code for finding in check_disk(image.open().disk)} == codes
    fatview("repair", path := image.save(tmp_path / "disk.img"), "--commit")
    assert_clean(path)
    assert fatview("check", path, "--json").rows == []
    originals = contents(Image.exfat().open())
    with open_disk(path) as document:
        files = contents(document)
    assert (files == originals) == is_restored
    assert all(any(kept.startswith(data) for kept in files.values()) for data in originals.values())


def test_a_lost_boot_region_is_found_by_scan_and_restored(tmp_path):
    image = Image(6 << 20).place(99 * 512, Image.exfat().put(0, bytes(12 * 512)))
    path = image.save(tmp_path / "disk.img")
    assert [(row["offset"], row["type"], row["from_backup"]) for row in fatview("scan", path, "--json").rows] == [
        (99 * 512, "exFAT", True)
    ]
    fatview("repair", image.put(0, table((7, 99, 8192))).save(path), "--commit")
    assert path.read_bytes()[99 * 512 :][: 4 << 20] == Image.exfat().read()


def test_deleted_files_are_read_and_undeleted_in_place(disk):
    draft = fatview("cat", disk, "/Old draft.txt").data
    assert draft.startswith(b"Old draft")
    fatview("undelete", disk, "/Old draft.txt", "--commit")
    with open_disk(disk) as document:
        assert contents(document)["/Old draft.txt"] == draft
    assert "clean" in output("fsck.exfat", "-n", disk)


def test_diff(disk, tmp_path):
    image = Image.exfat().set(VIDEO, name="Film.avi").set(16384, in_use=0x1F)
    for slot in range(3, 6):
        image.put(24576 + 32 * slot, bytes([image.read(24576 + 32 * slot, 1)[0] & 0x7F]))
    assert fatview("diff", disk, image.save(tmp_path / "new.img"), status=1).text.splitlines() == [
        "/Holiday video.avi renamed to /Film.avi: in-use bit of 1 entry now clear; 3 entries written",
        "/Notes.txt deleted: in-use bit of 3 entries now clear; bitmap: clusters 7–9 freed",
    ]


def test_debians_samples_open_straight_from_their_xz(tmp_path):
    fatview("extract", sample("fs.exfat.xz"), "/", tmp_path / "out", "--deleted")
    ours, originals = files_under(tmp_path / "out"), files_under(sample("original-files"))
    deleted = [name for name in originals if "2/" in name]
    # The packaged original of this one differs from the copy that was put on the image.
    assert len(deleted) == 18 and [name for name in deleted if ours[name] != originals[name]] == ["pic2/d-debian.png"]
    (info,) = fatview("info", sample("fs.multiple.xz"), "--json").rows
    assert [partition["content"] for partition in info["partitions"]] == ["Btrfs", "ext4", "exFAT", "NTFS"] and info[
        "container"
    ] == "xz"


async def test_the_panes_follow_an_exfat_file_and_commit_an_edit(disk):
    async with editing(disk, VIDEO) as ui:
        assert "5–6 → 10 → 16–17 → end" in ui.text("map") and "2024-05-17 12:30:11.25" in ui.text("fields")
        await ui.press("enter", "enter", "enter", "d")
        assert ui.cursor == ui.document.offset_of("cluster:10") and "8,192 of 20,000" in ui.text("fields")
        await ui.burst("F", *["down"] * 3, "enter", *"Film.avi", "enter")
        await ui.edit("modified", "2020-02-02")
        await ui.go("cluster:2")
        assert "clusters 2–9" in ui.text("fields")
        await ui.press("ctrl+s", "y")
    assert_clean(disk)
    assert "\tFilm.avi\t2020-02-0" in output("fls", "-l", disk)


@pytest.mark.parametrize(
    ("location", "values"),
    [
        (24576 + 32, {"first_cluster": 4}),
        (24576 + 32, {"first_cluster": 3}),
        (24576 + 64, {"size": 4}),
        (NOTES, {"first_cluster": 900}),
        (NOTES, {"size": 100}),
        (NOTES, {"entry_type": 0}),
    ],
)
def test_a_damaged_pointer_is_put_back_and_not_written_through(tmp_path, location, values):
    path = Image.exfat().set(location, raw=True, **values).save(tmp_path / "disk.img")
    fatview("repair", path, "--commit")
    assert path.read_bytes() == Image.exfat().read()


def test_a_directory_of_an_odd_size_and_a_name_longer_than_its_length_are_found():
    for location, values, code in (
        (VIDEO, {"attributes": "directory"}, "not-a-directory"),
        ("/Photos", {"size": "1000", "valid_size": "1000"}, "entry-field"),
        (VIDEO, {"name_length": 3}, "entry-field"),
    ):
        assert code in {finding.code for finding in check_disk(Image.exfat().set(location, **values).open().disk)}


def test_now_is_stored_with_this_machines_zone_and_a_sound_boot_edit_draws_no_warning(disk):
    with open_disk(disk) as document:
        document.set(NOTES, {"modified_utc_offset": "-11:15"})
        assert document.set(NOTES, {"modified": "now"}) == document.set("boot", {"serial": 5}) == []
        fields = document.fields(NOTES)
    stored = datetime.fromisoformat(fields["modified"].value + fields["modified_utc_offset"].value)
    assert abs((stored - datetime.now(UTC)).total_seconds()) < 600
