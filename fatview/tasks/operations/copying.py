"""Taking sectors over from another disk."""

from fatview.disk.disk import Disk
from fatview.disk.model import Extent
from fatview.errors import InputError
from fatview.tasks.operations.outcome import Outcome
from fatview.tasks.operations.raw_bytes import OVERWRITES, write_bytes
from fatview.text import human_size

# They are held in memory until the commit.
_LARGEST_COPY_SIZE = 64 << 20


def copy_sectors(disk: Disk, other: Disk, sectors: Extent) -> Outcome:
    """To the same place. What it overwrites is told in one sentence."""
    if sectors.size > _LARGEST_COPY_SIZE:
        limit = human_size(_LARGEST_COPY_SIZE)
        raise InputError(f"these sectors hold {human_size(sectors.size)}; past {limit}, use 'save' and 'load'")
    data = other.snapshot.read(*sectors)
    if len(data) < sectors.size:
        lba = (sectors.offset + len(data)) // disk.sector_size
        raise InputError(f"sector {lba:,} of the other disk cannot be read")
    source = other.snapshot.device.name
    outcome = write_bytes(disk, sectors.offset, data, verb="copy", source=source, coming_from=other.snapshot)
    reached = ", ".join(warning.removeprefix(OVERWRITES) for warning in outcome.warnings)
    return outcome._replace(warnings=[f"It overwrites {reached}."] if reached else [])
