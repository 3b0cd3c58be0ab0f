"""Progress from one sitting to the next. docs/lessons.md describes its file."""

import base64
import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from fatview import __version__
from fatview.errors import FatviewError, reason
from fatview.learn.checkpoint import Blocks
from fatview.learn.course import Course, begin
from fatview.learn.lesson import SHIPPED, Lesson
from fatview.storage.files import Files, state_folder

VERSION = 1
_FILE = "lessons.json"


class Sitting(NamedTuple):
    """A lesson that was left in the middle."""

    fingerprint: str
    seed: str
    steps_done: int
    cursor: int
    blocks: Blocks


class Record(NamedTuple):
    # Whether it was ever finished.
    is_done: bool = False
    sitting: Sitting | None = None


class Records:
    """As the file has them now. One that cannot be read is left alone, and `problem` says why."""

    def __init__(self) -> None:
        self.path = state_folder() / _FILE
        self.problem = ""
        self._by_key: dict[str, Record] = {}
        try:
            self._by_key = _read(self.path)
        except FatviewError as error:
            self.problem = str(error)

    def of(self, lesson: Lesson) -> Record:
        """Without a sitting whose steps or disk would not be the same today."""
        record = self._by_key.get(_key(lesson), Record())
        sitting = record.sitting
        is_valid = sitting and sitting.fingerprint == _fingerprint(lesson) and sitting.steps_done > 0
        return record if is_valid else record._replace(sitting=None)

    def store(self, lesson: Lesson, record: Record) -> None:
        if self.problem:
            raise FatviewError(self.problem)
        self._by_key[_key(lesson)] = record
        lessons = {key: _as_json(record) for key, record in self._by_key.items()}
        try:
            Files().ensure_folder(self.path.parent)
            Files().store(self.path, json.dumps({"version": VERSION, "lessons": lessons}).encode())
        except OSError as error:
            raise FatviewError(f"cannot write {self.path}: {reason(error)}") from error


@contextmanager
def sit(lesson: Lesson, seed: str | None = None, anew: bool = False) -> Iterator[Course]:
    """Take a lesson and keep the progress. It goes on where it was left, unless that was with another seed."""
    records = Records()
    sitting = records.of(lesson).sitting
    if anew or (sitting and seed not in (None, sitting.seed)):
        sitting = None
    with begin(lesson, sitting.seed if sitting else seed or "") as course:
        if sitting and _fits(sitting, course):
            course.checkpoint.load(sitting.blocks)
            course.index = sitting.steps_done
            course.start_offset = sitting.cursor
            course.remark = course.remark or "going on where you stopped; < shows the steps so far"
        if records.problem:
            course.remark = f"progress is not kept: {records.problem}"
        else:
            course.on_advance = partial(_keep, course, _fingerprint(lesson))
        yield course


def _fits(sitting: Sitting, course: Course) -> bool:
    ends = [sitting.cursor + 1, *(offset + len(data) for offset, data in sitting.blocks.items())]
    is_on_disk = min([sitting.cursor, *sitting.blocks]) >= 0 and max(ends) <= course.document.size
    return is_on_disk and sitting.steps_done < len(course.lesson.steps)


def _keep(course: Course, fingerprint: str) -> None:
    records = Records()  # Read anew, as another editor may have written since.
    blocks = course.checkpoint.blocks
    sitting = None
    if course.step and blocks is not None:
        sitting = Sitting(fingerprint, course.seed, course.index, course.cursor, blocks)
    try:
        records.store(course.lesson, Record(records.of(course.lesson).is_done or course.step is None, sitting))
    except FatviewError as error:
        course.remark = f"progress is not kept: {error}"


def _key(lesson: Lesson) -> str:
    return lesson.name if lesson.path.parent == SHIPPED else str(lesson.path.resolve())


def _fingerprint(lesson: Lesson) -> str:
    """Of all that decides the steps and the disk, but the seed. A sample may change with the release."""
    parts: list[object] = [lesson.head.lines]
    if "sample" in lesson.head.values:
        parts.append(__version__)
    image = lesson.path.parent / lesson.head.get("image", "")
    if image.is_file():
        parts += [image.stat().st_size, image.stat().st_mtime_ns]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _as_json(record: Record) -> dict[str, object]:
    if record.sitting is None:
        return {"done": record.is_done}
    blocks = [[offset, base64.b64encode(data).decode()] for offset, data in sorted(record.sitting.blocks.items())]
    return {"done": record.is_done, "sitting": record.sitting._asdict() | {"blocks": blocks}}


def _read(path: Path) -> dict[str, Record]:
    try:
        stored = json.loads(Files().read(path))
        if stored["version"] > VERSION:
            raise FatviewError(f"{path} has format version {stored['version']}; only a newer fatview can read it")
        records = {}
        for key, lesson in stored["lessons"].items():
            sitting = None
            if left := lesson.get("sitting"):
                blocks = {int(offset): base64.b64decode(data, validate=True) for offset, data in left["blocks"]}
                numbers = int(left["steps_done"]), int(left["cursor"])
                sitting = Sitting(str(left["fingerprint"]), str(left["seed"]), *numbers, blocks)
            records[key] = Record(bool(lesson["done"]), sitting)
        return records
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise FatviewError(f"cannot read {path}: {reason(error)}") from error
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
        raise FatviewError(f"{path} is damaged; remove it to begin anew") from error
