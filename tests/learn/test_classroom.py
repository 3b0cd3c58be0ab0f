"""From a roster to the folders, and from the folders to the marks."""

import csv
import io
import re
import shutil

import pytest

from fatview.errors import InputError
from fatview.learn.homework.classroom import Seeds
from fatview.learn.homework.roster import Student, read_roster
from tests.learn.student import solve
from tests.support.commands import fatview, refusal
from tests.support.judges import symlink

SECRET = "four quite random words"
ROSTER = 'id,name\n007,Zoë Ünal\n1002,"Two, Student"\n'


def roster_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "class.csv").write_bytes(text.encode(encoding))
    return read_roster(tmp_path / "class.csv")


def for_class(tmp_path, *words, secret=SECRET):
    return fatview(*words, "--roster", tmp_path / "class.csv", "--secret", secret)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (ROSTER, "utf-8-sig"),
        (ROSTER.replace("\n", "\r"), "cp1252"),
        ("ID\tName\r\n007\tZoë Ünal\r\n1002\tTwo, Student\r\n", "utf-16"),
        ("sep=;\nMatrikelnummer;Name;;\n7;Zoë Ünal;;\n;;;\n1002;Two, Student;;\n", "utf-8"),
        (
            "Students, autumn term;;\n\nName ; Group ; Student No.\n Zoë\u00a0Ünal ;A;'007\nTwo, Student;B;1002.0",
            "utf-8",
        ),
        (
            'Student,E-mail,ID\n  Points Possible,,\n"Zoe\u0308 Ünal",z@example.org,="007"\n"Two, Student",,1002',
            "utf-8",
        ),
        ('Last name,First name,ID number\nÜnal,Zoë,007\nStudent,"Two,",1002\nTotal,,\n', "utf-8"),
        (ROSTER + ROSTER, "utf-8"),
        (f"```csv\n{ROSTER}```", "utf-8"),
    ],
)
def test_a_roster_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    students, warnings = roster_of(tmp_path, text, encoding)
    assert [(student.key, student.name) for student in students] == [("7", "Zoë Ünal"), ("1002", "Two, Student")]
    assert any("--encoding" in warning for warning in warnings) == (encoding == "cp1252")


@pytest.mark.parametrize("text", ["Zoë Ünal\nStudent Two\n", "Name\nZoë Ünal\nTwo, Student"])
def test_names_alone_will_do(tmp_path, text):
    assert [student.name for student in roster_of(tmp_path, text).students] == text.splitlines()[-2:]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,name\n1,A\n01,B\n", "line 3: '01' is on line 2 too"),
        ("name\nA\na\n", "in a column headed id"),
        ("id,name\n1,Two, Student\n", "line 2: more cells than headings"),
        ("id,name\n1.23E+11,A\n", "has rounded the id"),
        ("1,A\n2,B\n", "head its columns id and name"),
        ('id,name\n1,"A\n2,B\n', "line 2: a quote"),
        ("id,name\n", "names 0 students"),
    ],
)
def test_a_roster_that_could_be_misread_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        roster_of(tmp_path, text)


def test_folder_names_are_safe_and_distinct_everywhere(tmp_path):
    names = ["../up", "..a..", "CON", "nul.txt", "a:b", "A?B", "C:\\x", "end.", "-rf", "e\u202ex", "é" * 300, "é" * 301]
    students = roster_of(tmp_path, "\n".join(["name", *names])).students
    folders = [student.folder for student in students]
    assert len({folder.lower() for folder in folders}) == len(names)
    for folder in folders:
        assert re.fullmatch(r"(?!(?i:con|nul)\b)\w[\w .]*(?<![ .])", folder) and len(folder.encode()) < 255
    backwards = roster_of(tmp_path, "\n".join(["name", *names[::-1]])).students
    assert backwards[::-1] == students


def test_a_students_seed_never_changes():
    assert Seeds(SECRET).of(Student("007", "Any name"))[:16] == "a716c10c3caf4a57"


def test_a_class_is_handed_out_and_marked(tmp_path):
    names = ["Solver", "Idle", "Absent", "Copier", "Linker", "Zipper", '=HYPERLINK("x")', "a;=1+1"]
    text = io.StringIO()
    csv.writer(text).writerows([("id", "name"), *enumerate(names, 1)])
    roster_of(tmp_path, text.getvalue())
    top = tmp_path / "class"
    handed = for_class(tmp_path, "exercise", "crossed", "--save", top, "--json").rows
    assert len({path.read_bytes() for path in top.glob("*/answers.toml")}) == len(names)
    secrets = [SECRET, *(row["seed"] for row in handed)]
    assert not any(secret in path.read_text("utf-8") for path in top.glob("*/[at]*") for secret in secrets)

    solve("crossed", top / "1 Solver")
    assert fatview("mark", "crossed", top / "1 Solver", "--seed", handed[0]["seed"], "--json").rows[-1]["points"] == 10
    for name in ("3 Absent", "4 Copier", "5 Linker", "6 Zipper"):
        shutil.rmtree(top / name)
    shutil.copytree(top / "1 Solver", top / "4 Copier")
    (top / "1 Solver").rename(top / "1 renamed")
    symlink(top / "5 Linker", top / "1 renamed")
    (top / "6 Zipper.zip").write_bytes(b"PK")
    (top / "99 Stranger").mkdir()

    done = for_class(tmp_path, "mark", "crossed", top, "--save", tmp_path / "marks.csv")
    assert "99 Stranger belongs to no student" in done.errors
    saved = (tmp_path / "marks.csv").read_bytes()
    assert saved.startswith(b"\xef\xbb\xbf") and saved.count(b"\r\n") == 1 + len(names)
    rows = list(csv.DictReader(io.StringIO(saved.decode("utf-8-sig"))))
    assert [row["points"] for row in rows] == ["10"] + ["0"] * 7 and {row["out_of"] for row in rows} == {"10"}
    assert (rows[0]["strays"], rows[0]["files"], rows[0]["reason"]) == ("2", "8", "")
    reasons = ["as it was handed out", "nothing was handed in", "another handout", "is a link", "no folder"]
    assert [words in row["reason"] for words, row in zip(reasons, rows[1:], strict=False)] == [True] * 5
    assert [row["name"] for row in rows[-2:]] == ['\'=HYPERLINK("x")', "a;'=1+1"]
    assert "check the exercise and the secret" in for_class(tmp_path, "mark", "crossed", top, secret="wrong").errors


def test_a_class_is_never_left_half_written(tmp_path):
    roster_of(tmp_path, ROSTER)
    (tmp_path / "secret.txt").write_text(f"{SECRET}\r\n", "utf-16")
    words = ["exercise", "hidden", "--roster", tmp_path / "class.csv", "--secret-file", tmp_path / "secret.txt"]
    fatview(*words, "--save", tmp_path / "class", "--solved")
    assert for_class(tmp_path, "mark", "hidden", tmp_path / "class", "--json").rows[-1]["points"] == 10
    shutil.rmtree(tmp_path / "class" / "007 Zoë Ünal")
    assert "already exists" in refusal(*words, "--save", tmp_path / "class")
    assert [path.name for path in (tmp_path / "class").iterdir()] == ["1002 Two Student"]
