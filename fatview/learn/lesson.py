"""A lesson, and reading one from its TOML file. docs/lessons.md describes the format."""

import codecs
import difflib
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from fatview.errors import InputError, reason

VERSION = 1
SHIPPED = Path(__file__).with_name("lessons")
_LARGEST_FILE_SIZE = 1 << 20
_Scalar = (str, int, bool)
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
        found = (
            number
            for number, line in enumerate(self.lines, self.first_line)
            if re.match(rf"\s*[\"']?{re.escape(key)}\b", line)
        )
        raise InputError(f"{self.path}, line {next(found, self.first_line)}{self.title}: {problem}")

    def check(self, known: Mapping[str, tuple[type, ...]], *required: str) -> None:
        for key, value in self.values.items():
            if key not in known:
                alike = difflib.get_close_matches(key.lower(), known, 1)
                self.fail(
                    key,
                    f"'{key}' is not a key here; "
                    + (f"did you mean {alike[0]}?" if alike else f"there are {', '.join(known)}"),
                )
            if type(value) not in known[key]:
                self.fail(key, f"{key} must be {' or '.join(_TYPE_NAMES[kind] for kind in known[key])}")
            inner = (
                value.values()
                if isinstance(value, dict)
                else value
                if key == "answer" and isinstance(value, list)
                else ()
            )
            if not all(isinstance(each, _Scalar) for each in inner):
                self.fail(
                    key, f'{key} may hold only numbers, true, false and text; put dates and dotted names in "quotes"'
                )
        for key in required:
            if self.values.get(key, "") in ("", []):
                self.fail(key, f"{key} is missing")


class Lesson(NamedTuple):
    name: str
    path: Path
    head: Section
    changes: list[Section]
    steps: list[Section]

    @property
    def title(self) -> str:
        return str(self.head.get("title"))


def _decode(path: Path) -> str:
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_FILE_SIZE:
            raise InputError(f"{path} is not a lesson file")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from error
    marks = (
        (codecs.BOM_UTF32_LE, "utf-32"),
        (codecs.BOM_UTF32_BE, "utf-32"),
        (codecs.BOM_UTF16_LE, "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16"),
    )
    try:
        text = data.decode(next((name for mark, name in marks if data.startswith(mark)), "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}, line 1: this is not UTF-8; save the file as UTF-8")
    return re.sub(r"\r\n?", "\n", text).rstrip("\x1a")


def _parse(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        where = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
        number = int(where[1]) if where and where[1] else text.count("\n") + 1
        line = text.split("\n")[number - 1]
        advice = (
            '; use straight "quotes"'
            if re.search("=\\s*[“”‘’„]", line)
            else "; write / in paths"
            if "\\" in line
            else ""
        )
        raise InputError(
            f"{path}, line {number}: {str(error)[: where.start() if where else None].lower()}{advice}"
        ) from None


def read_lesson(path: Path) -> Lesson:
    """Checks all that can be checked without the disk."""
    text = _decode(path)
    values, lines = _parse(path, text), text.split("\n")
    starts = [
        (number, match[1]) for number, line in enumerate(lines) if (match := re.match(r"\s*\[\[\s*(\w+)\s*\]\]", line))
    ]
    ends = [number for number, _ in starts[1:]] + [len(lines)]
    head = Section(values, str(path), "", 1, [line.strip("[ \t") for line in lines])
    if isinstance(version := values.get("version"), int) and version > VERSION:
        head.fail("version", f"this is format version {version}; only a newer fatview can read it")
    head.check(_LESSON_KEYS, "version", "title", "step")
    if ("sample" in values) == ("image" in values):
        head.fail("image", 'give either sample = "demo" or image = "a file beside the lesson"')

    def sections(name: str) -> list[Section]:
        places = [(start, end) for (start, kind), end in zip(starts, ends, strict=False) if kind == name]
        if len(places) != len(values.get(name, [])):
            head.fail(name, f"begin each {name} with a line [[{name}]]")
        return [
            Section(table, str(path), f", {name} {number}", start + 1, lines[start:end])
            for number, (table, (start, end)) in enumerate(zip(values.get(name, []), places, strict=True), 1)
        ]

    lesson = Lesson(re.sub(r"^\d+-", "", path.stem), path, head, sections("change"), sections("step"))
    for change in lesson.changes:
        change.check(_CHANGE_KEYS, "at")
        if ("set" in change.values) == ("bytes" in change.values):
            change.fail("set", "give either set or bytes")
    for step in lesson.steps:
        step.check(_STEP_KEYS, "text", *(["hint"] if has_task(step) else []))
        wanted = [key for key in ("equals", "bytes") if key in step.values]
        if ("at" in step.values) != bool(wanted):
            step.fail(wanted[0] if wanted else "at", "at and equals go together, or at and bytes")
    return lesson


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
    raise InputError(f"'{wanted}' is neither a file nor a lesson; there are {', '.join(each.name for each in lessons)}")
