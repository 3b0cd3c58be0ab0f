"""Saving bytes to a file and loading them back."""

import os
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.model import Extent
from fatview.errors import InputError
from fatview.tasks.operations.raw_bytes import load_bytes
from fatview.tasks.operations.saving import save_bytes
from fatview.text import human_size
from fatview.ui.dialogs.job import run_job
from fatview.ui.dialogs.simple import Choice, Picker, prompt

if TYPE_CHECKING:
    from fatview.ui.editor import Editor


def _scopes(editor: "Editor") -> tuple[dict[str, Extent], Extent | None]:
    """What could be meant at the cursor, and the structure there."""
    session, place = editor.session, editor.session.place
    size, record = session.disk.sector_size, place.record
    scopes = {"the selection": session.selection} if session.selection else {}
    whole = Extent(record.offset, record.structure.size) if record else None
    if record and whole:
        scopes[f"the structure ({record.title})"] = whole
    if record and place.field:
        scopes[f"the field {place.field.name} alone"] = Extent(record.offset_of(place.field), place.field.size)
    start = place.offset - place.offset % size
    return scopes | {"the sector": Extent(start, min(size, session.disk.size - start))}, whole


def _ask_scope(editor: "Editor", title: str, scopes: dict[str, Extent], then: Callable[[Extent], object]) -> None:
    choices = [
        Choice(((name[0].upper() + name[1:], ""),), partial(then, each), human_size(each.size) if each.size else "")
        for name, each in scopes.items()
    ]
    editor.open(Picker(title, choices, filters=False))


def host_path(typed: str) -> str:
    if not (path := os.path.expanduser(typed.strip().strip("'\""))):
        raise InputError("name a file")
    return path


def ask_to_save(editor: "Editor", title: str, suggestion: str, extent: Extent) -> None:
    disk = editor.session.disk

    def report(path: str, warnings: list[str]) -> None:
        saved = f"saved {human_size(extent.size)} as {os.path.abspath(path)}"
        editor.tell("; ".join([saved, *warnings]), "warning" if warnings else "good")

    def read(typed: str) -> Callable[[], object]:
        if os.path.lexists(path := host_path(typed)):
            raise InputError(f"{path} already exists; choose another name")
        return partial(run_job, editor, "Saving", partial(save_bytes, disk, extent, path), partial(report, path))

    editor.open(
        prompt(title, f"A new file for these {human_size(extent.size)}, pending edits included", read, suggestion)
    )


def save(editor: "Editor") -> None:
    _ask_scope(
        editor,
        "Save to a file",
        _scopes(editor)[0],
        lambda extent: ask_to_save(editor, "Save", f"at-{extent.offset:X}.bin", extent),
    )


def save_image(editor: "Editor") -> None:
    ask_to_save(editor, "Save as raw image", "disk.img", Extent(0, editor.document.size))


def load(editor: "Editor") -> None:
    from fatview.ui.dialogs.start import FilePicker

    scopes, whole = _scopes(editor)

    def read(extent: Extent, path: str) -> Callable[[], object]:
        is_inside = whole and extent.size and whole.offset <= extent.offset < extent.end <= whole.end
        edit = load_bytes(editor.session.disk, path, extent, whole if is_inside else None).edit
        return lambda: editor.tell(
            f"Pending: {edit.label}" if editor.session.apply(edit) else "those bytes were there already"
        )

    scopes["as many bytes as the file has, from the cursor"] = Extent(editor.session.cursor, 0)
    _ask_scope(
        editor, "Load a file over", scopes, lambda extent: editor.open(FilePicker("Load from", partial(read, extent)))
    )
