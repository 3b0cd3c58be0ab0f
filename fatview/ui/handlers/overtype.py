"""Typing over bytes."""

import string

from textual import events

from fatview.errors import InputError
from fatview.storage.edits import Edit
from fatview.storage.snapshot import Patch
from fatview.structures.codecs import encode_text
from fatview.text import count, hex_bytes, parse_hex
from fatview.ui.session import Session
from fatview.ui.shell import PaneShell

# An edit's label spells out this many bytes, and counts more.
_MOST_BYTES_IN_LABEL = 4


def start(session: Session, shell: PaneShell) -> None:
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
        session.on_low_nibble = False
    elif event.key in ("tab", "shift+tab"):
        session.in_text_column = not session.in_text_column
        session.on_low_nibble = False
    elif event.key == "backspace":
        session.move(session.cursor if session.on_low_nibble else session.cursor - 1)
    elif session.in_text_column:
        _write(session, encode_text(character, session.disk.options.codepage))
    elif character != " ":
        _type_nibble(session, character)


def _type_nibble(session: Session, digit: str) -> None:
    if digit not in string.hexdigits:
        raise InputError(f"'{digit}' is not a hex digit; Tab goes to the text column, Esc stops overtyping")
    old_byte = int.from_bytes(session.document.read(session.cursor, 1))
    nibble = int(digit, 16)
    if session.on_low_nibble:
        _write(session, bytes([(old_byte & 0xF0) | nibble]))
    else:
        _write(session, bytes([(nibble << 4) | (old_byte & 0x0F)]), advance=False)
        session.on_low_nibble = True


def paste_text(session: Session, text: str) -> None:
    if not session.is_overtyping:
        raise InputError("to paste from the terminal, first press i to overtype")
    data = encode_text(text, session.disk.options.codepage) if session.in_text_column else parse_hex(text)
    _write(session, data, is_typed=False)


def _write(session: Session, data: bytes, is_typed: bool = True, advance: bool = True) -> None:
    verb = "type" if is_typed else "paste"
    what = hex_bytes(data) if len(data) <= _MOST_BYTES_IN_LABEL else count(len(data), "byte")
    session.apply(Edit(f"{verb} {what} at 0x{session.cursor:X}", (Patch(session.cursor, data),), is_typed=is_typed))
    if advance:
        session.move(session.cursor + len(data))
