"""The commands that open the editor. No other command loads Textual."""

import sys
from argparse import Namespace
from typing import TYPE_CHECKING

from fatview.cli.opening import open_document, options_of
from fatview.cli.output import emit, say, say_table, warn
from fatview.disk.options import Options
from fatview.document import Document
from fatview.errors import FatviewError

if TYPE_CHECKING:
    from fatview.learn.course import Course


def _run(
    arguments: Namespace, document: Document | None, course: "Course | None" = None, offers_lessons: bool = False
) -> int:
    location = getattr(arguments, "at", None)
    offset = document.offset_of(location) if document and location is not None else None
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise FatviewError("the editor needs a terminal; 'fatview --help' lists the commands that do not")
    from fatview.ui.app import FatviewApp

    app = FatviewApp(document, offset, options_of(arguments), arguments.read_only, course, offers_lessons)
    if parting_words := app.run_guarded():
        warn(parting_words)
    return 2 if app.return_code else 0


def open_editor(arguments: Namespace) -> int:
    if arguments.image is None:
        return _run(arguments, None)
    with open_document(arguments, announce=False) as document:
        return _run(arguments, document)


def demo(arguments: Namespace) -> int:
    from fatview.learn.demo import START_LOCATION, build_demo
    from fatview.learn.throwaway import throwaway

    if arguments.save is None:
        if arguments.at is None and options_of(arguments) == Options():
            arguments.at = START_LOCATION
        with throwaway(build_demo().save, "demo.img", options_of(arguments), arguments.read_only) as document:
            return _run(arguments, document)
    builder = build_demo()
    builder.save(arguments.save)
    if arguments.json:
        emit(path=arguments.save, size=builder.document.size)
    else:
        say(f"Saved the demo disk as {arguments.save}")
    return 0


def learn(arguments: Namespace) -> int:
    from fatview.learn.course import begin
    from fatview.learn.lesson import find_lesson, shipped_lessons

    if arguments.lesson is None and not (arguments.list or arguments.json):
        return _run(arguments, None, offers_lessons=True)
    lessons = shipped_lessons() if arguments.lesson is None else [find_lesson(arguments.lesson)]
    if arguments.lesson is not None:
        # Beginning a lesson tries every place it names, so listing one checks it too.
        with begin(lessons[0]) as course:
            if not (arguments.list or arguments.json):
                return _run(arguments, course.document, course)
    if arguments.json:
        for each in lessons:
            emit(
                name=each.name,
                title=each.title,
                summary=each.head.get("summary", ""),
                steps=len(each.steps),
                path=str(each.path),
            )
    else:
        say_table(
            (
                (str(number), each.name, each.title, each.head.get("summary", ""))
                for number, each in enumerate(lessons, 1)
            ),
            (0,),
        )
    return 0
