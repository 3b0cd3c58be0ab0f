"""Whose a cluster is when the FAT is wrong: for reading, for repairing, and for taking free space."""

import random
import struct

import pytest

from fatview.disk.claims import Strength
from fatview.disk.fat.claims.space import Space
from tests.support.commands import fatview
from tests.support.disks import Image, slot
from tests.support.judges import assert_sound, files_under, mkfs, mtools
from tests.support.used_volumes import PlainReader, usb_command

CLUSTER = 2048


class Card:
    """FAT16 by mkfs.fat and mtools, with clusters of four sectors."""

    def __init__(self, folder):
        self.folder = folder
        self.path = mkfs(folder / "disk.img", 16 << 10, "-F", 16, "-s", 4)
        self.layout = PlainReader(Image.of(self.peek(0, 512)))
        self.files = {}

    def peek(self, offset, size):
        with self.path.open("rb") as file:
            file.seek(offset)
            return file.read(size)

    def poke(self, offset, data):
        with self.path.open("r+b") as file:
            file.seek(offset)
            file.write(data)

    def poke_fats(self, cluster, *values):
        for fat in self.layout.fats:
            self.poke(fat + 2 * cluster, struct.pack(f"<{len(values)}H", *values))

    def put(self, folder="", **sizes):
        for name, size in sizes.items():
            self.files[f"{folder}/{name}".lstrip("/")] = data = random.Random(name).randbytes(size)
            (self.folder / name).write_bytes(data)
        mtools("mcopy", self.path, *(self.folder / name for name in sizes), f"::{folder}/")

    def delete(self, *names):
        mtools("mdel", self.path, *(f"::{name}" for name in names))
        for name in names:
            del self.files[name]

    def repair(self):
        done = fatview("repair", self.path, "--commit")
        assert_sound(self.path)
        return done

    def wrong_files(self):
        (out := self.folder / "by-mtools").mkdir()
        mtools("mcopy", self.path, "-s", "::/", out)
        found = files_under(out)
        return sorted(name for name, data in self.files.items() if found.get(name) != data)


@pytest.fixture
def card(tmp_path):
    return Card(tmp_path)


@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
def test_with_both_fats_wiped_everything_is_listed_and_extracted_with_its_doubt(card, tmp_path, filler):
    mtools("mmd", card.path, "::D")
    card.put(GAP=2 * CLUSTER, MID=3000)
    card.delete("GAP")
    card.put(PIECES=4 * CLUSTER - 7)
    card.put("D", **{f"F{number}": 2500 + number for number in range(100)})
    card.poke(card.layout.fats[0], filler * 2 * card.layout.fat_size)
    if filler == b"\0":
        assert len(fatview("ls", card.path, "-r", "--json").rows) == 103
        rows = fatview("extract", card.path, "/", tmp_path / "out", "--json", status=None).rows
        assert files_under(tmp_path / "out") == card.files
        assert all(row["problem"] for row in rows if row["kind"] == "file")
    assert "102 files will be readable again" in card.repair().text.splitlines()[0] and not card.wrong_files()


def test_a_file_takes_back_its_own_clusters_before_a_lost_chain_of_its_length(card):
    card.put(OWN=3 * CLUSTER, OTHER=3 * CLUSTER)
    card.poke(card.layout.root + 32, b"\xe5")
    card.poke_fats(2, 0, 0, 0)
    card.files["FOUND.000/FILE0000.CHK"] = card.files.pop("OTHER")
    card.repair()
    assert not card.wrong_files()


@pytest.mark.parametrize("copy", [0, 1])
def test_a_whole_fat_beats_garbage_of_the_right_length(card, copy):
    card.put(A=6 * CLUSTER, B=6 * CLUSTER)
    card.poke(card.layout.fats[copy] + 2 * 3, struct.pack("<H", 10))
    assert fatview("cat", card.path, "/A").data == card.files["A"]
    card.repair()
    assert not card.wrong_files()


def test_a_stale_fat_gives_way_to_the_entries(card):
    card.put(GAP=2 * CLUSTER, TMP=2 * CLUSTER)
    card.delete("GAP")
    card.put(OLD=4 * CLUSTER)
    card.delete("TMP")
    stale = card.peek(card.layout.fats[0], 2 * card.layout.fat_size)
    card.delete("OLD")
    card.put(A=4 * CLUSTER, B=2 * CLUSTER)
    card.poke(card.layout.fats[0], stale)
    card.repair()
    assert not card.wrong_files()


@pytest.mark.parametrize("junk", [bytes(512), b"\xff" * 512, random.Random(5).randbytes(512), usb_command(512), None])
def test_a_spoiled_first_sector_costs_only_the_entries_that_it_held(card, junk):
    mtools("mmd", card.path, "::D")
    card.put("D", **{f"F{number:02}": 300 + number for number in range(80)})
    start = card.layout.offset(2)
    # None: a card reader inserts its command, and pushes the directory's last sector into the first file.
    card.poke(start, junk or usb_command(5 * 512) + card.peek(start, CLUSTER))
    assert "directory-spoiled" in fatview("check", card.path, status=1).text
    done = card.repair()
    assert card.wrong_files() == [f"D/F{number:02}" for number in range(14 if junk else 1)]
    assert "14 files without a name" in done.text if junk else "pushed /D on by a sector" in done.errors


