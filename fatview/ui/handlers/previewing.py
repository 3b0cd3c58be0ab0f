"""Looking into a file, and the others of its list."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.entry import Entry
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.ui.handlers.files import ask_to_extract, current_file
from fatview.ui.session import Session
from fatview.ui.shell import PaneShell, Shell

if TYPE_CHECKING:
    from fatview.tasks.preview import Preview

File = tuple[Volume, Entry]


def show(session: Session, shell: PaneShell) -> None:
    volume, current = current_file(session, shell)
    if current.kind != "file":
        raise InputError("first go to a file")
    files = [entry for entry in volume.tree.listing(volume.tree.parent_of(current)).entries if entry.kind == "file"]
    offsets = [entry.offset for entry in files]
    if current.offset not in offsets:
        # No path leads to its directory.
        files = [current]
        offsets = [current.offset]

    def arrive(index: int) -> None:
        session.show_entry(volume, files[index])

    show_among(session, shell, lambda index: (volume, files[index]), offsets.index(current.offset), len(files), arrive)


def show_among(
    session: Session,
    shell: Shell,
    file_at: Callable[[int], File],
    first_index: int,
    file_count: int,
    on_arrival: Callable[[int], object],
) -> None:
    """The arrows step through the list, and `on_arrival` hears of each step."""
    from fatview.tasks.preview import preview
    from fatview.ui.dialogs.preview import PreviewDialog

    def load(index: int, then: "Callable[[Preview], None]") -> None:
        shell.run_job("Reading", partial(preview, *file_at(index)), then)

    def go_to(index: int, then: "Callable[[Preview], None]") -> None:
        def arrive(loaded: "Preview") -> None:
            on_arrival(index)
            then(loaded)

        load(index, arrive)

    def extract(index: int) -> None:
        ask_to_extract(session, shell, *file_at(index))

    load(first_index, lambda first: shell.open(PreviewDialog(first, first_index, file_count, go_to, extract)))
