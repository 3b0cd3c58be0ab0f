"""Saying why a disk yields no file."""

from fatview.disk.disk import Disk
from fatview.tasks.rescue.sweep import Traces
from fatview.text import human_size

# What a partition table and an empty file system write, with room to spare.
_BOOKKEEPING_SIZE = 1 << 20
_MOST_BOOKKEEPING_SHARE = 0.05


def why_nothing(disk: Disk, traces: Traces) -> str:
    missing_size = sum(end - start for start, end in disk.snapshot.device.missing_ranges(0, disk.size))
    unread = f" Another {human_size(missing_size)} could not be read." if missing_size else ""
    if traces.data_size > min(_BOOKKEEPING_SIZE, disk.size * _MOST_BOOKKEEPING_SHARE):
        return (
            f"{human_size(traces.data_size)} of the disk hold data, but no directory and no file of a known format. "
            f"It may be encrypted, have another file system, or have been overwritten on purpose.{unread}"
        )
    if 2 * traces.erased_size > disk.size:
        cause = "it reads as FF bytes, as flash memory does once a full format, a camera or TRIM has erased it"
    else:
        cause = "it reads as zeros, as it does when new, after a full format, or after TRIM has discarded its data"
    return f"The disk is blank: {cause}. No program can get files back from that.{unread}"
