"""Browse and edit FAT disks. docs/python.md states what is public."""

from fatview.disk.entry import Entry
from fatview.document import Document, FieldValue, open_disk
from fatview.errors import CommitError, DoubtWarning, FatviewError, InputError

__version__ = "0.1.0"
__all__ = ["CommitError", "Document", "DoubtWarning", "Entry", "FatviewError", "FieldValue", "InputError", "open_disk"]
