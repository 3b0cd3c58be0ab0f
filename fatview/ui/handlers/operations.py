"""File operations, as pending edits that can be stepped through."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.entry import Entry
from fatview.disk.volume import Volume
from fatview.tasks.operations import files
from fatview.tasks.operations.outcome import Outcome
from fatview.text import count, shorten
from fatview.ui.dialogs.job import run_job
from fatview.ui.dialogs.simple import Ask, Choice, Form, Notice, Picker, prompt
from fatview.ui.dialogs.start import FilePicker
from fatview.ui.guide import Walkthrough
from fatview.ui.handlers.files import current_file

if TYPE_CHECKING:
    from fatview.ui.editor import Editor


def _apply(editor: "Editor", outcome: Outcome) -> None:
    session = editor.session
    editor.last_operation = Walkthrough(session.disk, outcome.edit, outcome.steps)
    if not session.apply(outcome.edit):
        editor.tell("nothing changed", "dim")
        return
    if outcome.entry:
        session.show_entry(session.disk.volume(outcome.volume_id), outcome.entry)
    label = shorten(outcome.edit.label, editor.app.size.width - 36)
    editor.tell(f"pending: {label}; s shows its {count(len(outcome.steps), 'step')}")
    if outcome.warnings:
        editor.open(Notice("Pending, with warnings", [(warning, "warning") for warning in outcome.warnings]))


def operate(editor: "Editor", volume: Volume, operation: Callable[[], Outcome]) -> Callable[[], object]:
    """A refusal leaves the form open, unless the volume must first be read, which may need a progress bar."""
    if volume.cache.recoveries is None or not editor.session.is_checked:
        return partial(run_job, editor, "Reading the volume", lambda _: operation(), partial(_apply, editor))
    return partial(_apply, editor, operation())


def _current_folder(editor: "Editor") -> tuple[Volume, Entry]:
    volume, entry = current_file(editor)
    return volume, entry if entry.kind == "dir" and not entry.deleted else volume.tree.parent_of(entry)


def new_file(editor: "Editor") -> None:
    volume, folder = _current_folder(editor)

    def read(name: str, text: str) -> Callable[[], object]:
        data = text.encode("utf-8", "replace")
        return operate(
            editor, volume, partial(files.create_file, editor.session.disk, volume, folder, name.strip(), data)
        )

    editor.open(Form("New file", f"In {volume.id}:{folder.path}", [Ask("Name"), Ask("Text")], read))


def import_file(editor: "Editor") -> None:
    volume, folder = _current_folder(editor)

    def read(path: str) -> Callable[[], object]:
        return operate(editor, volume, partial(files.import_file, editor.session.disk, volume, folder, path))

    editor.open(FilePicker(f"Import into {volume.id}:{folder.path}", read))


def new_directory(editor: "Editor") -> None:
    volume, folder = _current_folder(editor)

    def read(name: str) -> Callable[[], object]:
        return operate(editor, volume, partial(files.make_directory, editor.session.disk, volume, folder, name.strip()))

    editor.open(prompt("New directory", f"Its name, in {volume.id}:{folder.path}", read))


def rename(editor: "Editor") -> None:
    volume, entry = current_file(editor)

    def read(name: str) -> Callable[[], object]:
        return operate(editor, volume, partial(files.rename, editor.session.disk, volume, entry, name.strip()))

    editor.open(prompt("Rename", f"A new name for {volume.id}:{entry.path}", read, entry.name))


def delete(editor: "Editor") -> None:
    volume, entry = current_file(editor)
    operate(editor, volume, partial(files.delete, editor.session.disk, volume, entry))()


OPERATIONS = (
    ("New file", new_file),
    ("Import a file", import_file),
    ("New directory", new_directory),
    ("Rename", rename),
    ("Delete", delete),
)


def menu(editor: "Editor") -> None:
    volume, entry = current_file(editor)
    choices = [Choice(((title, ""),), partial(handler, editor)) for title, handler in OPERATIONS]
    editor.open(Picker(f"{volume.id}:{entry.path}", choices, filters=False))
