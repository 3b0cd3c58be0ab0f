import bz2
import gzip
import lzma
import os
import random
import shutil
import sys
import tempfile
import zipfile
from collections import namedtuple

import pytest

from fatview import open_disk
from tests.storage.test_commit import overwrite
from tests.support.commands import fatview, refusal
from tests.support.disks import FILES, Image
from tests.support.judges import lacking, run
from tests.support.pilot import editing

PACKERS = {"gzip": gzip.compress, "xz": lzma.compress, "bzip2": bz2.compress}
LIBRARIES = {"qcow2": "pyqcow", "vpc": "pyvhdi", "vhdx": "pyvhdi", "vmdk": "pyvmdk", "ewf": "pyewf"}


@pytest.fixture
def raw(tmp_path):
    return Image.volume(16, sectors=8192).put(3 << 20, os.urandom(1 << 20)).save(tmp_path / "raw.img")


def needs(kind):
    try:
        __import__(LIBRARIES[kind])
    except ImportError:
        lacking("the extra 'containers'")


def assert_reads_as(path, raw, container):
    before = path.read_bytes()
    with open_disk(path) as document:
        assert (
            document.read(0, 1 << 30) == raw.read_bytes()
            and document.read(1000, 70_000) == raw.read_bytes()[1000:71_000]
        )
    assert (
        fatview("info", path, "--json").rows[0]["container"].startswith(container)
        and fatview("diff", path, raw).text == ""
    )
    assert "container; save it as a raw image" in refusal("set", path, "boot", "heads=1", "--commit")
    assert path.read_bytes() == before


@pytest.mark.parametrize("kind", PACKERS)
def test_a_compressed_image_is_known_by_its_content(raw, kind):
    data, path = raw.read_bytes(), raw.with_name("no ending")
    path.write_bytes(PACKERS[kind](data[:5000]) + PACKERS[kind](data[5000:]))
    assert_reads_as(path, raw, kind)


@pytest.mark.parametrize("kind", ["gzip", "xz"])
def test_a_download_that_was_cut_short_opens_as_far_as_it_goes(raw, kind):
    (path := raw.with_name("cut")).write_bytes(PACKERS[kind](raw.read_bytes())[:500_000])
    done = fatview("cat", path, "/A.TXT")
    assert done.data == FILES["/A.TXT"] and "damaged or cut short" in done.errors
    path.write_bytes(path.read_bytes()[:12])
    assert "damaged or cut short" in refusal("info", path)


