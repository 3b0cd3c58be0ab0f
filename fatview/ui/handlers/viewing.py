"""Choosing how the disk is read and shown."""

from collections.abc import Callable
from functools import partial

from fatview.disk.explain import as_code
from fatview.disk.options import Options
from fatview.disk.probe import open_volume
from fatview.errors import InputError
from fatview.structures.boot import BOOT_SECTOR_SIZE, jump_target
from fatview.structures.catalog import STRUCTURES
from fatview.structures.field import Structure
from fatview.ui.dialogs.simple import Ask, Choice, Form, Notice, Picker
from fatview.ui.session import Overlay, Session
from fatview.ui.shell import PaneShell, Shell
from fatview.units import round_down


def view_as(session: Session, shell: Shell) -> None:
    def lay(structure: Structure) -> None:
        session.view_as = Overlay(structure, session.cursor)
        shell.tell(f"viewing as {structure.title}; Esc ends that", "note")

    choices = [
        Choice(((name.replace("-", " "), ""),), partial(lay, structure), aside=f"{structure.size} bytes")
        for name, structure in STRUCTURES.items()
    ]
    shell.open(Picker(f"View 0x{session.cursor:X} as", choices))


def toggle_code(session: Session, shell: Shell) -> None:
    if session.shows_code:
        session.shows_code = False
        return
    as_code(session.place)  # Refuses where there is no boot code.
    record = session.place.record
    session.shows_code = True
    field = session.place.field
    is_on_instruction = field is not None and field.is_instruction
    if record and not is_on_instruction:
        entry_point = jump_target(record.data) if "jump" in record.structure else None
        session.jump(record.offset + (entry_point or record.structure["boot_code"].offset))
    shell.tell("boot code as instructions: Enter follows a jump; B shows the fields again", "note")


def explain(session: Session, shell: PaneShell) -> None:
    fields = shell.panes.fields
    fields.sync()
    shell.open(Notice(fields.row.name if fields.row else "Explanation", fields.explanation))


def override(session: Session, shell: Shell) -> None:
    old = session.disk.options

    def read(offset: str, sector_size: str, fat_type: str, codepage: str) -> Callable[[], object]:
        new = Options.parse(offset, sector_size, fat_type, codepage)
        session.document.set_options(new._replace(extra_volume_offsets=old.extra_volume_offsets))
        if new.offset is not None and new.offset != old.offset:
            return partial(session.move, new.offset)
        return partial(session.move, session.cursor)

    asks = [
        Ask("Volume offset, ignoring the partition table", "" if old.offset is None else str(old.offset), "detect"),
        Ask("Sector size", str(old.sector_size or ""), "detect"),
        Ask("FAT type: 12, 16 or 32", str(old.fat_type or ""), "detect"),
        Ask("Code page of short names", old.codepage),
    ]
    shell.open(Form("Override detection", "This changes how the disk is read, not what it holds.", asks, read))


def open_volume_at(session: Session, shell: Shell, offset: int) -> None:
    disk = session.disk
    options = disk.options
    if not any(volume.offset == offset for volume in disk.volumes):
        if not open_volume(disk.snapshot, "", offset, disk.size, options._replace(sector_size=None)):
            raise InputError(f"no boot sector or backup of one describes a volume at byte {offset:,}")
        session.document.set_options(options._replace(extra_volume_offsets=(*options.extra_volume_offsets, offset)))
    for volume in session.disk.volumes:
        if volume.offset == offset:
            session.show_entry(volume, volume.root, jump=True)
            shell.tell(f"the {volume.type} volume at byte {offset:,} is open as {volume.id}")


def open_volume_here(session: Session, shell: Shell) -> None:
    """At the very byte if a volume begins there, else at the start of its sector."""
    try:
        open_volume_at(session, shell, session.cursor)
    except InputError:
        open_volume_at(session, shell, round_down(session.cursor, min(session.disk.sector_size, BOOT_SECTOR_SIZE)))
