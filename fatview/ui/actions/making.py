"""Actions that make volumes and partitions."""

from fatview.ui.actions.action import Action

# fmt: off
ACTIONS: tuple[Action, ...] = (
)
# fmt: on
