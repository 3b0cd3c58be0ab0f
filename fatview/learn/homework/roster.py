"""A class's roster, as a spreadsheet or a course system saves it."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from fatview.errors import InputError
from fatview.storage.user_text import read_text
from fatview.tasks.destination import safe_name

_SEPARATORS = ("\t", ";", ",", "|")
# Excel's way to name the separator, on a first line of its own.
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[\t;,]*\n', re.IGNORECASE)
# Headings, without case, accents, spaces or marks. Those that identify a student best come first.
_HEADINGS = {
    "id": "id studentid studentnumber studentno idnumber sisuserid matriculationnumber matrikelnummer matrikelnr "
    "matricule matricula userid username login sisloginid email emailaddress mail",
    "name": "name fullname student studentname nombre nome naam",
    "first": "firstname givenname forename first vorname prenom voornaam",
    "last": "lastname surname familyname last nachname nom apellido apellidos cognome achternaam",
}
# What stands under the last student of some lists, or above the first.
_NOT_A_STUDENT = re.compile(r"(grand )?totals?:?|points possible|\W*|`+\w*", re.IGNORECASE)
_MOST_TITLE_ROWS = 10
_MOST_STUDENTS = 5000
_LONGEST_FOLDER_NAME = 50
_TAG_LENGTH = 8

_Row = tuple[int, list[str]]


class _Table(NamedTuple):
    separator: str
    # Of the headings.
    line_number: int
    headings: list[str]
    columns: dict[str, int]
    rows: list[_Row]


class Student(NamedTuple):
    id: str
    name: str
    folder: str = ""

    @property
    def key(self) -> str:
        """What the student's seed follows from. A spreadsheet may drop an id's leading zeros, so they do not count."""
        return unicodedata.normalize("NFC", (re.sub(r"^0+(?=\d+$)", "", self.id) or self.name).lower())


class Roster(NamedTuple):
    students: list[Student]
    warnings: list[str]


def read_roster(path: Path, encoding: str | None = None) -> Roster:
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".numbers"):
        raise InputError(f"{path} is a spreadsheet; save it as CSV")
    text, doubt = read_text(path, encoding)
    warnings = [f"{doubt}, or give --encoding"] if doubt else []
    columns, rows = _table(path, text)
    students: dict[str, tuple[int, Student]] = {}
    for line_number, cells in rows:
        student = _student(columns, cells)
        place = f"{path}, line {line_number}"
        if _NOT_A_STUDENT.fullmatch(student.id or student.name):
            warnings.append(f"{place} names no student, and is left out")
        elif re.fullmatch(r"\d[.,]\d+e\+\d+", student.key):
            raise InputError(f"{place}: a spreadsheet has rounded the id to {student.id}; format the column as text")
        elif student.key not in students:
            students[student.key] = line_number, student
        elif student.id and student == students[student.key][1]:
            warnings.append(f"{place} repeats line {students[student.key][0]}, and is left out")
        else:
            advice = "each student needs an id of their own" + ("" if "id" in columns else ", in a column headed id")
            raise InputError(
                f"{place}: '{student.id or student.name}' is on line {students[student.key][0]} too; {advice}"
            )
    if not 1 <= len(students) <= _MOST_STUDENTS:
        raise InputError(f"{path} names {len(students):,} students; a roster has 1 to {_MOST_STUDENTS:,}")
    return Roster(_with_folders([student for _, student in students.values()]), warnings)


def _table(path: Path, text: str) -> tuple[dict[str, int], list[_Row]]:
    """Which column holds what, and the rows under the headings. The right separator is the one that shows headings."""
    stated = _SEPARATOR_LINE.match(text)
    separators = (stated[1],) if stated else _SEPARATORS
    text = "\n" + text[stated.end() :] if stated else text
    tables = [table for separator in separators for table in _possible_tables(path, text, separator)]
    if not tables:
        if any(separator in text for separator in separators):
            raise InputError(f"{path} has no headings that are known; head its columns id and name")
        return {"name": 0}, _lines(text)
    table = max(tables, key=lambda table: (len(table.columns), -table.line_number, len(table.headings)))
    rows = table.rows
    if len(table.headings) == 1:
        # With one column, the comma of "Doe, Jane" parts nothing.
        rows = [row for row in _lines(text) if row[0] > table.line_number]
    for line_number, cells in rows:
        if any(cells[len(table.headings) :]):
            raise InputError(f'{path}, line {line_number}: more cells than headings; put "quotes" around a name')
        later_lines = [line for cell in cells for line in cell.split("\n")[1:]]
        if any(line.count(table.separator) >= len(table.headings) - 1 for line in later_lines):
            raise InputError(f"{path}, line {line_number}: a quote is not closed, so one cell holds the next rows")
    return table.columns, [(line_number, cells) for line_number, cells in rows if cells != table.headings]


def _possible_tables(path: Path, text: str, separator: str) -> Iterator[_Table]:
    rows = _rows(path, text, separator)
    for index, (line_number, cells) in enumerate(rows[:_MOST_TITLE_ROWS]):
        if columns := _columns(cells):
            yield _Table(separator, line_number, cells, columns, rows[index + 1 :])


def _rows(path: Path, text: str, separator: str) -> list[_Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = []
    line_number = 1
    try:
        for cells in reader:
            rows.append((line_number, [_cell(cell) for cell in cells]))
            line_number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line_number}: {error}") from None
    return [(line_number, cells) for line_number, cells in rows if any(cells) and not cells[0].startswith("# ")]


def _lines(text: str) -> list[_Row]:
    lines = (_cell(line).strip('"') for line in text.split("\n"))
    return [(number, [line]) for number, line in enumerate(lines, 1) if line and not line.startswith("# ")]


def _cell(text: str) -> str:
    """Without what keeps a spreadsheet from taking it for a number: ="007" or '007."""
    visible = "".join(char for char in unicodedata.normalize("NFC", text) if char not in "\u200b\u200e\u200f\u2060")
    return re.sub(r"""^="(.*)"$|^'(\d+)$""", r"\1\2", visible.strip())


