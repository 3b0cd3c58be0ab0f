"""Telling a container by its content."""

import re

from fatview.storage.containers import android_sparse, esp32, imagedisk, pc98
from fatview.storage.device import Device

COMPRESSED = ("gzip", "xz", "bzip2", "Zstandard", "zip")
VIRTUAL = ("E01", "QCOW2", "VHD", "VHDX", "VMDK")
_STARTS = {
    "gzip": rb"\x1f\x8b\x08",
    "xz": rb"\xfd7zXZ\0",
    # A block follows, or the end mark of an empty first stream.
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    # pzstd begins with a frame that is to be skipped.
    "Zstandard": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "zip": rb"PK\x03\x04|PK\x07\x08PK",
    "E01": rb"EVF\t\r\n\xff\0|EVF2\r\n\x81\0",
    "QCOW2": rb"QFI\xfb",
    "VHD": rb"conectix",
    "VHDX": rb"vhdxfile",
    "VMDK": rb"KDMV|COWD|(\xef\xbb\xbf)?\s*# ?Disk DescriptorFile",
    "Android sparse": rb"\x3a\xff\x26\xed",
    "ImageDisk": rb"IMD [ -~]{4}",
    # These cannot be unpacked, but must not pass for raw disks either.
    "7z": rb"7z\xbc\xaf\x27\x1c",
    "RAR": rb"Rar!\x1a\x07",
    "VDI": rb"<<< .{60}\x7f\x10\xda\xbe",
    "QED": rb"QED\0",
    "tar": rb".{257}ustar[ \0]",
    "Teledisk": rb"(TD|td)\0.[\x0a-\x15]",
    "CopyQM": rb"CQ\x14",
    "SuperCard Pro flux": rb"SCP[\0-\x40].{4}[\0-\xff][\0\x08\x10][\0-\2]",
    "KryoFlux stream": rb"\x0d\x04..(host_date|name)=",
    "HxC flux": rb"HXCPICFE|HXCHFEV3",
    "IPF flux": rb"CAPS\0\0\0\x0c",
    "A2R flux": rb"A2R[23]\xff\n\r\n",
}
_GREASEWEAZLE = "Greaseweazle converts it, given the floppy's format: gw convert --format ibm.1440 FILE disk.img"
_ADVICE = {
    "Teledisk": "LibDsk converts it: dsktrans -itype tele -otype raw FILE disk.img",
    "CopyQM": "LibDsk converts it: dsktrans -itype copyqm -otype raw FILE disk.img",
    "VDI": "QEMU converts it: qemu-img convert -O raw FILE disk.img",
    "QED": "QEMU converts it: qemu-img convert -O raw FILE disk.img",
    **{kind: _GREASEWEAZLE for kind in _STARTS if kind.endswith((" flux", " stream"))},
}
# Formats whose disk lies in the file as it is, only elsewhere or in another order.
REARRANGED = {
    "Android sparse": android_sparse.arrange,
    "ImageDisk": imagedisk.arrange,
    "PC-98": pc98.arrange,
    "ESP32 flash": esp32.arrange,
}


def advice_for(kind: str) -> str:
    return _ADVICE.get(kind, "unpack or convert it first")


def container_format(device: Device) -> str | None:
    start = device.read(0, 512)
    for name, pattern in _STARTS.items():
        if re.match(pattern, start, re.DOTALL):
            return name
    if pc98.is_header(start):
        return "PC-98"
    # A fixed VHD and a DMG begin like a raw disk; only their last sector tells. Old VHD footers have 511 bytes.
    end = device.read(max(0, device.size - 512), 512)
    if b"conectix" in (end[:8], end[1:9]):
        return "VHD"
    if end.startswith(b"koly\0\0\0\4"):
        return "DMG"
    return "ESP32 flash" if esp32.is_flash(device) else None
