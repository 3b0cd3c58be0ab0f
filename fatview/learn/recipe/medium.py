"""The empty disk that a recipe is written onto."""

from fatview.storage.device import MemoryDevice

SECTOR_SIZE = 512
BOOT_SIGNATURE = b"\x55\xaa"
# What a BIOS reports for any large disk.
HEADS = 255
SECTORS_PER_TRACK = 63


class Medium(MemoryDevice):
    def put(self, offset: int, data: bytes) -> None:
        """At any offset, not only a sector's."""
        skip = offset % SECTOR_SIZE
        end = offset + len(data)
        before = self.read(offset - skip, skip)
        after = self.read(end, -end % SECTOR_SIZE)
        self.write(offset - skip, before + data + after)

    def put_sectors(self, lba: int, data: bytes) -> None:
        self.write(lba * SECTOR_SIZE, data)
