"""An exFAT formatter, driver and reader for tests. They share no code with fatview."""

import random
import struct
from dataclasses import dataclass, field
from functools import cache

END = 0xFFFFFFFF
BAD = 0xFFFFFFF7
SLOT = 32
FAT_SECTOR = 24
STAMP = 0x58B163C5
JPEG = b"\xff\xd8\xff\xe1"
_CAPITALS = [code - 32 if 0x61 <= code <= 0x7A else code for code in range(0x300)]
UPCASE = struct.pack(f"<{len(_CAPITALS) + 2}H", *_CAPITALS, 0xFFFF, 0x10000 - len(_CAPITALS))


def rolled(data, bits):
    total = 0
    for byte in data:
        total = ((total & 1) * (1 << bits - 1) + total // 2 + byte) % (1 << bits)
    return total


def summed(slots):
    return slots[:2] + struct.pack("<H", rolled(slots[:2] + slots[4:], 16)) + slots[4:]


def usbc_block(size):
    """The command that a faulty card reader writes in front of the data."""
    return (b"USBC" + struct.pack("<IIBBBBB", 0x8A31F008, 4096, 0, 0, 10, 0x2A, 0)).ljust(size, b"\0")


@dataclass
class Node:
    clusters: list
    is_directory: bool
    data: bytes = b""
    # Where its entry set lies.
    slots: list = field(default_factory=list)
    extra: bytes = b""


class Card:
    """Like a driver, it takes the first free clusters, and links them in the FAT only if they are not in a row."""

    def __init__(self, clusters=1200, cluster_size=1024, sector_size=512):
        self.sector_size = sector_size
        self.cluster_size = cluster_size
        self.cluster_count = clusters
        self.fat = FAT_SECTOR * sector_size
        self.fat_size = (4 * (clusters + 2) + sector_size - 1) // sector_size * sector_size
        self.heap = self.fat + self.fat_size
        self.image = bytearray(self.heap + clusters * cluster_size)
        self.in_use = bytearray(clusters + 2)
        self.bitmap_size = (clusters + 7) // 8
        self.put(self.fat, struct.pack("<II", 0xFFFFFFF8, END))
        bitmap = self.take(self.bitmap_size)
        upcase = self.take(len(UPCASE))
        root = self.take(1)
        for chain in (bitmap, upcase, root):
            self.link(chain)
        self.store(upcase, UPCASE)
        system_slots = (
            struct.pack("<BB30s", 0x83, 4, "CARD".encode("utf-16-le"))
            + struct.pack("<B19xIQ", 0x81, bitmap[0], self.bitmap_size)
            + struct.pack("<B3xI12xIQ", 0x82, rolled(UPCASE, 32), upcase[0], len(UPCASE))
        )
        self.store(root, system_slots)
        self.nodes = {"": Node(root, True)}
        self._write_boot_regions(root[0])

    def _write_boot_regions(self, root_cluster):
        size = self.sector_size
        places = (len(self.image) // size, FAT_SECTOR, self.fat_size // size, self.heap // size, self.cluster_count)
        shifts = (size.bit_length() - 1, (self.cluster_size // size).bit_length() - 1)
        boot = b"\xeb\x76\x90EXFAT   " + bytes(61)
        boot += struct.pack("<Q6I2H5B", *places, root_cluster, 0x1234ABCD, 0x100, 0, *shifts, 1, 0x80, 0xFF)
        boot = (boot.ljust(510, b"\0") + b"\x55\xaa").ljust(size, b"\0")
        region = boot + (bytes(size - 2) + b"\x55\xaa") * 8 + bytes(2 * size)
        checksum = rolled(region[:106] + region[108:112] + region[113:], 32)
        self.put(0, (region + struct.pack("<I", checksum) * (size // 4)) * 2)

    # Bytes and clusters

    def put(self, offset, data):
        self.image[offset : offset + len(data)] = data
        return self

    def get(self, offset, size):
        return bytes(self.image[offset : offset + size])

    def at(self, cluster):
        return self.heap + (cluster - 2) * self.cluster_size

    def start_of(self, path):
        return self.at(self.nodes[path].clusters[0])

    def mark(self, clusters, in_use=True):
        for cluster in clusters:
            self.in_use[cluster] = in_use
            byte, bit = divmod(cluster - 2, 8)
            self.image[self.heap + byte] = self.image[self.heap + byte] & ~(1 << bit) | in_use << bit

    def take(self, size):
        clusters = []
        while len(clusters) * self.cluster_size < size:
            clusters.append(self.in_use.index(0, clusters[-1] + 1 if clusters else 2))
        self.mark(clusters)
        return clusters

    def set_fat(self, cluster, value):
        self.put(self.fat + 4 * cluster, struct.pack("<I", value))

    def link(self, clusters):
        for cluster, following in zip(clusters, [*clusters[1:], END], strict=True):
            self.set_fat(cluster, following)

    def store(self, clusters, data):
        size = self.cluster_size
        for index, cluster in enumerate(clusters):
            self.put(self.at(cluster), data[index * size : (index + 1) * size].ljust(size, b"\0"))

    # Files

    def _entry_set(self, path):
        node = self.nodes[path]
        name = path.rpartition("/")[2]
        text = name.encode("utf-16-le")
        names = b"".join(b"\xc1\0" + text[start : start + 30].ljust(30, b"\0") for start in range(0, len(text), 30))
        first = node.clusters[0] if node.clusters else 0
        is_in_a_row = bool(first) and node.clusters == list(range(first, first + len(node.clusters)))
        if first and not is_in_a_row:
            self.link(node.clusters)
        size = len(node.clusters) * self.cluster_size if node.is_directory else len(node.data)
        capitals = "".join(letter.upper() if letter.isascii() else letter for letter in name)
        name_hash = rolled(capitals.encode("utf-16-le"), 16)
        count = 1 + len(names + node.extra) // SLOT
        head = struct.pack("<BB2xH2x3I12x", 0x85, count, 0x10 if node.is_directory else 0x20, STAMP, STAMP, STAMP)
        stream = struct.pack("<BBxBH2xQ4xIQ", 0xC0, 3 if is_in_a_row else 1, len(name), name_hash, size, first, size)
        return summed(head + stream + names + node.extra)

    def write_set(self, path, slots=None):
        slots = slots or self._entry_set(path)
        for index, offset in enumerate(self.nodes[path].slots):
            self.put(offset, slots[index * SLOT : (index + 1) * SLOT])

    def set_stream(self, path, *, size, valid_size, first=None):
        """With a checksum that fits."""
        slots = bytearray(self._entry_set(path))
        struct.pack_into("<Q", slots, SLOT + 8, valid_size)
        struct.pack_into("<Q", slots, SLOT + 24, size)
        if first is not None:
            struct.pack_into("<I", slots, SLOT + 20, first)
        self.write_set(path, summed(bytes(slots)))

    def free_slots(self, folder, count):
        directory = self.nodes[folder]
        while True:
            starts = map(self.at, directory.clusters)
            offsets = [start + position for start in starts for position in range(0, self.cluster_size, SLOT)]
            index = bytes(self.image[offset] >> 7 for offset in offsets).find(bytes(count))
            if index >= 0:
                return offsets[index : index + count]
            directory.clusters += self.take(1)
            self.store(directory.clusters[-1:], b"")
            if folder:
                self.write_set(folder)
            else:
                self.link(directory.clusters)

    def add(self, path, data=None, extra=b""):
        """Without data, a directory."""
        folder, _, name = path.rpartition("/")
        slots = self.free_slots(folder, 2 + (len(name) + 14) // 15 + len(extra) // SLOT)
        clusters = self.take(1 if data is None else len(data))
        self.store(clusters, data or b"")
        self.nodes[path] = Node(clusters, data is None, data or b"", slots, extra)
        self.write_set(path)
        return self.nodes[path]

    def delete(self, path):
        node = self.nodes.pop(path)
        self.mark(node.clusters, in_use=False)
        for offset in node.slots:
            self.image[offset] &= 0x7F

    @property
    def files(self):
        return {path: node.data for path, node in self.nodes.items() if not node.is_directory}

    def save(self, path):
        path.write_bytes(self.image)
        return path


FOLDERS = ("", "/DCIM", "/DCIM/100CANON", "/Documents", "/Documents/Tax returns of 2023")


@cache
def _used_card(seed, cluster_size, sector_size):
    rng = random.Random(seed)
    card = Card(cluster_size=cluster_size, sector_size=sector_size)
    for folder in FOLDERS[1:]:
        card.add(folder)
    for generation, count in enumerate((14, 5, 4)):
        card.earlier = bytes(card.image)
        for path in rng.sample(sorted(card.files), 14 if generation else 0):
            card.delete(path)
        for number in range(count):
            for folder in FOLDERS:
                name = rng.choice([f"IMG_{generation}{number:03}.JPG", f"Größere Notiz {generation} Nr. {number}.txt"])
                data = rng.randbytes(rng.randint(100, 9 * cluster_size))
                card.add(f"{folder}/{name}", JPEG + data if name.endswith("JPG") else data)
    return card


def used_card(seed=0, cluster_size=1024, sector_size=512):
    """Files and directories in pieces. `earlier` is the image before the last round of deleting and writing."""
    card = Card.__new__(Card)
    vars(card).update(vars(_used_card(seed, cluster_size, sector_size)))
    card.image = bytearray(card.image)
    card.in_use = bytearray(card.in_use)
    card.nodes = {path: Node(**vars(node) | {"clusters": list(node.clusters)}) for path, node in card.nodes.items()}
    return card


class Reader:
    """Reads as far as a lenient driver could: it passes over what it does not know, and minds no checksum."""

    def __init__(self, image):
        self.image = image
        fat_sector, _, heap_sector, self.cluster_count, self.root = struct.unpack_from("<5I", image, 80)
        self.fat = fat_sector << image[108]
        self.heap = heap_sector << image[108]
        self.cluster_size = 1 << image[108] + image[109]

    def data(self, cluster, size, is_in_a_row):
        pieces = {}
        while (
            2 <= cluster < self.cluster_count + 2 and cluster not in pieces and len(pieces) * self.cluster_size < size
        ):
            start = self.heap + (cluster - 2) * self.cluster_size
            pieces[cluster] = self.image[start : start + self.cluster_size]
            cluster = cluster + 1 if is_in_a_row else struct.unpack_from("<I", self.image, self.fat + 4 * cluster)[0]
        return b"".join(pieces.values())[:size]

    def files(self):
        found = {}
        seen = {self.root}
        folders = [("", self.data(self.root, len(self.image), False))]
        for folder, slots in folders:
            for start in range(0, len(slots) - 2 * SLOT, SLOT):
                if not slots[start]:
                    break
                if slots[start : start + 3 * SLOT : SLOT] != b"\x85\xc0\xc1":
                    continue
                flags, length, valid_size, first, size = struct.unpack_from("<xBxB4xQ4xIQ", slots, start + SLOT)
                parts = range(start + 2 * SLOT, start + (slots[start + 1] + 1) * SLOT, SLOT)
                name = b"".join(slots[part + 2 : part + SLOT] for part in parts)[: 2 * length]
                path = f"{folder}/{name.decode('utf-16-le', 'replace')}"
                data = self.data(first, size, flags & 2)
                if not slots[start + 4] & 0x10:
                    found.setdefault(path, data[:valid_size].ljust(len(data), b"\0"))
                elif first not in seen:
                    seen.add(first)
                    folders.append((path, data))
        return found
