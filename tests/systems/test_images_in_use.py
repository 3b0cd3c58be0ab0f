"""An image that a virtual machine has, or that is mounted where this process cannot see it."""

import errno
import os
import subprocess
import sys
from contextlib import contextmanager

import pytest

from fatview import CommitError, open_disk
from fatview.storage import mounts, system
from tests.storage import test_block_devices as loops
from tests.storage.test_commit import EDIT
from tests.support.commands import fatview, refusal
from tests.support.disks import Image
from tests.support.judges import run

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these locks and mounts are Linux's")
needs_loop_devices, takes_loop_devices_in_turn = loops.pytestmark


@pytest.fixture
def disk(tmp_path):
    return Image.volume(16).save(tmp_path / "disk.img")


@pytest.fixture
def mountable(tmp_path):
    image = Image(8 << 20).save(tmp_path / "mountable.img")
    run("mkfs.ext4", "-q", image)
    (tmp_path / "point").mkdir()
    return image


@contextmanager
def running(*words):
    """A program that prints something once it is ready, and ends with its input."""
    with subprocess.Popen(list(map(str, words)), stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        assert process.stdout.read(1)
        yield process
        process.communicate(timeout=60)


def qemu(image):
    run("qemu-io", "--version")
    return running("qemu-io", "-f", "raw", image)


def in_a_namespace(script, *words):
    if run("unshare", "--mount", "true", check=False).returncode:
        pytest.skip("no mount namespace can be made here")
    return running("unshare", "--mount", "sh", "-ec", f"{script}; echo ready; cat", "sh", *words)


def refusal_to_write(target):
    with open_disk(target) as document:
        document.write(0, b"x")
        with pytest.raises(CommitError, match="cannot write to") as caught:
            document.commit()
        assert document.device.read(0, 1) != b"x"
    return str(caught.value)


def test_an_image_that_qemu_has_is_read_and_followed_but_not_written(disk):
    with qemu(disk) as machine, open_disk(disk) as document:
        assert "such as QEMU, or another program, holds a lock on it" in refusal("set", disk, *EDIT, "--commit")
        assert "A.TXT" in fatview("ls", disk).text
        machine.stdin.write(b"write -P 0x51 40960 512\n")
        said = b""
        while b"ops/sec" not in said:
            said += (piece := machine.stdout.read(1))
            assert piece
        document.reload()
        assert document.read(40960, 2) == b"QQ"
    fatview("set", disk, *EDIT, "--commit")


def test_qemu_starts_beside_a_reader_but_not_during_a_commit(disk):
    words = ("qemu-io", "-f", "raw", "-c", "length", disk)
    with open_disk(disk) as document:
        with document.device.writer():
            assert b"Failed to get" in run(*words, check=False).stderr
        run(*words)


@needs_loop_devices
@takes_loop_devices_in_turn
def test_qemu_is_seen_under_the_other_name_of_the_bytes(disk):
    with loops.attached(disk) as device:
        for held, target in ((disk, device), (device, disk)):
            with qemu(held):
                assert f"holds a lock on {held};" in refusal_to_write(target)


@needs_loop_devices
@takes_loop_devices_in_turn
def test_a_mount_in_another_namespace_is_named(mountable, tmp_path, monkeypatch):
    point = tmp_path / "point"
    with loops.attached(mountable) as device:
        with in_a_namespace('mount "$1" "$2"', device, point) as process:
            for target in (mountable, device):
                assert f"at {point} in the mount namespace of process {process.pid};" in refusal_to_write(target)
            assert fatview("cat", mountable, "lba:2").data[56:58] == b"\x53\xef"
            # As from inside a container, where that process is out of sight.
            monkeypatch.setattr(mounts, "_PROCESSES", point)
            assert f"attached to {device}, which is in use" in refusal_to_write(mountable)
        with open_disk(mountable) as document, document.device.writer():
            assert run("mount", device, point, check=False).returncode


@needs_loop_devices
@takes_loop_devices_in_turn
@pytest.mark.parametrize("may_ask_the_device", [True, False])
def test_a_container_knows_the_image_by_another_path(mountable, tmp_path, monkeypatch, may_ask_the_device):
    (inside := tmp_path / "inside").mkdir()
    script = 'mount --bind "$1" "$2"; mount -o loop "$2/$3" "$1/point"'
    if not may_ask_the_device:
        monkeypatch.setattr(system, "loop_backing_numbers", denied)
    with in_a_namespace(script, tmp_path, inside, mountable.name):
        assert "in the mount namespace of process" in refusal_to_write(mountable)


def denied(*_):
    raise OSError(errno.EACCES, "Permission denied")


@needs_loop_devices
@takes_loop_devices_in_turn
def test_an_idle_loop_device_is_in_the_way_only_if_it_cannot_be_asked(disk, monkeypatch):
    real_open = os.open
    with loops.attached(disk) as device:
        fatview("set", disk, *EDIT, "--commit")
        monkeypatch.setattr(os, "open", lambda path, *a, **k: denied() if path == device else real_open(path, *a, **k))
        assert f"detach it with 'losetup -d {device}'" in refusal_to_write(disk)


@needs_loop_devices
@takes_loop_devices_in_turn
def test_any_character_may_be_in_a_mount_point_or_the_name_of_an_image(mountable, disk, tmp_path):
    odd = "a\u2028b\u2029c\x85d\re\x0bf\x1cg\nh - \\040\udcff "
    mountable = mountable.rename(tmp_path / f"image {odd}")
    with loops.attached(mountable) as device, loops.mounted(device, tmp_path / odd) as point:
        fatview("set", disk, *EDIT, "--commit")
        assert f"mounted at {point};" in refusal_to_write(mountable)
        assert "lies on" in refusal("save", mountable, "lba:0", point / "saved", "--size", 1)
