"""Saving bytes to a file and loading them back."""

import os
from collections.abc import Callable
from functools import partial

from fatview.disk.model import Extent
from fatview.errors import InputError
from fatview.tasks.operations import saving
from fatview.tasks.operations.raw_bytes import load_bytes
from fatview.text import human_size
from fatview.ui.dialogs.file_picker import FilePicker, host_path, path_prompt
from fatview.ui.dialogs.simple import Choice, Picker
from fatview.ui.handlers.overwriting import check_bytes_changeable, overwrite
from fatview.ui.session import Session
from fatview.ui.shell import Shell
from fatview.units import round_down


def _scopes(session: Session) -> dict[str, Extent]:
    """What could be meant at the cursor, by its name in the list. Each size counts in the session's order."""
    place = session.place
    scopes = {}
    file = session.file_order
    if positions := session.selected_positions:
        scopes["The selection"] = Extent(session.order.offset_at(positions.start), len(positions))
    if record := place.record:
        scopes[f"The structure ({record.title})"] = Extent(record.offset, record.structure.size)
        if field := place.field:
            scopes[f"The field {field.name} alone"] = Extent(record.offset_of(field), field.size)
    order = session.order
    position = round_down(order.position_of(session.cursor) or 0, order.sector_size)
    scopes["The sector"] = Extent(order.offset_at(position), min(order.sector_size, order.size - position))
    if file and 0 < file.data_size <= file.size:
        scopes[f"All of {file.entry.path}"] = Extent(file.offset_at(0), file.data_size)
    if file and file.data_size < file.size:
        scopes["Its slack"] = Extent(file.offset_at(file.data_size), file.size - file.data_size)
    return scopes


def _ask_scope(shell: Shell, title: str, scopes: dict[str, Extent], then: Callable[[Extent], object]) -> None:
    choices = [
        Choice(((name, ""),), partial(then, extent), aside=human_size(extent.size) if extent.size else "")
        for name, extent in scopes.items()
    ]
    shell.open(Picker(title, choices, filters=False))


def _new_host_path(typed: str, may_resume: bool = False) -> str:
    path = host_path(typed)
    if not path:
        raise InputError("name a file")
    if os.path.lexists(path) and not (may_resume and saving.can_resume(path)):
        raise InputError(f"{path} already exists; choose another name")
    return path


def _ask_to_save(session: Session, shell: Shell, extent: Extent) -> None:
    disk = session.disk
    order = session.order
    position = order.position_of(extent.offset)
    # A structure that the user laid over a file may reach outside it.
    is_in_file = session.file_order and position is not None and position + extent.size <= order.size
    extents = order.extents_of(position or 0, extent.size) if is_in_file else [extent]

    def report(path: str, warnings: list[str]) -> None:
        saved = f"saved {human_size(extent.size)} as {os.path.abspath(path)}"
        shell.tell("; ".join([saved, *warnings]), "warning" if warnings else "good")

    def read(typed: str) -> Callable[[], object]:
        path = _new_host_path(typed)
        return partial(
            shell.run_job, "Saving", partial(saving.save_extents, disk, extents, path), partial(report, path)
        )

    intro = f"A new file for these {human_size(extent.size)}, pending edits included"
    shell.open(path_prompt("Save", intro, read, value=f"at-{extent.offset:X}.bin"))


def save(session: Session, shell: Shell) -> None:
    _ask_scope(shell, "Save to a file", _scopes(session), partial(_ask_to_save, session, shell))


def save_image(session: Session, shell: Shell) -> None:
    disk = session.disk

    def report(path: str, saved: saving.SavedImage) -> None:
        if saved.shortfall:
            shell.tell(saved.shortfall, "error")
        else:
            shell.tell(f"saved {human_size(disk.size)} as {os.path.abspath(path)}")

    def read(typed: str) -> Callable[[], object]:
        path = _new_host_path(typed, may_resume=True)
        return partial(shell.run_job, "Saving", partial(saving.save_image, disk, path), partial(report, path))

    intro = (
        f"A new file for these {human_size(disk.size)}, pending edits included.\n\n"
        "Unreadable sectors are left out and listed in a map beside it. A stopped copy goes on under the same name."
    )
    shell.open(path_prompt("Save as raw image", intro, read, value="disk.img"))


def load(session: Session, shell: Shell) -> None:
    check_bytes_changeable(session)
    record = session.place.record

    def structure_around(extent: Extent) -> Extent | None:
        if record is None:
            return None
        whole = Extent(record.offset, record.structure.size)
        return whole if whole.offset <= extent.offset < extent.end <= whole.end else None

    def ask_for_file(extent: Extent) -> None:
        def read(path: str) -> Callable[[], object]:
            operation = partial(
                load_bytes, session.disk, path, extent, structure_around(extent), file=session.file_order
            )
            return partial(overwrite, session, shell, operation)

        shell.open(FilePicker("Load from", read))

    scopes = _scopes(session) | {"As many bytes as the file has, from the cursor": Extent(session.cursor, 0)}
    _ask_scope(shell, "Load a file over", scopes, ask_for_file)
