"""exFAT's claims and remedies, judged by the files' bytes, by a reader of the tests' own, and by fsck.exfat."""

import random
import struct

import pytest

from fatview.tasks.check import check_disk
from fatview.tasks.repair import gate, repair
from tests.disk.exfat_card import BAD, JPEG, SLOT, Card, Reader, summed, used_card
from tests.disk.exfat_damage import ACCIDENTS, FILLS, flip, shift
from tests.support.commands import fatview, refusal
from tests.support.disks import Image, contents
from tests.support.judges import output, rounds

# Cluster size and sector size.
SHAPES = [(1024, 512), (512, 512), (4096, 512), (4096, 4096)]


def opened(card):
    return Image.of(bytes(card.image)).open()


def found(card):
    return {finding.code: finding.severity for finding in check_disk(opened(card).disk)}


def assert_clean(path):
    said = output("fsck.exfat", "-n", path)
    assert "clean" in said and "ERROR" not in said, said


@pytest.fixture
def repaired(tmp_path):
    """Repairs a card in place, demands that both checks then find nothing, and gives its files."""

    def run(card):
        plan = repair(opened(card).disk)
        assert plan.left == [], plan.reasons()
        card.image[:] = plan.disk.snapshot.read(0, len(card.image))
        assert_clean(card.save(tmp_path / "repaired.img"))
        return Reader(bytes(card.image)).files()

    return run


def data_of(seed, size):
    return random.Random(seed).randbytes(size)


def photos(count=12, **shape):
    card = Card(**{"cluster_size": 4096} | shape)
    card.add("/DCIM")
    card.add("/DCIM/Day 1")
    card.add("/DCIM/Day 1/Inner.txt", data_of("inner", 5000))
    for number in range(count):
        card.add(f"/DCIM/IMG_{number:04}.JPG", JPEG + data_of(number, 6000 + 700 * number))
    return card


def not_given_back(originals, files):
    """A file without its entry comes back with its last cluster whole."""
    by_start = {data[:64]: data for data in files.values()}
    return [path for path, data in originals.items() if not by_start.get(data[:64], b"").startswith(data)]


def is_marked(card, cluster):
    byte, bit = divmod(cluster - 2, 8)
    return bool(card.image[card.heap + byte] >> bit & 1)


# The two promises


def harm_done(card):
    """The files that read right before a repair and not after it, and those whose clusters it wrote to."""
    before = bytes(card.image)
    plan = repair(opened(card).disk)
    after = plan.disk.snapshot.read(0, len(before))
    old, new = Reader(before).files(), Reader(after).files()
    broken = [path for path, data in card.files.items() if old.get(path) == data != new.get(path)]
    spans = {
        path: [slice(card.at(cluster), card.at(cluster + 1)) for cluster in card.nodes[path].clusters]
        for path in card.files
    }
    overwritten = [path for path in spans if any(before[span] != after[span] for span in spans[path])]
    return broken + overwritten, plan, after


@pytest.mark.parametrize("accident", ACCIDENTS)
def test_one_accident_is_repaired_without_harm_even_with_no_gate(accident, monkeypatch, tmp_path):
    monkeypatch.setattr(gate, "judge", lambda *disks, **traits: None)
    for number in range(rounds(2)):
        rng = random.Random(f"{accident} {number}")
        card = used_card(number, *rng.choice(SHAPES))
        ACCIDENTS[accident](card, rng)
        harmed, plan, after = harm_done(card)
        assert (harmed, plan.left) == ([], []), number
        (tmp_path / "repaired.img").write_bytes(after)
        assert_clean(tmp_path / "repaired.img")
        # Without the FAT, the order of a file's pieces is a guess; a stale directory may misname data.
        if "FAT" not in accident and accident != "directory stale":
            assert not_given_back(card.files, Reader(after).files()) == [], number


