import json
import os
import re
import subprocess
import sys
from datetime import datetime

import pytest

from fatview import open_disk
from fatview.structures.directory import long_name_slots
from fatview.tasks.destination import safe_name
from tests.support.commands import fatview, python, refusal
from tests.support.disks import Image, slot
from tests.support.judges import assert_sound, files_under, mtools, output, sample, symlink, unpack

HOSTILE = ["[bold]x[/]", "\x1b[2J\x1b]0;title\x07", "a\u202egpj.exe", "lone\ud83d", "line\nbreak", "日本語", "\x9b31m"]


def with_names(names, attributes=0x20):
    image, slots = Image.volume(12), []
    for index, name in enumerate(names):
        short = b"N%-10d" % index
        slots += [*long_name_slots(name, short), slot(short, attributes, cluster=2, size=index + 1)]
    return image.put(image.at("root"), b"".join(slots) + bytes(512))


def test_the_demo_disk_passes_the_outside_tools(tmp_path):
    demo = tmp_path / "demo.img"
    assert not python("import os, sys; os.environ['PATH'] = ''; import fatview.__main__", "demo", "--save", demo).stderr
    assert "No errors detected" in output("sfdisk", "--verify", demo)
    (info,) = fatview("info", demo, "--json").rows
    theirs = json.loads(output("sfdisk", "--json", demo))["partitiontable"]["partitions"]
    assert [(each["offset"], each["size"]) for each in info["partitions"]] == [
        (each["start"] * 512, each["size"] * 512) for each in theirs
    ]
    assert [(each["id"], each["type"]) for each in info["volumes"]] == [
        ("p1", "FAT32"),
        ("p5", "FAT16"),
        ("p6", "FAT12"),
    ]
    with open_disk(demo) as document:
        for volume in document.disk.volumes:
            assert_sound(demo, volume)
            listing = output("fls", "-r", "-p", "-u", "-F", "-o", volume.offset // 512, demo)
            for entry in document.entries(f"{volume.id}:/", recursive=True):
                assert entry.kind == "dir" or f"\t{entry.path[1:]}\n" in listing
    assert "already exists" in refusal("demo", "--save", demo)


def test_debians_sample_extracts_as_with_mtools(tmp_path):
    image = unpack(sample("fs.vfat.xz"), tmp_path / "fs.vfat")
    (theirs := tmp_path / "theirs").mkdir()
    mtools("mcopy", image, "-s", "-m", "::*", theirs, offset=1 << 20)
    fatview("extract", image, "/", tmp_path / "ours")
    files = files_under(theirs)
    assert files_under(tmp_path / "ours") == files and len(files) == 18
    assert all((tmp_path / "ours" / name).stat().st_mtime == (theirs / name).stat().st_mtime for name in files)


def test_ls_keys(demo):
    rows = {row["path"]: row for row in fatview("ls", demo, "p1", "--deleted", "--json").rows}
    assert rows["/README.TXT"] | {"size": 0} == {
        "path": "/README.TXT",
        "kind": "file",
        "size": 0,
        "first_cluster": 3,
        "modified": "2024-05-17T12:30:10",
        "deleted": False,
        "entry_offset": 3340 * 512 + 32,
        "volume": "p1",
    }
    assert rows["/Old notes.txt"]["deleted"] and rows["/DCIM"]["kind"] == "dir"
    assert "Old notes" not in fatview("ls", demo, "p1").text
    assert {row["volume"] for row in fatview("ls", demo, "--json").rows} == {"p1", "p5", "p6"}


@pytest.mark.parametrize(
    ("location", "size"), [("mbr", 512), ("p5", 16), ("p1:boot", 512), ("p1:fsinfo", 512), ("p5:/SUNSET.BMP", 32)]
)
def test_show_covers_every_byte_of_a_structure(demo, location, size):
    rows = fatview("show", demo, location, "--json").rows
    assert "".join(row["raw"] for row in rows) == demo.read_bytes()[rows[0]["offset"] :][:size].hex()
    assert all(len(row["raw"]) == 2 * row["size"] and "value" in row for row in rows)


def test_show_explains_and_decodes_as_anything(demo):
    assert "LBA  = 3,340 + (14 − 2) × 1 = 3,352" in fatview("show", demo, "p1:/Holiday video.avi", "--explain").text
    assert re.search(r"owner +/Holiday video.avi", fatview("show", demo, "p1:cluster:40").text)
    assert fatview("show", demo, "p1:cluster:3", "--as", "Directory entry", "--json").rows[0]["value"] == "Welcome.to"


def test_cat(demo):
    data = demo.read_bytes()
    assert fatview("cat", demo, "p1:/holiday video.avi").data == mtools(
        "mtype", demo, "::Holiday video.avi", offset=1 << 20
    )
    assert fatview("cat", demo, "mbr").data == data[:512]
    assert fatview("cat", demo, "p6").data == data[59 << 20 :][: 2880 * 512]
    assert len(fatview("cat", demo, "p5:cluster:3").data) == 2048
    assert "is a directory" in refusal("cat", demo, "p1:/DCIM")


@pytest.mark.parametrize("command", [[], ["info"], ["ls"], ["history"]])
def test_what_cannot_be_opened_gets_one_line(tmp_path, command):
    (tmp_path / "empty").touch()
    for name, words in (("missing", "no such file"), ("empty", "is empty"), (".", "is a folder")):
        assert words in refusal(*command, tmp_path / name)
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        assert "neither a file nor a block device" in refusal(*command, tmp_path / "pipe")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--codepage", "klingon"], "not a code page"),
        (["--codepage", "utf-16"], "not a code page"),
        (["--codepage", "hex"], "not a code page"),
        (["--sector-size", "500"], "power of two"),
        (["--fat-type", "64"], "12, 16 or 32"),
        (["--offset", "1 TiB"], "past the end"),
        (["--colour"], "unrecognized arguments"),
    ],
)
def test_bad_options_get_one_line(demo, words, cause):
    assert cause in refusal("info", demo, *words)


