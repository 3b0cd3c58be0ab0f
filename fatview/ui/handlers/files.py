"""Files: getting them off the disk."""

import os
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.entry import Entry
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.tasks import extract as extracting
from fatview.text import count
from fatview.ui.dialogs.job import run_job
from fatview.ui.dialogs.simple import Notice, prompt

if TYPE_CHECKING:
    from fatview.ui.editor import Editor


def current_file(editor: "Editor") -> tuple[Volume, Entry]:
    """The file or directory that the cursor is about; elsewhere in a volume, its root."""
    editor.tree_pane.sync()
    place, node = editor.session.place, editor.tree_pane.node if editor.pane is editor.tree_pane else None
    if node and node.volume and (node.entry.kind in ("file", "dir") if node.entry else True):
        return node.volume, node.entry or node.volume.root
    if not place.volume:
        raise InputError("first go to a file or a directory")
    entry = place.entry if place.entry and place.entry.kind in ("file", "dir") else place.owner and place.owner.entry
    return place.volume, entry or place.volume.root


def extract(editor: "Editor", deleted: bool = False) -> None:
    volume, top = current_file(editor)

    def report(folder: str, results: list[extracting.Extracted]) -> None:
        files = sum(not each.problem and each.entry.kind != "dir" for each in results)
        summary = f"Extracted {count(files, 'file')} into {os.path.abspath(folder)}"
        remarks = [(words, "error" if each.problem else "") for each in results if (words := extracting.describe(each))]
        if remarks:
            editor.open(Notice("Extracted", [(summary, "good"), *remarks], wide=True))
        else:
            editor.tell(summary)

    def read(typed: str) -> Callable[[], object]:
        if not (folder := os.path.expanduser(typed.strip())):
            raise InputError("name a folder")
        work = partial(extracting.extract, volume, top, folder, deleted)
        return partial(run_job, editor, "Extracting", lambda progress: list(work(progress)), partial(report, folder))

    what = f"what is under {top.path}" if top.kind == "dir" else top.path
    editor.open(prompt("Extract", f"Copy {what} into this folder. Nothing there is overwritten.", read, "extracted"))
