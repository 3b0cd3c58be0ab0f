"""Typing over bytes. What is typed in a row is one edit."""

import string
from functools import partial

from textual import events

from fatview.errors import InputError
from fatview.storage.edits import Edit
from fatview.structures.codecs import encode_text
from fatview.tasks.operations.raw_bytes import LiteralEdit, patches_from, where_words, write_bytes
from fatview.text import hex_bytes, parse_hex
from fatview.ui.handlers.overwriting import check_bytes_changeable, overwrite
from fatview.ui.keys import Keymap
from fatview.ui.session import Session
from fatview.ui.shell import PaneShell, Shell

_MOST_BYTES_IN_LABEL = 8


class TypedRun:
    """It goes on for as long as nothing but typing moves the cursor or changes a byte."""

    def __init__(self) -> None:
        self.end()

    def end(self) -> None:
        self.offset = 0
        self.typed = b""
        # Whether the latest edit is this run. It is not while the typed bytes are those that were there.
        self.is_pending = False
        # The cursor cannot move on from the last byte of the disk or the file.
        self.is_at_end = False
        self.left_at: object = None


def _state(session: Session) -> object:
    return session.moves, session.document.pending.snapshot, session.wants_file_order


def _current_run(session: Session) -> TypedRun:
    run = session.part(TypedRun)
    if run.left_at != _state(session):
        run.end()
        run.offset = session.cursor
    return run


def start(session: Session, shell: PaneShell) -> None:
    check_bytes_changeable(session)
    shell.panes.show(shell.panes.hex)
    session.drop_selection()
    session.is_overtyping = True


def takes(event: events.Key) -> bool:
    """The other keys keep their actions while overtyping."""
    return event.is_printable or event.key in ("escape", "tab", "shift+tab", "backspace", "enter")


def press(session: Session, event: events.Key) -> None:
    character = event.character or ""
    if event.key in ("escape", "enter"):
        session.is_overtyping = False
        _end_run(session)
    elif event.key in ("tab", "shift+tab"):
        session.in_text_column = not session.in_text_column
        _end_run(session)
    elif event.key == "backspace":
        _take_back_byte(session)
    elif session.in_text_column:
        _type(session, encode_text(character, session.disk.options.codepage))
    elif character != " ":
        _type_nibble(session, character)


def _end_run(session: Session) -> None:
    session.on_low_nibble = False
    session.part(TypedRun).end()


def _type_nibble(session: Session, digit: str) -> None:
    if digit not in string.hexdigits:
        raise InputError(f"'{digit}' is not a hex digit; Tab goes to the text column, Esc stops overtyping")
    old_byte = int.from_bytes(session.document.read(session.cursor, 1))
    nibble = int(digit, 16)
    if session.on_low_nibble:
        _type(session, bytes([(old_byte & 0xF0) | nibble]))
    else:
        _type(session, bytes([(nibble << 4) | (old_byte & 0x0F)]), is_half=True)


def _type(session: Session, data: bytes, is_half: bool = False) -> None:
    session.drop_selection()
    run = _current_run(session)
    if run.is_at_end:
        raise InputError(f"the {'file' if session.file_order else 'disk'} ends here")
    order = session.order
    position = order.position_of(session.cursor) or 0
    kept = max(0, len(run.typed) - session.on_low_nibble)
    _write(session, run, run.typed[:kept] + data, is_half)
    if is_half:
        session.on_low_nibble = True
    else:
        session.move(order.offset_at(position + len(data)))
        run.is_at_end = position + len(data) == order.size
    run.left_at = _state(session)


def _take_back_byte(session: Session) -> None:
    """Before the run's first byte it only moves."""
    run = _current_run(session)
    order = session.order
    is_on_typed_byte = session.on_low_nibble or run.is_at_end
    offset = order.offset_at((order.position_of(session.cursor) or 0) - (0 if is_on_typed_byte else 1))
    if not run.typed:
        session.move(offset)
        return
    _write(session, run, run.typed[:-1])
    run.is_at_end = False
    session.move(offset)
    run.left_at = _state(session)


def _write(session: Session, run: TypedRun, typed: bytes, is_half: bool = False) -> None:
    """Make the run's edit anew, with these bytes. With `is_half`, the last digit is not typed but what was there."""
    document = session.document
    file = session.file_order
    label = f"type {hex_bytes(typed, _MOST_BYTES_IN_LABEL)} {where_words(run.offset, file)}"
    edit = (Edit if is_half else LiteralEdit)(label, patches_from(session.disk, run.offset, typed, file))
    run.is_pending = document.replace_last(edit) if run.is_pending else session.apply(edit)
    run.typed = typed
    session.changed()


def paste(session: Session, shell: Shell, text: str) -> None:
    """What the terminal pasted."""
    if not session.is_overtyping:
        key = session.part(Keymap).name_of("overtype")
        raise InputError(f"to paste from the terminal, first press {key} to overtype")
    data = encode_text(text, session.disk.options.codepage) if session.in_text_column else parse_hex(text)
    order = session.order
    after = order.offset_at((order.position_of(session.cursor) or 0) + len(data))
    operation = partial(write_bytes, session.disk, session.cursor, data, file=session.file_order, verb="paste")
    overwrite(session, shell, operation, then=partial(session.move, after))
