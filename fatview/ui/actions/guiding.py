"""Actions of lessons and walkthroughs."""

from fatview.ui.actions.action import Action
from fatview.ui.handlers import (
    guiding,
)

# fmt: off
ACTIONS = (
    Action("guide-next", "Guide", ">", "Go on, in a lesson or when stepping", guiding.go_on,
           applies=lambda session: session.has_guide),
    Action("guide-back", "Guide", "<", "Step back, or scroll a lesson's text", guiding.go_back,
           applies=lambda session: session.has_guide),
    Action("lesson-hint", "Guide", "h", "Lesson: show the hint", guiding.toggle_hint,
           applies=lambda session: session.course),
    Action("lesson-answer", "Guide", "A", "Lesson: answer the question", guiding.answer,
           applies=lambda session: session.course),
)
# fmt: on
