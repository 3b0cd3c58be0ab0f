"""Actions that make volumes and partitions."""

from collections.abc import Callable
from functools import partial
from importlib import import_module

from fatview.ui.actions.action import Action
from fatview.ui.dialogs.simple import Choice, Picker
from fatview.ui.session import Session
from fatview.ui.shell import FullShell


def _later(name: str) -> Callable[[Session, FullShell], object]:
    """The formatter is not loaded before the first frame."""
    return lambda session, shell: getattr(import_module("fatview.ui.handlers.making"), name)(session, shell)


def _is_whole_disk(session: Session) -> bool:
    return session.disk.options.offset is None


def _has_partitions(session: Session) -> bool:
    return bool(session.disk.partitions)


def _can_add(session: Session) -> bool:
    disk = session.disk
    return _is_whole_disk(session) and (disk.partition_table.scheme != "none" or not disk.volumes)


# fmt: off
_OPERATIONS = (
    Action("format", "Make", "", "Format a partition or the disk", _later("format_volume"), search_words="mkfs erase"),
    Action("add-partition", "Make", "", "Add a partition", _later("add_partition"), applies=_can_add,
           search_words="fdisk logical extended"),
    Action("change-partition", "Make", "", "Change a partition's type, flags or name", _later("change_partition"),
           applies=_has_partitions, search_words="bootable active hidden"),
    Action("delete-partition", "Make", "", "Delete a partition", _later("delete_partition"), applies=_has_partitions),
    Action("new-table", "Make", "", "Write a new partition table", _later("new_table"), applies=_is_whole_disk,
           search_words="mbr gpt"),
    Action("new-image", "Make", "", "Make a new image file", _later("make_image"), search_words="floppy card"),
)
# fmt: on


def _menu(session: Session, shell: FullShell) -> None:
    choices = [
        Choice(((action.title, ""),), partial(action.run, session, shell))
        for action in _OPERATIONS
        if action.applies(session)
    ]
    shell.open(Picker("Formatting and partitions", choices, filters=False))


ACTIONS = (Action("disk-operations", "Make", "K", "Formatting and partitions", _menu), *_OPERATIONS)
