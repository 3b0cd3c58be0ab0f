"""Well-used FAT volumes, the accidents that befall them, and a reader that owes fatview nothing."""

import random
import struct
from datetime import timedelta
from functools import cache

from fatview.learn.builder import Builder
from tests.support.disks import WHEN, Image

# FAT type, sectors, sectors a cluster.
SHAPES = ((12, 2400, 2), (16, 4400, 1), (32, 67_000, 1), (12, 8000, 8))
FOLDERS = ("", "/DCIM", "/DCIM/100CAM", "/Letters")


class Used:
    """Written, partly deleted and written again, as a driver does it: into the first free clusters and slots."""

    def __init__(self, fat_type, sectors, sectors_per_cluster, seed):
        dice = random.Random(seed)
        builder = Builder(sectors)
        builder.format(0, sectors, fat_type, sectors_per_cluster, "USED")
        with builder.drafting("p0") as writer:
            for folder in FOLDERS[1:]:
                parent, _, name = folder.rpartition("/")
                writer.make_directory(writer.volume.tree.find(parent), name, WHEN)
        paths = []
        for age, files in enumerate((80, 25, 15)):
            volume = builder.document.disk.volume()
            self.stale_fats = volume.read(volume.fat_offsets[0], 2 * volume.geometry.fat_sectors * 512)
            with builder.drafting("p0") as writer:
                for _ in range(18 if age else 0):
                    writer.delete(writer.volume.tree.find(paths.pop(dice.randrange(len(paths)))))
            with builder.drafting("p0") as writer:
                for number in range(files):
                    folder = FOLDERS[number * len(FOLDERS) // files]
                    name = f"Long name {age} {number}.dat" if number % 3 == 0 else f"F{age}_{number}.DAT"
                    data = dice.randbytes(dice.choice([0, 512, *(dice.randint(1, 9000) for _ in range(8))]))
                    when = WHEN + timedelta(minutes=len(paths))
                    writer.create_file(writer.volume.tree.find(folder), name, data, when)
                    paths.append(f"{folder}/{name}")
        self._sound = Image(sectors * 512).take(builder.document)
        self.reader = PlainReader(self._sound)
        self.tree = self.reader.tree(self._sound)
        self.files = {path: self.reader.gather(self._sound, *place) for path, place in self.tree.items() if place[1]}

    def image(self):
        return Image(self._sound.device.size).place(0, self._sound)

    def intact(self, image):
        """The paths of the files that a plain driver reads right."""
        tree = self.reader.tree(image)
        same_size = (path for path, data in self.files.items() if tree.get(path, (0, 0))[1] == len(data))
        return {path for path in same_size if self.reader.gather(image, *tree[path]) == self.files[path]}

    def still_there(self, image):
        """The paths of the files whose bytes lie where they did."""
        return {path for path, data in self.files.items() if self.reader.gather(image, *self.tree[path]) == data}


@cache
def used(shape, seed=0):
    return Used(*shape, seed)


class PlainReader:
    def __init__(self, image):
        boot = image.read(0, 512)
        per_cluster, reserved, _, root_slots, small_total, _, fat_sectors = struct.unpack_from("<BHBHHBH", boot, 13)
        total, large_fat_sectors = struct.unpack_from("<II", boot, 32)
        self.cluster_size = 512 * per_cluster
        self.fat_size = 512 * (fat_sectors or large_fat_sectors)
        self.fats = (512 * reserved, 512 * reserved + self.fat_size)
        self.root = self.fats[1] + self.fat_size
        self.data = self.root + 32 * root_slots
        self.clusters = (512 * (small_total or total) - self.data) // self.cluster_size
        self.bits = 32 if not fat_sectors else 12 if self.clusters < 4085 else 16

    def offset(self, cluster):
        return self.data + (cluster - 2) * self.cluster_size

    def gather(self, image, clusters, size=None):
        wanted = clusters if size is None else clusters[: (size + self.cluster_size - 1) // self.cluster_size]
        return b"".join(image.read(self.offset(cluster), self.cluster_size) for cluster in wanted)[:size]

    def _chain(self, fat, cluster):
        chain = {}
        while 2 <= cluster < self.clusters + 2 and cluster not in chain:
            chain[cluster] = True
            position, shift = divmod(cluster * self.bits, 8)
            cluster = int.from_bytes(fat[position : position + 4], "little") >> shift & (1 << min(self.bits, 28)) - 1
        return list(chain)

    def tree(self, image):
        """By the path of short names: the clusters, and the size or None for a directory."""
        fat = image.read(self.fats[0], self.fat_size)
        root = (
            self.gather(image, self._chain(fat, 2)[:40])
            if self.bits == 32
            else image.read(self.root, self.data - self.root)
        )
        found = {}
        waiting = [(b"", root)]
        entered = set()
        while waiting:
            folder, slots = waiting.pop(0)
            for name, attributes, high, low, size in struct.iter_unpack("<11sB8xH4xHI", slots):
                if not name[0]:
                    break
                if name[0] in b"\xe5." or attributes & 0xC8:
                    continue
                first = high << 16 | low if self.bits == 32 else low
                is_directory = attributes & 0x10
                found.setdefault(folder + b"/" + name, (self._chain(fat, first), None if is_directory else size))
                if is_directory and first not in entered and len(entered) < 50:
                    entered.add(first)
                    waiting.append((folder + b"/" + name, self.gather(image, self._chain(fat, first)[:40])))
        return found


def usb_command(transfer_size=4096):
    return (b"USBC" + struct.pack("<II", 7, transfer_size) + b"\0\0\x0a\x2a").ljust(512, b"\0")


def _filler(dice, size):
    return dice.choice([bytes(size), b"\xff" * size, dice.randbytes(size), (b"some text, " * size)[:size]])


def _used_fat_size(volume):
    return max(max(clusters, default=0) for clusters, _ in volume.tree.values()) * volume.reader.bits // 8


def _directory_cluster(dice, volume):
    return dice.choice(dice.choice([clusters for clusters, size in volume.tree.values() if size is None]))


def one_fat_spoiled(dice, volume, image):
    start = dice.randrange(_used_fat_size(volume) // 512 + 1) * 512
    size = min(dice.choice([512, 4096]), volume.reader.fat_size - start)
    image.put(dice.choice(volume.reader.fats) + start, _filler(dice, size))


def both_fats_spoiled(dice, volume, image):
    start = dice.randrange(_used_fat_size(volume) // 512 + 1) * 512
    junk = _filler(dice, 512)
    for fat in volume.reader.fats:
        image.put(fat + start, junk if dice.random() < 0.7 else _filler(dice, 512))


def both_fats_wiped(dice, volume, image):
    image.put(volume.reader.fats[0], _filler(dice, 2 * volume.reader.fat_size))


def fats_stale(dice, volume, image):
    size = volume.reader.fat_size
    for fat in dice.choice([volume.reader.fats, volume.reader.fats[:1], volume.reader.fats[1:]]):
        image.put(fat, volume.stale_fats[:size])


def fat_bits_flipped(dice, volume, image):
    fats = dice.choice([volume.reader.fats, volume.reader.fats[:1]])
    for position in dice.sample(range(8, _used_fat_size(volume)), 12):
        flipped = bytes([image.read(fats[0] + position, 1)[0] ^ 1 << dice.randrange(8)])
        for fat in fats:
            image.put(fat + position, flipped)


def directory_sector_spoiled(dice, volume, image):
    start = volume.reader.offset(_directory_cluster(dice, volume))
    image.put(start + dice.choice([0, dice.randrange(0, volume.reader.cluster_size, 512)]), _filler(dice, 512))


def directory_pushed_on(dice, volume, image):
    start = volume.reader.offset(_directory_cluster(dice, volume))
    image.put(start, usb_command() + image.read(start, 4096 - 512))


def root_sector_spoiled(dice, volume, image):
    image.put(volume.reader.root, _filler(dice, 512))


def entry_bits_flipped(dice, volume, image):
    for _ in range(4):
        offset = volume.reader.offset(_directory_cluster(dice, volume)) + 32 * dice.randrange(16)
        offset += dice.choice([11, 26, 26, 27, 28, 29, 30])
        image.put(offset, bytes([image.read(offset, 1)[0] ^ 1 << dice.randrange(8)]))


ACCIDENTS = (
    one_fat_spoiled,
    both_fats_spoiled,
    both_fats_wiped,
    fats_stale,
    fat_bits_flipped,
    directory_sector_spoiled,
    directory_pushed_on,
    root_sector_spoiled,
    entry_bits_flipped,
)


def after_accidents(seed):
    """A used volume, and its image after one accident or, every third time, two."""
    dice = random.Random(seed)
    volume = used(SHAPES[seed % len(SHAPES)], seed // 400)
    accidents = [ACCIDENTS[seed // len(SHAPES) % len(ACCIDENTS)]]
    if dice.random() < 1 / 3:
        accidents.append(dice.choice(ACCIDENTS))
    image = volume.image()
    for accident in accidents:
        accident(dice, volume, image)
    return volume, image, [accident.__name__ for accident in accidents]
