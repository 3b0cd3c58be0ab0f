"""A listing that is written in arrays says what the one written line by line says."""

import random

from fatview import open_disk
from fatview.cli import listing
from fatview.cli.main import main
from fatview.disk.fat import bulk, slot_reader
from fatview.disk.fat.check import names
from fatview.tasks.check import check_disk
from tests.benchmark.volumes import Shape, make_volume

SHAPE = Shape(40 << 20, 1, 3, 200)
MODIFIED_AT = 22
SIZE_AT = 28


def leap_day(year):
    return ((year - 1980) << 9 | 2 << 5 | 29) << 16


def test_times_and_sizes_of_every_kind(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(listing, "_LINES_PER_GROUP", 150)
    monkeypatch.setattr(bulk, "SLOTS_PER_GROUP", 70)
    monkeypatch.setattr(slot_reader, "_FIRST_ROOM_SIZE", 64)
    path = make_volume(SHAPE, tmp_path / "disk.img")
    dice = random.Random(1)
    stamps = [0, 1, *map(leap_day, (2000, 2023, 2024, 2100)), *(dice.getrandbits(32) for _ in range(500))]
    sizes = [0, 2**32 - 1, *(10**power + step for power in range(10) for step in (-1, 0))]
    with open_disk(path) as document:
        offsets = [entry.offset for entry in document.entries(recursive=True)]
    with open(path, "r+b") as image:
        for position, values in ((MODIFIED_AT, stamps), (SIZE_AT, sizes)):
            for offset, value in zip(offsets[1:], values, strict=False):
                image.seek(offset + position)
                image.write(value.to_bytes(4, "little"))

    assert main(["ls", "-r", str(path)]) == 0
    in_arrays = capsys.readouterr().out.splitlines()
    assert main(["ls", "-r", "--deleted", str(path)]) == 0
    assert in_arrays == capsys.readouterr().out.splitlines()
    assert len(in_arrays) == len(offsets)
    assert [line[:30] for line in in_arrays[:7]] == [
        "2024-05-17 12:30:10      <DIR>",
        "not set                      0",
        "invalid             4294967295",
        "2000-02-29 00:00:00          0",
        "invalid                      1",
        "2024-02-29 00:00:00          9",
        "invalid                     10",
    ]


def test_an_illegal_character_is_found_in_each_place_of_a_slot(tmp_path, monkeypatch):
    monkeypatch.setattr(names, "SLOTS_PER_GROUP", 70)
    with open_disk(make_volume(SHAPE, tmp_path / "disk.img")) as document:
        entries = list(document.entries("/Holiday album 00002"))[::15]
        positions = (1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30)
        for entry, position, char in zip(entries, positions, '"*/:<>?\\|\x01\x1f*?', strict=False):
            document.write(entry.offset - 32 + position, char.encode("utf-16-le"))
        assert [finding.code for finding in check_disk(document.disk)] == ["bad-name"] * len(positions)
