"""The state folder stays usable after a refused commit or a new layout, and when it is full."""

import errno

import pytest

from fatview import CommitError, make_directory, new_disk, write_file
from fatview.storage.edits import Edit
from fatview.storage.files import Files
from fatview.storage.lazy_bytes import host_bytes
from fatview.storage.snapshot import Patch
from tests.support.commands import fatview
from tests.support.judges import mtools


def test_a_boot_sector_from_a_file_that_has_gone_spoils_no_other_disks_state(tmp_path):
    boot = tmp_path / "boot.bin"
    with new_disk(tmp_path / "first.img", "1M", serial=1) as disk:
        boot.write_bytes(disk.read(0, 500) + b"code")
        disk.apply(Edit("load", (Patch(0, host_bytes(boot)),)))
        boot.unlink()
        with pytest.raises(CommitError, match=r"boot\.bin any more.*nothing was written"):
            disk.commit()
        assert disk.state.folders() == []
    with new_disk(tmp_path / "second.img", "1M", serial=2) as disk:
        make_directory(disk, "/LOGS")
        assert disk.commit() == 1


def test_the_history_outlasts_files_that_are_written_into_a_new_layout(tmp_path):
    image = tmp_path / "disk.img"
    (tmp_path / "data").write_bytes(b"x" * 700_000)
    fatview("new", image, "--size", "1M", "--blank")
    fatview("format", image, "p0", "--commit")
    mtools("mcopy", image, tmp_path / "data", "::")
    assert [row["labels"] for row in fatview("history", image, "--json").rows] == [["format the disk as FAT12"]]
    assert fatview("prune", "--missing", "--json").rows == []


def test_a_full_state_folder_can_be_pruned(tmp_path, monkeypatch):
    image = tmp_path / "disk.img"
    with new_disk(image, "1M") as disk:
        write_file(disk, "/DATA", b"x" * 100_000)
        disk.commit()
        (commit,) = disk.state.commits()
    full_size = commit.stored_size
    write = Files.write

    def write_if_there_is_room(files, path, parts):
        data = b"".join(parts)
        if commit.stored_size + len(data) > full_size:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(files, path, [data])

    monkeypatch.setattr(Files, "write", write_if_there_is_room)
    fatview("prune", image, "--commit")
    (row,) = fatview("history", image, "--json").rows
    assert (row["id"], row["state"], row["pruned"], row["labels"]) == (1, "finished", True, ["create p0:/DATA"])
