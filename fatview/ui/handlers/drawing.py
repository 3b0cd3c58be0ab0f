"""Saving a picture for a slide."""

import os
from collections.abc import Callable
from functools import partial

from fatview.tasks.figures.drawing import Drawing
from fatview.tasks.figures.layout import draw_layout
from fatview.tasks.figures.saving import save_drawing
from fatview.tasks.figures.structure import draw_structure
from fatview.tasks.figures.way import draw_way, has_way
from fatview.ui.dialogs.file_picker import host_path, path_prompt
from fatview.ui.dialogs.simple import Choice, Picker
from fatview.ui.session import Session
from fatview.ui.shell import Shell


def menu(session: Session, shell: Shell) -> None:
    disk = session.shown_disk
    place = session.place
    # The words, the file's name, and how to draw it.
    figures: list[tuple[str, str, Callable[[], Drawing]]] = []
    if place.record:
        figures.append(
            (f"{place.record.title}: its bytes by field", "bytes.svg", partial(draw_structure, disk, [place]))
        )
    if place.volume and place.entry and has_way(place.volume, place.entry):
        draw = partial(draw_way, disk, place.volume, place.entry)
        figures.append((f"{place.entry.path}: from its entry through the FAT to its data", "chain.svg", draw))
    name = os.path.basename(session.document.title)
    figures.append(("The layout of the disk", "layout.svg", partial(draw_layout, session.disk, name)))
    choices = [
        Choice(((words, ""),), partial(_ask_where, session, shell, file_name, draw))
        for words, file_name, draw in figures
    ]
    shell.open(Picker("Save a picture for slides", choices, filters=False))


def _ask_where(session: Session, shell: Shell, file_name: str, draw: Callable[[], Drawing]) -> None:
    def read(typed: str) -> Callable[[], object]:
        path = os.path.abspath(host_path(typed))
        save_drawing(session.disk, draw(), path)
        return partial(shell.tell, f"saved {path}")

    shell.open(path_prompt("Save as SVG", "A new file for the picture.", read, value=file_name))