def test_new_data_goes_to_blank_clusters_then_over_leftovers_and_over_deleted_files_last(tmp_path):
    path = mkfs(tmp_path / "disk.img", 100, "-F", 12, "-s", 4)
    for name, clusters in (("DELETED", 10), ("LEFTOVER", 10), ("NEW", 1)):
        (tmp_path / name).write_bytes(name.encode().ljust(16) * (clusters * CLUSTER // 16))
    mtools("mcopy", path, tmp_path / "DELETED", tmp_path / "LEFTOVER", "::")
    mtools("mdel", path, "::DELETED", "::LEFTOVER")
    image = Image.of(path.read_bytes())
    image.put(image.at("root") + 32, bytes(32)).save(path)
    blank = image.open().disk.volume().clusters - 20
    told = []
    for number, clusters in enumerate((blank, 10, 1)):
        (tmp_path / "NEW").write_bytes(b"n" * clusters * CLUSTER)
        told.append(fatview("import", path, "/", tmp_path / "NEW", "--name", f"N{number}", "--commit").errors)
        assert (path.read_bytes().count(b"LEFTOVER  "), number < 2) in ((1280, True), (0, True), (0, False))
        assert (path.read_bytes().count(b"DELETED  ") == 1280) == (number < 2)
    assert not told[0] and "leftover data in 10 free clusters" in told[1] and "deleted /?ELETED" in told[2]


def test_each_cluster_has_the_strength_of_its_best_claim(card):
    card.put(SOUND=CLUSTER, BROKEN=2 * CLUSTER, LOST=CLUSTER)
    card.poke_fats(3, 0, 0)
    card.poke(card.layout.root + 64, b"\xe5")
    claims = Image.of(card.path.read_bytes()).open().disk.volume().claims()
    strengths = [claims.strength_at(cluster) for cluster in range(2, 7)]
    assert strengths == [Strength.SOUND, Strength.DISPUTED, Strength.DISPUTED, Strength.LOST, None]
    assert claims.claimant(4).path == "/BROKEN"


def test_far_more_faults_than_are_listed_take_a_few_steps(card):
    """Each of 1,500 entries shares a file's cluster and has an illegal name, and 1,500 chains are lost."""
    card.put(FILE=100)
    mtools("mmd", card.path, "::D")
    card.poke_fats(3, *range(4, 27), 0xFFFF)
    card.poke(card.layout.offset(3) + 64, b"".join(slot(b"A+%-9d" % number, 0x20, 2, 100) for number in range(1500)))
    card.poke_fats(27, *[0xFFF8] * 1500)
    card.poke(card.layout.offset(27), b"lost" * (1500 * CLUSTER // 4))
    card.files |= {f"D/A+{number}": card.files["FILE"] for number in range(1500)}
    card.files["FOUND.000/FILE1499.CHK"] = b"lost" * (CLUSTER // 4)
    assert card.repair().text.count("• repair") == 3 and not card.wrong_files()


def test_check_ends_with_what_happened_and_what_to_do(card):
    card.put(A=3 * CLUSTER, B=100)
    card.poke_fats(3, 0)
    text = fatview("check", card.path, status=1).text
    assert "lost power" in text and "lists 2 files; the place of 1 is in doubt" in text
    assert text.index("fatview extract") < text.index("fatview repair")


def test_the_preview_names_what_is_cut_and_what_is_left(card):
    card.put(A=3 * CLUSTER, B=100)
    card.poke(card.layout.root + 28, struct.pack("<I", 9 * CLUSTER))
    card.poke(card.layout.root + 32 + 24, b"\xff\xff")
    lines = fatview("repair", card.path).text.splitlines()
    assert lines[0] == "Cut short, as the rest cannot be found (1): /A."
    assert "  bad-date: fatview has no repair for it." in lines


@pytest.mark.parametrize(
    "ending",
    [
        "765643c4a2b4e67fabfda7a9378334",
        "760043c4a2b4e67f0000a7a9378334",
        # More data follows, and its first byte passes for an end mark.
        "760043c4a2b4e67f0000a7a937833411223344550066778899",
    ],
)
def test_a_files_bytes_are_not_taken_for_a_directorys_next_cluster(tmp_path, ending):
    card = Card(tmp_path)
    mtools("mmd", card.path, "::FULL")
    card.put("FULL", **{f"F{number}.BIN": 100 for number in range(CLUSTER // 32 - 2)})
    card.files["TAIL.BIN"] = bytes([7]) * CLUSTER + b"LOOKSLIKEIT\0" + bytes.fromhex(ending)
    (tmp_path / "TAIL.BIN").write_bytes(card.files["TAIL.BIN"])
    mtools("mcopy", card.path, tmp_path / "TAIL.BIN", "::")
    card.poke_fats(2, *[0] * 200)
    card.repair()
    assert card.wrong_files() == []
    assert b"LOOKSLIK" not in fatview("ls", card.path, "-r").text.encode()


def test_a_broken_chain_is_not_blamed_on_the_directorys_dots_or_names(tmp_path):
    card = Card(tmp_path)
    mtools("mmd", card.path, "::D")
    card.put("D", **{f"Longer file name {number}": 100 for number in range(30)})
    card.poke_fats(2, *[0] * 200)
    assert {row["code"] for row in fatview("check", card.path, "--json", status=None).rows} == {"chain-free-cluster"}


def test_many_sizes_of_junk_do_not_have_every_file_tried_in_every_hole(card, monkeypatch):
    card.put(**{f"F{number}": 3000 for number in range(400)})
    card.delete(*(f"F{number}" for number in range(0, 400, 2)))
    for row in fatview("ls", card.path, "--json").rows:
        card.poke(row["entry_offset"] + 28, struct.pack("<I", 15 << 20))
    walks = []
    walk = Space.walk
    monkeypatch.setattr(Space, "walk", lambda *arguments: walks.append(1) or walk(*arguments))
    monkeypatch.setattr("fatview.disk.fat.claims.files._LEAST_HOLE_STEPS", 1000)
    assert "the place of 200 is in doubt" in fatview("check", card.path, status=1).text
    # Without a limit, there are about 200 files × 44 layouts × 100 holes.
    assert len(walks) < 20_000
