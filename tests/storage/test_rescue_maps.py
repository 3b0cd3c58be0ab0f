import random
from itertools import pairwise

import pytest

from fatview import FatviewError, InputError, open_disk
from fatview.storage.device import MemoryDevice
from fatview.storage.mapped_device import MappedDevice
from fatview.storage.rescue_map import UNREAD, RescueMap, Status, read_map
from fatview.storage.snapshot import Snapshot
from tests.support.commands import fatview, refusal
from tests.support.disks import FILES, Image
from tests.support.faults import FailingMedium
from tests.support.judges import run
from tests.support.pilot import editing

MAP = "# Karte ü\n0x400 ? 1\n0 0x200 + # good\n512\t01000  -\n0X400 0x200 *\n0x600 0x200 +\n"


def map_text(size, *unread):
    """All finished but for these (start, end), which are in order."""
    edges = [0, *(edge for pair in unread for edge in pair), size]
    blocks = [f"{edges[at]} {edges[at + 1] - edges[at]} {'+-'[at % 2]}" for at in range(len(edges) - 1)]
    return "\n".join(["0 + 1", *blocks, ""])


@pytest.fixture
def card(tmp_path):
    """An image whose A.TXT lacks its second sector, with its map beside it."""
    image = Image.volume(16)
    first_cluster = next(entry.first_cluster for entry in image.open().entries() if entry.name == "A.TXT")
    offset = image.at(f"cluster:{first_cluster + 1}")
    path = image.put(offset, bytes(512)).save(tmp_path / "card.img")
    (tmp_path / "card.img.map").write_text(map_text(image.device.size, (offset, offset + 512)))
    return path, tmp_path / "card.img.map", offset


def test_marks_agree_with_a_status_for_each_byte():
    dice = random.Random(1)
    rescue_map = RescueMap()
    statuses = [Status.UNTRIED] * 60
    for _ in range(2000):
        start, end = sorted(dice.choices(range(61), k=2))
        status = dice.choice(list(Status))
        rescue_map.mark(start, end, status)
        statuses[start:end] = [status] * (end - start)
        blocks = list(rescue_map.blocks(60))
        assert [status for start, end, status in blocks for _ in range(start, end)] == statuses
        assert all(one[2] != other[2] for one, other in pairwise(blocks))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_map_reads_alike_however_it_was_saved(tmp_path, encoding, line_end):
    (tmp_path / "map").write_bytes(MAP.replace("\n", line_end).encode(encoding))
    assert read_map(str(tmp_path / "map")).ranges(UNREAD, 0x900) == [(0x200, 0x400), (0x400, 0x600), (0x800, 0x900)]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0x400 ? 1\n", "", "line 2: a ddrescue map begins with a status line"),
        ("512\t", "513\t", "line 4: the block at 0x201 leaves a gap"),
        ("0X400", "0x3FF", "line 5: the block at 0x3FF overlaps"),
        ("01000", "08", "line 4: '08' is not a number"),
        ("01000", "-512", "line 4: '-512' is not a number"),
        ("01000", "9" * 5000, "line 4: '9999"),
        ("*", "x", "line 5: a block's status is one of"),
        (" *", "", "line 5: a block is a position, a size and a status"),
        (MAP, "0 + 1\n", "lists no blocks"),
        (MAP, "\0" * 100, "is not a ddrescue map"),
    ],
)
def test_a_fault_in_a_map_is_named_with_its_line(card, old, new, words):
    path, map_path, _ = card
    map_path.write_text(MAP.replace(old, new), encoding="utf-8")
    assert words in refusal("ls", path, "--map", map_path)
    assert words in fatview("ls", path).errors


def test_unread_sectors_of_ddrescue_are_missing_and_never_zeros(tmp_path):
    data = random.Random(2).randbytes(1 << 20)
    bad = [(0x1000, 0x1200), (0x20000, 0x48000)]
    (tmp_path / "source").write_bytes(data)
    (tmp_path / "faults").write_text(map_text(len(data), *bad))
    run("ddrescue", "-q", "-H", *(tmp_path / name for name in ("faults", "source", "copy", "map")))
    with open_disk(tmp_path / "copy", map=tmp_path / "map") as disk:
        assert disk.device.missing_ranges(0, disk.size) == bad
        assert disk.device.missing_ranges(0x1100, 0x20000) == [(0x1100, 0x1200)]
        assert disk.read(0xF00, 0x1000) == data[0xF00:0x1000] and disk.read(0x11FF, 2) == b""
        good = [(0, 0x1000), (0x1200, 0x20000), (0x48000, len(data))]
        assert list(disk.disk.snapshot.read_around(0, disk.size)) == [(start, data[start:end]) for start, end in good]
        assert disk.disk.snapshot.data_ranges(0, disk.size) == [(0, disk.size)]


