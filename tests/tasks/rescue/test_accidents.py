"""Each kind of volume after each accident. What is still on the card must come back, once, and under its name."""

import pytest

from tests.tasks.rescue.cards import KIB, MIB, SHAPES, SIZES, Card, Shape, files_named, noise, usual_files

OTHER_SYSTEM = {
    "floppy": Shape("FAT12", 2 * KIB, offset=0),
    "FAT16": Shape("exFAT", 4 * KIB),
    "FAT32": Shape("exFAT", 32 * KIB),
    "exFAT": Shape("FAT16", KIB),
}
TEXT_FILES = files_named(
    [f"/{folder}/Note {folder} {number}.txt" for folder in ("Work", "Home") for number in range(6)]
)


def deleted(card, kind):
    card.delete(*{"/" + file.path.split("/")[1]: None for file in card.written})


def formatted(card, kind):
    card.format()


def other_system(card, kind):
    card.format(OTHER_SYSTEM[kind])


def other_cluster_size(card, kind):
    card.format(card.shape._replace(cluster_size=2 * card.shape.cluster_size))


def other_offset(card, kind):
    card.format(card.shape._replace(offset=63 * 512))


def start_overwritten(card, kind):
    _, data_offset = card.layout()
    card.put(0, noise(data_offset + 24 * KIB))


def fats_wiped(card, kind):
    fat_offsets, _ = card.layout()
    for offset in fat_offsets:
        card.put(offset, bytes(4 * KIB))


def partly_reused(card, kind):
    card.format().write(files_named(["/New/First.jpg", "/New/Second.txt", "/New/Third.png"], seed=500))


ACCIDENTS = (
    deleted,
    formatted,
    other_system,
    other_cluster_size,
    other_offset,
    start_overwritten,
    fats_wiped,
    partly_reused,
)


def assert_all_comes_back(card, slots_before):
    """A file whose entry is gone can come back only by its signature."""
    slots = card.slots()
    there = card.still_there()
    with_entry = [file for file in there if slots[id(file)] == slots_before.get(id(file), slots[id(file)])]
    with_signature = [file for file in there if not file.path.endswith(".txt")]
    assert with_entry or with_signature
    result = card.rescue()
    assert result.wrong("verified", "likely", "carved") == []
    assert result.missing(with_signature) == []
    assert result.missing(with_entry) == []
    assert result.nameless(with_entry) == []
    return result


def suffer(card, kind, accident):
    slots = card.slots()
    accident(card, kind)
    return assert_all_comes_back(card, slots)


@pytest.mark.parametrize("accident", ACCIDENTS)
@pytest.mark.parametrize("kind", SHAPES)
def test_usual_files(tmp_path, kind, accident):
    suffer(Card.of_kind(tmp_path, kind).write(usual_files()), kind, accident)


@pytest.mark.parametrize("accident", [deleted, formatted, other_offset, start_overwritten])
@pytest.mark.parametrize("kind", SHAPES)
def test_files_of_no_known_format(tmp_path, kind, accident):
    suffer(Card.of_kind(tmp_path, kind).write(TEXT_FILES), kind, accident)


@pytest.mark.parametrize("accident", [formatted, other_offset, other_cluster_size])
@pytest.mark.parametrize("kind", SHAPES)
def test_a_folder_with_a_single_photo(tmp_path, kind, accident):
    card = Card.of_kind(tmp_path, kind).write(files_named(["/Trip/The only one.jpg"]))
    if kind == "exFAT":  # Its format would write over the first clusters.
        card = (
            Card.of_kind(tmp_path, kind).write({"/Blank": bytes(64 * KIB)}).write(files_named(["/Trip/Only one.jpg"]))
        )
        del card.written[0]
    suffer(card, kind, accident)


@pytest.mark.parametrize("accident", [deleted, formatted, start_overwritten])
@pytest.mark.parametrize("kind", ["FAT16", "FAT32", "exFAT"])
def test_no_partition_table(tmp_path, kind, accident):
    suffer(Card.of_kind(tmp_path, kind, offset=0).write(usual_files()), kind, accident)


@pytest.mark.parametrize("accident", [deleted, formatted, start_overwritten])
@pytest.mark.parametrize(("type", "size"), [("FAT12", 8 * MIB), ("FAT16", 40 * MIB), ("FAT32", 270 * MIB)])
def test_sectors_of_4096_bytes(tmp_path, type, size, accident):
    card = Card(tmp_path / "card.img", size).format(Shape(type, 4 * KIB, sector_size=4 * KIB))
    suffer(card.write(usual_files()), type, accident)


@pytest.mark.parametrize("kind", SHAPES)
def test_two_old_generations(tmp_path, kind):
    card = Card.of_kind(tmp_path, kind).write(usual_files())
    slots = card.slots()
    card.format(OTHER_SYSTEM[kind]._replace(offset=SIZES[kind] // 2)).write(usual_files(100))
    slots = card.slots() | slots
    result = assert_all_comes_back(card.format(), slots)
    assert {"r1", "r2"} <= set(result.count("volume"))


@pytest.mark.parametrize("kind", SHAPES)
def test_two_old_generations_on_the_same_clusters(tmp_path, kind):
    card = Card.of_kind(tmp_path, kind).write(usual_files())
    slots = card.slots()
    card.format().write(files_named([f"/New/Picture {number}.jpg" for number in range(4)], seed=500))
    assert_all_comes_back(card.format(), card.slots() | slots)
