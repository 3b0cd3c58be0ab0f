"""File operations, as pending edits that can be stepped through."""

import os
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.entry import Entry
from fatview.disk.fat.volume import FatVolume
from fatview.disk.fat.writer import FatWriter
from fatview.disk.volume import Volume
from fatview.storage.edits import Edit
from fatview.tasks import file_operations
from fatview.tasks.transfer import read_host_file
from fatview.text import count, shorten
from fatview.ui.dialogs.job import run_job
from fatview.ui.dialogs.simple import Ask, Choice, Form, Picker, prompt
from fatview.ui.dialogs.start import FilePicker
from fatview.ui.guide import Walkthrough
from fatview.ui.handlers.files import current_file

if TYPE_CHECKING:
    from fatview.ui.editor import Editor


def apply_draft(editor: "Editor", writer: FatWriter, label: str, entry: Entry) -> None:
    session, edit = editor.session, writer.edit(label)
    editor.last_operation = Walkthrough(session.disk, edit, writer.steps)
    if not session.apply(edit):
        editor.tell("nothing changed", "dim")
        return
    session.show_entry(session.disk.volume(writer.volume.id), entry)
    editor.tell(
        f"pending: {shorten(label, editor.app.size.width - 36)}; s shows its {count(len(writer.steps), 'step')}"
    )


def _drafted(editor: "Editor", volume: Volume, verb: str, work: Callable[[FatWriter], Entry]) -> Callable[[], object]:
    """A refusal leaves the form open, unless the volume must first be read, which may need a progress bar."""
    from fatview.tasks.check import check_disk
    from fatview.tasks.repair import check_fit_for_file_operations

    writer, session = FatWriter(volume), editor.session

    def checked_work() -> Entry:
        check_fit_for_file_operations(
            volume.id, session.damage.findings if session.is_checked else check_disk(session.disk)
        )
        return work(writer)

    def apply(entry: Entry) -> None:
        apply_draft(editor, writer, f"{verb} {volume.id}:{entry.path}", entry)

    if volume.cache.recoveries is None or not session.is_checked:
        return partial(run_job, editor, "Reading the volume", lambda _: checked_work(), apply)
    return partial(apply, checked_work())


def _current_folder(editor: "Editor") -> tuple[Volume, Entry]:
    volume, entry = current_file(editor)
    FatWriter(volume)  # Refuses a volume that is not FAT before anything is asked.
    return volume, entry if entry.kind == "dir" and not entry.deleted else volume.tree.parent_of(entry)


def new_file(editor: "Editor") -> None:
    volume, folder = _current_folder(editor)

    def read(name: str, text: str) -> Callable[[], object]:
        data = text.encode("utf-8", "replace")
        return _drafted(
            editor,
            volume,
            "create",
            lambda writer: file_operations.create_file(writer, folder, name.strip(), data, datetime.now()),
        )

    editor.open(Form("New file", f"In {volume.id}:{folder.path}", [Ask("Name"), Ask("Text")], read))


def import_file(editor: "Editor") -> None:
    volume, folder = _current_folder(editor)

    def read(path: str) -> Callable[[], object]:
        data, name, when = read_host_file(path), os.path.basename(path), datetime.fromtimestamp(os.path.getmtime(path))
        return _drafted(
            editor, volume, "import", lambda writer: file_operations.create_file(writer, folder, name, data, when)
        )

    editor.open(FilePicker(f"Import into {volume.id}:{folder.path}", read))


def new_directory(editor: "Editor") -> None:
    volume, folder = _current_folder(editor)

    def read(name: str) -> Callable[[], object]:
        return _drafted(
            editor,
            volume,
            "make",
            lambda writer: file_operations.make_directory(writer, folder, name.strip(), datetime.now()),
        )

    editor.open(prompt("New directory", f"Its name, in {volume.id}:{folder.path}", read))


def rename(editor: "Editor") -> None:
    volume, entry = current_file(editor)

    def read(name: str) -> Callable[[], object]:
        if isinstance(volume, FatVolume):
            return _drafted(
                editor, volume, "rename to", lambda writer: file_operations.rename(writer, entry, name.strip())
            )
        # Other volumes can be renamed in, but not step by step.
        file_operations.check_name(name.strip())
        patches, offset = volume.renaming(entry, name.strip())
        edit = Edit(f"rename {volume.id}:{entry.path} to {name.strip()}", patches)
        return partial(apply, edit, offset)

    def apply(edit: Edit, offset: int) -> None:
        editor.session.apply(edit)
        editor.session.move(offset)

    editor.open(prompt("Rename", f"A new name for {volume.id}:{entry.path}", read, entry.name))


def delete(editor: "Editor") -> None:
    volume, entry = current_file(editor)
    _drafted(editor, volume, "delete", lambda writer: file_operations.delete(writer, entry))()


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
