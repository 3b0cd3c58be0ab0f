"""From a path to the device that reads the disk there, whatever it is wrapped in."""

from functools import partial

from fatview.errors import FatviewError, InputError, reason
from fatview.storage.containers.formats import COMPRESSED, VIRTUAL, container_format
from fatview.storage.containers.split import Split, piece_paths
from fatview.storage.device import Device
from fatview.storage.file_device import FileDevice


def open_device(path: str, member: str | None = None) -> Device:
    """`member` picks one of several images in a zip file."""
    file = FileDevice(path)
    try:
        kind = None if file.is_block_device else container_format(file)
        pieces = [] if file.is_block_device else piece_paths(path)
        if member is not None and kind != "zip":
            raise InputError(f"{path} is not a zip file, so it has no members")
        device = _unwrapped(file, kind, pieces, member)
    except BaseException as error:
        file.close()
        if isinstance(error, OSError):
            raise FatviewError(f"cannot open {error.filename or path}: {reason(error)}") from error
        raise
    if device is not file:
        file.close()
        kind = container_format(device)
    if kind:
        device.remark = f"this is not a raw disk but the bytes of a {kind} container; unpack or convert it first"
        device.container = device.container or kind
        device.container_kind = device.container_kind or kind
        device.read_only_reason = device.read_only_reason or f"it is a {kind} container, not a raw disk"
    device.reopen = partial(open_device, path, member)
    return device


def _unwrapped(file: FileDevice, kind: str | None, pieces: list[str], member: str | None) -> Device:
    if pieces:
        return Split(file, pieces)
    if kind in COMPRESSED:
        from fatview.storage.containers.compressed import Unpacked

        return Unpacked(file, kind, member)
    if kind in VIRTUAL:
        from fatview.storage.containers.virtual import Virtual

        return Virtual(file, kind)
    return file
