"""The panel beside the panes that holds a lesson, or steps through a file operation."""

from typing import TYPE_CHECKING, NamedTuple

from fatview.ui.keys import Keymap
from fatview.ui.lines import Line, key_hints
from fatview.ui.panes.guide_lines import lesson_lines, paragraphs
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
    # Each a key's name, and its words.
    hints: list[tuple[str, str]]


def _walkthrough_page(walkthrough: Walkthrough, width: int, keymap: Keymap) -> _Page:
    title = f"Step {walkthrough.index + 1} of {len(walkthrough.steps)} · {walkthrough.edit.label}"
    hints = keymap.hint("guide-next", "Next") + keymap.hint("guide-back", "Back") + keymap.hint("let-go", "Done")
    return _Page(title, paragraphs(walkthrough.step.why, width), hints)


def _lesson_page(course: "Course", width: int, keymap: Keymap, spaced: bool) -> _Page:
    lines = lesson_lines(course, width, spaced)
    name = course.lesson.title + (f" · seed {course.seed}" if course.seed else "")
    if course.step is None:
        return _Page(f"Finished · {name}", lines, [("Enter", "Lessons"), ("a", "Other numbers")])
    hints = [("a", "Answer")] if course.is_question else [] if course.has_task else [("Enter", "Go on")]
    if course.step.get("hint"):
        hints += keymap.hint("lesson-hint", "Hint")
    return _Page(f"{course.index + 1} of {len(course.lesson.steps)} · {name}", lines, hints)


class GuidePane(Pane, can_focus=False):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "guide")
        self.is_beside = False
        self._top = 0
        self._shown: object = None

    def _page(self, inner_width: int) -> _Page:
        text_width = inner_width - _MARGINS
        keymap = self.session.part(Keymap)
        if self.session.walkthrough:
            return _walkthrough_page(self.session.walkthrough, text_width, keymap)
        if self.session.course:
            return _lesson_page(self.session.course, text_width, keymap, spaced=self.is_beside)
        return _Page("", [], [])

    def wanted_height(self, width: int) -> int:
        """For all of the text, and the frame."""
        return max(len(self._page(width - FRAME).lines), _FEWEST_TEXT_LINES) + FRAME

    def view(self, width: int, height: int) -> View:
        title, lines, hints = self._page(width)
        if self._shown != (shown := (title, lines, height)):
            self._shown = shown
            self._top = len(lines)  # What is newest stands last, so that is what must be in view.
        self._top = max(0, min(self._top, len(lines) - height))
        course = self.session.course
        if course and not self.session.walkthrough and (course.index or len(lines) > height):
            hints += self.session.part(Keymap).hint("guide-back", "Read all" if len(lines) > height else "Earlier")
        if not self.screen.is_active:
            hints = []  # The keys go to the dialog in front.
        visible = [((" ", ""), *line) for line in lines[self._top : self._top + height]]
        return View(title, visible, key_hints(hints)[:-1], Scroll(self._top, height, len(lines)))

    def scroll_lines(self, lines: int) -> None:
        self._top += lines
