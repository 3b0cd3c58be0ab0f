"""The folder that a student gets, or the one that a perfect student would hand in."""

import json
import re
import textwrap
from pathlib import Path

from fatview.disk.model import Extent
from fatview.errors import InputError
from fatview.learn.answers import model_answer
from fatview.learn.homework.answer_file import VERSION
from fatview.learn.homework.exercise import ANSWERS_FILE, DISK_FILE, TASK_FILE, Exercise, Question
from fatview.tasks.operations.saving import write_sparse_file
from fatview.text import count

FILES = (DISK_FILE, TASK_FILE, ANSWERS_FILE)
# Narrow enough for a terminal of 80 columns.
_WIDTH = 78

_HOW_TO_BEGIN = """\
From the summary that it opens on, Esc leads to the bytes, `1` to the tree and `3` to the fields. `?` lists the keys
and `q` quits. `fatview learn` has the lessons."""
_HOW_TO_ANSWER = f"""\
Write each answer in `{ANSWERS_FILE}`, between the quotes on its line, with any text editor. A number can be written as
`1234`, `1,234`, `0x4D2` or `4D2h`, or as a sum such as `19 + 14*2`. Write bytes as the hex pane shows them: `55 AA`."""
_HOW_TO_MEND = f"""\
Mend `{DISK_FILE}` itself. Your edits reach the file only when you commit them, with Ctrl+S and then `y`. Before that
`u` undoes an edit, and afterwards `H` takes a commit back.

A mend is marked by its outcome: the file has its name, its size and its content, by both FATs. If you change anything
that no mend needs, your mends earn half."""


def check_room(folder: Path) -> None:
    """A folder may hold a student's work by now, so nothing in it is ever replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder")
    for path in (folder / name for name in FILES):
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} already exists; choose another folder")


def write_handout(exercise: Exercise, folder: Path, is_solved: bool = False) -> None:
    check_room(folder)
    folder.mkdir(parents=True, exist_ok=True)
    variant = exercise.variant
    disk = variant.sound if is_solved and exercise.has_mends else variant.given
    write_sparse_file(disk.snapshot, Extent(0, disk.size), str(folder / DISK_FILE))
    for name, blocks in ((TASK_FILE, _task(exercise, is_solved)), (ANSWERS_FILE, _answers(exercise, is_solved))):
        with open(folder / name, "x", encoding="utf-8", newline="\n") as file:
            file.write("\n\n".join(blocks) + "\n")


def _paragraphs(text: str, indent: str = "") -> list[str]:
    wrapper = textwrap.TextWrapper(_WIDTH, indent, indent, break_long_words=False, break_on_hyphens=False)
    return [wrapper.fill(" ".join(paragraph.split())) for paragraph in re.split(r"\n\s*\n", text.strip())]


def _heading(question: Question) -> str:
    return f"{question.number}. {question.name} ({count(question.points, 'point')})"


def _task(exercise: Exercise, is_solved: bool) -> list[str]:
    blocks = [f"# {exercise.lesson.title}", "In this folder, open the disk with:", f"    fatview {DISK_FILE}"]
    blocks += _paragraphs(_HOW_TO_BEGIN)
    questions = iter(exercise.questions)
    question = next(questions, None)
    for step in exercise.lesson.steps:
        if question is None or step is not question.step:
            blocks += _paragraphs(step.get("text"))
            continue
        blocks += [f"## {_heading(question)}", *_paragraphs(step.get("text"))]
        if is_solved:
            blocks += _solution(question)
        question = next(questions, None)
    return [*blocks, "## What to hand in", *_hand_in(exercise)]


def _solution(question: Question) -> list[str]:
    step = question.step
    answer = [] if question.is_mend else _paragraphs(f"**Answer:** {model_answer(step)}")
    return answer + (_paragraphs(f"**Working:** {step.get('then')}") if step.get("then") else [])


def _hand_in(exercise: Exercise) -> list[str]:
    has_answers = bool(exercise.answered_questions)
    files = [f"`{ANSWERS_FILE}`"] * has_answers + [f"`{DISK_FILE}`"] * exercise.has_mends
    texts = [f"Hand in this folder under its name, with your {' and your '.join(files)}, for {exercise.out_of} points."]
    texts += [_HOW_TO_ANSWER] * has_answers + [_HOW_TO_MEND] * exercise.has_mends
    return _paragraphs("\n\n".join(texts))


def _comment(text: str) -> str:
    return "\n#\n".join(_paragraphs(text, indent="# "))


def _answers(exercise: Exercise, is_solved: bool) -> list[str]:
    opening = _comment(f"{exercise.lesson.title}. Leave the next two lines as they are.")
    blocks = [f'{opening}\nversion = {VERSION}\nhandout = "{exercise.fingerprint}"']
    for question in exercise.questions:
        step = question.step
        lines = [_comment(f"{question.number}. {step.get('text')}")]
        if is_solved and step.get("then"):
            lines.append(_comment(f"Working: {step.get('then')}"))
        if question.is_mend:
            lines.append(_comment(f"Nothing is written here: {DISK_FILE} is the answer."))
        else:
            lines.append(f"{question.name} = {json.dumps(model_answer(step) if is_solved else '', ensure_ascii=False)}")
        blocks.append("\n".join(lines))
    return blocks
