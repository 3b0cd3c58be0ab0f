"""What the system knows of writes to a disk, without a read of the medium."""

import os
import sys
from pathlib import Path

from fatview.storage.device import Device

# "write sectors" and "discard sectors" in Linux's Documentation/block/stat.rst.
_COUNTER_COLUMNS = (6, 13)

WriteStamp = tuple[int, ...]


def write_stamp(device: Device) -> WriteStamp:
    """Differs after a write that the system has seen. It is empty where the system does not tell."""
    try:
        status = os.stat(device.path)
        if not device.is_block_device:
            return status.st_ino, status.st_size, status.st_mtime_ns
        return _sector_counters(status)
    except OSError:
        return ()


def _sector_counters(status: os.stat_result) -> WriteStamp:
    if sys.platform != "linux":
        return ()
    columns = Path(f"/sys/dev/block/{os.major(status.st_rdev)}:{os.minor(status.st_rdev)}/stat").read_text().split()
    return tuple(int(columns[index]) for index in _COUNTER_COLUMNS if index < len(columns))
