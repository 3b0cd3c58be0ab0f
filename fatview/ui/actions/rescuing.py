"""Actions for a damaged disk."""

from fatview.ui.actions.action import Action
from fatview.ui.actions.conditions import has_deleted_file, has_repairs, is_in_found_volume
from fatview.ui.handlers import (
    findings,
    rescuing,
    scanning,
    transfer,
    undeleting,
    unformatting,
)
from fatview.ui.handlers.overwriting import are_bytes_changeable

# fmt: off
ACTIONS = (
    Action("rescue", "Rescue", "r", "Rescue: recover photos and files after a format", rescuing.rescue,
           hint="Rescue", is_hinted=rescuing.is_called_for,
           search_words="formatted unformat photos pictures videos recovery carve erased"),
    Action("save-rescued", "Rescue", "", "Save all that rescue found into a folder", rescuing.ask_to_save,
           applies=lambda session: session.found),
    Action("unformat", "Rescue", "", "Unformat: put the found volume back in place", unformatting.unformat,
           applies=lambda session: session.found),
    Action("list-findings", "Rescue", "k !", "Check: list the findings, and repair them", findings.list_findings,
           hint="Findings"),
    Action("repair-all", "Rescue", "", "Repair everything that can be", findings.repair_all,
           applies=has_repairs),
    Action("undelete", "Rescue", "U", "Undelete this file or directory in place", undeleting.undelete,
           hint="Undelete", applies=has_deleted_file),
    Action("scan", "Rescue", "S", "Scan for lost partitions and volumes", scanning.scan),
    Action("save-bytes", "Rescue", "W", "Save a structure, field or selection to a file", transfer.save),
    Action("load-bytes", "Rescue", "L", "Load a structure, field or selection from a file", transfer.load,
           applies=lambda session: are_bytes_changeable(session) and not is_in_found_volume(session)),
    Action("save-image", "Rescue", "", "Save as raw image", transfer.save_image),
)
# fmt: on
