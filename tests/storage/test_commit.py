import errno
import os
import shutil
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from fatview import CommitError, InputError, open_disk
from fatview.storage import file_device, system
from fatview.storage.files import Files
from tests.support.commands import fatview, python, refusal
from tests.support.disks import Image

DATA = Path(__file__).parents[1] / "data"
KILLED_AFTER_ONE_WRITE = """
import os, signal, sys
from fatview.storage import file_device
from fatview.cli.main import main
write = file_device._Channel.write
def write_and_die(*arguments):
    write(*arguments)
    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
file_device._Channel.write = write_and_die
main(sys.argv[1:])
"""
EDIT = ("fat:100", "next=bad")


@pytest.fixture
def disk(tmp_path):
    return Image.volume(16).save(tmp_path / "disk.img")


def overwrite(path, offset, data):
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(data)


def interrupt(path):
    assert python(KILLED_AFTER_ONE_WRITE, "set", path, *EDIT, "--commit").returncode not in (0, 1, 2)


def history(path):
    return [(row["id"], row["state"]) for row in fatview("history", path, "--json").rows]


@pytest.mark.parametrize("way", ["--roll-back", "--finish"])
def test_a_process_killed_between_two_writes_recovers(disk, way):
    old = disk.read_bytes()
    with open_disk(disk) as document:
        document.set("fat:100", {"next": "bad"})
        new = document.read(0, len(old))
    interrupt(disk)
    assert disk.read_bytes() not in (old, new)
    moved = disk.rename(disk.with_name("renamed.img"))
    for command in (["info"], ["ls"], ["show", "boot"], ["cat", "/A.TXT"], ["history"], ["set", "boot", "heads=1"]):
        assert "commit 1 to" in fatview(command[0], moved, *command[1:]).errors
    assert "unfinished" in refusal("set", moved, "boot", "heads=1", "--commit")
    assert "unfinished" in refusal("revert", moved, "--commit")
    assert fatview("recover", moved, "--json").rows[0]["found"] == {"new": 1, "old": 1}
    fatview("recover", moved, way)
    assert moved.read_bytes() == (new if way == "--finish" else old)
    assert fatview("info", moved).errors == ""


def test_recovery_stops_at_a_sector_that_something_else_wrote(disk):
    interrupt(disk)
    overwrite(disk, 512 + 300, b"other")
    found = disk.read_bytes()
    assert "written to sector 1 since" in refusal("recover", disk, "--finish")
    assert "sector 1 " in refusal("recover", disk, "--roll-back")
    fatview("recover", disk, "--abandon")
    assert disk.read_bytes() == found
    fatview("set", disk, "boot", "heads=1", "--commit")
    assert history(disk) == [(1, "abandoned"), (2, "finished")]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data[:-700], "truncated or altered"),
        (lambda data: b"", "truncated or altered"),
        (lambda data: data[:-700] + b"x" + data[-699:], "truncated or altered"),
        (lambda data: data.replace(b"journal 2", b"journal 3", 1), "version 3"),
    ],
)
@pytest.mark.parametrize("is_finished", [True, False])
def test_a_bad_journal_is_refused_and_left_in_place(disk, state, spoil, words, is_finished):
    fatview("set", disk, *EDIT, "--commit") if is_finished else interrupt(disk)
    (journal,) = state.rglob("*.journal")
    journal.write_bytes(spoiled := spoil(journal.read_bytes()))
    before = disk.read_bytes()
    assert words in (refusal("revert", disk, "--commit") if is_finished else refusal("recover", disk, "--finish"))
    assert words in fatview("history", disk, status=2).errors
    assert (journal.read_bytes(), disk.read_bytes()) == (spoiled, before)