@pytest.mark.parametrize("seed", range(rounds(30)))
def test_several_accidents_at_once_are_not_made_worse(seed):
    rng = random.Random(seed)
    card = used_card(seed % 2, *rng.choice(SHAPES))
    accidents = rng.sample(sorted(ACCIDENTS), 3)
    for accident in accidents:
        ACCIDENTS[accident](card, rng)
    assert harm_done(card)[0] == [], accidents


# Spoiled directories


@pytest.mark.parametrize("fill", FILLS)
def test_the_sets_behind_a_spoiled_sector_stay_and_the_others_are_found(repaired, fill):
    card = photos()
    card.put(card.start_of("/DCIM"), FILLS[fill](random.Random(1), 512))
    assert found(card)["bitmap-lost"] == "error"
    files = repaired(card)
    # Of IMG_0004 only the file entry is gone.
    assert all(
        files[f"/DCIM/IMG_{number:04}.JPG"] == card.files[f"/DCIM/IMG_{number:04}.JPG"] for number in range(4, 12)
    )
    assert files["/FOUND.000/DIR0000.CHK/Inner.txt"] == card.files["/DCIM/Day 1/Inner.txt"]
    assert not_given_back(card.files, files) == [] and len(files) == len(card.files)


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("sector_size", [512, 4096])
def test_the_roots_first_sector_takes_the_system_entries_with_it(repaired, fill, sector_size):
    card = photos(sector_size=sector_size)
    system_slots = card.get(card.start_of("") + SLOT, 2 * SLOT)
    card.put(card.start_of(""), FILLS[fill](random.Random(2), sector_size))
    files = repaired(card)
    assert {path.replace("/FOUND.000/DIR0000.CHK", "/DCIM"): data for path, data in files.items()} == card.files
    assert card.get(card.start_of("") + SLOT, 2 * SLOT) == system_slots


def test_the_start_of_the_heap_is_wiped(repaired):
    card = photos()
    card.put(card.heap, bytes(card.start_of("/DCIM") - card.heap))
    assert sorted(repaired(card).values()) == sorted(card.files.values())


@pytest.mark.parametrize(("folder", "sector"), [("", 0), ("/DCIM", 0), ("/DCIM", 1), ("/DCIM", 2)])
def test_a_directory_shifted_by_a_card_reader_loses_nothing(repaired, folder, sector):
    card = photos()
    shift(card, card.start_of(folder) + 512 * sector, card.start_of(folder) + card.cluster_size)
    assert repaired(card) == card.files


@pytest.mark.parametrize("slot", range(3))
@pytest.mark.parametrize("path", ["/DCIM/Day 1", "/DCIM/IMG_0001.JPG"])
def test_each_bit_of_a_type_is_put_back(path, slot):
    for bit in range(8):
        card = photos(3, clusters=40)
        original = bytes(card.image)
        flip(card, card.nodes[path].slots[slot], bit)
        assert "error" in found(card).values()
        assert repair(opened(card).disk).disk.snapshot.read(0, len(original)) == original, bit


@pytest.mark.parametrize(
    ("path", "position", "bit"),
    [
        ("/DCIM/Day 1", 4, 4),
        *(("/DCIM/IMG_0001.JPG", position, bit) for position, bit in [(1, 0), (1, 4), (4, 4), (33, 1), (35, 1)]),
        *(("/DCIM/IMG_0001.JPG", position, bit) for position in (36, 40, 41, 52, 53, 56, 57, 60) for bit in (1, 5)),
    ],
)
def test_a_flipped_count_flag_hash_length_or_cluster_is_put_back(path, position, bit):
    card = photos(3, clusters=40)
    original = bytes(card.image)
    flip(card, card.nodes[path].slots[0] + position, bit)
    assert repair(opened(card).disk).disk.snapshot.read(0, len(original)) == original


