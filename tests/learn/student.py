"""A student who solves each exercise from task.md and the bytes of disk.img, with nothing of fatview's."""

import re
import struct
from itertools import pairwise

SECTOR = 512
CODE = re.compile(rb"[A-Z0-9]{8}")


def number(data, offset, size):
    return int.from_bytes(data[offset : offset + size], "little")


def table_entry(data, lba, index):
    """Its type, start and length."""
    return struct.unpack_from("<4xB3xII", data, lba * SECTOR + 446 + 16 * index)


class Fat:
    """The volume in the first partition."""

    def __init__(self, data):
        self.data = data
        self.start = table_entry(data, 0, 0)[1]
        boot = self.start * SECTOR
        self.per_cluster, reserved, copies, root_entries = struct.unpack_from("<BHBH", data, boot + 13)
        fat_sectors = number(data, boot + 22, 2) or number(data, boot + 36, 4)
        sectors = number(data, boot + 19, 2) or number(data, boot + 32, 4)
        self.fat_lbas = [self.start + reserved + copy * fat_sectors for copy in range(copies)]
        self.root_lba = self.fat_lbas[-1] + fat_sectors
        self.data_lba = self.root_lba + root_entries // 16
        self.clusters = (self.start + sectors - self.data_lba) // self.per_cluster
        self.bits = 12 if self.clusters < 4085 else 16 if self.clusters < 65525 else 32
        self.mask = (1 << self.bits) - 1
        self.cluster_size = self.per_cluster * SECTOR

    def offset(self, cluster):
        return self.data_lba * SECTOR + (cluster - 2) * self.cluster_size

    def next(self, cluster):
        position, shift = divmod(cluster * self.bits, 8)
        return number(self.data, self.fat_lbas[0] * SECTOR + position, 4) >> shift & self.mask

    def link(self, chain, copies=2):
        for cluster, value in pairwise([*chain, self.mask - 7]):
            position, shift = divmod(cluster * self.bits, 8)
            for lba in self.fat_lbas[:copies]:
                offset = lba * SECTOR + position
                word = number(self.data, offset, 2) & ~(self.mask << shift) | value << shift
                struct.pack_into("<H", self.data, offset, word)

    def chain(self, entry):
        chain = []
        cluster = number(self.data, entry + 26, 2)
        while 2 <= cluster < self.clusters + 2 and cluster not in chain:
            chain.append(cluster)
            cluster = self.next(cluster)
        return chain

    def size(self, entry):
        return number(self.data, entry + 28, 4)

    def files(self, directory=None, folder=""):
        """Each entry's offset by its path. A deleted one's name begins with ?."""
        start = self.offset(directory) if directory else self.root_lba * SECTOR
        files = {}
        for entry in range(start, start + SECTOR, 32):
            slot = bytes(self.data[entry : entry + 12]).replace(b"\xe5", b"?").decode()
            path = f"{folder}/{slot[:8].strip()}.{slot[8:11].strip()}".rstrip(".")
            if slot[11] == "\x10" and slot[0] != ".":
                files |= self.files(number(self.data, entry + 26, 2), path)
            elif slot[11] == "\x20":
                files[path] = entry
        return files

    def chain_by_content(self, path):
        name = path.rpartition("/")[2].encode().ljust(12)
        starts = {self.offset(cluster): cluster for cluster in range(2, self.clusters + 2)}
        found = [
            (self.data[at + 13 : at + 21], cluster) for at, cluster in starts.items() if self.data.startswith(name, at)
        ]
        return [cluster for _, cluster in sorted(found)]

    def undelete(self, path, copies=2):
        folder, _, name = path.rpartition("/")
        self.data[self.files()[f"{folder}/?{name[1:]}"]] = ord(name[0])
        self.link(self.chain_by_content(path), copies)


def asked(task, pattern):
    return int(re.search(pattern, task)[1])


def paths_in(task):
    return list(dict.fromkeys(re.findall(r"`(/\S+)`", task)))


def partitions(data, task):
    index = asked(task, r"bytes of entry (\d)") - 1
    _, start, sectors = table_entry(data, 0, index)
    extended = next(index for index in range(4) if table_entry(data, 0, index)[0] == 0x0F)
    head, sector, cylinder = data[446 + 16 * extended + 5 :][:3]
    first_ebr = ebr = table_entry(data, 0, extended)[1]
    for _ in range(2):
        ebr = first_ebr + table_entry(data, ebr, 1)[1]
    return {
        "start_bytes": struct.pack("<I", start).hex(" "),
        "last_lba": start + sectors - 1,
        "size": sectors * SECTOR,
        "gap": start - sum(table_entry(data, 0, index - 1)[1:]),
        "chs": f"({cylinder + (sector >> 6) * 256}*255+{head})*63+{sector & 63}-1",
        "third_ebr": ebr,
        "third_logical": ebr + table_entry(data, ebr, 0)[1],
    }


