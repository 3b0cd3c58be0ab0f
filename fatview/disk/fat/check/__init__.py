"""The checks inside a FAT volume. They look at all slots and clusters at once, and visit only the faults one by one."""
