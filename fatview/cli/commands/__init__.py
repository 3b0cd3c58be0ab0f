"""The table of commands, in groups by job."""

from fatview.cli.commands import (
    editing,
    examining,
    files,
    history,
    looking,
    making,
    mending,
    opening,
    setting_up,
    teaching,
)

GROUPS = {
    "Open the editor": opening.COMMANDS,
    "Look and copy out": looking.COMMANDS,
    "Search and compare": examining.COMMANDS,
    "Mend and rescue": mending.COMMANDS,
    "Edit structures": editing.COMMANDS,
    "Change files": files.COMMANDS,
    "Make disks": making.COMMANDS,
    "Take changes back": history.COMMANDS,
    "Teach and learn": teaching.COMMANDS,
    "Set up": setting_up.COMMANDS,
}
COMMANDS = {name: command for group in GROUPS.values() for name, command in group.items()}
