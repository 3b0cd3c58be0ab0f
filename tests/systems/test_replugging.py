"""The history of an image on a drive that is unplugged and plugged in again. The drive is a loop device."""

import json
import shutil
from contextlib import ExitStack, contextmanager

import pytest

from fatview.storage import mounts
from fatview.storage.image_identity import ImageIdentity, is_same_image
from tests.storage import test_block_devices as loops
from tests.storage.test_commit import EDIT, history, interrupt, overwrite
from tests.support.commands import fatview
from tests.support.disks import Image
from tests.support.judges import run

needs_loop_devices, takes_loop_devices_in_turn = loops.pytestmark
DRIVERS = {"ext4": "mount", "exfat": "mount.exfat-fuse"}
FINISHED = [(1, "finished")]


class Drive:
    def __init__(self, path, kind, resources):
        self.path = path
        self.kind = kind
        self._resources = resources

    @contextmanager
    def plugged_in(self, point):
        """The loop device stays attached afterwards, so that the next one has another number."""
        device = self._resources.enter_context(loops.attached(self.path))
        point.mkdir(exist_ok=True)
        run(DRIVERS[self.kind], device, point)
        try:
            yield point
        finally:
            run("umount", point)
            run("blockdev", "--flushbufs", device)


@pytest.fixture(params=DRIVERS)
def drive(request, tmp_path):
    path = Image(24 << 20).save(tmp_path / "drive.img")
    run(f"mkfs.{request.param}", path)
    with ExitStack() as resources:
        yield Drive(path, request.param, resources)


def use_elsewhere(disk):
    """So that the commit's own bytes no longer show whose history it is."""
    overwrite(disk, 512 + 300, b"other")


@needs_loop_devices
@takes_loop_devices_in_turn
def test_the_history_stays_with_the_image_and_not_with_its_copy(drive, tmp_path, state):
    with drive.plugged_in(tmp_path / "usb") as usb:
        disk = Image.volume(16).save(usb / "disk.img")
        fatview("set", disk, *EDIT, "--commit")
        copy = shutil.copy(disk, usb / "copy.img")
        use_elsewhere(disk)
        first = disk.stat()
    with drive.plugged_in(usb):
        # FUSE numbers the files as they are asked for, so there the copy now gets the number of the original.
        assert (history(copy), history(disk)) == ([], FINISHED)
        assert (disk.stat().st_dev, disk.stat().st_ino) != (first.st_dev, first.st_ino)
    with drive.plugged_in(tmp_path / "usb1") as usb:
        assert (history(usb / "disk.img"), history(usb / "copy.img")) == (FINISHED, [])
        assert "as commit 2" in fatview("set", usb / "disk.img", "boot", "heads=1", "--commit").text
        assert len(list(state.rglob("000001.journal"))) == 1


@needs_loop_devices
@takes_loop_devices_in_turn
def test_an_unfinished_commit_is_recovered_after_replugging_and_no_twin_gets_it(drive, tmp_path):
    with drive.plugged_in(tmp_path / "usb") as usb:
        disk = Image.volume(16).save(usb / "disk.img")
        before = disk.read_bytes()
        interrupt(disk)
        away = disk.rename(usb / "away.img")
        disk.write_bytes(before)
        assert (history(disk), history(away)) == ([], [(1, "unfinished")])
        away.replace(disk)
        copy = shutil.copy(disk, usb / "copy.img")
    with drive.plugged_in(usb):
        assert history(copy) == []
        fatview("recover", disk, "--roll-back")
        assert disk.read_bytes() == before


def as_released(record_path, file_id):
    record = json.loads(record_path.read_text())
    released = {key: record[key] for key in ("version", "path", "landmarks")} | {"file_id": file_id}
    record_path.write_text(json.dumps(released))


def test_a_record_of_the_first_release_outlives_replugging_too(tmp_path, state):
    disk = Image.volume(16).save(tmp_path / "disk.img")
    fatview("set", disk, *EDIT, "--commit")
    copy = shutil.copy(disk, tmp_path / "copy.img")
    (record,) = state.rglob("disk.json")
    as_released(record, f"1:{disk.stat().st_ino}")
    # That release copied the folder at each replugging.
    shutil.copytree(record.parent, f"{record.parent}0")
    fatview("set", disk, "/A.TXT", "size=1", "--commit")
    for number, path in enumerate(state.rglob("disk.json")):
        as_released(path, f"{number}:{disk.stat().st_ino}")
    use_elsewhere(disk)
    assert (history(disk), history(copy)) == ([(1, "finished"), (2, "finished")], [])
    assert "as commit 3" in fatview("set", disk, "boot", "heads=1", "--commit").text
    assert [number for number, _ in history(disk)] == [1, 2, 3]
    assert len(list(state.rglob("*.journal"))) == 4


BORN_NS = 1_700_000_000_123_456_789
HOUR_NS = 3600 * 10**9
RECORDED = ImageIdentity("/usb/a.img", "17:12", BORN_NS, "first", "a.img", 1 << 30)


@pytest.mark.parametrize(
    ("host_type", "changes", "is_same"),
    [
        ("ext4", {"file_id": "33:12", "path": "/other/b.img", "inner_path": "b.img"}, True),
        # A copy on a second drive, in the same socket.
        ("ext4", {"born_ns": BORN_NS + 1}, False),
        # The Finder's copies keep the time of birth.
        ("apfs", {"file_id": "17:13"}, False),
        ("overlay", {"born_ns": BORN_NS + 1}, True),
        ("vfat", {"file_id": "33:99", "born_ns": BORN_NS - 3_456_789 + HOUR_NS}, True),
        ("vfat", {"path": "/usb/b.img", "inner_path": "b.img"}, True),
        ("vfat", {"path": "/usb/b.img", "inner_path": "b.img", "born_ns": BORN_NS + 10**10}, False),
        ("vfat", {"file_id": "17:99", "born_ns": BORN_NS + 10**10}, False),
        ("msdos", {"host_size": 1 << 31}, True),
        ("msdos", {"file_id": "17:99", "host_size": 1 << 31}, False),
        ("fat32", {"file_id": "17:99", "path": "/other/a.img"}, True),
    ],
)
def test_hosts_that_cannot_be_mounted_here(monkeypatch, host_type, changes, is_same):
    monkeypatch.setattr(mounts, "file_system_type", lambda _: host_type)
    assert is_same_image(RECORDED, RECORDED._replace(mounting="second", **changes)) == is_same
