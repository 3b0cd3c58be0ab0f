"""The commands that hand out exercises and mark them."""

import sys
import unicodedata
from argparse import Namespace
from pathlib import Path

from fatview.cli.output import emit, progress_line, say, say_table, warn
from fatview.errors import InputError
from fatview.learn.homework.classroom import Returns, Row, Seeds, mark_student, marks_csv
from fatview.learn.homework.exercise import TASK_FILE, exercise_of, find_exercise, shipped_exercises
from fatview.learn.homework.handout import check_room, write_handout
from fatview.learn.homework.marking import OTHER_HANDOUT, Result, mark_folder, rounded
from fatview.learn.homework.roster import Student, read_roster
from fatview.learn.lesson import Lesson
from fatview.learn.sections import LessonError
from fatview.storage.user_text import read_text
from fatview.text import count

# A mistake in an exercise may show on some seeds only.
_TRIED_SEEDS = 20
_SHORTEST_GOOD_SECRET = 16


def exercise(arguments: Namespace) -> int:
    if arguments.name is None:
        if arguments.save is not None:
            raise InputError("name an exercise; 'fatview exercise --list' lists them")
        _list(shipped_exercises(), arguments.json)
        return 0
    lesson = _lesson(arguments.name)
    if arguments.list:
        _try_seeds(lesson)
        _list([lesson], arguments.json)
    elif arguments.save is None:
        raise InputError("give --save FOLDER, and either --seed TEXT or --roster FILE")
    elif arguments.roster is None:
        _hand_out(lesson, _seed(arguments), arguments)
    else:
        _hand_out_to_class(lesson, arguments)
    return 0


def mark(arguments: Namespace) -> int:
    lesson = _lesson(arguments.name)
    folder = Path(arguments.folder)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    if arguments.roster is not None:
        _mark_class(lesson, folder, arguments)
        return 0
    if arguments.save is not None:
        raise InputError("--save is for the marks of a class, and needs --roster")
    with exercise_of(lesson, _seed(arguments)) as chosen:
        _show_result(mark_folder(chosen, folder), chosen.out_of, arguments.json)
    return 0


def _lesson(name: str) -> Lesson:
    lesson = find_exercise(name)
    if lesson.doubt:
        warn(lesson.doubt)
    return lesson


def _normal(text: str) -> str:
    """The same seed, whichever keyboard typed it."""
    return unicodedata.normalize("NFC", text.strip())


def _seed(arguments: Namespace) -> str:
    if arguments.secret is not None or arguments.secret_file is not None:
        raise InputError("a secret is for a class, and needs --roster FILE")
    if not _normal(arguments.seed or ""):
        raise InputError("give --seed TEXT, or for a class --roster FILE and --secret TEXT")
    return _normal(arguments.seed)


def _secret(arguments: Namespace) -> str:
    is_in_file = arguments.secret_file is not None
    secret = _normal(read_text(Path(arguments.secret_file)).text if is_in_file else arguments.secret or "")
    if not secret:
        raise InputError("a roster needs a secret that is not empty: give --secret TEXT or --secret-file FILE")
    return secret


def _students(arguments: Namespace) -> list[Student]:
    students, warnings = read_roster(Path(arguments.roster), arguments.encoding)
    for warning in warnings:
        warn(warning)
    return students


def _list(lessons: list[Lesson], as_json: bool) -> None:
    if not as_json:
        say_table((lesson.name, lesson.title, lesson.summary) for lesson in lessons)
        return
    for lesson in lessons:
        emit(name=lesson.name, title=lesson.title, summary=lesson.summary, path=str(lesson.path))


def _try_seeds(lesson: Lesson) -> None:
    for seed in range(1, _TRIED_SEEDS + 1):
        _try(lesson, str(seed), f"with --seed {seed}")


def _try(lesson: Lesson, seed: str, whose: str) -> None:
    try:
        with exercise_of(lesson, seed):
            return
    except LessonError as error:
        raise InputError(f"{error} ({whose})") from None


