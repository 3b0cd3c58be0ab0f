"""Taking a lesson, a step at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fatview.disk.findings import Finding
from fatview.disk.locations import Target
from fatview.disk.place import Place
from fatview.document import Document
from fatview.errors import InputError
from fatview.learn.answers import judge, model_answer
from fatview.learn.checkpoint import Checkpoint
from fatview.learn.conditions import is_done
from fatview.learn.lesson import Lesson, changes_disk, has_task
from fatview.learn.mending import mending_of
from fatview.learn.preparing import prepared_disk
from fatview.learn.sections import Section
from fatview.learn.slips import in_jump
from fatview.learn.variant import Variant, variant_of
from fatview.learn.veil import Veil, is_worked_out, offset_of, veil_of
from fatview.text import shorten

_LONGEST_QUOTE = 24


@contextmanager
def begin(lesson: Lesson, seed: str = "") -> Iterator["Course"]:
    """On a copy of the lesson's disk. Every place that the lesson names is tried first."""
    with variant_of(lesson, seed) as variant, prepared_disk(variant) as (document, start_offset):
        yield Course(variant, seed, document, start_offset)


class Course:
    def __init__(self, variant: Variant, seed: str, document: Document, start_offset: int) -> None:
        self.variant = variant
        self.lesson = variant.lesson
        self.seed = seed
        self.document = document
        self.start_offset = start_offset
        self.checkpoint = Checkpoint(variant.given.snapshot, document)
        self.index = 0
        # Where the cursor was last seen.
        self.cursor = start_offset
        self.shows_hint = False
        # Whether the last step's ✓ is still news: until the learner tries something in this one.
        self.shows_success = False
        # What was wrong with the last try.
        self.reply = ""
        # To be told once, in the status line.
        self.remark = self.lesson.doubt
        self.on_advance: Callable[[], None] = lambda: None
        # Whether the answer was given or, in a step by hand, the place was worked out.
        self._is_earned = False

    @property
    def step(self) -> Section | None:
        """None once the lesson is finished."""
        return self.lesson.steps[self.index] if self.index < len(self.lesson.steps) else None

    @property
    def done_steps(self) -> list[Section]:
        return self.lesson.steps[: self.index]

    @property
    def is_question(self) -> bool:
        return self.step is not None and "answer" in self.step.values

    @property
    def has_task(self) -> bool:
        return self.step is not None and has_task(self.step)

    @property
    def veil(self) -> Veil | None:
        return veil_of(self.lesson, self.step) if self.step else None

    @property
    def notes(self) -> list[str]:
        """What the steps so far have found."""
        notes = []
        for number, step in enumerate(self.done_steps, 1):
            if note := step.get("note", f"step {number}: {model_answer(step)}" if "answer" in step.values else ""):
                notes.append(note)
        return notes

    def step_offset(self) -> int | None:
        """Where this step wants the cursor to begin, if anywhere."""
        step = self.step
        return offset_of(step.get("start"), self.document.disk) if step and "start" in step.values else None

    def _advance(self, done: Section) -> None:
        self.index += 1
        if changes_disk(done):
            self.checkpoint.take()
        elif self.veil and self.checkpoint.go_back():
            self.remark = "this step needs the disk as it was, so your last edits are undone"
        self.shows_hint = False
        self.shows_success = has_task(done) or "then" in done.values
        self.reply = ""
        self._is_earned = False
        self.on_advance()

    def go_on(self) -> None:
        """Past a step that is only to be read."""
        if self.has_task:
            raise InputError("this step ends by itself once its task is done; h gives a hint")
        if self.step:
            self._advance(self.step)

    def answer(self, typed: str) -> bool:
        """Returns whether it is right. If not, `reply` says why."""
        if not self.step or not self.is_question:
            raise InputError("this step asks no question")
        self._is_earned, reply = judge(self.step, typed, self.variant.sound)
        self._set_reply(typed, "" if self._is_earned else reply or "That is not it.")
        return self._is_earned

    def jump(self, typed: str, resolve: Callable[[], Target]) -> Target:
        """The learner typed this location, and goes there unless the step forbids it."""
        veil = self.veil
        try:
            target = resolve()
        except InputError:
            if veil and not (veil.names_places or is_worked_out(typed)):
                raise veil.refusal() from None  # Its own words may tell, as in "there are clusters 2 to 2,848".
            raise
        if veil and not veil.admits(typed, target.offset, self.document.disk):
            raise veil.refusal()
        self.reply = ""
        if self.step and "cursor" in self.step.values and is_worked_out(typed):
            self._judge_jump(self.step, typed, target.offset)
        return target

    def _judge_jump(self, step: Section, typed: str, offset: int) -> None:
        disk = self.document.disk
        is_there = offset == offset_of(step.get("cursor"), disk)
        reply = in_jump(step, offset, disk)
        if self._wants_jump(step):
            self._is_earned = is_there
            reply = reply or "That is not the place."
        if reply and not is_there:
            self._set_reply(typed, f"{reply} Backspace goes back.")

    def _set_reply(self, typed: str, reply: str) -> None:
        self.shows_success = False
        self.reply = f"{shorten(typed.strip(), _LONGEST_QUOTE)}: {reply}" if reply and typed.strip() else reply

    def _wants_jump(self, step: Section) -> bool:
        """Walking to the place does not count, where it is to be worked out."""
        return self.veil is not None and "cursor" in step.values and not {"field", "answer"} & {*step.values}

    def notice(self, place: Place, findings: list[Finding] | None) -> bool:
        """Go on if the step's task is done. `findings` is None until the disk, as it is now, has been checked."""
        self.cursor = place.offset
        self.checkpoint.watch()
        step = self.step
        if step is None or not has_task(step):
            return False
        if (self.is_question or self._wants_jump(step)) and not self._is_earned:
            return False
        if not is_done(self.document, step, place, findings):
            return False
        if "restores" in step.values and mending_of(self.variant, step, self.document.disk).problems:
            return False
        self._advance(step)
        return True
