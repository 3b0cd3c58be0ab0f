"""Actions that write the disk or read it anew."""

from fatview.ui.actions.action import Action
from fatview.ui.actions.conditions import has_edits
from fatview.ui.handlers import (
    committing,
    history,
    reloading,
)

# fmt: off
ACTIONS = (
    Action("commit", "Disk", "ctrl+s", "Review the pending edits and commit", committing.review,
           hint="Commit", applies=has_edits),
    Action("history", "Disk", "H", "History: revert, recover or prune a commit", history.list_commits),
    Action("reload", "Disk", "R f5", "Reload the disk", reloading.reload),
)
# fmt: on
