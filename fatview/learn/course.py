"""Taking a lesson, a step at a time."""

from collections.abc import Iterator
from contextlib import contextmanager

from fatview.disk.findings import Finding
from fatview.disk.place import Place
from fatview.document import Document
from fatview.errors import InputError
from fatview.learn.answers import judge
from fatview.learn.conditions import is_done
from fatview.learn.lesson import Lesson, has_task
from fatview.learn.mending import mending_of
from fatview.learn.preparing import prepared_disk
from fatview.learn.sections import Section
from fatview.learn.variant import Variant, variant_of


@contextmanager
def begin(lesson: Lesson, seed: str = "") -> Iterator["Course"]:
    """On a copy of the lesson's disk. Every place that the lesson names is tried first."""
    with variant_of(lesson, seed) as variant, prepared_disk(variant) as (document, start_offset):
        yield Course(variant, document, start_offset)


class Course:
    def __init__(self, variant: Variant, document: Document, start_offset: int) -> None:
        self.variant = variant
        self.lesson = variant.lesson
        self.document = document
        self.start_offset = start_offset
        self.index = 0
        self.shows_hint = False
        self._is_answered = False

    @property
    def step(self) -> Section | None:
        """None once the lesson is finished."""
        return self.lesson.steps[self.index] if self.index < len(self.lesson.steps) else None

    @property
    def previous_step(self) -> Section | None:
        return self.lesson.steps[self.index - 1] if self.index else None

    def _advance(self) -> None:
        self.index += 1
        self.shows_hint = False
        self._is_answered = False

    def go_on(self) -> None:
        """Past a step that is only to be read."""
        if self.step and has_task(self.step):
            raise InputError("this step ends by itself once its task is done; h gives a hint")
        if self.step:
            self._advance()

    def answer(self, typed: str) -> None:
        if not self.step or "answer" not in self.step.values:
            raise InputError("this step asks no question")
        is_right, reply = judge(self.step, typed, self.variant.sound)
        if not is_right:
            raise InputError(reply or f"'{typed.strip()}' is not it; try again, or close this and press h for a hint")
        self._is_answered = True

    def notice(self, place: Place, findings: list[Finding] | None) -> bool:
        """Go on if the step's task is done. `findings` is None until the disk, as it is now, has been checked."""
        step = self.step
        if step is None or not has_task(step):
            return False
        awaits_answer = "answer" in step.values and not self._is_answered
        if awaits_answer or not is_done(self.document, step, place, findings):
            return False
        if "restores" in step.values and mending_of(self.variant, step, self.document.disk).problems:
            return False
        self._advance()
        return True