def test_sets_that_were_deleted_or_left_over_stay_away(repaired):
    card = photos(3)
    half_deleted, left_over = card.nodes["/DCIM/IMG_0000.JPG"], card.nodes["/DCIM/IMG_0001.JPG"]
    card.put(card.start_of("/DCIM") + 1024, card.get(left_over.slots[0], 3 * SLOT))
    card.delete("/DCIM/IMG_0000.JPG")
    card.delete("/DCIM/IMG_0001.JPG")
    for offset in half_deleted.slots[1:]:
        flip(card, offset, 7)
    assert repaired(card) == card.files


def test_a_directory_that_leads_to_a_lost_files_data_is_not_cleared(repaired):
    card = photos(3)
    data = data_of("lost", 4096)
    card.store(card.nodes["/DCIM/Day 1"].clusters, data)
    assert not_given_back({"lost": data}, repaired(card)) == []


def test_a_directory_of_size_0_is_sound_and_takes_files(tmp_path):
    card = Card()
    card.mark(card.add("/Empty").clusters, in_use=False)
    card.nodes["/Empty"].clusters.clear()
    card.write_set("/Empty")
    assert found(card) == {}
    fatview("mkdir", path := card.save(tmp_path / "card.img"), "/Empty", "Inner", "--commit")
    assert_clean(path)
    assert [row["path"] for row in fatview("ls", path, "/Empty", "--json").rows] == ["/Empty/Inner"]


# Lost data


@pytest.mark.parametrize("is_in_pieces", [False, True])
def test_a_file_of_size_0_gets_the_data_that_was_written(repaired, is_in_pieces):
    card = photos(3)
    if is_in_pieces:
        card.delete("/DCIM/IMG_0000.JPG")
    data = card.add("/LOG.BIN", data_of("log", 20_000)).data
    # Lost too, and right behind it.
    other = card.add("/OTHER.BIN", data_of("other", 3000))
    card.put(other.slots[0], bytes(3 * SLOT))
    card.set_stream("/LOG.BIN", size=0, valid_size=0)
    files = repaired(card)
    assert files["/LOG.BIN"] == data.ljust(20_480, b"\0") and files["/FOUND.000/FILE0000.CHK"].startswith(other.data)


def test_lost_data_is_divided_into_its_files_and_only_what_is_blank_is_freed(repaired):
    card = Card(cluster_size=4096)
    card.add("/A")
    card.add("/A/gap", data_of(0, 8192))
    card.add("/kept", data_of(1, 100))
    card.delete("/A/gap")
    card.add("/A/in pieces", data_of(2, 20_000))
    card.add("/A/whole clusters", data_of(3, 8192))
    card.add("/A/photo", JPEG + data_of(4, 5000))
    card.add("/A/hollow", data_of(5, 4096) + bytes(8192) + data_of(6, 100))
    card.add("/A/video", b"\0\0\0\x18ftypmp42".ljust(4096, b"\0") + data_of(7, 5000))
    card.add("/also kept", data_of(8, 100))
    blank = card.take(3 * 4096)
    card.put(card.start_of("/A"), bytes(4096))
    files = repaired(card)
    assert sorted(data.rstrip(b"\0") for data in files.values()) == sorted(
        data.rstrip(b"\0") for data in card.files.values()
    )
    owned_afterwards = [cluster for cluster in blank if is_marked(card, cluster)]
    assert len(owned_afterwards) <= 1, "one may have become /FOUND.000"


def test_one_byte_in_the_middle_of_a_large_lost_cluster_keeps_it(repaired):
    card = Card(clusters=20, cluster_size=1 << 16)
    card.put(card.at(card.take(1)[0]) + 30_000, b"x")
    assert [data.strip(b"\0") for data in repaired(card).values()] == [b"x"]


def test_lost_files_on_a_full_volume_are_kept_as_one(repaired):
    card = Card(clusters=60, cluster_size=512)
    lost = [data_of(number, 500).ljust(512, b"\0") for number in range(card.in_use.count(0) - 2)]
    for data in lost:
        card.store(card.take(1), data)
    assert list(repaired(card).values()) == [b"".join(lost)]


