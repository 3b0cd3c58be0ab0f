"""The one model: a device's bytes plus pending edits."""

from fatview.document.document import Document, FieldValue, field_values, open_disk

__all__ = ["Document", "FieldValue", "field_values", "open_disk"]
