"""The list of lessons, and beginning one."""

import random
from functools import partial
from typing import TYPE_CHECKING

from fatview.errors import InputError
from fatview.ui.dialogs.simple import Choice, Picker
from fatview.ui.session import Session
from fatview.ui.shell import Program, ProgramShell

if TYPE_CHECKING:
    from fatview.learn.course import Course
    from fatview.learn.lesson import Lesson
    from fatview.learn.sittings import Record

# Short enough to tell a friend.
_SEEDS = range(1000, 10_000)


def course_of(session: Session) -> "Course":
    if session.course is None:
        raise InputError("that is for lessons; 'fatview learn' starts one")
    return session.course


def _start(program: Program, lesson: "Lesson", seed: str | None = None, anew: bool = False) -> None:
    from fatview.learn.sittings import sit

    course = program.resources.enter_context(sit(lesson, seed, anew))
    program.edit(course.document, course.start_offset, course)


def _start_with_other_numbers(program: Program, lesson: "Lesson", last_seed: str = "") -> None:
    seed = next(seed for seed in map(str, random.sample(_SEEDS, 2)) if seed != last_seed)
    _start(program, lesson, seed if lesson.has_expressions else "", anew=True)


def again(session: Session, shell: ProgramShell) -> None:
    from fatview.learn.lesson import read_lesson

    course = course_of(session)
    # The course's own has its expressions worked out already.
    _start_with_other_numbers(shell.program, read_lesson(course.lesson.path), course.seed)


def offer(session: Session, shell: ProgramShell) -> None:
    shell.open(LessonPicker(shell.program, after=course_of(session).lesson))


class LessonPicker(Picker):
    """It opens on the first lesson that is not done, from the one `after` on."""

    def __init__(self, program: Program, after: "Lesson | None" = None) -> None:
        from fatview.learn.lesson import shipped_lessons
        from fatview.learn.sittings import Records

        self._program = program
        lessons = shipped_lessons()
        records = Records()
        choices = [self._choice(lesson, records.of(lesson)) for lesson in lessons]
        hints = [("↑↓", "Move"), ("Enter", "Start or go on"), ("s", "From step 1"), ("a", "Other numbers")]
        super().__init__("Lessons", choices, hints=hints, filters=False, detail_lines=1)
        paths = [lesson.path for lesson in lessons]
        first = paths.index(after.path) + 1 if after and after.path in paths else 0
        in_turn = [*range(first, len(lessons)), *range(first)]
        self.rows.index = next((index for index in in_turn if not records.of(lessons[index]).is_done), in_turn[0])

    def _choice(self, lesson: "Lesson", record: "Record") -> Choice:
        program = self._program
        steps = len(lesson.steps)
        return Choice(
            (("✓ " if record.is_done else "  ", "good"), (f"{lesson.number:>2}  ", "dim"), (lesson.title, "")),
            partial(_start, program, lesson),
            aside=f"at step {record.sitting.steps_done + 1} of {steps}" if record.sitting else f"{steps} steps",
            detail=[(lesson.summary, "dim")],
            others={
                "s": lambda: self.finish(partial(_start, program, lesson, anew=True)),
                "a": lambda: self.finish(partial(_start_with_other_numbers, program, lesson)),
            },
        )