def test_state_stored_by_format_version_1_still_opens(tmp_path, state):
    shutil.copytree(DATA / "state-version-1", state)
    original = bytes(range(256)) * 16
    path = tmp_path / "pattern.img"
    path.write_bytes(original[:700] + b"fatview" + original[707:])
    (row,) = fatview("history", path, "--json").rows
    assert (row["labels"], row["sectors"], row["state"]) == (["write 7 bytes at 0x2BC"], [1], "finished")
    with open_disk(path) as document:
        assert document.sidecar.bookmarks() == {700: "the word"}
        (left,) = document.sidecar.left_edits()
        document.restore(left)
        assert (document.read(1600, 4), document.read(1700, 2)) == (b"kept", original[1700:1702])
    fatview("revert", path, "--commit")
    assert path.read_bytes() == original


def test_revert_is_a_commit_and_names_the_sectors_that_changed_since(disk):
    old = disk.read_bytes()
    fatview("set", disk, *EDIT, "--commit")
    new = disk.read_bytes()
    assert "Nothing was written" in fatview("revert", disk).text and disk.read_bytes() == new
    fatview("revert", disk, "--commit")
    assert disk.read_bytes() == old
    assert "sectors 1, 18 changed after it" in refusal("revert", disk, "1", "--commit")
    fatview("revert", disk, "2", "--commit")
    assert disk.read_bytes() == new
    assert [row["reverts"] for row in fatview("history", disk, "--json").rows] == [None, 1, 2]
    assert "no commit 9" in refusal("revert", disk, "9")


def test_history_follows_the_disk_and_not_its_name(disk, tmp_path):
    pristine = disk.read_bytes()
    fatview("set", disk, *EDIT, "--commit")
    fatview("set", disk, "boot", "serial=1234-5678", "--commit")
    both = [(1, "finished"), (2, "finished")]
    copy = shutil.copy(disk, tmp_path / "copy.img")
    assert (history(disk), history(copy)) == (both, [])
    renamed = disk.rename(tmp_path / "renamed.img")
    disk.write_bytes(pristine)
    assert (history(renamed), history(disk)) == (both, [])
    assert "no commit" in refusal("revert", disk, "--commit")
    # Another disk poured into the very same file.
    Image.volume(16).set("boot", serial=7).set("fat:100", next="bad").save(renamed)
    assert history(renamed) == []
    # As after a move to another file system: a new file with the commits' bytes, and the old one gone.
    assert history(copy) == both


def test_an_unfinished_commit_is_not_applied_to_a_twin_that_took_the_name(disk, tmp_path):
    pristine = disk.read_bytes()
    interrupt(disk)
    disk.rename(tmp_path / "away.img")
    disk.write_bytes(pristine)
    assert "no unfinished commit" in refusal("recover", disk, "--finish")
    assert disk.read_bytes() == pristine


