"""Actions that show files and copy them out."""

from functools import partial

from fatview.ui.actions.action import Action
from fatview.ui.actions.conditions import has_file, has_plain_file
from fatview.ui.handlers import (
    files,
    previewing,
)

# fmt: off
ACTIONS = (
    Action("preview", "Browse", "P", "Preview this file: its text, picture or format", previewing.show,
           hint="Preview", applies=has_plain_file),
    Action("extract", "Browse", "x", "Extract this file or directory", files.extract, hint="Extract", applies=has_file),
    Action("extract-with-deleted", "Browse", "X", "Extract this directory with its deleted files",
           partial(files.extract, deleted=True)),
)
# fmt: on