def test_more_lost_runs_than_are_listed_take_one_step(tmp_path):
    card = Card(clusters=4000, cluster_size=512)
    for cluster in range(10, 3010, 2):
        card.mark([cluster])
        card.store([cluster], b"%d" % cluster)
    plan = repair(opened(card).disk)
    files = Reader(plan.disk.snapshot.read(0, len(card.image))).files()
    assert (len(plan.steps), plan.left) == (1, [])
    assert [int(data.rstrip(b"\0")) for data in files.values()] == list(range(10, 3010, 2))


# Clusters that are not lost


def allocation_slot(card, entry_type, clusters, is_in_a_row):
    if not is_in_a_row:
        card.link(clusters)
    flags = 3 if is_in_a_row else 1
    opening = (
        struct.pack("<BB18s", entry_type, flags, b"a vendor's GUID.")
        if entry_type & 0x40
        else struct.pack("<B3xB15x", entry_type, flags)
    )
    return opening + struct.pack("<IQ", clusters[0], len(clusters) * card.cluster_size)


@pytest.mark.parametrize("entry_type", [0xE1, 0xE9, 0xC5])
@pytest.mark.parametrize("is_in_a_row", [False, True])
def test_a_vendors_allocation_is_kept_moves_with_a_rename_and_goes_with_its_file(tmp_path, entry_type, is_in_a_row):
    card = Card()
    clusters = card.take(2500)
    clip = card.add("/C0001.MXF", data_of(0, 5000), extra=allocation_slot(card, entry_type, clusters, is_in_a_row))
    card.add("/Next.txt", b"next")
    assert found(card) == {}
    path = card.save(tmp_path / "card.img")
    fatview("rename", path, "/C0001.MXF", "A name that needs more slots.mxf", "--commit")
    assert fatview("check", path, "--json").rows == []
    fatview("delete", path, "/A name that needs more slots.mxf", "--commit")
    card.image[:] = path.read_bytes()
    assert found(card) == {} and not any(is_marked(card, cluster) for cluster in clusters + clip.clusters)


def test_an_edit_to_a_vendors_entry_keeps_the_sets_checksum():
    card = Card()
    clip = card.add("/C0001.MXF", b"clip", extra=allocation_slot(card, 0xE1, card.take(1), True))
    document = opened(card)
    document.set(clip.slots[-1], {"vendor_defined": "1234"})
    assert document.disk.changed_sectors() and check_disk(document.disk) == []


def test_a_benign_entrys_allocation_goes_only_with_its_directory(tmp_path):
    card = Card()
    card.add("/Folder")
    clusters = card.take(2000)
    card.put(card.start_of("/Folder"), summed(allocation_slot(card, 0xA5, clusters, False)))
    assert found(card) == {}
    fatview("delete", path := card.save(tmp_path / "card.img"), "/Folder", "--commit")
    card.image[:] = path.read_bytes()
    assert found(card) == {} and not any(is_marked(card, cluster) for cluster in clusters)


def test_bad_clusters_anywhere_in_a_lost_run_are_neither_lost_nor_freed():
    card = Card()
    run = card.take(7 * 1024)
    bad = [run[0], run[2], run[3], run[5]]
    for cluster in bad:
        card.set_fat(cluster, BAD)
    lost = [finding.cluster for finding in check_disk(opened(card).disk)]
    assert lost == [run[1], run[4], run[6]]
    for bitmap in (card.get(card.heap, 512), bytes(512)):
        card.put(card.heap, bitmap)
        card.image[:] = repair(opened(card).disk).disk.snapshot.read(0, len(card.image))
        assert [cluster for cluster in run if is_marked(card, cluster)] == bad and found(card) == {}


# Claims


