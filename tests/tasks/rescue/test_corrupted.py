"""Whatever is done to a card, a rescue ends, and what it calls verified is a file that was written."""

import random
import shutil

import pytest

from tests.support.commands import fatview
from tests.support.corruption import corrupted
from tests.support.judges import rounds
from tests.tasks.rescue.cards import KIB, MIB, Card, Shape, usual_files

SMALL_SHAPES = (
    Shape("FAT12", 512, 0),
    Shape("FAT12", 4 * KIB, 32 * KIB),
    Shape("FAT32", 512, 0),
    Shape("exFAT", KIB, 0),
)


@pytest.fixture(scope="module")
def cards(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cards")
    made = []
    for number, shape in enumerate(SMALL_SHAPES):
        card = Card(folder / f"{number}.img", 2 * MIB if shape.type == "FAT12" else 4 * MIB).format(shape)
        card.write(usual_files()).delete(*list(usual_files())[1::3])
        made.append(card.write(dict(list(usual_files(100).items())[4:12])))
    return made


def spoil_entry(dice, card):
    offset = dice.choice(dice.choice(card.written).slot_offsets) + dice.randrange(32)
    card.put(offset, dice.choice([b"\0", b"\xff" * 4, b"\x10", dice.randbytes(1), dice.randbytes(4)]))


def spoil_start(dice, card):
    card.put(
        dice.randrange(64) * dice.choice([1, 512]), dice.choice([bytes, dice.randbytes])(dice.choice([2, 512, 9000]))
    )


def replace_cluster(dice, card):
    """With zeros, noise, or a cluster of another file. Less than a cluster is more than a format can always notice."""
    size = card.shape.cluster_size

    def some_cluster():
        extent = dice.choice(dice.choice(card.written).extents)
        return extent.offset + dice.randrange(0, extent.size, size)

    card.put(some_cluster(), dice.choice([bytes(size), dice.randbytes(size), card.read(some_cluster(), size)]))


@pytest.mark.parametrize("seed", range(rounds(32)))
def test_verified_is_never_wrong(cards, tmp_path, seed):
    dice = random.Random(seed)
    model = cards[seed % len(cards)]
    card = Card(tmp_path / "card.img", model.size)
    card.shape = model.shape
    card.written = model.written
    shutil.copyfile(model.path, card.path)
    if dice.random() < 0.6:
        card.format()
    for _ in range(dice.choice([1, 4, 12, 30])):
        dice.choice([spoil_entry, spoil_entry, spoil_start, replace_cluster, replace_cluster])(dice, card)
    result = card.rescue()
    assert result.rows
    assert result.wrong("verified") == []


@pytest.mark.parametrize("seed", range(rounds(24)))
def test_any_corruption_of_the_bookkeeping_is_borne(tmp_path, seed):
    image = corrupted(seed).save(tmp_path / "disk.img")
    done = fatview("rescue", image, tmp_path / "out")
    assert done.text