def _hand_out(lesson: Lesson, seed: str, arguments: Namespace) -> None:
    folder = Path(arguments.save)
    with exercise_of(lesson, seed) as chosen:
        write_handout(chosen, folder, arguments.solved)
    if arguments.json:
        emit(name=lesson.name, folder=str(folder), out_of=chosen.out_of)
    else:
        say(f"Saved {'the solution' if arguments.solved else 'the exercise'} in {folder}; read {folder / TASK_FILE}")


def _hand_out_to_class(lesson: Lesson, arguments: Namespace) -> None:
    secret = _secret(arguments)
    students = _students(arguments)
    if len(secret) < _SHORTEST_GOOD_SECRET:
        warn("a student who guesses the secret has every solution, and this one is short; take four or five words")
    seeds = Seeds(secret)
    top = Path(arguments.save)
    # So that a class is never left half done.
    for student in students:
        check_room(top / student.folder)
        _try(lesson, seeds.of(student), f"for {student.folder}")
    with progress_line("Writing") as progress:
        for done, student in enumerate(students):
            progress(done, len(students))
            with exercise_of(lesson, seeds.of(student)) as chosen:
                write_handout(chosen, top / student.folder, arguments.solved)
            if arguments.json:
                emit(id=student.id, student=student.name, folder=str(top / student.folder), seed=seeds.of(student))
    if not arguments.json:
        say(f"Saved {count(len(students), 'solution' if arguments.solved else 'handout')} in {top}")


def _show_result(result: Result, out_of: int, as_json: bool, **whose: str) -> None:
    if as_json:
        for question, points, reason, given in result.marks:
            score = {"points": rounded(points), "out_of": question.points}
            emit(**whose, question=question.name, **score, given=given or None, reason=reason or None)
        emit(**whose, points=rounded(result.points), out_of=out_of, reason="; ".join(result.reasons) or None)
        return
    rows = [
        (question.name, f"{rounded(points)}/{question.points}", "" if reason in result.reasons else reason)
        for question, points, reason, _ in result.marks
    ]
    say_table([*rows, ("Total", f"{rounded(result.points)}/{out_of}", "")], right_aligned=(1,))
    for reason in result.reasons:
        say(f"Note: {reason}")


def _mark_class(lesson: Lesson, folder: Path, arguments: Namespace) -> None:
    if arguments.save is not None and Path(arguments.save).exists():
        raise InputError(f"{arguments.save} already exists; choose another name")
    seeds = Seeds(_secret(arguments))
    students = _students(arguments)
    returns = Returns(folder, students)
    for stray in returns.strays:
        warn(f"{stray} belongs to no student on the roster, and is not marked")
    rows = []
    with progress_line("Marking") as progress:
        for done, student in enumerate(students):
            progress(done, len(students))
            rows.append(mark_student(lesson, seeds, returns, student))
    foreign = sum(OTHER_HANDOUT in row.result.reasons for row in rows)
    if foreign and not any(row.result.points > row.out_of / 2 for row in rows):
        warn(f"{count(foreign, 'answer file')} did not come from these handouts; check the exercise and the secret")
    _report_class(rows, arguments)


def _report_class(rows: list[Row], arguments: Namespace) -> None:
    if arguments.save is not None:
        # Without the byte-order mark, Excel garbles every name with an accent.
        with open(arguments.save, "x", encoding="utf-8-sig", newline="\r\n") as file:
            file.write(marks_csv(rows))
    if arguments.json:
        for row in rows:
            _show_result(row.result, row.out_of, as_json=True, id=row.student.id, student=row.student.name)
    elif arguments.save is None:
        sys.stdout.write(marks_csv(rows))
    else:
        noted = sum(bool(row.result.reasons) for row in rows)
        say(f"Saved the marks of {count(len(rows), 'student')} in {arguments.save}; {noted:,} with a reason to look at")
