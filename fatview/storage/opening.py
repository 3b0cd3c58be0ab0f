"""From a path to the device that reads it."""

from fatview.storage.device import Device
from fatview.storage.file_device import FileDevice


def open_device(path: str) -> Device:
    return FileDevice(path)
