"""Bytes: devices, pending edits, the journal and commit. Knows nothing of FAT."""
