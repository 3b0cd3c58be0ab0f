"""Kinds of damage, each with the finding that it must cause. They work on any volume that holds FILES."""

from typing import NamedTuple

from fatview.structures.directory import long_name_slots
from tests.support.disks import slot

A, LONG, INNER = "/A.TXT", "/A long name.txt", "/SUB/INNER.BIN"


class Damage(NamedTuple):
    code: str
    apply: object
    # The files whose content may differ after the repair.
    loses: tuple = ()


def cluster(image, path, index=0):
    return image.open().lookup.locate(image.at(path)).chain.cluster_at(index)


def link(path, index, target, raw=False, copy=""):
    def apply(image):
        value = cluster(image, *target) if isinstance(target, tuple) else target
        image.set(f"fat{copy}:{cluster(image, path, index)}", raw=raw, next=value)

    return apply


def fields(location, raw=False, **values):
    return lambda image: image.set(location, raw=raw, **values)


def both(*steps):
    return lambda image: [step(image) for step in steps]


def in_sub(position, data):
    return lambda image: image.put(image.at(f"cluster:{cluster(image, '/SUB')}") + position, data)


def before(path, distance, data):
    return lambda image: image.put(image.at(path) - distance, data)


def point(path, at):
    return lambda image: image.set(path, first_cluster=cluster(image, at))


def wipe_fat(copy, filler):
    return lambda image: image.put(image.at(f"fat{copy}:0"), filler * 512)


def differ_in_two_places(image):
    second, third = cluster(image, A, 1), cluster(image, A, 2)
    image.set(f"fat1:{second}", raw=True, next=99).set(f"fat2:{third}", raw=True, next="free")


def loop_to_ancestor(image):
    in_sub(96, slot(b"AGAIN      ", 0x10, cluster(image, "/SUB")))(image)


def lose_dots(image):
    inner = image.read(image.at(INNER), 32)
    in_sub(0, inner + bytes(64))(image)


