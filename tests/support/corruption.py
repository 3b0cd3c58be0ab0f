"""Valid disks with their metadata corrupted at random."""

import random
from functools import cache

from fatview.disk.model import Kind
from tests.support.disks import Image, gpt_disk, table

_VALUES = (
    b"\0",
    b"\1",
    b"\2",
    b"\3",
    b"\x0f",
    b"\x10",
    b"\x80",
    b"\xe5",
    b"\xff",
    b"\xf7\xff",
    b"\xff" * 4,
    bytes(4),
    b"\xff" * 8,
    bytes(32),
)


def _partitioned():
    image = (
        Image(6 << 20)
        .put(0, table((1, 64, 720), (5, 1000, 9000)))
        .put(1000 * 512, table((6, 10, 4400), (5, 5000, 900)))
    )
    image.put(6000 * 512, table((1, 10, 720)))
    return (
        image.place(64 * 512, Image.volume(12)).place(1010 * 512, Image.volume(16)).place(6010 * 512, Image.volume(12))
    )


SHAPES = [
    lambda: Image.volume(12),
    lambda: Image.volume(16),
    lambda: Image.volume(32, sectors=3000),
    _partitioned,
    Image.exfat,
    lambda: gpt_disk(2000, [(64, 999, "a"), (1000, 1900, "b")]).place(64 * 512, Image.volume(12)),
]


@cache
def _sound(shape):
    """A disk's blocks, and the offsets of its fields."""
    image = SHAPES[shape]()
    document, offsets = image.open(), []
    for offset in sorted(image.device.blocks):
        for at in range(offset, offset + 512):
            place = document.lookup.locate(at)
            if place.record and place.field and at - place.record.offset_of(place.field) < 4 and any(place.record.data):
                offsets += [at] * (1 if place.region.kind == Kind.BOOT else 2)
            elif not place.record:
                break
    return image.device.size, image.device.blocks, offsets


def corrupted(seed):
    dice = random.Random(seed)
    size, blocks, offsets = _sound(seed % len(SHAPES))
    image = Image(size)
    image.device.blocks.update(blocks)
    for _ in range(dice.choice([1, 1, 2, 3, 6, 20])):
        offset = dice.choice(offsets)
        data = dice.choice(
            [dice.choice(_VALUES), bytes([dice.randrange(16)]), dice.randbytes(dice.choice([1, 1, 2, 4, 512]))]
        )
        image.put(offset, data[: size - offset])
    return image.resized(dice.choice(offsets) + dice.randrange(1, 3000)) if dice.random() < 0.1 else image
