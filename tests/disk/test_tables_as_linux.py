"""Partition tables are valid, and numbered, as Linux has it. Where fatview lists more, it says so."""

import json
import struct
import zlib

import pytest

from fatview.tasks.check import check_disk
from tests.support.commands import fatview
from tests.support.disks import Image, gpt_disk, table
from tests.support.judges import output
from tests.tasks.layout_disks import errors, repaired, severities

SECTORS = 8192
LAST = SECTORS - 1
FIELDS = {
    "header_size": (12, "<I"),
    "this_lba": (24, "<Q"),
    "other_lba": (32, "<Q"),
    "first_usable_lba": (40, "<Q"),
    "last_usable_lba": (48, "<Q"),
    "entries_lba": (72, "<Q"),
    "entry_count": (80, "<I"),
    "entry_size": (84, "<I"),
}


def gpt():
    return gpt_disk(SECTORS, [(2048, 4095, "a")])


def resealed(image, lbas, **values):
    """With other values in these headers, and the CRCs that go with them."""
    for lba in lbas:
        header = bytearray(image.read(lba * 512, 512))
        for name, value in values.items():
            struct.pack_into(FIELDS[name][1], header, FIELDS[name][0], value)
        entries_lba, count, size = struct.unpack_from("<QII", header, 72)
        struct.pack_into("<I", header, 88, zlib.crc32(image.read(entries_lba * 512, count * size)))
        struct.pack_into("<I", header, 16, 0)
        struct.pack_into("<I", header, 16, zlib.crc32(header[: struct.unpack_from("<I", header, 12)[0]]))
        image.put(lba * 512, header)
    return image


def listed(image):
    return [(partition.id, partition.offset // 512) for partition in image.open().disk.partitions]


def skipped(image):
    return [finding.partition for finding in check_disk(image.open().disk) if finding.code == "linux-skips"]


def assert_sound_gpt(path):
    assert "No problems found" in output("sgdisk", "--verify", path)
    partitions = json.loads(output("sfdisk", "--json", path))["partitiontable"]["partitions"]
    assert [(partition["start"], partition["size"]) for partition in partitions] == [(2048, 2048)]
    assert fatview("check", path, "--json").rows == []


REFUSED_GPTS = {
    "the backup's header in front": ("gpt-value", lambda: gpt().put(512, gpt().read(LAST * 512))),
    "its own LBA wrong in both": ("gpt-value", lambda: resealed(gpt(), [1, LAST], this_lba=7)),
    "a short header": ("gpt-value", lambda: resealed(gpt(), [1, LAST], header_size=88)),
    "a long header": ("gpt-value", lambda: resealed(gpt(), [1], header_size=600)),
    "large entries": ("gpt-value", lambda: resealed(gpt(), [1, LAST], entry_size=256, entry_count=64)),
    "entries past the end": ("gpt-value", lambda: resealed(gpt(), [1], entries_lba=SECTORS)),
    "usable sectors backwards": ("gpt-value", lambda: resealed(gpt(), [1, LAST], last_usable_lba=20)),
    "no entries": ("gpt-entry-count", lambda: resealed(gpt(), [1], entry_count=0)),
    "a shrunk image": ("gpt-too-large", lambda: gpt().resized(5000 * 512)),
    "an unsigned guard": ("gpt-unprotected", lambda: gpt().put(510, bytes(2))),
    "a guard that starts late": ("gpt-unprotected", lambda: gpt().put(0, table((0xEE, 2, LAST - 1)))),
    "no primary header, and the backup's entries spoiled": (
        "gpt-header",
        lambda: gpt().put(512, bytes(512)).put((LAST - 32) * 512, bytes(512)),
    ),
}
ACCEPTED_GPTS = {
    "a guard of no length": lambda: gpt().put(0, table((0xEE, 1, 0))),
    "a guard in the last slot": lambda: gpt().put(0, table((0, 0, 0), (0, 0, 0), (0, 0, 0), (0xEE, 1, 2**32 - 1))),
    "a guard with a bad flag": lambda: gpt().put(446, b"\x12"),
    "a header of a whole sector": lambda: resealed(gpt(), [1, LAST], header_size=512),
    "a wrong LBA of the backup": lambda: resealed(gpt(), [1], other_lba=5000),
    "an image shrunk by a sector": lambda: gpt().resized(LAST * 512),
    "a grown image": lambda: gpt().resized(9000 * 512),
}


@pytest.mark.parametrize("name", REFUSED_GPTS)
def test_a_gpt_that_linux_refuses_is_an_error_and_is_repaired(tmp_path, name):
    code, make = REFUSED_GPTS[name]
    assert code in errors(make())
    assert_sound_gpt(repaired(make(), tmp_path))


@pytest.mark.parametrize("name", ACCEPTED_GPTS)
def test_a_gpt_that_linux_accepts_is_no_error(name):
    image = ACCEPTED_GPTS[name]()
    assert (listed(image), errors(image)) == ([("p1", 2048)], set())


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("a wrong LBA of the backup", ()),
        ("an image shrunk by a sector", ()),
        ("a grown image", ("--only", "gpt-too-small")),
    ],
)
def test_the_backup_is_brought_to_the_end_and_named(tmp_path, name, words):
    assert severities(ACCEPTED_GPTS[name]())
    assert_sound_gpt(repaired(ACCEPTED_GPTS[name](), tmp_path, *words))


