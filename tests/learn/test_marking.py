"""Part marks for a mend, and submissions that are odd or broken."""

import os
import random
import shutil
import struct

import pytest

from tests.learn.student import Fat, mend_boot_sector, paths_in, read_handout, solve
from tests.learn.test_exercises import hand_out, marks
from tests.support.commands import fatview
from tests.support.judges import rounds


def total(name, folder):
    return fatview("mark", name, folder, "--seed", "1", "--json").rows[-1]


@pytest.fixture
def solved(tmp_path):
    return hand_out("undelete", "1", tmp_path / "solved", "--solved")


def both(fat, whole, broken):
    fat.undelete(whole)
    fat.undelete(broken)


def other_entry(fat, *paths):
    return next(entry for path, entry in fat.files().items() if path not in paths)


def only_one(fat, whole, broken):
    fat.undelete(whole)


def only_the_first_fat(fat, whole, broken):
    fat.undelete(whole, copies=1)
    fat.undelete(broken)


def only_the_names(fat, whole, broken):
    fat.undelete(whole, copies=0)
    fat.undelete(broken, copies=0)


def pieces_in_disk_order(fat, whole, broken):
    both(fat, whole, broken)
    first, *rest = fat.chain_by_content(broken)
    fat.link([first, *(sorted(rest) if rest != sorted(rest) else rest[::-1])])


def no_end_mark(fat, whole, broken):
    both(fat, whole, broken)
    fat.link([fat.chain_by_content(whole)[-1], fat.chain_by_content(broken)[-1]])


def a_wrong_first_letter(fat, whole, broken):
    both(fat, whole, broken)
    fat.data[fat.files()[whole]] = ord("X")


def a_new_date_on_a_mended_file(fat, whole, broken):
    both(fat, whole, broken)
    fat.data[fat.files()[whole] + 18] ^= 1


def a_new_date_on_another_file(fat, whole, broken):
    both(fat, whole, broken)
    fat.data[other_entry(fat, whole, broken) + 18] ^= 1


def another_file_spoiled(fat, whole, broken):
    both(fat, whole, broken)
    fat.data[fat.offset(fat.chain(other_entry(fat, whole, broken))[0])] ^= 1


def the_last_byte_changed(fat, whole, broken):
    both(fat, whole, broken)
    fat.data[-1] = 1


