"""Actions that show the same bytes in another way."""

from fatview.ui.actions.action import Action
from fatview.ui.handlers import (
    comparing,
    space,
    viewing,
)

# fmt: off
ACTIONS = (
    Action("explain", "View", "w", "Show the whole explanation", viewing.explain),
    Action("boot-code", "View", "B", "Show boot code as instructions", viewing.toggle_code),
    Action("compare", "View", "D", "What changed? Compare with another image, or across a reload", comparing.menu),
    Action("space", "View", "%", "Space: used, slack, fragmentation, other cluster sizes", space.show),
    Action("view-as", "View", "a", "View as: lay a structure over the cursor", viewing.view_as),
    Action("override", "View", "o", "Override offset, sector size, FAT type or code page", viewing.override),
    Action("open-volume", "View", "V", "Open a volume here", viewing.open_volume_here),
    Action("switch-theme", "View", "t", "Switch between the dark and the light theme",
           lambda _, shell: shell.program.switch_theme()),
)
# fmt: on
