"""The guide's keys: lessons, and stepping through a file operation."""

from collections.abc import Callable
from functools import partial

from fatview.errors import InputError
from fatview.ui.dialogs.line_prompt import LinePrompt
from fatview.ui.dialogs.simple import Notice
from fatview.ui.handlers import choosing_lessons
from fatview.ui.handlers.choosing_lessons import course_of
from fatview.ui.panes.guide_lines import review_lines
from fatview.ui.session import Session
from fatview.ui.shell import ProgramShell, Shell
from fatview.ui.walkthrough import Walkthrough


def go_on(session: Session, shell: ProgramShell) -> None:
    if session.walkthrough:
        _show_step(session, session.walkthrough, session.walkthrough.index + 1)
    elif (course := course_of(session)).step:
        course.go_on()
    else:
        choosing_lessons.offer(session, shell)


def go_back(session: Session, shell: Shell) -> None:
    if session.walkthrough:
        _show_step(session, session.walkthrough, max(0, session.walkthrough.index - 1))
    else:
        course = course_of(session)
        review = Notice(course.lesson.title, partial(review_lines, course))
        review.may_cover_guide = True
        shell.open(review)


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


def toggle_hint(session: Session, shell: Shell) -> None:
    course = course_of(session)
    course.shows_hint = not course.shows_hint
    course.reply = ""


def answer(session: Session, shell: Shell) -> None:
    course = course_of(session)
    if not course.is_question:
        raise InputError("this step asks no question")

    def read(typed: str) -> Callable[[], object] | None:
        if course.answer(typed):
            return session.changed
        session.changed()  # The guide shows the reply.
        return None

    shell.open(LinePrompt("Answer", "Your answer. A sum will do for a number, and 2Ah is hex.", read))
