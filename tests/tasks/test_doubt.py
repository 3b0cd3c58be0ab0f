"""No byte that may be wrong comes out unannounced."""

import random
import warnings

import pytest

from fatview import DoubtWarning, open_disk
from fatview.disk import file_chain
from fatview.learn.sample_files import numbered_lines
from tests.support.commands import fatview, python
from tests.support.disks import FILES, WHEN, Image
from tests.support.judges import files_under
from tests.support.pilot import editing

NOTES = numbered_lines("Notes", 10_000)


def logged(tmp_path, valid_size):
    """As a logger leaves its file when it loses power."""
    return Image.exfat().set("/Notes.txt", valid_size=valid_size).save(tmp_path / "disk.img")


@pytest.mark.parametrize("valid_size", [0, 4096, 5000, 9999])
def test_data_past_the_valid_length_is_announced_and_can_be_had(tmp_path, valid_size):
    path = logged(tmp_path, valid_size)
    best = NOTES[:valid_size].ljust(len(NOTES), b"\0")

    done = fatview("cat", path, "/Notes.txt")
    assert done.data == best and f"only {valid_size:,} of its 10,000 bytes" in done.errors
    assert "--as-stored" in done.errors
    assert fatview("cat", path, "/Notes.txt", "--as-stored")[1:] == (NOTES, "")

    text = fatview("extract", path, "/", tmp_path / "plain").text
    assert "/Notes.txt is in doubt" in text and "1 in doubt" in text and "--as-stored" in text
    assert files_under(tmp_path / "plain")["Notes.txt"] == best
    (row,) = fatview("extract", path, "/Notes.txt", tmp_path / "json", "--json").rows
    assert row["complete"] and row["problem"] == row["doubt"] and "given as zeros" in row["doubt"]
    fatview("extract", path, "/", tmp_path / "stored", "--as-stored")
    assert files_under(tmp_path / "stored")["Notes.txt"] == NOTES

    with open_disk(path) as document:
        with pytest.warns(DoubtWarning, match="p0:/Notes.txt is in doubt") as caught:
            assert document.read_file("/Notes.txt") == best
        assert caught[0].filename == __file__
        with warnings.catch_warnings(action="error"):
            assert document.read_file("/Notes.txt", as_stored=True) == NOTES


def test_zeros_past_the_valid_length_raise_no_doubt(tmp_path):
    image = Image.exfat().set("/Notes.txt", valid_size=5000)
    # The slack behind the file's end is no part of it.
    path = image.put(image.at("cluster:7") + 5000, bytes(5000) + b"slack").save(tmp_path / "disk.img")
    assert fatview("cat", path, "/Notes.txt").errors == ""
    rows = fatview("extract", path, "/", tmp_path / "out", "--json").rows
    assert {(row["problem"], row["doubt"], row["complete"]) for row in rows} == {(None, None, True)}


def test_a_short_file_is_told_from_one_in_doubt(tmp_path):
    image = Image.exfat()
    path = image.resized(image.at("cluster:8")).save(tmp_path / "disk.img")
    (row,) = fatview("extract", path, "/Notes.txt", tmp_path / "out", "--json", status=2).rows
    assert not row["complete"] and "only 4,096 of 10,000 bytes could be read" in row["problem"]


async def test_the_editor_offers_the_bytes_as_stored(tmp_path):
    async with editing(logged(tmp_path, 0), "/Notes.txt") as ui:
        await ui.burst("x", *str(tmp_path / "out"), "enter")
        assert "/Notes.txt is in doubt" in ui.words()
        await ui.press("a")
        assert "Also save" not in ui.words()
    assert files_under(tmp_path / "out") == {"Notes.txt": bytes(len(NOTES)), "Notes (as stored).txt": NOTES}


@pytest.fixture(params=["small", "large"])
def either_size(request, monkeypatch):
    """A large volume is not weighed unless the file's own surroundings call for it."""
    if request.param == "large":
        monkeypatch.setattr(file_chain, "_MOST_CLUSTERS_ALWAYS_WEIGHED", 0)


