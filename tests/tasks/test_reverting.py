"""A revert says where the files will not be as they were."""

import pytest

from tests.support.commands import fatview
from tests.support.disks import FILES, Image, table
from tests.support.judges import mtools
from tests.support.pilot import editing


@pytest.fixture
def disk(tmp_path):
    return Image.volume(16).save(tmp_path / "disk.img")


@pytest.fixture
def host_file(tmp_path):
    (tmp_path / "new.bin").write_bytes(b"newer " * 300)
    return tmp_path / "new.bin"


def commit(command, path, *words):
    fatview(command, path, *words, "--commit")


@pytest.mark.parametrize(("image", "path"), [(Image.volume, "/A.TXT"), (Image.exfat, "/Notes.txt")])
def test_taking_back_what_leaves_no_data_behind_says_nothing(tmp_path, host_file, image, path):
    disk = image().save(tmp_path / "disk.img")
    for command, *words in (
        ("set", path, "attributes=+hidden"),
        ("import", "/", host_file),
        ("mkdir", "/", "New folder"),
        ("rename", path, "A name that needs more slots than the old one had.txt"),
    ):
        commit(command, disk, *words)
        assert fatview("revert", disk, "--commit").errors == ""


@pytest.mark.parametrize(("image", "path"), [(Image.volume, "/A.TXT"), (Image.exfat, "/Notes.txt")])
def test_a_deleted_file_comes_back_on_clusters_that_were_free(tmp_path, image, path):
    disk = image().save(tmp_path / "disk.img")
    commit("delete", disk, path)
    assert f"brings back p0:{path} on clusters that have been free since" in fatview("revert", disk, "--json").errors


def test_a_later_commit_wrote_there_unless_it_was_taken_back(disk):
    commit("delete", disk, "/A.TXT")
    (disk.parent / "bytes").write_bytes(b"other")
    commit("load", disk, "cluster:3", disk.parent / "bytes", "--size", 5)
    assert "p0:/A.TXT on clusters that have been written since" in fatview("revert", disk, 1).errors
    commit("revert", disk, 2)
    assert "have been free since" in fatview("revert", disk, 1, "--commit").errors
    assert mtools("mtype", disk, "::A.TXT") == FILES["/A.TXT"]


def test_another_system_wrote_a_file_there_and_deleted_it(disk, host_file):
    commit("delete", disk, "/A.TXT")
    mtools("mcopy", disk, host_file, "::SUB")
    mtools("mdel", disk, "::SUB/new.bin")
    assert "p0:/A.TXT on clusters that have been written since" in fatview("revert", disk, "--commit").errors
    assert mtools("mtype", disk, "::A.TXT") == host_file.read_bytes()


def test_an_entry_comes_back_on_another_files_clusters(disk):
    commit("set", disk, "/A.TXT", "first_cluster=0", "size=0")
    commit("set", disk, "/SUB/INNER.BIN", "first_cluster=2", "size=1800")
    assert "points p0:/A.TXT at clusters that another file has now" in fatview("revert", disk, 1).errors


def test_clusters_that_a_later_file_uses_are_freed(disk):
    commit("set", disk, "fat:300", "next=end")
    commit("set", disk, "/SUB/INNER.BIN", "first_cluster=300", "size=100")
    assert "frees clusters that are in use by p0:/SUB/INNER.BIN" in fatview("revert", disk, 1).errors


def test_a_bystander_goes_with_its_directory(tmp_path):
    disk = Image.volume(16).put(Image.volume(16).at("/SUB") + 11, b"\x20").save(tmp_path / "disk.img")
    commit("set", disk, "/SUB", "attributes=directory")
    assert "leaves no way to p0:/SUB/INNER.BIN" in fatview("revert", disk).errors


def test_a_partition_comes_back(tmp_path):
    image = Image(1 << 20).put(0, table((0x01, 64, 720))).place(64 * 512, Image.volume(12))
    disk = image.save(tmp_path / "disk.img")
    commit("set", disk, "p1", "start_lba=1000")
    assert "p1 gets its earlier layout back" in fatview("revert", disk).errors


async def test_the_editor_says_so_before_it_writes(disk):
    commit("delete", disk, "/A.TXT")
    async with editing(disk) as ui:
        await ui.press("H", "enter")
        assert "A revert restores sectors, not file data: it brings back p0:/A.TXT" in ui.words()
        await ui.press("y")
    assert mtools("mtype", disk, "::A.TXT") == FILES["/A.TXT"]
