"""What differs on Windows. Most of it must hold everywhere. It needs no outside tool, so it runs under Wine."""

import gzip
import hashlib
import os
import subprocess
import sys
import threading

import pytest

from fatview import CommitError, open_disk
from fatview.storage import system
from fatview.storage.containers.streams import zstd
from fatview.storage.files import Files
from fatview.structures import x86
from tests.storage.test_commit import EDIT, history
from tests.support.commands import fatview, refusal
from tests.support.disks import Image
from tests.support.judges import files_under

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="these are rules of Windows")
# What a file or pipe in text mode would change, and then every byte.
AWKWARD_BYTES = b"a\r\nb\nc\x1ad" + bytes(range(256))


@pytest.fixture
def disk(tmp_path):
    return Image.volume(16).save(tmp_path / "диск 1.img")


def in_a_process(*words):
    """Its output is a pipe, which on Windows is in the local code page."""
    done = subprocess.run([sys.executable, "-m", "fatview", *map(str, words)], capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout


@pytest.mark.parametrize("kind", ["fat16", "exfat"])
def test_an_image_is_made_filled_searched_emptied_and_taken_back(tmp_path, kind):
    source = tmp_path / "Fotos"
    (source / "日本語").mkdir(parents=True)
    (source / "日本語" / "Zoë.bin").write_bytes(AWKWARD_BYTES)
    (source / "large.bin").write_bytes(AWKWARD_BYTES * 8000)
    image = tmp_path / "карта.img"
    fatview("new", image, "--size", "16M", "--type", kind, "--table", "gpt")
    empty = image.read_bytes()
    fatview("import", image, "p1:/", source, "--commit")
    filled = image.read_bytes()
    small = "p1:/Fotos/日本語/Zoë.bin"
    assert in_a_process("cat", image, small) == AWKWARD_BYTES
    assert b"large.bin" in in_a_process("ls", "-r", image)
    assert hashlib.sha256(AWKWARD_BYTES).hexdigest() in fatview("hash", image, small).text
    assert fatview("search", image, "--hex", "1a 64 00", "--in", small, "--json").rows[0]["position"] == 6
    fatview("extract", image, "p1:/", tmp_path / "out")
    assert files_under(tmp_path / "out" / "Fotos") == files_under(source)
    fatview("check", image)
    fatview("format", image, "p1", "--type", kind, "--commit")
    assert "Fotos" not in fatview("ls", image).text
    fatview("rescue", image, tmp_path / "rescued", status=None)
    assert AWKWARD_BYTES in files_under(tmp_path / "rescued").values()
    for commit_id, expected in ((2, filled), (1, empty)):
        fatview("revert", image, commit_id, "--commit")
        assert image.read_bytes() == expected
    assert len(fatview("prune", image, "--commit", "--json").rows) == 4


@pytest.mark.parametrize(
    "words",
    [
        ["new", "made.img", "--size", "16M"],
        ["demo", "--save", "made.img"],
        ["save-raw", "packed.gz", "made.img"],
        ["set", "packed.gz", *EDIT, "--save-as", "made.img"],
        ["exercise", "undelete", "--seed", "1", "--save", "made"],
    ],
    ids=lambda words: words[0],
)
def test_every_image_is_made_sparse_before_it_is_written(disk, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "packed.gz").write_bytes(gzip.compress(disk.read_bytes(), 1))
    first_sizes = {}
    make_sparse = system.make_sparse

    def note(descriptor, size):
        status = os.fstat(descriptor)
        first_sizes.setdefault(status.st_ino, status.st_size)
        make_sparse(descriptor, size)

    monkeypatch.setattr(system, "make_sparse", note)
    fatview(*words)
    (made,) = (*tmp_path.glob("made.img"), *tmp_path.glob("made/disk.img"))
    assert made.stat().st_ino in first_sizes
    assert list(first_sizes.values()) == [0] * (1 + ("packed.gz" in words))


@on_windows
def test_a_large_image_is_marked_sparse_and_sized_without_the_c_runtime(tmp_path, monkeypatch):
    requests = []
    control = system.windows.control
    monkeypatch.setattr(system.windows, "control", lambda *words: requests.append(words[1]) or control(*words))
    fatview("new", image := tmp_path / "large.img", "--size", "5G")
    assert (requests, image.stat().st_size) == ([0x900C4], 5 << 30)
    with open_disk(image) as document:
        document.write((5 << 30) - 3, b"end")
        document.commit()
        assert document.device.read((5 << 30) - 4, 9) == b"\0end"


@on_windows
def test_an_image_that_another_program_may_write_is_only_read(disk):
    with open(disk, "r+b"):
        assert "another program is using it" in refusal("set", disk, *EDIT, "--commit")
        assert "A.TXT" in fatview("ls", disk).text
    with open_disk(disk) as document, document.device.writer(), pytest.raises(PermissionError):
        disk.open("r+b")


@on_windows
def test_a_read_only_image_says_what_to_do(disk):
    disk.chmod(0o444)
    try:
        disk.open("r+b").close()
    except PermissionError:
        assert "you need write access" in refusal("set", disk, *EDIT, "--commit")
    else:
        pytest.skip("under Wine, root writes to any file")


def test_an_open_image_can_be_renamed_and_is_then_not_mistaken_for_its_successor(disk):
    pristine = disk.read_bytes()
    fatview("set", disk, *EDIT, "--commit")
    with open_disk(disk) as document:
        document.write(40_000, b"A")
        moved = disk.rename(disk.with_name("moved.img"))
        disk.write_bytes(pristine)
        with pytest.raises(CommitError, match="replaced or resized"):
            document.commit()
    assert (history(moved), history(disk)) == ([(1, "finished")], [])


def test_a_state_file_is_replaced_though_someone_reads_it_for_a_moment(tmp_path):
    Files().store(path := tmp_path / "note", b"old")
    threading.Timer(0.1, path.open("rb").close).start()
    Files().store(path, b"new")
    assert path.read_bytes() == b"new"


def test_the_compiled_libraries_work(disk, tmp_path):
    (packed := tmp_path / "disk.zst").write_bytes(zstd.compress(disk.read_bytes()))
    assert fatview("search", packed, "--regex", "bra+vo", "--json").rows[0]["path"].endswith("A long name.txt")
    assert "complete" in fatview("completion", "bash").text
    assert x86.decode(b"\xcd\x13", 0)[:3] == (2, "int", "13h")
