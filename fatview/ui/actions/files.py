"""Actions that change files."""

from fatview.ui.actions.action import Action
from fatview.ui.handlers import (
    guiding,
    operations,
)

# fmt: off
ACTIONS = (
    Action("file-operations", "Files", "F", "File operations", operations.menu,
           applies=operations.is_in_changeable_volume),
    *(Action(action_id, "Files", "", title, handler,
             applies=operations.has_live_file if handler in operations.NEED_A_FILE
             else operations.is_in_changeable_volume)
      for action_id, title, handler in operations.OPERATIONS),
    Action("step-through", "Files", "s", "Step through the last file operation", guiding.start_walkthrough,
           applies=lambda session: session.last_operation),
)
# fmt: on