def _columns(cells: list[str]) -> dict[str, int]:
    headings = [re.sub("[^a-z]", "", unicodedata.normalize("NFKD", cell).lower()) for cell in cells]
    columns = {}
    for kind, words in _HEADINGS.items():
        if word := next((word for word in words.split() if word in headings), None):
            columns[kind] = headings.index(word)
    return columns


def _student(columns: dict[str, int], cells: list[str]) -> Student:
    values = {kind: " ".join(cells[index].split()) for kind, index in columns.items() if index < len(cells)}
    if "first" in columns and "last" in columns:
        values.pop("name", None)
    # Beside a first name, a "name" is the last one, and the other way round.
    name = " ".join(filter(None, (values.get(kind) for kind in ("first", "name", "last"))))
    return Student(re.sub(r"^(\d+)[.,]0$", r"\1", values.get("id", "")), name)


def folder_key(name: str) -> str:
    """Equal for names that Windows or macOS takes for one."""
    return unicodedata.normalize("NFC", name).upper().casefold()


def _with_folders(students: list[Student]) -> list[Student]:
    """A folder's name follows from its student alone, unless two would have the same."""
    names = [_folder_name(student) for student in students]
    uses = Counter(map(folder_key, names))
    return [
        student._replace(folder=name if uses[folder_key(name)] == 1 else f"{name} {_tag(student)}")
        for student, name in zip(students, names, strict=True)
    ]


def _folder_name(student: Student) -> str:
    """Safe on every system, since it travels to the student's. It begins like no option, hidden file or formula."""
    words = f"{student.id} {student.name}".replace(", ", " ").strip()[:_LONGEST_FOLDER_NAME]
    harmless = "".join(char if unicodedata.category(char)[0] in "LMN" or char in " .-@" else "_" for char in words)
    return safe_name(re.sub("^[.@-]", "_", harmless.rstrip(". ")), strict=True)


def _tag(student: Student) -> str:
    return sha256(student.key.encode()).hexdigest()[:_TAG_LENGTH]
