"""Lessons, and stepping through a file operation."""

import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from fatview.errors import InputError
from fatview.ui.dialogs.simple import Choice, Picker, prompt

if TYPE_CHECKING:
    from fatview.learn.course import Course
    from fatview.learn.lesson import Lesson
    from fatview.ui.app import FatviewApp
    from fatview.ui.editor import Editor


def _course(editor: "Editor") -> "Course":
    if editor.guide.course is None:
        raise InputError("that is for lessons; 'fatview learn' starts one")
    return editor.guide.course


def lesson_choices(app: "FatviewApp") -> list[Choice]:
    from fatview.learn.course import begin
    from fatview.learn.lesson import shipped_lessons

    def start(lesson: "Lesson") -> None:
        course = app.resources.enter_context(begin(lesson))
        app.edit(course.document, course.start_offset, course)

    return [
        Choice(
            ((f"{number:>2}  ", "dim"), (each.title, "")),
            partial(start, each),
            f"{len(each.steps)} steps",
            [(each.head.get("summary"), "dim")],
        )
        for number, each in enumerate(shipped_lessons(), 1)
    ]


def go_on(editor: "Editor") -> None:
    if editor.guide.walkthrough:
        step(editor, 1)
    elif (course := _course(editor)).step:
        course.go_on()
    else:
        choices = lesson_choices(editor.fatview)
        picker = Picker("Lessons", choices, [("Enter", "Start")], filters=False, detail_lines=1)
        picker.rows.index = next(
            (index + 1 for index, each in enumerate(choices) if each.line[1][0] == course.lesson.title), 0
        )
        editor.open(picker)


def hint(editor: "Editor") -> None:
    course = _course(editor)
    course.shows_hint = not course.shows_hint


def answer(editor: "Editor") -> None:
    course = _course(editor)
    if not course.step or "answer" not in course.step.values:
        raise InputError("this step asks no question")

    def read(typed: str) -> Callable[[], object]:
        course.answer(typed)
        return editor.redraw_soon

    editor.open(
        prompt(
            "Your answer",
            re.sub(
                r"`| Press A( to answer)?\.|(?<!\n)\n(?!\n)",
                lambda found: " " * (found[0] == "\n"),
                course.step.get("text"),
            ),
            read,
        )
    )


def start_walkthrough(editor: "Editor") -> None:
    tour, done = editor.last_operation, editor.document.pending.done
    if tour is None or not any(edit is tour.edit for edit in done):
        raise InputError("there is no file operation to step through; F makes one")
    editor.guide.walkthrough, tour.index = tour, 0
    step(editor, 0)


def step(editor: "Editor", direction: int) -> None:
    if tour := editor.guide.walkthrough:
        if tour.index + direction == len(tour.steps):
            end_walkthrough(editor)
            return
        tour.index = max(0, tour.index + direction)
        editor.session.preview = tour.disk()
        editor.session.move(tour.steps[tour.index].offset)


def go_back(editor: "Editor") -> None:
    step(editor, -1) if editor.guide.walkthrough else editor.guide.turn_page()


def end_walkthrough(editor: "Editor") -> None:
    editor.guide.walkthrough = editor.session.preview = None
