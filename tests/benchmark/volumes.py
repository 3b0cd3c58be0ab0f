"""Large FAT32 volumes, written directly and sparse."""

import random
from typing import NamedTuple

import numpy as np

from fatview import open_disk
from fatview.structures.directory import long_name_slots
from tests.support.disks import slot
from tests.support.judges import run

END = 0x0FFFFFFF
STAMP = bytes.fromhex("c563b158")


class Shape(NamedTuple):
    size: int
    sectors_per_cluster: int
    directories: int
    files_each: int
    # How many files at a time take turns cluster by cluster. With 1, every tenth file is in two pieces.
    interleaved: int = 1


SHAPES = {
    "small": Shape(3 << 30, 8, 200, 100),
    "card": Shape(32 << 30, 8, 2000, 100),
    "huge": Shape((2 << 40) - (1 << 20), 64, 2000, 100),
    "flat": Shape(1 << 30, 8, 1, 21_000),
    "woven": Shape(32 << 30, 8, 2000, 100, interleaved=100),
    "woven-long": Shape(32 << 30, 8, 1, 8, interleaved=8),
    "full": Shape(4 << 30, 8, 10, 100),
}


def named_entry(name, short, attributes, cluster, size):
    plain = slot(short, attributes, cluster, size)
    return b"".join(long_name_slots(name, short)) + plain[:22] + STAMP + plain[26:]


def make_volume(shape, path, with_data=False):
    """70% full. File data is left as holes unless `with_data`."""
    with open(path, "wb") as image:
        image.truncate(shape.size)
    run("mkfs.fat", "-F", 32, "-s", shape.sectors_per_cluster, path)
    with open_disk(path) as document:
        volume = document.disk.volume()
    fat, dice, position = np.zeros(volume.last_cluster + 1, "<u4"), random.Random(1), 2
    fat[:2] = END - 7, END
    mean = int(volume.clusters * 0.7) // (shape.directories * shape.files_each)

    def chain(clusters):
        fat[clusters[:-1]], fat[clusters[-1]] = clusters[1:], END
        return int(clusters[0])

    def take(count):
        nonlocal position
        position += count
        return np.arange(position - count, position)

    def file_chains():
        if shape.interleaved > 1:
            yield from take(mean * shape.files_each).reshape(mean, -1).T
            return
        for index in range(shape.files_each):
            count = dice.randint(2, 2 * mean - 2)
            yield take(count) if index % 10 else np.delete(take(count + 3), slice(count // 2, count // 2 + 3))

    with open(path, "r+b") as image:

        def put(offset, data):
            image.seek(offset)
            image.write(data)

        root, homes = chain(take(-(-shape.directories * 96 // volume.cluster_size))), []
        for number in range(shape.directories):
            home = chain(take(-(-(64 + shape.files_each * 96) // volume.cluster_size)))
            homes.append(named_entry(f"Holiday album {number:05}", b"D%07d   " % number, 0x10, home, 0))
            slots = [slot(b".".ljust(11), 0x10, home), slot(b"..".ljust(11), 0x10, 0)]
            for index, clusters in enumerate(file_chains()):
                size = len(clusters) * volume.cluster_size - dice.randrange(volume.cluster_size)
                slots.append(
                    named_entry(f"Photo {number:05}-{index:05}.jpg", b"P%07dJPG" % index, 0x20, chain(clusters), size)
                )
                if with_data:
                    put(
                        volume.cluster_offset(int(clusters[0])),
                        dice.randbytes(int(clusters[-1] - clusters[0] + 1) * volume.cluster_size),
                    )
            put(volume.cluster_offset(home), b"".join(slots))
        put(volume.cluster_offset(root), b"".join(homes))
        for offset in volume.fat.offsets:
            put(offset, fat[:position].tobytes())
        put(512 + 488, int(len(fat) - np.count_nonzero(fat)).to_bytes(4, "little"))
    return path
