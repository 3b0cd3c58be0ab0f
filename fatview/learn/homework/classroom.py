"""A whole class: a seed for each student, finding the folders that came back, and the table of marks."""

import csv
import hashlib
import hmac
import io
import re
from pathlib import Path
from typing import NamedTuple

from fatview.errors import InputError
from fatview.learn.homework.exercise import OWN_COLUMNS, exercise_of
from fatview.learn.homework.marking import Result, is_link, mark_folder, rounded, unmarked
from fatview.learn.homework.roster import Student, folder_key
from fatview.learn.lesson import Lesson
from fatview.text import clean

# A student can try secrets against their own disk, so each try is made slow. Changing these changes every disk.
_SALT = b"fatview class"
_ROUNDS = 200_000
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


class Seeds:
    """One student's seed tells nothing about the secret, nor about another's."""

    def __init__(self, secret: str) -> None:
        self._key = hashlib.pbkdf2_hmac("sha256", secret.encode("utf-8", "surrogatepass"), _SALT, _ROUNDS)

    def of(self, student: Student) -> str:
        return hmac.new(self._key, student.key.encode(), "sha256").hexdigest()


class Row(NamedTuple):
    student: Student
    result: Result

    @property
    def out_of(self) -> int:
        return sum(mark.question.points for mark in self.result.marks)


class Returns:
    """What is in the folder that holds the students' folders."""

    def __init__(self, folder: Path, students: list[Student]) -> None:
        self._paths: dict[Student, list[Path]] = {student: [] for student in students}
        # What belongs to no student on the roster.
        self.strays: list[Path] = []
        by_folder = {folder_key(student.folder): student for student in students}
        by_id = {student.key: student for student in students if student.id}
        for path in sorted(folder.iterdir()):
            # The id alone is enough, so that a name can be corrected in the roster.
            first_word = Student(path.name.split(" ")[0], "")
            if student := by_folder.get(folder_key(path.name)) or by_id.get(first_word.key):
                self._paths[student].append(path)
            elif path.is_dir() and not path.name.startswith((".", "__")):
                self.strays.append(path)

    def folder_of(self, student: Student) -> Path:
        paths = self._paths[student]
        folders = [path for path in paths if path.is_dir() and not is_link(path)]
        if len(folders) == 1:
            return folders[0]
        if folders:
            raise InputError(f"there are several folders: {', '.join(folder.name for folder in folders)}")
        if paths:
            raise InputError(
                f"{paths[0].name} is {'a link, which is not followed' if is_link(paths[0]) else 'no folder'}"
            )
        raise InputError(f"nothing was handed in: there is no folder '{student.folder}'")


def mark_student(lesson: Lesson, seeds: Seeds, returns: Returns, student: Student) -> Row:
    with exercise_of(lesson, seeds.of(student)) as exercise:
        try:
            folder = returns.folder_of(student)
        except InputError as error:
            return Row(student, unmarked(exercise, str(error)))
        return Row(student, mark_folder(exercise, folder))


def marks_csv(rows: list[Row]) -> str:
    names = list(dict.fromkeys(mark.question.name for row in rows for mark in row.result.marks))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow([*OWN_COLUMNS[:-2], *names, *OWN_COLUMNS[-2:]])
    for row in rows:
        student, (marks, reasons) = row
        points = {mark.question.name: rounded(mark.points) for mark in marks}
        told = [mark for mark in marks if mark.reason and mark.reason not in reasons]
        feedback = " ".join(f"{mark.question.name}: {mark.reason}" for mark in told)
        numbers = [rounded(row.result.points), row.out_of, *(points.get(name, "") for name in names)]
        id, name, *remarks = map(_as_text, (student.id, student.name, "; ".join(reasons), feedback))
        writer.writerow([id, name, *numbers, *remarks])
    return text.getvalue()


def _as_text(cell: str) -> str:
    """A spreadsheet would run what begins like a formula, also after a separator that it takes for the file's."""
    cell = re.sub(f'(?<=;)(?=[ "]*[{re.escape("".join(_FORMULA_STARTS))}])', "'", clean(cell))
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) else cell
