"""Getting files back from a disk that was formatted, overwritten or emptied. See docs/rescue.md."""
