"""Each shipped exercise, solved from its handout alone."""

import hashlib
import json
import re

import pytest

from fatview import open_disk
from tests.learn.student import SOLVERS, paths_in, read_handout, solve, write_answers
from tests.support.commands import fatview, refusal
from tests.support.judges import assert_sound, output, rounds

# A lecturer marks with a later release than the one that made the handouts. Never change these.
DIGESTS = {
    "partitions": "48acb30d9f4336ea",
    "layout": "e04c5d28bb954320",
    "chain": "0690ab0bfcc9849d",
    "undelete": "90ac2b7b6dc469a5",
    "hidden": "3f1e773e7a4e70fd",
    "fault": "7139154693fd52b0",
    "crossed": "d366a67d769ce7cf",
}


def hand_out(name, seed, folder, *options):
    fatview("exercise", name, "--seed", seed, "--save", folder, *options)
    return folder


def marks(name, seed, folder):
    """The points by question, and those in all under None."""
    return {row.get("question"): row["points"] for row in fatview("mark", name, folder, "--seed", seed, "--json").rows}


def nearly(answer):
    if isinstance(answer, list):
        return [*answer[:-1], answer[-1] + 1]
    return answer + 1 if isinstance(answer, int) else answer[:-1] + ("3" if answer[-1] != "3" else "4")


def test_the_list():
    rows = fatview("exercise", "--list", "--json").rows
    assert [row["name"] for row in rows] == list(SOLVERS) and all(row["title"] for row in rows)


@pytest.mark.parametrize("name", SOLVERS)
def test_an_exercise_is_solved_from_its_disk_and_nothing_else_earns_marks(name, tmp_path):
    seeds = [f"student {number}" for number in range(rounds(4))]
    for seed, other_seed in zip(seeds, [*seeds[1:], seeds[0]], strict=True):
        folder = hand_out(name, seed, tmp_path / seed)
        assert marks(name, seed, folder)[None] == 0
        answers = solve(name, folder)
        assert marks(name, seed, folder)[None] == 10, seed
        assert marks(name, other_seed, folder)[None] <= 2, seed
        write_answers(folder, {question: nearly(answer) for question, answer in answers.items()})
        points = marks(name, seed, folder)
        assert [points[question] for question in answers] == [0] * len(answers), seed
        (folder / "disk.img").unlink()


@pytest.mark.parametrize("name", SOLVERS)
def test_the_solution_is_perfect_and_the_handout_gives_nothing_away(name, tmp_path):
    seed = "an unmistakable seed"
    solved = hand_out(name, seed, tmp_path / "solved", "--solved")
    rows = fatview("mark", name, solved, "--seed", seed, "--json").rows
    assert (rows[-1]["points"], rows[-1]["out_of"], rows[-1]["reason"]) == (10, 10, None)
    assert (solved / "task.md").read_text("utf-8").count("**Working:**") == len(rows) - 1
    with open_disk(solved / "disk.img") as document:
        for volume in document.disk.volumes:
            assert_sound(solved / "disk.img", volume)

    handout = hand_out(name, seed, tmp_path / "handout")
    assert sorted(path.name for path in handout.iterdir()) == ["answers.toml", "disk.img", "task.md"]
    assert not any(seed.encode() in path.read_bytes() for path in handout.iterdir())
    texts = (handout / "task.md").read_text("utf-8") + (handout / "answers.toml").read_text("utf-8")
    assert not [row for row in rows if row.get("given") and re.search(rf"\b{row['given']}\b", texts)]
    assert max(map(len, texts.splitlines())) < 80


@pytest.mark.parametrize("name", SOLVERS)
def test_a_seed_gives_the_same_disk_and_answers_in_every_release(name, tmp_path):
    digest = hashlib.sha256()
    for seed in ("1", "2", "Zoë"):
        digest.update((hand_out(name, seed, tmp_path / seed) / "disk.img").read_bytes())
        solved = hand_out(name, seed, tmp_path / seed / "solved", "--solved")
        digest.update(repr(re.findall(r"(?m)^\w+ = .*", (solved / "answers.toml").read_text("utf-8"))).encode())
    assert digest.hexdigest()[:16] == DIGESTS[name]


def test_sfdisk_agrees_with_the_partition_exercise(tmp_path):
    answers = solve("partitions", hand_out("partitions", "sfdisk", tmp_path))
    table = json.loads(output("sfdisk", "--json", tmp_path / "disk.img"))["partitiontable"]["partitions"]
    assert [entry["start"] for entry in table if entry["node"].endswith("7")] == [answers["third_logical"]]
    assert "No errors detected" in output("sfdisk", "--verify", tmp_path / "disk.img")


@pytest.mark.parametrize("name", SOLVERS)
def test_what_repair_earns_is_what_the_manual_says(name, tmp_path):
    earned = []
    for seed in map(str, range(rounds(3 if name in ("undelete", "fault", "crossed") else 1))):
        folder = hand_out(name, seed, tmp_path / seed)
        fatview("repair", folder / "disk.img", "--commit", status=None)
        earned.append(marks(name, seed, folder)[None])
    assert set(earned) == {8 if name == "fault" else 0}


def test_the_undelete_command_brings_back_only_the_file_in_one_piece(tmp_path):
    for seed in map(str, range(rounds(3))):
        folder = hand_out("undelete", seed, tmp_path / seed)
        whole, broken = paths_in(read_handout(folder)[1])
        fatview("undelete", folder / "disk.img", whole, "--name", whole[1:], "--commit")
        assert marks("undelete", seed, folder)[None] == 3
        fatview("undelete", folder / "disk.img", broken, "--name", broken.split("/")[-1], "--commit", status=None)
        assert marks("undelete", seed, folder)[None] == 3


def test_a_students_work_is_never_overwritten(tmp_path):
    (tmp_path / "answers.toml").write_text("mine")
    assert "answers.toml already exists" in refusal("exercise", "chain", "--seed", "1", "--save", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("exercise chian --seed 1 --save x", "neither a file nor an exercise; there are partitions"),
        ("exercise chain --save x", "give --seed"),
        ("exercise chain --seed 1", "give --save"),
        ("exercise chain --secret s --save x", "needs --roster"),
        ("exercise chain --roster r --save x", "needs a secret"),
        ("mark chain missing --seed 1", "missing is not a folder"),
        ("mark chain . --seed 1 --save x", "needs --roster"),
    ],
)
def test_a_wrong_command_says_what_is_missing(words, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cause in refusal(*words.split())
    assert not list(tmp_path.iterdir())
