"""A lesson or an exercise, and reading one from its TOML file. docs/lessons.md and exercises.md describe the format."""

import keyword
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from fatview.errors import InputError
from fatview.learn.expressions import check_syntax
from fatview.learn.sections import Keys, Section
from fatview.storage.user_text import parse_toml, read_text

VERSION = 2
SHIPPED = Path(__file__).with_name("lessons")


def _keys(names: str, *types: type) -> dict[str, tuple[type, ...]]:
    return dict.fromkeys(names.split(), types)


_HEAD_KEYS_1 = _keys("version", int) | _keys("title summary sample image", str) | _keys("start", str, int)
_HEAD_KEYS_1 |= _keys("change step", list)
_CHANGE_KEYS_1 = _keys("at", str, int) | _keys("set", dict) | _keys("raw", bool) | _keys("bytes", str)
_CHANGE_KEYS_1 |= _keys("repeat", int)
_STEP_KEYS_1 = _keys("text hint then field bytes exists absent", str) | _keys("cursor at", str, int)
_STEP_KEYS_1 |= _keys("equals", dict) | _keys("answer", str, int, list) | _keys("volumes", int) | _keys("sound", bool)

_REPEATABLE = _keys("when", bool) | _keys("times", int)
_ANSWER = _keys("answer", str, int, list, bool, bytes, tuple)
_FORMAT_KEYS = _keys("format label", str) | _keys("sectors_per_cluster reserved_sectors fat_count root_entries", int)
HEAD_KEYS = _HEAD_KEYS_1 | _keys("values disk", dict) | _keys("partition file damage", list)
DISK_KEYS = _keys("table", str) | _keys("sectors", int) | _FORMAT_KEYS
PARTITION_KEYS = _keys("sectors gap type", int) | _keys("name", str) | _keys("bootable logical", bool)
PARTITION_KEYS |= _FORMAT_KEYS | _REPEATABLE
FILE_KEYS = _keys("path text fill modified", str) | _keys("size pieces from_cluster", int)
FILE_KEYS |= _keys("shuffled hidden", bool) | _REPEATABLE
CHANGE_KEYS = _CHANGE_KEYS_1 | _keys("text", str) | _keys("delete", bool) | _REPEATABLE
STEP_KEYS = _STEP_KEYS_1 | _ANSWER | _keys("name unit", str) | _keys("hex when", bool) | _keys("points", int)
STEP_KEYS |= _keys("restores", str, list) | _keys("mistake", list)
STEP_KEYS |= _keys("figure pane note", str) | _keys("start", str, int) | _keys("by_hand", bool)
STEP_KEYS |= _keys("hide allow places", list)
MISTAKE_KEYS = _ANSWER | _keys("cursor", str, int) | _keys("reply", str) | _keys("when", bool)

_DISK_CONDITIONS = ("equals", "bytes", "exists", "absent", "volumes", "sound", "restores")
CONDITIONS = ("cursor", "field", "answer", *_DISK_CONDITIONS)


class Lesson(NamedTuple):
    """As read, its sections hold expressions. The lesson of a `Variant` has them worked out."""

    name: str
    path: Path
    head: Section
    steps: list[Section]
    # A warning to pass on, if the file's encoding had to be assumed.
    doubt: str = ""

    @property
    def number(self) -> int | None:
        """What its file's name begins with. It stays the same when others are added."""
        digits = re.match(r"([0-9]+)-", self.path.stem)
        return int(digits[1]) if digits else None

    @property
    def title(self) -> str:
        return str(self.head.get("title"))

    @property
    def summary(self) -> str:
        return str(self.head.get("summary", ""))

    @property
    def has_expressions(self) -> bool:
        """In version 1, braces are just text."""
        return bool(self.head.get("version") >= 2)


def read_lesson(path: Path) -> Lesson:
    """Checks all that can be checked without the disk."""
    text, doubt = read_text(path)
    head = Section(parse_toml(path, text), str(path), title="", first_line=1, lines=text.split("\n"))
    version = head.get("version")
    if isinstance(version, int) and version > VERSION:
        head.fail("version", f"this is format version {version}; only a newer fatview can read it")
    if type(version) is not int:
        head.fail("version", "version is missing" if version is None else 'version must be a number, without "quotes"')
    if version == VERSION:
        _check_version_2(head)
    else:
        _check_version_1(head)
    steps = head.tables("step")
    for step in steps:
        _check_expectations(step)
    return Lesson(re.sub(r"^\d+-", "", path.stem), path, head, steps, doubt)


