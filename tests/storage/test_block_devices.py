"""On loop devices that each test attaches and detaches itself."""

import os
import random
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from fatview import CommitError, open_disk
from fatview.storage import system
from fatview.storage.edits import Edit
from fatview.storage.lazy_bytes import repeated
from fatview.storage.mounts import list_devices
from fatview.storage.snapshot import Patch
from tests.storage.test_commit import interrupt
from tests.support.commands import fatview, python, refusal
from tests.support.disks import Image, changed_offsets, table
from tests.support.judges import assert_sound, mkfs, output, run
from tests.support.pilot import editing

pytestmark = [
    pytest.mark.skipif(
        sys.platform != "linux" or os.geteuid() != 0 or not os.path.exists("/dev/loop-control"),
        reason="loop devices need root on Linux",
    ),
    # A name that one test has let go must not be taken by another meanwhile.
    pytest.mark.xdist_group("loop devices"),
]


@contextmanager
def attached(image, *options):
    device = output("losetup", "--find", "--show", *options, image).strip()
    try:
        yield device
    finally:
        run("losetup", "--detach", device)


@contextmanager
def mounted(device, folder):
    folder.mkdir()
    run("mount", device, folder)
    try:
        yield folder
    finally:
        run("umount", folder)


@pytest.mark.parametrize("sector_size", [512, 4096])
def test_commit_and_revert_in_whole_sectors(tmp_path, sector_size):
    image = mkfs(tmp_path / "disk.img", 4096, "-S", sector_size, "-n", "OLD")
    before = image.read_bytes()
    with attached(image, "--sector-size", sector_size) as device:
        assert device in [each.path for each in list_devices()]
        with open_disk(device) as document:
            assert (document.size, document.device.sector_size) == (len(before), sector_size)
            assert document.read(777, 5000) == before[777:5777]
            document.set("boot", {"label": "NEW"})
            document.commit()
            assert [piece.size for piece in document.state.commits()[0].journal.pieces()] == [sector_size] * 2
        assert len(changed_offsets(before, image.read_bytes())) == 6
        assert_sound(device)
        # The same card under another name.
        with attached(image, "--sector-size", sector_size) as again:
            assert again != device
            fatview("revert", again, "--commit")
    assert image.read_bytes() == before


@pytest.mark.parametrize("sector_size", [512, 4096])
def test_a_large_edit_of_a_device_is_committed_and_reverted(tmp_path, sector_size):
    image = tmp_path / "disk.img"
    before = random.Random(1).randbytes(8 << 20)
    image.write_bytes(before)
    content = repeated(3_000_001, b"large")
    with attached(image, "--sector-size", sector_size) as device, open_disk(device) as document:
        document.apply(Edit("fill", (Patch(777, content),)))
        document.commit()
        assert image.read_bytes() == before[:777] + bytes(content) + before[777 + len(content) :]
        document.revert()
    assert image.read_bytes() == before


def test_whole_physical_sectors_are_journaled(tmp_path, monkeypatch):
    shape = system.device_shape
    monkeypatch.setattr(
        system, "device_shape", lambda descriptor: shape(descriptor)._replace(physical_sector_size=4096)
    )
    with attached(Image.volume(16).save(tmp_path / "disk.img")) as device, open_disk(device) as document:
        document.write(41_000, b"x")
        document.commit()
        journal = document.state.commits()[0].journal
    assert ([(piece.offset, piece.size) for piece in journal.pieces()], journal.lbas()) == ([(40_960, 4096)], [80])


def test_reading_does_not_come_from_the_cache(tmp_path):
    image = Image.volume(16).save(tmp_path / "disk.img")
    with attached(image) as device, open_disk(device) as document, open(device, "rb", buffering=0) as cached:
        document.write(40_000, b"x")
        os.pread(cached.fileno(), 4096, 40_000)
        with image.open("r+b") as behind:
            os.pwrite(behind.fileno(), b"y", 40_001)
        assert os.pread(cached.fileno(), 1, 40_001) != b"y"
        with pytest.raises(CommitError, match="another program"):
            document.commit()


def test_another_card_in_the_same_reader_has_no_history(tmp_path):
    image = Image.volume(16).save(tmp_path / "disk.img")
    with attached(image) as device:
        fatview("set", device, "fat:100", "next=bad", "--commit")
        Image.volume(16).set("boot", serial=7).set("fat:100", next="bad").save(image)
        assert "no commit" in refusal("revert", device, "--commit")


