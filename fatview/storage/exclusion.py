"""Keeping everyone else away from a disk's bytes while they are written. A refusal is an OSError that says why."""

import errno
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from fatview.storage import mounts, system

# udev holds a shared lock for a moment whenever it probes a device.
_LOCK_PATIENCE_SECONDS = 1.0


class InUse(OSError):
    def __init__(self, words: str) -> None:
        super().__init__(errno.EBUSY, words)


@contextmanager
def unmounted(path: str) -> Iterator[None]:
    """Refuses if these bytes are mounted, or in use under another name. They cannot be meanwhile."""
    if mount_point := mounts.mount_point(path):
        raise InUse(f"it is mounted at {mount_point}; unmount it first")
    with ExitStack() as held:
        for name, descriptor in _opened_other_names(path):
            held.callback(os.close, descriptor)
            _lock_out_emulators(descriptor, name)
        yield


def _opened_other_names(path: str) -> Iterator[tuple[str, int]]:
    for loop in mounts.other_loops(path):
        yield loop, _claim_loop(loop)
    for name in filter(os.path.isfile, mounts.other_names(path)):
        try:
            descriptor = os.open(name, os.O_RDONLY)
        except OSError:
            continue  # The user may have been given the loop device, and not the file behind it.
        yield name, descriptor


def _claim_loop(loop: str) -> int:
    """Only the kernel knows of a mount that no process in sight has, as from inside a container."""
    try:
        return os.open(loop, os.O_RDONLY | os.O_EXCL)
    except OSError as error:
        if error.errno == errno.EBUSY:
            state = "is in use, perhaps mounted in a container or another mount namespace; unmount it first"
        else:
            state = f"may be mounted out of sight; detach it with 'losetup -d {loop}', or run fatview with sudo"
        raise InUse(f"it is attached to {loop}, which {state}") from error


def lock(descriptor: int) -> None:
    """Until the descriptor is closed."""
    _wait_for(lambda: system.try_lock(descriptor), "another fatview or another program has locked it; try again")
    _lock_out_emulators(descriptor, "it")


def _lock_out_emulators(descriptor: int, name: str) -> None:
    refusal = f"a virtual machine such as QEMU, or another program, holds a lock on {name}; stop that first"
    _wait_for(lambda: system.try_range_lock(descriptor), refusal)


def _wait_for(attempt: Callable[[], bool], refusal: str) -> None:
    deadline = time.monotonic() + _LOCK_PATIENCE_SECONDS
    while not attempt():
        if time.monotonic() > deadline:
            raise InUse(refusal)
        time.sleep(0.05)
