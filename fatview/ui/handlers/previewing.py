"""Looking into the current file, and the others of its directory."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from fatview.errors import InputError
from fatview.ui.handlers.files import ask_to_extract, current_file
from fatview.ui.session import Session
from fatview.ui.shell import PaneShell

if TYPE_CHECKING:
    from fatview.tasks.preview import Preview


def show(session: Session, shell: PaneShell) -> None:
    from fatview.tasks.preview import preview
    from fatview.ui.dialogs.preview import PreviewDialog

    volume, current = current_file(session, shell)
    if current.kind != "file":
        raise InputError("first go to a file")
    files = [entry for entry in volume.tree.listing(volume.tree.parent_of(current)).entries if entry.kind == "file"]
    offsets = [entry.offset for entry in files]
    if current.offset not in offsets:
        # No path leads to its directory.
        files = [current]
        offsets = [current.offset]
    current_index = offsets.index(current.offset)

    def load(index: int, then: "Callable[[Preview], None]") -> None:
        shell.run_job("Reading", partial(preview, volume, files[index]), then)

    def go_to(index: int, then: "Callable[[Preview], None]") -> None:
        def arrive(loaded: "Preview") -> None:
            session.show_entry(volume, loaded.entry)
            then(loaded)

        load(index, arrive)

    def extract(shown: "Preview") -> None:
        ask_to_extract(shell, volume, shown.entry)

    load(current_index, lambda first: shell.open(PreviewDialog(first, current_index, len(files), go_to, extract)))
