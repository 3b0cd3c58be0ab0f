"""Volumes that mkfs.fat made and mtools filled, with the bytes that their files must have."""

import random
import tempfile
from functools import cache
from pathlib import Path

from fatview.tasks.check import check_disk
from tests.support.disks import Image
from tests.support.judges import files_under, mkfs, mtools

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
            # The files are small, and lie at the front.
            data = file.read(8 << 20)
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
