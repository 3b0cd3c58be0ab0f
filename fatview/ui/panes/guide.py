"""The panel beside the panes that holds a lesson, or steps through a file operation."""

import re
import sys
from typing import TYPE_CHECKING, NamedTuple

from fatview.ui.keys import Keymap
from fatview.ui.lines import BLANK, Line, key_hints, wrap
from fatview.ui.panes.pane import FRAME, Pane, Scroll, View
from fatview.ui.session import Session
from fatview.ui.walkthrough import Walkthrough

if TYPE_CHECKING:
    from fatview.learn.course import Course

# A blank cell on each side of the text.
_MARGINS = 2
# So that the panes do not jump with each short step.
_FEWEST_TEXT_LINES = 3


class _Page(NamedTuple):
    title: str
    lines: list[Line]
    # Each an action's id, and its words.
    actions: list[tuple[str, str]]


def _paragraphs(text: str, width: int, style: str = "", lead: str = "", spaced: bool = True) -> list[Line]:
    """Words in `backticks` stand out. They hold no spaces, so a line break never falls inside them."""
    lines: list[Line] = []
    for paragraph in re.split(r"\n\s*\n", lead + text.strip()):
        if lines and spaced:
            lines.append(BLANK)
        for ((row, _),) in wrap(" ".join(paragraph.split()), width, hang="  " if lead else ""):
            # What stood in backticks comes at the odd places.
            parts = re.split(r"`([^` ]+)`", row)
            lines.append(((" ", ""), *((part, "link" if index % 2 else style) for index, part in enumerate(parts))))
    return lines


def _walkthrough_page(walkthrough: Walkthrough, width: int) -> _Page:
    title = f"Step {walkthrough.index + 1} of {len(walkthrough.steps)} · {walkthrough.edit.label}"
    return _Page(
        title,
        _paragraphs(walkthrough.step.why, width),
        [("guide-next", "Next"), ("guide-back", "Back"), ("let-go", "Done")],
    )


def _lesson_page(course: "Course", width: int, spaced: bool) -> _Page:
    step = course.step
    previous = course.previous_step
    gap = [BLANK] if spaced else []
    lines: list[Line] = []
    if previous and (previous.get("then") or previous.get("hint")):
        lines += _paragraphs(previous.get("then", "Right."), width, "good", lead="✓ ") + gap
    if step is None:
        lines += _paragraphs("That is the end of this lesson. The disk is yours to play with.", width, "title")
        return _Page(f"Finished · {course.lesson.title}", lines, [("guide-next", "More lessons"), ("quit", "Quit")])
    lines += _paragraphs(step.get("text"), width, spaced=spaced)
    actions = [("lesson-answer", "Answer")] if "answer" in step.values else []
    if hint := step.get("hint"):
        actions.append(("lesson-hint", "Hint"))
        if course.shows_hint:
            lines += gap + _paragraphs(hint, width, "warning", lead="Hint: ")
    title = f"{course.index + 1} of {len(course.lesson.steps)} · {course.lesson.title}"
    return _Page(title, lines, actions or [("guide-next", "Go on")])


class GuidePane(Pane, can_focus=False):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "guide")
        self.is_beside = False
        self._top = 0
        self._shown: object = None

    def _page(self, inner_width: int) -> _Page:
        text_width = inner_width - _MARGINS
        if self.session.walkthrough:
            return _walkthrough_page(self.session.walkthrough, text_width)
        if self.session.course:
            return _lesson_page(self.session.course, text_width, spaced=self.is_beside)
        return _Page("", [], [])

    def wanted_height(self, width: int) -> int:
        """For all of the text, the line of keys, and the frame."""
        return max(len(self._page(width - FRAME).lines), _FEWEST_TEXT_LINES) + 1 + FRAME

    def view(self, width: int, height: int) -> View:
        title, lines, actions = self._page(width)
        text_height = height - 1
        if self._shown != (shown := (title, len(lines))):
            self._shown = shown
            self._top = len(lines)  # What is newest stands last, so that is what must be in view.
        self._top = max(0, min(self._top, len(lines) - text_height))
        if len(lines) > text_height and not self.session.walkthrough:
            actions.append(("guide-back", "Scroll"))
        visible = lines[self._top : self._top + text_height]
        if len(visible) < text_height:
            visible.append(BLANK)
        keymap = self.session.part(Keymap)
        key_line = ((" ", ""), *key_hints(hint for action in actions for hint in keymap.hint(*action)))
        return View(title, [*visible, key_line], scroll=Scroll(self._top, text_height, len(lines)))

    def turn_page(self) -> None:
        """Upwards, and from the top round to the end."""
        if self._top:
            self._top -= self.page_lines
        else:
            self._top = sys.maxsize

    def scroll_lines(self, lines: int) -> None:
        self._top += lines
