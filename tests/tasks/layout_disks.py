"""Volumes that mkfs.fat made and mtools filled, with the bytes that their files must have."""

import os
import random
import tempfile
from functools import cache
from pathlib import Path

from fatview.tasks.check import check_disk
from tests.support.commands import fatview
from tests.support.disks import Image, table
from tests.support.judges import assert_sound, files_under, mkfs, mtools

# The files are small, so all but this much of a volume is zeros.
_FRONT_SIZE = 8 << 20
FILLINGS = {
    "tree": {"DCIM/100PHOTO": 20, "DOCS": 3, "": 2},
    "files only": {"": 24},
    # With no slack, where a file's data stops proves nothing.
    "whole sectors": {"": 5},
    "one folder": {"DCIM": 6},
    "empty": {},
}


@cache
def _made(kib, options, filling, seed):
    dice = random.Random(seed)
    with tempfile.TemporaryDirectory() as temporary:
        path = mkfs(Path(temporary, "made.img"), kib, "--invariant", *options.split())
        source = Path(temporary, "source")
        source.mkdir()
        for folder, count in FILLINGS[filling].items():
            (source / folder).mkdir(parents=True, exist_ok=True)
            for number in range(count):
                size = 512 * dice.randint(1, 12) if filling == "whole sectors" else dice.randint(100, 9000)
                (source / folder / f"F{number}.BIN").write_bytes(dice.randbytes(size))
        if FILLINGS[filling]:
            mtools("mcopy", path, "-s", *sorted(source.iterdir()), "::")
        blocks = {}
        with open(path, "rb") as file:
            data = file.read(_FRONT_SIZE)
        for offset in range(0, len(data), 512):
            if data[offset : offset + 512].strip(b"\0"):
                blocks[offset] = data[offset : offset + 512]
        return blocks, {f"/{name}": content for name, content in files_under(source).items()}


def made(kib, options, filling="tree", seed=0):
    """The image, and its files by path."""
    blocks, files = _made(kib, options, filling, seed)
    image = Image(kib << 10)
    image.device.blocks.update(blocks)
    return image, files


def severities(image, **options):
    return {finding.code: finding.severity for finding in check_disk(image.open(**options).disk)}


def errors(image, **options):
    return {code for code, severity in severities(image, **options).items() if severity == "error"}


def in_partition(volume, lba, type_byte=0x0C, unit=512):
    sectors = volume.device.size // unit
    return Image((lba + sectors) * unit).put(0, table((type_byte, lba, sectors))).place(lba * unit, volume)


def pushed(image, offset, run_size, shift=512):
    """As a faulty card reader leaves a transfer: behind its own command block."""
    command = b"USBC\x21\x43\0\0\0\x10\0\0\0\0\x0a\x2a".ljust(shift, b"\0")
    return image.put(offset, command + image.read(offset, run_size))


def repaired(image, tmp_path, *words):
    """The path of the image, after a repair."""
    path = image.save(tmp_path / "disk.img")
    fatview("repair", path, "--commit", *words)
    return path


def files_by_mtools(path, offset=0):
    with tempfile.TemporaryDirectory() as folder:
        mtools("mcopy", path, "-s", "-n", "::/", folder, offset=offset)
        return {f"/{name}": content for name, content in files_under(folder).items()}


def assert_fsck_passes(path, offset=0, size=None):
    """Of the volume at an offset. Only its front is copied, as the rest is zeros."""
    with open(path, "rb") as file:
        file.seek(offset)
        front = file.read(_FRONT_SIZE)
    part = path.with_suffix(".part")
    part.write_bytes(front)
    os.truncate(part, size or path.stat().st_size - offset)
    assert_sound(part)