def test_a_sector_changed_by_another_program_refuses_the_commit_until_reloaded(disk):
    with open_disk(disk) as document:
        offset = document.offset_of("/A.TXT")
        document.set("/A.TXT", {"size": 5})
        overwrite(disk, offset, b"B")
        with pytest.raises(CommitError, match=f"another program has changed sector {offset // 512} "):
            document.commit()
        assert document.reload() == [offset // 512]
        document.commit()
    assert fatview("cat", disk, "/B.TXT").data == b"alpha"


def test_an_edit_is_made_on_the_bytes_that_were_shown(disk):
    with open_disk(disk) as document:
        document.read(40_000, 16)
        overwrite(disk, 40_001, b"B")
        document.write(40_000, b"A")
        with pytest.raises(CommitError, match="another program"):
            document.commit()


def test_edits_are_never_carried_to_another_disk(disk):
    with open_disk(disk) as document:
        document.write(40_000, b"A")
        Image.volume(16).set("boot", serial=7).save(disk)
        with pytest.raises(CommitError, match="no longer the disk that was opened"):
            document.commit()
        with pytest.raises(InputError, match="now another disk"):
            document.reload()
        assert document.read(40_000, 1) == b"A" != disk.read_bytes()[40_000:40_001]


def test_a_second_fatview_cannot_commit_at_the_same_time(disk):
    with open_disk(disk) as first, open_disk(disk) as second:
        second.write(40_000, b"A")
        with first.device.writer(), pytest.raises(CommitError, match="another fatview"):
            second.commit()
        assert second.commit() == 1


def test_commits_that_race_are_each_whole_or_refused(disk):
    command = [sys.executable, "-m", "fatview", "set", disk, "--commit"]
    racers = [
        subprocess.Popen([*command, f"fat:{100 + number}", "next=bad"], stdout=subprocess.DEVNULL)
        for number in range(6)
    ]
    statuses = [racer.wait(60) for racer in racers]
    with open_disk(disk) as document:
        for copy in ("fat1", "fat2"):
            marks = [document.fields(f"{copy}:{100 + number}")["next"].meaning for number in range(6)]
            assert marks == [{0: "bad", 2: "free"}[status] for status in statuses]
    assert history(disk) == [(number + 1, "finished") for number in range(statuses.count(0))]


def test_a_full_state_folder_stops_the_commit_before_any_write(disk, state, monkeypatch):
    before, write = disk.read_bytes(), Files.write

    def fill_up(self, path, parts):
        write(self, path, [b"".join(parts)[:10]])
        raise OSError(errno.ENOSPC, "No space left on device")

    with open_disk(disk) as document:
        document.write(40_000, b"A")
        with (
            monkeypatch.context() as patch,
            pytest.raises(CommitError, match=r"journal in .*no space.*nothing was written"),
        ):
            patch.setattr(Files, "write", fill_up)
            document.commit()
        assert disk.read_bytes() == before and not list(state.rglob("*.draft"))
        assert document.commit() == 1


def test_a_device_that_vanishes_mid_commit_loses_no_edit(disk, monkeypatch):
    write = file_device._Channel.write

    def vanish(self, offset, data):
        if offset > 512:
            raise OSError(errno.ENODEV, "No such device")
        write(self, offset, data)

    with open_disk(disk) as document:
        document.set("fat:100", {"next": "bad"})
        new = document.read(0, document.size)
        with monkeypatch.context() as patch, pytest.raises(CommitError, match="no such device; commit 1 is unfinished"):
            patch.setattr(file_device._Channel, "write", vanish)
            document.commit()
        document.recover("rolled-back")
        assert document.commit() == 2
    assert disk.read_bytes() == new


def test_a_medium_that_drops_writes_is_caught_by_the_read_back(disk, monkeypatch):
    monkeypatch.setattr(file_device._Channel, "write", lambda *_: None)
    assert "sector 1 of" in refusal("set", disk, *EDIT, "--commit")
    assert history(disk) == [(1, "unfinished")]


def test_a_file_that_was_replaced_or_removed_is_not_written(disk, tmp_path):
    with open_disk(disk) as document:
        document.write(40_000, b"A")
        # Windows renames an open file, but nothing over one.
        shutil.copy(disk.rename(tmp_path / "opened.img"), disk)
        with pytest.raises(CommitError, match="replaced or resized"):
            document.commit()
        disk.unlink()
        with pytest.raises(CommitError, match="no such file"):
            document.commit()
        assert not disk.exists()


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_state_is_for_its_owner_alone(disk, state):
    fatview("set", disk, *EDIT, "--commit")
    assert {stat.S_IMODE(path.stat().st_mode) for path in (state, *state.rglob("*"))} == {0o700, 0o600}


@pytest.mark.parametrize(
    ("number", "words"), [(errno.EACCES, "you need write access"), (errno.EROFS, "read-only file system")]
)
def test_a_file_that_cannot_be_written_says_what_to_do(disk, monkeypatch, number, words):
    real_open = system.open_disk_file

    def deny(path, flags):
        if flags & os.O_RDWR:
            raise OSError(number, os.strerror(number))
        return real_open(path, flags)

    monkeypatch.setattr(system, "open_disk_file", deny)
    assert words in refusal("set", disk, *EDIT, "--commit")


def test_browsing_goes_on_around_an_unreadable_sector(disk, monkeypatch):
    with open_disk(disk) as document:
        bad_offsets = (512, document.offset_of("cluster:3"))
    read = file_device._Channel.read

    def fail(self, offset, size):
        if any(offset < bad + 512 and bad < offset + size for bad in bad_offsets):
            raise OSError(errno.EIO, "Input/output error")
        return read(self, offset, size)

    monkeypatch.setattr(file_device._Channel, "read", fail)
    # The second FAT stands in for the first.
    assert fatview("cat", disk, "/A long name.txt").data == b"bravo " * 250
    done = fatview("cat", disk, "/A.TXT", status=2)
    assert len(done.data) == 512 and f"sector {bad_offsets[1] // 512} is unreadable" in done.errors
    with open_disk(disk) as document:
        assert (len(document.read(500, 100)), len(document.read(1024, 100))) == (12, 100)
        with pytest.raises(InputError, match="sector 1 is unreadable"):
            document.write(600, b"x")


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="needs POSIX signals")
def test_pending_edits_outlive_a_hangup_unless_their_sectors_changed(disk):
    code = """
import os, signal, sys, fatview
signal.signal(signal.SIGHUP, signal.SIG_DFL)
document = fatview.open_disk(sys.argv[1])
document.sidecar.on_log_failure = print
document.write(40_000, b"one"); document.write(41_000, b"two"); document.undo()
os.kill(os.getpid(), signal.SIGHUP)
"""
    assert python(code, disk).returncode == -signal.SIGHUP
    with open_disk(disk) as document:
        (left,) = document.sidecar.left_edits()
        with left.path.open("ab") as log:
            log.write(b'{"label": "torn')
        assert document.sidecar.left_edits() == [left]
        assert ([edit.label for edit in left.edits], left.obstacle) == (["write 3 bytes at 0x9C40"], "")
    overwrite(disk, 40_100, b"x")
    with open_disk(disk) as document:
        assert "changed since" in document.sidecar.left_edits()[0].obstacle


