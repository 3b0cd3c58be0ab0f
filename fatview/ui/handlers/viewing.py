"""Choosing how the disk is read and shown."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.explain import as_code
from fatview.disk.options import Options
from fatview.disk.probe import open_volume
from fatview.errors import InputError
from fatview.structures.boot import jump_target
from fatview.structures.catalog import STRUCTURES
from fatview.structures.field import Structure
from fatview.ui.dialogs.simple import Ask, Choice, Form, Notice, Picker
from fatview.ui.ink import DARK_THEME, LIGHT_THEME

if TYPE_CHECKING:
    from fatview.ui.editor import Editor


def view_as(editor: "Editor") -> None:
    session = editor.session

    def lay(structure: Structure) -> None:
        session.view_as = structure, session.cursor
        editor.tell(f"viewing as {structure.title}; Esc ends that", "note")

    choices = [
        Choice(((name.replace("-", " "), ""),), partial(lay, each), f"{each.size} bytes")
        for name, each in STRUCTURES.items()
    ]
    editor.open(Picker(f"View 0x{session.cursor:X} as", choices))


def toggle_code(editor: "Editor") -> None:
    session = editor.session
    if session.shows_code:
        session.shows_code = False
        return
    as_code(session.place)
    session.shows_code, record = True, session.place.record
    if record and not (session.place.field and "@" in session.place.field.name):
        jump = jump_target(record.data) if "jump" in record.structure else None
        session.jump(record.offset + (jump or record.structure["boot_code"].offset))
    editor.tell("boot code as instructions: Enter follows a jump; B shows the fields again", "note")


def explain(editor: "Editor") -> None:
    editor.fields_pane.sync()
    row = editor.fields_pane.row
    editor.open(Notice(row.name if row else "Explanation", editor.fields_pane.explanation))


def override(editor: "Editor") -> None:
    options = editor.session.disk.options

    def read(*texts: str) -> Callable[[], object]:
        chosen = Options.parse(*texts)._replace(extra_volume_offsets=options.extra_volume_offsets)
        editor.document.set_options(chosen)
        is_moved = chosen.offset not in (None, options.offset)
        return partial(editor.session.move, chosen.offset or 0 if is_moved else editor.session.cursor)

    asks = [
        Ask(
            "Volume offset, ignoring the partition table",
            "" if options.offset is None else str(options.offset),
            "detect",
        ),
        Ask("Sector size", str(options.sector_size or ""), "detect"),
        Ask("FAT type: 12, 16 or 32", str(options.fat_type or ""), "detect"),
        Ask("Code page of short names", options.codepage),
    ]
    editor.open(Form("Override detection", "This changes how the disk is read, not what it holds.", asks, read))


def open_volume_at(editor: "Editor", offset: int) -> None:
    disk = editor.session.disk
    if not any(volume.offset == offset for volume in disk.volumes):
        if not open_volume(disk.snapshot, "", offset, disk.size, disk.options._replace(sector_size=None)):
            raise InputError(f"no boot sector or backup of one describes a volume at byte {offset:,}")
        editor.document.set_options(
            disk.options._replace(extra_volume_offsets=(*disk.options.extra_volume_offsets, offset))
        )
    for volume in editor.session.disk.volumes:
        if volume.offset == offset:
            editor.session.show_entry(volume, volume.root, jump=True)
            editor.tell(f"the {volume.type} volume at byte {offset:,} is open as {volume.id}")


def open_volume_here(editor: "Editor") -> None:
    """At the very byte if a volume begins there, else at the start of its sector."""
    cursor = editor.session.cursor
    try:
        open_volume_at(editor, cursor)
    except InputError:
        open_volume_at(editor, cursor - cursor % min(editor.session.disk.sector_size, 512))


def switch_theme(editor: "Editor") -> None:
    editor.app.theme = LIGHT_THEME.name if editor.app.current_theme.dark else DARK_THEME.name