def _check_version_1(head: Section) -> None:
    _check_old(head, _HEAD_KEYS_1, HEAD_KEYS, "version", "title", "step")
    if ("sample" in head.values) == ("image" in head.values):
        head.fail("image", 'give either sample = "demo" or image = "a file beside the lesson"')
    for change in head.tables("change"):
        _check_old(change, _CHANGE_KEYS_1, CHANGE_KEYS, "at")
        change.require_one_of("set", "bytes")
    for step in head.tables("step"):
        _check_old(step, _STEP_KEYS_1, STEP_KEYS, "text", *(["hint"] if has_task(step) else []))


def _check_old(section: Section, keys: Keys, newer_keys: Keys, *required: str) -> None:
    for key in section.values:
        if key in newer_keys and key not in keys:
            section.fail(key, f"{key} needs version = {VERSION}")
    section.check(keys, *required)


def _check_version_2(head: Section) -> None:
    head.check(HEAD_KEYS, "title", "step")
    head.require_one_of("disk", "sample", "image")
    for key in ("partition", "file"):
        if key in head.values and "disk" not in head.values:
            head.fail(key, f"[[{key}]] is for a disk that is built from [disk]")
    _check_values(head.table("values"))
    _check(head.table("disk"), DISK_KEYS)
    for partition in head.tables("partition"):
        _check(partition, PARTITION_KEYS, "sectors")
    for file in head.tables("file"):
        _check(file, FILE_KEYS, "path")
    for change in (*head.tables("change"), *head.tables("damage")):
        _check(change, CHANGE_KEYS, "at")
        change.require_one_of("set", "bytes", "text", "delete")
    for step in head.tables("step"):
        _check(step, STEP_KEYS, "text")
        for mistake in step.inner_tables("mistake"):
            _check(mistake, MISTAKE_KEYS, "reply")
            mistake.require_one_of("answer", "cursor")


def _check(section: Section, keys: Keys, *required: str) -> None:
    section.check(keys, *required, allows_expressions=True)
    _check_expressions(section)


def _check_values(values: Section) -> None:
    for name, value in values.values.items():
        if not (name.isascii() and name.isidentifier()) or keyword.iskeyword(name):
            values.fail(name, f"'{name}' cannot be the name of a value; use letters, digits and _, and no keyword")
        if not all(isinstance(item, str | int) for item in (value if isinstance(value, list) else [value])):
            values.fail(name, f"{name} must be a whole number, text, true, false, or a list of those")
    _check_expressions(values)


def _check_expressions(section: Section) -> None:
    for key, value in section.values.items():
        with section.blamed(key):
            for text in _texts(value) if key != "mistake" else ():
                check_syntax(text)


def _texts(value: object) -> Iterator[str]:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
    return (item for item in items if isinstance(item, str))


def _check_expectations(step: Section) -> None:
    expectations = [key for key in ("equals", "bytes") if key in step.values]
    if ("at" in step.values) != bool(expectations):
        step.fail(expectations[0] if expectations else "at", "at and equals go together, or at and bytes")


def has_task(step: Section) -> bool:
    return any(key in step.values for key in CONDITIONS)


def changes_disk(step: Section) -> bool:
    return any(key in step.values for key in _DISK_CONDITIONS)


def shipped_lessons(folder: Path = SHIPPED) -> list[Lesson]:
    return [read_lesson(path) for path in sorted(folder.glob("*.toml"))]


def find_lesson(wanted: str, folder: Path = SHIPPED, noun: str = "a lesson") -> Lesson:
    """By its path, its name, or its number in the list."""
    if Path(wanted).is_file():
        return read_lesson(Path(wanted))
    lessons = shipped_lessons(folder)
    for lesson in lessons:
        if wanted.strip().lower().replace(" ", "-") in (lesson.name, str(lesson.number)):
            return lesson
    names = ", ".join(lesson.name for lesson in lessons)
    raise InputError(f"'{wanted}' is neither a file nor {noun}; there are {names}")
