"""The checks inside a FAT volume."""