def test_a_large_unread_area_is_stepped_over_at_once():
    medium = FailingMedium(bytes(1 << 20))
    rescue_map = RescueMap()
    rescue_map.mark(0, 700, Status.FINISHED)
    rescue_map.mark(medium.size - 8192, medium.size, Status.FINISHED)
    device = MappedDevice(medium, rescue_map, "map")
    offsets = []
    device.read = lambda offset, size: offsets.append(offset) or MappedDevice.read(device, offset, size)
    pieces = [(offset, len(data)) for offset, data in Snapshot(device).read_around(0, medium.size)]
    assert pieces == [(0, 512), (medium.size - 8192, 8192)] and len(offsets) < 5


def test_an_unread_hole_may_have_held_data():
    rescue_map = RescueMap()
    rescue_map.mark(0, 4096, Status.FINISHED)
    assert Snapshot(MappedDevice(MemoryDevice(8192), rescue_map, "map")).data_ranges(0, 8192) == [(4096, 8192)]


def test_unread_fats_are_stepped_over_to_the_first_entry_that_is_there(tmp_path):
    image = Image.volume(32)
    first, second = image.at("fat1:0"), image.at("fat2:0")
    unread = [(first + 512, first + 200 * 512), (second + 512, second + 100 * 512)]
    (tmp_path / "map").write_text(map_text(image.device.size, *unread))
    with open_disk(image.save(tmp_path / "card.img"), map=tmp_path / "map") as disk:
        assert disk.disk.volume().fat.next_readable(128) == 100 * 128


def test_a_file_ends_at_an_unread_sector(card, tmp_path):
    path, map_path, _ = card
    done = fatview("--map", map_path, "extract", path, "/", tmp_path / "out", status=2)
    assert "is unreadable" in done.text + done.errors and "never read" not in done.errors
    assert (tmp_path / "out" / "A.TXT.partial").read_bytes() == FILES["/A.TXT"][:512]
    assert (tmp_path / "out" / "A long name.txt").read_bytes() == FILES["/A long name.txt"]
    with open_disk(path, map=map_path) as disk, pytest.raises(FatviewError, match="only 512 of"):
        disk.read_file("/A.TXT")


def test_a_map_beside_the_image_is_mentioned_if_anything_is_unread(card, tmp_path):
    path, map_path, _ = card
    assert f"512 B of this image was never read, and shows as zeros unless you give --map {map_path}" in (
        fatview("ls", path).errors
    )
    assert f"--source-map {map_path}" in fatview("save-raw", path, tmp_path / "copy.img").errors
    map_path.write_text(map_text(path.stat().st_size))
    assert fatview("ls", path).errors == ""


def test_a_map_of_another_size_is_remarked_on(card):
    path, map_path, _ = card
    size = path.stat().st_size
    map_path.write_text(map_text(size - 512))
    assert "the rest count as missing" in fatview("ls", path, "--map", map_path).errors
    map_path.write_text(map_text(size + 512))
    assert "or the map is another's" in fatview("ls", path, "--map", map_path).errors


def test_only_sectors_that_were_read_can_be_edited_and_a_reload_follows_the_map(card):
    path, map_path, offset = card
    with open_disk(path, map=map_path) as disk:
        with pytest.raises(InputError, match="unreadable"):
            disk.write(offset - 1, b"xy")
        disk.write(offset - 1, b"x")
        disk.commit()
        assert path.read_bytes()[offset - 1 : offset + 1] == b"x\0"
        disk.revert()
        disk.reload()
        assert disk.read(offset - 1, 2) == FILES["/A.TXT"][511:512]
        map_path.write_text(map_text(disk.size))
        disk.reload()
        assert disk.read(offset, 2) == bytes(2)


async def test_the_editor_shows_unread_bytes_as_unknown_and_mentions_an_unused_map(card):
    path, map_path, offset = card
    async with editing(path, offset, map=map_path) as ui:
        assert "?? ?? ??" in ui.text("hex") and "never read" not in ui.words()
    async with editing(path, offset) as ui:
        assert "never read" in ui.words()


def test_an_unread_directory_is_not_taken_for_an_empty_one(tmp_path):
    image = Image.volume(16)
    root = image.at("root")
    (tmp_path / "map").write_text(map_text(image.device.size, (image.at("fat1:0"), root + 4096)))
    path = image.save(tmp_path / "card.img")
    changes = fatview("diff", path, path, "--other-map", tmp_path / "map", "--json", status=1).rows
    changes += fatview("diff", path, path, "--map", tmp_path / "map", "--json", status=1).rows
    assert not {change["kind"] for change in changes} & {"deleted", "created"}
    assert (
        "unreadable" in fatview("diff", path, path, "--map", tmp_path / "map", "--other-map", tmp_path / "map").errors
    )
    codes = {finding["code"] for finding in fatview("check", path, "--map", tmp_path / "map", "--json", status=1).rows}
    assert "directory-unread" in codes and not codes & {"label-differs", "geometry-doubtful"}
