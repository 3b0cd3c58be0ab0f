"""Where a file's bytes lie, when its entry misleads or its pieces lie apart."""

import struct

import pytest

from tests.content.pictures import photo
from tests.support.commands import fatview
from tests.support.judges import carve, files_under, mtools, run, sample, unpack
from tests.tasks.rescue.cards import KIB, MIB, SHAPES, Card, Shape, content, files_named, noise, usual_files

PICTURE = "/DCIM/In pieces.jpg"


def card_with_pieces(folder, kind, pieces):
    """The photo fills the holes that files deleted before it have left."""
    card = Card.of_kind(folder, kind).write(files_named(["/First.jpg", "/Second.jpg", "/DCIM/Before.png"], seed=40))
    holes = [f"/Temp/Hole {number}.png" for number in range(pieces - 1)]
    for number, hole in enumerate(holes):
        card.write(files_named([hole, f"/DCIM/Between {number}.jpg"], seed=10 + 2 * number))
    card.delete(*holes).write({PICTURE: photo(7, (480, 360))})
    assert len(card.file(PICTURE).extents) == pieces
    return card


@pytest.mark.parametrize("pieces", [2, 3])
@pytest.mark.parametrize("kind", SHAPES)
def test_a_deleted_photo_in_pieces_is_the_same_by_every_command(tmp_path, kind, pieces):
    card = card_with_pieces(tmp_path, kind, pieces).delete(PICTURE)
    picture = card.file(PICTURE)
    row = card.rescue().row_of(picture)
    assert (row["path"], row["source"], len(row["runs"])) == (PICTURE, "deleted", pieces)
    fatview("extract", card.path, f"{row['volume']}:/DCIM", tmp_path / "extracted", "--deleted", status=None)
    assert picture.data in files_under(tmp_path / "extracted").values()
    if kind == "exFAT":  # It has no undelete in place.
        return
    fatview("undelete", card.path, f"{row['volume']}:{PICTURE}", "--commit")
    assert fatview("cat", card.path, f"{row['volume']}:{PICTURE}").data == picture.data


@pytest.mark.parametrize("pieces", [2, 3])
@pytest.mark.parametrize("kind", SHAPES)
def test_a_photo_in_pieces_outlives_a_format(tmp_path, kind, pieces):
    card = card_with_pieces(tmp_path, kind, pieces).format()
    result = card.rescue()
    assert result.nameless([card.file(PICTURE)]) == []
    assert result.wrong("verified", "likely") == []


@pytest.mark.parametrize("is_formatted", [False, True])
def test_a_deletion_that_clears_the_high_word(tmp_path, is_formatted):
    card = Card.of_kind(tmp_path, "FAT32").write(usual_files())
    high_files = files_named([f"/Late/Late {number}.{kind}" for number, kind in enumerate(["jpg", "zip", "png"])], 200)
    card.write(high_files, from_cluster=(1 << 16) + 20).delete(*high_files)
    for path in high_files:
        card.put(card.file(path).slot_offsets[-1] + 20, bytes(2))
    result = (card.format() if is_formatted else card).rescue()
    assert result.nameless([card.file(path) for path in high_files]) == []
    assert result.wrong("verified", "likely") == []


@pytest.mark.parametrize("accident", ["none", "deleted", "formatted"])
@pytest.mark.parametrize("kind", ["FAT16", "FAT32", "exFAT"])
def test_a_disk_image_in_a_file_is_a_file_and_no_volume(tmp_path, kind, accident):
    inner = Card(tmp_path / "inner.img", 720 * KIB).format(SHAPES["floppy"]).write(usual_files(300))
    card = Card.of_kind(tmp_path, kind).write(usual_files()).write({"/Backups/Floppy.img": inner.path.read_bytes()})
    if accident == "deleted":
        card.delete("/Backups/Floppy.img")
    elif accident == "formatted":
        card.format()
    result = card.rescue()
    assert result.nameless([card.file("/Backups/Floppy.img")]) == []
    assert [row["path"] for row in result.rows if row["data"] in {file.data for file in inner.written}] == []
    assert {row["volume"] for row in result.rows if row["source"] == "orphan"} <= {"r1"}


@pytest.mark.parametrize("kind", SHAPES)
def test_a_renamed_file_is_saved_once_under_its_last_name(tmp_path, kind):
    card = Card.of_kind(tmp_path, kind).write(usual_files())
    moved = card.file("/DCIM/100CAM/IMG_0003.JPG")
    volume_id = "p0" if kind == "floppy" else "p1"
    fatview("rename", card.path, f"{volume_id}:{moved.path}", "A much longer name than before.jpg", "--commit")
    assert card.format().rescue().row_of(moved)["path"].endswith("/A much longer name than before.jpg")


