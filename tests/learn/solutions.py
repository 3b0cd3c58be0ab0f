"""How a student solves each lesson: from the disk's bytes and the step's text, with no help from fatview's decoders.

A solution yields the moves of one step at a time.
"""

import re
import struct
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from fatview.tasks.operations.partitions import add_partition
from fatview.tasks.operations.unformat import unformat
from fatview.tasks.rescue.survey import survey_disk
from fatview.tasks.scan import scan_disk


class Move(NamedTuple):
    keys: list[str]
    # The same without a screen. It takes a `Desk`.
    make: Callable
    answer: object = None
    jump: str = ""


def say(answer):
    return Move(["a", *str(answer), "enter"], lambda desk: desk.course.answer(str(answer)), answer=answer)


def go(location):
    return Move(["g", *str(location), "enter"], lambda desk: desk.go(str(location)), jump=str(location))


def walk(keys, offset):
    return Move(keys, lambda desk: desk.move(offset))


def put(text):
    return Move(["e", *str(text), "enter"], lambda desk: desk.put(str(text)))


def overtype(digits):
    return Move(["i", *digits, "escape"], lambda desk: desk.document.write(desk.cursor, bytes.fromhex(digits)))


def look(*keys):
    return Move(list(keys), lambda desk: None)


GO_ON = Move(["enter"], lambda desk: desk.course.go_on())
UNDO = Move(["u"], lambda desk: desk.document.undo())


