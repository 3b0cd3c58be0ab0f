"""The panel beside the panes that holds a lesson, or steps through a file operation."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from fatview.disk.disk import Disk
from fatview.disk.writer import Step
from fatview.storage.edits import Edit
from fatview.ui.lines import BLANK, Line, key_hints, wrap
from fatview.ui.panes.pane import Pane, View
from fatview.ui.session import Session

if TYPE_CHECKING:
    from fatview.learn.course import Course


class Walkthrough:
    """A pending edit shown a step at a time. It only previews: the edit itself stays whole."""

    def __init__(self, before: Disk, edit: Edit, steps: Sequence[Step]) -> None:
        self.edit, self.steps = edit, steps
        self.index = 0
        self._disks = [before]

    def disk(self) -> Disk:
        while len(self._disks) <= self.index + 1:
            last, step = self._disks[-1], Edit("", self.steps[len(self._disks) - 1].patches)
            self._disks.append(last.after(last.snapshot.patched(step.patches), step.block_offsets()))
        return self._disks[self.index + 1]


def _paragraphs(text: str, width: int, ink: str = "", lead: str = "", spaced: bool = True) -> list[Line]:
    """Words in `backticks` stand out. They hold no spaces, so a line break never falls inside them."""
    lines: list[Line] = []
    for paragraph in re.split(r"\n\s*\n", lead + text.strip()):
        lines += [BLANK] if lines and spaced else []
        for ((row, _),) in wrap(" ".join(paragraph.split()), width, hang=" " * min(len(lead), 2)):
            parts = re.split(r"`([^` ]+)`", row)
            lines.append(((" ", ""), *((part, "link" if index % 2 else ink) for index, part in enumerate(parts))))
    return lines


class GuidePane(Pane, can_focus=False):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "guide")
        self.course: Course | None = None
        self.walkthrough: Walkthrough | None = None
        self.is_beside = False
        self._top = 0
        self._shown: object = None

    def content(self, width: int) -> tuple[str, list[Line], list[tuple[str, str]]]:
        """The title, the text, and the keys."""
        if tour := self.walkthrough:
            title = f"Step {tour.index + 1} of {len(tour.steps)} · {tour.edit.label}"
            return (
                title,
                _paragraphs(tour.steps[tour.index].why, width),
                [(">", "Next"), ("<", "Back"), ("Esc", "Done")],
            )
        course = self.course
        if course is None:
            return "", [], []
        step, previous, gap = course.step, course.previous_step, [BLANK] * self.is_beside
        lines = []
        if previous and (previous.get("then") or previous.get("hint")):
            lines += _paragraphs(previous.get("then", "Right."), width, "good", "✓ ") + gap
        if step is None:
            return (
                f"Finished · {course.lesson.title}",
                lines + _paragraphs("That is the end of this lesson. The disk is yours to play with.", width, "title"),
                [(">", "More lessons"), ("q", "Quit")],
            )
        lines += _paragraphs(step.get("text"), width, spaced=self.is_beside)
        keys = [("A", "Answer")] if "answer" in step.values else []
        if step.get("hint"):
            lines += gap + _paragraphs(step.get("hint"), width, "warning", "Hint: ") if course.shows_hint else []
            keys.append(("h", "Hint"))
        title = f"{course.index + 1} of {len(course.lesson.steps)} · {course.lesson.title}"
        return title, lines, keys or [(">", "Go on")]

    def view(self, width: int, height: int) -> View:
        title, lines, keys = self.content(width - 2)
        if self._shown != (shown := (title, len(lines))):
            # What is newest stands last, so that is what must be in view.
            self._shown, self._top = shown, len(lines)
        self._top = max(0, min(self._top, len(lines) - height + 1))
        keys += [("<", "Scroll")] if len(lines) >= height and not self.walkthrough else []
        visible = lines[self._top : self._top + height - 1]
        return View(
            title,
            [*visible, *[BLANK] * (len(visible) < height - 1), ((" ", ""), *key_hints(keys))],
            "",
            (self._top, height - 1, len(lines)),
        )

    def turn_page(self) -> None:
        """Upwards, and from the top round to the end."""
        self._top = self._top - max(1, self.inner_height - 2) if self._top else 1 << 30

    def scroll_lines(self, lines: int) -> None:
        self._top += lines
