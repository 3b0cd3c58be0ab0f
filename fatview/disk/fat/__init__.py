"""FAT12, FAT16 and FAT32 behind the volume interface."""
