"""Nothing is copied onto the disk that it is being read from."""

import os
import sys

import pytest

from fatview.storage import mounts
from tests.storage import test_block_devices as loops
from tests.support.commands import fatview, refusal
from tests.support.disks import FILES, Image, table
from tests.support.judges import files_under, run
from tests.support.pilot import editing

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the mount table is Linux's")
needs_loop_devices, takes_loop_devices_in_turn = loops.pytestmark


def pretend_mounts(tmp_path, monkeypatch, *mounted):
    """As a FUSE driver would show them, from (source, folder)."""
    lines = ["1 0 8:1 / / rw - ext4 /dev/root rw"]
    for source, folder in mounted:
        folder.mkdir(parents=True, exist_ok=True)
        point = str(folder).replace(" ", r"\040")
        lines.append(f"2 1 0:77 / {point} rw shared:1 - fuse {source} rw")
    (tmp_path / "mountinfo").write_text("\n".join(lines))
    monkeypatch.setattr(mounts, "_MOUNT_TABLE", tmp_path / "mountinfo")


def assert_all_refused(source, folder):
    for words in (
        ["extract", source, "p1", folder],
        ["extract", source, "p1:/A.TXT", folder / "new" / "deeper"],
        ["save", source, "p1:boot", folder / "boot.bin"],
        ["save-raw", source, folder / "raw.img"],
        ["delete", source, "p1:/A.TXT", "--save-as", folder / "copy.img"],
    ):
        assert f"lies on {source} itself" in refusal(*words)
    assert set(os.listdir(folder)) <= {"lost+found"}


@pytest.fixture
def image(tmp_path):
    disk = Image(10 << 20).put(0, table((0x01, 64, 720), (0x83, 2048, 16384)))
    return disk.place(64 * 512, Image.volume(12)).save(tmp_path / "disk.img")


def test_every_way_of_saving_is_refused_also_through_a_link(image, tmp_path, monkeypatch):
    pretend_mounts(tmp_path, monkeypatch, (image, tmp_path / "my card"))
    (tmp_path / "link").symlink_to(tmp_path / "my card")
    assert_all_refused(image, tmp_path / "my card")
    assert_all_refused(image, tmp_path / "link")


def test_other_places_are_allowed(image, tmp_path, monkeypatch):
    card = tmp_path / "card"
    pretend_mounts(tmp_path, monkeypatch, (image, card), ("/dev/other", card / "other"))
    for folder in (tmp_path / "card 2", card / "other"):
        fatview("extract", image, "p1", folder)
        assert files_under(folder)["A.TXT"] == FILES["/A.TXT"]


async def test_the_editor_is_refused_too(image, tmp_path, monkeypatch):
    pretend_mounts(tmp_path, monkeypatch, (image, tmp_path / "card"))
    async with editing(image, "p1:/A.TXT") as ui:
        await ui.burst("x", *str(tmp_path / "card"), "enter")
        assert "could destroy what is being read" in ui.words()
        await ui.press("escape")
        await ui.command("Save as raw")
        await ui.burst(*str(tmp_path / "card" / "raw.img"), "enter")
        assert "could destroy what is being read" in ui.words()
    assert os.listdir(tmp_path / "card") == []


@needs_loop_devices
@takes_loop_devices_in_turn
def test_a_really_mounted_part_of_the_source(image, tmp_path):
    (tmp_path / "out").mkdir()
    with loops.attached(image, "--offset", 1 << 20, "--sizelimit", 8 << 20) as part, loops.attached(image) as whole:
        run("mkfs.ext4", "-q", part)
        # The disk has a directory SUB, which would be filled.
        with loops.mounted(part, tmp_path / "out" / "SUB") as folder:
            assert_all_refused(image, folder)
            assert_all_refused(whole, folder)
            assert f"{folder} lies on {image} itself" in refusal("extract", image, "p1", tmp_path / "out")
            assert os.listdir(folder) == ["lost+found"]


async def test_extracting_with_pending_edits_says_so(image, tmp_path):
    async with editing(image, "p1:/A.TXT") as ui:
        await ui.press("x")
        assert "pending edits" not in ui.words()
        await ui.press("escape")
        await ui.edit("size", "5")
        await ui.press("x")
        assert "with the pending edits" in ui.words()
        await ui.burst(*str(tmp_path / "out"), "enter")
        assert "Extracted 1 file" in ui.words() and "with the pending edits" in ui.words()
    assert files_under(tmp_path / "out") == {"A.TXT": b"alpha"}
