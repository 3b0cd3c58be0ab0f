"""Scanning for lost volumes, browsing them, and adding them to the partition table."""

from functools import partial
from typing import TYPE_CHECKING

from fatview.text import human_size
from fatview.ui.dialogs.simple import Choice, Picker
from fatview.ui.handlers.viewing import open_volume_at
from fatview.ui.session import Session
from fatview.ui.shell import Shell

if TYPE_CHECKING:
    from fatview.tasks.scan import Found, Scan


def scan(session: Session, shell: Shell) -> None:
    from fatview.tasks.scan import scan_disk

    shell.run_job("Scanning for volumes", partial(scan_disk, session.disk), partial(_list_volumes, session, shell))


def _list_volumes(session: Session, shell: Shell, result: "Scan") -> None:
    from fatview.tasks.scan import listed_as

    def choice(found: "Found") -> Choice:
        line = (
            (f"LBA {found.offset // session.disk.sector_size:<13,}", "link"),
            (f"{human_size(found.size):>9}  {found.type:<6} {found.label}", ""),
        )
        aside = listed_as(session.disk, found) or "not in the table"
        if found.is_from_backup:
            aside += ", by its backup"
        return Choice(line, partial(_browse, session, shell, found), aside=aside, others={"t": partial(add, found)})

    def choices() -> list[Choice]:
        return [choice(found) for found in result.volumes]

    def add(found: "Found") -> None:
        _add_to_table(session, result, found)
        picker.replace_choices(choices())

    hints = [("Enter", "Browse"), ("t", "Add to the table")] if result.volumes else []
    picker = Picker("Volumes found", choices(), hints=hints, empty="No volume was found.", filters=False)
    shell.open(picker)


def _browse(session: Session, shell: Shell, found: "Found") -> None:
    if found.type == "NTFS":
        session.jump(found.offset)  # It can be found, but not opened.
    else:
        open_volume_at(session, shell, found.offset)


def _add_to_table(session: Session, result: "Scan", found: "Found") -> None:
    from fatview.tasks.operations.partitions import add_partition

    session.apply(add_partition(session.disk, result, found, is_chosen=True).edit)
    # A volume that was opened by hand is now a partition, and must not be shown twice.
    options = session.disk.options
    partition_offsets = {partition.offset for partition in session.disk.partitions}
    unlisted = tuple(offset for offset in options.extra_volume_offsets if offset not in partition_offsets)
    session.document.set_options(options._replace(extra_volume_offsets=unlisted))
