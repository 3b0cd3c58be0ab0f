"""Work that has effects goes on to its end when nobody reads its output."""

import os
import subprocess
import sys

import pytest

from tests.support.commands import fatview
from tests.support.disks import FILES, WHEN, Image
from tests.support.judges import files_under

FILE_COUNT = 150


def unheard(*words, closed=("stdout",), unbuffered=True):
    """The exit status, with the reader of these streams gone before the command starts."""
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | dict.fromkeys(closed, writing_end)
    command = [sys.executable, *(["-u"] if unbuffered else []), "-m", "fatview", *map(str, words)]
    try:
        return subprocess.run(command, timeout=60, **streams).returncode
    finally:
        os.close(writing_end)


@pytest.fixture
def disk(tmp_path):
    return Image.volume(16).save(tmp_path / "disk.img")


@pytest.mark.parametrize("unbuffered", [False, True])
def test_extract_saves_every_file(tmp_path, unbuffered):
    image = Image.volume(16, filled=False)
    document = image.open()
    writer = document.disk.volume().writer(spares_deleted=False)
    files = {f"F{number}.TXT": b"%d" % number for number in range(FILE_COUNT)}
    for name, data in files.items():
        writer.create_file(writer.volume.root, name, data, WHEN)
    document.apply(writer.edit(""))
    path = image.take(document).save(tmp_path / "disk.img")
    assert unheard("extract", path, "/", tmp_path / "out", "--json", unbuffered=unbuffered) == 0
    assert files_under(tmp_path / "out") == files


@pytest.mark.parametrize("unbuffered", [False, True])
@pytest.mark.parametrize("closed", [("stdout",), ("stderr",), ("stdout", "stderr")])
def test_the_status_is_the_works(tmp_path, closed, unbuffered):
    path = Image.volume(16).set("/A.TXT", size=4_000_000).save(tmp_path / "disk.img")
    assert unheard("extract", path, "/", tmp_path / "out", closed=closed, unbuffered=unbuffered) == 2
    assert files_under(tmp_path / "out")["SUB/INNER.BIN"] == FILES["/SUB/INNER.BIN"]


def test_saving_and_committing_finish(disk, tmp_path):
    both = ("stdout", "stderr")
    assert unheard("delete", disk, "/A.TXT", "--save-as", tmp_path / "copy.img", closed=both) == 0
    assert unheard("save-raw", disk, tmp_path / "raw.img", closed=both) == 0
    assert (tmp_path / "raw.img").read_bytes() == disk.read_bytes()
    assert unheard("delete", disk, "/A.TXT", "--commit", closed=both) == 0
    assert disk.read_bytes() == (tmp_path / "copy.img").read_bytes() != (tmp_path / "raw.img").read_bytes()
    assert fatview("history", disk, "--json").rows[0]["state"] == "finished"


def test_a_reading_command_whose_reader_leaves_is_done(tmp_path):
    path = Image.volume(16).set("/A.TXT", size=4_000_000).save(tmp_path / "disk.img")
    assert [unheard(command, path) for command in ("ls", "check", "info")] == [0, 0, 0]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a POSIX shell and /dev/full")
@pytest.mark.parametrize(("redirection", "status"), [(">&- 2>&-", 0), (">/dev/full", 2)])
def test_output_that_is_missing_or_full_stops_no_work(disk, tmp_path, redirection, status):
    command = [sys.executable, "-u", "-m", "fatview", "extract", disk, "/", tmp_path / "out", "--json"]
    done = subprocess.run(["sh", "-c", f'"$@" {redirection}', "sh", *command], capture_output=True, timeout=60)
    assert done.returncode == status and (b"the work was done" in done.stderr) == bool(status)
    assert len(files_under(tmp_path / "out")) == len(FILES)