def up(amount, unit):
    return -(-amount // unit)


class Student:
    def __init__(self, course):
        self.course = course

    def read(self, offset, size):
        return self.course.document.read(offset, size)

    def number(self, offset, size):
        return int.from_bytes(self.read(offset, size), "little")

    def told(self, pattern, base=10):
        """A number in the step's text."""
        return int(re.search(pattern, " ".join(self.course.step.get("text").split()))[1].replace(",", ""), base)

    def entry(self, index, table_lba=0):
        """The start and the length in an MBR or EBR."""
        return struct.unpack("<II", self.read(table_lba * 512 + 446 + 16 * (index - 1) + 8, 8))

    def next_written(self, lba):
        return next(later for later in count(lba + 1) if any(self.read(later * 512, 512)))

    def find(self, data, start=0):
        return start + self.read(start, 2 << 20).index(data)

    def volume(self, lba=None):
        return Volume(self, self.entry(1)[0] if lba is None else lba)


class Volume:
    def __init__(self, student, lba):
        self.student = student
        self.lba = lba
        numbers = struct.unpack("<BHBHHBH", student.read(lba * 512 + 13, 11))
        self.per_cluster, reserved, fats, root_entries, self.sectors, _, fat_sectors = numbers
        self.fat_sectors = fat_sectors or student.number(lba * 512 + 36, 4)
        self.fat = lba + reserved
        self.root = self.fat + fats * self.fat_sectors
        self.data = self.root + root_entries // 16
        self.cluster_size = self.per_cluster * 512

    def slot(self, index=0):
        return self.root * 512 + 32 * index

    def file(self, slot):
        """Its first cluster and size."""
        return struct.unpack("<HI", self.student.read(slot + 26, 6))

    def cluster_lba(self, cluster):
        return self.data + (cluster - 2) * self.per_cluster

    def cluster_at(self, offset):
        return (offset // 512 - self.data) // self.per_cluster + 2

    def link(self, cluster):
        return self.fat * 512 + 2 * cluster

    def chain(self, cluster):
        """On FAT16."""
        return [] if cluster >= 0xFFF8 else [cluster, *self.chain(self.student.number(self.link(cluster), 2))]


def disk(s):
    v = s.volume()
    first, size = v.file(v.slot(1))
    chain = v.chain(first)
    yield [GO_ON]
    yield [say(str(s.told(r"LBA (\d+) begin")) + "*512")]
    yield [GO_ON]
    yield [GO_ON]
    yield [say(f"{up(size, v.cluster_size)} clusters")]
    yield [walk(["down"] * 7, v.slot(1) + 26)]
    yield [walk(["enter"] * len(chain), v.link(chain[-1]))]
    yield [walk(["d"], v.cluster_lba(chain[-1]) * 512)]
    yield [GO_ON]


def mbr(s):
    start, sectors = s.entry(1)
    head, sector, cylinder = s.read(462 + 5, 3)
    yield [walk(["down"] * 2, 450)]
    yield [say(f"{start:X}h")]
    yield [say(f"sector {start + sectors - 1:,}")]
    yield [GO_ON]
    yield [say(f"({cylinder + (sector >> 6 << 8)}*255+{head})*63+{sector & 63}-1")]
    yield [go(f"{s.entry(2)[0]}*512")]
    yield [go("p1"), put("no")]


def extended(s):
    base = s.entry(2)[0]
    second = base + s.entry(2, base)[0]
    third = base + s.entry(2, second)[0]
    yield [walk(["enter"], base * 512)]
    yield [say(base + s.entry(1, base)[0])]
    yield [go(f"lba:{second}")]
    yield [go(f"lba:{base}+{s.entry(2, second)[0]}")]
    yield [say(third + s.entry(1, third)[0])]
    yield [put(0)]
    yield [UNDO]


def boot_sector(s):
    v = s.volume()
    first, _ = v.file(v.slot())
    clusters = (v.sectors - (v.data - v.lba)) // v.per_cluster
    bits = 12 if clusters < 4085 else 16
    yield [say(v.fat)]
    yield [say(v.root)]
    yield [say(v.data)]
    yield [go(f"lba:{v.data}+({first}-2)*{v.per_cluster}")]
    yield [say(v.cluster_at(s.told(r"LBA ([\d,]+)") * 512))]
    yield [say(clusters)]
    yield [say(f"FAT{bits}")]
    yield [say(v.fat * 512 + first * bits // 8)]


def fat32(s):
    v = s.volume()
    boot = v.lba * 512
    first, _ = v.file(v.slot(1))
    yield [say(v.fat_sectors)]
    yield [say(v.data)]
    yield [walk(["down", "enter", "down", "down", "down"], boot + s.number(boot + 48, 2) * 512 + 488)]
    yield [go(f"lba:{v.lba + s.number(boot + 50, 2)}")]
    yield [say(s.told(r"holds (\d+)") << 16 | s.told(r"field (\d+)"))]
    yield [walk(["down"], v.fat * 512 + first * 4 + 3), put(15)]


def chain(s):
    v = s.volume()
    clusters = v.chain(v.file(v.slot())[0])
    yield [say(clusters[0])]
    yield [go(v.link(clusters[0]))]
    yield [look(*["enter"] * (len(clusters) - 1)), say(", ".join(map(str, clusters)))]
    yield [GO_ON]
    before, within = divmod(s.told(r"holds byte ([\d,]+)"), v.cluster_size)
    yield [say(f"cluster {clusters[before]}")]
    yield [go(f"{v.cluster_lba(clusters[before])}*512+{within}")]


def fat12(s):
    yield [say(s.told(r"does entry (\d+)") * 3 // 2)]
    yield [GO_ON]
    odd = s.told(r"on entry (\d+)")
    yield [say(f"{s.number(512 + odd * 3 // 2, 2) >> 4:X}")]
    yield [overtype("F70F")]
    yield [say(next(entry for entry in count() if entry * 3 // 2 % 512 == 511))]


def entries(s):
    v = s.volume(0)
    games = v.cluster_lba(v.file(v.slot(1))[0]) * 512
    yield [GO_ON]
    yield [say(v.file(v.slot())[1])]
    yield [put("26h")]
    yield [say(1980 + (s.number(v.slot() + 24, 2) >> 9))]
    yield [put("2000-01-01 12:00:59")]
    yield [walk(["right", "d"], games)]
    yield [say(v.file(games + 32)[0])]


def long_names(s):
    v = s.volume(0)
    entry = s.find(b"QUARTE~1")
    name = "First quarter.txt"
    yield [walk(["left"], entry - 32)]
    yield [say(up(s.told(r"name of (\d+)"), 13))]
    yield [say(s.read(v.slot(1), 1).hex())]
    yield [overtype("5A")]
    yield [UNDO]
    keys = ["ctrl+p", *"Rename", "enter", *name, "enter"]
    yield [Move(keys, lambda desk: desk.document.set(entry, {"long_name": name}))]


def undelete(s):
    v = s.volume(0)
    first, size = v.file(v.slot(1))
    name = s.read(v.cluster_lba(first) * 512, 12)
    clusters = [v.cluster_at(s.find(b"%s %08d" % (name, position))) for position in range(0, size, 512)]
    yield [overtype("E5")]
    yield [go(f"fat:{v.file(v.slot())[0]}"), put("free")]
    yield [say(len(clusters))]
    yield [look("/", *"00000512", "enter", "enter"), say(" ".join(map(str, clusters)))]
    yield [put(name.decode().strip())]
    links = zip(clusters, [*clusters[1:], "end"], strict=True)
    yield [move for cluster, following in links for move in (go(f"fat:{cluster}"), put(following))]


def slack(s):
    v = s.volume()
    first, size = v.file(v.slot())
    length = up(size, v.cluster_size)
    last = v.cluster_lba(first + length - 1) * 512
    fat = s.number(v.fat * 512, 512)
    bad = next(cluster for cluster in count() if fat >> 12 * cluster & 0xFFF == 0xFF7)
    yield [say(-size % v.cluster_size)]
    yield [walk(["d", *"}" * (length - 1)], last)]
    yield [say(s.read(s.find(b"PIN ", last) + 4, 4).decode())]
    yield [say(s.read(v.cluster_lba(bad) * 512, 6).decode().lower())]
    yield [look("z"), say(s.read(s.next_written(0) * 512, 6).decode())]


def cross_link(s):
    v = s.volume(0)
    clusters = v.chain(v.file(v.slot())[0])
    names = [s.read(v.cluster_lba(cluster) * 512, 12) for cluster in clusters]
    good = names.count(names[0])
    lost = v.cluster_at(s.find(b"%s %08d" % (names[0], good * 512)))
    yield [look("}", "}", "{"), say(clusters[good - 1])]
    yield [say(f"{good * 512:08d}")]
    yield [say(lost)]
    yield [go(f"fat:{clusters[good - 1]}"), put(lost)]


def wiped_boot(s):
    start, sectors = s.entry(1)
    fat = s.find(b"\xf8\xff\xff", start * 512) // 512
    fat_sectors = s.find(b"\xf8\xff\xff", fat * 512 + 1) // 512 - fat
    root = fat + 2 * fat_sectors
    one_lba = s.next_written(root)
    two_lba = s.next_written(one_lba)
    one, two = (s.number(lba * 512 + 26, 2) for lba in (one_lba, two_lba))
    per_cluster = (two_lba - one_lba) // (two - one)
    root_entries = (one_lba - (one - 2) * per_cluster - root) * 16
    yield [say(sectors)]
    yield [look("/", "tab", *"F8FFFF", "enter", "enter"), say(fat - start)]
    yield [look("n"), say(fat_sectors)]
    yield [go(f"lba:{root}")]
    yield [look("z"), say(one)]
    yield [look("z"), say(per_cluster)]
    yield [say(root_entries)]
    found = {14: fat - start, 16: 2, 17: root_entries, 19: sectors, 21: "F8h", 22: fat_sectors}
    later = (move for at, value in found.items() for move in (walk(["down"], start * 512 + at), put(value)))
    yield [put(per_cluster), *later]


def lost_table(s):
    start = s.next_written(0)
    sectors = s.number(start * 512 + 19, 2)

    def add_logical(desk):
        scan = scan_disk(desk.document.disk)
        desk.document.apply(add_partition(desk.document.disk, scan, scan.volumes[1], is_chosen=True).edit)

    yield [look("z"), say(start)]
    yield [say(sectors)]
    yield [put("0Eh"), walk(["down"] * 2, 454), put(start), walk(["down"], 458), put(sectors)]
    yield [look("S"), Move(["down", "t", "escape"], add_logical)]


def exfat(s):
    stream = s.find("Notes".encode("utf-16-le")) - 2 - 32
    first = s.number(stream + 20, 4)
    last = first + up(s.number(stream + 24, 8), 4096) - 1
    yield [walk(["right", "down"], stream + 1)]
    yield [say(last)]
    yield [go(f"fat:{first}")]
    yield [say((last - 2) // 8)]
    yield [put("2030-01-01")]


def checksum(s):
    def turned(total):
        return total >> 1 | (total & 1) << 7

    def summed(data):
        return (turned(summed(data[:-1])) + data[-1]) % 256 if data else 0

    entry = s.volume(0).slot(2)
    yield [GO_ON]
    yield [say(f"{turned(s.number(entry, 1)):X}")]
    yield [say(f"0x{summed(s.read(entry, 2)):X}")]
    yield [overtype(f"{s.told('type (..) over', base=16):02X}")]
    yield [say(summed(s.read(entry, 11)))]
    yield [overtype(f"{summed(s.read(entry, 11)):02X}")]


def gpt(s):
    yield [say(s.read(450, 1).hex())]
    entry = s.number(512 + 72, 8) * 512 + (s.told(r"partition (\d)'s") - 1) * s.number(512 + 84, 4)
    yield [go(entry)]
    yield [say(s.number(entry + 40, 8) - s.number(entry + 32, 8) + 1)]
    yield [put("Photos")]
    yield [go(f"lba:{s.course.document.size // 512}-1")]


def formatted(s):
    v = s.volume()
    folder = s.find(b".   ", v.data * 512)
    first, size = v.file(folder + 64)
    last = first + up(size, v.cluster_size) - 1

    def put_back(desk):
        desk.document.apply(unformat(desk.document.disk, survey_disk(desk.document.disk)).edit)

    yield [GO_ON]
    yield [look("/", "tab", *"2E202020", "enter", "enter"), say(folder // 512)]
    yield [say(first)]
    yield [say(last)]
    yield [go(f"lba:{v.cluster_lba(last)}")]
    yield [look("r"), say(s.read(folder, 512).count(b"TXT"))]
    yield [look("ctrl+p", *"unformat", "enter"), Move(["y"], put_back)]


_ALL = (disk, mbr, extended, boot_sector, fat32, chain, fat12, entries, long_names, undelete, slack, cross_link)
_ALL += (wiped_boot, lost_table, exfat, checksum, gpt, formatted)
# In the order of their numbers, which never change.
SOLUTIONS = {solution.__name__.replace("_", "-"): solution for solution in _ALL}
