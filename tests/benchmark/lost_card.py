"""A full card whose FATs and root directory are as a quick format leaves them."""

import hashlib
import random
import struct
import zlib

from fatview import open_disk
from tests.benchmark.volumes import named_entry
from tests.support.disks import slot
from tests.support.judges import run

CLUSTER_SIZE = 4096
WIDTH = 255


def picture(dice, rows):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    pixels = bytearray(dice.randbytes(rows * (WIDTH + 1)))
    pixels[:: WIDTH + 1] = bytes(rows)
    header = chunk(b"IHDR", struct.pack(">IIB4x", WIDTH, rows, 8))
    return b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", zlib.compress(pixels, 0)) + chunk(b"IEND", b"")


def padded(data):
    return data + bytes(-len(data) % CLUSTER_SIZE)


def make_lost_card(path, size, directories, files_each):
    """Every tenth picture lies in two pieces, around the next. Returns the pictures' hashes by their names."""
    with open(path, "wb") as image:
        image.truncate(size)
    run("mkfs.fat", "-F", 32, "-s", CLUSTER_SIZE // 512, path)
    with open_disk(path) as document:
        volume = document.disk.volume()
    dice = random.Random(1)
    mean_rows = (volume.clusters // (directories * files_each) - 1) * CLUSTER_SIZE // (WIDTH + 1)
    hashes = {}
    home = 3
    with open(path, "r+b") as image:
        image.seek(volume.cluster_offset(home))
        for number in range(directories):
            slots = [slot(b".".ljust(11), 0x10, home), slot(b"..".ljust(11), 0x10, 0)]
            cluster = home + volume.clusters_for(64 + files_each * 96)
            pieces = []
            second_piece = b""
            for index in range(files_each):
                name = f"Photo {number:05}-{index:05}.png"
                data = picture(dice, dice.randint(mean_rows * 3 // 4, mean_rows * 5 // 4))
                hashes[name] = hashlib.sha256(data).hexdigest()
                slots.append(named_entry(name, b"P%07dPNG" % index, 0x20, cluster, len(data)))
                data = padded(data)
                if index % 10 == 0:
                    data, second_piece = data[:CLUSTER_SIZE], data[CLUSTER_SIZE:]
                else:
                    data, second_piece = data + second_piece, b""
                pieces.append(data)
                cluster += len(data) // CLUSTER_SIZE
            image.write(padded(b"".join(slots)) + b"".join(pieces))
            home = cluster
    return hashes
