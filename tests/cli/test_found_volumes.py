"""r1, r2 and so on as locations."""

import pytest

from tests.support.commands import fatview, refusal
from tests.support.disks import Image
from tests.support.formatted import FOLDER, IN_FOLDER, IN_ROOT, formatted_card, used_card


@pytest.fixture
def card(tmp_path):
    return formatted_card().save(tmp_path / "card.img")


def content(card, location):
    return bytes.fromhex("".join(row["raw"] for row in fatview("cat", card, location, "--json").rows))


def test_ls_cat_and_extract_read_a_found_volume(card, tmp_path):
    rows = fatview("ls", card, "r1", "--recursive", "--json").rows
    assert [row["path"] for row in rows] == [FOLDER, *(f"{FOLDER}/{name}" for name in IN_FOLDER)]
    assert {row["volume"] for row in rows} == {"r1"}
    assert content(card, f"r1:{FOLDER}/notes.txt") == IN_FOLDER["notes.txt"]
    fatview("extract", card, f"r1:{FOLDER}", tmp_path / "out")
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == IN_FOLDER


def test_show_gives_a_slot_where_there_is_one_and_else_the_data(card, tmp_path):
    fields = {row["name"]: row for row in fatview("show", card, f"r1:{FOLDER}/notes.txt", "--json").rows}
    assert fields["size"]["value"] == len(IN_FOLDER["notes.txt"])
    assert "old entries" in fatview("show", card, f"r1:{FOLDER}/notes.txt", "--explain").text
    (carved,) = fatview("ls", card, "r2:/png", "--json").rows
    assert carved["entry_offset"] is None
    assert content(card, f"r2:{carved['path']}") == IN_ROOT
    (data,) = fatview("show", card, f"r2:{carved['path']}", "--json").rows
    assert (data["owner"], data["position"], data["raw"]) == (carved["path"], 0, IN_ROOT[:512].hex())


def test_a_file_is_in_doubt_if_its_verdict_is(tmp_path):
    image = formatted_card()
    image.put(image.read().index(IN_FOLDER["Second photo.png"]), b"written over")
    card = image.save(tmp_path / "card.img")
    rows = fatview("extract", card, f"r1:{FOLDER}", tmp_path / "out", "--json", status=None).rows
    assert [row["path"] for row in rows if row["problem"]] == [f"{FOLDER}/Second photo.png"]


def test_the_disks_own_output_has_no_found_volume(card):
    assert fatview("ls", card, "--json").rows == []
    assert "r1" not in fatview("info", card).text.replace(str(card), "")


@pytest.mark.parametrize("words", [("delete", "r1:/x"), ("mkdir", "r1:/", "NEW"), ("set", "r1:/x", "size=1")])
def test_a_changing_command_refuses_one(card, words):
    command, *rest = words
    assert "only for reading" in refusal(command, card, *rest)


def test_what_is_not_there_is_named(card, tmp_path):
    assert "there is no r7; rescue found r1, r2" in refusal("ls", card, "r7:/")
    assert "r1 has no FAT" in refusal("show", card, "r1:fat:2")
    assert "rescue found no volume" in refusal("ls", used_card().save(tmp_path / "used.img"), "r1:/")


def test_a_folder_called_r1_is_still_a_path(tmp_path):
    path = Image.volume().save(tmp_path / "disk.img")
    fatview("rename", path, "/SUB", "R1", "--commit")
    for location in ("r1", "r1/inner.bin"):
        assert [row["path"] for row in fatview("ls", path, location, "--json").rows] == ["/R1/INNER.BIN"]
