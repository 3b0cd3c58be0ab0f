"""The guide's keys: lessons, and stepping through a file operation."""

import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from fatview.errors import InputError
from fatview.ui.dialogs.simple import Choice, Picker, prompt
from fatview.ui.session import Session
from fatview.ui.shell import PaneShell, Program, ProgramShell, Shell
from fatview.ui.walkthrough import Walkthrough

if TYPE_CHECKING:
    from fatview.learn.course import Course
    from fatview.learn.lesson import Lesson


def go_on(session: Session, shell: ProgramShell) -> None:
    if session.walkthrough:
        _show_step(session, session.walkthrough, session.walkthrough.index + 1)
    elif (course := _course(session)).step:
        course.go_on()
    else:
        _offer_next_lesson(shell, course.lesson)


def go_back(session: Session, shell: PaneShell) -> None:
    if session.walkthrough:
        _show_step(session, session.walkthrough, max(0, session.walkthrough.index - 1))
    else:
        shell.panes.guide.turn_page()


def start_walkthrough(session: Session, shell: Shell) -> None:
    operation = session.last_operation
    if operation is None or not any(edit is operation.edit for edit in session.document.pending.done):
        raise InputError("there is no file operation to step through; F makes one")
    _show_step(session, operation, 0)


def _show_step(session: Session, walkthrough: Walkthrough, index: int) -> None:
    """Going past the last step ends the walkthrough."""
    if index == len(walkthrough.steps):
        session.walkthrough = None
        return
    walkthrough.index = index
    session.walkthrough = walkthrough
    session.move(walkthrough.step.offset)


def _course(session: Session) -> "Course":
    if session.course is None:
        raise InputError("that is for lessons; 'fatview learn' starts one")
    return session.course


def toggle_hint(session: Session, shell: Shell) -> None:
    course = _course(session)
    course.shows_hint = not course.shows_hint


def answer(session: Session, shell: Shell) -> None:
    course = _course(session)
    if not course.step or "answer" not in course.step.values:
        raise InputError("this step asks no question")

    def read(typed: str) -> Callable[[], object]:
        course.answer(typed)
        return session.changed

    shell.open(prompt("Your answer", _bare_question(course.step.get("text")), read))


def _bare_question(text: str) -> str:
    """Without its markup, the line breaks inside its paragraphs, and the request that was just followed."""
    text = re.sub(r"`| Press A( to answer)?\.", "", text)
    return re.sub(r"(?<!\n)\n(?!\n)", " ", text)


def lesson_choices(program: Program) -> list[Choice]:
    from fatview.learn.course import begin
    from fatview.learn.lesson import shipped_lessons

    def start(lesson: "Lesson") -> None:
        course = program.resources.enter_context(begin(lesson))
        program.edit(course.document, course.start_offset, course)

    return [
        Choice(
            ((f"{number:>2}  ", "dim"), (lesson.title, "")),
            partial(start, lesson),
            aside=f"{len(lesson.steps)} steps",
            detail=[(lesson.head.get("summary"), "dim")],
        )
        for number, lesson in enumerate(shipped_lessons(), 1)
    ]


def _offer_next_lesson(shell: ProgramShell, finished: "Lesson") -> None:
    from fatview.learn.lesson import shipped_lessons

    names = [lesson.name for lesson in shipped_lessons()]
    picker = Picker("Lessons", lesson_choices(shell.program), hints=[("Enter", "Start")], filters=False, detail_lines=1)
    if finished.name in names:
        picker.rows.index = names.index(finished.name) + 1
    shell.open(picker)
