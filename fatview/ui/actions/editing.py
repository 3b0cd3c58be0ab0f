"""Actions that edit fields and bytes."""

from fatview.ui.actions.action import Action
from fatview.ui.actions.conditions import has_edits, is_in_found_volume
from fatview.ui.handlers import (
    editing,
    ordering,
    overtype,
)
from fatview.ui.handlers.overwriting import are_bytes_changeable

# fmt: off
ACTIONS = (
    Action("edit-field", "Edit", "e", "Edit the field under the cursor", editing.edit_field,
           hint="Edit", applies=lambda session: session.place.field and not is_in_found_volume(session)),
    Action("file-order", "Edit", "O", "Show the file's bytes in order, or the disk's", ordering.toggle_file_order,
           applies=ordering.can_toggle,
           search_words="fragments chain slack"),
    Action("overtype", "Edit", "i", "Overtype bytes (Tab: other column; Esc: stop)", overtype.start,
           applies=are_bytes_changeable),
    Action("undo", "Edit", "u ctrl+z", "Undo", editing.undo, hint="Undo", applies=has_edits),
    Action("redo", "Edit", "ctrl+r ctrl+y", "Redo", editing.redo,
           applies=lambda session: session.document.pending.undone),
    Action("select", "Edit", "v", "Start or stop selecting (or Shift and an arrow, or drag)", editing.toggle_selecting),
    Action("copy", "Edit", "c ctrl+c", "Copy the selection or the field", editing.copy),
    Action("paste", "Edit", "p ctrl+v", "Paste over the bytes at the cursor", editing.paste,
           applies=lambda session: session.clipboard and are_bytes_changeable(session)),
    Action("fill", "Edit", "f", "Fill the selection or the field", editing.fill, applies=are_bytes_changeable),
    Action("let-go", "Edit", "escape", "Drop the selection, end 'View as', or leave a found volume", editing.let_go,
           applies=lambda session: session.selection or session.view_as or session.shown_disk.front),
)
# fmt: on