@pytest.mark.parametrize("fill", FILLS)
def test_without_the_fat_a_card_that_was_filled_once_reads_whole_and_is_mended(repaired, fill):
    card = Card(clusters=5000, cluster_size=512)
    card.add("/Folder")
    for folder in ("", "/Folder"):
        for number in range(20):
            card.add(f"{folder}/File {number}", data_of(folder + str(number), 900))
    assert all(len(card.nodes[folder].clusters) > 3 for folder in ("", "/Folder"))
    card.put(card.fat, FILLS[fill](random.Random(3), 512))
    document = opened(card)
    assert contents(document) == card.files and document.disk.volume().label == "CARD"
    assert repaired(card) == card.files


@pytest.mark.parametrize("link", [0, 0xFFFFFFFF, 0x7FFF0000, "own", "other"])
def test_a_broken_chain_is_read_with_a_doubt_and_mended(repaired, link):
    card = used_card()
    pieces = {path: node.clusters for path, node in card.nodes.items() if node.data and len(node.clusters) > 3}
    (path, clusters), (_, others) = [item for item in pieces.items() if item[1][-1] - item[1][0] > len(item[1])][:2]
    card.set_fat(clusters[-3], {"own": clusters[0], "other": others[-2]}.get(link, link))
    volume = opened(card).disk.volume()
    reading = volume.claims().reading(volume.tree.find(path))
    assert list(reading.chain) == clusters and reading.doubt
    assert repaired(card) == card.files


@pytest.mark.parametrize("end_mark", [0, BAD])
def test_a_chain_that_has_lost_only_its_end_mark_keeps_its_last_cluster(repaired, end_mark):
    card = Card()
    card.add("/Gap", b"gap")
    lost = card.take(1)
    card.store(lost, b"lost")
    card.link(lost)
    card.delete("/Gap")
    pieces = card.add("/In pieces", data_of("pieces", 2048))
    card.set_fat(pieces.clusters[-1], end_mark)
    assert repaired(card)["/In pieces"] == pieces.data


def test_a_directory_whose_chain_breaks_keeps_a_cluster_that_begins_with_a_spoiled_sector():
    card = used_card(2)
    _, second, _ = card.nodes["/Documents"].clusters
    card.put(card.at(second), b"\xff" * 512).set_fat(second, 0xFFFFFFFF)
    assert harm_done(card)[0] == []


def test_a_directory_with_no_end_mark_keeps_a_cluster_that_an_outdated_entry_names():
    card = used_card()
    last = card.nodes["/Documents"].clusters[-1]
    card.add("/Outdated", b"outdated")
    card.set_stream("/Outdated", size=8, valid_size=8, first=last)
    del card.nodes["/Outdated"]
    card.set_fat(last, 0)
    assert harm_done(card)[0] == []


def test_two_files_on_the_same_clusters_both_read_as_before(repaired):
    card = photos(3)
    card.set_stream(
        "/DCIM/IMG_0000.JPG", size=6000, valid_size=6000, first=card.nodes["/DCIM/IMG_0002.JPG"].clusters[0]
    )
    before = Reader(bytes(card.image)).files()
    files = repaired(card)
    assert before.items() <= files.items() and not_given_back(card.files, files) == []


def test_an_outdated_entry_does_not_lead_a_whole_chain_into_lost_data(repaired):
    card = Card()
    card.add("/Gap", b"gap")
    card.add("/Outdated", data_of("outdated", 2000))
    card.delete("/Gap")
    pieces = card.add("/In pieces", data_of("pieces", 3000))
    lost = card.take(2000)
    card.link(lost)
    card.store(lost, data_of("lost", 2000))
    card.set_stream("/Outdated", size=2000, valid_size=2000, first=pieces.clusters[1])
    assert repaired(card)["/In pieces"] == pieces.data


