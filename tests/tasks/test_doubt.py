"""No byte that may be wrong comes out unannounced."""

import warnings

import pytest

from fatview import DoubtWarning, open_disk
from fatview.learn.sample_files import numbered_lines
from tests.support.commands import fatview
from tests.support.disks import Image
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
