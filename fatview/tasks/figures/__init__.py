"""Pictures for slides, as SVG: a structure's bytes, a disk's layout, and a file's way from its entry to its data."""
