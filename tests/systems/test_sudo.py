"""Root and a user share one home, as when sudo keeps HOME."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from fatview import CommitError, open_disk
from fatview.storage.files import Files
from tests.storage.test_commit import EDIT, history
from tests.support.commands import fatview
from tests.support.disks import Image

pytestmark = pytest.mark.skipif(sys.platform == "win32" or os.geteuid() != 0, reason="changing the user needs root")
USER = 65534


@contextmanager
def as_user():
    os.setegid(USER)
    os.seteuid(USER)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(0)


@pytest.fixture
def home(monkeypatch, demo):
    # Root loads the modules, as the user may not be able to read this Python.
    for words in (["set", demo, "p1:boot", "heads=1", "--commit"], ["revert", demo, "--commit"], ["history", demo]):
        fatview(*words)
    # The user cannot enter pytest's own folder.
    with tempfile.TemporaryDirectory() as folder:
        os.chown(folder, USER, USER)
        monkeypatch.setenv("FATVIEW_STATE_DIR", f"{folder}/.local/state/fatview")
        yield Path(folder)


@pytest.fixture
def disk(home):
    path = Image.volume(16).save(home / "disk.img")
    os.chown(path, USER, USER)
    return path


def owners(folder):
    return {(path.lstat().st_uid, path.lstat().st_gid) for path in (folder, *folder.rglob("*"))}


def test_all_that_root_leaves_is_the_users(home, disk):
    before = disk.read_bytes()
    fatview("set", disk, *EDIT, "--commit")
    with open_disk(disk) as document:
        document.sidecar.set_bookmarks({7: "seven"})
        document.sidecar.on_log_failure = pytest.fail
        document.write(40_000, b"left")
    assert {path.suffix for path in home.rglob("*")} >= {".journal", ".finished", ".json", ".pending"}
    assert owners(home) == {(USER, USER)}
    with as_user():
        with open_disk(disk) as document:
            assert (document.sidecar.bookmarks(), len(document.sidecar.left_edits())) == ({7: "seven"}, 1)
        fatview("revert", disk, "--commit")
    assert disk.read_bytes() == before


@pytest.mark.parametrize("link", [".local", ".local/state/fatview", ".local/state/fatview/disks"])
def test_a_link_to_a_folder_of_roots_gives_nothing_away(home, disk, tmp_path, link):
    (roots := tmp_path / "roots").mkdir()
    with as_user():
        (home / link).parent.mkdir(parents=True, exist_ok=True)
        (home / link).symlink_to(roots)
    fatview("set", disk, *EDIT, "--commit")
    assert list(roots.rglob("*.journal")) and owners(roots) == {(0, 0)}


@pytest.mark.parametrize("make_link", [os.symlink, os.link])
def test_a_link_in_the_place_of_a_file_is_not_written_through(home, tmp_path, make_link):
    (roots := tmp_path / "roots").write_bytes(b"kept")
    for name in ("note", f"note.{os.getpid()}.draft"):
        make_link(roots, home / name)
    Files().store(home / "note", b"new")
    assert (roots.read_bytes(), owners(roots)) == (b"kept", {(0, 0)})
    assert ((home / "note").read_bytes(), owners(home)) == (b"new", {(USER, USER)})


def test_a_new_folder_that_is_swapped_for_one_of_roots_is_not_handed_over(home, monkeypatch):
    (roots := home / "roots").mkdir()
    (roots / "file").touch()
    monkeypatch.setattr(os, "mkdir", lambda *_, **__: roots.rename(home / "new"))
    Files().make_folder(home / "new")
    assert owners(home / "new") == {(0, 0)}


def test_a_linked_file_of_roots_is_not_copied_along_with_a_history(home, disk, tmp_path):
    fatview("set", disk, *EDIT, "--commit")
    (roots := tmp_path / "roots").write_bytes(b"private")
    next(home.rglob("disk.json")).with_name("bookmarks.json").symlink_to(roots)
    moved = shutil.copy(disk, home / "moved.img")
    disk.unlink()
    with open_disk(moved) as document, pytest.raises(CommitError, match="nothing was written"):
        document.revert()
    assert [path for path in home.rglob("bookmarks.json*") if not path.is_symlink()] == []


@pytest.mark.parametrize(
    ("left", "named"),
    [
        (".local", ".local"),
        (".local/state/fatview", ".local/state/fatview"),
        (".local/state/fatview/disks/*", ".local/state/fatview"),
        (".local/state/fatview/disks/*/disk.json", ".local/state/fatview"),
        (".local/state/fatview/disks/*/*.journal", ".local/state/fatview"),
    ],
)
def test_what_an_earlier_release_left_to_root_is_told_with_a_cure_that_works(home, disk, left, named):
    fatview("set", disk, *EDIT, "--commit")
    (top,) = home.glob(left)
    for path in (top, *top.rglob("*")):
        os.chown(path, 0, 0)
    with as_user():
        assert "A.TXT" in fatview("ls", disk).text
        error = fatview("revert", disk, "--commit", status=2).errors.splitlines()[-1]
    command = f'chown -R "$(id -un)" {home / named}'
    assert f"{top} belongs to root, as after a run with sudo; take it back with: sudo {command}" in error
    subprocess.run(command.replace("$(id -un)", str(USER)), shell=True, check=True, timeout=60)
    with as_user():
        fatview("revert", disk, "--commit")
        assert history(disk) == [(1, "finished"), (2, "finished")]


def test_nobody_is_told_to_take_a_folder_of_the_system(home, disk, tmp_path, monkeypatch):
    monkeypatch.setenv("FATVIEW_STATE_DIR", str(tmp_path / "state"))
    with as_user():
        errors = fatview("set", disk, *EDIT, "--commit", status=2).errors
    assert "permission denied" in errors and "chown" not in errors
