"""The remedies that take the whole disk: for its table, and for a volume that does not open."""

from collections.abc import Callable, Sequence

from fatview.disk.disk import Disk
from fatview.disk.findings import REPAIRS, Finding
from fatview.storage.snapshot import Patch

# It raises InputError where it cannot help.
DiskRemedy = Callable[[Disk, Finding], Sequence[Patch]]
DISK_REMEDIES: dict[str, DiskRemedy] = {}


def disk_remedy(*codes: str) -> Callable[[DiskRemedy], DiskRemedy]:
    def register(function: DiskRemedy) -> DiskRemedy:
        for code in codes:
            if code not in REPAIRS or code in DISK_REMEDIES:
                raise ValueError(f"the row of {code} promises no repair, or it has a remedy already")
            DISK_REMEDIES[code] = function
        return function

    return register
