"""What the command writes, says and refuses."""

import hashlib
import json
import os
import shutil
import signal
from datetime import timedelta
from pathlib import Path

import pytest

from fatview.progress import TimeLeft
from tests.support.commands import fatview, python, refusal
from tests.support.disks import WHEN
from tests.support.judges import files_under
from tests.tasks.rescue.cards import MIB, SHAPES, Card, files_named, noise, usual_files

# The signal comes just before or after the nth call of a function of `os`.
STOPPED_RUN = """
import os, signal, sys
from fatview.cli.main import main
# A shell that runs the tests in the background has them ignore Ctrl+C.
signal.signal(signal.SIGINT, signal.default_int_handler)
name, moment, calls_left, number = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
real = getattr(os, name)
def stopping(*arguments, **keywords):
    global calls_left
    calls_left -= 1
    if not calls_left and moment == "before":
        os.kill(os.getpid(), number)
    real(*arguments, **keywords)
    if not calls_left and moment == "after":
        os.kill(os.getpid(), number)
setattr(os, name, stopping)
sys.exit(main(sys.argv[5:]))
"""


@pytest.fixture
def card(tmp_path):
    return Card.of_kind(tmp_path, "FAT16").write(usual_files()).format()


def report_of(folder):
    return [json.loads(line) for line in (folder / "report.jsonl").read_text().splitlines()[1:]]


def saved_files(folder):
    return {path: data for path, data in files_under(folder).items() if path != "report.jsonl"}


def test_the_report_describes_what_was_saved(card, tmp_path):
    image = card.path.read_bytes()
    printed = card.rescue().rows
    rows = report_of(tmp_path / "out")
    saved = saved_files(tmp_path / "out")
    assert sorted(row["saved_as"] for row in rows) == sorted(saved)
    assert [(row["path"], row["verdict"]) for row in rows] == [(row["path"], row["verdict"]) for row in printed]
    assert {"verified", "likely", "carved"} == {row["verdict"] for row in rows}
    for row in rows:
        data = saved[row["saved_as"]]
        assert (row["size"], row["sha256"]) == (len(data), hashlib.sha256(data).hexdigest())
        assert b"".join(image[offset : offset + size] for offset, size in row["runs"]) == data
    assert card.path.read_bytes() == image


@pytest.mark.parametrize("kind", SHAPES)
def test_folders_times_and_an_empty_file(tmp_path, kind):
    paths = ["/Top/Deep/Empty file.txt", *(f"/Top/Deep/Picture {number}.jpg" for number in range(3))]
    card = Card.of_kind(tmp_path, kind).write(files_named(paths) | {paths[0]: b""}).format()
    result = card.rescue()
    for minutes, file in enumerate(card.written):
        saved = Path(result.row_of(file)["saved_as"])
        assert saved.parts[-2:] == Path(file.path).parts[-2:]
        assert saved.stat().st_mtime == (WHEN + timedelta(minutes=minutes)).timestamp()
        assert saved.parent.stat().st_mtime == WHEN.timestamp()


def test_hostile_names_stay_inside_the_folder(tmp_path):
    names = [
        "../../../up.j",
        "/tmp/absol.jp",
        "..\0",
        "a\x1b[2J\n\u202eb\0",
        "..\\..\\up.jpg\0"[:13],
        "same\0",
        "same\0",
    ]
    files = files_named([f"/Top/Name {number:04}.jpg" for number in range(len(names))])
    card = Card.of_kind(tmp_path, "FAT16").write(files)
    for file, name in zip(card.written, names, strict=True):
        letters = name.encode("utf-16-le").ljust(26, b"\xff")
        for position, part in ((1, letters[:10]), (14, letters[10:22]), (28, letters[22:])):
            card.put(file.slot_offsets[0] + position, part)
    (tmp_path / "a" / "b").mkdir(parents=True)
    result = card.format().rescue(folder="a/b/out")
    assert result.missing(card.written) == []
    inside = {f"a/b/out/r1/Folder at cluster 2/{Path(row['saved_as']).name}" for row in result.rows}
    assert set(files_under(tmp_path)) == inside | {"card.img", "a/b/out/report.jsonl"}
    assert not set("\x1b\u202e") & set(fatview("rescue", card.path, "--list").text + "".join(inside))


def test_listing_writes_nothing_and_tells_the_same(card, tmp_path):
    listed = card.rescue("--list").rows
    assert os.listdir(tmp_path) == ["card.img"]
    assert {row["saved_as"] for row in listed} == {None}
    assert [(row["path"], row["verdict"]) for row in listed] == [
        (row["path"], row["verdict"]) for row in card.rescue().rows
    ]
    assert "FOLDER" in refusal("rescue", card.path)


def test_only_some_types(card, tmp_path):
    result = card.rescue("--type", "JPEG, .zip")
    wanted = [file for file in card.written if file.path.lower().endswith((".jpg", ".zip"))]
    assert (result.missing(wanted), len(saved_files(tmp_path / "out"))) == ([], len(wanted))
    assert "is of that type" in fatview("rescue", card.path, tmp_path / "none", "--type", "mp4").text
    assert "--type needs extensions" in refusal("rescue", card.path, tmp_path / "none", "--type", ",")
    assert not (tmp_path / "none").exists()


