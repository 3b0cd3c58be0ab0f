"""Actions that change files."""

from fatview.ui.actions.action import Action
from fatview.ui.handlers import (
    guiding,
    operations,
)

# fmt: off
ACTIONS = (
    Action("file-operations", "Files", "F", "File operations", operations.menu),
    *(Action(action_id, "Files", "", title, handler) for action_id, title, handler in operations.OPERATIONS),
    Action("step-through", "Files", "s", "Step through the last file operation", guiding.start_walkthrough,
           applies=lambda session: session.last_operation),
)
# fmt: on
