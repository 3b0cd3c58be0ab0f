"""Actions of lessons and walkthroughs."""

from fatview.ui.actions.action import Action
from fatview.ui.handlers import choosing_lessons, guiding
from fatview.ui.session import Session

# fmt: off
ACTIONS = (
    Action("guide-next", "Guide", ">", "Go on, when stepping or in a lesson (there Enter too)", guiding.go_on,
           applies=lambda session: session.has_guide),
    Action("guide-back", "Guide", "<", "Step back; in a lesson, read the steps so far", guiding.go_back,
           applies=lambda session: session.has_guide),
    Action("lesson-hint", "Guide", "h", "Lesson: show the hint", guiding.toggle_hint,
           applies=lambda session: session.course),
    Action("lesson-answer", "Guide", "A", "Lesson: answer the question (a too)", guiding.answer,
           applies=lambda session: session.course and session.course.is_question),
    Action("lesson-again", "Guide", "", "Lesson: take it again, with other numbers", choosing_lessons.again,
           applies=lambda session: session.course, search_words="seed restart repeat"),
    Action("lesson-list", "Guide", "", "Lesson: choose another", choosing_lessons.offer,
           applies=lambda session: session.course, search_words="lessons list"),
)
# fmt: on


def borrowed_keys(session: Session) -> dict[str, str]:
    """The keys that a lesson takes over just now, and the ids of their actions."""
    course = session.course
    if course is None or session.walkthrough:
        return {}
    if course.step is None:
        return {"enter": "guide-next", "a": "lesson-again"}
    if course.is_question:
        return {"a": "lesson-answer"}
    return {} if course.has_task else {"enter": "guide-next"}