def test_a_gpt_is_not_fitted_to_an_image_that_cuts_a_partition(tmp_path):
    image = gpt().resized(4000 * 512)
    assert skipped(image) == ["p1"]
    done = fatview("repair", image.save(tmp_path / "disk.img"))
    assert "Nothing would change" in done.text and "would lose p1" in done.text + done.errors


def test_an_image_that_ends_with_its_partition_gets_a_primary_alone(tmp_path):
    image = gpt().put(4095 * 512, b"last").resized(4096 * 512)
    after = Image.of(repaired(image, tmp_path).read_bytes())
    assert after.read(34 * 512) == image.read(34 * 512, (4096 - 34) * 512)
    assert severities(after) == {"gpt-header": "warning"}
    assert after.open().fields("gpt")["last_usable_lba"].value == 4095


def test_a_boot_loader_behind_the_header_survives_a_restored_primary(tmp_path):
    image = gpt()
    image.put(2016 * 512, image.read(2 * 512, 32 * 512)).put(2 * 512, b"loader" * 2000)
    sound = resealed(resealed(image, [1], entries_lba=2016), [1, LAST], first_usable_lba=2048).read()
    assert repaired(image.put(512, bytes(512)), tmp_path).read_bytes() == sound


def test_a_hybrid_keeps_its_entries_when_its_guard_is_mended(tmp_path):
    image = gpt().put(0, table((0xEE, 2, 2046), (0x0C, 2048, 2048)))
    assert severities(Image.of(repaired(image, tmp_path).read_bytes())) == {"hybrid-mbr": "note"}


def mbr(tables, unsigned=()):
    image = Image(SECTORS * 512)
    for lba, entries in tables.items():
        image.put(lba * 512, table(*entries)[: 510 if lba in unsigned else 512])
    return image


def empty_ebrs(count):
    tables = {100 + index: [(5, index + 1, 20)] for index in range(count)}
    return mbr({0: [(5, 100, 1000)], **tables, 100 + count: [(0x83, 10, 10)]})


TWO_EXTENDED = {100: [(0x83, 10, 20)], 600: [(0x83, 10, 20)]}
# The disk, what fatview lists, and which of those Linux does not.
MBRS = {
    "type 00": (lambda: mbr({0: [(0, 64, 100), (0x83, 200, 10)]}), [("p1", 64), ("p2", 200)], []),
    "type 00 alone": (lambda: mbr({0: [(0, 64, 100)]}), [("p1", 64)], []),
    "a type with no length": (lambda: mbr({0: [(0x83, 64, 0), (0x83, 200, 10)]}), [("p2", 200)], []),
    "a logical one of type 00": (
        lambda: mbr({0: [(5, 100, 400)], 100: [(0, 10, 20), (5, 200, 100)], 300: [(0x83, 10, 20)]}),
        [("p1", 100), ("p5", 110), ("p6", 310)],
        [],
    ),
    "a hidden extended one": (
        lambda: mbr({0: [(0x15, 100, 400), (5, 600, 300)], **TWO_EXTENDED}),
        [("p1", 100), ("p2", 600), ("p5", 610), ("p6", 110)],
        ["p6"],
    ),
    "an unsigned EBR": (
        lambda: mbr({0: [(5, 100, 400), (0x85, 600, 300)], **TWO_EXTENDED}, unsigned=[100]),
        [("p1", 100), ("p2", 600), ("p5", 610), ("p6", 110)],
        ["p6"],
    ),
    "junk in slot 3 that leaves its EBR's space": (
        lambda: mbr({0: [(5, 100, 900)], 100: [(5, 200, 100)], 300: [(0x83, 10, 20), (0, 0, 0), (0x83, 90, 20)]}),
        [("p1", 100), ("p5", 310)],
        [],
    ),
    "a volume in such a slot": (
        lambda: mbr({0: [(5, 100, 2000)], 100: [(5, 200, 100)], 300: [(0x83, 10, 20), (0, 0, 0), (1, 90, 720)]}).place(
            390 * 512, Image.volume(12)
        ),
        [("p1", 100), ("p5", 310), ("p6", 390)],
        ["p6"],
    ),
    "99 empty EBRs": (lambda: empty_ebrs(99), [("p1", 100), ("p5", 209)], []),
    "100 empty EBRs": (lambda: empty_ebrs(100), [("p1", 100), ("p5", 210)], ["p5"]),
}


@pytest.mark.parametrize("name", MBRS)
def test_partitions_have_the_numbers_that_linux_gives(name):
    make, partitions, unknown_to_linux = MBRS[name]
    assert (listed(make()), skipped(make())) == (partitions, unknown_to_linux)


def test_numbers_past_255_are_remarked_once():
    tables = {100 + 2 * index: [(0x83, 1, 1), (5, 2 * index + 2, 2)] for index in range(260)}
    assert skipped(mbr({0: [(5, 100, 1000)], **tables, 620: []})) == ["p256"]


def test_a_volume_of_type_00_opens_and_can_get_its_type(tmp_path):
    image = mbr({0: [(0, 64, 720)]}).place(64 * 512, Image.volume(12))
    assert image.open().volume_ids() == ["p1"]
    assert repaired(image, tmp_path, "--only", "partition-type").read_bytes()[:512] == table((1, 64, 720))


@pytest.mark.parametrize(("offset", "damage"), [(446, b"\x12"), (510, bytes(2))])
def test_an_mbr_that_linux_ignores_says_so(offset, damage):
    (finding,) = check_disk(mbr({0: [(0x83, 64, 100)]}).put(offset, damage).open().disk)
    assert "Linux ignores" in finding.message
