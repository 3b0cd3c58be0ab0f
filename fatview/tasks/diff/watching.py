"""Noticing that another program has written to the disk, and reading what it wrote."""

import time
from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.model import Extent, Kind
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.storage.device import BLOCK_SIZE, Device
from fatview.storage.snapshot import Snapshot
from fatview.storage.write_stamp import WriteStamp, write_stamp
from fatview.tasks.diff.baseline import Baseline
from fatview.tasks.diff.comparison import Comparison
from fatview.units import round_down

# A driver writes a file in several steps. A short wait tells them as one, and a stream of writes is told in parts.
_QUIET_SECONDS = 0.05
_MOST_WAITS = 20


class Reading(NamedTuple):
    """The disk as it is now, and how it differs from the baseline."""

    device: Device
    stamp: WriteStamp
    baseline: Baseline
    comparison: Comparison


def has_been_written(disk: Disk, stamp: WriteStamp, shown_offset: int) -> bool:
    """By the system's word, or else by a few sectors, for a writer that the system does not see.

    Such are a program that has the image mapped into memory, and the firmware of a device that shows its card over USB.
    """
    snapshot = disk.snapshot
    device = snapshot.device
    if write_stamp(device) != stamp:
        return True
    if device.container or device.missing_ranges(0, device.size):
        return False  # A container answers from its own cache, and a failing medium is to be left in peace.
    samples = _samples(disk, shown_offset)
    return any(snapshot.read_original(*sample) != device.read(*sample) for sample in samples)


def _samples(disk: Disk, shown_offset: int) -> list[Extent]:
    """The sector in view, and the first of each structure, such as the FSInfo sector that counts the free clusters."""
    offsets = {0, round_down(shown_offset, BLOCK_SIZE)}
    for volume in disk.volumes:
        offsets.update(region.offset for region in volume.regions if region.kind != Kind.SLACK)
    return [Extent(offset, BLOCK_SIZE) for offset in sorted(offsets)]


def read_anew(disk: Disk, baseline: Baseline, progress: Progress) -> Reading:
    """The caller takes the reading's device, or closes it if it is not the disk's own."""
    old_device = disk.snapshot.device
    stamp = _stamp_at_rest(old_device)
    # An image may have been replaced. But a device's name may pass to another disk, which the user has not chosen.
    device = old_device if old_device.is_block_device else old_device.reopened()
    try:
        if not device.read(0, BLOCK_SIZE):
            raise InputError(f"{device.name} can no longer be read")
        now = Disk(Snapshot(device), disk.options)
        later = Baseline(now, progress)
        return Reading(device, stamp, later, Comparison(*baseline.pair_with(now, later), progress))
    except BaseException:
        if device is not old_device:
            device.close()
        raise


def _stamp_at_rest(device: Device) -> WriteStamp:
    stamp = write_stamp(device)
    for _ in range(_MOST_WAITS):
        time.sleep(_QUIET_SECONDS)
        earlier = stamp
        stamp = write_stamp(device)
        if stamp == earlier:
            break
    return stamp