def test_the_edits_of_a_running_editor_are_not_offered_to_another(disk):
    with open_disk(disk) as first, open_disk(disk) as second:
        first.on_log_failure = pytest.fail
        first.write(40_000, b"one")
        assert second.sidecar.left_edits() == []
        first.commit()
    with open_disk(disk) as third:
        assert third.sidecar.left_edits() == []


def test_a_copy_never_takes_the_history_away_from_a_renamed_original(disk, tmp_path):
    old = disk.read_bytes()
    interrupt(disk)
    original = disk.rename(tmp_path / "original.img")
    fatview("recover", copy := shutil.copy(original, tmp_path / "copy.img"), "--finish")
    fatview("set", copy, "boot", "heads=1", "--commit")
    assert (history(original), history(copy)) == ([(1, "unfinished")], [(1, "finished"), (2, "finished")])
    fatview("recover", original, "--roll-back")
    assert original.read_bytes() == old


def test_a_disk_with_a_history_does_not_take_on_that_of_a_removed_copy(disk, tmp_path):
    old, copy = disk.read_bytes(), shutil.copy(disk, tmp_path / "copy.img")
    fatview("set", copy, *EDIT, "--commit")
    os.unlink(copy)
    with open_disk(disk) as document:
        document.set("fat:100", {"next": "bad"})
        document.set("/A.TXT", {"size": 1})
        document.commit()
    assert history(disk) == [(1, "finished")]
    fatview("revert", disk, "--commit")
    assert disk.read_bytes() == old


def test_a_commit_whose_journal_is_damaged_can_be_abandoned(disk, state):
    interrupt(disk)
    next(state.rglob("*.journal")).write_bytes(b"")
    assert "unfinished" in fatview("set", disk, "/A.TXT", "size=1800", "--commit").errors
    assert "--abandon gives" in refusal("recover", disk)
    fatview("recover", disk, "--abandon")
    assert "commit 2" in fatview("set", disk, "boot", "heads=1", "--commit").text
