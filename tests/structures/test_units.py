"""A size typed where sectors or clusters are counted."""

import re
import struct

import pytest

from fatview import InputError, open_disk
from fatview.structures.catalog import STRUCTURES
from fatview.structures.codecs import Context, Number
from fatview.structures.field import blank
from tests.support.commands import fatview, refusal
from tests.support.disks import Image, gpt_disk, table
from tests.support.judges import mkfs, output

CONTEXT = Context(sector_size=1024, cluster_size=8192)
IN_BYTES = r"bytes_per_sector|(valid_|header_|entry_)?size"
IN_SECTORS = r".*sectors.*|.*_lba|.*_sector|(partition|fat|heap)_offset"
IN_CLUSTERS = r"(first|root)_cluster|cluster_count|free_clusters|next|next_free"


def number_fields():
    for structure_name, structure in STRUCTURES.items():
        for field in (*structure.fields, *structure.aliases):
            # A long-name slot has no cluster; its field of that name must be 0.
            if isinstance(field.codec, Number) and structure.id != "long_name_slot":
                yield pytest.param(structure, field, id=f"{structure_name}-{field.name}")


@pytest.mark.parametrize(("structure", "field"), list(number_fields()))
def test_every_number_converts_a_size_or_refuses_it(structure, field):
    record = blank(structure, context=CONTEXT)
    name = field.name.rpartition(".")[2]
    for pattern, expected in ((IN_BYTES, 32768), (IN_SECTORS, 32), (IN_CLUSTERS, 4)):
        if re.fullmatch(pattern, name):
            assert record.with_text(field, "32 KiB")(field) == record.with_text(field, "32k")(field) == expected
            assert record.with_text(field, "32")(field) == 32
            return
    with pytest.raises(InputError, match="is a size, but this is not counted in bytes"):
        record.with_text(field, "0 KiB")


@pytest.mark.parametrize(("sector_size", "lba"), [(512, 2048), (4096, 256)])
def test_a_table_counts_the_disks_sectors(tmp_path, sector_size, lba):
    path = Image(8 << 20).put(0, table((0x83, 64, 100))).save(tmp_path / "disk.img")
    fatview("set", path, "p1", "start_lba=1 MiB", "sectors=2M", "--sector-size", sector_size, "--commit")
    assert path.read_bytes()[454:462] == struct.pack("<II", lba, 2 * lba)
    document = gpt_disk((8 << 20) // sector_size, [(64, 999, "a")], unit=sector_size).open()
    document.set("p1", {"first_lba": "1 MiB", "last_lba": "3 MiB"})
    assert [document.fields("p1")[name].value for name in ("first_lba", "last_lba")] == [lba, 3 * lba]
    assert document.offset_of("lba:1 MiB") == 1 << 20


def test_sfdisk_finds_the_partition_at_that_size(tmp_path):
    path = Image(8 << 20).put(0, table((0x83, 64, 100))).save(tmp_path / "disk.img")
    fatview("set", path, "p1", "start_lba=1 MiB", "sectors=4 MiB", "--commit")
    assert re.search(r"start= *2048, size= *8192", output("sfdisk", "--dump", path))


def test_a_volume_counts_its_own_sectors_and_clusters(tmp_path):
    path = mkfs(tmp_path / "disk.img", 16384, "-S", 2048, "-s", 4)
    with open_disk(path) as document:
        assert document.offset_of("sector:1 MiB") == 1 << 20
        assert document.offset_of("cluster:1 MiB") == document.offset_of("cluster:128")
        assert document.offset_of("fat:1 MiB") == document.offset_of("fat:128")
        document.set("boot", {"hidden_sectors": "1 MiB"})
        assert document.fields("boot")["hidden_sectors"].value == 512
    assert "'1 KiB' is not a whole number of sectors of 2 KiB" in refusal("set", path, "boot", "reserved_sectors=1 KiB")
    assert "whole number of clusters of 8 KiB" in refusal("show", path, "cluster:20 KiB")
    assert "is a size" in refusal("set", path, "boot", "heads=1k")
    assert "is a size" in refusal("set", path, "boot", "state=0k")
    assert "is a size" in refusal("show", path, "ebr:1k")


def test_the_unit_is_the_one_that_the_same_edit_sets():
    document = Image.volume(16).open()
    document.set("0", {"reserved_sectors": "16 KiB", "bytes_per_sector": "4 KiB"})
    assert document.read(11, 5) == struct.pack("<HBH", 4096, 1, 4)
    document = Image.exfat().open()
    document.set("0", {"cluster_count": "1 MiB", "cluster_shift": 4})
    assert document.read(92, 4) == struct.pack("<I", 128)


def test_an_unknown_cluster_size_is_not_guessed():
    with pytest.raises(InputError, match="size of a cluster is not known"):
        blank(STRUCTURES["directory-entry"]).with_text("first_cluster", "1 MiB")


def test_the_offset_option(demo):
    assert fatview("info", demo, "--offset", "lba:42 MiB", "--json").rows[0]["volumes"][0]["label"] == "ARCHIVE"