def test_two_chains_that_merge_are_parted_if_the_lost_rest_survives(repaired):
    card = Card()
    for name in ("A", "B"):
        card.add("/Gap", b"gap")
        card.add(f"/Before {name}", b"before")
        card.delete("/Gap")
        card.add(f"/{name}", data_of(name, 3000))
    card.set_fat(card.nodes["/B"].clusters[0], card.nodes["/A"].clusters[1])
    assert repaired(card) == card.files


def test_the_second_of_two_equal_names_gets_a_number(repaired):
    card = Card()
    first, second = card.add("/Fifteen ltr.txt", b"one"), card.add("/FIFTEEN LTR.TXT", b"two")
    assert repaired(card) == {"/Fifteen ltr.txt": first.data, "/FIFTEEN L~2.TXT": second.data}


def test_a_writer_takes_no_files_clusters_whatever_the_bitmap_says():
    card = Card()
    blank_file = card.add("/Zeros", bytes(5000))
    card.mark(blank_file.clusters, in_use=False)
    assert set(opened(card).disk.volume().writer().find_free(20)).isdisjoint(blank_file.clusters)


DOUBTS = {
    "cleared bitmap": lambda card: card.put(card.heap, bytes(512)),
    "no bitmap entry": lambda card: flip(card, card.start_of("") + SLOT, 7),
    "misplaced bitmap": lambda card: flip(card, card.start_of("") + SLOT + 20, 6),
    "bitmap chain too long": lambda card: card.set_fat(2, card.nodes[""].clusters[0]),
    "bitmap chain broken": lambda card: card.set_fat(2, 0x12345678),
    "hidden entries": lambda card: card.put(card.start_of("/DCIM"), bytes(512)),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_file_operations_are_refused_while_free_space_is_in_doubt(tmp_path, doubt):
    card = photos()
    DOUBTS[doubt](card)
    path = card.save(tmp_path / "card.img")
    (tmp_path / "new.txt").write_bytes(b"new")
    for words in (
        ("mkdir", path, "/DCIM", "New"),
        ("import", path, "/DCIM", tmp_path / "new.txt"),
        ("delete", path, "/DCIM"),
    ):
        assert any(cause in refusal(*words, "--commit") for cause in ("repair", "is damaged"))
    assert path.read_bytes() == card.image


# The boot region


def test_an_unknown_major_revision_blocks_every_change_to_the_files(tmp_path):
    card = photos(2)
    card.take(1)
    path = Image.of(bytes(card.image)).set("boot", version=0x200).save(tmp_path / "card.img")
    before = path.read_bytes()
    assert "revision 2.00" in fatview("repair", path, "--commit", status=None).errors
    for words in (("mkdir", path, "/", "New"), ("rename", path, "/DCIM", "D"), ("delete", path, "/DCIM")):
        assert "revision 2.00" in refusal(*words, "--commit")
    assert path.read_bytes() == before


def test_the_dirty_flag_stays_while_an_error_does():
    card = photos(2).put(106, b"\2")
    card.take(1)
    (skipped,) = repair(opened(card).disk, only=["volume-dirty"]).skipped
    assert "stays marked as dirty" in skipped.why and repair(opened(card).disk).left == []


@pytest.mark.parametrize("sector_size", [512, 4096])
def test_the_extended_signature_is_at_the_end_of_the_sector(sector_size):
    card = Card(cluster_size=4096, sector_size=sector_size)
    document = opened(card)
    signature = document.fields(sector_size)["signature"]
    assert (signature.offset, found(card)) == (2 * sector_size - 4, {})
    document.set(sector_size, {"signature": "00000000"})
    (finding,) = check_disk(document.disk)
    assert (finding.code, finding.offset) == ("extended-signature", signature.offset)
    assert repair(document.disk, only=[finding.code]).disk.changed_sectors() == []


@pytest.mark.parametrize("name", ["a:b", "tab\there", "nul\0here", ".", ".."])
def test_an_illegal_name_is_found(name):
    card = Card()
    card.add(f"/{name}", b"data")
    assert found(card) == {"bad-name": "warning"}
