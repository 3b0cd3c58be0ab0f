"""Pending edits: fields, the selection, undo and redo."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.model import Extent
from fatview.errors import InputError
from fatview.storage.edits import Edit
from fatview.structures.codecs import encode_text
from fatview.tasks.operations.fields import LONG_NAME, FieldEdit
from fatview.tasks.operations.guards import check_edit_size
from fatview.tasks.operations.outcome import Outcome
from fatview.tasks.operations.raw_bytes import fill_bytes, write_bytes
from fatview.text import count, hex_bytes, parse_hex
from fatview.ui.dialogs.field_editor import FieldEditor
from fatview.ui.dialogs.simple import prompt

if TYPE_CHECKING:
    from fatview.ui.editor import Editor

_LARGEST_TERMINAL_COPY = 16 << 10


def edit_field(editor: "Editor") -> None:
    session, place = editor.session, editor.session.place
    editor.fields_pane.sync()
    row = editor.fields_pane.row
    fact = row.fact if row and editor.pane is editor.fields_pane else None
    if place.record is None or place.field is None:
        raise InputError("there is no field here; i overtypes bytes, and a lays a structure over them")
    if fact and fact.name != LONG_NAME:
        raise InputError(f"{fact.name} is derived, not stored; edit the fields that it comes from".replace("_", " "))

    def apply(edit: Edit, plan: FieldEdit) -> None:
        if not session.apply(edit):
            editor.tell("nothing changed", "dim")
        elif place.record and plan.after.offset != place.record.offset:
            session.move(plan.after.offset)

    editor.open(FieldEditor(session.disk, place, place.record, None if fact else place.field, apply))


def undo(editor: "Editor") -> None:
    pending = editor.document.pending
    _report(editor, "undo", "undone", pending.done[-1] if editor.document.pending.done else None, editor.document.undo)


def redo(editor: "Editor") -> None:
    pending = editor.document.pending
    _report(editor, "redo", "redone", pending.undone[-1] if pending.undone else None, editor.document.redo)


def _report(editor: "Editor", verb: str, participle: str, edit: Edit | None, run: Callable[[], object]) -> None:
    editor.session.on_low_nibble = False
    run()
    editor.tell(
        f"{participle.title()}: {edit.label}" if edit else f"there is nothing to {verb}", "good" if edit else "dim"
    )


def toggle_selecting(editor: "Editor") -> None:
    session = editor.session
    session.is_selecting = not session.is_selecting
    session.anchor = session.cursor if session.is_selecting else None
    if session.is_selecting:
        editor.tell("move to select; then c copies, f fills, and Esc stops", "note")


def let_go(editor: "Editor") -> None:
    session = editor.session
    if session.selection:
        session.drop_selection()
    else:
        session.view_as, session.shows_code = None, False


def chosen_bytes(editor: "Editor") -> Extent:
    """The selection; without one, the field or else the byte at the cursor."""
    place = editor.session.place
    if selection := editor.session.selection:
        return selection
    if place.record and place.field:
        return Extent(place.record.offset_of(place.field), place.field.size)
    return Extent(place.offset, 1)


def copy(editor: "Editor") -> None:
    extent = chosen_bytes(editor)
    check_edit_size(extent.size)
    data = editor.document.read(*extent)
    if len(data) < extent.size:
        raise InputError(f"byte {extent.offset + len(data):,} is unreadable, so nothing was copied")
    editor.session.clipboard = data
    if len(data) <= _LARGEST_TERMINAL_COPY:
        editor.app.copy_to_clipboard(hex_bytes(data))
    editor.session.drop_selection()
    editor.tell(f"copied {count(len(data), 'byte')}; p pastes over the bytes at the cursor")


def paste(editor: "Editor") -> None:
    session = editor.session
    if not session.clipboard:
        raise InputError("nothing has been copied; select with v or Shift, and press c")
    offset = session.selection.offset if session.selection else session.cursor
    _overwrite(editor, write_bytes(session.disk, offset, session.clipboard, verb="paste"))


def fill(editor: "Editor") -> None:
    extent = chosen_bytes(editor)
    check_edit_size(extent.size)

    def read(text: str) -> Callable[[], object]:
        text = text.strip()
        is_quoted = len(text) > 2 and text[0] == text[-1] and text[0] in "'\""
        pattern = encode_text(text[1:-1], editor.session.disk.options.codepage) if is_quoted else parse_hex(text)
        return partial(_overwrite, editor, fill_bytes(editor.session.disk, extent, pattern))

    intro = (
        f'What to repeat over {count(extent.size, "byte")} from 0x{extent.offset:X}: bytes in hex, or "text" in quotes'
    )
    editor.open(prompt("Fill", intro, read, "00"))


def _overwrite(editor: "Editor", outcome: Outcome) -> None:
    label = outcome.edit.label
    is_change = editor.session.apply(outcome.edit)
    editor.session.drop_selection()
    editor.tell(f"Pending: {label}" if is_change else "those bytes were there already", "good" if is_change else "dim")
