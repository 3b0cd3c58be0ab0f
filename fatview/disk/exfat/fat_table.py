"""exFAT's file allocation table."""

from fatview.disk.chain import Ending
from fatview.disk.fat_table import FatTable

# FAT's lowest end mark. Drivers accept it, so it is not called damage.
_FAT_END_MARK = 0xFFFFFFF8


class ExfatTable(FatTable):
    def _ending(self, value: int | None) -> Ending | None:
        """Where FAT has eight end marks, exFAT has one (exFAT specification, section 4.1.3)."""
        is_unknown_mark = value is not None and _FAT_END_MARK < value < self.end_mark
        return Ending.OUT_OF_RANGE if is_unknown_mark else super()._ending(value)
