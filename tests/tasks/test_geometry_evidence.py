"""Damage to the FATs or the root directory is not a wrong geometry."""

import random

import pytest

from fatview.progress import current_progress
from tests.support.judges import rounds
from tests.tasks.layout_disks import made

SHAPES = [(720, "-F12"), (7000, "-F12 -s4"), (16_000, "-F16 -s1"), (30_000, "-F16 -f1"), (36_000, "-F32 -s1")]
SHAPES += [(300_000, "-F32 -s8"), (4000, "-F12 -S4096 -s1")]


def verdict(image):
    return [finding.code for finding in image.open().disk.volume().check_geometry(current_progress)]


def fillers(dice):
    return [bytes, lambda size: b"\xff" * size, dice.randbytes, lambda size: b"\xf8\xff\xff\xff" * (size // 4)]


def fat_damage(volume, stale, dice):
    size = volume.geometry.fat_size
    for fill in fillers(dice):
        for start, length in ((0, size), (0, 512), (8, 504), (512, size - 512), (0, 8)):
            junk = fill(length)
            yield [(fat + start, junk) for fat in volume.fat_offsets]
    yield [(fat, stale.read(fat, size)) for fat in volume.fat_offsets]


@pytest.mark.parametrize("filling", ["tree", "files only", "whole sectors", "one folder"])
@pytest.mark.parametrize(("kib", "options"), SHAPES)
def test_damaged_fats_or_a_damaged_root_leave_the_geometry_standing(kib, options, filling):
    for seed in range(rounds(1)):
        dice = random.Random(seed)
        volume = made(kib, options, filling, seed)[0].open().disk.volume()
        root_damage = [[(volume.data_offset_of(volume.root), fill(512))] for fill in fillers(dice)]
        accidents = list(fat_damage(volume, made(kib, options, "tree", seed + 1)[0], dice))
        if filling in ("tree", "one folder"):
            accidents += [accident + dice.choice(root_damage) for accident in accidents]
        for accident in dice.sample(accidents + root_damage, 8):
            image, _ = made(kib, options, filling, seed)
            for offset, data in accident:
                image.put(offset, data)
            assert verdict(image) == [], [(offset, len(data), data[:4]) for offset, data in accident]


@pytest.mark.parametrize(("kib", "options"), SHAPES)
def test_a_geometry_that_nothing_bears_out_is_doubtful(kib, options):
    image, _ = made(kib, options, "files only")
    volume = image.open().disk.volume()
    image.put(volume.fat_offsets[0], random.Random(0).randbytes(volume.data_offset + 8192 - volume.fat_offsets[0]))
    assert verdict(image) == ["geometry-doubtful"]