def test_options_may_come_first(demo):
    assert fatview("--offset", "lba:86016", "info", "--json", demo).rows[0]["volumes"][0]["label"] == "ARCHIVE"
    assert "not a command" in refusal("list", demo)
    assert "needs a terminal" in refusal(demo)


def test_a_closed_pipe_prints_no_traceback(demo):
    process = subprocess.Popen(
        [sys.executable, "-m", "fatview", "cat", demo, "p1"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    process.stdout.close()
    assert (process.stderr.read(), process.wait(60)) == (b"", 0)


def test_the_quick_commands_load_neither_textual_nor_numpy(demo):
    code = "import sys; from fatview.cli.main import main; main(sys.argv[1:])\n"
    code += "assert not {'textual', 'numpy'} & set(sys.modules)"
    for words in (["info"], ["show", "p1:/README.TXT"], ["set", "p1:/DCIM", "attributes=+hidden", "--commit"]):
        assert python(code, words[0], demo, *words[1:]).stderr == b""


def test_text_from_a_disk_stays_text(tmp_path):
    path = (
        with_names(HOSTILE)
        .set("boot", raw=True, label="hex:" + (b"\x1b[31m" + b" " * 6).hex())
        .save(tmp_path / "disk.img")
    )
    for words in (
        ["ls"],
        ["info"],
        ["show", "/N1"],
        ["set", "/N1", "size=9"],
        ["extract", "/", tmp_path / "out"],
        ["cat", "/\x1b"],
    ):
        done = fatview(words[0], path, *words[1:], status=None)
        assert (done.text + done.errors).replace("\n", "").isprintable()
    assert r"/\x1b[2J" in fatview("ls", path).text and len(fatview("ls", path).text.splitlines()) == len(HOSTILE)
    done = fatview("ls", path, "--json")
    assert done.data.isascii() and done.rows[3]["path"] == "/lone\ufffd"
    assert [len(fatview("cat", path, row["path"]).data) for row in done.rows] == list(range(1, len(HOSTILE) + 1))


def test_extract_stays_in_its_folder_and_keeps_every_file(tmp_path):
    names = ["../up", "..", ".", "/etc/x", "a\\..\\b", "same", "same", "link", "kept", "я" * 200, *HOSTILE]
    folder = tmp_path / "deep" / "out"
    folder.mkdir(parents=True)
    (folder / "kept").write_bytes(b"mine")
    symlink(folder / "link", tmp_path / "target")
    rows = fatview("extract", with_names(names).save(tmp_path / "disk.img"), "/", folder, "--json").rows
    assert sorted(path.name for path in tmp_path.iterdir()) == ["deep", "disk.img"] and os.listdir(folder.parent) == [
        "out"
    ]
    assert [os.path.getsize(row["saved_as"]) for row in rows] == list(range(1, len(names) + 1))
    assert [row["renamed"] for row in rows[:10]] == [True] * 5 + [False] + [True] * 4
    assert (folder / "kept").read_bytes() == b"mine"


def test_extract_does_not_follow_a_link_to_a_folder(tmp_path):
    (tmp_path / "elsewhere").mkdir(), (tmp_path / "out").mkdir()
    symlink(tmp_path / "out" / "SUB", tmp_path / "elsewhere")
    done = fatview("extract", Image.volume(12).save(tmp_path / "disk.img"), "/", tmp_path / "out")
    assert "/SUB saved as" in done.text and not os.listdir(tmp_path / "elsewhere")
    assert (tmp_path / "out" / "SUB (2)" / "INNER.BIN").stat().st_mtime == datetime(2024, 5, 17, 12, 30, 10).timestamp()


def test_a_file_that_cannot_be_read_whole_is_marked_and_not_padded(tmp_path):
    path = Image.volume(12).set("fat:3", next="end").save(tmp_path / "disk.img")
    assert "only 1,024 of 1,800 bytes" in refusal("extract", path, "/", tmp_path / "out", "--as-stored")
    sizes = {name: len(data) for name, data in files_under(tmp_path / "out").items()}
    assert sizes == {"A.TXT.partial": 1024, "A long name.txt": 1500, "SUB/INNER.BIN": 768}


@pytest.mark.parametrize(
    ("name", "safe"), [("NUL.txt", "_NUL.txt"), ("a:b?", "a_b_"), ("dot.", "dot_"), ("console", "console")]
)
def test_names_that_windows_forbids(name, safe):
    assert safe_name(name, strict=True) == safe
