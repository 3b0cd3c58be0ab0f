"""Typing over bytes."""

from typing import TYPE_CHECKING

from textual import events

from fatview.errors import InputError
from fatview.storage.edits import Edit
from fatview.storage.snapshot import Patch
from fatview.structures.codecs import encode_text
from fatview.text import count, hex_bytes, parse_hex

if TYPE_CHECKING:
    from fatview.ui.editor import Editor


def start(editor: "Editor") -> None:
    editor.show_pane(editor.hex_pane)
    editor.session.drop_selection()
    editor.session.is_overtyping = True


def takes(event: events.Key) -> bool:
    return event.is_printable or event.key in ("escape", "tab", "shift+tab", "backspace", "enter")


def press(editor: "Editor", event: events.Key) -> None:
    session = editor.session
    if event.key in ("escape", "enter"):
        session.is_overtyping = session.on_low_nibble = False
    elif event.key in ("tab", "shift+tab"):
        session.in_text_column, session.on_low_nibble = not session.in_text_column, False
    elif event.key == "backspace":
        session.move(session.cursor - (not session.on_low_nibble))
    elif session.in_text_column:
        _write(editor, encode_text(event.character or "", session.disk.options.codepage), "type")
    elif event.character != " ":
        _type_nibble(editor, event.character or "")


def _type_nibble(editor: "Editor", digit: str) -> None:
    session = editor.session
    if digit not in "0123456789abcdefABCDEF":
        raise InputError(f"'{digit}' is not a hex digit; Tab goes to the text column, Esc stops overtyping")
    old, nibble = int.from_bytes(editor.document.read(session.cursor, 1)), int(digit, 16)
    if session.on_low_nibble:
        _write(editor, bytes([old & 0xF0 | nibble]), "type")
    else:
        _write(editor, bytes([nibble << 4 | old & 0x0F]), "type", advance=False)
        session.on_low_nibble = True


def paste_text(editor: "Editor", text: str) -> None:
    session = editor.session
    if not session.is_overtyping:
        raise InputError("to paste from the terminal, first press i to overtype")
    _write(
        editor, encode_text(text, session.disk.options.codepage) if session.in_text_column else parse_hex(text), "paste"
    )


def _write(editor: "Editor", data: bytes, verb: str, advance: bool = True) -> None:
    session = editor.session
    what = hex_bytes(data) if len(data) <= 4 else count(len(data), "byte")
    session.apply(
        Edit(f"{verb} {what} at 0x{session.cursor:X}", (Patch(session.cursor, data),), is_typed=verb == "type")
    )
    if advance:
        session.move(session.cursor + len(data))
