"""Finding files by name, and a directory as a table."""
