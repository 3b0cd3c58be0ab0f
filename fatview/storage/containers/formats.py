"""Telling a container by its content."""

import re

from fatview.storage.device import Device

COMPRESSED = ("gzip", "xz", "bzip2", "zip")
VIRTUAL = ("E01", "QCOW2", "VHD", "VHDX", "VMDK")
_STARTS = {
    "gzip": rb"\x1f\x8b\x08",
    "xz": rb"\xfd7zXZ\0",
    # A block follows, or the end mark of an empty first stream.
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "zip": rb"PK\x03\x04|PK\x07\x08PK",
    "E01": rb"EVF\t\r\n\xff\0|EVF2\r\n\x81\0",
    "QCOW2": rb"QFI\xfb",
    "VHD": rb"conectix",
    "VHDX": rb"vhdxfile",
    "VMDK": rb"KDMV|COWD|(\xef\xbb\xbf)?\s*# ?Disk DescriptorFile",
    # These cannot be unpacked, but must not pass for raw disks either.
    "7z": rb"7z\xbc\xaf\x27\x1c",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "RAR": rb"Rar!\x1a\x07",
    "VDI": rb"<<< .{60}\x7f\x10\xda\xbe",
    "QED": rb"QED\0",
    "tar": rb".{257}ustar[ \0]",
}


def container_format(device: Device) -> str | None:
    start = device.read(0, 512)
    for name, pattern in _STARTS.items():
        if re.match(pattern, start, re.DOTALL):
            return name
    # A fixed VHD and a DMG begin like a raw disk; only their last sector tells. Old VHD footers have 511 bytes.
    end = device.read(max(0, device.size - 512), 512)
    return "VHD" if b"conectix" in (end[:8], end[1:9]) else "DMG" if end.startswith(b"koly\0\0\0\4") else None
