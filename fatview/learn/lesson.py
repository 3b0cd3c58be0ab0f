"""A lesson, and reading one from its TOML file. docs/lessons.md describes the format."""

import difflib
import re
from collections.abc import Iterable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from fatview.errors import InputError
from fatview.storage.user_text import parse_toml, read_text

VERSION = 1
SHIPPED = Path(__file__).with_name("lessons")
_SCALARS = (str, int, bool)
# The keys that each kind of table may have, and the types of their values.
_LESSON_KEYS = {
    "version": (int,),
    "title": (str,),
    "summary": (str,),
    "sample": (str,),
    "image": (str,),
    "start": (str, int),
    "change": (list,),
    "step": (list,),
}
_CHANGE_KEYS = {"at": (str, int), "set": (dict,), "raw": (bool,), "bytes": (str,), "repeat": (int,)}
_STEP_KEYS = {
    **dict.fromkeys(("text", "hint", "then", "field", "bytes", "exists", "absent"), (str,)),
    **dict.fromkeys(("cursor", "at"), (str, int)),
    "equals": (dict,),
    "answer": (str, int, list),
    "volumes": (int,),
    "sound": (bool,),
}
_TYPE_NAMES = {
    str: 'text in "quotes"',
    int: "a whole number",
    bool: "true or false",
    dict: "a table such as { size = 5 }",
    list: "a list",
}
CONDITIONS = ("cursor", "field", "equals", "bytes", "answer", "exists", "absent", "volumes", "sound")


class Section(NamedTuple):
    """A table of the file, which knows where it stands there."""

    values: Mapping[str, Any]
    path: str
    title: str
    first_line: int
    lines: list[str]

    def get(self, key: str, default: Any = None) -> Any:
        return self.values.get(key, default)

    def fail(self, key: str, problem: str) -> NoReturn:
        raise InputError(f"{self.path}, line {self._line_of(key)}{self.title}: {problem}")

    def _line_of(self, key: str) -> int:
        """Failing that, the table's first line."""
        for number, line in enumerate(self.lines, self.first_line):
            if re.match(rf"\s*[\"']?{re.escape(key)}\b", line):
                return number
        return self.first_line

    def check(self, known: Mapping[str, tuple[type, ...]], *required: str) -> None:
        for key, value in self.values.items():
            if key not in known:
                alike = difflib.get_close_matches(key.lower(), known, 1)
                advice = f"did you mean {alike[0]}?" if alike else f"there are {', '.join(known)}"
                self.fail(key, f"'{key}' is not a key here; {advice}")
            if type(value) not in known[key]:
                self.fail(key, f"{key} must be {' or '.join(_TYPE_NAMES[kind] for kind in known[key])}")
            if not all(isinstance(item, _SCALARS) for item in _plain_items(key, value)):
                advice = 'put dates and dotted names in "quotes"'
                self.fail(key, f"{key} may hold only numbers, true, false and text; {advice}")
        for key in required:
            if self.values.get(key, "") in ("", []):
                self.fail(key, f"{key} is missing")


def _plain_items(key: str, value: object) -> Iterable[object]:
    """What a value holds, where that may be no table or list again."""
    if isinstance(value, dict):
        return value.values()
    return value if key == "answer" and isinstance(value, list) else ()


class Lesson(NamedTuple):
    name: str
    path: Path
    head: Section
    changes: list[Section]
    steps: list[Section]

    @property
    def title(self) -> str:
        return str(self.head.get("title"))

    @property
    def summary(self) -> str:
        return str(self.head.get("summary", ""))


def read_lesson(path: Path) -> Lesson:
    """Checks all that can be checked without the disk."""
    text = read_text(path).text
    values = parse_toml(path, text)
    lines = text.split("\n")
    # Without its brackets, a line such as [[step]] is found like any other key.
    head = Section(values, str(path), title="", first_line=1, lines=[line.strip("[ \t") for line in lines])
    _check_head(head)
    lesson = Lesson(
        name=re.sub(r"^\d+-", "", path.stem),
        path=path,
        head=head,
        changes=_sections(head, lines, "change"),
        steps=_sections(head, lines, "step"),
    )
    for change in lesson.changes:
        _check_change(change)
    for step in lesson.steps:
        _check_step(step)
    return lesson


def _sections(head: Section, lines: list[str], name: str) -> list[Section]:
    """Each table [[name]], with its lines."""
    headers = (re.match(r"\s*\[\[\s*(\w+)\s*\]\]", line) for line in lines)
    names_by_index = {index: header[1] for index, header in enumerate(headers) if header}
    bounds = pairwise([*names_by_index, len(lines)])
    places = [(start, end) for start, end in bounds if names_by_index[start] == name]
    tables = head.get(name, [])
    if len(places) != len(tables):
        head.fail(name, f"begin each {name} with a line [[{name}]]")
    sections: list[Section] = []
    for table, (start, end) in zip(tables, places, strict=True):
        title = f", {name} {len(sections) + 1}"
        sections.append(Section(table, head.path, title, first_line=start + 1, lines=lines[start:end]))
    return sections


def _check_head(head: Section) -> None:
    version = head.get("version")
    if isinstance(version, int) and version > VERSION:
        head.fail("version", f"this is format version {version}; only a newer fatview can read it")
    head.check(_LESSON_KEYS, "version", "title", "step")
    if ("sample" in head.values) == ("image" in head.values):
        head.fail("image", 'give either sample = "demo" or image = "a file beside the lesson"')


def _check_change(change: Section) -> None:
    change.check(_CHANGE_KEYS, "at")
    if ("set" in change.values) == ("bytes" in change.values):
        change.fail("set", "give either set or bytes")


def _check_step(step: Section) -> None:
    required = ("text", "hint") if has_task(step) else ("text",)
    step.check(_STEP_KEYS, *required)
    expectations = [key for key in ("equals", "bytes") if key in step.values]
    if ("at" in step.values) != bool(expectations):
        step.fail(expectations[0] if expectations else "at", "at and equals go together, or at and bytes")


def has_task(step: Section) -> bool:
    return any(key in step.values for key in CONDITIONS)


def shipped_lessons() -> list[Lesson]:
    return [read_lesson(path) for path in sorted(SHIPPED.glob("*.toml"))]


def find_lesson(wanted: str) -> Lesson:
    """By its path, its name, or its number in the list."""
    if Path(wanted).is_file():
        return read_lesson(Path(wanted))
    lessons = shipped_lessons()
    for number, lesson in enumerate(lessons, 1):
        if wanted.strip().lower().replace(" ", "-") in (lesson.name, str(number)):
            return lesson
    names = ", ".join(lesson.name for lesson in lessons)
    raise InputError(f"'{wanted}' is neither a file nor a lesson; there are {names}")
