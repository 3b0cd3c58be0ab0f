"""The commands that open the editor. No other command loads Textual."""

import sys
from argparse import Namespace
from typing import TYPE_CHECKING

from fatview.cli.opening import open_document, options_of
from fatview.cli.output import FAILED, emit, say, say_table, warn
from fatview.document import Document
from fatview.errors import FatviewError, InputError
from fatview.settings import Settings
from fatview.settings.reading import load_settings

if TYPE_CHECKING:
    from fatview.learn.course import Course
    from fatview.learn.lesson import Lesson


def _settings(arguments: Namespace) -> Settings:
    """Their code page goes into the arguments, unless those name one."""
    settings = load_settings()
    arguments.codepage = arguments.codepage or settings.codepage
    return settings


def _run(
    arguments: Namespace,
    settings: Settings,
    document: Document | None,
    course: "Course | None" = None,
    offers_lessons: bool = False,
) -> int:
    if arguments.map is not None and getattr(arguments, "image", None) is None:
        raise InputError("--map needs the image that it is the map of")
    location = getattr(arguments, "at", None)
    offset = document.offset_of(location) if document and location is not None else None
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise FatviewError("the editor needs a terminal; 'fatview --help' lists the commands that do not")
    from fatview.ui.app import FatviewApp

    app = FatviewApp(document, offset, options_of(arguments), arguments.read_only, course, offers_lessons, settings)
    parting_words = app.run_guarded()
    for mistake in app.settings.mistakes:
        warn(mistake.words(settings.path))
    if parting_words:
        warn(parting_words)
    return FAILED if parting_words else 0


def open_editor(arguments: Namespace) -> int:
    settings = _settings(arguments)
    if arguments.image is None:
        return _run(arguments, settings, None)
    with open_document(arguments, announce=False) as document:
        return _run(arguments, settings, document)


def demo(arguments: Namespace) -> int:
    from fatview.learn.demo import build_demo
    from fatview.learn.throwaway import throwaway

    if arguments.save is None:
        # The sample's names are in the usual code page, whatever the user's disks have.
        settings = load_settings()
        with throwaway(build_demo().save, "demo.img", options_of(arguments), arguments.read_only) as document:
            return _run(arguments, settings, document)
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
    from fatview.learn.sittings import sit

    only_lists = arguments.list or arguments.json
    if arguments.lesson is None:
        if arguments.seed is not None or arguments.restart:
            raise InputError("--seed and --restart need a lesson, as in 'fatview learn chain --seed 7'")
        if not only_lists:
            return _run(arguments, load_settings(), None, offers_lessons=True)
        _list_lessons(shipped_lessons(), arguments.json)
        return 0
    lesson = find_lesson(arguments.lesson)
    if not only_lists:
        with sit(lesson, arguments.seed, arguments.restart) as course:
            return _run(arguments, load_settings(), course.document, course)
    if lesson.doubt:
        warn(lesson.doubt)
    # Beginning a lesson tries every place it names, so listing one checks it too.
    with begin(lesson, arguments.seed or "") as course:
        _list_lessons([course.lesson], arguments.json)
    return 0


def _list_lessons(lessons: "list[Lesson]", as_json: bool) -> None:
    from fatview.learn.sittings import Records

    records = Records()
    if records.problem:
        warn(records.problem)
    rows = []
    for lesson in lessons:
        is_done, sitting = records.of(lesson)
        steps_done = sitting.steps_done if sitting else 0
        if as_json:
            about = {"name": lesson.name, "title": lesson.title, "summary": lesson.summary, "steps": len(lesson.steps)}
            emit(**about, path=str(lesson.path), number=lesson.number, done=is_done, steps_done=steps_done)
        else:
            mark = "✓" if is_done else f"{steps_done}/{len(lesson.steps)}" if sitting else ""
            rows.append(("" if lesson.number is None else str(lesson.number), mark, lesson.name, lesson.title))
    if rows:
        say_table(rows, right_aligned=(0,))
