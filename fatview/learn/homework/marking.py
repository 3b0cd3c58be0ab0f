"""Marking one folder. All that is in it is untrusted: whatever is wrong with it gives a reason, and no marks."""

import os
from contextlib import closing
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.options import Options
from fatview.errors import FatviewError, InputError, reason
from fatview.learn.answers import judge
from fatview.learn.homework.answer_file import AnswerFile, read_answer_file
from fatview.learn.homework.exercise import ANSWERS_FILE, DISK_FILE, OWN_KEYS, Exercise, Question
from fatview.learn.mending import harm_done, is_untouched, mending_of
from fatview.storage.file_device import FileDevice
from fatview.storage.snapshot import Snapshot
from fatview.text import number_list, shorten

OTHER_HANDOUT = f"{ANSWERS_FILE} is from another handout: another student's, or made with another seed or secret"
_SHARE_AFTER_HARM = Fraction(1, 2)
_MOST_PROBLEMS_TOLD = 3
# IO_REPARSE_TAG_MOUNT_POINT. Files that a cloud service keeps have other tags, and are no links.
_JUNCTION_TAG = 0xA0000003
_LONGEST_QUOTE = 80
# Notepad adds its own extension unless it is told not to.
_SPELLINGS = {ANSWERS_FILE: (ANSWERS_FILE, f"{ANSWERS_FILE}.txt"), DISK_FILE: (DISK_FILE,)}


class Mark(NamedTuple):
    question: Question
    points: Fraction
    # Why it is not all the points.
    reason: str = ""
    given: str = ""


class Result(NamedTuple):
    marks: list[Mark]
    # What is wrong with the submission as a whole.
    reasons: list[str]

    @property
    def points(self) -> Fraction:
        return sum((mark.points for mark in self.marks), Fraction(0))


def rounded(points: Fraction) -> int | float:
    return int(points) if points.denominator == 1 else round(float(points), 2)


def unmarked(exercise: Exercise, why: str) -> Result:
    return Result([Mark(question, Fraction(0), why) for question in exercise.questions], [why])


def mark_folder(exercise: Exercise, folder: Path) -> Result:
    mends = [question for question in exercise.questions if question.is_mend]
    marks: list[Mark] = []
    reasons: list[str] = []
    for questions, mark in ((exercise.answered_questions, _mark_answers), (mends, _mark_disk)):
        if not questions:
            continue
        try:
            result = mark(exercise, questions, folder)
        except Exception as error:  # One odd submission must not stop the marking of a class.
            why = _cause(error).replace(f"{folder}{os.sep}", "")
            result = Result([Mark(question, Fraction(0), why) for question in questions], [why])
        marks += result.marks
        reasons += result.reasons
    return Result(sorted(marks, key=lambda mark: mark.question.number), list(dict.fromkeys(reasons)))


def _cause(error: Exception) -> str:
    if isinstance(error, FatviewError):
        return str(error)
    if isinstance(error, OSError):
        return f"cannot read it: {reason(error)}"
    return f"fatview failed on it, so mark it by hand: {error!r}"


def is_link(path: Path) -> bool:
    """Windows' junctions too."""
    return path.is_symlink() or getattr(path.lstat(), "st_reparse_tag", 0) == _JUNCTION_TAG


def _handed_in(folder: Path, name: str) -> Path:
    """The file in the folder or, as unpacking an archive leaves it, in the one folder inside."""
    paths = list(folder.iterdir())
    found = [path for path in paths if path.name.lower() in _SPELLINGS[name]]
    if not found:
        inner = [path for path in paths if not is_link(path) and path.is_dir() and not path.name.startswith(("_", "."))]
        found = (
            [path for path in inner[0].iterdir() if path.name.lower() in _SPELLINGS[name]] if len(inner) == 1 else []
        )
    if not found:
        is_packed = any(path.suffix.lower() in (".zip", ".7z", ".gz", ".rar", ".tar") for path in paths)
        raise InputError(f"there is no {name}" + ("; unpack the archive first" if is_packed else ""))
    if len(found) > 1:
        raise InputError(f"there are both {' and '.join(sorted(path.name for path in found))}; remove one")
    # A link could lead to another student's work, to the solutions, or to a device.
    if is_link(found[0]):
        raise InputError(f"{name} is a link, which is not followed")
    if not found[0].is_file():
        raise InputError(f"{name} is not a file")
    return found[0]


def _mark_answers(exercise: Exercise, questions: list[Question], folder: Path) -> Result:
    answer_file = read_answer_file(_handed_in(folder, ANSWERS_FILE))
    marks = [_mark_answer(exercise, question, answer_file.answers.get(question.name, [])) for question in questions]
    return Result(marks, _remarks(exercise, answer_file))


def _mark_answer(exercise: Exercise, question: Question, answers: list[str]) -> Mark:
    given = shorten(" | ".join(dict.fromkeys(answers)), _LONGEST_QUOTE)
    if len(set(answers)) > 1:
        return Mark(question, Fraction(0), "It is answered more than once, in different ways.", given)
    is_right, reply = judge(question.step, answers[0] if answers else "", exercise.variant.sound)
    if is_right:
        return Mark(question, Fraction(question.points), given=given)
    return Mark(question, Fraction(0), reply or "That is not it.", given)


def _remarks(exercise: Exercise, answer_file: AnswerFile) -> list[str]:
    answers, unread_line_numbers = answer_file
    remarks = []
    if any(fingerprint.lower() != exercise.fingerprint for fingerprint in answers.get("handout", [])):
        remarks.append(OTHER_HANDOUT)
    if unread_line_numbers:
        remarks.append(f'{ANSWERS_FILE} has no name = "answer" on line {number_list(unread_line_numbers)}')
    names = [question.name for question in exercise.questions]
    if strays := [key for key in answers if key not in (*OWN_KEYS, *names)]:
        remarks.append(f"no question is called {shorten(', '.join(strays), _LONGEST_QUOTE)}")
    elif not answers.keys() & names:
        remarks.append("no question is answered")
    return remarks


def _mark_disk(exercise: Exercise, questions: list[Question], folder: Path) -> Result:
    variant = exercise.variant
    path = _handed_in(folder, DISK_FILE)
    # This also bounds the work, however large the file is. It is read as it is, never as an archive or a container.
    if (size := path.stat().st_size) != variant.given.size:
        raise InputError(f"{DISK_FILE} has {size:,} bytes, but the disk handed out has {variant.given.size:,}")
    with closing(FileDevice(str(path))) as device:
        disk = Disk(Snapshot(device), Options())
        if is_untouched(variant, disk):
            raise InputError(f"{DISK_FILE} is as it was handed out; edits reach it only when they are committed")
        harm = harm_done(variant, disk)
        marks = [_mark_mend(exercise, question, disk, is_harmed=bool(harm)) for question in questions]
    return Result(marks, [harm] if harm else [])


def _mark_mend(exercise: Exercise, question: Question, disk: Disk, is_harmed: bool) -> Mark:
    share, problems = mending_of(exercise.variant, question.step, disk)
    sentences = [f"{problem}." for problem in problems[:_MOST_PROBLEMS_TOLD]]
    if len(problems) > _MOST_PROBLEMS_TOLD:
        sentences.append(f"{len(problems) - _MOST_PROBLEMS_TOLD:,} more are not mended.")
    if is_harmed and share:
        share *= _SHARE_AFTER_HARM
        sentences.append("Halved, as something else was changed.")
    return Mark(question, share * question.points, " ".join(sentences))