def test_too_little_room_is_refused_before_anything_is_written(card, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=50_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    assert "has room for" in refusal("rescue", card.path, tmp_path / "out")
    assert files_under(tmp_path / "out") == {}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.parametrize("moment", ["before", "after"])
def test_going_on_after_a_stop_gives_what_one_run_gives(card, tmp_path, moment, number):
    card.rescue(folder="whole")
    stopped = python(STOPPED_RUN, "replace", moment, 6, int(number), "rescue", card.path, tmp_path / "out")
    assert stopped.returncode and b"Traceback" not in stopped.stderr
    assert 5 <= len(saved_files(tmp_path / "out")) < len(saved_files(tmp_path / "whole"))
    assert "were there already" in fatview("rescue", card.path, tmp_path / "out").text
    assert saved_files(tmp_path / "out") == saved_files(tmp_path / "whole")
    assert report_of(tmp_path / "out") == report_of(tmp_path / "whole")


def test_a_second_run_saves_only_what_is_missing(card, tmp_path):
    first = card.rescue().rows
    before = saved_files(tmp_path / "out")
    os.unlink(first[3]["saved_as"])
    assert f"({len(first) - 1} were there already)" in fatview("rescue", card.path, tmp_path / "out").text
    assert saved_files(tmp_path / "out") == before


def test_another_cards_rescue_in_the_folder_is_kept(tmp_path):
    """Its files have the same names, sizes and places."""
    cards = []
    for seed in range(2):
        files = {f"/Logs/Day {number}.bin": noise(3000, 10 * seed + number) for number in range(4)}
        card = Card(tmp_path / f"{seed}.img", 20 * MIB).format(SHAPES["FAT16"])
        cards.append(card.write(files).format())
    for card in [*cards, *cards]:
        card.rescue()
    written = [file.data for card in cards for file in card.written]
    assert sorted(saved_files(tmp_path / "out").values()) == sorted(written)


def test_a_report_that_is_not_ours_is_left_alone(card, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "report.jsonl").write_text('{"mine": 1}\n')
    assert "choose another folder" in refusal("rescue", card.path, tmp_path / "out")
    assert files_under(tmp_path / "out") == {"report.jsonl": b'{"mine": 1}\n'}


@pytest.mark.parametrize("kind", [None, "floppy", "FAT32", "exFAT"])
@pytest.mark.parametrize(("filler", "reason"), [(b"", "reads as zeros"), (b"\xff", "reads as FF")])
def test_a_blank_card_is_called_so(tmp_path, kind, filler, reason):
    card = Card(tmp_path / "card.img", 1440 << 10 if kind == "floppy" else 36 * MIB, filler)
    if kind:
        card.format(SHAPES[kind])
    text = fatview("rescue", card.path, tmp_path / "out").text
    assert "The disk is blank" in text and reason in text
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("kind", [None, "FAT16", "exFAT"])
def test_random_bytes_yield_nothing(tmp_path, kind):
    card = Card(tmp_path / "card.img", 20 * MIB).put(0, noise(20 * MIB))
    if kind:
        card.format(SHAPES[kind])
    assert "no directory and no file of a known format" in fatview("rescue", card.path, tmp_path / "out").text


def test_a_little_text_with_no_entry_is_not_called_blank(tmp_path):
    card = Card.of_kind(tmp_path, "FAT16").write(files_named([f"/Note {number}.txt" for number in range(9)])).format()
    assert "blank" not in fatview("rescue", card.path, tmp_path / "out").text


@pytest.mark.parametrize("is_formatted", [False, True])
@pytest.mark.parametrize("path", ["/DCIM/100CAM/IMG_0002.JPG", "/Letters/Letter 1 to Zoë.txt"])
@pytest.mark.parametrize("skip", [0, 1024])
def test_a_file_with_an_unread_sector_is_damaged(tmp_path, path, skip, is_formatted):
    card = Card.of_kind(tmp_path, "FAT16").write(usual_files())
    hurt = card.file(path)
    gap = hurt.extents[0].offset + skip
    (card.format() if is_formatted else card).put(gap, bytes(512))
    lines = ["0 + 1", f"0 {gap} +", f"{gap} 512 -", f"{gap + 512} {card.size - gap - 512} +"]
    (tmp_path / "card.map").write_text("\n".join(lines) + "\n")
    result = card.rescue("--map", tmp_path / "card.map")
    (row,) = (row for row in result.rows if row["verdict"] == "damaged")
    assert row["saved_as"].endswith(Path(path).name + ".partial")
    assert row["data"] == hurt.data[:skip] + bytes(512) + hurt.data[skip + 512 :]
    assert f"sector {gap // 512:,} could not be read" == row["why"]
    assert result.missing([file for file in card.written[1:] if file is not hurt]) == []


def test_time_left_follows_the_pace_of_the_latest_stage():
    now = [100.0]
    time_left = TimeLeft(lambda: now[0])

    def after(seconds, done, total):
        now[0] += seconds
        return time_left.words(done, total)

    assert after(0, 0, 1000) == ""
    assert after(1, 100, 1000) == ""
    assert after(9, 250, 1000) == ", about 30 s left"
    assert after(90, 250, 1000) == ", about 5 min left"
    assert after(1400, 250, 1000) == ", about 1 h 15 min left"
    assert after(5, 40, 50) == ""
    assert after(5, 40, 50) == ""
    assert after(5, 45, 50) == ", about 10 s left"
    assert after(5, 0, 0) == ""


def test_time_left_begins_anew_when_a_stage_of_the_same_size_does():
    clock = iter([0, 0, 50, 50, 50, 60]).__next__
    time_left = TimeLeft(clock)
    assert [time_left.words(done, 100) for done in (0, 99, 0, 50)][2:] == ["", ", about 10 s left"]