def zipped(raw, *names):
    with zipfile.ZipFile(path := raw.with_name("archive"), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.txt", "hello" * 512)
        archive.writestr("__MACOSX/._disk.img", "junk")
        for name in names:
            archive.write(raw, name)
    return path


def test_in_a_zip_the_one_image_is_chosen_and_several_are_named(raw):
    assert_reads_as(zipped(raw, "folder/no ending"), raw, "zip")
    path = zipped(raw, "one.img", "in/two.img")
    assert "several images: one.img, in/two.img; pick one with --member" in refusal("ls", path)
    assert fatview("cat", path, "/A.TXT", "--member", "TWO.img").data == FILES["/A.TXT"]
    assert "holds no 'three'" in refusal("ls", path, "--member", "three")
    path.write_bytes(path.read_bytes()[:5000])
    assert "cannot unpack" in refusal("ls", path)


def test_unpacking_is_sparse_limited_and_leaves_nothing(raw, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    (path := raw.with_name("packed")).write_bytes(gzip.compress(raw.read_bytes()))
    with open_disk(path) as document:
        data_size = sum(end - start for start, end in document.device.data_ranges(0, document.size))
        # Windows is not asked for holes.
        assert data_size == document.size if sys.platform == "win32" else data_size < 2 << 20
    monkeypatch.setenv("FATVIEW_UNPACK_LIMIT", "2 MiB")
    assert "more than 2 MiB; FATVIEW_UNPACK_LIMIT raises" in refusal("info", path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(1000))
    assert "space ran out after 1 MiB; set TMPDIR" in refusal("info", path)
    assert os.listdir(scratch) == []


def test_a_split_image(raw):
    data = raw.read_bytes()
    for number, start in enumerate(range(0, len(data), 100_001), 1):
        raw.with_name(f"disk.{number:03}").write_bytes(data[start : start + 100_001])
    assert_reads_as(raw.with_name("disk.001"), raw, "split")
    assert_reads_as(raw.with_name("disk.007"), raw, "split")
    raw.with_name("disk.003").unlink()
    assert "disk.003 is missing" in refusal("info", raw.with_name("disk.001"))


@pytest.mark.parametrize(
    ("kind", "options", "name"),
    [
        ("qcow2", [], "QCOW2"),
        ("qcow2", ["-c"], "QCOW2"),
        ("qcow2", ["-o", "compat=0.10"], "QCOW2"),
        ("vpc", ["-o", "force_size=on"], "VHD"),
        ("vpc", ["-o", "subformat=fixed,force_size=on"], "VHD"),
        ("vhdx", [], "VHDX"),
        ("vmdk", [], "VMDK"),
        *(
            ("vmdk", ["-o", f"subformat={each}"], "VMDK")
            for each in ("streamOptimized", "monolithicFlat", "twoGbMaxExtentSparse")
        ),
    ],
)
def test_what_qemu_img_makes_reads_as_its_source(raw, kind, options, name):
    needs(kind)
    run("qemu-img", "convert", "-f", "raw", "-O", kind, *options, raw, made := raw.with_name("made.vmdk"))
    assert_reads_as(made.rename(raw.with_name("renamed.img")), raw, name)


@pytest.mark.parametrize("options", [["-c", "fast"], ["-c", "none", "-S", "1MiB"]])
def test_what_ewfacquire_makes_reads_as_its_source(raw, options):
    needs("ewf")
    run("ewfacquire", "-u", "-q", "-t", raw.with_name("case"), *options, raw)
    assert_reads_as(first := raw.with_name("case.E01"), raw, "E01")
    assert fatview("check", first, "--json").rows == []
    if "-S" in options:
        overwrite(raw.with_name("case.E04"), 500_000, b"damage")
        assert "container-damaged" in fatview("check", first, status=1).text
        max(raw.parent.glob("case.E0*")).unlink()
        assert "incomplete" in fatview("info", first, status=None).errors


async def test_no_front_end_calls_a_damaged_e01_saved(raw):
    needs("ewf")
    run("ewfacquire", "-u", "-q", "-c", "none", "-t", raw.with_name("case"), raw)
    case = raw.with_name("case.E01")
    overwrite(case, case.read_bytes().index(FILES["/A.TXT"][:500]), b"damage")
    assert "was saved, but" in refusal("save-raw", case, raw.with_name("one.img"))
    assert "read as zeros" in fatview("save", case, "0", raw.with_name("part.bin"), "--size", 512).errors
    async with editing(case) as ui:
        await ui.command("Save as raw")
        await ui.burst(*str(raw.with_name("two.img")), "enter")
        assert "was saved, but" in ui.words() and "Saved" not in ui.text()


def test_a_container_that_rests_on_another_or_is_broken_gets_one_line(raw):
    needs("qcow2")
    run("qemu-img", "create", "-f", "qcow2", "-b", raw, "-F", "raw", path := raw.with_name("overlay"))
    assert "holds only the changes to" in refusal("info", path)
    path.write_bytes(b"QFI\xfb" + bytes(600))
    assert "cannot open" in refusal("info", path)


def test_without_the_extra_the_format_and_the_command_are_named(raw, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvhdi", None)
    raw.write_bytes(before := raw.read_bytes() + b"conectix".ljust(512, b"\0"))
    line = refusal("set", raw, "boot", "heads=1", "--commit")
    assert "VHD format" in line and "pip install '.[containers]'" in line and raw.read_bytes() == before


def test_a_container_that_cannot_be_unpacked_is_hex_and_never_written(tmp_path):
    (path := tmp_path / "disk.img").write_bytes(b"7z\xbc\xaf\x27\x1c" + bytes(2000))
    (tmp_path / "byte").write_bytes(b"x")
    assert "not a raw disk" in fatview("info", path).errors
    assert "it is a 7z container" in fatview("load", path, 600, tmp_path / "byte", "--commit", status=2).errors


def test_edits_to_a_container_are_saved_as_a_sparse_raw_image(raw):
    (path := raw.with_name("packed")).write_bytes(lzma.compress(raw.read_bytes()))
    fatview("set", path, "boot", "heads=9", "--save-as", copy := raw.with_name("copy.img"))
    fatview("save-raw", path, plain := raw.with_name("plain.img"))
    assert (
        plain.read_bytes() == raw.read_bytes()
        and fatview("diff", raw, copy, status=1).text == "Boot sector: heads 255 → 9\n"
    )
    assert getattr(copy.stat(), "st_blocks", 0) * 512 < 2 << 20


async def test_the_editor_picks_from_a_zip_marks_it_and_saves_the_edits(raw, monkeypatch):
    zipped(raw, "one.img", "two.img")
    monkeypatch.chdir(raw.parent)
    async with editing(None) as ui:
        await ui.burst("down", "enter", *"archive", "enter")
        await ui.burst("down", "enter")
        assert "zip READ-ONLY" in ui.text() and ui.document.device.container == "zip (two.img)"
        await ui.burst("i", "9", "0", "escape", "ctrl+s", "y", "s", *"edited.img", "enter")
    assert raw.with_name("edited.img").read_bytes() == b"\x90" + raw.read_bytes()[1:]


def test_every_compressed_or_zeroed_cluster_of_a_qcow2_reads_right(tmp_path):
    needs("qcow2")
    dice = random.Random(1)
    data = b"".join(dice.randbytes(dice.randrange(9000)).ljust(1 << 16, b"x") for _ in range(32))
    (raw := tmp_path / "raw").write_bytes(data)
    for options in (["-c"], []):
        run("qemu-img", "convert", "-f", "raw", "-O", "qcow2", *options, raw, path := tmp_path / "packed")
        run("qemu-io", "-c", "write -z 0 64k", path)
        with open_disk(path) as document:
            assert document.read(1000, len(data)) == bytes((1 << 16) - 1000) + data[1 << 16 :]


def test_a_vmdk_that_would_read_wrongly_is_refused(raw):
    needs("vmdk")
    run("qemu-img", "convert", "-f", "raw", "-O", "vmdk", "-o", "zeroed_grain=on", raw, path := raw.with_name("z"))
    assert "zeroed grains" in refusal("info", path)


@pytest.mark.parametrize("kind", ["qcow2", "vhdx", "vmdk"])
def test_check_fails_a_container_that_is_cut_short(raw, kind):
    needs(kind)
    run("qemu-img", "convert", "-f", "raw", "-O", kind, raw, path := raw.with_name("cut"))
    os.truncate(path, path.stat().st_size // 2)
    assert "[container" in fatview("check", path, status=1).text


def test_numbered_floppies_are_not_joined_and_a_short_piece_is_named(tmp_path):
    for number in (1, 2):
        Image.volume(12).set("boot", label=f"DISK {number}").save(tmp_path / f"set.00{number}")
    assert fatview("info", tmp_path / "set.002", "--json").rows[0]["volumes"][0]["label"] == "DISK 2"
    for number, size in enumerate((4096, 4000, 4096), 1):
        (tmp_path / f"cut.00{number}").write_bytes(bytes(size))
    assert "cut.002 is smaller" in fatview("info", tmp_path / "cut.001").errors
