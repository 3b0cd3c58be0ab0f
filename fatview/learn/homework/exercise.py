"""An exercise is a lesson whose every task can be judged from what is handed in."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from hashlib import sha256
from typing import NamedTuple

from fatview.learn.lesson import CONDITIONS, SHIPPED, Lesson, find_lesson, has_task, shipped_lessons
from fatview.learn.mending import damaged_files
from fatview.learn.sections import Section
from fatview.learn.variant import Variant, variant_of

DISK_FILE = "disk.img"
TASK_FILE = "task.md"
ANSWERS_FILE = "answers.toml"
# The keys of an answer file that are not answers.
OWN_KEYS = ("version", "handout")
# Those of the table of marks. Each question's column goes before the last two.
OWN_COLUMNS = ("id", "name", "points", "out_of", "reason", "feedback")
_SHIPPED = SHIPPED.with_name("exercises")
_MARKABLE = ("answer", "restores")
_MOST_POINTS = 1000
_FINGERPRINT_LENGTH = 12
_FINGERPRINTED_SIZE = 1 << 20


def shipped_exercises() -> list[Lesson]:
    return shipped_lessons(_SHIPPED)


def find_exercise(wanted: str) -> Lesson:
    return find_lesson(wanted, _SHIPPED, "an exercise")


class Question(NamedTuple):
    number: int
    # Its key in the answer file, and its column in the table of marks.
    name: str
    points: int
    step: Section

    @property
    def is_mend(self) -> bool:
        return "restores" in self.step.values


class Exercise:
    """As one seed makes it."""

    def __init__(self, variant: Variant) -> None:
        self.variant = variant
        self.lesson = variant.lesson
        self.questions: list[Question] = []
        for step in filter(has_task, self.lesson.steps):
            self.questions.append(self._question(step))
        if not self.questions:
            self.lesson.head.fail("step", "an exercise needs a step with answer or restores")

    def _question(self, step: Section) -> Question:
        for key in CONDITIONS:
            if key in step.values and key not in _MARKABLE:
                step.fail(key, f"{key} is for lessons; an exercise is marked by answer and restores")
        step.require_one_of(*_MARKABLE)
        if "restores" in step.values:
            damaged_files(self.variant, step)
        number = len(self.questions) + 1
        name = step.get("name", f"q{number}")
        if not re.fullmatch("[a-z][a-z0-9]*(_[a-z0-9]+)*", name):
            step.fail("name", "a name has small letters, digits and _, such as first_cluster")
        if name in (*OWN_KEYS, *OWN_COLUMNS, *(question.name for question in self.questions)):
            step.fail("name", f"the name '{name}' is taken")
        return Question(number, name, step.number("points", 0, _MOST_POINTS, default=1), step)

    @property
    def out_of(self) -> int:
        return sum(question.points for question in self.questions)

    @property
    def has_mends(self) -> bool:
        return any(question.is_mend for question in self.questions)

    @property
    def answered_questions(self) -> list[Question]:
        return [question for question in self.questions if not question.is_mend]

    @cached_property
    def fingerprint(self) -> str:
        """Tells one handout from another. It is of the disk's start, so it says nothing that the handout does not."""
        return sha256(self.variant.given.snapshot.read(0, _FINGERPRINTED_SIZE)).hexdigest()[:_FINGERPRINT_LENGTH]


@contextmanager
def exercise_of(lesson: Lesson, seed: str) -> Iterator[Exercise]:
    with variant_of(lesson, seed) as variant:
        yield Exercise(variant)