DAMAGE = {
    "FAT 1 has a wrong link": Damage("fat-differs", link(A, 1, "end", raw=True, copy=1)),
    "FAT 2 has a wrong link": Damage("fat-differs", link(A, 1, (LONG, 1), raw=True, copy=2)),
    "FAT 1 is zeroed": Damage("fat-differs", wipe_fat(1, b"\0")),
    "FAT 1 is erased": Damage("fat-differs", wipe_fat(1, b"\xff")),
    "FAT 2 is junk": Damage("fat-differs", wipe_fat(2, b"\x5a")),
    "each FAT is wrong elsewhere": Damage("fat-differs", differ_in_two_places),
    "a loop at the end": Damage("chain-loop", link(A, 3, (A, 1))),
    "a loop in the middle": Damage("chain-loop", link(A, 1, (A, 0))),
    "a directory's chain loops": Damage("chain-loop", link("/SUB", 0, ("/SUB", 0))),
    "a cross-link in the middle": Damage("cross-link", link(A, 0, (LONG, 1))),
    "a cross-link at the end": Damage("cross-link", link(A, 3, (LONG, 0))),
    "a cross-link into a directory": Damage("cross-link", link(A, 1, ("/SUB", 0))),
    "two entries for one chain": Damage(
        "cross-link", lambda image: in_sub(96, slot(b"TWIN       ", 0x20, cluster(image, A), 1800))(image)
    ),
    "a cross-link to another's last cluster": Damage("cross-link", link(A, 2, (LONG, 2))),
    "a directory that runs on into a file": Damage("cross-link", link("/SUB", 0, (A, 1))),
    "a first cluster in free space": Damage("chain-free-cluster", fields(A, first_cluster=500)),
    "a directory that begins in free space": Damage("chain-free-cluster", fields("/SUB", first_cluster=500)),
    "a directory marked as a file": Damage("size-mismatch", fields("/SUB", attributes="none")),
    "a directory marked as a label": Damage("stray-label", fields("/SUB", attributes="directory,label")),
    "no name at all": Damage("name-flag", before(A, -12, b"\x20")),
    "a wrong first cluster": Damage("cross-link", point(INNER, LONG)),
    "out of range": Damage("chain-out-of-range", link(A, 1, 1)),
    "a first cluster out of range": Damage("chain-out-of-range", fields(A, first_cluster=1)),
    "a free cluster in a chain": Damage("chain-free-cluster", link(A, 2, "free")),
    "a free first cluster": Damage("chain-free-cluster", link(A, 0, "free")),
    "a directory's cluster is free": Damage("chain-free-cluster", link("/SUB", 0, "free")),
    "a bad cluster in a chain": Damage("chain-bad-cluster", link(A, 2, "bad"), (A,)),
    "a chain cut short": Damage("size-mismatch", link(A, 1, "end")),
    "a size too small": Damage("size-mismatch", fields(A, size=600), (A,)),
    "a size too large": Damage("size-mismatch", fields(A, size=60_000), (A,)),
    "a size of zero": Damage("size-mismatch", fields(A, size=0), (A,)),
    "a lost file": Damage("lost-chain", before(A, 0, b"\xe5"), (A,)),
    "a lost directory": Damage("lost-chain", before("/SUB", 0, b"\xe5"), (INNER,)),
    "a lost ring": Damage("lost-chain", both(fields("fat:90", next=91), fields("fat:91", next=90))),
    "a bad name": Damage("bad-name", fields(LONG, name="A*B?.TXT")),
    "a duplicate name": Damage("duplicate-name", fields(LONG, name="A.TXT")),
    "a wrong '.'": Damage("dot-entry", in_sub(26, b"\x63")),
    "a wrong '..'": Damage("dot-entry", in_sub(58, b"\x63")),
    "a mangled '.'": Damage("dot-entry", in_sub(0, b"X")),
    "no dots at all": Damage("dot-entry", lose_dots),
    "a stray '.'": Damage("stray-dot", in_sub(96, slot(b".          ", 0x10, 5))),
    "a directory loop": Damage("directory-loop", loop_to_ancestor),
    "a directory that points at a file": Damage("not-a-directory", point("/SUB", A)),
    "a directory with no cluster": Damage("not-a-directory", fields("/SUB", first_cluster=0)),
    "a file marked as a directory": Damage("not-a-directory", fields(A, attributes="directory")),
    "a directory with a size": Damage("directory-size", fields("/SUB", size=512)),
    "a wrong checksum": Damage("orphan-long-name", fields(LONG, raw=True, name="OTHER.TXT")),
    "half a long name": Damage("orphan-long-name", in_sub(96, long_name_slots("x" * 20, b"GONE       ")[0])),
    "an unclean long name": Damage("long-name-field", before(LONG, 6, b"\x07")),
    "an erased directory sector": Damage("directory-spoiled", in_sub(96, b"\xff" * 416)),
    "an illegal long name": Damage("bad-name", before(LONG, 29, b"*"), (LONG,)),
    "a stray end mark": Damage("past-end", before(A, 0, b"\0"), (A,)),
    "a file marked as a label": Damage("stray-label", fields(INNER, attributes="label")),
    "labels that differ": Damage("label-differs", lambda image: image.put(image.at("root"), b"OTHER")),
    "no label in the root": Damage("label-differs", lambda image: image.put(image.at("root"), b"\xe5")),
    "a bad label": Damage("bad-label", lambda image: image.put(image.at("root"), b"A*")),
    "the dirty flag": Damage("dirty", fields("boot", raw=True, state="dirty")),
    "a wrong media entry": Damage(
        "fat-media", lambda image: [image.put(image.at(f"fat{copy}:0"), b"\xf9") for copy in (1, 2)]
    ),
    "no cluster size": Damage("bpb-value", fields("boot", sectors_per_cluster=0)),
    "a wrong cluster size": Damage("bpb-value", fields("boot", sectors_per_cluster=2)),
    "a wrong sector size": Damage("bpb-value", fields("boot", bytes_per_sector=1024)),
    "wrong reserved sectors": Damage("bpb-value", fields("boot", reserved_sectors=9)),
    "a wrong FAT count": Damage("bpb-value", fields("boot", fat_count=1)),
    "no boot sector at all": Damage(
        "boot-missing",
        lambda image: (
            image.put(0, bytes(512)).put(3072, bytes(512)) if image.device.size > 3e7 else image.put(0, bytes(512))
        ),
    ),
}
FAT16_ONLY = {
    "a wrong root size": Damage("bpb-value", fields("boot", root_entries=256)),
    "a wrong FAT size": Damage("bpb-value", fields("boot", sectors_per_fat_16=20)),
    "no sector total": Damage("size-guessed", fields("boot", total_sectors_16=0)),
    "FAT entry 1 is dirty": Damage("dirty", fields("fat:1", clean="no")),
}
FAT32_ONLY = {
    "a wrong root cluster": Damage("bpb-value", fields("boot", root_cluster=4)),
    "a wrong FAT size": Damage("bpb-value", fields("boot", sectors_per_fat_32=600)),
    "a wiped boot sector": Damage("boot-from-backup", lambda image: image.put(0, bytes(1024))),
    "a wiped backup": Damage("backup-differs", lambda image: image.put(3072, bytes(512))),
    "a wrong free count": Damage("free-count", fields("fsinfo", free_clusters=5)),
    "a wiped FSInfo": Damage("fsinfo-signature", lambda image: image.put(512, bytes(512))),
    "the root's cluster is free": Damage("chain-free-cluster", fields("fat:2", next="free")),
    "top bits that differ": Damage("fat-differs", fields("fat2:4", raw=True, reserved=5)),
}
