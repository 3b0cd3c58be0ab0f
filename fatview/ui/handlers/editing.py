"""Pending edits: fields, the selection, undo and redo."""

from collections.abc import Callable
from functools import partial

from fatview.disk.model import Extent
from fatview.errors import InputError
from fatview.storage.edits import Edit
from fatview.structures.codecs import encode_text
from fatview.tasks.operations.fields import LONG_NAME, FieldEdit
from fatview.tasks.operations.guards import check_changeable, check_edit_size
from fatview.tasks.operations.outcome import Outcome
from fatview.tasks.operations.raw_bytes import fill_bytes, write_bytes
from fatview.text import count, hex_bytes, parse_hex
from fatview.ui.dialogs.field_editor import FieldEditor
from fatview.ui.dialogs.simple import prompt
from fatview.ui.session import Session
from fatview.ui.shell import PaneShell, ProgramShell, Shell

# The bytes reach the terminal's clipboard in one escape sequence, and terminals limit its length.
_LARGEST_TERMINAL_COPY = 16 * 1024


def edit_field(session: Session, shell: PaneShell) -> None:
    place = session.place
    check_changeable(place.volume)
    record = place.record
    fact = shell.panes.chosen_fact()
    if record is None or place.field is None:
        raise InputError("there is no field here; i overtypes bytes, and a lays a structure over them")
    if fact and fact.name != LONG_NAME:
        raise InputError(f"{fact.name.replace('_', ' ')} is derived, not stored; edit the fields that it comes from")

    def apply(edit: Edit, plan: FieldEdit) -> None:
        if not session.apply(edit):
            shell.tell("nothing changed", "dim")
        elif plan.after.offset != record.offset:
            session.move(plan.after.offset)

    shell.open(FieldEditor(session.disk, place, record, field=None if fact else place.field, on_accept=apply))


def undo(session: Session, shell: Shell) -> None:
    session.on_low_nibble = False
    if done := session.document.pending.done:
        label = done[-1].label
        session.document.undo()
        shell.tell(f"Undone: {label}")
    else:
        shell.tell("there is nothing to undo", "dim")


def redo(session: Session, shell: Shell) -> None:
    session.on_low_nibble = False
    if undone := session.document.pending.undone:
        label = undone[-1].label
        session.document.redo()
        shell.tell(f"Redone: {label}")
    else:
        shell.tell("there is nothing to redo", "dim")


def toggle_selecting(session: Session, shell: Shell) -> None:
    if session.is_selecting:
        session.drop_selection()
        return
    session.is_selecting = True
    session.anchor = session.cursor
    shell.tell("move to select; then c copies, f fills, and Esc stops", "note")


def let_go(session: Session, shell: Shell) -> None:
    if session.selection:
        session.drop_selection()
    elif session.view_as or session.shows_code:
        session.view_as = None
        session.shows_code = False
    elif session.shown_disk.front:
        session.jump(session.cursor, front_id="")


def _chosen_bytes(session: Session) -> Extent:
    """The selection; without one, the field or else the byte at the cursor."""
    if selection := session.selection:
        return selection
    place = session.place
    if place.record and place.field:
        return Extent(place.record.offset_of(place.field), place.field.size)
    return Extent(place.offset, 1)


def copy(session: Session, shell: ProgramShell) -> None:
    extent = _chosen_bytes(session)
    check_edit_size(extent.size)
    data = session.document.read(extent.offset, extent.size)
    if len(data) < extent.size:
        raise InputError(f"byte {extent.offset + len(data):,} is unreadable, so nothing was copied")
    session.clipboard = data
    if len(data) <= _LARGEST_TERMINAL_COPY:
        shell.program.copy_to_clipboard(hex_bytes(data))
    session.drop_selection()
    shell.tell(f"copied {count(len(data), 'byte')}; p pastes over the bytes at the cursor")


def paste(session: Session, shell: Shell) -> None:
    if not session.clipboard:
        raise InputError("nothing has been copied; select with v or Shift, and press c")
    offset = session.selection.offset if session.selection else session.cursor
    _overwrite(session, shell, write_bytes(session.disk, offset, session.clipboard, verb="paste"))


def fill(session: Session, shell: Shell) -> None:
    extent = _chosen_bytes(session)
    check_edit_size(extent.size)

    def read(typed: str) -> Callable[[], object]:
        pattern = _fill_pattern(typed.strip(), session.disk.options.codepage)
        return partial(_overwrite, session, shell, fill_bytes(session.disk, extent, pattern))

    where = f"{count(extent.size, 'byte')} from 0x{extent.offset:X}"
    shell.open(prompt("Fill", f'What to repeat over {where}: bytes in hex, or "text" in quotes', read, value="00"))


def _fill_pattern(text: str, codepage: str) -> bytes:
    is_quoted = len(text) > 2 and text[0] == text[-1] and text[0] in "'\""
    return encode_text(text[1:-1], codepage) if is_quoted else parse_hex(text)


def _overwrite(session: Session, shell: Shell, outcome: Outcome) -> None:
    is_change = session.apply(outcome.edit)
    session.drop_selection()
    if is_change:
        shell.tell(f"Pending: {outcome.edit.label}")
    else:
        shell.tell("those bytes were there already", "dim")
