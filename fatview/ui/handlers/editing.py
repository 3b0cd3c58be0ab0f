"""Pending edits: fields, the selection, undo and redo."""

from collections.abc import Callable
from functools import partial

from fatview.disk.model import Extent
from fatview.errors import InputError
from fatview.storage.edits import Edit
from fatview.structures.codecs import encode_text
from fatview.tasks.operations.fields import LONG_NAME, FieldEdit
from fatview.tasks.operations.guards import check_changeable
from fatview.tasks.operations.raw_bytes import fill_bytes, where_words, write_bytes
from fatview.text import count, hex_bytes, human_size, parse_hex
from fatview.ui.dialogs.field_editor import FieldEditor
from fatview.ui.dialogs.simple import prompt
from fatview.ui.handlers.overwriting import check_bytes_changeable, overwrite
from fatview.ui.keys import Keymap
from fatview.ui.session import Session
from fatview.ui.shell import PaneShell, ProgramShell, Shell

# The bytes reach the terminal's clipboard in one escape sequence, and terminals limit its length.
_LARGEST_TERMINAL_COPY = 16 * 1024
# The copy is held in memory.
_LARGEST_COPY = 64 << 20


def _key(session: Session, action_id: str) -> str:
    return session.part(Keymap).name_of(action_id)


def edit_field(session: Session, shell: PaneShell) -> None:
    place = session.place
    check_changeable(place.volume)
    record = place.record
    fact = shell.panes.chosen_fact()
    if record is None or place.field is None:
        ways = f"{_key(session, 'overtype')} overtypes bytes, and {_key(session, 'view-as')} lays a structure over them"
        raise InputError(f"there is no field here; {ways}")
    if fact and fact.name != LONG_NAME:
        raise InputError(f"{fact.name.replace('_', ' ')} is derived, not stored; edit the fields that it comes from")

    def apply(edit: Edit, plan: FieldEdit) -> None:
        if not session.apply(edit):
            shell.tell("nothing changed", "dim")
        elif plan.after.offset != record.offset:
            session.move(plan.after.offset)

    shell.open(FieldEditor(session.disk, place, record, field=None if fact else place.field, on_accept=apply))


def undo(session: Session, shell: Shell) -> None:
    if done := session.document.pending.done:
        edit = done[-1]
        session.document.undo()
        _go_to_change(session, edit)
        shell.tell(f"Undone: {edit.label}")
    else:
        shell.tell("there is nothing to undo", "dim")


def redo(session: Session, shell: Shell) -> None:
    if undone := session.document.pending.undone:
        edit = undone[-1]
        session.document.redo()
        _go_to_change(session, edit)
        shell.tell(f"Redone: {edit.label}")
    else:
        shell.tell("there is nothing to redo", "dim")


def _go_to_change(session: Session, edit: Edit) -> None:
    """To its first byte. Backspace returns."""
    session.drop_selection()
    session.jump(edit.patches[0].offset)


def toggle_selecting(session: Session, shell: Shell) -> None:
    if session.is_selecting:
        session.drop_selection()
        return
    session.is_selecting = True
    session.anchor = session.cursor
    keys = f"{_key(session, 'copy')} copies, {_key(session, 'fill')} fills, and {_key(session, 'let-go')} stops"
    shell.tell(f"move to select; then {keys}", "note")


def let_go(session: Session, shell: Shell) -> None:
    if session.selection:
        session.drop_selection()
    elif session.view_as or session.shows_code:
        session.view_as = None
        session.shows_code = False
    elif session.shown_disk.front:
        session.jump(session.cursor, front_id="")


def _chosen_bytes(session: Session) -> Extent:
    """The selection; without one, the field or else the byte at the cursor. Its size counts in the session's order."""
    if positions := session.selected_positions:
        return Extent(session.order.offset_at(positions.start), len(positions))
    place = session.place
    if place.record and place.field:
        return Extent(place.record.offset_of(place.field), place.field.size)
    return Extent(place.offset, 1)


def chosen_extents(session: Session) -> list[Extent]:
    """The same, as it lies on the disk."""
    return session.selected_extents or [_chosen_bytes(session)]


def copy(session: Session, shell: ProgramShell) -> None:
    extents = chosen_extents(session)
    size = sum(extent.size for extent in extents)
    if size > _LARGEST_COPY:
        raise InputError(
            f"that is {human_size(size)}, and at most {human_size(_LARGEST_COPY)} is copied; save it to a file"
        )
    session.clipboard = b"".join(_read_whole(session, extent) for extent in extents)
    if size <= _LARGEST_TERMINAL_COPY:
        shell.program.copy_to_clipboard(hex_bytes(session.clipboard))
    session.drop_selection()
    shell.tell(f"copied {count(size, 'byte')}; {_key(session, 'paste')} pastes over the bytes at the cursor")


def _read_whole(session: Session, extent: Extent) -> bytes:
    data = session.document.read(extent.offset, extent.size)
    if len(data) < extent.size:
        raise InputError(f"byte {extent.offset + len(data):,} is unreadable, so nothing was copied")
    return data


def paste(session: Session, shell: Shell) -> None:
    if not session.clipboard:
        way = f"select with {_key(session, 'select')} or Shift, and press {_key(session, 'copy')}"
        raise InputError(f"nothing has been copied; {way}")
    offset = _chosen_bytes(session).offset if session.selection else session.cursor
    operation = partial(write_bytes, session.disk, offset, session.clipboard, file=session.file_order, verb="paste")
    overwrite(session, shell, operation)


def fill(session: Session, shell: Shell) -> None:
    check_bytes_changeable(session)
    target = _chosen_bytes(session)
    file = session.file_order

    def read(typed: str) -> Callable[[], object]:
        pattern = _fill_pattern(typed.strip(), session.disk.options.codepage)
        return partial(overwrite, session, shell, partial(fill_bytes, session.disk, target, pattern, file=file))

    where = f"{count(target.size, 'byte')} {where_words(target.offset, file)}"
    shell.open(prompt("Fill", f'What to repeat over {where}: bytes in hex, or "text" in quotes', read, value="00"))


def _fill_pattern(text: str, codepage: str) -> bytes:
    is_quoted = len(text) > 2 and text[0] == text[-1] and text[0] in "'\""
    return encode_text(text[1:-1], codepage) if is_quoted else parse_hex(text)
