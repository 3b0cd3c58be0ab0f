"""Directories that are odd but real, or absurd."""

import pytest

from fatview import FatviewError
from fatview.disk.tree import DEEPEST_NESTING
from fatview.structures.directory import long_name_slots
from tests.support.commands import fatview
from tests.support.disks import FILES, Image, contents, slot

SHORT = b"LONGNA~1TXT"
SLOTS = long_name_slots("Long name that needs three slots.txt", SHORT)


def with_root(*slots):
    image = Image.volume(12, filled=False)
    return image.put(image.at("root"), b"".join(slots))


def names(*slots, **options):
    return [entry.name for entry in with_root(*slots).open(**options).entries()]


def test_the_high_cluster_word_is_ignored_shown_and_kept_on_fat16():
    image = Image.volume(16).set("/A.TXT", first_cluster_high=7)
    assert contents(image.open()) == FILES
    assert image.set("/A.TXT", first_cluster=9).open().fields("/A.TXT")["first_cluster_high"].value == 7


def test_only_two_bits_of_byte_12_mean_lower_case():
    entries = [slot(b"NAME    TXT")[:12] + bytes([flags]) + bytes(19) for flags in (0xE7, 0x08, 0x11, 0xFF)]
    assert names(*entries) == ["NAME.TXT", "name.TXT", "NAME.txt", "name.txt"]
    image = with_root(entries[0]).set("/NAME.TXT", name="other.TXT")
    assert image.open().fields("/other.TXT")["case_flags"].value == 0xEF


@pytest.mark.parametrize(
    ("codepage", "base", "shown"),
    [
        (None, b"\x8ePFEL", "ÄPFEL"),
        (850, b"\x05LA", "ÕLA"),
        ("CP866", b"\x8c\x88\x90", "МИР"),
        ("Shift-JIS", b"\x93\xfa\x96\x7b\x95\x5c", "日本表"),
        (932, b"A\x81", "A\ufffd"),
        (None, b"A B", "A B"),
    ],
)
def test_short_names_in_any_code_page(codepage, base, shown):
    document = with_root(slot(base.ljust(8) + b"TXT")).open(codepage=codepage)
    assert [entry.name for entry in document.entries(f"/{shown}.txt".lower())] == [f"{shown}.TXT"]


def test_an_emoji_split_across_two_slots():
    assert names(*long_name_slots("twelve chars🎉.txt", SHORT), slot(SHORT)) == ["twelve chars🎉.txt"]


@pytest.mark.parametrize(
    "slots",
    [
        long_name_slots("Another name", b"OTHER   TXT"),
        SLOTS[::-1],
        SLOTS[1:],
        [SLOTS[0], SLOTS[2]],
        [SLOTS[0], SLOTS[2], SLOTS[1]],
    ],
    ids=["checksum", "reversed", "no last", "one missing", "swapped"],
)
def test_faulty_long_name_slots_are_orphans(slots):
    document = with_root(*slots, slot(SHORT)).open()
    volume = document.disk.volume()
    assert [entry.name for entry in document.entries()] == ["LONGNA~1.TXT"]
    assert sum(map(len, volume.tree.listing(volume.root).orphan_offsets)) == len(slots)


def test_orphans_in_front_of_a_good_long_name_do_not_spoil_it():
    assert names(SLOTS[0], *SLOTS, slot(SHORT)) == ["Long name that needs three slots.txt"]


def test_entries_after_the_end_mark_are_not_live():
    document = with_root(slot(b"FIRST      "), bytes(32), slot(b"GHOST      ")).open()
    assert [entry.name for entry in document.entries()] == ["FIRST"]
    assert [entry.state for entry in document.entries(deleted=True)] == ["live", "past end"]


def test_the_label_in_the_root_wins_and_both_are_shown(tmp_path):
    assert with_root(bytes(32)).open().disk.volume().label == "TEST"
    assert with_root(slot(b"ROOT", 8)).set("boot", raw=True, label="NO NAME").open().disk.volume().label == "ROOT"
    image = with_root(slot(b"\xe5LD        ", 8), slot(b"MY DISK.1  ", 8, cluster=5)).set("fat:5", next="end")
    assert "MY DISK.1 (the boot sector says TEST)" in fatview("info", image.save(tmp_path / "disk.img")).text
    assert image.open().lookup.locate(image.at("cluster:5")).owner.entry.kind == "label" and not list(
        image.open().entries()
    )


@pytest.mark.parametrize(
    ("raw", "meaning"),
    [
        ("00000000", "not set"),
        ("00000158", "2024-00-01 00:00:00 (invalid)"),
        ("1e00b158", "2024-05-17 00:00:60 (invalid)"),
    ],
)
def test_dates_that_no_calendar_shows(raw, meaning):
    document = Image.volume(12).set("/A.TXT", modified=f"hex:{raw}").open()
    assert document.fields("/A.TXT")["modified"][-2:] == (None, meaning)
    assert next(document.entries("/A.TXT")).modified is None


@pytest.mark.parametrize(
    ("target", "words"), [(2, "a loop"), (3, "a loop"), (0, "a free cluster"), (0xFF7, "a bad"), (4000, "no such")]
)
def test_a_broken_chain_gives_what_it_holds_and_says_why(target, words):
    with pytest.raises(FatviewError, match=f"only (512|1,024) of 1,800 bytes could be read: its chain ends in {words}"):
        Image.volume(12).set("fat:3", next=target).open().read_file("/A.TXT", as_stored=True)


def test_a_directory_that_holds_its_own_parent(tmp_path):
    image = Image.volume(32).set("/SUB/INNER.BIN", attributes="directory", first_cluster=2, size=0)
    done = fatview("ls", image.save(tmp_path / "disk.img"), "-r", "--json")
    assert len(done.rows) == 4 and "/SUB/INNER.BIN is not listed whole" in done.errors


def nested(depth):
    image = Image.volume(16, sectors=11_000, filled=False)
    data, fat = image.at("data"), image.at("fat:2")
    image.put(image.at("root"), slot(b"D          ", 0x10, 2)).put(fat, b"\xff\xff" * depth)
    for cluster in range(2, depth + 1):
        image.put(data + 512 * (cluster - 2), slot(b"D          ", 0x10, cluster + 1))
    return image


def test_ten_thousand_nested_directories_end_at_the_limit(tmp_path):
    done = fatview("ls", nested(10_000).save(tmp_path / "disk.img"), "-r")
    assert len(done.text.splitlines()) == DEEPEST_NESTING + 1 and "nested more than 2,048 deep" in done.errors