def layout(data, task):
    fat = Fat(data)
    cluster = asked(task, r"does cluster (\d+) begin")
    return {
        "second_fat": fat.fat_lbas[1],
        "data_area": fat.data_lba,
        "clusters": fat.clusters,
        "cluster_lba": fat.offset(cluster) // SECTOR,
        "which_cluster": (asked(task, r"holds LBA (\d+)") - fat.data_lba) // fat.per_cluster + 2,
        "fat_entry": fat.fat_lbas[0] * SECTOR + cluster * fat.bits // 8,
    }


def chain(data, task):
    fat = Fat(data)
    entry = fat.files()[paths_in(task)[0]]
    clusters = fat.chain(entry)
    index, skip = divmod(asked(task, r"holds byte (\d+)"), fat.cluster_size)
    offset = fat.offset(clusters[index]) + skip
    return {
        "chain": clusters,
        "cluster": clusters[index],
        "offset": offset,
        "bytes": data[offset : offset + 4].hex(" "),
        "slack": -fat.size(entry) % fat.cluster_size,
    }


def undelete(data, task):
    fat = Fat(data)
    whole, broken = paths_in(task)
    fat.undelete(whole)
    fat.undelete(broken)
    return {"chain": fat.chain_by_content(broken)}


def hidden(data, task):
    fat = Fat(data)
    live = [entry for path, entry in fat.files().items() if "?" not in path]
    (deleted,) = set(fat.files().values()) - set(live)
    ends = [(fat.offset(fat.chain(entry)[-1]), fat.size(entry) % fat.cluster_size) for entry in live]
    (bad,) = (cluster for cluster in range(2, fat.clusters + 2) if fat.next(cluster) == fat.mask - 8)
    places = {
        "before_partition": data[SECTOR : fat.start * SECTOR],
        "reserved": data[(fat.start + 1) * SECTOR : fat.fat_lbas[0] * SECTOR],
        "slack": b"".join(data[last + used : last + fat.cluster_size] for last, used in ends),
        "bad_cluster": data[fat.offset(bad) : fat.offset(bad + 1)],
        "deleted": data[fat.offset(fat.chain(deleted)[0]) :][: fat.size(deleted)],
    }
    return {name: CODE.search(place)[0].decode() for name, place in places.items()}


def mend_boot_sector(data):
    def lbas_with(mark, position=0):
        return [lba for lba in range(len(data) // SECTOR) if data.startswith(mark, lba * SECTOR + position)]

    (start,) = lbas_with(b"MSWIN", 3)
    first_fat, second_fat = lbas_with(b"\xf8\xff\xff")[:2]
    fat_sectors = second_fat - first_fat
    # A directory's first entry names its own cluster, and the first directory has cluster 2.
    data_lba, other_lba = lbas_with(b".          \x10")[0], lbas_with(b"Every line")[0]
    readme_cluster = number(data, data.index(b"README  TXT") + 26, 2)
    per_cluster = (other_lba - data_lba) // (readme_cluster - 2)
    root_entries = (data_lba - second_fat - fat_sectors) * 16
    struct.pack_into("<I", data, 446 + 8, start)
    struct.pack_into("<BHBH", data, start * SECTOR + 13, per_cluster, first_fat - start, 2, root_entries)
    struct.pack_into("<H", data, start * SECTOR + 22, fat_sectors)


def mend_chains(fat):
    """Returns each wrong chain and the right one, by path."""
    chains = {path: (fat.chain(entry), fat.chain_by_content(path)) for path, entry in fat.files().items()}
    wrong = {path: pair for path, pair in chains.items() if pair[0] != pair[1] and path != "/README.TXT"}
    for path, (_, right) in wrong.items():
        struct.pack_into("<H", fat.data, fat.files()[path] + 26, right[0])
        fat.link(right)
    return wrong


def fault(data, task):
    mend_boot_sector(data)
    ((wrong, right),) = mend_chains(Fat(data)).values()
    return {"lost_cluster": next(cluster for cluster in right if cluster not in wrong)}


def crossed(data, task):
    wrong, right = mend_chains(Fat(data))[paths_in(task)[0]]
    return {"strays": [cluster for cluster in wrong if cluster not in right]}


SOLVERS = {solver.__name__: solver for solver in (partitions, layout, chain, undelete, hidden, fault, crossed)}


def read_handout(folder):
    return bytearray((folder / "disk.img").read_bytes()), " ".join((folder / "task.md").read_text("utf-8").split())


def write_answers(folder, answers):
    text = (folder / "answers.toml").read_text("utf-8")
    for name, answer in answers.items():
        text = re.sub(f'(?m)^{name} = ".*"$', f'{name} = "{answer}"', text)
    (folder / "answers.toml").write_text(text, "utf-8")


def solve(name, folder):
    data, task = read_handout(folder)
    before = bytes(data)
    answers = SOLVERS[name](data, task)
    write_answers(folder, answers)
    if data != before:
        (folder / "disk.img").write_bytes(data)
    return answers