def test_directories_that_name_each_other_in_a_circle(tmp_path):
    card = Card.of_kind(tmp_path, "FAT16").write(files_named([f"/A/B/C/Photo {number}.jpg" for number in range(3)]))
    card.write({"/A/B/C/LOOP": b""})
    card.put(card.file("/A/B/C/LOOP").slot_offsets[-1], struct.pack("<11sB14xHI", b"LOOP       ", 0x10, 2, 0))
    rows = card.format().rescue().rows
    assert [row["path"] for row in rows] == [f"/Folder at cluster 2/B/C/Photo {number}.jpg" for number in range(3)]


def test_a_stick_that_mtools_has_written(tmp_path):
    card = Card(tmp_path / "card.img", 40 * MIB).format(Shape("FAT32", 512, offset=0))
    files = {f"Holiday picture {number}.jpg": content("jpg", number) for number in range(12)}
    (tmp_path / "Trip").mkdir()
    for name, data in files.items():
        (tmp_path / "Trip" / name).write_bytes(data)
    mtools("mcopy", card.path, "-s", tmp_path / "Trip", "::")
    card.format().rescue()
    assert files_under(tmp_path / "out" / "r1" / "Folder at cluster 3") == files


@pytest.mark.parametrize(("name", "mkfs", "overwritten"), [("vfat", "mkfs.fat", 0), ("exfat", "mkfs.exfat", 7)])
def test_debians_samples_formatted_over(tmp_path, name, mkfs, overwritten):
    """mkfs.exfat writes over the first two megabytes, and the files in them."""
    image = carve(unpack(sample(f"fs.{name}.xz"), tmp_path / "whole.img"), MIB, 64 * MIB)
    originals = {path.name: path.read_bytes() for path in sample("original-files").glob("*/*")}
    run(mkfs, *(("-F", 32) if name == "vfat" else ()), image)
    rows = fatview("rescue", image, tmp_path / "out", "--json").rows
    saved = {path.rpartition("/")[2]: data for path, data in files_under(tmp_path / "out" / "r1").items()}
    assert len(rows) == len(saved) >= len(originals) - overwritten
    for file_name, data in saved.items():
        # Packaging has changed the time in each original PNG.
        skip = data.index(b"IDAT") if file_name.endswith(".png") else 0
        assert data[skip:] == originals[file_name][skip:], file_name


@pytest.mark.parametrize("keeps_root", [True, False])
def test_like_files_and_empty_directories_at_even_steps(tmp_path, keeps_root):
    """A grid that is shifted by a few clusters fits these almost as well as the true one."""
    card = Card(tmp_path / "card.img", 4 * MIB).format(Shape("exFAT", 512, offset=0))
    card.write({"/Spacer.bin": bytes(8 * KIB)})
    files = {f"/All/{number}.bin": bytes([number]) for number in range(1, 60)}
    for path, data in files.items():
        card.write({path: data, f"{path[:-4]}/Nothing": b""})
    card.put(0, bytes(card.layout()[1] if keeps_root else card.file("/Spacer.bin").extents[0].offset))
    assert card.rescue().nameless([card.file(path) for path in files]) == []


def test_an_old_exfat_root_tells_the_grid_of_files_that_tell_nothing(tmp_path):
    files = {f"/Raw {number}.bin": noise(8 * KIB, number) for number in range(3)}
    card = Card.of_kind(tmp_path, "exFAT").write(files)
    card.put(0, bytes(card.layout()[1]))
    assert card.rescue().nameless(card.written) == []


def test_old_slots_behind_a_files_end_do_not_take_its_cluster(tmp_path):
    card = Card.of_kind(tmp_path, "FAT16").write(usual_files()).write({"/Letters/Short.txt": b"a few words"})
    short = card.file("/Letters/Short.txt")
    card.put(short.extents[0].offset + 1024, card.read(card.file("/DCIM/100CAM/IMG_0001.JPG").slot_offsets[0], 96))
    assert card.format().rescue().nameless([short]) == []


def test_a_boot_sector_that_claims_a_huge_fat_hides_nothing(tmp_path):
    card = Card.of_kind(tmp_path, "FAT16", offset=0).write(usual_files()).put(22, struct.pack("<H", 4000))
    assert card.rescue().nameless(card.written[2:]) == []


def test_a_files_last_bytes_are_no_directory(tmp_path):
    """These would pass for a name, attributes and flags."""
    tails = {f"/Logs/Log {number}.txt": b"text " * 1024 + b"5184 273853 1 and so"[: 13 + number] for number in range(8)}
    card = Card.of_kind(tmp_path, "floppy").write(tails)
    assert sorted(row["data"] for row in card.format().rescue().rows) == sorted(tails.values())


@pytest.mark.parametrize("clusters_before", [0, 2])
def test_a_stale_entry_hides_no_photo_that_lies_where_its_data_did(tmp_path, clusters_before):
    card = Card.of_kind(tmp_path, "FAT16").write(usual_files()).write({"/Letters/Old data.bin": noise(12_000)})
    picture = content("jpg", 77)
    card.put(card.file("/Letters/Old data.bin").extents[0].offset + clusters_before * 2 * KIB, picture)
    result = card.format().rescue()
    assert [row["verdict"] for row in result.rows if row["data"] == picture] == ["carved"]
    assert result.wrong("verified", "likely") == []
