import re

import pytest

from fatview import open_disk
from fatview.disk.byte_order import FileOrder
from fatview.disk.model import Extent
from fatview.tasks.operations.raw_bytes import fill_bytes, write_bytes
from tests.support.commands import fatview
from tests.support.disks import codes
from tests.support.judges import output, run

VIDEO = "p1:/Holiday video.avi"


def named(outcome):
    return [re.fullmatch(r"it overwrites (.*?)( \(.*\))?", warning)[1] for warning in outcome.warnings]


def data_of(document, location):
    volume, entry = document.lookup.entry_at(location)
    return volume.data_offset_of(entry)


def test_an_edit_names_exactly_the_other_files_whose_content_it_changes(demo):
    with open_disk(demo) as document:
        paths = [f"p1:{entry.path}" for entry in document.entries("p1:/", recursive=True) if entry.kind == "file"]
        before = {path: document.read_file(path) for path in paths}
        file = FileOrder(*document.lookup.entry_at(VIDEO))
        first, second, _ = file.extents
        assert named(fill_bytes(document.disk, Extent(first.offset, file.size), b"#", file=file)) == []
        assert named(fill_bytes(document.disk, first, b"#")) == []
        outcome = fill_bytes(document.disk, Extent(first.offset, second.end - first.offset), b"#")
        document.apply(outcome.edit)
        changed = {path for path in paths if document.read_file(path) != before[path]}
        assert changed > {VIDEO}
        assert {name for name in named(outcome) if name in paths} == changed


def test_entries_chains_structures_and_deleted_files_are_named(demo):
    with open_disk(demo) as document:

        def reached(offset, size):
            return named(write_bytes(document.disk, offset, bytes(size)))

        assert reached(document.offset_of("p6:/AUTOEXEC.BAT"), 32) == []
        assert reached(document.offset_of("p6:/AUTOEXEC.BAT"), 33) == ["p6:/AUTOEXEC.BAT", "p6:/CONFIG.SYS"]
        assert reached(document.offset_of("p6:fat:2"), 3) == ["p6 FAT 1", "p6:/AUTOEXEC.BAT", "p6:/CONFIG.SYS"]
        assert reached(0, (1 << 20) + 1) == ["MBR", "p1 Boot sector"]
        assert reached(4096, 4096) == []
        assert reached(data_of(document, "p6:/?ECRET.TXT") - 1, 2) == [
            "p6:/GAMES/SCORES.DAT",
            "the deleted p6:/?ECRET.TXT",
        ]
        assert reached(0, document.size)[-1].endswith("more files")


def test_load_names_the_other_files(demo, tmp_path):
    with open_disk(demo) as document:
        offset = data_of(document, "p6:/AUTOEXEC.BAT")
    (tmp_path / "new.bin").write_bytes(bytes(600))
    assert "it overwrites p6:/CONFIG.SYS (88 B)" in fatview("load", demo, offset, tmp_path / "new.bin").errors


def partitioned(path, script):
    path.write_bytes(b"")
    with path.open("r+b") as file:
        file.truncate(200 << 20)
    run("sfdisk", path, stdin=f"label: dos\nlabel-id: 0x1\n{script}".encode())
    return path


def entries_of(path, *lbas):
    with path.open("rb") as file:
        return [(file.seek(512 * lba + 446), file.read(64))[1] for lba in lbas]


@pytest.mark.parametrize(
    ("location", "settings", "script"),
    [
        ("p1", ["sectors=30000"], "2048,30000\n102400,,5\n104448,20480\n"),
        ("mbr", ["entry1.start_lba=20000"], "20000,40960\n102400,,5\n104448,20480\n"),
        ("p5", ["sectors=77777"], "2048,40960\n102400,,5\n104448,77777\n"),
    ],
)
def test_chs_follows_start_and_size_as_sfdisk_writes_it(tmp_path, location, settings, script):
    disk = partitioned(tmp_path / "disk.img", "2048,40960\n102400,,5\n104448,20480\n")
    fatview("set", disk, location, *settings, "--commit")
    assert entries_of(disk, 0, 102400) == entries_of(partitioned(tmp_path / "judge.img", script), 0, 102400)


def test_chs_keeps_the_table_s_geometry_and_what_was_typed(tmp_path):
    disk = partitioned(tmp_path / "disk.img", "")
    run("fdisk", "-H", "16", "-S", "32", disk, stdin=b"n\np\n1\n2048\n43007\nw\n")
    with open_disk(disk) as document:
        document.set("p1", {"sectors": 1024, "start_lba": 4096})
        fields = document.fields("mbr")
        assert (fields["entry1.start_chs"].value, fields["entry1.end_chs"].value) == ("8/0/1", "9/15/32")
        assert "chs-mismatch" not in codes(document)
        document.set("p1", {"sectors": 2048, "end_chs": "1/2/3"})
        document.set("p1", {"sectors": 4096}, raw=True)
        assert document.fields("mbr")["entry1.end_chs"].value == "1/2/3"


def test_the_chs_of_a_link_between_ebrs_counts_from_the_extended_partition(tmp_path):
    disk = partitioned(tmp_path / "disk.img", "2048,,5\n4096,8192\n20480,8192\n40960,8192\n")
    second_ebr = 20480 - 2048
    fatview("set", disk, f"lba:{second_ebr}", "entry2.sectors=20000", "--commit")
    last_lba = 40960 - 2048 + 20000 - 1
    with open_disk(disk) as document:
        end = document.fields(f"lba:{second_ebr}")["entry2.end_chs"].value
    assert end == f"{last_lba // 16065}/{last_lba // 63 % 255}/{last_lba % 63 + 1}"
    assert "start= 40960" in " ".join(output("sfdisk", "--dump", disk).split())
