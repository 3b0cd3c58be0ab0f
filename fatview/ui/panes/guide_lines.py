"""A lesson's text as lines."""

import re
from itertools import groupby
from typing import TYPE_CHECKING

from fatview.text import clean
from fatview.ui.lines import BLANK, Line, width_of, wrap

if TYPE_CHECKING:
    from fatview.learn.course import Course
    from fatview.learn.sections import Section

# A name on the screen, and a word that is being defined.
_MARKED = re.compile(r"`([^`]+)`|\*\*([^*]+)\*\*")
_MARKED_STYLES = ("link", "key")
_NOTE_SEPARATOR = " · "


def paragraphs(text: str, width: int, style: str = "", lead: str = "", spaced: bool = True) -> list[Line]:
    lines: list[Line] = []
    for paragraph in re.split(r"\n\s*\n", lead + text.strip()):
        if lines and spaced:
            lines.append(BLANK)
        lines += _wrapped(clean(" ".join(paragraph.split())), width, style, hang="  " if lead else "")
    return lines


def _wrapped(paragraph: str, width: int, style: str, hang: str) -> list[Line]:
    """The marks are taken out first, so that they take no room, and a line may break between them."""
    styles = (style, *_MARKED_STYLES)
    parts = [(part, styles[index % len(styles)]) for index, part in enumerate(_MARKED.split(paragraph)) if part]
    # Wrapping changes nothing but spaces.
    letter_styles = iter([part_style for part, part_style in parts for letter in part if letter != " "])
    lines = []
    for ((row, _),) in wrap("".join(part for part, _ in parts), width, hang=hang):
        letters = [(letter, style if letter == " " else next(letter_styles, style)) for letter in row]
        runs = groupby(letters, key=lambda pair: pair[1])
        lines.append(tuple(("".join(letter for letter, _ in run), run_style) for run_style, run in runs))
    return lines


def _step_lines(step: "Section", width: int, spaced: bool) -> list[Line]:
    figure: list[Line] = [((row, "note"),) for row in step.get("figure", "").strip("\n").splitlines()]
    return figure + paragraphs(step.get("text"), width, spaced=spaced)


def _success_lines(step: "Section", width: int) -> list[Line]:
    return paragraphs(step.get("then", "Right."), width, "good", lead="✓ ", spaced=False)


def _note_lines(notes: list[str], width: int) -> list[Line]:
    """No note is broken, unless it is longer than a line."""
    rows = ["So far: " + notes[0]] if notes else []
    for note in notes[1:]:
        if width_of(rows[-1] + _NOTE_SEPARATOR + note) <= width:
            rows[-1] += _NOTE_SEPARATOR + note
        else:
            rows.append(note)
    return [line for row in rows for line in wrap(row, width, "dim")]


def lesson_lines(course: "Course", width: int, spaced: bool) -> list[Line]:
    step = course.step
    blocks = [_success_lines(course.done_steps[-1], width)] if course.shows_success else []
    if step is None:
        blocks.append(paragraphs("That is the end of this lesson. The disk is yours to play with.", width, "title"))
    else:
        blocks += [_step_lines(step, width, spaced), _note_lines(course.notes, width)]
        if course.shows_hint and step.get("hint"):
            blocks.append(paragraphs(step.get("hint"), width, "warning", lead="Hint: "))
        if course.reply:
            blocks.append(wrap(f"✗ {course.reply}", width, "error", hang="  "))
    lines: list[Line] = []
    for block in filter(None, blocks):
        lines += [BLANK, *block] if lines and spaced else block
    return lines


def review_lines(course: "Course", width: int) -> list[Line]:
    """All the steps so far, the latest first."""
    lines: list[Line] = []
    for index, step in reversed(list(enumerate(course.lesson.steps[: course.index + 1]))):
        lines += [((f"Step {index + 1}", "title"),), *_step_lines(step, width, spaced=False)]
        if index < course.index and "then" in step.values:
            lines += _success_lines(step, width)
        lines.append(BLANK)
    return lines[:-1]