@pytest.mark.parametrize(
    ("work", "points", "words"),
    [
        (both, (3, 5), ""),
        (only_one, (3, 0), "is not there under that name"),
        (only_the_first_fat, (1.5, 5), "but not by the second"),
        (only_the_names, (0, 0), "has no chain of"),
        (pieces_in_disk_order, (3, 0), "has the wrong content"),
        (no_end_mark, (0, 5), "with an end mark"),
        (a_wrong_first_letter, (0, 5), "is not there under that name"),
        (a_new_date_on_a_mended_file, (3, 5), ""),
        (a_new_date_on_another_file, (1.5, 2.5), "accessed) was changed"),
        (another_file_spoiled, (1.5, 2.5), "was sound, and now has the wrong content"),
        (the_last_byte_changed, (1.5, 2.5), "which no mend needed"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_mend_is_marked_by_its_outcome(tmp_path, work, points, words):
    data, task = read_handout(hand_out("undelete", "1", tmp_path))
    work(Fat(data), *paths_in(task))
    (tmp_path / "disk.img").write_bytes(data)
    whole, _, broken, summary = fatview("mark", "undelete", tmp_path, "--seed", "1", "--json").rows
    assert (whole["points"], broken["points"]) == points
    assert words in f"{whole['reason']} {broken['reason']} {summary['reason']}"
    assert (tmp_path / "disk.img").read_bytes() == data


def test_a_rebuilt_boot_sector_may_have_another_serial_but_no_other_size(tmp_path):
    seed = next(
        seed
        for seed in map(str, range(9))
        if "At p1:boot" in (hand_out("fault", seed, tmp_path / seed, "--solved") / "task.md").read_text("utf-8")
    )
    folder = hand_out("fault", seed, tmp_path / "work")
    data, _ = read_handout(folder)
    mend_boot_sector(data)
    boot = Fat(data).start * 512
    data[boot + 39] ^= 0xFF
    (folder / "disk.img").write_bytes(data)
    assert marks("fault", seed, folder) == {"volume": 4, "lost_cluster": 0, "file": 0, None: 4}
    struct.pack_into("<H", data, boot + 19, struct.unpack_from("<H", data, boot + 19)[0] - 16)
    (folder / "disk.img").write_bytes(data)
    assert marks("fault", seed, folder)[None] == 0


def as_link(path):
    path.rename(path.parent.parent / "elsewhere")
    path.symlink_to(path.parent.parent / "elsewhere")


def as_pipe(path):
    path.unlink()
    os.mkfifo(path)


def as_folder(path):
    path.unlink()
    path.mkdir()


@pytest.mark.skipif(os.name == "nt", reason="needs links and named pipes")
@pytest.mark.parametrize(("name", "points_left"), [("disk.img", 2), ("answers.toml", 8)])
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (os.unlink, ["there is no"]),
        (as_link, ["is a link"]),
        (as_pipe, ["is not a file"]),
        (as_folder, ["is not a file"]),
        (lambda path: os.truncate(path, 1 << 40), ["but the disk handed out has", "is too large"]),
        (lambda path: os.truncate(path, 0), ["has 0 bytes", "no question is answered"]),
        (lambda path: path.write_bytes(b"PK\3\4\0\0\x81" * 9), ["has 63 bytes", "save it as text"]),
    ],
)
def test_a_broken_file_gives_a_reason_and_the_other_still_counts(solved, name, points_left, spoil, words):
    spoil(solved / name)
    result = total("undelete", solved)
    assert result["points"] == points_left and any(word in result["reason"] for word in words), result


def test_no_junk_on_a_disk_breaks_marking(solved):
    sound, _ = read_handout(solved)
    fat = Fat(sound)
    chance = random.Random(1)
    structures = [446, fat.start * 512, fat.fat_lbas[0] * 512, fat.root_lba * 512, fat.offset(2)]
    for _ in range(rounds(25)):
        data = bytearray(sound)
        start = chance.choice(structures)
        for _ in range(chance.choice((1, 4, 60))):
            data[start + chance.randrange(64)] ^= chance.randrange(1, 256)
        (solved / "disk.img").write_bytes(data)
        result = total("undelete", solved)
        assert result["points"] >= 2 and "fatview failed" not in (result["reason"] or "")


def test_a_failure_of_fatviews_own_is_a_reason_too(solved, monkeypatch):
    monkeypatch.setattr("fatview.learn.homework.marking.harm_done", lambda *_: 1 / 0)
    result = total("undelete", solved)
    assert result["points"] == 2 and "mark it by hand: ZeroDivisionError" in result["reason"]


def test_the_files_are_found_as_windows_and_unzipping_leave_them(solved, tmp_path):
    (solved / "answers.toml").rename(solved / "Answers.toml.txt")
    (tmp_path / "__MACOSX").mkdir()
    assert total("undelete", tmp_path)["points"] == 10
    shutil.copy(solved / "Answers.toml.txt", solved / "answers.toml")
    assert "there are both" in total("undelete", solved)["reason"]


@pytest.mark.parametrize(
    ("line", "encoding", "line_end"),
    [
        ('{name} = "{answer}"', "utf-16", "\r\n"),
        ('{name} = "{answer}" # größer', "cp1252", "\r\n"),
        ("{name} = “{answer}”", "utf-8-sig", "\r"),
        ("{name}={answer}  # my working", "utf-16-le", "\n"),
        ("\t{upper}\u00a0:\u00a0'{answer}'", "utf-8", "\n"),
        ('{name} = ""{answer}', "utf-8", "\n"),
        ('{name} = "{answer}', "utf-8", "\n"),
        ('{name} = ""\n{name} = """\n{answer}\n"""', "utf-8", "\n"),
        ('[answers]\n"{name}" = "{answer}"', "utf-8", "\n"),
    ],
)
def test_an_answer_file_reads_the_same_however_it_was_typed(tmp_path, line, encoding, line_end):
    answers = solve("chain", hand_out("chain", "1", tmp_path))
    lines = [line.format(name=name, upper=name.upper(), answer=answer) for name, answer in answers.items()]
    (tmp_path / "answers.toml").write_bytes("\n".join(lines).replace("\n", line_end).encode(encoding))
    assert total("chain", tmp_path) == {"points": 10, "out_of": 10, "reason": None}


@pytest.mark.parametrize(
    ("added", "points", "words"),
    [
        ("chain = 5", 8, "more than once"),
        ("chian = 5", 10, "no question is called chian"),
        ("I ran out of time", 10, 'no name = "answer" on line'),
        ('handout = "0123456789ab"', 10, "from another handout"),
        ("version = 2", 8, "only a newer fatview"),
        ("note = " + "[" * 3000, 10, "no question is called note"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_what_is_odd_in_an_answer_file_is_told(solved, added, points, words):
    with open(solved / "answers.toml", "a") as file:
        file.write(added)
    rows = fatview("mark", "undelete", solved, "--seed", "1", "--json").rows
    assert rows[-1]["points"] == points and any(words in (row["reason"] or "") for row in rows)
