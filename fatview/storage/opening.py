"""From a path to the device that reads the disk there, whatever it is wrapped in."""

import os
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import partial

from fatview.errors import FatviewError, InputError, SeveralImages, reason
from fatview.storage.containers.formats import COMPRESSED, REARRANGED, VIRTUAL, advice_for, container_format
from fatview.storage.containers.rearranged import Rearranged
from fatview.storage.containers.split import Split, piece_paths
from fatview.storage.device import Device
from fatview.storage.file_device import FileDevice
from fatview.storage.mapped_device import MappedDevice
from fatview.storage.rescue_map import UNREAD, default_map_path, read_map
from fatview.text import human_size, with_article

# A volume in one of these can be opened at its offset in the file.
_HAVING_OWN_OFFSETS = ("PC-98", "ESP32 flash")


def open_device(path: str, member: str | None = None, map_path: str | None = None, by_offset: bool = False) -> Device:
    """`member` picks one of several images in the file. `map_path` is a ddrescue map of the image.

    With `by_offset`, the user has said where in the file the volume lies, so its bytes are not rearranged.
    """
    # Read first, so that a mistake in it is told before a long unpacking.
    rescue_map = None if map_path is None else read_map(map_path)
    device = _open_whole(path, member, by_offset)
    if map_path is not None and rescue_map is not None:
        device = MappedDevice(device, rescue_map, map_path)
    device.reopen = partial(open_device, path, member, map_path, by_offset)
    return device


def other_views(device: Device) -> Iterator[tuple[Device, tuple[str, ...]]]:
    """The same file's bytes as another way of opening it shows them, each with the options that open it so."""
    if not device.file_id:
        return
    if device.container:
        with suppress(FatviewError), closing(FileDevice(device.path)) as file:
            if container_format(file) in _HAVING_OWN_OFFSETS:
                yield file, ("--offset", "0")
    elif (kind := container_format(device)) and kind in _HAVING_OWN_OFFSETS:
        members: list[str | None] = [None]
        while members:
            member = members.pop()
            try:
                view = Rearranged(device, partial(REARRANGED[kind], member=member))
            except SeveralImages as several:
                members += several.names
            else:
                yield view, () if member is None else ("--member", member)


def map_remark(device: Device, option: str = "--map") -> str:
    """What a person should know of the image's map, or of one that lies unused beside it."""
    if isinstance(device, MappedDevice):
        return device.misfit
    map_path = default_map_path(device.name)
    if device.is_block_device or not os.path.isfile(map_path):
        return ""
    try:
        unread_size = read_map(map_path).total(UNREAD, device.size)
    except InputError as error:
        return f"the map beside the image is not in use, and has a fault: {error}"
    if not unread_size:
        return ""
    amount = human_size(unread_size)
    return f"{amount} of this image was never read, and shows as zeros unless you give {option} {map_path}"


def _open_whole(path: str, member: str | None, by_offset: bool) -> Device:
    file = FileDevice(path)
    device: Device = file
    try:
        kind = None if file.is_block_device else container_format(file)
        pieces = [] if file.is_block_device else piece_paths(path)
        if member is not None and kind not in ("zip", "ESP32 flash"):
            raise InputError(f"{path} is not a zip file, so it has no members")
        device = _unwrapped(file, kind, pieces, member)
        if device is not file:
            file.close()
            kind = container_format(device)
            member = None
        if kind in REARRANGED and not (by_offset and kind in _HAVING_OWN_OFFSETS):
            return Rearranged(device, partial(REARRANGED[kind], member=member))
    except BaseException as error:
        file.close()
        device.close()
        if isinstance(error, OSError):
            raise FatviewError(f"cannot open {error.filename or path}: {reason(error)}") from error
        raise
    if kind == "ESP32 flash":
        device.remark = "an offset shows this ESP32 flash as stored, where wear levelling may have moved any sector"
    elif kind and kind not in _HAVING_OWN_OFFSETS:
        device.remark = f"this is not a raw disk but the bytes of {with_article(kind)} container; {advice_for(kind)}"
        device.container = device.container or kind
        device.container_kind = device.container_kind or kind
        device.read_only_reason = device.read_only_reason or f"it is {with_article(kind)} container, not a raw disk"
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