def test_a_mounted_target_is_refused_with_its_mount_point(tmp_path):
    image = Image(8 << 20).save(tmp_path / "disk.img")
    run("mkfs.ext4", "-q", image)
    with attached(image) as device, mounted(device, tmp_path / "my mount") as folder:
        for target in (device, image):
            with open_disk(target) as document, pytest.raises(CommitError, match=f"mounted at {folder};"):
                document.write(0, b"x")
                document.commit()
    assert image.read_bytes()[0] == 0


def test_a_disk_with_a_mounted_partition_is_refused(tmp_path):
    image = Image(10 << 20).put(0, table((0x83, 2048, 16384))).save(tmp_path / "disk.img")
    with attached(image, "--partscan") as device:
        run("partx", "--update", device, check=False)
        if not os.path.exists(f"{device}p1"):
            pytest.skip("this kernel makes no device nodes for partitions")
        run("mkfs.ext4", "-q", f"{device}p1")
        with mounted(f"{device}p1", tmp_path / "mount") as folder:
            for target in (device, image):
                assert f"mounted at {folder};" in refusal("set", target, "p1", "bootable=yes", "--commit")
        assert "kernel must reread" in fatview("set", device, "p1", "bootable=yes", "--commit").text


def test_a_really_full_state_folder(tmp_path, monkeypatch):
    store, disk = Image(4 << 20).save(tmp_path / "store.img"), Image.volume(16).save(tmp_path / "disk.img")
    before = disk.read_bytes()
    run("mkfs.ext4", "-q", store)
    with attached(store) as device, mounted(device, tmp_path / "mount") as folder:
        monkeypatch.setenv("FATVIEW_STATE_DIR", str(folder / "state"))
        with open_disk(disk) as document, pytest.raises(CommitError, match=r"needs .* free.*nothing was"):
            document.write(100_000, b"x" * 2_000_000)
            document.commit()
    assert disk.read_bytes() == before


def test_write_protected_and_forbidden_devices_say_what_to_do(tmp_path):
    with attached(Image.volume(16).save(tmp_path / "disk.img"), "--read-only") as device:
        assert "lock switch" in refusal("set", device, "boot", "heads=1", "--commit")
        code = "import os, sys, fatview.cli.info; from fatview.cli.main import main; import locale, shutil\n"
        code += "'x'.encode('cp437')\n"  # All is loaded first, as another user may not be able to read this Python.
        code += "os.setgroups([]); os.setgid(65534); os.setuid(65534); sys.exit(main(sys.argv[1:]))"
        assert b"permission denied; run fatview with sudo" in python(code, "info", device).stderr


async def test_committing_to_a_device_asks_for_its_name(tmp_path):
    image = Image(1 << 20).put(0, table((0x01, 64, 720))).place(64 * 512, Image.volume(12)).save(tmp_path / "disk.img")
    with attached(image) as device:
        async with editing(device, "p1") as ui:
            await ui.edit("entry1.bootable", "yes")
            await ui.press("ctrl+s", "y", "y", "enter")
            assert f"not {device}" in ui.words() and image.read_bytes()[446] == 0
            await ui.burst("backspace", *device, "enter")
            assert "kernel must reread" in ui.words() and image.read_bytes()[446] == 0x80


def test_an_unfinished_commit_blocks_the_other_names_of_its_bytes(tmp_path):
    image = Image.volume(16).save(tmp_path / "disk.img")
    interrupt(image)
    with attached(image) as device:
        assert f"fatview recover {image}" in fatview("info", device).errors
        assert f"fatview recover {image}" in refusal("set", device, "boot", "heads=1", "--commit")


def test_at_a_terminal_a_command_asks_for_the_name_of_the_device(tmp_path, monkeypatch):
    def typing(text):
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: True, readline=lambda: text))

    with attached(image := Image.volume(16).save(tmp_path / "disk.img")) as device:
        typing("y\n")
        assert "nothing was written" in fatview("set", device, "boot", "heads=1", "--commit", status=2).errors
        assert image.read_bytes() == Image.volume(16).read()
        typing(f"{device}\n")
        assert "commit 1" in fatview("set", device, "boot", "heads=1", "--commit").text