def test_a_chain_that_one_fat_leads_astray_is_read_by_the_other(tmp_path, either_size):
    # /A.TXT lies in clusters 2 to 5, and the next file in 6 to 8. The wrong chain has the right length too.
    path = Image.volume(16).set("fat:3", raw=True, next=7).save(tmp_path / "disk.img")
    own, other = FILES["/A.TXT"], FILES["/A long name.txt"]
    done = fatview("cat", path, "/A.TXT")
    assert done.data == own and "/A.TXT is in doubt" in done.errors and "--as-stored" in done.errors
    done = fatview("cat", path, "/A.TXT", "--as-stored")
    assert done.data == (own[:1024] + other[512:])[: len(own)] and "followed as stored" in done.errors
    (row,) = fatview("extract", path, "/A.TXT", tmp_path / "out", "--json").rows
    assert row["complete"] and row["problem"] and files_under(tmp_path / "out") == {"A.TXT": own}
    with open_disk(path) as document, pytest.warns(DoubtWarning):
        assert document.read_file("/A.TXT") == own


@pytest.mark.parametrize(
    ("location", "values", "doubted"),
    [
        ("fat:3", {"next": "free"}, "/A.TXT"),
        ("fat:3", {"next": 7}, "/A.TXT"),
        ("/A long name.txt", {"first_cluster": 3}, "/A long name.txt"),
        ("/SUB/INNER.BIN", {"first_cluster": 4}, "/SUB/INNER.BIN"),
        ("/A long name.txt", {"first_cluster": 2, "size": 1800}, "/A long name.txt"),
    ],
)
def test_a_broken_or_cross_linked_chain_is_announced(tmp_path, either_size, location, values, doubted):
    path = Image.volume(16).set(location, **values).save(tmp_path / "disk.img")
    assert f"{doubted} is in doubt" in fatview("cat", path, doubted).errors
    rows = {row["path"]: row for row in fatview("extract", path, "/", tmp_path / "out", "--json").rows}
    saved = files_under(tmp_path / "out")
    assert rows[doubted]["doubt"]
    assert [name for name, data in FILES.items() if saved[name[1:]] != data and not rows[name]["problem"]] == []


def test_a_file_whose_rest_cannot_be_found_is_still_partial(tmp_path, either_size):
    path = Image.volume(16).set("/A.TXT", size=4_000_000).save(tmp_path / "disk.img")
    (row,) = fatview("extract", path, "/A.TXT", tmp_path / "out", "--json", status=2).rows
    assert not row["complete"] and "of 4,000,000 bytes could be read" in row["problem"]
    assert files_under(tmp_path / "out")["A.TXT.partial"].startswith(FILES["/A.TXT"])


def test_overlapping_exfat_files_are_announced(tmp_path, either_size):
    path = Image.exfat().set("/Notes.txt", first_cluster=9).save(tmp_path / "disk.img")
    assert "/Notes.txt is in doubt" in fatview("cat", path, "/Notes.txt").errors


def test_sound_files_raise_no_doubt(demo, tmp_path, either_size):
    for path, location in ((demo, "p1:"), (demo, "p6:"), (Image.exfat().save(tmp_path / "exfat.img"), "")):
        with open_disk(path) as document, warnings.catch_warnings(action="error"):
            files = [entry for entry in document.entries(f"{location}/", recursive=True) if entry.kind == "file"]
            assert files and all(len(document.read_file(location + file.path)) == file.size for file in files)


def test_a_sound_file_comes_off_a_large_volume_without_weighing_it(tmp_path):
    image = Image.volume(32, sectors=200_000)
    document = image.open()
    writer = document.disk.volume().writer()
    data = random.Random(1).randbytes(50_000)
    writer.create_file(writer.volume.root, "Large.bin", data, WHEN)
    document.apply(writer.edit(""))
    path = image.take(document).save(tmp_path / "disk.img")
    code = "import sys; from fatview.cli.main import main; main(sys.argv[1:]); assert 'numpy' not in sys.modules"
    done = python(code, "cat", path, "/Large.bin")
    assert (done.stdout, done.stderr) == (data, b"")
