"""Browse and edit FAT disks. docs/python.md states what is public."""

from importlib import import_module
from typing import TYPE_CHECKING

from fatview.errors import CommitError, DoubtWarning, FatviewError, InputError

__version__ = "0.1.0"
__all__ = [
    "CommitError",
    "Document",
    "DoubtWarning",
    "Entry",
    "FatviewError",
    "FieldValue",
    "Finding",
    "InputError",
    "Repair",
    "RescuedFile",
    "Result",
    "add_partition",
    "change_partition",
    "check",
    "delete",
    "delete_partition",
    "format_volume",
    "import_files",
    "make_directory",
    "new_disk",
    "new_table",
    "open_disk",
    "rename",
    "repair",
    "rescue",
    "set_label",
    "undelete",
    "write_file",
]

if TYPE_CHECKING:
    from fatview.disk.entry import Entry
    from fatview.document import Document, FieldValue, open_disk
    from fatview.document.judging import Finding, Repair, RescuedFile, check, repair, rescue
    from fatview.document.making import (
        Result,
        add_partition,
        change_partition,
        delete,
        delete_partition,
        format_volume,
        import_files,
        make_directory,
        new_disk,
        new_table,
        rename,
        set_label,
        undelete,
        write_file,
    )
else:
    _MODULES = ("disk.entry", "document", "document.making", "document.judging")

    # Every command imports this module, so a name is loaded only when it is asked for.
    def __getattr__(name: str) -> object:
        for module_name in _MODULES if name in __all__ else ():
            module = import_module(f"fatview.{module_name}")
            if hasattr(module, name):
                return getattr(module, name)
        raise AttributeError(f"module 'fatview' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
