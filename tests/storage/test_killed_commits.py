"""What a killed commit leaves is found, however the image is opened."""

import os
import shlex
import struct

import pytest

from fatview import new_disk, open_disk
from fatview.storage import system
from fatview.storage.files import state_folder
from tests.storage.test_more_containers import PAGE, levelled, pc98_header, volume
from tests.support.commands import fatview, python

KILLED_AT = """
import os, sys
from fatview.cli.main import main
from fatview.storage.files import Files
rename = Files.rename
Files.rename = lambda files, old, new: os._exit(9) if new.suffix == sys.argv[1] else rename(files, old, new)
main(sys.argv[2:])
"""


def kill_at(suffix, *words):
    done = python(KILLED_AT, suffix, *words, "--commit")
    assert done.returncode == 9, done


def wrapped(folder, kind):
    """The file's bytes, the options that open it as a container, and its volume's offset."""
    if kind == "FDI":
        plain = volume(folder, 1232, "-S1024", "-s1", "-r192", "-g2/8").read_bytes()
        return pc98_header(len(plain), 1024, 8, 2) + plain, [], PAGE
    plain = volume(folder, 496, "-S4096", "-s1", "-a").read_bytes()
    if kind == "levelled":
        return levelled(plain, 0), [], PAGE
    rows = [(0x10000, len(plain), b"logs"), (0x10000 + len(plain), len(plain), b"assets")]
    table = b"".join(b"\xaa\x50\x01\x81" + struct.pack("<II16s4x", *row) for row in rows)
    return (b"\xff" * 0x8000 + table).ljust(0x10000, b"\xff") + plain * 2, ["--member", "logs"], 0x10000


@pytest.mark.parametrize("kind", ["FDI", "levelled", "flash"])
def test_an_unfinished_commit_is_seen_with_and_without_an_offset(tmp_path, kind):
    original, options, offset = wrapped(tmp_path, kind)
    path = tmp_path / "wrapped.bin"
    path.write_bytes(original)
    ways = [options, ["--offset", offset]]
    for killed, other in (ways, ways[::-1]):
        kill_at(".finished", "mkdir", path, "/", "FIRST", *killed)
        left = path.read_bytes()
        words = fatview("mkdir", path, "/", "SECOND", *other, "--commit", status=2).errors.splitlines()[-1]
        assert path.read_bytes() == left != original
        assert "is unfinished" in words and "is unfinished" in fatview("ls", path, *other).errors
        fatview(*shlex.split(words.partition("see: fatview ")[2]), "--roll-back")
        assert path.read_bytes() == original
        assert "unfinished" not in fatview("ls", path, *other).errors


@pytest.mark.parametrize("is_missing", [False, True])
def test_prune_removes_a_draft_only_when_its_writer_is_dead(tmp_path, is_missing):
    image = tmp_path / "disk.img"
    with new_disk(image, "1M"):
        pass
    kill_at(".journal", "mkdir", image, "/", "LOGS")
    with open_disk(image) as disk:
        (draft,) = disk.state.folders()[0].glob("*.journal.*.draft")
    assert state_folder() in draft.parents
    live = draft.with_name(f"000001.journal.{os.getpid()}.draft")
    live.write_bytes(b"under way")
    with image.open("rb") as file:
        assert system.try_lock(file.fileno())
        assert fatview("prune", image, "--commit", "--json").rows == []
    if is_missing:
        image.unlink()
    target = "--missing" if is_missing else image
    row = {"id": None, "image": str(image), "journal_size": draft.stat().st_size, "pruned": False}
    assert fatview("prune", target, "--json").rows == [row]
    assert "killed before it wrote" in fatview("prune", target).text and draft.exists()
    assert "Removed 1 journal" in fatview("prune", target, "--commit").text
    assert live.exists() and not draft.exists()
