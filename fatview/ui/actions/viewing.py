"""Actions that show the same bytes in another way."""

from functools import partial

from fatview.ui.actions.action import Action
from fatview.ui.actions.conditions import has_boot_code, has_volume_here
from fatview.ui.handlers import (
    comparing,
    drawing,
    space,
    viewing,
    watching,
)
from fatview.ui.writes import Writes

# fmt: off
ACTIONS = (
    Action("explain", "View", "w", "Show the whole explanation", viewing.explain),
    Action("boot-code", "View", "B", "Show boot code as instructions", viewing.toggle_code, applies=has_boot_code),
    Action("compare", "View", "D", "What changed? Compare with another image, or across a reload", comparing.menu,
           search_words="diff difference side"),
    Action("next-change", "View", ")", "Next of the bytes that differ or were written",
           partial(comparing.step_to_change, step=1), applies=lambda session: session.changed_extents),
    Action("previous-change", "View", "(", "Previous of the bytes that differ or were written",
           partial(comparing.step_to_change, step=-1), applies=lambda session: session.changed_extents),
    Action("list-writes", "View", "E", "Watch: list what other programs have written", watching.list_writes,
           search_words="log events monitor"),
    Action("clear-writes", "View", "", "Watch: clear the list and the lit bytes", watching.clear,
           applies=lambda session: session.changed_extents or session.part(Writes).seen),
    Action("toggle-watching", "View", "", "Watch: stop or start watching the disk", watching.toggle),
    Action("space", "View", "%", "Space: used, slack, fragmentation, other cluster sizes", space.show,
           applies=lambda session: session.volume),
    Action("save-picture", "View", "", "Save a picture for slides, as SVG", drawing.menu,
           search_words="export figure diagram lecture"),
    Action("view-as", "View", "a", "View as: lay a structure over the cursor", viewing.view_as),
    Action("override", "View", "o", "Override offset, sector size, FAT type or code page", viewing.override),
    Action("open-volume", "View", "V", "Open a volume here", viewing.open_volume_here, applies=has_volume_here),
    Action("switch-theme", "View", "t", "Switch between the dark and the light theme",
           lambda _, shell: shell.program.switch_theme()),
)
# fmt: on
